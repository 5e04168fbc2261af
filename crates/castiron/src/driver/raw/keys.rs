//! A dictionary's keys: their range, the array that they make with the entries, and a change of
//! their type that does not check each against the entries again.

use arrow_array::{AnyDictionaryArray, Array, ArrayRef, make_array};
use arrow_buffer::{ArrowNativeType, Buffer};
use arrow_data::ArrayDataBuilder;
use arrow_schema::DataType;

use crate::driver::values_buffer;

/// The highest key of this type, or `None` if it cannot be a dictionary's key.
pub(crate) fn highest_key(key_type: &DataType) -> Option<u64> {
    if !key_type.is_dictionary_key_type() {
        return None;
    }
    let bits = 8 * key_type.primitive_width()? - usize::from(key_type.is_signed_integer());
    Some(u64::MAX >> (64 - bits))
}

/// A dictionary that has yet to be checked. As `ArrayData`, it is compiled once for all types of keys.
pub(crate) fn dictionary_data(
    key_type: &DataType,
    keys: Buffer,
    entries: &dyn Array,
) -> ArrayDataBuilder {
    let entry_type = entries.data_type().clone();
    ArrayDataBuilder::new(DataType::Dictionary(Box::new(key_type.clone()), Box::new(entry_type)))
        .add_buffer(keys)
        .add_child_data(entries.to_data())
}

/// The same rows over as many other `entries`, if keys of this type can count those.
pub(crate) fn with_key_type(
    old: &dyn AnyDictionaryArray,
    entries: &ArrayRef,
    key_type: &DataType,
) -> Option<ArrayRef> {
    assert_eq!(entries.len(), old.values().len());
    if entries.len().saturating_sub(1) as u64 > highest_key(key_type)? {
        return None;
    }
    // No key is negative, so only its width counts.
    let keys = match key_type.primitive_width()? {
        1 => keys_as::<u8>(old.keys()),
        2 => keys_as::<u16>(old.keys()),
        4 => keys_as::<u32>(old.keys()),
        _ => keys_as::<u64>(old.keys()),
    }?;
    let data = dictionary_data(key_type, keys, entries).len(old.len()).nulls(old.nulls().cloned());
    // SAFETY: there is a key of the right width for each row. Each that is not NULL was below the
    // number of entries, so it has kept its value.
    Some(make_array(unsafe { data.build_unchecked() }))
}

fn keys_as<T: ArrowNativeType>(keys: &dyn Array) -> Option<Buffer> {
    fn converted<S: ArrowNativeType, T: ArrowNativeType>(keys: &Buffer) -> Buffer {
        let keys = keys.typed_data::<S>().iter();
        Buffer::from_vec(keys.map(|key| T::usize_as(key.as_usize())).collect())
    }
    let buffer = values_buffer(keys).ok()?;
    Some(match keys.data_type().primitive_width()? {
        1 => converted::<u8, T>(buffer),
        2 => converted::<u16, T>(buffer),
        4 => converted::<u32, T>(buffer),
        _ => converted::<u64, T>(buffer),
    })
}
