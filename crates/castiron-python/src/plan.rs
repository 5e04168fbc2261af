//! The casts of one call, for columns in memory.

use arrow_array::ArrayRef;
use arrow_schema::{FieldRef, Schema};
use castiron::{Reject, RunOptions, Spec, TableCast, TableReport};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::keywords::{Keywords, keyword};
use crate::pool::Pool;
use crate::problem::Problem;
use crate::validate::validate_all;

/// The chunks of each column, over the same rows. A column that is not cast needs none.
pub type Columns = Vec<Vec<ArrayRef>>;

/// What a call asks for.
pub struct Request {
    pub spec: Spec,
    pool: Pool,
}

impl Request {
    /// `to` may be a plain type if there is `only` one column.
    pub fn new(
        to: &Bound<'_, PyAny>,
        only: Option<&str>,
        keywords: &Bound<'_, PyDict>,
    ) -> PyResult<Self> {
        let keywords = Keywords::new(keywords)?;
        let request = Self { spec: keywords.spec(to, only)?, pool: Pool::new(keywords.threads()?) };
        keywords.finish().map(|()| request)
    }
}

pub struct Plan {
    request: Request,
    cast: TableCast,
    pub outputs: Vec<FieldRef>,
    report: TableReport,
}

impl Plan {
    pub fn new(request: Request, inputs: Vec<FieldRef>) -> Result<Self, Problem> {
        let cast = TableCast::new(&Schema::new(inputs), &request.spec)?;
        let outputs = cast.output_schema().fields().to_vec();
        Ok(Self { request, cast, outputs, report: TableReport::default() })
    }

    pub fn cast_columns(&self) -> impl Iterator<Item = usize> {
        self.cast.columns().iter().map(|(index, _)| *index)
    }

    fn run(&mut self, columns: &Columns, options: RunOptions) -> Result<Columns, Problem> {
        let first = self.cast_columns().next().map_or(&[][..], |column| &columns[column]);
        let rows = first.iter().map(|chunk| chunk.len()).sum();
        let Request { spec, pool } = &self.request;
        pool.install(rows, |parallel| {
            let mut columns = columns.clone();
            for (column, _) in self.cast.columns() {
                columns[*column] = validate_all(&columns[*column], parallel)?;
            }
            let result = self.cast.run_chunks(
                &columns,
                rows,
                options.with_parallel(parallel),
                &mut self.report,
            );
            result.map_err(|error| Problem::with_remedies(error, spec))
        })
    }

    /// Casts the next rows. The error is that of the first bad row in any column.
    pub fn apply(&mut self, columns: &Columns) -> Result<Columns, Problem> {
        self.run(columns, RunOptions::new().with_changes(true))
    }

    /// Notes the values that fail in the next rows.
    pub fn find_rejects(&mut self, columns: &Columns) -> Result<(), Problem> {
        self.run(columns, RunOptions::new().with_dry_run(true)).map(drop)
    }

    /// Those of all rows so far, each with the name of its column.
    pub fn rejects(&self) -> Vec<(&str, &Reject)> {
        let mut all = Vec::new();
        for column in &self.report.columns {
            all.extend(column.report.rejects.iter().map(|reject| (&*column.column, reject)));
        }
        all.sort_by_key(|(_, reject)| reject.row);
        all
    }

    /// For all rows so far.
    pub fn warnings(&self) -> Vec<String> {
        let notices =
            self.report.columns.iter().flat_map(|column| column.report.notices(&column.name));
        notices.map(|notice| notice.worded(keyword)).collect()
    }
}
