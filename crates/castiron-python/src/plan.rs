//! The casts of one call, for columns in memory.

use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_schema::{FieldRef, Schema};
use castiron::internal::{apply_with_warnings, cast_at, find_part, unused_option};
use castiron::{Cast, Error, Reject, Review, SqlType};
use castiron_cli::arguments::Casts;
use castiron_cli::{casts, hints};
use castiron_parquet::internal::{unknown_column, warnings};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::keywords::Keywords;
use crate::pool::Pool;
use crate::problem::Problem;
use crate::validate::validate;

/// The chunks of each column, over the same rows. A column that is not cast needs none.
pub type Columns = Vec<Vec<ArrayRef>>;

/// What a call asks for.
pub struct Request {
    pub asked: Casts,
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
        let request =
            Self { asked: keywords.casts(to, only)?, pool: Pool::new(keywords.threads()?) };
        keywords.finish().map(|()| request)
    }
}

pub struct Plan {
    request: Request,
    inputs: Vec<FieldRef>,
    pub outputs: Vec<FieldRef>,
    parts: Vec<Part>,
    /// The rows that are done.
    rows: usize,
}

/// The cast of a column, or of a path into one.
struct Part {
    label: String,
    column: usize,
    steps: Vec<usize>,
    to: SqlType,
    /// For the column as the earlier parts leave it, and as it comes.
    cast: Cast,
    alone: Cast,
    review: Review,
}

impl Plan {
    pub fn new(request: Request, inputs: Vec<FieldRef>) -> Result<Self, Problem> {
        let mut outputs = inputs.clone();
        let mut parts: Vec<Part> = Vec::new();
        for (label, to, options) in casts::with_options(&request.asked)? {
            let (column, steps) = find_part(&inputs, label).ok_or_else(|| {
                Problem::wrong_value(unknown_column(&Schema::new(inputs.clone()), label))
            })?;
            let name = inputs[column].name();
            if inputs.iter().filter(|field| field.name() == name).count() > 1 {
                return Err(Problem::wrong_value(format_args!("two columns are named {name:?}")));
            }
            let overlaps = |part: &&Part| {
                part.column == column && part.steps.iter().zip(&steps).all(|(a, b)| a == b)
            };
            if let Some(Part { label: other, .. }) = parts.iter().find(overlaps) {
                let problem = format_args!("column {label:?} is cast twice: also as {other:?}");
                return Err(Problem::wrong_value(problem));
            }
            let plan = |field| {
                let cast = cast_at(field, &steps, to, &options)?;
                unused_option(&cast).map_or(Ok(cast), Err)
            };
            let failed = |error| Problem::of_cast(label, error);
            let alone = plan(&inputs[column]).map_err(failed)?;
            let is_first = outputs[column] == inputs[column];
            let cast =
                if is_first { alone.clone() } else { plan(&outputs[column]).map_err(failed)? };
            let mut output = cast.output_field().clone();
            // Polars's own keys would make the result a categorical again.
            output.metadata_mut().retain(|key, _| !key.starts_with("_PL"));
            outputs[column] = Arc::new(output);
            let (label, to) = (label.to_owned(), to.sql_type().clone());
            parts.push(Part { label, column, steps, to, cast, alone, review: Review::default() });
        }
        Ok(Self { request, inputs, outputs, parts, rows: 0 })
    }

    pub fn cast_columns(&self) -> impl Iterator<Item = usize> {
        (0..self.inputs.len()).filter(|&column| self.parts.iter().any(|part| part.column == column))
    }

    /// Validates the next rows, and gives the number of the first.
    fn take_in(&mut self, columns: &Columns) -> Result<usize, Problem> {
        let mut rows = 0;
        for column in self.cast_columns() {
            let check = |chunk: &ArrayRef, on_pool| validate(chunk, on_pool).map(|()| chunk.len());
            rows =
                self.request.pool.map(&columns[column], check).into_iter().sum::<Result<_, _>>()?;
        }
        self.rows += rows;
        Ok(self.rows - rows)
    }

