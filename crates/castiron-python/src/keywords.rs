//! Reads a call's types and keywords as the command's flags.

use std::num::NonZeroUsize;

use castiron::TargetType;
use castiron_cli::arguments::{Casts, ModeName, Session};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyMapping, PyString};

use crate::capsule::import;
use crate::problem::Problem;

/// The keywords that have not been read yet.
pub struct Keywords<'py>(Bound<'py, PyDict>);

/// A value, or a `TypeError` that names the keyword.
fn read<'py, T: FromPyObjectOwned<'py>>(
    value: &Bound<'py, PyAny>,
    keyword: &str,
    expected: &str,
) -> PyResult<T> {
    value.extract().or_else(|_| {
        Err(PyTypeError::new_err(format!("{keyword} must be {expected}, not {}", value.repr()?)))
    })
}

fn target(to: &Bound<'_, PyAny>, column: &str) -> PyResult<TargetType> {
    let target = if let Ok(name) = to.cast::<PyString>() {
        name.to_str()?.parse()
    } else if to.hasattr("__arrow_c_schema__")? {
        TargetType::from_field(&import::field(to)?)
    } else {
        let problem = "a type is a name such as \"DECIMAL(9,2)\", or an Arrow type";
        return Err(PyTypeError::new_err(format!("{problem}, not {}", to.repr()?)));
    };
    Ok(target.map_err(|error| Problem::of_cast(column, error))?)
}

type Entries<'py> = Vec<(String, Bound<'py, PyAny>)>;

/// The entries of a dict by column. `None` for any other value.
fn by_column<'py>(value: &Bound<'py, PyAny>) -> PyResult<Option<Entries<'py>>> {
    let Ok(mapping) = value.cast::<PyMapping>() else { return Ok(None) };
    let entry = |item: Bound<'py, PyAny>| {
        Ok((read(&item.get_item(0)?, "a column's name", "a str")?, item.get_item(1)?))
    };
    mapping.items()?.iter().map(entry).collect::<PyResult<_>>().map(Some)
}

pub fn is_by_column(to: &Bound<'_, PyAny>) -> bool {
    to.cast::<PyMapping>().is_ok()
}

impl<'py> Keywords<'py> {
    pub fn new(given: &Bound<'py, PyDict>) -> PyResult<Self> {
        given.copy().map(Self)
    }

    fn take_any(&self, keyword: &str) -> PyResult<Option<Bound<'py, PyAny>>> {
        let value = self.0.call_method1("pop", (keyword, self.0.py().None()))?;
        Ok(Some(value).filter(|value| !value.is_none()))
    }

    pub fn take<T: FromPyObjectOwned<'py>>(
        &self,
        keyword: &str,
        expected: &str,
    ) -> PyResult<Option<T>> {
        self.take_any(keyword)?.map(|value| read(&value, keyword, expected)).transpose()
    }

    pub fn flag(&self, keyword: &str) -> PyResult<bool> {
        Ok(self.take(keyword, "True or False")?.unwrap_or(false))
    }

    pub fn threads(&self) -> PyResult<Option<NonZeroUsize>> {
        let positive = |count: i64| {
            let threads = usize::try_from(count).ok().and_then(NonZeroUsize::new);
            threads.ok_or(PyValueError::new_err(format!("threads must be at least 1, not {count}")))
        };
        self.take("threads", "an int")?.map(positive).transpose()
    }

    fn character(&self, keyword: &str) -> PyResult<Option<char>> {
        let parse = |text: String| {
            let problem = format!("{keyword} must be one character, not {text:?}");
            text.parse().map_err(|_| PyValueError::new_err(problem))
        };
        self.take(keyword, "a str")?.map(parse).transpose()
    }

    /// As the command takes them: `NAME=VALUE`.
    fn for_columns(&self, keyword: &str, casts: &[(String, TargetType)]) -> PyResult<Vec<String>> {
        let Some(given) = self.take_any(keyword)? else { return Ok(Vec::new()) };
        let entries = match (by_column(&given)?, casts) {
            (Some(entries), _) => entries,
            (None, [(only, _)]) => vec![(only.clone(), given)],
            (None, _) => {
                let problem = "must be a dict by column, unless just one column is cast";
                return Err(PyTypeError::new_err(format!("{keyword} {problem}")));
            }
        };
        let flag = |(column, value): (String, _)| {
            Ok(format!("{column}={}", read::<String>(&value, keyword, "a str")?))
        };
        entries.into_iter().map(flag).collect()
    }

    fn session(&self) -> PyResult<Session> {
        let null_if = match self.take_any("null_if")? {
            None => Vec::new(),
            Some(one) if one.is_instance_of::<PyString>() => vec![one.extract()?],
            Some(several) => {
                let list = self.0.py().get_type::<pyo3::types::PyList>().call1((&several,));
                read(&list.unwrap_or(several), "null_if", "a str or several")?
            }
        };
        Ok(Session {
            lossless: self.flag("lossless")?,
            null_if,
            time_zone: self.take("time_zone", "a str")?,
            // A `datetime.date` prints as the flag is written.
            today: self.take_any("today")?.map(|today| today.to_string()),
            exact_floats: self.flag("exact_floats")?,
            decimal_separator: self.character("decimal_separator")?.unwrap_or('.'),
            group_separator: self.character("group_separator")?,
        })
    }

    /// `to` is a dict by column, or the type of the `only` column if there is one.
    pub fn casts(&self, to: &Bound<'py, PyAny>, only: Option<&str>) -> PyResult<Casts> {
        let entries = by_column(to)?.or(only.map(|name| vec![(name.to_owned(), to.clone())]));
        let problem = "the columns to cast are a dict, such as {\"price\": \"DOUBLE\"}";
        let entries = entries.ok_or(PyTypeError::new_err(problem))?;
        let casts = entries.iter().map(|(name, to)| Ok((name.clone(), target(to, name)?)));
        let casts: Vec<_> = casts.collect::<PyResult<_>>()?;
        let mode = self.take::<String>("mode", "a str")?.map_or(Ok(ModeName::Strict), |given| {
            let problem = format!("mode must be \"strict\" or \"non-strict\", not {given:?}");
            let mode = ModeName::BOTH.into_iter().find(|mode| mode.name() == given);
            mode.ok_or(PyValueError::new_err(problem))
        })?;
        Ok(Casts {
            mode,
            number_formats: self.for_columns("number_format", &casts)?,
            date_formats: self.for_columns("date_format", &casts)?,
            epochs: self.for_columns("epoch", &casts)?,
            session: self.session()?,
            casts,
        })
    }

    /// Fails if a keyword was not read.
    pub fn finish(self) -> PyResult<()> {
        self.0.keys().iter().next().map_or(Ok(()), |unknown| {
            Err(PyTypeError::new_err(format!("unexpected keyword argument {}", unknown.repr()?)))
        })
    }
}
