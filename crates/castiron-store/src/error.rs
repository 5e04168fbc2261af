//! Why a file or an object could not be used.

use std::path::{Path, PathBuf};
use std::{fmt, io};

/// What S3 answers comes as an `io::Error` too, of the kind that a disk would give.
#[derive(Debug)]
pub enum Error {
    Read(PathBuf, io::Error),
    Write(PathBuf, io::Error),
    /// An output exists, and overwriting is off.
    Exists(PathBuf),
    /// A path or an `AWS_` variable makes no sense.
    Usage(String),
    Stopped,
}

impl Error {
    pub(crate) fn read(path: &Path, cause: impl Into<io::Error>) -> Self {
        Self::Read(path.to_owned(), cause.into())
    }

    pub(crate) fn write(path: &Path, cause: impl Into<io::Error>) -> Self {
        Self::Write(path.to_owned(), cause.into())
    }

    /// An output could not take its name.
    pub(crate) fn commit(path: &Path, cause: io::Error) -> Self {
        match cause.kind() {
            io::ErrorKind::AlreadyExists => Self::Exists(path.to_owned()),
            _ => Self::write(path, cause),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Read(path, cause) => write!(f, "cannot read {}: {cause}", path.display()),
            Self::Write(path, cause) => write!(f, "cannot write {}: {cause}", path.display()),
            Self::Exists(path) => write!(f, "{} already exists", path.display()),
            Self::Usage(message) => f.write_str(message),
            Self::Stopped => f.write_str("stopped; nothing was written"),
        }
    }
}

impl std::error::Error for Error {}
