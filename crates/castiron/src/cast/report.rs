//! What a cast tells of the values that failed or changed.

use crate::driver::{Failure, Observer};
use crate::{Cause, Warning};

/// What a cast did to an array, or would do, beside converting it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Review {
    /// The values that failed, in the order of their rows.
    pub rejects: Vec<Reject>,
    /// How many values changed, as [`Options::with_lossless`](crate::Options::with_lossless) defines it. Under that option they
    /// fail instead. A nested row can hold several.
    pub changed_values: usize,
    /// At most one for each [`Surprise`](crate::Surprise).
    pub warnings: Vec<Warning>,
}

impl Review {
    pub(crate) fn new(failures: Vec<Failure>, observer: &Observer) -> Self {
        let seen = std::mem::take(&mut *observer.seen());
        Self {
            rejects: failures.into_iter().map(Reject::from).collect(),
            changed_values: seen.changed_values,
            warnings: seen.warnings,
        }
    }
}

/// A value that a non-strict cast turned into NULL.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reject {
    /// Its row in the array, counted from 0.
    pub row: usize,
    /// Its place in a nested value, such as `[3].price`. Empty for the value itself.
    pub path: String,
    /// The whole value as text. Bytes that are not UTF-8 appear as `\xNN`.
    pub value: String,
    /// Why it failed.
    pub cause: Cause,
    /// If this is the key of a MAP entry, the entry was dropped, and this was its value as text.
    /// `None` for any other reject, and if that value was NULL.
    pub dropped_value: Option<String>,
}

impl From<Failure> for Reject {
    fn from(Failure { row, path, value, cause, dropped_value, .. }: Failure) -> Self {
        Self { row, path, value: value.unwrap_or_default(), cause, dropped_value }
    }
}
