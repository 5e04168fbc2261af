//! Dictionary and run-end arrays: each distinct value is cast once, and the results are spread.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Int16Type, Int32Type, Int64Type, RunEndIndexType};
use arrow_array::{Array, ArrayRef, UInt64Array, downcast_integer_array, new_null_array};
use arrow_buffer::{ArrowNativeType, BooleanBufferBuilder, NullBuffer};
use arrow_select::take::take;

use super::arrays::zeroed_under_nulls;
use super::{Failure, Input, Observer, Output, Plan, Report, Resources, Step, identity};
use crate::Error;

/// The cast of a dictionary or of runs.
pub(crate) struct Encoded {
    pub values: Plan,
    /// Whether a value can change only as a whole, and so counts once for each of its rows.
    pub is_flat: bool,
}

/// The values of an array that may be encoded, row by row.
pub(crate) fn decoded(array: &dyn Array) -> Result<ArrayRef, Error> {
    let input = Input::new(array, Report::Nothing, Resources::default());
    match entries(array) {
        Some((values, keys)) => decoded(&cast_rows(&identity(), input, &values, &keys)?.array),
        None => Ok(array.slice(0, array.len())),
    }
}

/// The values of an encoded array, and the key of each row. The keys have the array's NULLs.
fn entries(array: &dyn Array) -> Option<(ArrayRef, ArrayRef)> {
    fn runs<R: RunEndIndexType>(array: &dyn Array) -> Option<(ArrayRef, ArrayRef)> {
        let array = array.as_run_opt::<R>()?;
        let ends = array.run_ends();
        let mut keys = Vec::with_capacity(array.len());
        let first = ends.get_start_physical_index();
        let mut count = 0;
        while keys.len() < array.len() {
            let end = ends.values()[first + count].as_usize() - ends.offset();
            keys.resize(end.min(array.len()), count as u64);
            count += 1;
        }
        let values = array.values().slice(first.min(array.values().len()), count);
        Some((values, Arc::new(UInt64Array::from(keys))))
    }
    if let Some(dictionary) = array.as_any_dictionary_opt() {
        return Some((Arc::clone(dictionary.values()), dictionary.keys().slice(0, array.len())));
    }
    runs::<Int32Type>(array)
        .or_else(|| runs::<Int64Type>(array))
        .or_else(|| runs::<Int16Type>(array))
}

/// Visits each live row with its key.
fn each_key(input: Input<'_>, keys: &dyn Array, mut visit: impl FnMut(usize, usize)) {
    downcast_integer_array!(
        keys => match input.nulls {
            Some(nulls) => nulls.valid_indices().for_each(|row| visit(row, keys.value(row).as_usize())),
            None => keys.values().iter().enumerate().for_each(|(row, key)| visit(row, key.as_usize())),
        },
        _ => {}
    )
}

/// The entries that rows use, in the order of their first rows. Mostly the first rows use all.
pub(super) fn used_entries(keys: &dyn Array, nulls: Option<&NullBuffer>, count: usize) -> Vec<u64> {
    let mut is_used = vec![false; count];
    let mut used = Vec::with_capacity(count.min(keys.len()));
    downcast_integer_array!(
        keys => for (row, key) in keys.values().iter().enumerate() {
            let is_live = nulls.is_none_or(|nulls| nulls.is_valid(row));
            if is_live && !std::mem::replace(&mut is_used[key.as_usize()], true) {
                used.push(key.as_usize() as u64);
                if used.len() == count {
                    break;
                }
            }
        },
        _ => {}
    );
    used
}

impl Step for Encoded {
    fn run(&self, input: Input<'_>) -> Result<Output, Error> {
        self.observed(input, &|input, values, keys| cast_rows(&self.values, input, values, keys))
    }
}

