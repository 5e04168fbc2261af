//! Gives a dictionary's keys another type, without checking each against the entries again.

use std::sync::Arc;

use arrow_array::types::ArrowDictionaryKeyType;
use arrow_array::{AnyDictionaryArray, ArrayRef, DictionaryArray, PrimitiveArray};
use arrow_buffer::{ArrowNativeType, Buffer};

use crate::driver::values_buffer;

/// The same rows over as many other `entries`, if keys of this type can count those.
pub(crate) fn with_key_type<K: ArrowDictionaryKeyType>(
    old: &dyn AnyDictionaryArray,
    entries: &ArrayRef,
) -> Option<ArrayRef> {
    fn converted<S: ArrowNativeType, T: ArrowNativeType>(keys: &Buffer) -> Vec<T> {
        keys.typed_data::<S>().iter().map(|key| T::usize_as(key.as_usize())).collect()
    }
    assert_eq!(entries.len(), old.values().len());
    K::Native::from_usize(entries.len().saturating_sub(1))?;
    let old_keys = values_buffer(old.keys()).ok()?;
    // No key is negative, so only its width counts.
    let keys = match old.keys().data_type().primitive_width()? {
        1 => converted::<u8, K::Native>(old_keys),
        2 => converted::<u16, K::Native>(old_keys),
        4 => converted::<u32, K::Native>(old_keys),
        _ => converted::<u64, K::Native>(old_keys),
    };
    let keys = PrimitiveArray::<K>::new(keys.into(), old.keys().nulls().cloned());
    // SAFETY: each key that is not NULL was below the number of entries, so it has kept its value.
    Some(Arc::new(unsafe { DictionaryArray::new_unchecked(keys, Arc::clone(entries)) }))
}
