//! Errors and warnings, made without the interpreter and raised in it.

use std::ffi::CString;
use std::fmt::Display;
use std::io::{self, ErrorKind};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;

use castiron::{Remedy, TableError, TooManyRejects, ValueError};
use castiron_parquet::internal::panic_message;
use pyo3::exceptions::{PyOSError, PyRuntimeError, PyTypeError, PyValueError};
use pyo3::prelude::*;

use crate::keywords::keywords;

pyo3::import_exception!(castiron._errors, CastError);
pyo3::import_exception!(castiron._errors, CastWarning);

pub struct Problem {
    kind: Kind,
    pub message: String,
    pub hints: Vec<String>,
}

enum Kind {
    BadValue(Box<ValueError>),
    TooManyRejects(Box<TooManyRejects>),
    /// An `OSError`, whose class follows from its number.
    File(i32, PathBuf),
    /// The constructor of a built-in exception.
    Plain(fn(String) -> PyErr),
}

impl Problem {
    fn new(kind: Kind, message: impl Display) -> Self {
        Self { kind, message: message.to_string(), hints: Vec::new() }
    }

    pub fn wrong_value(message: impl Display) -> Self {
        Self::new(Kind::Plain(PyValueError::new_err), message)
    }

    pub fn wrong_type(message: impl Display) -> Self {
        Self::new(Kind::Plain(PyTypeError::new_err), message)
    }

    pub fn invalid_data(cause: impl Display) -> Self {
        Self::wrong_value(format_args!("the data is not valid Arrow: {cause}"))
    }

    /// The input itself failed, as a query can halfway through its result.
    pub fn unreadable(cause: impl Display) -> Self {
        Self::new(Kind::Plain(PyOSError::new_err), format_args!("cannot read the stream: {cause}"))
    }

    pub fn bug(cause: impl Display) -> Self {
        Self::new(Kind::Plain(PyRuntimeError::new_err), format_args!("castiron has a bug: {cause}"))
    }
}

/// Runs `work`, and makes a problem of a panic's message.
pub fn guarded<T>(
    problem: fn(String) -> Problem,
    work: impl FnOnce() -> Result<T, Problem>,
) -> Result<T, Problem> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|panic| Err(problem(panic_message(&*panic).to_owned())))
}

fn kind_of(error: castiron::Error) -> Kind {
    use castiron::Error::*;
    match error {
        Value(bad) => Kind::BadValue(bad),
        TooManyRejects(all) => Kind::TooManyRejects(all),
        Table(error) => match *error {
            TableError::InColumn { source, .. } => kind_of(source),
            _ => Kind::Plain(PyValueError::new_err),
        },
        Refused { .. } | UnsupportedType { .. } => Kind::Plain(PyTypeError::new_err),
        _ => Kind::Plain(PyValueError::new_err),
    }
}

impl From<castiron::Error> for Problem {
    fn from(error: castiron::Error) -> Self {
        let message = error.to_string();
        let is_extra = matches!(&error, castiron::Error::Table(error) if matches!(**error, TableError::ExtraColumn { .. }));
        let hints = Vec::from_iter(is_extra.then(|| Remedy::DropExtra.advice("", keywords)));
        Self { hints, ..Self::new(kind_of(error), message) }
    }
}

impl From<castiron_parquet::Error> for Problem {
    fn from(error: castiron_parquet::Error) -> Self {
        use castiron::Error::{Arrow, InvalidInput};
        use castiron_parquet::Error::*;
        const EEXIST: i32 = 17;
        let message = error.to_string();
        let number =
            std::error::Error::source(&error).and_then(|source| errno(source.downcast_ref()?));
        let kind = match (error, number) {
            (Exists(path), _) => Kind::File(EEXIST, path),
            (Read { path, .. } | Write { path, .. }, Some(number)) => Kind::File(number, path),
            (Cast { source: Arrow(_) | InvalidInput(_), .. }, _) => Kind::Plain(PyOSError::new_err),
            (Cast { source, .. }, _) => kind_of(source),
            (Usage(_) | Table { .. } | TableWithLog { .. }, _) => {
                Kind::Plain(PyValueError::new_err)
            }
            _ => Kind::Plain(PyOSError::new_err),
        };
        Self::new(kind, message)
    }
}

/// An error of S3 has only a kind, and one of Windows has other numbers.
fn errno(error: &io::Error) -> Option<i32> {
    const ENOENT: i32 = 2;
    const EACCES: i32 = 13;
    match (error.raw_os_error(), error.kind()) {
        (Some(number), _) if cfg!(unix) => Some(number),
        (_, ErrorKind::NotFound) => Some(ENOENT),
        (_, ErrorKind::PermissionDenied) => Some(EACCES),
        _ => None,
    }
}

impl From<Problem> for PyErr {
    fn from(Problem { kind, message, hints }: Problem) -> Self {
        let error = match kind {
            Kind::BadValue(bad) => {
                let ValueError { column, row, value, cause, path, .. } = *bad;
                CastError::new_err((message, column, row, value, cause.name(), path))
            }
            Kind::TooManyRejects(all) => {
                let TooManyRejects { column, row, value, cause, path, .. } = *all;
                CastError::new_err((message, column, row, value, cause.name(), path))
            }
            Kind::File(number, path) => {
                PyOSError::new_err((number, message, path.into_os_string()))
            }
            Kind::Plain(new) => new(message),
        };
        if !hints.is_empty() {
            let notes: Vec<_> = hints.iter().map(|hint| format!("hint: {hint}")).collect();
            // What `add_note` does, which Python 3.10 lacks.
            _ = Python::attach(|py| error.value(py).setattr("__notes__", notes));
        }
        error
    }
}

/// `level` counts the Python frames up to the user's. A filter may make a warning an error.
pub fn warn(py: Python<'_>, warnings: &[String], level: i32) -> PyResult<()> {
    warnings.iter().try_for_each(|warning| {
        PyErr::warn(py, &py.get_type::<CastWarning>(), &c_text(warning), level)
    })
}

pub fn c_text(text: &str) -> CString {
    CString::new(text.replace('\0', "?")).unwrap_or_default()
}
