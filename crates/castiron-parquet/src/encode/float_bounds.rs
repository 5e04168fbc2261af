//! Restates the bounds of floats in the order that readers know.
//!
//! The parquet crate declares the IEEE 754 total order for them, under which most readers ignore
//! bounds. The older `TYPE_ORDER` has rules of its own: no bound is NaN, a chunk with a page of
//! NaNs alone has no column index, and a bound of zero covers both zeros.

use super::TYPE_ORDER;
use crate::read::field_ids::*;
use crate::read::thrift::Struct;

/// The part of a file that holds its column indexes.
pub(super) struct Indexes<'a> {
    pub bytes: &'a mut [u8],
    /// Its offset in the file.
    pub start: u64,
}

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Min,
    Max,
}

/// Changes a little-endian float of 2, 4 or 8 bytes in place. `None` if it is NaN.
fn restate(bound: &mut [u8], side: Side) -> Option<()> {
    let infinity: u64 = match bound.len() {
        2 => 0x7c00,
        4 => f32::INFINITY.to_bits().into(),
        8 => f64::INFINITY.to_bits(),
        // A page of NULLs has empty bounds.
        _ => return Some(()),
    };
    let bits = bound.iter().rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte));
    let magnitude = bits & !(1 << (8 * bound.len() - 1));
    if magnitude == 0 {
        bound[bound.len() - 1] = if side == Side::Min { 0x80 } else { 0 };
    }
    (magnitude <= infinity).then_some(())
}

/// Of a chunk of floats.
pub(crate) fn restate_statistics(statistics: &mut Struct<'_>) {
    for (id, side) in [
        (STATISTICS_MIN, Side::Min),
        (STATISTICS_OLD_MIN, Side::Min),
        (STATISTICS_MAX, Side::Max),
        (STATISTICS_OLD_MAX, Side::Max),
    ] {
        let Some(mut bound) = statistics.binary(id) else { continue };
        match restate(&mut bound, side) {
            Some(()) => statistics.set_binary(id, &bound),
            None => return ALL_BOUNDS.into_iter().for_each(|id| statistics.remove(id)),
        }
    }
}

impl Indexes<'_> {
    /// Changes a chunk's index where it lies, which keeps its length. `None` if it must go.
    fn restate(&mut self, chunk: &Struct<'_>) -> Option<()> {
        let start =
            u64::try_from(chunk.integer(COLUMN_INDEX_OFFSET)?).ok()?.checked_sub(self.start)?;
        let length = usize::try_from(chunk.integer(COLUMN_INDEX_LENGTH)?).ok()?;
        let bytes = self.bytes.get_mut(start as usize..)?.get_mut(..length)?;
        let mut index = Struct::read(&mut &*bytes)?;
        for (id, side) in [(INDEX_MINIMA, Side::Min), (INDEX_MAXIMA, Side::Max)] {
            let mut bounds = index.binaries(id)?;
            bounds.iter_mut().try_for_each(|bound| restate(bound, side))?;
            index.set_binaries(id, &bounds);
        }
        let restated = index.encode();
        (restated.len() == length).then(|| bytes.copy_from_slice(&restated))
    }
}

/// For each float column that is not copied.
pub(super) fn use_type_order(
    footer: &mut Struct<'_>,
    mut indexes: Indexes<'_>,
    is_copied: impl Fn(usize) -> bool,
) -> Option<()> {
    let orders = footer.children(FILE_COLUMN_ORDERS)?;
    let is_ours = |(leaf, order): (usize, &Struct<'_>)| {
        order.first_id() == Some(ORDER_IEEE_754) && !is_copied(leaf)
    };
    let chosen: Vec<bool> = orders.iter().enumerate().map(is_ours).collect();
    if !chosen.contains(&true) {
        return Some(());
    }
    let orders = orders
        .iter()
        .zip(&chosen)
        .map(|(order, &chosen)| if chosen { TYPE_ORDER.to_vec() } else { order.encode() });
    footer.set_children(FILE_COLUMN_ORDERS, orders.collect());
    footer.edit_children(FILE_ROW_GROUPS, |_, group| {
        group.edit_children(GROUP_COLUMNS, |leaf, chunk| {
            if !*chosen.get(leaf)? {
                return Some(());
            }
            if indexes.restate(chunk).is_none() {
                chunk.remove(COLUMN_INDEX_OFFSET);
                chunk.remove(COLUMN_INDEX_LENGTH);
            }
            chunk.edit_child(CHUNK_METADATA, |metadata| {
                _ = metadata.edit_child(CHUNK_STATISTICS, restate_statistics)
            })
        })
    })
}
