//! Has arrow-cast convert the rows that a kernel declined. They are NULL in its result, and not in
//! its source.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{
    Array, ArrayRef, ArrowPrimitiveType, PrimitiveArray, UInt64Array, downcast_primitive_array,
    make_array,
};
use arrow_buffer::{BooleanBufferBuilder, NullBuffer};
use arrow_cast::CastOptions;
use arrow_data::transform::MutableArrayData;
use arrow_schema::ArrowError;
use arrow_select::take::take;

/// If so, picking them out costs more than the kernel has saved.
pub(crate) fn are_most(source: &dyn Array, result: &dyn Array) -> bool {
    let declined = result.null_count() - source.null_count();
    let converted = result.len() - result.null_count();
    declined > converted
}

pub(crate) fn fill_in(
    source: &dyn Array,
    result: ArrayRef,
    options: &CastOptions,
) -> Result<ArrayRef, ArrowError> {
    let Some(converted) = result.nulls().filter(|nulls| nulls.null_count() > source.null_count())
    else {
        return Ok(result);
    };
    let declined = match source.nulls() {
        Some(valid) => valid.inner() ^ converted.inner(),
        None => !converted.inner(),
    };
    let rows = UInt64Array::from_iter_values(declined.set_indices().map(|row| row as u64));
    let values = take(source, &rows, None)?;
    let answers = arrow_cast::cast_with_options(&values, result.data_type(), options)?;
    if answers.null_count() == answers.len() {
        return Ok(result);
    }
    let result = result.as_ref();
    downcast_primitive_array!(
        result => Ok(scattered(result, converted, rows.values(), answers.as_primitive())),
        _ => spliced(result, rows.values(), &answers),
    )
}

/// The result with an answer in each of these rows.
fn scattered<T: ArrowPrimitiveType>(
    result: &PrimitiveArray<T>,
    converted: &NullBuffer,
    rows: &[u64],
    answers: &PrimitiveArray<T>,
) -> ArrayRef {
    let mut values = result.values().to_vec();
    let mut valid = BooleanBufferBuilder::new(values.len());
    valid.append_buffer(converted.inner());
    for (&row, answer) in rows.iter().zip(answers) {
        values[row as usize] = answer.unwrap_or_default();
        valid.set_bit(row as usize, answer.is_some());
    }
    let array = PrimitiveArray::<T>::new(values.into(), Some(valid.finish().into()));
    Arc::new(array.with_data_type(result.data_type().clone()))
}

/// The same for text and booleans.
fn spliced(result: &dyn Array, rows: &[u64], answers: &dyn Array) -> Result<ArrayRef, ArrowError> {
    const RESULT: usize = 0;
    const ANSWERS: usize = 1;
    let parts = [result.to_data(), answers.to_data()];
    let mut whole = MutableArrayData::new(parts.iter().collect(), true, result.len());
    let mut next = 0;
    for (answer, &row) in rows.iter().enumerate() {
        whole.try_extend(RESULT, next, row as usize)?;
        whole.try_extend(ANSWERS, answer, answer + 1)?;
        next = row as usize + 1;
    }
    whole.try_extend(RESULT, next, result.len())?;
    Ok(make_array(whole.freeze()))
}
