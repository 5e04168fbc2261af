//! From keywords to a spec, and from a remedy back to its keyword.

use std::num::NonZeroUsize;
use std::sync::Arc;

use arrow_schema::{DataType, Field, Schema};
use castiron::internal::walk::holds;
use castiron::internal::{Key, KeyKind, SpecBuilder};
use castiron::{Mode, Options, Setting, Spec, TableError, TargetType};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyInt, PyList, PyMapping, PyString};
use serde_json::Value;

use crate::capsule::import;
use crate::problem::Problem;

/// The keywords that have not been read yet.
pub struct Keywords<'py>(Bound<'py, PyDict>);

/// Settings as a call takes them. A JSON string is a Python string too.
pub fn keywords(column: &str, settings: &[Setting]) -> String {
    let name = Value::from(column);
    let spell = |Setting { key, values, .. }: &Setting| {
        let value = match &values[..] {
            [] => return format!("{key}=True"),
            [only] => Value::from(&**only),
            several => Value::from(several),
        };
        match Key::named(key) {
            None if column.is_empty() => format!("a cast to {value}"),
            None => format!("a cast to {value} of column {name}"),
            Some(Key::Mode | Key::TimeZone | Key::Rejects) => format!("{key}={value}"),
            Some(_) if column.is_empty() => format!("{key}={value}"),
            Some(_) => format!("{key}={{{name}: {value}}}"),
        }
    };
    settings.iter().map(spell).collect::<Vec<_>>().join(", ")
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
    } else if let Some(column) = polars_column(to)? {
        TargetType::from_field(&without_enums(&import::data(&column)?.field)?)
    } else if to.hasattr("__arrow_c_schema__")? {
        TargetType::from_field(&import::field(to)?)
    } else {
        let problem = "a type is a name such as \"DECIMAL(9,2)\", an Arrow type or a Polars dtype";
        return Err(PyTypeError::new_err(format!("{problem}, not {}", to.repr()?)));
    };
    let named =
        |source| castiron::Error::from(TableError::InColumn { column: column.to_owned(), source });
    Ok(target.map_err(named).map_err(Problem::from)?)
}

/// An empty column of this type, if it is one of Polars's.
fn polars_column<'py>(to: &Bound<'py, PyAny>) -> PyResult<Option<Bound<'py, PyAny>>> {
    let column = to.py().import("castiron._targets")?.call_method1("polars_column", (to,))?;
    Ok(Some(column).filter(|column| !column.is_none()))
}

/// The labels of an Enum would be put on other values than theirs.
fn without_enums(field: &Field) -> PyResult<Field> {
    let is_enum = |field: &Field| field.metadata().keys().any(|key| key.starts_with("_PL_ENUM"));
    if holds(field, &is_enum) {
        let advice = "cast to pl.String, and make an Enum of that with Polars";
        return Err(PyTypeError::new_err(format!("an Enum is no target of a cast: {advice}")));
    }
    Ok(field.clone())
}

/// The columns of an empty table.
fn schema_of(table: &Bound<'_, PyAny>) -> PyResult<Schema> {
    match without_enums(&import::data(table)?.field)?.data_type() {
        DataType::Struct(fields) => Ok(Schema::new(fields.clone())),
        _ => Err(PyTypeError::new_err("that is no schema of a table")),
    }
}

/// A keyword's value for one column or for all, as text.
fn values(key: Key, value: &Bound<'_, PyAny>) -> PyResult<Vec<String>> {
    let name = key.name();
    let is_count = value.is_instance_of::<PyInt>() && !value.is_instance_of::<PyBool>();
    Ok(match key.kind() {
        _ if value.is_none() => Vec::new(),
        KeyKind::Switch => {
            Vec::from_iter(read::<bool>(value, name, "True or False")?.then(|| "true".into()))
        }
        // A `datetime.date` prints as YYYY-MM-DD.
        KeyKind::Text if key == Key::Today || (key == Key::MaxRejects && is_count) => {
            vec![value.to_string()]
        }
        KeyKind::List if !value.is_instance_of::<PyString>() => {
            let list = value.py().get_type::<PyList>().call1((value,));
            read(list.as_ref().unwrap_or(value), name, "a str or several")?
        }
        _ => vec![read(value, name, "a str")?],
    })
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

/// The text of a `castiron.Spec`.
pub fn spec_text<'py>(to: &Bound<'py, PyAny>) -> PyResult<Option<Bound<'py, PyString>>> {
    Ok(to.getattr_opt(intern!(to.py(), "_spec_text"))?.and_then(|text| text.cast_into().ok()))
}

