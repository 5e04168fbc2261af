//! A spec as a TOML file.

mod print;
mod read;

use std::fmt;
use std::str::FromStr;

pub use self::print::{assignment, header, quoted};
pub use self::read::LONGEST_SPEC;
use super::{Spec, SpecBuilder};
use crate::{Error, Mode, Options};

/// The version of the format that this release writes, and the last that it reads.
const VERSION: u32 = 1;

impl FromStr for Spec {
    type Err = Error;

    /// Reads a spec file. The top level holds defaults, and a column's own value replaces one.
    ///
    /// ```
    /// let spec: castiron::Spec = r#"
    ///     null_if = ["N/A", ""]
    ///
    ///     [columns.day]
    ///     type = "DATE"
    ///     date_format = ["%m/%d/%Y", "auto"]
    /// "#.parse()?;
    /// assert_eq!(spec.to_string().parse::<castiron::Spec>()?, spec);
    /// # Ok::<(), castiron::Error>(())
    /// ```
    fn from_str(text: &str) -> Result<Self, Error> {
        SpecBuilder::from_toml(text)?.build(Options::new(Mode::Strict))
    }
}

/// A spec file. It has no place for a schema to match, or for a layout that has no name.
impl fmt::Display for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        SpecBuilder::of(self).fmt(f)
    }
}
