//! From keywords to a spec, and from a remedy back to its keyword.

use std::collections::{HashMap, HashSet};
use std::num::NonZeroUsize;

use castiron::{Mode, Options, Spec, TableError, TargetType};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyMapping, PyString};
use serde_json::Value;

use crate::capsule::import;
use crate::problem::Problem;

/// The keywords that have not been read yet.
pub struct Keywords<'py>(Bound<'py, PyDict>);

/// A setting as a call takes it. A JSON string is a Python string too.
pub fn keyword(key: &str, column: Option<&str>, value: Option<&str>) -> String {
    match (column.map(Value::from), value.map(Value::from)) {
        (_, None) => format!("{key}=True"),
        (Some(column), Some(value)) if key == "cast" && column == "" => {
            format!("a cast to {value}")
        }
        (Some(column), Some(value)) if key == "cast" => {
            format!("a cast to {value} of column {column}")
        }
        (Some(column), Some(value)) if column != "" => format!("{key}={{{column}: {value}}}"),
        (_, Some(value)) => format!("{key}={value}"),
    }
}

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
    let named =
        |source| castiron::Error::from(TableError::InColumn { column: column.to_owned(), source });
    Ok(target.map_err(named).map_err(Problem::from)?)
}

/// `words` is a text or several.
fn with_null_words(options: Options, words: &Bound<'_, PyAny>) -> PyResult<Options> {
    if let Ok(word) = words.cast::<PyString>() {
        return Ok(options.with_null_if(word.to_str()?));
    }
    let list = words.py().get_type::<PyList>().call1((words,));
    let words: Vec<String> = read(list.as_ref().unwrap_or(words), "null_if", "a str or several")?;
    Ok(words.iter().fold(options, |options, word| options.with_null_if(word)))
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

    /// A keyword's value for each column that has one. A plain value is for the only column.
    fn for_columns(
        &self,
        keyword: &str,
        casts: &Entries<'py>,
    ) -> PyResult<HashMap<String, Bound<'py, PyAny>>> {
        let Some(given) = self.take_any(keyword)? else { return Ok(HashMap::new()) };
        let Some(entries) = by_column(&given)? else {
            let [(only, _)] = &casts[..] else {
                let problem = "must be a dict by column, unless just one column is cast";
                return Err(PyTypeError::new_err(format!("{keyword} {problem}")));
            };
            return Ok(HashMap::from([(only.clone(), given)]));
        };
        let names: HashSet<_> = casts.iter().map(|(name, _)| name).collect();
        if let Some((other, _)) = entries.iter().find(|(name, _)| !names.contains(name)) {
            return Err(PyValueError::new_err(format!(
                "{keyword} names {other:?}, which is not cast"
            )));
        }
        Ok(entries.into_iter().collect())
    }

    /// The options that all columns share.
    fn options(&self) -> PyResult<Options> {
        let mode = match self.take::<String>("mode", "a str")?.as_deref() {
            None | Some("strict") => Mode::Strict,
            Some("non-strict") => Mode::NonStrict,
            Some(other) => {
                let problem = format!("mode must be \"strict\" or \"non-strict\", not {other:?}");
                return Err(PyValueError::new_err(problem));
            }
        };
        let decimal = self.character("decimal_separator")?.unwrap_or('.');
        let mut options = Options::new(mode)
            .with_lossless(self.flag("lossless")?)
            .with_exact_floats(self.flag("exact_floats")?)
            .with_separators(decimal, self.character("group_separator")?)
            .map_err(Problem::from)?;
        if let Some(zone) = self.take::<String>("time_zone", "a str")? {
            options = options.with_time_zone(&zone).map_err(Problem::from)?;
        }
        if let Some(today) = self.take_any("today")? {
            // A `datetime.date` prints as YYYY-MM-DD.
            options = options.with_today(&today.to_string()).map_err(Problem::from)?;
        }
        Ok(options)
    }

    /// `to` is a dict by column, or the type of the `only` column if there is one.
    pub fn spec(&self, to: &Bound<'py, PyAny>, only: Option<&str>) -> PyResult<Spec> {
        let casts = by_column(to)?.or(only.map(|name| vec![(name.to_owned(), to.clone())]));
        let problem = "the columns to cast are a dict, such as {\"price\": \"DOUBLE\"}";
        let casts = casts.ok_or(PyTypeError::new_err(problem))?;
        let models = self.for_columns("number_format", &casts)?;
        let formats = self.for_columns("date_format", &casts)?;
        let epochs = self.for_columns("epoch", &casts)?;
        let mut shared = self.options()?;
        let mut null_words = HashMap::new();
        if self.0.get_item("null_if")?.is_some_and(|given| is_by_column(&given)) {
            null_words = self.for_columns("null_if", &casts)?;
        } else if let Some(words) = self.take_any("null_if")? {
            shared = with_null_words(shared, &words)?;
        }
        let mut spec = Spec::new(shared);
        for (name, to) in &casts {
            let mut options = spec.options().clone();
            if let Some(model) = models.get(name) {
                options =
                    options.with_number_format(&read::<String>(model, "number_format", "a str")?);
            }
            if let Some(format) = formats.get(name) {
                options =
                    options.with_date_format(&read::<String>(format, "date_format", "a str")?);
            }
            if let Some(unit) = epochs.get(name) {
                options = options.with_epoch(
                    read::<String>(unit, "epoch", "a str")?.parse().map_err(Problem::from)?,
                );
            }
            if let Some(words) = null_words.get(name) {
                options = with_null_words(options, words)?;
            }
            spec = spec.with_column_options(name, target(to, name)?, options);
        }
        Ok(spec)
    }

    /// Fails if a keyword was not read.
    pub fn finish(self) -> PyResult<()> {
        self.0.keys().iter().next().map_or(Ok(()), |unknown| {
            Err(PyTypeError::new_err(format!("unexpected keyword argument {}", unknown.repr()?)))
        })
    }
}