/// An empty table of the schema, if `to` is a `Like` of `_targets.py`.
fn like<'py>(to: &Bound<'py, PyAny>) -> PyResult<Option<Bound<'py, PyAny>>> {
    to.getattr_opt(intern!(to.py(), "_empty_table"))
}

/// Whether it is for the columns of a table.
pub fn is_by_column(to: &Bound<'_, PyAny>) -> PyResult<bool> {
    Ok(to.cast::<PyMapping>().is_ok() || spec_text(to)?.is_some() || like(to)?.is_some())
}

/// Sets a keyword for each column of a dict, or else for all. A plain format is for the only column.
fn set(spec: &mut SpecBuilder, key: Key, given: &Bound<'_, PyAny>) -> PyResult<()> {
    let keyword = key.name();
    match (by_column(given)?, spec.columns()) {
        (Some(entries), _) if key.is_option() => {
            for (name, value) in entries {
                if !spec.has(&name) {
                    return Err(PyValueError::new_err(format!(
                        "{keyword} names {name:?}, which is not cast"
                    )));
                }
                spec.set(&name, key, values(key, &value)?);
            }
        }
        _ if !key.is_format() => spec.defaults.set(key, values(key, given)?),
        (_, [only]) if spec.schema().is_none() => {
            spec.set(&only.name.clone(), key, values(key, given)?)
        }
        _ => {
            let problem = "must be a dict by column, unless just one column is cast";
            return Err(PyTypeError::new_err(format!("{keyword} {problem}")));
        }
    }
    Ok(())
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

    pub fn flag(&self, keyword: &str) -> PyResult<Option<bool>> {
        self.take(keyword, "True or False")
    }

    pub fn threads(&self) -> PyResult<Option<NonZeroUsize>> {
        let positive = |count: i64| {
            let threads = usize::try_from(count).ok().and_then(NonZeroUsize::new);
            threads.ok_or(PyValueError::new_err(format!("threads must be at least 1, not {count}")))
        };
        self.take("threads", "an int")?.map(positive).transpose()
    }

    /// `to` is a dict by column, a spec, a schema, or the type of the `only` column if there is one.
    /// `switches` are the keywords about the job as a whole that the caller takes.
    pub fn spec(
        &self,
        to: &Bound<'py, PyAny>,
        only: Option<&str>,
        switches: &[Key],
    ) -> PyResult<Spec> {
        let mut spec = SpecBuilder::default();
        if let Some(casts) = by_column(to)? {
            for (name, to) in casts {
                spec.cast(&name, target(&to, &name)?);
            }
        } else if let Some(text) = spec_text(to)? {
            spec = SpecBuilder::from_toml(text.to_str()?).map_err(Problem::from)?;
        } else if let Some(table) = like(to)? {
            spec.set_schema(Some(Arc::new(schema_of(&table)?)));
        } else {
            let problem = "the columns to cast are a dict, such as {\"price\": \"DOUBLE\"}, a Spec or a schema";
            let name = only.ok_or(PyTypeError::new_err(problem))?;
            spec.cast(name, target(to, name)?);
        }
        for key in Key::all()
            .filter(|key| key.is_option() || *key == Key::DropExtra || switches.contains(key))
        {
            if let Some(given) = self.take_any(key.name())? {
                set(&mut spec, key, &given)?;
            }
        }
        Ok(spec.build(Options::new(Mode::Strict)).map_err(Problem::from)?)
    }

    /// Fails if a keyword was not read.
    pub fn finish(self) -> PyResult<()> {
        self.0.keys().iter().next().map_or(Ok(()), |unknown| {
            Err(PyTypeError::new_err(format!("unexpected keyword argument {}", unknown.repr()?)))
        })
    }
}
