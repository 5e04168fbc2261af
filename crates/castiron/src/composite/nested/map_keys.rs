//! Which entries of a MAP are left once its keys are cast.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef};
use arrow_buffer::NullBuffer;
use arrow_schema::DataType;

use super::Offsets;
use crate::Error;
use crate::driver::{Texts, decoded, natives, values_buffer};
use crate::flat::number::order_key;

/// What is left of a MAP column's entries.
pub(super) struct Survivors {
    pub offsets: Offsets,
    pub kept: Vec<u64>,
    pub null_keys: Vec<usize>,
    /// The row and the entry of each that is dropped for an equal key.
    pub repeats: Vec<(usize, usize)>,
}

/// The last of equal keys survives, in its own position, and a NULL key never does.
pub(super) fn surviving_entries(
    keys: &dyn Array,
    offsets: &Offsets,
    nulls: Option<&NullBuffer>,
    rows: usize,
) -> Result<Survivors, Error> {
    let mut new_offsets = vec![0];
    let mut kept = Vec::new();
    let mut null_keys = Vec::new();
    let mut repeats = Vec::new();
    let mut bytes = Vec::new();
    let mut entries = Vec::new();
    let key_nulls = keys.logical_nulls();
    for row in 0..rows {
        if nulls.is_none_or(|nulls| nulls.is_valid(row)) {
            bytes.clear();
            entries.clear();
            for entry in offsets.range(row).rev() {
                if key_nulls.as_ref().is_some_and(|nulls| nulls.is_null(entry)) {
                    null_keys.push(entry);
                } else {
                    let start = bytes.len();
                    write_identity(keys, entry, &mut bytes)?;
                    entries.push((start..bytes.len(), entry as u64));
                }
            }
            // The sort is stable, and the entries are last to first.
            entries.sort_by_key(|(key, _)| &bytes[key.clone()]);
            entries.dedup_by(|(key, entry), (kept_key, _)| {
                let is_repeat = bytes[key.clone()] == bytes[kept_key.clone()];
                repeats.extend(is_repeat.then_some((row, *entry as usize)));
                is_repeat
            });
            let first = kept.len();
            kept.extend(entries.iter().map(|(_, entry)| entry));
            kept[first..].sort_unstable();
        }
        new_offsets.push(kept.len() as i64);
    }
    null_keys.sort_unstable();
    Ok(Survivors { offsets: new_offsets.into(), kept, null_keys, repeats })
}

/// Writes bytes that are the same for two values of a cast's result exactly if they are equal.
fn write_identity(array: &dyn Array, row: usize, out: &mut Vec<u8>) -> Result<(), Error> {
    let sequence = |elements: ArrayRef, out: &mut Vec<u8>| {
        out.extend(elements.len().to_le_bytes());
        (0..elements.len()).try_for_each(|element| write_identity(&elements, element, out))
    };
    out.push(array.is_valid(row).into());
    match array.data_type() {
        _ if array.is_null(row) => {}
        DataType::Null => {}
        DataType::Boolean => out.push(array.as_boolean().value(row).into()),
        DataType::Float32 => {
            out.extend(order_key(natives::<f32>(array)?[row].into()).to_le_bytes())
        }
        DataType::Float64 => out.extend(order_key(natives::<f64>(array)?[row]).to_le_bytes()),
        DataType::List(_) => sequence(array.as_list::<i32>().value(row), out)?,
        DataType::LargeList(_) => sequence(array.as_list::<i64>().value(row), out)?,
        DataType::ListView(_) => sequence(array.as_list_view::<i32>().value(row), out)?,
        DataType::LargeListView(_) => sequence(array.as_list_view::<i64>().value(row), out)?,
        DataType::FixedSizeList(..) => sequence(array.as_fixed_size_list().value(row), out)?,
        DataType::Dictionary(..) | DataType::RunEndEncoded(..) => {
            write_identity(&decoded(&array.slice(row, 1))?, 0, out)?
        }
        DataType::Map(..) => sequence(Arc::new(array.as_map().value(row)), out)?,
        DataType::Struct(_) => array
            .as_struct()
            .columns()
            .iter()
            .try_for_each(|field| write_identity(field, row, out))?,
        other => match other.primitive_width() {
            Some(width) => out.extend(&values_buffer(array)?[row * width..][..width]),
            None => {
                let bytes = Texts::new(array)?.bytes(row);
                out.extend(bytes.len().to_le_bytes());
                out.extend(bytes);
            }
        },
    }
    Ok(())
}
