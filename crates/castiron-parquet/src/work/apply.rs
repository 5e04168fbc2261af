//! Applies a column's casts to some of its rows.

use arrow_array::ArrayRef;
use castiron::{CastReport, RunOptions};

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
}

/// For rows that start at `first_row` of the file.
fn run(
    cast: &FileCast,
    input: &ArrayRef,
    first_row: usize,
    options: RunOptions,
) -> Result<(ArrayRef, Vec<CastReport>), Error> {
    cast.run(input, options).map_err(|error| Error::cast(&cast.path, error.after_rows(first_row)))
}

impl<'a> Applied<'a> {
    /// Casts rows that start at `first_row` of the file. A dry run makes no result.
    pub fn new(
        cast: &'a FileCast,
        input: ArrayRef,
        first_row: usize,
        dry_run: bool,
    ) -> Result<Self, Error> {
        if dry_run {
            return Ok(Self { cast, input, first_row, result: None, reports: None });
        }
        let counts_now = input.len() <= LISTED_AT_ONCE || cast.is_strict();
        let options = RunOptions::new().with_rejects(counts_now).with_changes(counts_now);
        let (result, reports) = run(cast, &input, first_row, options)?;
        Ok(Self {
            cast,
            input,
            first_row,
            result: Some(result),
            reports: counts_now.then_some(reports),
        })
    }

    /// Adds the failures and changes to the tally, and gives the result.
    pub fn count(self, tally: &mut Tally) -> Result<Option<ArrayRef>, Error> {
        let Self { cast, input, first_row, result, reports } = self;
        if let Some(reports) = reports {
            tally.add(cast, reports, first_row)?;
            return Ok(result);
        }
        let options = RunOptions::new().with_dry_run(true).with_changes(true);
        for start in (0..input.len()).step_by(LISTED_AT_ONCE) {
            in_pieces(start, LISTED_AT_ONCE.min(input.len() - start), &mut |offset, rows| {
                let (_, reports) =
                    run(cast, &input.slice(offset, rows), first_row + offset, options)?;
                tally.add(cast, reports, first_row + offset)
            })?;
        }
        Ok(result)
    }
}
