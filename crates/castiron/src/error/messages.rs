//! The wording of errors. It stands apart from them because a message may ask the matrix.

use std::fmt::{self, Write};

use crate::error::excerpt;
use crate::{Cause, Conversion, Error, Mode, TableError, TooManyRejects, ValueError};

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
            Self::Null => "the schema allows no NULL here",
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
        let Self { value, from, target_name, cause, detail, .. } = self;
        if *cause == Cause::Null && value == "NULL" {
            return write!(f, ": {cause}");
        }
        write!(f, ": cannot cast {value:?} from {from} to {target_name}: ")?;
        if *cause == Cause::Overflow && matches!(&**value, "NaN" | "Infinity" | "-Infinity") {
            return write!(f, "it is no finite number");
        }
        write!(f, "{cause}{detail}")?;
        if *cause == Cause::Format
            && let Some((letter, plain)) = value.chars().find_map(look_alike)
        {
            write!(f, "; it holds U+{:04X}, which {plain}", u32::from(letter))?;
        }
        Ok(())
    }
}

/// A character that a reader would take for ASCII, or would not see, with words for that.
fn look_alike(letter: char) -> Option<(char, &'static str)> {
    let words = match letter {
        '\u{2010}'..='\u{2015}' | '\u{2212}' | '\u{fe63}' => "only looks like a minus",
        '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}' | '\u{feff}' => {
            "cannot be seen"
        }
        '\u{2018}'..='\u{201f}' | '\u{2032}' | '\u{2033}' => "only looks like a quote",
        '\u{2044}' | '\u{2215}' | '\u{2236}' | '\u{2024}' | '\u{ff01}'..='\u{ff5e}' => {
            "only looks like ASCII"
        }
        _ if letter.is_ascii() => return None,
        _ if letter.is_whitespace() => "only looks like a space",
        _ if letter.is_numeric() => "is no ASCII digit",
        // Cyrillic and Greek letters that have the shape of Latin ones.
        _ if "АВЕКМНОРСТХаеорсухΑΒΕΖΗΙΚΜΝΟΡΤΥΧο".contains(letter) => {
            "only looks like a Latin letter"
        }
        _ => return None,
    };
    Some((letter, words))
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
            Self::InvalidSpec { line, reason } => write!(f, "line {line}: {reason}"),
            Self::TooManyRejects(error) => {
                let TooManyRejects { column, rejects, rows, limit, value, cause, .. } = &**error;
                write!(
                    f,
                    "column {}: the rejects in its {rows} rows number {rejects}, and the limit is {limit}; the first is {value:?}: {cause}",
                    excerpt(column)
                )
            }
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
            Self::ExtraColumn { name } => {
                write!(f, "the schema to match has no column {name:?}")
            }
            Self::InColumn { column, source } if column.is_empty() => write!(f, "{source}"),
            Self::InColumn { column, source } => write!(f, "column {column:?}: {source}"),
        }
    }
}
