//! How many values of a column may become NULL.

use std::fmt;
use std::str::FromStr;

use crate::Error;
use crate::error::excerpt;

/// The most rejects that a column may have. It parses from a count of values, such as `10`, or from a
/// share of the rows, such as `0.1%`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RejectLimit(Limit);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Limit {
    Values(u64),
    /// In billionths of a percent, so that a share that is just reached is not passed by rounding.
    Share(u64),
}

const PERCENT: u64 = 1_000_000_000;

impl RejectLimit {
    /// Whether so many values may fail, in `failed_rows` of all `rows`.
    pub(crate) fn allows(self, failed_values: u64, failed_rows: u64, rows: u64) -> bool {
        match self.0 {
            Limit::Values(most) => failed_values <= most,
            Limit::Share(share) => {
                u128::from(failed_rows) * u128::from(100 * PERCENT)
                    <= u128::from(rows) * u128::from(share)
            }
        }
    }
}

impl From<u64> for RejectLimit {
    fn from(values: u64) -> Self {
        Self(Limit::Values(values))
    }
}

impl FromStr for RejectLimit {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let invalid = || {
            let expected = "give a count such as 10, or a share from 0% to 100%";
            Error::InvalidOption(format!("{} is no limit on rejects: {expected}", excerpt(text)))
        };
        let Some(percent) = text.trim().strip_suffix('%') else {
            return text.trim().parse::<u64>().map(Self::from).map_err(|_| invalid());
        };
        match percent.trim().parse::<f64>() {
            Ok(percent @ 0.0..=100.0) => {
                Ok(Self(Limit::Share((percent * PERCENT as f64).round() as u64)))
            }
            _ => Err(invalid()),
        }
    }
}

impl fmt::Display for RejectLimit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Limit::Values(most) => write!(f, "{most}"),
            Limit::Share(share) => write!(f, "{}%", share as f64 / PERCENT as f64),
        }
    }
}
