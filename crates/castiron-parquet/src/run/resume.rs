//! Tells the files that an earlier run finished.

use std::cell::LazyCell;
use std::path::Path;

use arrow_array::{Array, ArrayRef};
use arrow_schema::Field;
use castiron::internal::compare::has_shape;
use castiron::internal::{FieldCast, rearrange};
use castiron::{RunOptions, SqlType};
use castiron_store::Store;

use super::receipt::{IN_PLACE, Receipts};
use crate::Error;
use crate::read::{Contents, Source};
use crate::schema::casts::FileCast;
use crate::schema::metadata::updated;
use crate::schema::plan::{FilePlan, Slot};
use crate::splice::has_new_names;

/// Whether a file that changes in place has nothing left to change.
pub(super) fn is_finished_in_place(
    store: &Store,
    source: &Source,
    plan: &FilePlan,
    receipts: &Receipts,
) -> bool {
    let int96 = source.int96();
    let has_receipt = LazyCell::new(|| {
        store.receipt(&source.path).is_some_and(|found| receipts.accepts(&found, IN_PLACE))
    });
    let is_done = |cast: &FileCast| {
        let Some(column) = cast.index else { return false };
        let has_names = match &source.contents {
            Contents::Parquet(parquet) => has_new_names(parquet, column, cast),
            Contents::Arrow(_) => true,
        };
        let has_types = cast.casts.iter().all(FieldCast::has_new_type)
            && (plan.unified.is_none() || (has_shape(&cast.field, &cast.output) && has_names))
            && !cast.renews_int96(&int96[column]);
        // Without a receipt, only the values tell whether text was cut already, or its words for
        // NULL are gone. They cannot tell such a word from a number that the cast printed so.
        has_types
            && (cast.casts.iter().all(FieldCast::keeps_values)
                || *has_receipt
                || has_cast_values(source, cast, source, column))
    };
    // It does no harm to copy a file again whose metadata alone is not yet the common one.
    let has_metadata = || {
        let mut fields = plan.unified.iter().flatten().zip(source.schema.fields());
        fields.all(|(new, own)| new.metadata() == own.metadata())
            && updated(source.schema.metadata(), plan) == *source.schema.metadata()
    };
    plan.is_in_order()
        && plan.casts.iter().all(is_done)
        && (!plan.casts.is_empty() || has_metadata())
}

/// Whether `target` is what the plan makes of `source`. Outputs appear whole, so a receipt for the
/// same input and settings settles it. Otherwise the columns are compared.
pub(super) fn is_finished(
    store: &Store,
    source: &Source,
    target: &Path,
    plan: &FilePlan,
    receipts: &Receipts,
) -> Result<bool, Error> {
    let Ok(output) = Source::open(store, target) else { return Ok(false) };
    if !has_planned_types(source, &output, plan) || store.is_older(target, &source.path) {
        return Ok(false);
    }
    let slots = || plan.slots.iter().copied().enumerate();
    let has_copies = || {
        slots().all(|(position, slot)| !matches!(slot, Slot::Copied(column) if !has_copied_values(source, column, &output, position)))
    };
    let input = source.fingerprint()?;
    Ok(match store.receipt(target) {
        Some(found) if receipts.accepts(&found, &input) => true,
        Some(found) if found.split(' ').next() != Some(&input) => false,
        _ if !has_copies() => false,
        _ => slots().all(|(position, slot)| match slot {
            Slot::Changed(cast) => has_cast_values(source, &plan.casts[cast], &output, position),
            Slot::Copied(_) => true,
        }),
    })
}

/// Whether the output has the planned columns, and no cast that is not asked for now.
fn has_planned_types(source: &Source, output: &Source, plan: &FilePlan) -> bool {
    let is_parquet = |file: &Source| matches!(file.contents, Contents::Parquet(_));
    // Between the two formats, a unit of time may change.
    let keeps_types = is_parquet(source) == is_parquet(output);
    let has_sql_type = |planned: &Field, found: &Field| {
        SqlType::from_field(planned).ok() == SqlType::from_field(found).ok()
    };
    let int96 = output.int96();
    let planned = plan.fields(&source.schema);
    let found = output.schema.fields();
    planned.len() == found.len()
        && planned.iter().zip(found).enumerate().all(|(position, (planned, found))| {
            planned.name() == found.name()
                && match plan.slots[position] {
                    Slot::Copied(_) if !keeps_types => true,
                    Slot::Copied(_) => {
                        has_sql_type(planned, found)
                            && (plan.unified.is_none() || has_shape(planned, found))
                    }
                    Slot::Changed(cast) => {
                        let cast = &plan.casts[cast];
                        has_sql_type(planned, found)
                            && planned.data_type().equals_datatype(found.data_type())
                            && (plan.unified.is_none() || has_shape(planned, found))
                            && (cast.may_keep_int96 || int96[position].is_empty())
                    }
                }
        })
}

/// Whether a column that is not cast is the input's. Between two formats, where its types may
/// differ, there is no telling.
fn has_copied_values(source: &Source, column: usize, output: &Source, position: usize) -> bool {
    match (source.chunk_fingerprints(column), output.chunk_fingerprints(position)) {
        (Some(old), Some(new)) => old == new,
        (None, None) => {
            let (Ok((field, old)), Ok((_, new))) = (source.column(column), output.column(position))
            else {
                return false;
            };
            are_equal(old.map(Result::ok), new.map(|array| rearrange(&array.ok()?, &field).ok()))
                == Some(true)
        }
        _ => true,
    }
}

/// Whether a column's cast gives what the output holds at `position`. Any error says no.
fn has_cast_values(source: &Source, cast: &FileCast, output: &Source, position: usize) -> bool {
    let compare = || {
        let (_, mut found) = output.column(position).ok()?;
        let Some(column) = cast.index else {
            return Some(
                found.all(|array| {
                    array.is_ok_and(|array| array.logical_null_count() == array.len())
                }),
            );
        };
        let (field, arrays) = source.column(column).ok()?;
        let cast = cast.reading(&field).ok()?;
        let expected = arrays.map(|array| Some(cast.run(&array.ok()?, RunOptions::new()).ok()?.0));
        // This changes no value, but gives both sides the same names inside.
        are_equal(expected, found.map(|array| rearrange(&array.ok()?, &cast.output).ok()))
    };
    compare() == Some(true)
}

/// Compares two columns that are cut into arrays at different rows. `None` if either has an error.
fn are_equal(
    left: impl Iterator<Item = Option<ArrayRef>>,
    right: impl Iterator<Item = Option<ArrayRef>>,
) -> Option<bool> {
    let rest = |array: ArrayRef, rows: usize| {
        (rows < array.len()).then(|| Some(array.slice(rows, array.len() - rows)))
    };
    let has_rows = |array: &Option<ArrayRef>| array.as_ref().is_none_or(|array| !array.is_empty());
    let mut left = left.filter(has_rows);
    let mut right = right.filter(has_rows);
    let mut left_rest = None;
    let mut right_rest = None;
    loop {
        let (a, b) = match (left_rest.or_else(|| left.next()), right_rest.or_else(|| right.next()))
        {
            (Some(a), Some(b)) => (a?, b?),
            (a, b) => return Some(a.is_none() && b.is_none()),
        };
        let rows = a.len().min(b.len());
        if a.slice(0, rows) != b.slice(0, rows) {
            return Some(false);
        }
        left_rest = rest(a, rows);
        right_rest = rest(b, rows);
    }
}
