//! The names and limits of the SQL types, and the Arrow fields that hold them.

pub(crate) mod calendar;
mod column;
pub mod compare;
mod field;
mod layout;
#[doc(hidden)]
pub mod members;
mod name;
pub(crate) mod path;
mod sql_type;
mod target;
pub mod walk;

use std::fmt;

pub(crate) use column::Column;
pub(crate) use field::{FIELD_ID_KEY, foreign_tag, fraction_digits, is_own_tag};
pub use field::{SCALE_KEY, is_type_key, list_element};
use field::{TAG_KEY, decoded};
pub use sql_type::SqlType;
pub use target::TargetType;

use crate::Error;

/// The most levels that a type or a value may nest.
pub(crate) const MAX_DEPTH: usize = 100;
pub(crate) const MAX_PRECISION: u8 = 76;
/// The most fraction digits of a DATETIME or TIME.
pub(crate) const MAX_TIME_SCALE: u8 = 6;

impl SqlType {
    /// Checks the limits that the parser enforces, for a type that was built in code.
    pub(crate) fn validate(&self) -> Result<(), Error> {
        self.fault(0).map_or(Ok(()), |reason| Err(Error::InvalidType(reason)))
    }

    fn fault(&self, depth: usize) -> Option<String> {
        match *self {
            Self::Decimal { precision, .. } if !(1..=MAX_PRECISION).contains(&precision) => {
                Some(format!("the precision of a DECIMAL is from 1 to {MAX_PRECISION}"))
            }
            Self::Decimal { precision, scale } if scale > precision => {
                Some(format!("the scale of a DECIMAL is at most its precision, here {precision}"))
            }
            Self::DateTime { scale } | Self::Time { scale } if scale > MAX_TIME_SCALE => {
                Some(format!("DATETIME and TIME have at most {MAX_TIME_SCALE} fraction digits"))
            }
            _ if self.is_nested() && depth == MAX_DEPTH => Some(too_deep()),
            _ => self.children().into_iter().find_map(|child| child.fault(depth + 1)),
        }
    }
}

fn too_deep() -> String {
    format!("a type may nest at most {MAX_DEPTH} levels deep")
}

impl fmt::Display for SqlType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts: Vec<_> = self.children().iter().map(ToString::to_string).collect();
        f.pad(&name::print(self, &parts))
    }
}
