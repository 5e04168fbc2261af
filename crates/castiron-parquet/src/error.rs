//! Why a conversion stopped.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::{fmt, io};

use castiron::TableError;
use castiron_suggest::FailingBatch;

pub(crate) type Source = Box<dyn std::error::Error + Send + Sync>;

/// Why a conversion stopped. No output is left half written after any of these.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// A column's cast was refused, or a value failed. A failed row is counted from the file's start.
    #[non_exhaustive]
    Cast {
        /// The input file.
        path: PathBuf,
        /// The column.
        column: String,
        /// What the cast said.
        source: castiron::Error,
        /// The batch in which a value failed, on which remedies are tried.
        #[doc(hidden)]
        batch: Option<FailingBatch>,
    },
    /// The columns that are asked for do not fit a file, or the files have no common schema.
    #[non_exhaustive]
    Table {
        /// The input.
        path: PathBuf,
        /// What does not fit.
        source: TableError,
    },
    /// A folder belongs to a table that keeps a log, such as a Delta table, and raw files were not asked for.
    #[non_exhaustive]
    TableWithLog {
        /// The log.
        log: PathBuf,
        /// Why its files are no copy of it.
        message: String,
    },
    /// The request makes no sense, such as an output of no known format.
    Usage(String),
    /// An input is missing, cut off, damaged, encrypted or of another format.
    #[non_exhaustive]
    Read {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
        /// The same, as it was reported.
        #[doc(hidden)]
        source: Source,
    },
    /// An output could not be written.
    #[non_exhaustive]
    Write {
        /// The file.
        path: PathBuf,
        /// What went wrong.
        cause: String,
        /// The same, as it was reported.
        #[doc(hidden)]
        source: Source,
    },
    /// An output exists, and overwriting is off.
    Exists(PathBuf),
    /// The progress callback or the stop flag asked to stop.
    Stopped,
}

impl Error {
    /// An error of a table cast.
    pub(crate) fn cast(path: &Path, error: castiron::Error) -> Self {
        let (column, source) = match error {
            castiron::Error::Value(bad) => (bad.name.clone(), castiron::Error::Value(bad)),
            castiron::Error::TooManyRejects(all) => {
                (all.column.clone(), castiron::Error::TooManyRejects(all))
            }
            castiron::Error::Table(error) => match *error {
                TableError::InColumn { column, source } => (column, source),
                source => return Self::Table { path: path.to_owned(), source },
            },
            // The file no longer has the schema that was planned for.
            other => return Self::read(path, format!("it changed during the run: {other}")),
        };
        Self::Cast { path: path.to_owned(), column, source, batch: None }
    }

    pub(crate) fn with_batch(mut self, failing: Option<FailingBatch>) -> Self {
        if let Self::Cast { batch, .. } = &mut self {
            *batch = failing;
        }
        self
    }

    /// For the functions that were released before these variants.
    pub(crate) fn into_usage(self) -> Self {
        match self {
            Self::Table { .. } | Self::TableWithLog { .. } => Self::Usage(self.to_string()),
            other => other,
        }
    }

    pub(crate) fn read(path: &Path, source: impl Into<Source>) -> Self {
        let source = source.into();
        Self::Read { path: path.to_owned(), cause: plain(&source), source }
    }

    pub(crate) fn damaged(path: &Path, source: impl Into<Source>) -> Self {
        let source = source.into();
        let cause =
            format!("it is damaged, or uses a feature that is not supported ({})", plain(&source));
        Self::Read { path: path.to_owned(), cause, source }
    }

    pub(crate) fn write(path: &Path, source: impl Into<Source>) -> Self {
        let source = source.into();
        Self::Write { path: path.to_owned(), cause: plain(&source), source }
    }
}

impl From<castiron_store::Error> for Error {
    fn from(error: castiron_store::Error) -> Self {
        use castiron_store::Error::*;
        match error {
            Read(path, source) => Self::read(&path, source),
            Write(path, source) => Self::write(&path, source),
            Exists(path) => Self::Exists(path),
            Usage(message) => Self::Usage(message),
            Stopped => Self::Stopped,
        }
    }
}

/// Without the prefixes that each library adds as an error passes through it.
fn plain(cause: impl fmt::Display) -> String {
    let prefixes = [
        "External: ",
        "External error: ",
        "Parquet error: ",
        "Parquet argument error: ",
        "Arrow: ",
        "Io error: ",
    ];
    let text = prefixes.iter().fold(cause.to_string(), |text, prefix| text.replace(prefix, ""));
    text.replace(char::is_control, " ").chars().take(400).collect()
}

/// The Parquet and Arrow libraries panic on some damaged files and on some types. Here that is an error.
pub(crate) fn guarded<T, E: Into<Source>>(
    work: impl FnOnce() -> Result<T, E>,
) -> Result<T, Source> {
    match catch_unwind(AssertUnwindSafe(work)) {
        Ok(result) => result.map_err(Into::into),
        Err(panic) => Err(panic_message(&*panic).into()),
    }
}

/// The text that a panic was raised with.
pub fn panic_message(panic: &(dyn Any + Send)) -> &str {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    text.or_else(|| panic.downcast_ref::<&str>().copied()).unwrap_or("an internal check failed")
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Cast {
                path,
                source: source @ (castiron::Error::Value(_) | castiron::Error::TooManyRejects(_)),
                ..
            } => {
                write!(f, "{}: {source}", path.display())
            }
            Self::Cast { path, column, source, .. } => {
                write!(f, "{}: column {column:?}: {source}", path.display())
            }
            Self::Table { path, source } => {
                write!(f, "{}: {source}", path.display())?;
                if let TableError::UnknownColumn { name, .. } = source
                    && path
                        .iter()
                        .any(|folder| folder.to_string_lossy().starts_with(&format!("{name}=")))
                {
                    write!(
                        f,
                        "; it is a partition, stored in the folder names and not in the files"
                    )?;
                }
                Ok(())
            }
            Self::Usage(message) | Self::TableWithLog { message, .. } => f.write_str(message),
            Self::Read { path, cause, .. } => write!(f, "cannot read {}: {cause}", path.display()),
            Self::Write { path, cause, .. } => {
                write!(f, "cannot write {}: {cause}", path.display())
            }
            Self::Exists(path) => write!(f, "{} already exists", path.display()),
            Self::Stopped => f.write_str("stopped before the end; no file was left half written"),
        }
    }
}

impl std::error::Error for Error {
    /// The [`io::Error`] of a disk or of S3, if that is why a file could not be read or written.
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        let (Self::Read { source, .. } | Self::Write { source, .. }) = self else { return None };
        let mut cause: &(dyn std::error::Error + 'static) = source.as_ref();
        while !cause.is::<io::Error>() {
            cause = cause.source()?;
        }
        Some(cause)
    }
}
