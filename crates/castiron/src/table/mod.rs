//! The cast of a table: the one planner that `cast_batch`, files and Python share.

mod batch;
#[doc(hidden)]
mod builder;
mod chunks;
#[doc(hidden)]
mod column;
mod common;
mod fit;
mod index;
mod like;
mod report;
mod spec;
#[cfg(feature = "toml")]
#[doc(hidden)]
pub mod toml;

use std::fmt;
use std::sync::Arc;

use arrow_array::{ArrayRef, NullArray, RecordBatch, RecordBatchOptions};
use arrow_schema::{DataType, Field, FieldRef, Schema, SchemaRef};

pub use self::batch::cast_batch;
pub use self::builder::{ColumnKeys, SpecBuilder};
use self::chunks::{Prepare, run_columns};
pub use self::column::{ColumnCast, FieldCast, Goal, SummaryEntry};
use self::common::Extra;
pub use self::common::{CommonColumn, CommonSchema, ONLY_NULLS_KEY};
use self::index::ColumnIndex;
pub use self::index::column_names;
pub use self::report::{ColumnReport, TableReport};
pub use self::spec::{CastRequest, Spec};
use crate::types::members::by_name;
use crate::{Error, RunOptions, TableError};

/// The casts of a table's columns, planned once and applied to any number of batches.
///
/// It is `Send` and `Sync`. The other columns are shared, and two columns of one name are both cast.
///
/// ```
/// use arrow_array::record_batch;
/// use castiron::{Mode, Options, Spec, SqlType, TableCast};
///
/// let batch = record_batch!(("price", Utf8, ["1.5"]), ("note", Utf8, ["late"]))?;
/// let spec = Spec::new(Options::new(Mode::Strict)).with_column("price", SqlType::Double);
/// let cast = TableCast::new(&batch.schema(), &spec)?;
/// let typed = cast.apply(&batch)?;
/// assert_eq!(typed, record_batch!(("price", Float64, [1.5]), ("note", Utf8, ["late"]))?);
/// assert_eq!(&typed.schema(), cast.output_schema());
/// # Ok::<(), arrow_schema::ArrowError>(())
/// ```
#[derive(Clone)]
pub struct TableCast {
    input: Schema,
    output: SchemaRef,
    /// Each with its index in the output. Any other column is the input's at the same index.
    columns: Vec<(usize, ColumnCast)>,
    /// Whether a column has a limit on its rejects, which must then be counted.
    has_limit: bool,
}

impl fmt::Debug for TableCast {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let casts = self.columns.iter().flat_map(|(_, column)| &column.casts);
        f.debug_list().entries(casts.map(|cast| &cast.cast)).finish()
    }
}

impl TableCast {
    /// Plans the casts of a spec.
    ///
    /// # Errors
    ///
    /// [`Error::Table`], for a name that is no column, for two that overlap, or with an error of [`Cast::new`](crate::Cast::new).
    pub fn new(schema: &Schema, spec: &Spec) -> Result<Self, Error> {
        let table = Self::allowing_unused_options(schema, spec)?;
        for (_, column) in &table.columns {
            for casts in column.casts.chunk_by(|one, other| one.entry == other.entry) {
                // Of the fields of a struct, one that uses the option is enough.
                let is_used = casts.iter().any(|cast| column.check_options(cast).is_ok());
                if column.entries[casts[0].entry].is_requested && !is_used {
                    column.check_options(&casts[0])?;
                }
            }
        }
        Ok(table)
    }

    #[doc(hidden)]
    pub fn allowing_unused_options(schema: &Schema, spec: &Spec) -> Result<Self, Error> {
        if spec.like.is_some() {
            return Self::to_common(schema, &CommonSchema::new(&[], spec)?);
        }
        let mut fields = schema.fields().to_vec();
        let mut columns = Vec::new();
        for (index, requests) in ColumnIndex::new(schema.fields()).resolve(spec, |_| None)? {
            let column =
                ColumnCast::new(Some(index), &fields[index], Arc::new(Goal::Requests(requests)))?;
            fields[index] = Arc::new(column.output.clone());
            columns.push((index, column));
        }
        Ok(Self::of(schema, fields, columns))
    }

    fn of(input: &Schema, fields: Vec<FieldRef>, columns: Vec<(usize, ColumnCast)>) -> Self {
        let output = Arc::new(Schema::new_with_metadata(fields, input.metadata().clone()));
        let mut casts = columns.iter().flat_map(|(_, column)| &column.casts);
        let has_limit = casts.any(|cast| cast.options().max_rejects.is_some());
        Self { input: input.clone(), output, columns, has_limit }
    }

    /// Plans the casts that give one of several inputs their common schema.
    ///
    /// # Errors
    ///
    /// [`Error::Table`] for a cast that cannot be planned, and [`Error::InvalidInput`] for a column that `common` lacks.
    pub fn to_common(schema: &Schema, common: &CommonSchema) -> Result<Self, Error> {
        let indices = by_name(
            schema.fields(),
            common.columns().iter().map(|column| column.field.name().as_str()),
        );
        if indices.iter().flatten().count() < schema.fields().len() {
            let is_extra = |index: &usize| !indices.contains(&Some(*index));
            let extra = (0..schema.fields().len()).find(is_extra).unwrap_or_default();
            let name = schema.field(extra).name().clone();
            match common.extra {
                Extra::Impossible => {
                    let problem = "the common schema lacks a column of this input";
                    return Err(Error::InvalidInput(problem.to_owned()));
                }
                Extra::Refused => return Err(TableError::ExtraColumn { name }.into()),
                Extra::Dropped => {}
            }
        }
        let mut columns = Vec::new();
        for (column, index) in common.columns().iter().zip(indices) {
            let missing = Field::new(column.field.name(), DataType::Null, true);
            let field = index.map_or(&missing, |index| schema.field(index));
            let goal = Arc::new(Goal::Common(Box::new(column.clone())));
            columns.push((columns.len(), ColumnCast::new(index, field, goal)?));
        }
        let fields = columns.iter().map(|(_, column)| Arc::new(column.output.clone())).collect();
        Ok(Self::of(schema, fields, columns))
    }

