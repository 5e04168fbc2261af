//! What a cast is to report, and its report of the values that failed or changed.

use crate::driver::Failure;
use crate::error::shorten;
use crate::{Cause, Error, Notice, RejectLimit, TooManyRejects, Warning};

/// How [`Cast::run`](crate::Cast::run) works, and what it reports. Each choice is off at first, and then costs nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RunOptions {
    pub(crate) parallel: bool,
    pub(crate) rejects: bool,
    pub(crate) changes: bool,
    pub(crate) dry_run: bool,
}

impl RunOptions {
    /// On the calling thread, with an empty report.
    pub fn new() -> Self {
        Self::default()
    }

    /// Splits large arrays over the current rayon pool. The result and the error stay the same.
    pub fn with_parallel(self, parallel: bool) -> Self {
        Self { parallel, ..self }
    }

    /// Lists the values that become NULL.
    pub fn with_rejects(self, rejects: bool) -> Self {
        Self { rejects, ..self }
    }

    /// Counts the values that change, and warns of the rules that may surprise.
    pub fn with_changes(self, changes: bool) -> Self {
        Self { changes, ..self }
    }

    /// Lists every value that fails in either mode, and makes no error of any. The result has no rows.
    pub fn with_dry_run(self, dry_run: bool) -> Self {
        Self { dry_run, ..self }
    }
}

/// What a cast did to an array, or would do, beside converting it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CastReport {
    /// The values that failed, in the order of their rows.
    pub rejects: Vec<Reject>,
    /// How many values changed, as [`Options::with_lossless`](crate::Options::with_lossless) defines it. Under that option they
    /// fail instead. A nested row can hold several.
    pub changed_values: usize,
    /// At most one for each [`WarningKind`](crate::WarningKind).
    pub warnings: Vec<Warning>,
}

impl CastReport {
    /// Adds the report of an array that starts at `first_row` of the same column.
    pub fn append(&mut self, next: Self, first_row: usize) {
        for mut reject in next.rejects {
            reject.row += first_row;
            self.rejects.push(reject);
        }
        self.changed_values += next.changed_values;
        for warning in next.warnings {
            if self.warnings.iter().all(|known| known.surprise != warning.surprise) {
                self.warnings.push(warning);
            }
        }
    }

    /// The warnings in words, for the column of this name.
    pub fn notices(&self, column: &str) -> impl Iterator<Item = Notice> {
        self.warnings.iter().map(move |warning| Notice {
            column: column.to_owned(),
            message: warning.message(self.changed_values),
            remedy: warning.remedy.clone(),
        })
    }
}

/// A value that a non-strict cast turned into NULL.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reject {
    /// Its row in the array, counted from 0.
    pub row: usize,
    /// Its path in a nested value, such as `[3].price`. Empty for the value itself.
    pub path: String,
    /// The whole value as text. Bytes that are not UTF-8 appear as `\xNN`.
    pub value: String,
    /// Why it failed.
    pub cause: Cause,
    /// If this is the key of a MAP entry, the entry was dropped, and this was its value as text.
    /// `None` for any other reject, and if that value was NULL.
    pub dropped_value: Option<String>,
}

impl Reject {
    /// For a column's first reject, with the counts of its failed values, its failed rows and all its rows.
    #[doc(hidden)]
    pub fn check_limit(
        &self,
        column: &str,
        limit: RejectLimit,
        counts: [u64; 3],
    ) -> Result<(), Error> {
        let [rejects, failed_rows, rows] = counts;
        if limit.allows(rejects, failed_rows, rows) {
            return Ok(());
        }
        Err(Error::TooManyRejects(Box::new(TooManyRejects {
            column: column.to_owned(),
            rejects,
            rows,
            limit,
            row: self.row,
            path: self.path.clone(),
            value: shorten(&self.value),
            cause: self.cause,
        })))
    }
}

impl From<Failure> for Reject {
    fn from(Failure { row, path, value, cause, dropped_value, .. }: Failure) -> Self {
        Self { row, path, value: value.unwrap_or_default(), cause, dropped_value }
    }
}
