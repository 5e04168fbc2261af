//! Applies a column's casts to some of its rows.

use std::sync::Arc;

use arrow_array::{Array, ArrayRef};
use castiron::{Cast, Review};

use super::{Tally, all_or_earliest, in_pieces};
use crate::Error;
use crate::schema::casts::ColumnCast;
use crate::schema::rearrange::rearrange;

/// The most rows whose rejects are in memory at once. An IPC batch can be a whole table.
const LISTED_AT_ONCE: usize = 1 << 16;

/// Rows that are cast but not yet counted, since another column may still make them be done again.
pub(crate) struct Applied<'a> {
    cast: &'a ColumnCast,
    input: ArrayRef,
    first_row: usize,
    result: Option<ArrayRef>,
    /// One for each part. `None` if they have yet to be made.
    reviews: Option<Vec<Review>>,
}

/// The new column, for rows that start at `first_row` of the file.
pub(crate) fn converted(
    cast: &ColumnCast,
    input: &ArrayRef,
    first_row: usize,
) -> Result<ArrayRef, Error> {
    through_parts(cast, input, first_row, &mut |part, array| part.apply(array))
}

type Apply<'a> = &'a mut dyn FnMut(&Cast, &dyn Array) -> Result<ArrayRef, castiron::Error>;

fn through_parts(
    cast: &ColumnCast,
    input: &ArrayRef,
    first_row: usize,
    apply: Apply<'_>,
) -> Result<ArrayRef, Error> {
    let mut array = Arc::clone(input);
    for part in &cast.parts {
        array = match apply(&part.cast, &array) {
            Ok(next) => next,
            Err(source) => {
                // A later part may fail in an earlier row.
                let others = cast.parts.iter().skip(1).map(|other| {
                    other.alone.apply(input).map_err(|source| cast.error(other, source, first_row))
                });
                let failed = Err(cast.error(part, source, first_row));
                all_or_earliest(std::iter::once(failed).chain(others))?.remove(0)
            }
        };
    }
    rearrange(&array, &cast.output).map_err(|cause| cast.misshapen(cause))
}

impl<'a> Applied<'a> {
    /// Casts rows that start at `first_row` of the file. A dry run makes no result.
    pub fn new(
        cast: &'a ColumnCast,
        input: ArrayRef,
        first_row: usize,
        dry_run: bool,
    ) -> Result<Self, Error> {
        let (result, reviews) = if dry_run {
            (None, None)
        } else if input.len() <= LISTED_AT_ONCE || cast.is_strict() {
            let mut reviews = Vec::new();
            let result = through_parts(cast, &input, first_row, &mut |part, array| {
                let (result, review) = part.apply_with_review(array)?;
                reviews.push(review);
                Ok(result)
            })?;
            (Some(result), Some(reviews))
        } else {
            (Some(converted(cast, &input, first_row)?), None)
        };
        Ok(Self { cast, input, first_row, result, reviews })
    }

    /// Adds the failures and changes to the tally, and gives the result.
    pub fn count(self, tally: &mut Tally) -> Result<Option<ArrayRef>, Error> {
        let Self { cast, input, first_row, result, reviews } = self;
        if let Some(reviews) = reviews {
            tally.add(cast, reviews, first_row)?;
            return Ok(result);
        }
        for start in (0..input.len()).step_by(LISTED_AT_ONCE) {
            in_pieces(start, LISTED_AT_ONCE.min(input.len() - start), &mut |offset, rows| {
                let first_row = first_row + offset;
                let piece = input.slice(offset, rows);
                let reviews = cast.parts.iter().map(|part| {
                    part.alone.review(&piece).map_err(|source| cast.error(part, source, first_row))
                });
                tally.add(cast, reviews.collect::<Result<_, _>>()?, first_row)
            })?;
        }
        Ok(result)
    }
}
