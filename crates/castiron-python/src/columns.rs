//! Casts the columns of pyarrow, Polars and pandas. Only those that are asked for leave their library.

use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_schema::{DataType, Field};
use castiron::internal::walk::holds;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::capsule::import;
use crate::plan::{Columns, Plan, Request};
use crate::polars::with_addresses;
use crate::problem::{Problem, guarded, warn};
use crate::rejects;
use crate::stream::{Array, Stream};

/// The frames from here up to the user's: a method of `_kinds.py`, and `cast`.
const STACK_LEVEL: i32 = 3;

/// The columns of a table that a call is about. `fetch` gives the one at an index, with its field
/// if the column alone does not tell its tag and nullability.
fn open_table(
    names: &[String],
    fetch: &Bound<'_, PyAny>,
    to: &Bound<'_, PyAny>,
    keywords: &Bound<'_, PyDict>,
    limits: Limits,
) -> PyResult<(Plan, Columns)> {
    let request = Request::new(to, None, keywords, limits.only_views)?;
    let (mut fields, mut columns) = (Vec::new(), Vec::new());
    // If a given schema has none of the columns, the first one tells the number of rows.
    let needs_first =
        request.spec.schema().is_some() && !names.iter().any(|name| request.may_name(name));
    for (index, name) in names.iter().enumerate() {
        let mut field = Field::new(name, DataType::Null, true);
        let mut chunks = Vec::new();
        if request.may_name(name) || (needs_first && index == 0) {
            let (column, stated): (Bound<'_, PyAny>, Option<Bound<'_, PyAny>>) =
                fetch.call1((index,))?.extract()?;
            let (own, arrays, _) = read(&column, name)?;
            field = if let Some(stated) = stated { import::field(&stated)? } else { own };
            chunks = arrays;
        }
        fields.push(Arc::new(field));
        columns.push(chunks);
    }
    Ok((Plan::new(to.py(), &request, fields)?, columns))
}

/// Also tells whether the column came as a stream.
fn open_column(
    column: &Bound<'_, PyAny>,
    name: &str,
    to: &Bound<'_, PyAny>,
    keywords: &Bound<'_, PyDict>,
    limits: Limits,
) -> PyResult<(Plan, Columns, bool)> {
    let request = Request::new(to, Some(name), keywords, limits.only_views)?;
    let (field, chunks, is_stream) = read(column, name)?;
    Ok((Plan::new(to.py(), &request, vec![Arc::new(field)])?, vec![chunks], is_stream))
}

/// These libraries hold their chunks in memory, so reading them waits for nothing.
pub fn read(column: &Bound<'_, PyAny>, name: &str) -> PyResult<(Field, Vec<ArrayRef>, bool)> {
    let import::Imported { field, arrays, is_stream } = with_addresses(import::data(column)?);
    let mut field = Arc::unwrap_or_clone(field).with_nullable(true);
    if field.name() != name {
        field.set_name(name);
    }
    Ok((field, arrays.collect::<Result<_, _>>()?, is_stream))
}

/// What the caller's library cannot hold. Only Polars has any such limits.
#[pyclass(frozen, from_py_object, module = "castiron._native")]
#[derive(Clone, Copy, Default)]
pub struct Limits {
    no_wide_decimals: bool,
    no_tags: bool,
    only_views: bool,
}

#[pymethods]
impl Limits {
    #[new]
    #[pyo3(signature = (*, no_wide_decimals = false, no_tags = false, only_views = false))]
    fn new(no_wide_decimals: bool, no_tags: bool, only_views: bool) -> Self {
        Self { no_wide_decimals, no_tags, only_views }
    }
}

fn is_short(chunk: &ArrayRef) -> bool {
    chunk.len() <= 1024 && (chunk.data_type().is_primitive() || chunk.data_type().is_string())
}

