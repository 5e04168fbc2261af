//! Suggests specs, and checks those that are read. Python holds a spec as its text.

use std::path::PathBuf;

use arrow_array::ArrayRef;
use arrow_array::cast::AsArray;
use arrow_schema::{DataType, Schema};
use castiron::Spec;
use castiron::internal::SpecBuilder;
use castiron_parquet::Settings;
use castiron_suggest::Suggester;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rayon::prelude::*;

use crate::capsule::import;
use crate::columns;
use crate::convert::until_interrupted;
use crate::keywords::Keywords;
use crate::plan::Columns;
use crate::pool::Pool;
use crate::problem::{Problem, guarded};
use crate::validate::Validator;

/// The same text for all files of one spec.
#[pyfunction]
pub fn normalized_spec(text: &str) -> PyResult<String> {
    Ok(text.parse::<Spec>().map_err(Problem::from)?.to_string())
}

#[pyfunction]
pub fn read_spec(py: Python<'_>, path: PathBuf) -> PyResult<String> {
    let read = || {
        let bytes = castiron_parquet::internal::read_spec(&path)?;
        let checked = SpecBuilder::from_bytes(&bytes);
        checked
            .map_err(|error| Problem::wrong_value(format_args!("{}: {error}", path.display())))?;
        Ok(String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}').replace("\r\n", "\n"))
    };
    Ok(py.detach(|| guarded(Problem::bug, read))?)
}

#[pyfunction]
pub fn suggest_for_files(input: PathBuf, keywords: &Bound<'_, PyDict>) -> PyResult<String> {
    let threads = Keywords::new(keywords)?.threads()?;
    until_interrupted(keywords.py(), |stop| {
        let settings = threads.into_iter().fold(Settings::new(), Settings::with_threads);
        Ok(castiron_parquet::suggest(&input, &settings.with_stop_flag(stop))?.to_string())
    })
}

/// For named columns of pyarrow, Polars or pandas.
#[pyfunction]
pub fn suggest_for_columns(
    named: Vec<(String, Bound<'_, PyAny>)>,
    keywords: &Bound<'_, PyDict>,
) -> PyResult<String> {
    let pool = Pool::new(Keywords::new(keywords)?.threads()?);
    let (mut fields, mut all_chunks) = (Vec::new(), Vec::new());
    for (name, column) in &named {
        let (field, chunks, _) = columns::read(column, name)?;
        fields.push(field);
        all_chunks.push(chunks);
    }
    let mut suggester = Suggester::default();
    suggester.start(&Schema::new(fields));
    keywords.py().detach(|| guarded(Problem::bug, || add(&suggester, &all_chunks, &pool)))?;
    Ok(suggester.finish().to_string())
}

/// For any other table, a batch at a time.
#[pyfunction]
pub fn suggest_for_data(data: &Bound<'_, PyAny>, keywords: &Bound<'_, PyDict>) -> PyResult<String> {
    let pool = Pool::new(Keywords::new(keywords)?.threads()?);
    let import::Imported { field, mut arrays, .. } = import::data(data)?;
    let DataType::Struct(fields) = field.data_type() else {
        return Err(PyTypeError::new_err("a spec is for a table, and this is one column"));
    };
    let mut suggester = Suggester::default();
    suggester.start(&Schema::new(fields.clone()));
    let mut read_next = || {
        let Some(batch) = arrays.next().transpose()? else { return Ok(false) };
        let columns = batch.as_struct().columns().iter().map(|column| vec![column.clone()]);
        add(&suggester, &columns.collect(), &pool).map(|()| true)
    };
    while data.py().detach(|| guarded(Problem::bug, &mut read_next))? {
        data.py().check_signals()?;
    }
    Ok(suggester.finish().to_string())
}

fn add(suggester: &Suggester, columns: &Columns, pool: &Pool) -> Result<(), Problem> {
    let validator = Validator::default();
    let add_column = |(index, chunks): (usize, &Vec<ArrayRef>)| {
        for chunk in chunks.iter().take_while(|_| suggester.wants(index)) {
            suggester.add(index, &validator.validate(index, chunk, false)?);
        }
        Ok::<_, castiron::Error>(())
    };
    let values = columns.iter().flatten().map(|chunk| chunk.len()).sum();
    Ok(pool.install(values, |parallel| {
        if parallel {
            columns.par_iter().enumerate().try_for_each(add_column)
        } else {
            columns.iter().enumerate().try_for_each(add_column)
        }
    })?)
}
