//! Vectorized SQL `CAST` for Apache Arrow arrays, with Apache Doris's answers.
//!
//! Plan a [`Cast`] once from a field, a [`SqlType`] and [`Options`], then apply it to any number of
//! arrays. For a single array, [`cast`] does both.
//!
//! ```
//! use arrow_array::{Decimal128Array, StringArray};
//! use castiron::{Mode, Options, SqlType};
//!
//! let to: SqlType = "DECIMAL(9,2)".parse()?;
//! let texts = StringArray::from(vec!["19.995", " -7 ", "n/a"]);
//! let prices = castiron::cast(&texts, &to, &Options::new(Mode::NonStrict))?;
//! let expected = Decimal128Array::from(vec![Some(2000), Some(-700), None]).with_precision_and_scale(9, 2)?;
//! assert_eq!(prices.as_ref(), &expected);
//! # Ok::<(), arrow_schema::ArrowError>(())
//! ```
//!
//! - A [`Spec`] names the columns of a table, which a [`TableCast`] then casts batch by batch.
//! - [`Conversion`] says, without any data, whether a cast is allowed and whether it can make NULLs.
//! - [`Options`] reads other spellings of dates and NULL, and can forbid a cast to change a value.
//!   [`Cast::run`] counts such changes.
//! - [`TargetType`] names Arrow's own types, and [`Cast::at_path`] casts one field of a struct.
//! - [`to_double`] and [`try_to_double`] are Snowflake's functions.
//! - [`float`] compares, sorts and divides floats as Doris does.
//! - [`coercion`] has Doris's implicit conversions.
//!
//! The CPU level is chosen at run time. `CASTIRON_SIMD=scalar`, `avx2`, `avx512` or `neon` caps it.
//!
//! The features `json`, `variant` and `time-zones` (IANA names and date formats) are on by default.
//! With the feature `toml`, a [`Spec`] parses from a spec file and prints as one.
#![warn(missing_docs)]
// Loops over a few words or lanes index several arrays at once, and must unroll in full.
#![allow(clippy::needless_range_loop)]

mod ascii;
mod cast;
pub mod coercion;
mod composite;
mod driver;
mod error;
mod flat;
pub mod float;
#[doc(hidden)]
pub mod internal;
mod matrix;
mod options;
mod plan;
mod simd;
mod snowflake;
mod table;
mod types;

pub use cast::{Cast, CastReport, Reject, RunOptions, Target, cast};
pub use error::{
    Cause, Error, Notice, Reading, Remedy, Setting, Spelling, TableError, TooManyRejects,
    ValueError, Warning, WarningKind,
};
pub use matrix::Conversion;
pub use options::{Epoch, Mode, Options, RejectLimit};
pub use snowflake::{to_double, try_to_double};
pub use table::{ColumnReport, CommonSchema, Spec, TableCast, TableReport, cast_batch};
pub use types::{SqlType, TargetType};
// The earlier names of two types.
#[doc(no_inline)]
pub use {CastReport as Review, WarningKind as Surprise};
