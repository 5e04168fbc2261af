//! Casts any other Arrow data, a batch at a time.

use std::collections::HashSet;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{ArrayRef, StructArray};
use arrow_schema::{DataType, FieldRef};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::capsule::import::{self, Arrays};
use crate::keywords::is_by_column;
use crate::plan::{Columns, Plan, Request};
use crate::problem::{Problem, guarded, warn};
use crate::rejects;
use crate::stream::{Array, Step, Stream};

const PANDAS_KEY: &str = "pandas";

/// A table that came from pandas remembers each column's dtype, and would go back to it.
#[pyfunction]
pub fn without_pandas_types(metadata: &str, columns: HashSet<String>) -> String {
    castiron_parquet::internal::without_pandas_types(metadata, &columns)
        .unwrap_or_else(|| metadata.to_owned())
}

struct Batches {
    arrays: Arrays,
    is_stream: bool,
    plan: Plan,
    /// Whether each array is a table, or else a chunk of one column.
    is_table: bool,
    output: FieldRef,
}

impl Batches {
    fn new(
        data: &Bound<'_, PyAny>,
        to: &Bound<'_, PyAny>,
        keywords: &Bound<'_, PyDict>,
    ) -> PyResult<Self> {
        let import::Imported { field, arrays, is_stream } = import::data(data)?;
        let request = Request::new(to, Some(field.name()), keywords, false)?;
        let (is_table, inputs) = match field.data_type() {
            DataType::Struct(columns) if is_by_column(to)? => (true, columns.to_vec()),
            _ => (false, vec![Arc::clone(&field)]),
        };
        let has_schema = request.spec.schema().is_some();
        let plan = Plan::new(data.py(), &request, inputs)?;
        let output = if is_table {
            let columns = DataType::Struct(plan.outputs().into());
            let mut table = field.as_ref().clone().with_data_type(columns);
            if let Some(stated) = field.metadata().get(PANDAS_KEY) {
                let names = plan.cast_columns().map(|column| plan.outputs()[column].name().clone());
                table
                    .metadata_mut()
                    .insert(PANDAS_KEY, without_pandas_types(stated, names.collect()));
            }
            // It describes other columns than a given schema has.
            if has_schema {
                table.metadata_mut().retain(|key, _| key != PANDAS_KEY);
            }
            Arc::new(table)
        } else {
            Arc::clone(&plan.outputs()[0])
        };
        Ok(Self { arrays, is_stream, plan, is_table, output })
    }

    fn columns(&self, array: &ArrayRef) -> Result<Columns, Problem> {
        if !self.is_table {
            return Ok(vec![vec![Arc::clone(array)]]);
        }
        if array.null_count() > 0 {
            return Err(Problem::wrong_value("a table has no NULL rows: cast this to a STRUCT"));
        }
        Ok(array.as_struct().columns().iter().map(|column| vec![Arc::clone(column)]).collect())
    }

    fn step(&mut self) -> Result<Step, Problem> {
        let Some(array) = self.arrays.next().transpose()? else {
            self.plan.finish()?;
            return Ok(Step::End(self.plan.warnings()));
        };
        let mut results = self.plan.apply(&self.columns(&array)?)?.concat();
        if !self.is_table {
            return Ok(Step::Array(results.remove(0)));
        }
        let fields = self.plan.outputs().into();
        let table = StructArray::try_new_with_length(fields, results, None, array.len());
        Ok(Step::Array(Arc::new(table.map_err(Problem::invalid_data)?)))
    }
}

/// An `Array` for an array, and for a stream a `Stream`, which does the work as it is read.
#[pyfunction]
pub fn cast_data<'py>(
    data: &Bound<'py, PyAny>,
    to: &Bound<'py, PyAny>,
    keywords: &Bound<'py, PyDict>,
) -> PyResult<Bound<'py, PyAny>> {
    let py = data.py();
    let mut batches = Batches::new(data, to, keywords)?;
    let field = Arc::clone(&batches.output);
    if batches.is_stream {
        return Ok(Bound::new(py, Stream::new(field, move || batches.step()))?.into_any());
    }
    let Step::Array(array) = py.detach(|| guarded(Problem::bug, || batches.step()))? else {
        return Err(Problem::bug("an array came as none").into());
    };
    batches.plan.finish()?;
    warn(py, &batches.plan.warnings(), 2)?;
    Ok(Bound::new(py, Array { field, array })?.into_any())
}

#[pyfunction]
pub fn rejects_of_data(
    data: &Bound<'_, PyAny>,
    to: &Bound<'_, PyAny>,
    keywords: &Bound<'_, PyDict>,
) -> PyResult<Array> {
    let py = data.py();
    let mut batches = Batches::new(data, to, keywords)?;
    let mut read_next = || {
        let Some(array) = batches.arrays.next().transpose()? else { return Ok(false) };
        batches.plan.find_rejects(&batches.columns(&array)?).map(|()| true)
    };
    while py.detach(|| guarded(Problem::bug, &mut read_next))? {
        py.check_signals()?;
    }
    Ok(rejects::table(&batches.plan.rejects()))
}
