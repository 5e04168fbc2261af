//! Parses only the rows that can have a value, in a text column that is mostly NULL or prose.
//!
//! A parser takes as long for a block with one value as for a full one, and leaves long texts to its rule.

use arrow_array::{Array, ArrayRef, UInt64Array};
use arrow_buffer::{MutableBuffer, NullBuffer};
use arrow_select::take::take;

use super::{
    BLOCK, CHUNK, Failure, Input, Output, Plan, RowFlags, Texts, fixed_width_array, live_rows,
    ones, step, values_buffer,
};
use crate::{Cause, Error};

/// In fewer rows there is too little to gain.
const LEAST_ROWS: usize = 8 * BLOCK;
/// Moving a row costs about as much as parsing so many.
const ROWS_FOR_A_MOVE: usize = 6;
/// The parser turns a shorter text down as fast as it reads a number.
const LONG: usize = 32;

/// Whether a text that starts with this byte is sure to fail for its format.
pub(crate) type IsHopeless = fn(u8) -> bool;

/// `plan` casts text to a primitive type.
pub(crate) fn skipping_rows(plan: Plan, is_hopeless: Option<IsHopeless>) -> Plan {
    let hopeless_bytes =
        is_hopeless.map(|test| std::array::from_fn::<_, 256, _>(|byte| test(byte as u8)));
    step(move |input| {
        if input.len() < LEAST_ROWS {
            return plan.run(input);
        }
        let texts = Texts::new(input.array)?;
        let mut failed = RowFlags::default();
        if let Some(bytes) = &hopeless_bytes {
            let fails = |row| texts.first_byte(row).is_some_and(|byte| bytes[usize::from(byte)]);
            if is_mostly_prose(input, &texts, fails) {
                failed = input.rows_where_cheap(fails);
            }
        }
        let live = input.len() - input.nulls.map_or(0, NullBuffer::null_count);
        if failed.is_empty() && live * ROWS_FOR_A_MOVE > input.len() {
            return plan.run(input);
        }
        let failures = failed.failures(input.report, |_| Some(Cause::Format));
        let mut output = on_valid_rows(&plan, input, failed.nullify(input).as_ref())?;
        output.add_failures(failures, input.report);
        Ok(output)
    })
}

/// Judges by a sample of the rows.
fn is_mostly_prose(input: Input<'_>, texts: &Texts<'_>, fails: impl Fn(usize) -> bool) -> bool {
    const SAMPLE: usize = 16;
    // Sampling costs a cache miss a row, so a short array is sampled only if one of its first rows fails.
    if input.len() < 4 * CHUNK && !(0..SAMPLE / 2).any(&fails) {
        return false;
    }
    let (mut left, mut long_failures) = (0, 0);
    // Not a round step, which could find the same kind of row each time.
    let step = (input.len() / SAMPLE - 1) | 1;
    for row in (0..SAMPLE).map(|index| index * step).filter(|&row| input.is_live(row)) {
        left += usize::from(!fails(row));
        long_failures += usize::from(fails(row) && texts.length(row) > LONG);
    }
    left * ROWS_FOR_A_MOVE <= SAMPLE || long_failures * ROWS_FOR_A_MOVE > SAMPLE
}

fn on_valid_rows(
    plan: &Plan,
    input: Input<'_>,
    nulls: Option<&NullBuffer>,
) -> Result<Output, Error> {
    let mut rows = Vec::new();
    for first in (0..input.len()).step_by(BLOCK) {
        rows.extend(ones(live_rows(nulls, first, input.len())).map(|row| (first + row) as u64));
    }
    let rows = UInt64Array::from(rows);
    let row_of = |position: usize| rows.value(position) as usize;
    let take_changed =
        || input.observer.map(|observer| std::mem::take(&mut observer.seen().changed_rows));

    let changed_before = take_changed();
    let Output { array, failures } = input.run_on(plan, &take(input.array, &rows, None)?, None)?;
    if let (Some(observer), Some(mut all), Some(changed)) =
        (input.observer, changed_before, take_changed())
    {
        changed.rows().for_each(|position| all.add(row_of(position)));
        observer.seen().changed_rows = all;
    }
    let in_its_row = |failure: Failure| Failure { row: row_of(failure.row), ..failure };
    let failures = failures.into_iter().map(in_its_row).collect();
    Ok(Output { array: scattered(&array, rows.values(), input.len())?, failures })
}

/// An array of `length` rows that has the values in these rows, and is NULL in all others.
fn scattered(values: &dyn Array, rows: &[u64], length: usize) -> Result<ArrayRef, Error> {
    fn scatter<const WIDTH: usize>(values: &[u8], rows: &[u64], out: &mut [u8]) {
        let out = out.as_chunks_mut::<WIDTH>().0;
        for (value, &row) in values.as_chunks().0.iter().zip(rows) {
            out[row as usize] = *value;
        }
    }
    let width = values.data_type().primitive_width().unwrap_or_default();
    let scatter = match width {
        1 => scatter::<1>,
        2 => scatter::<2>,
        4 => scatter::<4>,
        8 => scatter::<8>,
        16 => scatter::<16>,
        _ => scatter::<32>,
    };
    let mut all_bytes = MutableBuffer::from_len_zeroed(length * width);
    scatter(values_buffer(values)?, rows, &mut all_bytes);
    let (mut valid, nulls) = (RowFlags::default(), values.nulls());
    // From the last, so that the set grows once.
    for (position, &row) in rows.iter().enumerate().rev() {
        if nulls.is_none_or(|nulls| nulls.is_valid(position)) {
            valid.add(row as usize);
        }
    }
    fixed_width_array(values.data_type(), all_bytes.into(), Some(valid.into_bits(length).into()))
}
