//! Mends the footer that the parquet crate writes.
//!
//! That crate writes only what it understands, and declares its own sort order for the bounds of
//! every column. So a copied column gets its schema nodes, sort order, statistics and metadata back
//! from the input, byte for byte, apart from bounds that were never to be believed.

use std::ops::Range;

use parquet::basic::{Encoding, Type as PhysicalType};

use super::bounds::Bounds;
use crate::encode::TYPE_ORDER;
use crate::read::ParquetSource;
use crate::read::field_ids::*;
use crate::read::footer::edit_chunks;
use crate::read::thrift::Struct;
use crate::schema::plan::Slot;

/// Where a leaf column of the output is copied from.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub leaf: usize,
    pub bounds: Bounds,
}

/// The schema is a flat list, depth first: the nodes of each top-level column.
fn subtrees(nodes: &[Struct<'_>]) -> Vec<Range<usize>> {
    let mut columns = Vec::new();
    let mut start = 1;
    let mut open = 1;
    for (index, node) in nodes.iter().enumerate().skip(1) {
        open += node.integer(NODE_CHILDREN).unwrap_or(0) - 1;
        if open == 0 {
            columns.push(start..index + 1);
            start = index + 1;
            open = 1;
        }
    }
    columns
}

/// `origins` has one entry for each leaf of the output, and `slots` one for each of its columns.
pub(super) fn mend(
    new: &mut Struct<'_>,
    source: &ParquetSource,
    origins: &[Option<Origin>],
    slots: &[Slot],
) -> Option<()> {
    let old = Struct::read(&mut &source.footer[..])?;
    restore_nodes(new, &old, origins, slots)?;
    restore_orders(new, &old, origins);
    if origins.iter().flatten().any(|origin| depends_on_writer(source, origin.leaf)) {
        new.copy_field(FILE_CREATED_BY, &old);
    }
    restore_chunks(new, &old, origins)
}

fn is_leaf(node: &&Struct<'_>) -> bool {
    node.integer(NODE_CHILDREN).unwrap_or(0) == 0
}

fn restore_nodes(
    new: &mut Struct<'_>,
    old: &Struct<'_>,
    origins: &[Option<Origin>],
    slots: &[Slot],
) -> Option<()> {
    let new_nodes = new.children(FILE_SCHEMA)?;
    let old_nodes = old.children(FILE_SCHEMA)?;
    let old_columns = subtrees(&old_nodes);
    let old_leaves: Vec<_> = old_nodes.iter().skip(1).filter(is_leaf).collect();
    let mut origins = origins.iter();
    let mut nodes = vec![new_nodes.first()?.encode()];
    for (slot, column) in slots.iter().zip(subtrees(&new_nodes)) {
        let mut mended = Vec::new();
        for node in &new_nodes[column] {
            let origin = if is_leaf(&node) { *origins.next()? } else { None };
            let mut restored =
                origin.map_or(Some(node), |origin| old_leaves.get(origin.leaf).copied())?.clone();
            [NODE_NAME, NODE_REPETITION].into_iter().for_each(|id| restored.copy_field(id, node));
            mended.push(restored.encode());
        }
        match *slot {
            Slot::Copied(column) => {
                nodes.extend(old_nodes[old_columns.get(column)?.clone()].iter().map(Struct::encode))
            }
            Slot::Changed(_) => nodes.extend(mended),
        }
    }
    new.set_children(FILE_SCHEMA, nodes);
    Some(())
}

/// Either every column has an order or none has, and the cast ones need theirs.
fn restore_orders(new: &mut Struct<'_>, old: &Struct<'_>, origins: &[Option<Origin>]) {
    let old_orders = old.children(FILE_COLUMN_ORDERS).unwrap_or_default();
    let order = |origin: &Option<Origin>| {
        let old_order = origin.and_then(|origin| old_orders.get(origin.leaf));
        old_order.map_or(TYPE_ORDER.to_vec(), Struct::encode)
    };
    new.set_children(FILE_COLUMN_ORDERS, origins.iter().map(order).collect());
}

/// Whether readers need the old writer's name to get a copied column's very values right. The file
/// then keeps that name. No workaround that it switches on does harm to the chunks that we write.
fn depends_on_writer(source: &ParquetSource, leaf: usize) -> bool {
    source.metadata.row_groups().iter().map(|group| group.column(leaf)).any(|chunk| {
        let is_delta = chunk.encodings().any(|encoding| encoding == Encoding::DELTA_BYTE_ARRAY);
        let is_int96 = chunk.column_type() == PhysicalType::INT96;
        (is_delta && source.writer.may_chain_delta_pages()) || (is_int96 && source.writer.is_java())
    })
}

fn restore_chunks(
    new: &mut Struct<'_>,
    old: &Struct<'_>,
    origins: &[Option<Origin>],
) -> Option<()> {
    let old_groups = old.children(FILE_ROW_GROUPS)?;
    let mut old_chunks = Vec::new();
    edit_chunks(new, |group, leaf, chunk| {
        if leaf == 0 {
            old_chunks = old_groups
                .get(group)
                .and_then(|group| group.children(GROUP_COLUMNS))
                .unwrap_or_default();
        }
        let Some(origin) = origins[leaf] else { return };
        let Some(original) =
            old_chunks.get(origin.leaf).and_then(|chunk| chunk.child(CHUNK_METADATA))
        else {
            return;
        };
        chunk.copy_field(CHUNK_KEY_VALUES, &original);
        chunk.copy_field(CHUNK_STATISTICS, &original);
        if origin.bounds != Bounds::All {
            chunk.edit_child(CHUNK_STATISTICS, |statistics| origin.bounds.apply(statistics));
        }
    })
}
