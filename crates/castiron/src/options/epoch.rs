//! The unit of a number that counts from 1970.

use std::str::FromStr;

use crate::Error;
use crate::error::excerpt;

/// What a number counts from 1970. It parses from `days`, `s`, `ms`, `us`, `ns` or `excel`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Epoch {
    /// Days. They name a date, so no session time zone moves them.
    Days,
    /// Seconds.
    Seconds,
    /// Thousandths of a second.
    Milliseconds,
    /// Millionths of a second.
    Microseconds,
    /// Billionths of a second.
    Nanoseconds,
    /// A spreadsheet's days, in which 1 is 1900-01-01 and 45292.5 is noon on 2024-01-01. They are read to
    /// the millisecond. 60 fails, since it stands for a day that never was.
    Excel,
}

impl Epoch {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Days => "days",
            Self::Seconds => "s",
            Self::Milliseconds => "ms",
            Self::Microseconds => "us",
            Self::Nanoseconds => "ns",
            Self::Excel => "excel",
        }
    }
}

impl FromStr for Epoch {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Ok(match text.trim().to_lowercase().as_str() {
            "days" | "day" | "d" => Self::Days,
            "s" | "seconds" => Self::Seconds,
            "ms" | "milliseconds" => Self::Milliseconds,
            "us" | "µs" | "microseconds" => Self::Microseconds,
            "ns" | "nanoseconds" => Self::Nanoseconds,
            "excel" => Self::Excel,
            _ => {
                let problem = format!("{} is no unit of an epoch", excerpt(text));
                return Err(Error::InvalidOption(
                    problem
                        + "; the units are days, s, ms, us and ns, and excel for a spreadsheet's days",
                ));
            }
        })
    }
}