type CastEntries<'a> = &'a dyn Fn(Input<'_>, &ArrayRef, &dyn Array) -> Result<Output, Error>;

impl Encoded {
    /// Runs `cast` on the values and keys. An observer counts rows, and not distinct values, so a
    /// trial only tells whether there is anything to count.
    pub(super) fn observed(
        &self,
        input: Input<'_>,
        cast: CastEntries<'_>,
    ) -> Result<Output, Error> {
        let (values, keys) = entries(input.array).ok_or_else(|| {
            Error::InvalidInput(format!(
                "an array of {} is not encoded as planned",
                input.array.data_type()
            ))
        })?;
        let Some(observer) = input.observer else { return cast(input, &values, &keys) };
        let trial = Observer::default();
        let output = cast(Input { observer: Some(&trial), ..input }, &values, &keys)?;
        if trial.seen().warnings.is_empty() {
            return Ok(output);
        }
        let input = input.with_report(Report::Nothing);
        if self.is_flat && values.len() <= input.len() {
            self.count_by_entry(input, &values, &keys, observer)?;
        } else {
            let rows = cast_rows(&identity(), input, &values, &keys)?.array;
            input.run_on(&self.values, &rows, input.nulls)?;
        }
        Ok(output)
    }

    /// The entries are taken in the order of their first rows, so that a warning shows the first.
    fn count_by_entry(
        &self,
        input: Input<'_>,
        values: &dyn Array,
        keys: &dyn Array,
        observer: &Observer,
    ) -> Result<(), Error> {
        let order = UInt64Array::from(used_entries(keys, input.nulls, values.len()));
        let of_entries = Observer::default();
        Input { observer: Some(&of_entries), ..input }.run_on(
            &self.values,
            &take(values, &order, None)?,
            None,
        )?;
        let seen = std::mem::take(&mut *of_entries.seen());
        let mut has_changed = vec![0u8; values.len()];
        for entry in seen.changed_rows.rows() {
            has_changed[order.value(entry) as usize] = 1;
        }
        let mut count = 0;
        each_key(input, keys, |_, key| count += usize::from(has_changed[key]));
        observer.seen().changed_values += count;
        seen.warnings
            .into_iter()
            .try_for_each(|warning| observer.warn(warning.surprise, || Ok(warning)))
    }
}

/// The cast of every value, used or not, if that is cheap and none fails. The keys need no look then.
pub(super) fn cast_all(plan: &Plan, input: Input<'_>, values: &ArrayRef) -> Option<ArrayRef> {
    if input.nulls != input.array.nulls() || values.len() > input.len() {
        return None;
    }
    let report = if input.report == Report::All { Report::First } else { input.report };
    let cast = input.with_report(report).run_on(plan, values, None).ok()?;
    cast.failures.is_empty().then_some(cast.array)
}

pub(super) fn cast_rows(
    plan: &Plan,
    input: Input<'_>,
    values: &ArrayRef,
    keys: &dyn Array,
) -> Result<Output, Error> {
    if let Some(results) = cast_all(plan, input, values) {
        return Ok(spread(&results, keys)?.into());
    }
    let mut indices = vec![0; input.len()];
    each_key(input, keys, |row, key| indices[row] = key);
    cast_used_values(plan, input, values, indices)
}

/// Casts the values that a live row points to, and no others.
fn cast_used_values(
    plan: &Plan,
    input: Input<'_>,
    values: &ArrayRef,
    mut keys: Vec<usize>,
) -> Result<Output, Error> {
    let live = || (0..input.len()).filter(|&row| input.is_live(row));
    let mut values = Arc::clone(values);
    let mut used = None;
    // A small slice of a large dictionary must not cost as much as the whole.
    if values.len() / 8 > input.len() {
        let mut kept: Vec<_> = live().map(|row| keys[row] as u64).collect();
        kept.sort_unstable();
        kept.dedup();
        keys.iter_mut().for_each(|key| *key = kept.partition_point(|&index| index < *key as u64));
        values = take(&values, &UInt64Array::from(kept), None)?;
    } else {
        let mut bits = BooleanBufferBuilder::new(values.len());
        bits.append_n(values.len(), false);
        live().for_each(|row| bits.set_bit(keys[row], true));
        used = Some(NullBuffer::new(bits.finish()));
    }

    // The first bad value need not be that of the first bad row.
    let report = if input.report == Report::First { Report::All } else { input.report };
    let cast = input.with_report(report).run_on(plan, &values, used.as_ref())?;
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

pub(super) fn spread(values: &dyn Array, keys: &dyn Array) -> Result<ArrayRef, Error> {
    if values.is_empty() {
        return Ok(new_null_array(values.data_type(), keys.len()));
    }
    let spread = take(values, keys, None)?;
    // A NULL key may point at any entry, whose value must not show.
    if keys.null_count() > 0 { zeroed_under_nulls(spread) } else { Ok(spread) }
}
