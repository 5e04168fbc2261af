//! The Parquet schema of a changed column, and which of its leaves can be copied.

use std::sync::Arc;

use parquet::basic::{Repetition, Type as PhysicalType};
use parquet::errors::ParquetError;
use parquet::schema::types::{Type, TypePtr};

use super::encoders::parquet_schema;
use crate::error::guarded;
use crate::read::ParquetSource;
use crate::schema::casts::FileCast;
use crate::schema::leaves::Leaf;

pub(super) struct Shape {
    pub node: TypePtr,
    /// For each of its leaves, the leaf of the input file that is copied.
    pub copied: Vec<Option<usize>>,
}

/// A primitive node, and the nodes above it that are not required. Those decide its levels.
type LeafNode = (TypePtr, Vec<Repetition>);

fn add_leaves(node: &TypePtr, above: &[Repetition], leaves: &mut Vec<LeafNode>) {
    let own = Some(node.get_basic_info().repetition()).filter(|own| *own != Repetition::REQUIRED);
    let levels: Vec<_> = above.iter().copied().chain(own).collect();
    if node.is_primitive() {
        leaves.push((Arc::clone(node), levels));
    } else {
        node.get_fields().iter().for_each(|child| add_leaves(child, &levels, leaves));
    }
}

fn leaves_of(node: &TypePtr) -> Vec<LeafNode> {
    let mut leaves = Vec::new();
    add_leaves(node, &[], &mut leaves);
    leaves
}

impl Shape {
    pub fn new(source: &ParquetSource, cast: &FileCast) -> Result<Self, ParquetError> {
        let node = Arc::clone(&parquet_schema(&cast.output)?.get_fields()[0]);
        let new_leaves = leaves_of(&node);
        let Some(column) = cast.index else {
            return Ok(Self { node, copied: vec![None; new_leaves.len()] });
        };
        let old_leaves = leaves_of(&source.metadata.file_metadata().schema().get_fields()[column]);
        let fitting = cast.leaves().into_iter().zip(&new_leaves).map(|(leaf, (_, levels))| {
            let Leaf::Kept(leaf) = leaf else { return None };
            let (old, old_levels) = old_leaves.get(leaf)?;
            (old_levels == levels
                && !cast.becomes_required
                && (cast.may_keep_int96 || old.get_physical_type() != PhysicalType::INT96))
                .then_some(leaf)
        });
        let fitting: Vec<_> = fitting.collect();
        let mut old_nodes = fitting.iter().map(|leaf| leaf.map(|leaf| &*old_leaves[leaf].0));
        Ok(Self {
            node: with_old_leaves(&node, &mut old_nodes)?,
            copied: fitting
                .iter()
                .map(|leaf| Some(source.leaves[column].start + (*leaf)?))
                .collect(),
        })
    }
}

/// Whether a column is stored under the names that its cast would give the nodes of lists and maps.
pub(crate) fn has_new_names(source: &ParquetSource, column: usize, cast: &FileCast) -> bool {
    fn are_named_alike(old: &Type, new: &Type) -> bool {
        let [old_fields, new_fields] =
            [old, new].map(|node| if node.is_group() { node.get_fields() } else { &[] });
        old.name() == new.name()
            && old_fields.len() == new_fields.len()
            && old_fields.iter().zip(new_fields).all(|(old, new)| are_named_alike(old, new))
    }
    let old = &source.metadata.file_metadata().schema().get_fields()[column];
    guarded(|| parquet_schema(&cast.output))
        .is_ok_and(|new| are_named_alike(old, &new.get_fields()[0]))
}

/// A copied chunk needs the type that it was written in. Its name and repetition are the new ones.
fn with_old_leaves<'a>(
    node: &TypePtr,
    old: &mut impl Iterator<Item = Option<&'a Type>>,
) -> Result<TypePtr, ParquetError> {
    let rebuilt = match &**node {
        Type::GroupType { basic_info, fields } => {
            let fields =
                fields.iter().map(|field| with_old_leaves(field, old)).collect::<Result<_, _>>()?;
            Type::GroupType { basic_info: basic_info.clone(), fields }
        }
        _ => match old.next().flatten() {
            Some(Type::PrimitiveType {
                basic_info,
                physical_type,
                type_length,
                scale,
                precision,
            }) => Type::primitive_type_builder(node.name(), *physical_type)
                .with_repetition(node.get_basic_info().repetition())
                .with_logical_type(basic_info.logical_type_ref().cloned())
                .with_converted_type(basic_info.converted_type())
                .with_length(*type_length)
                .with_precision(*precision)
                .with_scale(*scale)
                .with_id(basic_info.has_id().then(|| basic_info.id()))
                .build()?,
            _ => return Ok(Arc::clone(node)),
        },
    };
    Ok(Arc::new(rebuilt))
}
