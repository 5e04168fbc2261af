//! The wording of errors. It stands apart from them because a message may ask the matrix.

use std::fmt::{self, Write};

use crate::error::excerpt;
use crate::{Cause, Conversion, Error, Mode, TableError, ValueError};

/// Writes control characters as `?`. Field names come from files, and can hold anything.
struct Printable<W>(W);

impl<W: Write> Write for Printable<W> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0.write_str(&text.replace(char::is_control, "?"))
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Format => "invalid format",
            Self::Overflow => "overflow",
            Self::Range => "out of range",
            Self::Depth => "nested more than 100 levels deep",
            Self::Inexact => "inexact, as the value would change",
        })
    }
}

impl fmt::Display for ValueError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut f = Printable(f);
        if !self.column.is_empty() {
            write!(f, "column {}, ", excerpt(&self.column))?;
        }
        write!(f, "row {}", self.row)?;
        if !self.path.is_empty() {
            write!(f, ", at {}", self.path.escape_debug())?;
        }
        write!(
            f,
            ": cannot cast {:?} from {} to {}: {}",
            self.value, self.from, self.target_name, self.cause
        )
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut f = Printable(f);
        match self {
            Self::Value(error) => write!(f, "{error}"),
            Self::Refused { from, to, mode } => {
                write!(f, "{from} cannot be cast to {to}")?;
                let other_mode = Conversion::between(from, to, Mode::NonStrict);
                if *mode == Mode::Strict && other_mode != Conversion::Refused {
                    write!(f, " in strict mode; non-strict mode allows it")?;
                }
                Ok(())
            }
            Self::InvalidType(reason) => write!(f, "invalid type: {reason}"),
            Self::UnsupportedType { data_type, reason } => {
                write!(f, "the Arrow type {data_type} is not supported: {reason}")
            }
            Self::InvalidOption(reason) | Self::InvalidInput(reason) => f.write_str(reason),
            Self::InvalidFormat { model, position, reason } => {
                write!(
                    f,
                    "invalid number format {}, at character {position}: {reason}",
                    excerpt(model)
                )
            }
            Self::TooLarge { remedy } => {
                write!(f, "the result is too large for 32-bit offsets (2 GiB): {remedy}")
            }
            Self::Arrow(error) => write!(f, "{error}"),
            Self::Table(error) => write!(f, "{error}"),
        }
    }
}

impl fmt::Display for TableError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const LISTED: usize = 50;
        match self {
            Self::UnknownColumn { name, nearest, columns } => {
                write!(f, "the table has no column {name:?}; ")?;
                match nearest {
                    Some(nearest) => write!(f, "did you mean {nearest:?}? Its")?,
                    None => write!(f, "its")?,
                }
                let mut listed: Vec<_> =
                    columns.iter().take(LISTED).map(|name| format!("{name:?}")).collect();
                if columns.len() > LISTED {
                    listed.push(format!("and {} more", columns.len() - LISTED));
                }
                write!(f, " columns are {}", listed.join(", "))
            }
            Self::CastTwice { name, other } if name == other => {
                write!(f, "column {name:?} is cast twice")
            }
            Self::CastTwice { name, other } => {
                write!(f, "column {name:?} is cast twice: also as {other:?}")
            }
            Self::NoCommonType { column, sides, is_encoded } => {
                let [(first, in_first), (second, in_second)] = &**sides;
                write!(
                    f,
                    "column {column:?} is {first} in {in_first} and {second} in {in_second}, and "
                )?;
                if *is_encoded {
                    write!(f, "a container that is a dictionary or run-end encoded is not merged")?;
                } else {
                    write!(f, "no type holds both")?;
                }
                write!(f, "; cast it to the one you want")
            }
            Self::MissingField { column, field } => write!(
                f,
                "the new type of {column:?} lacks its field {field:?}, and one schema matches fields by name"
            ),
            Self::InColumn { column, source } if column.is_empty() => write!(f, "{source}"),
            Self::InColumn { column, source } => write!(f, "column {column:?}: {source}"),
        }
    }
}
