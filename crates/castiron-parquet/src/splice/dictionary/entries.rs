//! The entries of a new dictionary as Parquet stores and orders them.

use std::ops::Range;

use arrow_array::Array;
use arrow_array::cast::AsArray;
use arrow_buffer::{ArrowNativeType, i256};
use arrow_schema::DataType;
use bytes::Bytes;
use foldhash::{HashMap, HashMapExt};
use parquet::basic::{SortOrder, Type as PhysicalType};
use parquet::schema::types::ColumnDescriptor;

/// Statistics cut a longer value, which is left to the ordinary writer.
const LONGEST: usize = 64;

pub(super) struct Entries {
    /// The contents of the dictionary page.
    pub plain: Bytes,
    /// Where each value lies in it, without its length.
    ranges: Vec<Range<usize>>,
    /// A number for each entry, in the order of the column's statistics.
    pub keys: Vec<i64>,
    by_key: HashMap<i64, u32>,
}

fn natives<T: ArrowNativeType, U>(array: &dyn Array, widen: impl Fn(T) -> U) -> Vec<U> {
    array.to_data().buffer::<T>(0)[..array.len()].iter().map(|&value| widen(value)).collect()
}

/// The integers of a type that Parquet stores as they are. A wide decimal among them has few digits.
fn integers(array: &dyn Array) -> Option<Vec<i64>> {
    use DataType::*;
    Some(match array.data_type() {
        Int8 => natives::<i8, _>(array, i64::from),
        Int16 => natives::<i16, _>(array, i64::from),
        UInt8 => natives::<u8, _>(array, i64::from),
        UInt16 => natives::<u16, _>(array, i64::from),
        UInt32 => natives::<u32, _>(array, i64::from),
        Int32 | Date32 | Time32(_) => natives::<i32, _>(array, i64::from),
        Int64 | UInt64 | Time64(_) | Timestamp(..) | Duration(_) => {
            natives(array, |value: i64| value)
        }
        Decimal128(..) => natives(array, |value: i128| value as i64),
        _ => return None,
    })
}

/// Floats in the order of IEEE 754. `None` if one is NaN, which statistics must leave out.
fn float_keys(floats: &[f64]) -> Option<Vec<i64>> {
    let key = |float: &f64| {
        let bits = float.to_bits() as i64;
        (!float.is_nan()).then_some(if bits < 0 { bits ^ i64::MAX } else { bits })
    };
    floats.iter().map(key).collect()
}

/// Equal values get the same rank.
fn ranks<T: Ord + Copy>(values: &[T]) -> Vec<i64> {
    let mut sorted = values.to_vec();
    sorted.sort_unstable();
    values.iter().map(|value| sorted.partition_point(|other| other < value) as i64).collect()
}

impl Entries {
    /// `None` unless the values are of a usual type, and none is NULL or equal to another. Readers
    /// that keep a dictionary as it is need its entries to differ.
    pub fn new(array: &dyn Array, column: &ColumnDescriptor) -> Option<Self> {
        if array.logical_null_count() > 0 || column.sort_order() == SortOrder::UNDEFINED {
            return None;
        }
        let mut plain = Vec::new();
        let mut ranges = Vec::with_capacity(array.len());
        let has_lengths = column.physical_type() == PhysicalType::BYTE_ARRAY;
        let mut push = |value: &[u8]| {
            if has_lengths {
                plain.extend((value.len() as u32).to_le_bytes());
            }
            ranges.push(plain.len()..plain.len() + value.len());
            plain.extend_from_slice(value);
        };
        let keys = match (column.physical_type(), array.data_type()) {
            (PhysicalType::INT32, _) => {
                let integers = integers(array)?;
                integers.iter().for_each(|&value| push(&(value as i32).to_le_bytes()));
                integers
            }
            (PhysicalType::INT64, data_type) => {
                let integers = integers(array)?;
                integers.iter().for_each(|value| push(&value.to_le_bytes()));
                let sign = if *data_type == DataType::UInt64 { i64::MIN } else { 0 };
                integers.into_iter().map(|value| value ^ sign).collect()
            }
            (_, DataType::Float32) => {
                let floats = natives::<f32, _>(array, f64::from);
                floats.iter().for_each(|&value| push(&(value as f32).to_le_bytes()));
                float_keys(&floats)?
            }
            (_, DataType::Float64) => {
                let floats = natives(array, |value: f64| value);
                floats.iter().for_each(|value| push(&value.to_le_bytes()));
                float_keys(&floats)?
            }
            (
                PhysicalType::FIXED_LEN_BYTE_ARRAY,
                wide @ (DataType::Decimal128(..) | DataType::Decimal256(..)),
            ) => {
                let is_widest = matches!(wide, DataType::Decimal256(..));
                let decimals = if is_widest {
                    natives(array, |value: i256| value)
                } else {
                    natives(array, i256::from_i128)
                };
                let skipped = size_of::<i256>().checked_sub(column.type_length() as usize)?;
                decimals.iter().for_each(|value| push(&value.to_be_bytes()[skipped..]));
                ranks(&decimals)
            }
            (
                _,
                DataType::Utf8
                | DataType::LargeUtf8
                | DataType::Binary
                | DataType::FixedSizeBinary(_),
            ) => {
                let bytes = arrow_cast::cast(array, &DataType::LargeBinary).ok()?;
                let values: Vec<_> = bytes.as_binary::<i64>().iter().flatten().collect();
                values
                    .iter()
                    .try_for_each(|value| (value.len() <= LONGEST).then(|| push(value)))?;
                ranks(&values)
            }
            _ => return None,
        };
        let mut by_key = HashMap::with_capacity(keys.len());
        let are_distinct =
            keys.iter().zip(0..).all(|(&key, index)| by_key.insert(key, index).is_none());
        are_distinct.then(|| Self { plain: plain.into(), ranges, keys, by_key })
    }

    pub fn value(&self, index: usize) -> &[u8] {
        &self.plain[self.ranges[index].clone()]
    }

    /// For one of [`Self::keys`].
    pub fn value_of_key(&self, key: i64) -> &[u8] {
        self.value(self.by_key[&key] as usize)
    }
}
