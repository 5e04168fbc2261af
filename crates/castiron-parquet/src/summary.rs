//! What a conversion did, or would do.

use std::collections::{BTreeSet, HashMap};
use std::path::PathBuf;

use arrow_schema::Field;
use castiron::{CastReport, Notice, Reject, SqlType, TargetType};
use castiron_suggest::FailingBatch;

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
    /// Entries of an input folder that are hidden or empty, are files of rejects, or are neither Parquet nor Arrow.
    pub left_out: Vec<PathBuf>,
    /// The rows of the files that were converted.
    pub rows: u64,
    /// The columns and paths that are cast or added, in the order of the first file.
    pub columns: Vec<ColumnSummary>,
    /// The columns that were left out, since the schema to match lacks them.
    pub dropped_columns: BTreeSet<String>,
    /// What the user should know, although it stopped nothing.
    pub notices: Vec<Notice>,
    /// The same in words, each with the option that would help.
    pub warnings: Vec<String>,
    /// The index of each of `columns`, by its name.
    pub(crate) indices: HashMap<String, usize>,
}

/// What happened to one column, in all files.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ColumnSummary {
    /// Its name.
    pub name: String,
    /// The old type, in the first file. It is NULL where a file lacks the column.
    pub from: SqlType,
    /// Each type that it had in some file.
    pub sources: Vec<StoredType>,
    /// The [details](StoredType::details) that the new type cannot hold.
    pub dropped: Vec<String>,
    /// The new type.
    pub to: SqlType,
    /// The same, with its layout.
    pub target: TargetType,
    /// Whether the old column was nullable in any file.
    pub was_nullable: bool,
    /// Whether the new one is.
    pub nullable: bool,
    /// How many values became NULL, or would fail. A nested row can hold several.
    pub failed_values: u64,
    /// How many rows hold such a value.
    pub failed_rows: u64,
    /// The first few of them that differ.
    pub examples: Vec<Example>,
    /// How many values changed, as [`castiron::Options::with_lossless`] defines it.
    pub changed_values: u64,
    /// Without its rejects.
    pub(crate) report: CastReport,
}

impl ColumnSummary {
    pub(crate) fn add_example(&mut self, new: Example) {
        let is_new = self.examples.iter().all(|known| known.reject.value != new.reject.value);
        if is_new && self.examples.len() < EXAMPLES {
            self.examples.push(new);
        }
    }
}

/// A value that failed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Example {
    /// The input file.
    pub file: PathBuf,
    /// The value and its cause. The row is counted from the file's start.
    pub reject: Reject,
    pub(crate) batch: Option<FailingBatch>,
}

/// A type that a column has in one or more files.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StoredType {
    /// Its field in the first of them. It is nullable if it is so in any.
    pub field: Field,
    /// `None` for an Arrow type that no SQL type reads.
    pub sql: Option<SqlType>,
    /// What the SQL type does not tell, at any depth: `time zone Europe/Paris`, or `nanoseconds`.
    pub details: Vec<String>,
    /// How many files have it.
    pub files: u64,
    /// The first of them.
    pub first_file: PathBuf,
}

/// The columns of a file, or of all files in a folder.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Description {
    /// How many files there are.
    pub files: u64,
    /// For each column that some file has, its one or more types.
    pub columns: Vec<Vec<StoredType>>,
}
