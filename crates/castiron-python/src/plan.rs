//! The casts of one call, for columns in memory.

use std::collections::HashSet;
use std::num::NonZeroUsize;
use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_schema::FieldRef;
use castiron::internal::{column_names, with_views};
use castiron::{Error, Reject, RunOptions, Spec, TableCast, TableReport};
use castiron_suggest::FailingBatch;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::keywords::{Keywords, keywords};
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
    /// Each column that some name or path may lead into. For a given schema, they are in lower case.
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
        let mut spec = keywords.spec(to, only, &[])?;
        let threads = keywords.threads()?.or(threads_of(&spec));
        keywords.finish()?;
        if wants_views {
            // Polars keeps no other text, and would convert it.
            spec = spec.in_layouts(with_views);
        }
        let columns = match spec.schema() {
            Some(schema) => {
                schema.fields().iter().map(|field| field.name().to_lowercase()).collect()
            }
            None => spec
                .columns()
                .flat_map(|(name, ..)| column_names(name))
                .map(str::to_owned)
                .collect(),
        };
        Ok(Arc::new(Self { spec, key, threads, columns }))
    }

    pub fn may_name(&self, column: &str) -> bool {
        match self.spec.schema() {
            Some(_) => self.columns.contains(&column.to_lowercase()),
            None => self.columns.contains(column),
        }
    }
}

fn threads_of(spec: &Spec) -> Option<NonZeroUsize> {
    spec.job_keys().get(castiron::internal::Key::Threads).concat().parse().ok()
}

pub struct Plan {
    cast: Arc<TableCast>,
    pool: Pool,
    validator: Validator,
    report: TableReport,
}

impl Plan {
    pub fn new(
        py: Python<'_>,
        request: &Arc<Request>,
        inputs: Vec<FieldRef>,
    ) -> Result<Self, Problem> {
        Ok(Self {
            cast: recent::cast(py, request, inputs)?,
            pool: Pool::new(request.threads),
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
        let first = columns.iter().find(|chunks| !chunks.is_empty());
        let rows: usize = first.into_iter().flatten().map(|chunk| chunk.len()).sum();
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
        result.map_err(|error| self.with_hints(error, columns))
    }

    #[cold]
    fn with_hints(&self, error: Error, columns: &Columns) -> Problem {
        let hints = || {
            let Error::Value(bad) = &error else { return None };
            let batch = self.failing_batch(&bad.name, bad.row - self.report.rows, columns)?;
            let remedies = batch.remedies(&bad.value, bad.cause);
            Some(remedies.iter().map(|remedy| remedy.advice(&bad.name, keywords)).collect())
        };
        let hints: Vec<String> = hints().unwrap_or_default();
        let mut problem = Problem::from(error);
        problem.hints.splice(..0, hints);
        problem
    }

    fn failing_batch(&self, name: &str, mut row: usize, columns: &Columns) -> Option<FailingBatch> {
        let mut casts = self.cast.columns().iter().map(|(_, column)| column).enumerate();
        let (position, column) =
            casts.find(|(_, column)| column.entries.iter().any(|entry| entry.name == name))?;
        for chunk in &columns[column.index?] {
            if row < chunk.len() {
                let chunk = self.validator.validate(position, chunk, false).ok()?;
                return FailingBatch::of_column(column, name, &chunk, row);
            }
            row -= chunk.len();
        }
        None
    }

    /// After the last rows: fails if a column has more rejects than its limit.
    pub fn finish(&self) -> Result<(), Problem> {
        Ok(self.cast.check_rejects(&self.report)?)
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
        notices.map(|notice| notice.worded(keywords)).collect()
    }
}
