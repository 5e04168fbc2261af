//! Dictionary and run-end arrays: each distinct value is cast once, and the results are spread.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Int16Type, Int32Type, Int64Type, RunEndIndexType};
use arrow_array::{Array, ArrayRef, UInt64Array, new_null_array};
use arrow_buffer::{ArrowNativeType, BooleanBuffer, BooleanBufferBuilder, NullBuffer};
use arrow_schema::DataType;
use arrow_select::take::take;

use super::arrays::zeroed_under_nulls;
use super::{Failure, Input, Observer, Output, Plan, Report, Resources, Step, identity};
use crate::Error;

/// Holds the cast of the dictionary's values.
pub(crate) struct Dictionary(pub Plan);

/// Holds the cast of the runs' values.
pub(crate) struct RunEnds(pub Plan);

/// The values of an array that may be encoded, row by row.
pub(crate) fn decoded(array: &dyn Array) -> Result<ArrayRef, Error> {
    let input = Input::new(array, Report::Nothing, Resources::default());
    let values = match array.data_type() {
        DataType::Dictionary(..) => Dictionary(identity()).run(input)?,
        DataType::RunEndEncoded(..) => RunEnds(identity()).run(input)?,
        _ => return Ok(array.slice(0, array.len())),
    };
    decoded(&values.array)
}

fn not_encoded(array: &dyn Array) -> Error {
    Error::InvalidInput(format!("an array of {} is not encoded as planned", array.data_type()))
}

/// An observer counts rows, and not distinct values. So if there is anything to count, the rows
/// are decoded and cast once more.
fn observed<E: Encoding>(plan: &Plan, input: Input<'_>) -> Result<Output, Error> {
    if input.observer.is_none() {
        return E::cast(plan, input);
    }
    let trial = Observer::default();
    let output = E::cast(plan, Input { observer: Some(&trial), ..input })?;
    if trial.seen().warnings.is_empty() {
        return Ok(output);
    }
    let rows = E::cast(&identity(), input)?.array;
    input.run_on(plan, &rows, input.nulls)
}

trait Encoding {
    /// Applies the cast of the values.
    fn cast(plan: &Plan, input: Input<'_>) -> Result<Output, Error>;
}

impl Step for Dictionary {
    fn run(&self, input: Input<'_>) -> Result<Output, Error> {
        observed::<Self>(&self.0, input)
    }
}

impl Step for RunEnds {
    fn run(&self, input: Input<'_>) -> Result<Output, Error> {
        observed::<Self>(&self.0, input)
    }
}

impl Encoding for Dictionary {
    fn cast(plan: &Plan, input: Input<'_>) -> Result<Output, Error> {
        let dictionary =
            input.array.as_any_dictionary_opt().ok_or_else(|| not_encoded(input.array))?;
        let values = dictionary.values();
        if input.nulls == input.array.nulls() && values.len() <= input.len() {
            // The usual case needs no look at the keys: nothing fails, whether used or not.
            let report = if input.report == Report::All { Report::First } else { input.report };
            if let Ok(cast) = input.with_report(report).run_on(plan, values, None)
                && cast.failures.is_empty()
            {
                return Ok(spread(&cast.array, dictionary.keys())?.into());
            }
        }
        let keys =
            if values.is_empty() { vec![0; input.len()] } else { dictionary.normalized_keys() };
        cast_used_values(plan, input, values, keys)
    }
}

impl Encoding for RunEnds {
    fn cast(plan: &Plan, input: Input<'_>) -> Result<Output, Error> {
        fn runs<R: RunEndIndexType>(array: &dyn Array) -> Option<(ArrayRef, Vec<usize>)> {
            let array = array.as_run_opt::<R>()?;
            let ends = array.run_ends();
            let mut keys = Vec::with_capacity(array.len());
            let first = ends.get_start_physical_index();
            let mut count = 0;
            while keys.len() < array.len() {
                keys.resize(
                    (ends.values()[first + count].as_usize() - ends.offset()).min(array.len()),
                    count,
                );
                count += 1;
            }
            Some((array.values().slice(first.min(array.values().len()), count), keys))
        }
        let array = input.array;
        let runs = runs::<Int32Type>(array)
            .or_else(|| runs::<Int64Type>(array))
            .or_else(|| runs::<Int16Type>(array));
        let (values, keys) = runs.ok_or_else(|| not_encoded(array))?;
        cast_used_values(plan, input, &values, keys)
    }
}

/// Casts the values that a live row points to, and no others.
fn cast_used_values(
    plan: &Plan,
    input: Input<'_>,
    values: &ArrayRef,
    mut keys: Vec<usize>,
) -> Result<Output, Error> {
    let live = || (0..input.len()).filter(|&row| input.is_live(row));
    let mut used = BooleanBufferBuilder::new(values.len());
    used.append_n(values.len(), false);
    live().for_each(|row| used.set_bit(keys[row], true));
    let mut values = Arc::clone(values);
    let mut used = used.finish();

    // A small slice of a large dictionary must not cost as much as the whole.
    if values.len() / 8 > input.len() {
        let kept: Vec<u64> = used.set_indices().map(|index| index as u64).collect();
        keys.iter_mut().for_each(|key| *key = kept.partition_point(|&index| index < *key as u64));
        used = BooleanBuffer::new_set(kept.len());
        values = take(&values, &UInt64Array::from(kept), None)?;
    }

    // The first bad value need not be that of the first bad row.
    let report = if input.report == Report::First { Report::All } else { input.report };
    let cast = input.with_report(report).run_on(plan, &values, Some(&NullBuffer::new(used)))?;
    if report == Report::Nothing && !cast.failures.is_empty() {
        let mut all = cast_used_values(plan, input.with_report(Report::All), &values, keys)?;
        all.failures = all.failures.into_iter().filter(|failure| failure.fatal).take(1).collect();
        return Ok(all);
    }
    let failures_of = |row: usize| {
        let key = keys[row];
        let from_key = &cast.failures[cast.failures.partition_point(|failure| failure.row < key)..];
        from_key
            .iter()
            .take_while(move |failure| failure.row == key)
            .map(move |failure| Failure { row, ..failure.clone() })
    };
    let wanted = if input.report == Report::All { usize::MAX } else { 1 };
    let failures = live()
        .flat_map(failures_of)
        .take(if cast.failures.is_empty() { 0 } else { wanted })
        .collect();
    let keys =
        UInt64Array::new(keys.into_iter().map(|key| key as u64).collect(), input.nulls.cloned());
    Ok(Output { array: spread(&cast.array, &keys)?, failures })
}

fn spread(values: &dyn Array, keys: &dyn Array) -> Result<ArrayRef, Error> {
    if values.is_empty() {
        return Ok(new_null_array(values.data_type(), keys.len()));
    }
    let spread = take(values, keys, None)?;
    // A NULL key may point at any entry, whose value must not show.
    if keys.null_count() > 0 { zeroed_under_nulls(spread) } else { Ok(spread) }
}
