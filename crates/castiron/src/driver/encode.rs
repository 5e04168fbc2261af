//! Writes a plain array as a dictionary, or as runs.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{
    ArrowDictionaryKeyType, Int16Type, Int32Type, Int64Type, RunEndIndexType,
};
use arrow_array::{
    Array, ArrayRef, DictionaryArray, PrimitiveArray, RunArray, UInt64Array, downcast_integer,
};
use arrow_buffer::{ArrowNativeType, NullBuffer};
use arrow_schema::{ArrowError, DataType};
use arrow_select::take::take;
use foldhash::HashMap;

use super::{Plan, Texts, step, values_buffer};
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
    step(move |input| {
        let nulls = NullBuffer::union(input.nulls, input.array.logical_nulls().as_ref());
        macro_rules! encode {
            ($key:ty) => {
                dictionary::<$key>(input.array, nulls)
            };
        }
        let encoded = downcast_integer! {
            key_type => (encode),
            _ => Err(Error::InvalidType(format!("{key_type} cannot be a dictionary's key")))
        };
        Ok(encoded?.into())
    })
}

fn dictionary<K: ArrowDictionaryKeyType>(
    array: &dyn Array,
    nulls: Option<NullBuffer>,
) -> Result<ArrayRef, Error> {
    let bytes = RowBytes::new(array)?;
    let mut known = HashMap::default();
    let mut first_rows = Vec::new();
    let mut keys = vec![K::Native::default(); array.len()];
    for row in
        (0..array.len()).filter(|&row| nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row)))
    {
        let next = first_rows.len();
        let key = bytes.get(row).map_or(next, |value| *known.entry(value).or_insert(next));
        if key == next {
            first_rows.push(row as u64);
        }
        keys[row] = K::Native::from_usize(key).ok_or(ArrowError::DictionaryKeyOverflowError)?;
    }
    let values = take(array, &UInt64Array::from(first_rows), None)?;
    Ok(Arc::new(DictionaryArray::try_new(PrimitiveArray::<K>::new(keys.into(), nulls), values)?))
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
