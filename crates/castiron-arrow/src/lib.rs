//! arrow-cast's functions, with the same arrays and errors, on castiron's vectorized kernels.
//!
//! ```
//! use arrow_array::{Int32Array, StringArray};
//! use arrow_schema::DataType;
//! use castiron_arrow::cast; // in place of arrow::compute::cast
//!
//! let numbers = cast(&StringArray::from(vec!["7", "1.5"]), &DataType::Int32)?;
//! assert_eq!(numbers.as_ref(), &Int32Array::from(vec![Some(7), None]));
//! # Ok::<(), arrow_schema::ArrowError>(())
//! ```
//!
//! A kernel takes only the rows on which it has arrow-cast's answer. Every other row, pair of types
//! and format option goes to arrow-cast, and so does the whole array if the cast ends in an error.
#![warn(missing_docs)]

mod declined;
mod flat;
mod nested;
mod pairs;

use arrow_array::{Array, ArrayRef};
pub use arrow_cast::{CastOptions, can_cast_types};
use arrow_schema::{ArrowError, DataType};

/// Casts an array, with NULL for a value that cannot be converted. See [`arrow_cast::cast()`].
///
/// # Errors
///
/// Those of arrow-cast.
pub fn cast(array: &dyn Array, to_type: &DataType) -> Result<ArrayRef, ArrowError> {
    cast_with_options(array, to_type, &CastOptions::default())
}

/// Casts an array. See [`arrow_cast::cast_with_options`].
///
/// # Errors
///
/// Those of arrow-cast.
pub fn cast_with_options(
    array: &dyn Array,
    to_type: &DataType,
    cast_options: &CastOptions,
) -> Result<ArrayRef, ArrowError> {
    match by_kernel(array, to_type, cast_options) {
        Some(result) => Ok(result),
        None => arrow_cast::cast_with_options(array, to_type, cast_options),
    }
}

/// Whether a kernel can take rows of this cast. An engine need not replace any other.
pub fn has_fast_path(from_type: &DataType, to_type: &DataType) -> bool {
    match nested::inner_types(from_type, to_type) {
        Some((from, to)) => has_fast_path(from, to),
        None => pairs::has_kernel(from_type, to_type),
    }
}

/// `None` leaves the whole array to arrow-cast.
fn by_kernel(array: &dyn Array, to: &DataType, options: &CastOptions) -> Option<ArrayRef> {
    let from = array.data_type();
    if !has_fast_path(from, to) {
        return None;
    }
    match nested::inner_types(from, to) {
        Some((_, inner)) => nested::cast(array, to, inner, options),
        None => flat::cast(array, to, options),
    }
}
