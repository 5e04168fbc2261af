//! Writes a plain array as a dictionary, or as runs.

use std::hash::Hash;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Int16Type, Int32Type, Int64Type, RunEndIndexType};
use arrow_array::{
    AnyDictionaryArray, Array, ArrayRef, PrimitiveArray, RunArray, UInt64Array, make_array,
};
use arrow_buffer::{ArrowNativeType, Buffer, NullBuffer};
use arrow_schema::{ArrowError, DataType};
use arrow_select::take::take;
use foldhash::{HashMap, HashSet};

use super::encoded::{cast_all, cast_rows, spread, used_entries};
use super::raw::keys::{dictionary_data, highest_key, with_key_type};
use super::{Encoded, Output, Plan, Texts, natives, step, values_buffer};
use crate::Error;

/// The bytes of each row, which are equal exactly if the values are.
enum RowBytes<'a> {
    Fixed(&'a [u8], usize),
    Texts(Texts<'a>),
    Booleans(&'a dyn Array),
    /// Nested values count as all different.
    Unknown,
}

impl<'a> RowBytes<'a> {
    fn new(array: &'a dyn Array) -> Result<Self, Error> {
        Ok(match array.data_type().primitive_width() {
            Some(width) => Self::Fixed(values_buffer(array)?, width),
            None if *array.data_type() == DataType::Boolean => Self::Booleans(array),
            None => Texts::new(array).map_or(Self::Unknown, Self::Texts),
        })
    }

    #[inline]
    fn get(&self, row: usize) -> Option<&'a [u8]> {
        match self {
            Self::Fixed(bytes, width) => Some(&bytes[row * width..][..*width]),
            Self::Texts(texts) => Some(texts.bytes(row)),
            Self::Booleans(array) => Some(if array.as_boolean().value(row) { &[1] } else { &[0] }),
            Self::Unknown => None,
        }
    }
}

/// Values come in the order of their first rows.
pub(crate) fn to_dictionary(key_type: DataType) -> Plan {
    step(move |input| Ok(encode(input.array, input.nulls, &key_type)?.into()))
}

/// Casts the entries of a dictionary, and keeps its keys where the entries stay distinct.
/// `keeps_values` says that they are as distinct as they were.
pub(crate) fn between_dictionaries(cast: Encoded, key_type: DataType, keeps_values: bool) -> Plan {
    step(move |input| {
        cast.observed(input, &|input, values, keys| {
            if let Some(results) = cast_all(&cast.values, input, values) {
                let old = input.array.as_any_dictionary();
                return Ok(with_entries(old, results, &key_type, keeps_values)?.into());
            }
            let rows = cast_rows(&cast.values, input, values, keys)?;
            Ok(Output { array: encode(&rows.array, input.nulls, &key_type)?, ..rows })
        })
    })
}

/// A dictionary with other entries. It keeps none that no row uses.
fn with_entries(
    old: &dyn AnyDictionaryArray,
    entries: ArrayRef,
    key_type: &DataType,
    are_distinct: bool,
) -> Result<ArrayRef, Error> {
    let used = used_entries(old.keys(), old.keys().nulls(), entries.len());
    let are_all_used = used.len() == entries.len();
    // Readers such as pandas take no entry twice, and no NULL among them.
    if are_all_used && entries.null_count() == 0 && (are_distinct || has_no_repeats(&entries)?) {
        if old.keys().data_type() == key_type {
            return Ok(old.with_values(entries));
        }
        if let Some(converted) = with_key_type(old, &entries, key_type) {
            return Ok(converted);
        }
    }
    let mut is_used = vec![false; entries.len()];
    used.into_iter().for_each(|entry| is_used[entry as usize] = true);
    spread(&encode(&entries, Some(&is_used.into()), key_type)?, old.keys())
}

fn has_no_repeats(entries: &dyn Array) -> Result<bool, Error> {
    fn are_distinct<T: Hash + Eq>(mut values: impl Iterator<Item = T>, count: usize) -> bool {
        let mut known = HashSet::with_capacity_and_hasher(2 * count, Default::default());
        values.all(|value| known.insert(value))
    }
    let count = entries.len();
    Ok(match RowBytes::new(entries)? {
        RowBytes::Fixed(_, 8) => are_distinct(natives::<u64>(entries)?.iter().copied(), count),
        bytes => are_distinct((0..count).filter_map(|row| bytes.get(row)), count),
    })
}

fn encode(
    array: &dyn Array,
    hidden: Option<&NullBuffer>,
    key_type: &DataType,
) -> Result<ArrayRef, Error> {
    let Some(highest) = highest_key(key_type) else {
        return Err(Error::InvalidType(format!("{key_type} cannot be a dictionary's key")));
    };
    let nulls = NullBuffer::union(hidden, array.logical_nulls().as_ref());
    let (keys, first_rows) = match key_type.primitive_width() {
        Some(1) => assign_keys::<u8>(array, nulls.as_ref(), highest),
        Some(2) => assign_keys::<u16>(array, nulls.as_ref(), highest),
        Some(4) => assign_keys::<u32>(array, nulls.as_ref(), highest),
        _ => assign_keys::<u64>(array, nulls.as_ref(), highest),
    }?;
    let entries = take(array, &UInt64Array::from(first_rows), None)?;
    let data = dictionary_data(key_type, keys, &entries).len(array.len()).nulls(nulls);
    Ok(make_array(data.build()?))
}

/// The key of each row, and the first row of each key.
fn assign_keys<K: ArrowNativeType>(
    array: &dyn Array,
    nulls: Option<&NullBuffer>,
    highest: u64,
) -> Result<(Buffer, Vec<u64>), Error> {
    let bytes = RowBytes::new(array)?;
    let mut known = HashMap::with_capacity_and_hasher(array.len().min(256), Default::default());
    let mut first_rows = Vec::new();
    let mut keys = vec![K::default(); array.len()];
    for row in (0..array.len()).filter(|&row| nulls.is_none_or(|nulls| nulls.is_valid(row))) {
        let next = first_rows.len();
        let key = bytes.get(row).map_or(next, |value| *known.entry(value).or_insert(next));
        if key == next {
            if key as u64 > highest {
                return Err(ArrowError::DictionaryKeyOverflowError.into());
            }
            first_rows.push(row as u64);
        }
        keys[row] = K::usize_as(key);
    }
    Ok((keys.into(), first_rows))
}

pub(crate) fn to_runs(end_type: DataType) -> Plan {
    step(move |input| {
        let bytes = RowBytes::new(input.array)?;
        let continues = |row: usize| match (input.is_live(row - 1), input.is_live(row)) {
            (true, true) => bytes.get(row).is_some_and(|value| bytes.get(row - 1) == Some(value)),
            (before, now) => before == now,
        };
        let rows = input.len();
        let ends: Vec<_> = (1..=rows).filter(|&end| end == rows || !continues(end)).collect();
        let last_rows = ends.iter().map(|&end| input.is_live(end - 1).then_some(end as u64 - 1));
        let values = take(input.array, &last_rows.collect::<UInt64Array>(), None)?;
        let runs = match end_type {
            DataType::Int16 => runs::<Int16Type>(&ends, &values),
            DataType::Int32 => runs::<Int32Type>(&ends, &values),
            _ => runs::<Int64Type>(&ends, &values),
        };
        Ok(runs?.into())
    })
}

fn runs<R: RunEndIndexType>(ends: &[usize], values: &dyn Array) -> Result<ArrayRef, Error> {
    let ends: Option<Vec<_>> = ends.iter().map(|&end| R::Native::from_usize(end)).collect();
    let ends =
        PrimitiveArray::<R>::new(ends.ok_or(ArrowError::RunEndIndexOverflowError)?.into(), None);
    Ok(Arc::new(RunArray::try_new(&ends, values)?))
}
