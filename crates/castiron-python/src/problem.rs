//! Errors and warnings, made without the interpreter and raised in it.

use std::ffi::CString;
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};

use castiron::ValueError;
use castiron_cli::failure::{Failure, REFUSED, USAGE, VALUE};
use castiron_parquet::Error;
use pyo3::exceptions::{
    PyFileExistsError, PyFileNotFoundError, PyOSError, PyPermissionError, PyRuntimeError,
    PyTypeError, PyValueError,
};
use pyo3::prelude::*;

pyo3::import_exception!(castiron._errors, CastError);
pyo3::import_exception!(castiron._errors, CastWarning);

pub struct Problem {
    kind: Kind,
    pub message: String,
    pub hints: Vec<String>,
}

enum Kind {
    BadValue(Box<ValueError>),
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

    /// The error of a cast of `column`, which may have no name.
    pub fn of_cast(column: &str, error: castiron::Error) -> Self {
        use castiron::Error::*;
        let message = match &error {
            Value(_) | InvalidInput(_) => error.to_string(),
            _ if column.is_empty() => error.to_string(),
            _ => format!("column {column:?}: {error}"),
        };
        match error {
            Value(value) => Self::new(Kind::BadValue(value), message),
            Refused { .. } | UnsupportedType { .. } => Self::wrong_type(message),
            _ => Self::wrong_value(message),
        }
    }

    pub fn bad_value(&self) -> Option<&ValueError> {
        if let Kind::BadValue(value) = &self.kind { Some(value) } else { None }
    }
}

/// Runs `work`, and makes a problem of a panic's message.
pub fn guarded<T>(
    problem: fn(String) -> Problem,
    work: impl FnOnce() -> Result<T, Problem>,
) -> Result<T, Problem> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or_else(|| panic.downcast_ref::<&str>().copied());
        Err(problem(text.unwrap_or("an internal check failed").to_owned()))
    })
}

impl From<Failure> for Problem {
    fn from(Failure { status, message, hints, source }: Failure) -> Self {
        let kind = match (source.map(|source| *source), status) {
            (Some(Error::Cast { source: castiron::Error::Value(value), .. }), _) => {
                Kind::BadValue(value)
            }
            (Some(Error::Exists(_)), _) => Kind::Plain(PyFileExistsError::new_err),
            (Some(error @ (Error::Read { .. } | Error::Write { .. })), _) => file_kind(&error),
            (_, VALUE | USAGE) => Kind::Plain(PyValueError::new_err),
            (_, REFUSED) => Kind::Plain(PyTypeError::new_err),
            _ => Kind::Plain(PyOSError::new_err),
        };
        Self { kind, message, hints }
    }
}

fn file_kind(error: &Error) -> Kind {
    use std::io::ErrorKind::{NotFound, PermissionDenied};
    let source = std::error::Error::source(error).and_then(|source| source.downcast_ref());
    let kind = source.map(std::io::Error::kind);
    Kind::Plain(if kind == Some(NotFound) {
        PyFileNotFoundError::new_err
    } else if kind == Some(PermissionDenied) {
        PyPermissionError::new_err
    } else {
        PyOSError::new_err
    })
}

impl From<Problem> for PyErr {
    fn from(Problem { kind, message, hints }: Problem) -> Self {
        let error = match kind {
            Kind::BadValue(bad) => {
                let ValueError { column, row, value, cause, path, .. } = *bad;
                CastError::new_err((message, column, row, value, cause.name(), path))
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