fn run(py: Python<'_>, plan: &mut Plan, columns: Columns, limits: Limits) -> PyResult<Columns> {
    let is_wide = |field: &Field| matches!(field.data_type(), DataType::Decimal256(..));
    let has_tag = |field: &Field| field.extension_type_name().is_some();
    for field in plan.cast_columns().map(|column| &plan.outputs()[column]) {
        let problem = if limits.no_wide_decimals && holds(field, &is_wide) {
            "Polars has no decimals of 256 bits; cast its to_arrow() instead"
        } else if limits.no_tags && holds(field, &has_tag) {
            "Polars before 1.36 has no extension types; cast its to_arrow() instead"
        } else {
            continue;
        };
        return Err(
            Problem::wrong_type(format_args!("column {:?}: {problem}", field.name())).into()
        );
    }
    // Giving up the lock takes longer than a few rows do, and another thread may then keep it for long.
    let is_short =
        matches!(&columns[..], [chunks] if matches!(&chunks[..], [only] if is_short(only)));
    let mut apply = || {
        guarded(Problem::bug, || {
            let results = plan.apply(&columns)?;
            plan.finish().map(|()| results)
        })
    };
    let results = if is_short { apply() } else { py.detach(apply) }?;
    warn(py, &plan.warnings(), STACK_LEVEL)?;
    Ok(results)
}

/// An `Array` for an array, and a `Stream` for chunks. `None` if `to` names nothing.
#[pyfunction]
pub fn cast_column<'py>(
    column: &Bound<'py, PyAny>,
    name: &str,
    to: &Bound<'py, PyAny>,
    keywords: &Bound<'py, PyDict>,
    limits: Limits,
) -> PyResult<Option<Bound<'py, PyAny>>> {
    let py = column.py();
    let (mut plan, columns, is_stream) = open_column(column, name, to, keywords, limits)?;
    if plan.cast_columns().next().is_none() {
        return Ok(None);
    }
    let mut chunks = run(py, &mut plan, columns, limits)?.swap_remove(0);
    let field = Arc::clone(&plan.outputs()[0]);
    Ok(Some(if is_stream {
        Bound::new(py, Stream::of_chunks(field, chunks))?.into_any()
    } else {
        Bound::new(py, Array { field, array: chunks.swap_remove(0) })?.into_any()
    }))
}

/// Each cast column, with its index.
#[pyfunction]
pub fn cast_table(
    names: Vec<String>,
    fetch: &Bound<'_, PyAny>,
    to: &Bound<'_, PyAny>,
    keywords: &Bound<'_, PyDict>,
    limits: Limits,
) -> PyResult<Vec<(usize, Stream)>> {
    let (mut plan, columns) = open_table(&names, fetch, to, keywords, limits)?;
    let mut results = run(to.py(), &mut plan, columns, limits)?;
    let stream = |column: usize| {
        let chunks = std::mem::take(&mut results[column]);
        (column, Stream::of_chunks(Arc::clone(&plan.outputs()[column]), chunks))
    };
    Ok(plan.cast_columns().map(stream).collect())
}

fn find_rejects(py: Python<'_>, mut plan: Plan, columns: Columns) -> PyResult<Array> {
    let work = || {
        plan.find_rejects(&columns)?;
        Ok(rejects::table(&plan.rejects()))
    };
    Ok(py.detach(|| guarded(Problem::bug, work))?)
}

#[pyfunction]
pub fn rejects_of_column(
    column: &Bound<'_, PyAny>,
    name: &str,
    to: &Bound<'_, PyAny>,
    keywords: &Bound<'_, PyDict>,
) -> PyResult<Array> {
    let (plan, columns, _) = open_column(column, name, to, keywords, Limits::default())?;
    find_rejects(to.py(), plan, columns)
}

#[pyfunction]
pub fn rejects_of_table(
    names: Vec<String>,
    fetch: &Bound<'_, PyAny>,
    to: &Bound<'_, PyAny>,
    keywords: &Bound<'_, PyDict>,
) -> PyResult<Array> {
    let (plan, columns) = open_table(&names, fetch, to, keywords, Limits::default())?;
    find_rejects(to.py(), plan, columns)
}
