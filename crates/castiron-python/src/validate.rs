//! Checks an array from another library before a kernel reads it.
//!
//! Arrow's full check of text takes several times as long as a cast. So ASCII, which is what numbers
//! and dates are written in, is checked here, and Arrow has the last word on all else.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{
    Array, ArrayRef, GenericBinaryArray, GenericStringArray, OffsetSizeTrait, StringViewArray,
    make_array,
};
use arrow_data::ArrayData;
use arrow_schema::{ArrowError, DataType};
use rayon::prelude::*;

use crate::problem::{Problem, guarded};

const PART_ROWS: usize = 1 << 15;

pub fn validate_all(chunks: &[ArrayRef], on_pool: bool) -> Result<Vec<ArrayRef>, Problem> {
    if on_pool {
        chunks.par_iter().map(|chunk| validate(chunk, true)).collect()
    } else {
        chunks.iter().map(|chunk| validate(chunk, false)).collect()
    }
}

/// The same array, or a copy if it has bytes under a NULL that are not UTF-8.
pub fn validate(array: &ArrayRef, on_pool: bool) -> Result<ArrayRef, Problem> {
    guarded(Problem::invalid_data, || {
        let data = array.to_data();
        data.validate().and_then(|()| data.validate_nulls()).map_err(Problem::invalid_data)?;
        let is_part_ascii = |part: usize| {
            let rows = part * PART_ROWS..array.len().min((part + 1) * PART_ROWS);
            match array.data_type() {
                DataType::Utf8 => is_ascii(array.as_string::<i32>(), rows),
                DataType::LargeUtf8 => is_ascii(array.as_string::<i64>(), rows),
                DataType::Utf8View => are_views_ascii(array.as_string_view(), rows),
                _ => false,
            }
        };
        let mut parts = 0..array.len().div_ceil(PART_ROWS).max(1);
        let is_all_ascii = if on_pool {
            parts.into_par_iter().all(is_part_ascii)
        } else {
            parts.all(is_part_ascii)
        };
        if is_all_ascii {
            return Ok(Arc::clone(array));
        }
        match data.validate_full() {
            Ok(()) => Ok(Arc::clone(array)),
            Err(fault) => {
                emptied_under_nulls(data).map(make_array).map_err(|_| Problem::invalid_data(fault))
            }
        }
    })
}

/// The format gives what lies under a NULL no meaning, but Rust's arrays want it valid too.
fn emptied_under_nulls(data: ArrayData) -> Result<ArrayData, ArrowError> {
    fn texts<O: OffsetSizeTrait>(data: ArrayData) -> Result<ArrayData, ArrowError> {
        let bytes = data.into_builder().data_type(GenericBinaryArray::<O>::DATA_TYPE).build()?;
        let bytes = GenericBinaryArray::<O>::from(bytes);
        Ok(GenericStringArray::try_from_binary(bytes.iter().collect::<GenericBinaryArray<O>>())?
            .into())
    }
    match data.data_type() {
        DataType::Utf8 => texts::<i32>(data),
        DataType::LargeUtf8 => texts::<i64>(data),
        DataType::Utf8View | DataType::BinaryView => {
            let view = |(row, view): (usize, &u128)| if data.is_null(row) { 0 } else { *view };
            let views = data.buffer::<u128>(0)[..data.len()].iter().enumerate().map(view);
            let mut buffers = data.buffers().to_vec();
            buffers[0] = views.collect();
            data.into_builder().offset(0).buffers(buffers).build()
        }
        _ => {
            let children = data.child_data().iter().cloned().map(emptied_under_nulls);
            let children = children.collect::<Result<_, _>>()?;
            data.into_builder().child_data(children).build()
        }
    }
}

fn is_ascii<O: OffsetSizeTrait>(array: &GenericStringArray<O>, rows: Range<usize>) -> bool {
    let offsets = &array.value_offsets()[rows.start..=rows.end];
    let pairs = offsets.iter().zip(&offsets[1..]);
    let span = offsets[0].to_usize().zip(offsets[rows.len()].to_usize());
    pairs.fold(true, |is_rising, (start, end)| is_rising & (start <= end))
        && span
            .and_then(|(start, end)| array.value_data().get(start..end))
            .is_some_and(<[u8]>::is_ascii)
}

fn are_views_ascii(array: &StringViewArray, rows: Range<usize>) -> bool {
    const INLINE: usize = 12;
    /// For each length, the bits of a view that must be zero: the padding, and each byte's highest.
    const FORBIDDEN: [u128; INLINE + 1] = {
        let mut masks = [u128::MAX; INLINE + 1];
        let mut length = 0;
        while length <= INLINE {
            let text = ((1 << (8 * length)) - 1) & u128::from_le_bytes([0x7f; 16]);
            masks[length] = !(text << 32 | 0xff);
            length += 1;
        }
        masks
    };
    let is_long_one_ascii = |view: u128| {
        let [length, prefix, buffer, start] = [0, 32, 64, 96].map(|bit| (view >> bit) as u32);
        let text = array.data_buffers().get(buffer as usize)?.get(start as usize..)?;
        let text = text.get(..length as usize)?;
        Some(text.starts_with(&prefix.to_le_bytes()) && text.is_ascii())
    };
    array.views()[rows].iter().all(|&view| match FORBIDDEN.get(view as u32 as usize) {
        Some(forbidden) => view & forbidden == 0,
        None => is_long_one_ascii(view) == Some(true),
    })
}
