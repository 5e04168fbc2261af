//! The casts of one call, for columns in memory.

use std::collections::HashSet;
use std::num::NonZeroUsize;
use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_schema::FieldRef;
use castiron::internal::column_names;
use castiron::{Reject, RunOptions, Spec, TableCast, TableReport};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::keywords::{Keywords, keyword};
use crate::polars::with_views;
use crate::pool::Pool;
use crate::problem::Problem;
use crate::recent::{self, Key};
use crate::validate::Validator;

/// The chunks of each column, over the same rows. A column that is not cast needs none.
pub type Columns = Vec<Vec<ArrayRef>>;

/// What a call asks for.
pub struct Request {
    pub spec: Spec,
    pub key: Option<Key>,
    threads: Option<NonZeroUsize>,
    /// Each column that some name or path may lead into.
    columns: HashSet<String>,
}

impl Request {
    /// `to` may be a plain type if there is `only` one column.
    pub fn new(
        to: &Bound<'_, PyAny>,
        only: Option<&str>,
        keywords: &Bound<'_, PyDict>,
        wants_views: bool,
    ) -> PyResult<Arc<Self>> {
        let key = recent::key(to, only, keywords, wants_views);
        if let Some(known) = key.as_ref().and_then(|key| recent::request(to.py(), key)) {
            return Ok(known);
        }
        let keywords = Keywords::new(keywords)?;
        let (mut spec, threads) = (keywords.spec(to, only)?, keywords.threads()?);
        keywords.finish()?;
        if wants_views {
            spec = with_views(&spec);
        }
        let columns =
            spec.columns().flat_map(|(name, ..)| column_names(name)).map(str::to_owned).collect();
        Ok(Arc::new(Self { spec, key, threads, columns }))
    }

    pub fn may_name(&self, column: &str) -> bool {
        self.columns.contains(column)
    }
}

pub struct Plan {
    request: Arc<Request>,
    cast: Arc<TableCast>,
    pool: Pool,
    validator: Validator,
    report: TableReport,
}

impl Plan {
    pub fn new(
        py: Python<'_>,
        request: Arc<Request>,
        inputs: Vec<FieldRef>,
    ) -> Result<Self, Problem> {
        Ok(Self {
            cast: recent::cast(py, &request, inputs)?,
            pool: Pool::new(request.threads),
            request,
            validator: Validator::default(),
            report: TableReport::default(),
        })
    }

    pub fn outputs(&self) -> &[FieldRef] {
        self.cast.output_schema().fields()
    }

    pub fn cast_columns(&self) -> impl Iterator<Item = usize> {
        self.cast.columns().iter().map(|(index, _)| *index)
    }

    fn run(&mut self, columns: &Columns, options: RunOptions) -> Result<Columns, Problem> {
        let first = self.cast_columns().next().map_or(&[][..], |column| &columns[column]);
        let rows: usize = first.iter().map(|chunk| chunk.len()).sum();
        let validate =
            |column, chunk: &ArrayRef, parallel| self.validator.validate(column, chunk, parallel);
        let result = self.pool.install(rows * self.cast.columns().len(), |parallel| {
            self.cast.run_chunks(
                columns,
                rows,
                options.with_parallel(parallel),
                &validate,
                &mut self.report,
            )
        });
        result.map_err(|error| Problem::with_remedies(error, &self.request.spec))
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
