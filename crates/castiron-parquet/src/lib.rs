//! Changes column types in Parquet and Arrow IPC files, with [`castiron`]'s casts.
//!
//! From Parquet to Parquet, only the cast columns are decoded: the others are copied as they are.
//! An output appears whole or not at all.
//!
//! ```
//! use castiron::{Mode, Options, SqlType};
//! use castiron_parquet::{Settings, convert, read_schema};
//! # let folder = tempfile::tempdir()?;
//! # let (input, output) = (folder.path().join("in.parquet"), folder.path().join("out.parquet"));
//! # let batch = arrow_array::record_batch!(("quantity", Utf8, ["1", "n/a"]))?;
//! # let mut writer = parquet::arrow::ArrowWriter::try_new(std::fs::File::create(&input)?, batch.schema(), None)?;
//! # writer.write(&batch)?;
//! # writer.close()?;
//!
//! let settings = Settings::new().with_cast("quantity", SqlType::Int, Options::new(Mode::NonStrict));
//! let summary = convert(&input, &output, &settings)?;
//! assert_eq!((summary.rows, summary.columns[0].failed_values), (2, 1));
//! assert_eq!(SqlType::from_field(read_schema(&output)?.field(0))?, SqlType::Int);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![warn(missing_docs)]

mod encode;
mod error;
mod format;
#[doc(hidden)]
pub mod internal;
mod read;
mod remedies;
#[doc(hidden)]
mod report;
mod rewrite;
mod run;
mod schema;
mod settings;
mod splice;
mod summary;
mod work;

pub use castiron_suggest::Suggestion;
pub use error::Error;
pub use read::{describe, read_schema};
pub use run::{convert, dry_run, run, suggest};
pub use settings::{Compression, Progress, Settings};
pub use summary::{ColumnSummary, Description, Example, StoredType, Summary};
