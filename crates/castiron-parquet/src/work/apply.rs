//! Applies a column's casts to some of its rows.

use arrow_array::ArrayRef;
use castiron::internal::FieldCast;
use castiron::{CastReport, RunOptions};
use castiron_suggest::FailingBatch;

use super::{Tally, in_pieces};
use crate::Error;
use crate::schema::casts::FileCast;

/// The most rows whose rejects are in memory at once. An IPC batch can be a whole table.
const LISTED_AT_ONCE: usize = 1 << 16;

/// Rows that are cast but not yet counted, since another column may still make them be done again.
pub(crate) struct Applied<'a> {
    cast: &'a FileCast,
    input: ArrayRef,
    first_row: usize,
    result: Option<ArrayRef>,
    /// One for each entry. `None` if they have yet to be made.
    reports: Option<Vec<CastReport>>,
    /// The failed rows that no report lists.
    unlisted: usize,
}

/// For rows that start at `first_row` of the file.
fn run(
    cast: &FileCast,
    input: &ArrayRef,
    first_row: usize,
    options: RunOptions,
) -> Result<(ArrayRef, Vec<CastReport>), Error> {
    cast.run(input, options).map_err(|error| {
        let batch = match &error {
            castiron::Error::Value(bad) => FailingBatch::of_column(cast, &bad.name, input, bad.row),
            _ => None,
        };
        Error::cast(&cast.path, error.after_rows(first_row)).with_batch(batch)
    })
}

impl<'a> Applied<'a> {
    /// Casts rows that start at `first_row` of the file, for this tally. A dry run makes no result.
    pub fn new(
        cast: &'a FileCast,
        input: ArrayRef,
        first_row: usize,
        dry_run: bool,
        tally: &Tally,
    ) -> Result<Self, Error> {
        let mut applied = Self { cast, input, first_row, result: None, reports: None, unlisted: 0 };
        let input = &applied.input;
        if dry_run {
            return Ok(applied);
        }
        // Listing a reject takes many times as long as its cast, and a column may fail in most rows.
        let lists = tally.wants_rejects() || !cast.whole().is_some_and(FieldCast::fails_by_row);
        let counts_now = input.len() <= LISTED_AT_ONCE || cast.is_strict() || !lists;
        let options = RunOptions::new().with_rejects(counts_now && lists).with_changes(counts_now);
        let (result, reports) = run(cast, input, first_row, options)?;
        if !lists {
            applied.unlisted = result.logical_null_count() - input.logical_null_count();
        }
        applied.result = Some(result);
        applied.reports = counts_now.then_some(reports);
        Ok(applied)
    }

    /// Adds the failures and changes to the tally, and gives the result.
    pub fn count(self, tally: &mut Tally) -> Result<Option<ArrayRef>, Error> {
        let Self { cast, input, first_row, result, reports, unlisted } = self;
        tally.add_unlisted(unlisted);
        if let Some(reports) = reports {
            tally.add(cast, &input, reports, first_row)?;
            return Ok(result);
        }
        let options = RunOptions::new().with_dry_run(true).with_changes(true);
        for start in (0..input.len()).step_by(LISTED_AT_ONCE) {
            in_pieces(start, LISTED_AT_ONCE.min(input.len() - start), &mut |offset, rows| {
                let piece = input.slice(offset, rows);
                let (_, reports) = run(cast, &piece, first_row + offset, options)?;
                tally.add(cast, &piece, reports, first_row + offset)
            })?;
        }
        Ok(result)
    }
}