    /// The schema of every result.
    pub fn output_schema(&self) -> &SchemaRef {
        &self.output
    }

    #[doc(hidden)]
    pub fn columns(&self) -> &[(usize, ColumnCast)] {
        &self.columns
    }

    /// Casts a batch on the calling thread.
    ///
    /// # Errors
    ///
    /// [`Error::Value`] for the first bad row of any column, and [`Error::InvalidInput`] for a batch of
    /// other columns. Any other error of [`Cast::apply`](crate::Cast::apply) comes in an [`Error::Table`].
    /// A limit on rejects holds for this batch alone.
    pub fn apply(&self, batch: &RecordBatch) -> Result<RecordBatch, Error> {
        let mut report = TableReport::default();
        let result = self.run(batch, RunOptions::new(), &mut report)?;
        self.check_rejects(&report).map(|()| result)
    }

    /// Holds the report of a whole table to each column's [limit](crate::Options::with_max_rejects).
    ///
    /// # Errors
    ///
    /// [`Error::TooManyRejects`] for the first column that is beyond it.
    pub fn check_rejects(&self, report: &TableReport) -> Result<(), Error> {
        if !self.has_limit {
            return Ok(());
        }
        let limits = self.columns.iter().flat_map(|(_, column)| {
            let limit =
                |entry| column.casts.iter().find(|cast| cast.entry == entry)?.options().max_rejects;
            (0..column.entries.len()).map(limit)
        });
        for (ColumnReport { name, report: of_column, .. }, limit) in
            report.columns.iter().zip(limits)
        {
            let rejects = &of_column.rejects;
            let failed_rows = rejects.chunk_by(|a, b| a.row == b.row).count();
            if let (Some(limit), Some(first)) = (limit, rejects.first()) {
                let counts = [rejects.len(), failed_rows, report.rows].map(|count| count as u64);
                first.check_limit(name, limit, counts)?;
            }
        }
        Ok(())
    }

    /// Casts the next batch of a table, and adds to its report. Rows count from the report's first batch.
    /// After the last, call [`TableCast::check_rejects`] if the spec may have a limit.
    ///
    /// # Errors
    ///
    /// Those of [`TableCast::apply`], but in a dry run no value is an error.
    pub fn run(
        &self,
        batch: &RecordBatch,
        options: RunOptions,
        report: &mut TableReport,
    ) -> Result<RecordBatch, Error> {
        let names = batch.schema_ref().fields().iter().map(|field| field.name());
        if !names.eq(self.input.fields().iter().map(|field| field.name())) {
            return Err(Error::InvalidInput(
                "the batch has other columns than were planned".to_owned(),
            ));
        }
        let inputs: Vec<_> =
            batch.columns().iter().map(|column| vec![Arc::clone(column)]).collect();
        let as_it_is = |_, chunk: &ArrayRef, _| Ok(Arc::clone(chunk));
        let outputs = self.run_chunks(&inputs, batch.num_rows(), options, &as_it_is, report)?;
        if options.dry_run {
            return Ok(RecordBatch::new_empty(Arc::clone(&self.output)));
        }
        let rows = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
        Ok(RecordBatch::try_new_with_options(Arc::clone(&self.output), outputs.concat(), &rows)?)
    }

    /// [`TableCast::run`] for columns that each have chunks of their own. One that is not cast needs none.
    #[doc(hidden)]
    pub fn run_chunks(
        &self,
        inputs: &[Vec<ArrayRef>],
        rows: usize,
        options: RunOptions,
        prepare: Prepare<'_>,
        report: &mut TableReport,
    ) -> Result<Vec<Vec<ArrayRef>>, Error> {
        let options = options.with_rejects(options.rejects || self.has_limit);
        // One array, which may be so short that sharing out the work would take longer than its cast.
        if let ([chunks], [(_, column)]) = (inputs, &self.columns[..])
            && let [chunk] = &chunks[..]
            && column.index.is_some()
        {
            let run =
                prepare(0, chunk, options.parallel).and_then(|chunk| column.run(&chunk, options));
            let (result, reports) = run.map_err(|error| error.after_rows(report.rows))?;
            report.append([column].into_iter(), reports, rows);
            return Ok(vec![vec![result]]);
        }
        let lacks_column = self.columns.iter().any(|(_, column)| column.index.is_none());
        let missing = lacks_column.then(|| Arc::new(NullArray::new(rows)) as ArrayRef);
        let columns = self.columns.iter().map(|(_, column)| {
            (column, column.index.map_or(missing.as_slice(), |index| &inputs[index]))
        });
        let done = run_columns(columns, options, prepare)
            .map_err(|error| error.after_rows(report.rows))?;
        let mut outputs = inputs.to_vec();
        outputs.resize(self.output.fields().len(), Vec::new());
        let mut reports = Vec::new();
        for ((output, _), done) in self.columns.iter().zip(done) {
            outputs[*output] = done.chunks;
            reports.extend(done.reports);
        }
        report.append(self.columns.iter().map(|(_, column)| column), reports, rows);
        Ok(outputs)
    }
}
