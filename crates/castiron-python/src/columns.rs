//! Casts the columns of pyarrow, Polars and pandas. Only those that are asked for leave their library.

use std::collections::HashSet;
use std::sync::Arc;

use arrow_schema::{DataType, Field};
use castiron::internal::column_names;
use castiron::internal::walk::holds;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::capsule::import::{self, Arrays};
use crate::plan::{Columns, Plan, Request};
use crate::polars::with_addresses;
use crate::problem::{Problem, guarded, warn};
use crate::rejects;
use crate::stream::{Array, Stream};

/// `source` is a `Columns` of `_kinds.py`.
fn open(
    source: &Bound<'_, PyAny>,
    to: &Bound<'_, PyAny>,
    keywords: &Bound<'_, PyDict>,
) -> PyResult<(Plan, Vec<Option<Arrays>>)> {
    let names: Vec<String> = source.getattr("names")?.extract()?;
    let is_table = source.getattr("is_table")?.is_truthy()?;
    let only = if is_table { None } else { names.first() };
    let request = Request::new(to, only.map(String::as_str), keywords)?;
    let wanted: HashSet<_> =
        request.spec.columns().flat_map(|(name, ..)| column_names(name)).collect();
    let (mut fields, mut contents) = (Vec::new(), Vec::new());
    for (index, name) in names.iter().enumerate() {
        let mut field = Field::new(name, DataType::Null, true);
        let mut arrays = None;
        if wanted.contains(name.as_str()) {
            let column = with_addresses(import::data(&source.call_method1("column", (index,))?)?);
            let stated = source.call_method1("field", (index,))?;
            field = match stated.is_none() {
                true => column.field.as_ref().clone().with_name(name).with_nullable(true),
                false => import::field(&stated)?,
            };
            arrays = Some(column.arrays);
        }
        fields.push(Arc::new(field));
        contents.push(arrays);
    }
    Ok((guarded(Problem::bug, || Plan::new(request, fields))?, contents))
}

fn read(contents: Vec<Option<Arrays>>) -> Result<Columns, Problem> {
    contents.into_iter().map(|arrays| arrays.into_iter().flatten().collect()).collect()
}

/// Fails if the library of `source` has no type for a result.
fn check_results(source: &Bound<'_, PyAny>, plan: &Plan) -> PyResult<()> {
    let is_wide = |field: &Field| matches!(field.data_type(), DataType::Decimal256(..));
    let has_tag = |field: &Field| field.extension_type_name().is_some();
    for field in plan.cast_columns().map(|column| &plan.outputs[column]) {
        let problem =
            if holds(field, &is_wide) && !source.getattr("has_wide_decimals")?.is_truthy()? {
                "Polars has no decimals of 256 bits; cast its to_arrow() instead"
            } else if holds(field, &has_tag) && !source.getattr("has_tags")?.is_truthy()? {
                "Polars before 1.36 has no extension types; cast its to_arrow() instead"
            } else {
                continue;
            };
        return Err(
            Problem::wrong_type(format_args!("column {:?}: {problem}", field.name())).into()
        );
    }
    Ok(())
}

/// Each cast column, with its index.
#[pyfunction]
pub fn cast_columns(
    source: &Bound<'_, PyAny>,
    to: &Bound<'_, PyAny>,
    keywords: &Bound<'_, PyDict>,
) -> PyResult<Vec<(usize, Stream)>> {
    let py = source.py();
    let (mut plan, contents) = open(source, to, keywords)?;
    check_results(source, &plan)?;
    let mut results = py.detach(|| guarded(Problem::bug, || plan.apply(&read(contents)?)))?;
    warn(py, &plan.warnings(), 2)?;
    let stream = |column: usize| {
        let chunks = std::mem::take(&mut results[column]);
        (column, Stream::of_chunks(Arc::clone(&plan.outputs[column]), chunks))
    };
    Ok(plan.cast_columns().map(stream).collect())
}

#[pyfunction]
pub fn rejects_of_columns(
    source: &Bound<'_, PyAny>,
    to: &Bound<'_, PyAny>,
    keywords: &Bound<'_, PyDict>,
) -> PyResult<Array> {
    let (mut plan, contents) = open(source, to, keywords)?;
    let work = || {
        plan.find_rejects(&read(contents)?)?;
        Ok(rejects::table(&plan.rejects()))
    };
    Ok(source.py().detach(|| guarded(Problem::bug, work))?)
}
