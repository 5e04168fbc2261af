//! What can go wrong, as data.

mod messages;
mod remedy;
mod warning;

use arrow_schema::{ArrowError, DataType, Field};

pub use self::remedy::{Notice, Reading, Remedy, Setting, Spelling};
pub use self::warning::{Warning, WarningKind};
use crate::{Mode, RejectLimit, SqlType};

/// The most characters of a value that an error keeps.
const SHOWN_CHARACTERS: usize = 64;

/// Why a cast could not be planned or applied. It converts to [`ArrowError`].
///
/// ```
/// use arrow_array::StringArray;
/// use castiron::{Cause, Error, Mode, Options, SqlType};
///
/// let texts = StringArray::from(vec!["1", "300"]);
/// let Err(Error::Value(bad)) = castiron::cast(&texts, &SqlType::TinyInt, &Options::new(Mode::Strict)) else {
///     panic!("300 is no TINYINT");
/// };
/// assert_eq!((bad.row, bad.value.as_str(), bad.cause), (1, "300", Cause::Overflow));
/// ```
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// A value could not be converted.
    Value(Box<ValueError>),
    /// The matrix does not allow the pair of types.
    #[non_exhaustive]
    Refused {
        /// The source type.
        from: SqlType,
        /// The target type.
        to: SqlType,
        /// The mode in which the pair was looked up.
        mode: Mode,
    },
    /// A type name does not parse, or a type is beyond the limits.
    InvalidType(String),
    /// An Arrow type cannot be read, or cannot be written, or needs a feature that is off.
    #[non_exhaustive]
    UnsupportedType {
        /// The type in question.
        data_type: DataType,
        /// What is wrong with it.
        reason: &'static str,
    },
    /// A time zone, date, date format or separator is not valid, or an option does not apply to the cast.
    InvalidOption(String),
    /// A number format model is not valid.
    #[non_exhaustive]
    InvalidFormat {
        /// The model.
        model: String,
        /// The character at which the mistake is, counted from 1.
        position: usize,
        /// What the mistake is.
        reason: &'static str,
    },
    /// An array is not what the cast was planned for, or not what a function takes.
    InvalidInput(String),
    /// The result does not fit 32-bit offsets.
    #[non_exhaustive]
    TooLarge {
        /// What to ask for, or to do, instead.
        remedy: &'static str,
    },
    /// Arrow refused to build the result.
    Arrow(ArrowError),
    /// A [`Spec`](crate::Spec) does not fit a table.
    Table(Box<TableError>),
    /// A spec file has a mistake.
    #[non_exhaustive]
    InvalidSpec {
        /// Its line, counted from 1.
        line: usize,
        /// What the mistake is.
        reason: String,
    },
    /// More values of a column failed than its limit allows.
    TooManyRejects(Box<TooManyRejects>),
}

/// A column that is beyond its [limit](crate::Options::with_max_rejects), with its first reject.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TooManyRejects {
    /// The column or path.
    pub column: String,
    /// How many values failed.
    pub rejects: u64,
    /// How many rows it has.
    pub rows: u64,
    /// What was allowed.
    pub limit: RejectLimit,
    /// The row of the first.
    pub row: usize,
    /// Its path in a nested value.
    pub path: String,
    /// Its text, cut to 64 characters.
    pub value: String,
    /// Why it failed.
    pub cause: Cause,
}

/// Why the columns of a table cannot be cast as a [`Spec`](crate::Spec) asks.
#[derive(Debug)]
#[non_exhaustive]
pub enum TableError {
    /// A name leads to no column.
    #[non_exhaustive]
    UnknownColumn {
        /// As the spec has it.
        name: String,
        /// The column or path that was probably meant.
        nearest: Option<String>,
        /// All that there are.
        columns: Vec<String>,
    },
    /// Two names cover the same values.
    #[non_exhaustive]
    CastTwice {
        /// The later one.
        name: String,
        /// The earlier one.
        other: String,
    },
    /// No type holds a column of two inputs.
    #[non_exhaustive]
    NoCommonType {
        /// The column or path.
        column: String,
        /// For each of the two, the names of its type and of the input.
        sides: Box<[(String, String); 2]>,
        /// Whether one is a container inside a dictionary or runs, which is never merged.
        is_encoded: bool,
    },
    /// Under a common schema, the type asked for a struct lacks one of its fields.
    #[non_exhaustive]
    MissingField {
        /// The struct's column or path.
        column: String,
        /// The field.
        field: String,
    },
    /// The table has a column or a struct field that the [given schema](crate::Spec::with_schema) lacks.
    #[non_exhaustive]
    ExtraColumn {
        /// The column or path.
        name: String,
    },
    /// The cast of one column has an error, which is not that of a value.
    InColumn {
        /// The column or path.
        column: String,
        /// What its cast said.
        source: Error,
    },
}