    /// Casts the next rows. The error is that of the first bad row in any column.
    pub fn apply(&mut self, columns: Columns) -> Result<Columns, Problem> {
        let first_row = self.take_in(&columns)?;
        let mut results = columns.clone();
        let mut problems: Vec<Problem> = Vec::new();
        for part in &mut self.parts {
            let (cast, chunks) = match problems.is_empty() {
                true => (&part.cast, &results[part.column]),
                false => (&part.alone, &columns[part.column]),
            };
            let apply = |chunk: &ArrayRef, on_pool| apply_with_warnings(cast, chunk, on_pool);
            match in_order(self.request.pool.map(chunks, apply), chunks, first_row) {
                Ok(done) => {
                    done.iter().for_each(|(_, (_, review))| add_review(&mut part.review, review));
                    results[part.column] = done.into_iter().map(|(_, (array, _))| array).collect();
                }
                Err(error) => problems.push(part.problem(error, &self.request.asked)),
            }
        }
        let row = |problem: &Problem| problem.bad_value().map(|bad| bad.row);
        problems.into_iter().min_by_key(row).map_or(Ok(results), Err)
    }

    /// The values that fail in the next rows, each with the name of its column.
    pub fn rejects(&mut self, columns: &Columns) -> Result<Vec<(String, Reject)>, Problem> {
        let first_row = self.take_in(columns)?;
        let mut all = Vec::new();
        for part in &self.parts {
            let chunks = &columns[part.column];
            let found = self.request.pool.map(chunks, |chunk, _| part.alone.find_rejects(chunk));
            let found = in_order(found, chunks, first_row)
                .map_err(|error| Problem::of_cast(&part.label, error))?;
            for (first_row, rejects) in found {
                all.extend(rejects.into_iter().map(|mut reject| {
                    reject.row += first_row;
                    (self.inputs[part.column].name().clone(), reject)
                }));
            }
        }
        all.sort_by_key(|(_, reject)| reject.row);
        Ok(all)
    }

    /// For all rows so far.
    pub fn warnings(&self) -> Vec<String> {
        let of_part = |Part { label, column, steps, to, review, .. }: &Part| {
            warnings(label, &self.inputs[*column], steps, to, review)
        };
        let unnamed = |told: String| told.trim_start_matches("column \"\": ").to_owned();
        self.parts.iter().flat_map(of_part).map(unnamed).collect()
    }
}

impl Part {
    fn problem(&self, error: Error, asked: &Casts) -> Problem {
        let mut problem = Problem::of_cast(&self.label, error);
        let hint = problem
            .bad_value()
            .and_then(|bad| hints::for_value(asked, &self.label, &bad.value, bad.cause, &bad.to));
        // A flag names its column, and a single one may have no name.
        problem.hints.extend(hint.map(|hint| hint.replace(" '=", " '")));
        problem
    }
}

/// Each chunk's result with the number of its first row, or the first error.
fn in_order<T>(
    results: Vec<Result<T, Error>>,
    chunks: &[ArrayRef],
    mut next_row: usize,
) -> Result<Vec<(usize, T)>, Error> {
    let number = |(mut result, chunk): (Result<T, Error>, &ArrayRef)| {
        let first_row = next_row;
        next_row += chunk.len();
        if let Err(Error::Value(bad)) = &mut result {
            bad.row += first_row;
        }
        Ok((first_row, result?))
    };
    results.into_iter().zip(chunks).map(number).collect()
}

/// Keeps the first warning of each kind.
fn add_review(whole: &mut Review, next: &Review) {
    whole.changed_values += next.changed_values;
    for warning in &next.warnings {
        if whole.warnings.iter().all(|known| known.surprise != warning.surprise) {
            whole.warnings.push(warning.clone());
        }
    }
}
