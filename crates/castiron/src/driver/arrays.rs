//! Arrow arrays of a fixed width to slices, and back.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{
    Array, ArrayRef, ArrowPrimitiveType, BooleanArray, FixedSizeBinaryArray, PrimitiveArray,
    downcast_primitive,
};
use arrow_buffer::{ArrowNativeType, BooleanBuffer, Buffer, MutableBuffer, NullBuffer};
use arrow_schema::{ArrowError, DataType};
use arrow_select::nullif::nullif;

use super::RowFlags;
use crate::Error;

fn wrong_layout(data_type: &DataType) -> Error {
    Error::InvalidInput(format!("an array of {data_type} does not hold values of a fixed width"))
}

pub(crate) fn values_buffer(array: &dyn Array) -> Result<&Buffer, Error> {
    macro_rules! values {
        ($arrow_type:ty) => {
            array.as_primitive_opt::<$arrow_type>().map(|array| array.values().inner())
        };
    }
    let buffer = downcast_primitive! { array.data_type() => (values), _ => None };
    buffer.ok_or_else(|| wrong_layout(array.data_type()))
}

/// The values of a primitive array, whatever logical type they stand for.
#[inline]
pub(crate) fn natives<T: ArrowNativeType>(array: &dyn Array) -> Result<&[T], Error> {
    Ok(values_buffer(array)?.typed_data())
}

/// The values and NULLs of a primitive array, if its values have this width.
#[inline(always)]
pub(super) fn primitive_parts<'a>(
    array: &'a dyn Array,
    data_type: &DataType,
    width: usize,
) -> Option<(&'a Buffer, Option<&'a NullBuffer>)> {
    #[inline(always)]
    fn parts<T: ArrowPrimitiveType>(
        array: &dyn Array,
        width: usize,
    ) -> Option<(&Buffer, Option<&NullBuffer>)> {
        if size_of::<T::Native>() != width {
            return None;
        }
        let array = array.as_primitive_opt::<T>()?;
        Some((array.values().inner(), array.nulls()))
    }
    macro_rules! parts {
        ($arrow_type:ty) => {
            parts::<$arrow_type>(array, width)
        };
    }
    downcast_primitive! { data_type => (parts), _ => None }
}

pub(super) type PrimitiveBuilder =
    fn(&DataType, Buffer, Option<NullBuffer>) -> Result<ArrayRef, ArrowError>;

/// The function that makes an array of one primitive type, which a step can look up in advance.
pub(super) fn primitive_builder(data_type: &DataType) -> Option<PrimitiveBuilder> {
    fn build<T: ArrowPrimitiveType>(
        data_type: &DataType,
        values: Buffer,
        nulls: Option<NullBuffer>,
    ) -> Result<ArrayRef, ArrowError> {
        use DataType::{Decimal32, Decimal64, Decimal128, Decimal256, Timestamp};
        let array = PrimitiveArray::<T>::try_new(values.into(), nulls)?;
        let has_parameters = matches!(
            data_type,
            Decimal32(..) | Decimal64(..) | Decimal128(..) | Decimal256(..) | Timestamp(_, Some(_))
        );
        if has_parameters {
            return Ok(Arc::new(array.with_data_type(data_type.clone())));
        }
        Ok(Arc::new(array))
    }
    macro_rules! builder {
        ($arrow_type:ty) => {
            Some(build::<$arrow_type> as PrimitiveBuilder)
        };
    }
    downcast_primitive! { data_type => (builder), _ => None }
}

/// A bit for each byte, which is 0 or 1.
fn packed(flags: &[u8]) -> BooleanBuffer {
    // The product has the low bit of each byte in its top byte.
    let gather =
        |eight| (u64::from_le_bytes(eight).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8;
    let (eights, rest) = flags.as_chunks::<8>();
    let last = std::array::from_fn(|index| rest.get(index).copied().unwrap_or(0));
    let bytes: Vec<u8> = eights.iter().copied().chain([last]).map(gather).collect();
    BooleanBuffer::new(bytes.into(), 0, flags.len())
}

/// Booleans come as one byte a row.
pub(crate) fn fixed_width_array(
    data_type: &DataType,
    values: Buffer,
    nulls: Option<NullBuffer>,
) -> Result<ArrayRef, Error> {
    match data_type {
        DataType::Boolean => Ok(Arc::new(BooleanArray::new(packed(&values), nulls))),
        DataType::FixedSizeBinary(width) => {
            Ok(Arc::new(FixedSizeBinaryArray::try_new(*width, values, nulls)?))
        }
        _ => {
            let build = primitive_builder(data_type).ok_or_else(|| wrong_layout(data_type))?;
            Ok(build(data_type, values, nulls)?)
        }
    }
}

/// The array with these rows NULL too.
pub(crate) fn without_rows(array: &dyn Array, rows: RowFlags) -> Result<ArrayRef, Error> {
    zeroed_under_nulls(nullif(array, &BooleanArray::new(rows.into_bits(array.len()), None))?)
}

/// The array with zero under each NULL, if its values have a fixed width.
pub(super) fn zeroed_under_nulls(array: ArrayRef) -> Result<ArrayRef, Error> {
    let Some(nulls) = array.nulls() else { return Ok(array) };
    let (values, width) = match array.data_type() {
        DataType::Boolean => {
            let bits = array.as_boolean().values() & nulls.inner();
            return Ok(Arc::new(BooleanArray::new(bits, Some(nulls.clone()))));
        }
        DataType::FixedSizeBinary(width) => {
            (array.as_fixed_size_binary().values(), *width as usize)
        }
        other if let Some(width) = other.primitive_width() => (values_buffer(&array)?, width),
        _ => return Ok(array),
    };
    let mut zeroed = MutableBuffer::from_len_zeroed(array.len() * width);
    for (start, end) in nulls.valid_slices() {
        let run = start * width..end * width;
        zeroed[run.clone()].copy_from_slice(&values[run]);
    }
    fixed_width_array(array.data_type(), zeroed.into(), Some(nulls.clone()))
}