impl std::error::Error for TableError {}

/// A value that a cast could not convert.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ValueError {
    /// The name of the source field.
    pub column: String,
    /// The column or path, as a [`Spec`](crate::Spec) names it. Without a spec, it is `column`.
    pub name: String,
    /// The first bad row of the array, counted from 0.
    pub row: usize,
    /// Where in a nested value the fault lies, such as `[3].price`. Empty for the value itself.
    pub path: String,
    /// The value at that path as text, cut to 64 characters.
    pub value: String,
    /// The column's type.
    pub from: SqlType,
    /// The target type.
    pub to: SqlType,
    /// Why it failed.
    pub cause: Cause,
    /// The Arrow type of the target.
    pub data_type: DataType,
    /// The target with its layout, such as UINT8, for the message.
    pub(crate) target_name: String,
    /// What the message adds to the cause, such as the format that was applied.
    pub(crate) detail: String,
}

/// Why a value could not be converted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Cause {
    /// It does not have a form that the target accepts.
    Format,
    /// The number is too large for the target, or not finite.
    Overflow,
    /// The date or time does not exist, or lies outside its type.
    Range,
    /// It nests more than 100 levels deep.
    Depth,
    /// The cast would change it, and [`Options::with_lossless`](crate::Options::with_lossless) forbids that.
    Inexact,
    /// It is NULL or became NULL, and the [given schema](crate::Spec::with_schema) allows none there.
    Null,
}

impl Cause {
    /// One word: `format`, `overflow`, `range`, `depth`, `inexact` or `null`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Format => "format",
            Self::Overflow => "overflow",
            Self::Range => "range",
            Self::Depth => "depth",
            Self::Inexact => "inexact",
            Self::Null => "null",
        }
    }
}

impl Error {
    pub(crate) const TEXT_TOO_LARGE: Self =
        Self::TooLarge { remedy: "ask for LargeUtf8 or Utf8View, or cast fewer rows at a time" };
    pub(crate) const LIST_TOO_LARGE: Self =
        Self::TooLarge { remedy: "ask for LargeList, or cast fewer rows at a time" };
    pub(crate) const VALUE_TOO_LARGE: Self =
        Self::TooLarge { remedy: "one value is that long, so ask for LargeUtf8" };
    pub(crate) const BATCH_TOO_LARGE: Self = Self::TooLarge { remedy: "cast fewer rows at a time" };

    /// The bad row, if this is the error of a value.
    pub fn row(&self) -> Option<usize> {
        if let Self::Value(bad) = self { Some(bad.row) } else { None }
    }

    /// The error of an array that comes after so many rows of its column.
    #[doc(hidden)]
    pub fn after_rows(mut self, rows: usize) -> Self {
        if let Self::Value(bad) = &mut self {
            bad.row += rows;
        }
        self
    }

    pub(crate) fn in_column(self, name: &str) -> Self {
        match self {
            Self::Value(bad) => Self::Value(Box::new(ValueError { name: name.to_owned(), ..*bad })),
            source => TableError::InColumn { column: name.to_owned(), source }.into(),
        }
    }

    pub(crate) fn unsupported(field: &Field, reason: &'static str) -> Self {
        Self::UnsupportedType { data_type: field.data_type().clone(), reason }
    }
}

/// The start of a text, with `...` if there is more.
pub fn shorten(text: &str) -> String {
    match text.char_indices().nth(SHOWN_CHARACTERS) {
        Some((cut, _)) => format!("{}...", &text[..cut]),
        None => text.to_owned(),
    }
}

/// A text for a message: short, quoted, and without control characters.
pub(crate) fn excerpt(text: &str) -> String {
    format!("{:?}", shorten(text))
}

impl std::error::Error for ValueError {}

impl std::error::Error for Error {}

impl From<TableError> for Error {
    fn from(error: TableError) -> Self {
        Self::Table(Box::new(error))
    }
}

impl From<ArrowError> for Error {
    fn from(error: ArrowError) -> Self {
        match error {
            ArrowError::OffsetOverflowError(_) => Self::TEXT_TOO_LARGE,
            other => Self::Arrow(other),
        }
    }
}

/// The error stays whole inside [`ArrowError::ExternalError`], from which it can be downcast.
impl From<Error> for ArrowError {
    fn from(error: Error) -> Self {
        match error {
            Error::Arrow(error) => error,
            other => Self::ExternalError(Box::new(other)),
        }
    }
}
