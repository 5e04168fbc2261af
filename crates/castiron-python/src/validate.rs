//! Checks an array from another library before a kernel reads it. Its import has checked only the
//! sizes of its buffers.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use arrow_array::cast::AsArray;
use arrow_array::{
    Array, ArrayRef, GenericBinaryArray, GenericStringArray, OffsetSizeTrait,
    downcast_integer_array, make_array,
};
use arrow_buffer::ArrowNativeType;
use arrow_data::ArrayData;
use arrow_schema::{ArrowError, DataType};
use castiron::Error;
use castiron::internal::is_valid_text;
use rayon::prelude::*;

use crate::problem::{Problem, guarded};

/// So few rows that a second look at their text finds it in the cache.
const ROWS_AT_A_TIME: usize = 1 << 13;

/// Keeps the last dictionary of each column, since the next chunk often has the same.
#[derive(Default)]
pub struct Validator(Mutex<HashMap<usize, ArrayData>>);

impl Validator {
    /// The same array, or a copy if it has bytes under a NULL that are not UTF-8.
    pub fn validate(
        &self,
        column: usize,
        array: &ArrayRef,
        parallel: bool,
    ) -> Result<ArrayRef, Error> {
        let work = || {
            let Err(fault) = self.check(column, array, parallel) else {
                return Ok(Arc::clone(array));
            };
            emptied_under_nulls(array.to_data())
                .map(make_array)
                .map_err(|_| Problem::invalid_data(fault))
        };
        guarded(Problem::invalid_data, work).map_err(|problem| Error::InvalidInput(problem.message))
    }

    fn check(&self, column: usize, array: &ArrayRef, parallel: bool) -> Result<(), ArrowError> {
        if !matches!(array.data_type(), DataType::Dictionary(..)) {
            return check_all(array, parallel);
        }
        let data = array.to_data();
        data.validate_nulls()?;
        if !are_keys_below(array.as_any_dictionary().keys(), data.child_data()[0].len()) {
            data.validate_values()?;
        }
        let entries = &data.child_data()[0];
        let known = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let last = known().get(&column).cloned();
        if !last.is_some_and(|last| last.ptr_eq(entries)) {
            check_all(&make_array(entries.clone()), parallel)?;
            known().insert(column, entries.clone());
        }
        Ok(())
    }
}

/// It also looks under NULLs, so that the compiler can vectorize it.
fn are_keys_below(keys: &dyn Array, count: usize) -> bool {
    downcast_integer_array!(
        keys => {
            let Some(&first) = keys.values().first() else { return true };
            let (least, most) = keys.values().iter().fold((first, first), |(least, most), &key| {
                (least.min(key), most.max(key))
            });
            [least, most].iter().all(|key| key.to_usize().is_some_and(|key| key < count))
        }
        _ => false
    )
}

/// Arrow's own check of text takes several times as long as a cast, so it only names a fault.
fn check_all(array: &ArrayRef, parallel: bool) -> Result<(), ArrowError> {
    let has_values_to_check = !array.data_type().is_primitive() && !is_text(array, parallel);
    if !has_values_to_check && array.nulls().is_none() {
        return Ok(());
    }
    let data = array.to_data();
    data.validate_nulls()?;
    if has_values_to_check {
        data.validate_values()?;
    }
    data.child_data().iter().try_for_each(|child| check_all(&make_array(child.clone()), parallel))
}

fn is_text(array: &ArrayRef, parallel: bool) -> bool {
    if !array.data_type().is_string() {
        return false;
    }
    let is_valid = |piece: usize| {
        is_valid_text(array, piece * ROWS_AT_A_TIME..array.len().min((piece + 1) * ROWS_AT_A_TIME))
    };
    let mut pieces = 0..array.len().div_ceil(ROWS_AT_A_TIME).max(1);
    if parallel { pieces.into_par_iter().all(is_valid) } else { pieces.all(is_valid) }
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
