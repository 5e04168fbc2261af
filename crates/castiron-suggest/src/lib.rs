//! The types and options of castiron that fit a column's values.
//!
//! ```
//! use arrow_array::record_batch;
//!
//! let batch = record_batch!(("price", Utf8, ["$1,299.50", "N/A"]), ("zip", Utf8, ["02134", "10001"]))?;
//! let suggestion = castiron_suggest::suggest(&batch);
//! let typed: Vec<_> = suggestion.spec().columns().map(|(name, to, _)| format!("{name} {to}")).collect();
//! assert_eq!(typed, ["price DECIMAL(18,2)"]);
//! // As a spec file, with a comment on the column that stays text.
//! assert!(suggestion.to_string().contains("leading zeros"));
//! # Ok::<(), arrow_schema::ArrowError>(())
//! ```
//!
//! Suggestions and hints both start from a value that fails. `words.rs`, `numbers.rs` and `dates.rs` know
//! the options that may read it, and a real cast of the batch decides.
#![warn(missing_docs)]

mod candidate;
mod dates;
mod hints;
mod numbers;
mod profile;
mod suggestion;
mod table;
mod trial;
mod words;

pub use hints::FailingBatch;
pub use suggestion::Suggestion;
pub use table::{Suggester, suggest};
