//! What a conversion did, or would do.

use std::path::PathBuf;

use castiron::{Reject, SqlType};

/// How many failed values of a column a summary shows.
pub(crate) const EXAMPLES: usize = 3;

/// What a conversion did, or what a dry run found.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Summary {
    /// The files that were converted.
    pub files: u64,
    /// The files that an earlier run had finished. No other figure counts them.
    pub resumed_files: u64,
    /// Entries of an input folder that are hidden, or are neither Parquet nor Arrow.
    pub left_out: Vec<PathBuf>,
    /// The rows of the files that were converted.
    pub rows: u64,
    /// The cast columns, in the order of the first file.
    pub columns: Vec<ColumnSummary>,
}

/// What happened to one column. The types are those of the first file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ColumnSummary {
    /// Its name.
    pub name: String,
    /// The old type.
    pub from: SqlType,
    /// The new type.
    pub to: SqlType,
    /// Whether the old column was nullable.
    pub was_nullable: bool,
    /// Whether the new one is.
    pub nullable: bool,
    /// How many values became NULL, or would fail. A nested row can hold several.
    pub failed_values: u64,
    /// How many rows hold such a value.
    pub failed_rows: u64,
    /// The first few of them.
    pub examples: Vec<Example>,
}

/// A value that failed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Example {
    /// The input file.
    pub file: PathBuf,
    /// The value and its cause. The row is counted from the file's start.
    pub reject: Reject,
}
