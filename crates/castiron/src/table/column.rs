//! What becomes of one column: the casts of the fields in it, and its new shape.

use std::sync::Arc;

use arrow_array::{ArrayRef, new_empty_array};
use arrow_schema::Field;

use super::like::first_null;
use super::{CastRequest, CommonColumn};
use crate::composite::nested::rearrange;
use crate::driver::Failure;
use crate::plan::ValuePrinter;
use crate::types::Column;
use crate::types::compare::is_same_type;
use crate::types::path::FieldPath;
use crate::types::walk::{descend, with_field_at};
use crate::{
    Cast, CastReport, Cause, Error, Mode, Options, RunOptions, SqlType, Target, TargetType,
    ValueError,
};

pub enum Goal {
    /// These fields are cast, and the rest stays. Their paths go through the input's own field.
    Requests(Vec<CastRequest>),
    Common(Box<CommonColumn>),
}

/// A column or a path with the type that it gets, as a report lists it.
#[derive(Clone)]
pub struct SummaryEntry {
    pub name: String,
    /// Of the type Null, if the input lacks it.
    pub from: Field,
    pub to: TargetType,
    pub is_nullable: bool,
    pub is_requested: bool,
}

/// One cast inside a column.
#[derive(Clone)]
pub struct FieldCast {
    /// Its index among the column's entries. Under a common schema, a STRUCT is cast field by field.
    pub entry: usize,
    pub path: FieldPath,
    /// For the column as the earlier casts leave it.
    pub cast: Cast,
    cast_of_input: Cast,
    pub from: Field,
    pub to: Field,
}

impl FieldCast {
    /// Whether the result has the source's SQL type and values, in whatever layout.
    pub fn keeps_values(&self) -> bool {
        self.cast.request().keeps_values()
    }

    /// Whether the values that fail are just the rows that become NULL.
    pub fn fails_by_row(&self) -> bool {
        let request = self.cast.request();
        self.path.is_empty()
            && request.from.sql.is_flat()
            && request.to.sql.is_flat()
            && request.options.null_words.is_empty()
    }

    /// Whether the input is stored as the cast would store it.
    pub fn has_new_type(&self) -> bool {
        is_same_type(&self.from, &self.to)
    }

    pub fn target(&self) -> TargetType {
        TargetType(self.cast.request().to.clone())
    }

    pub fn options(&self) -> &Options {
        &self.cast.request().options
    }
}

#[derive(Clone)]
pub struct ColumnCast {
    /// Among the input's columns, unless the input lacks it.
    pub index: Option<usize>,
    pub field: Field,
    pub goal: Arc<Goal>,
    pub casts: Vec<FieldCast>,
    pub entries: Vec<SummaryEntry>,
    pub output: Field,
    /// Whether the output has a given schema, which rules out NULL somewhere.
    pub(super) checks_nulls: bool,
    /// Whether it does so where the input does not.
    pub becomes_required: bool,
}

impl ColumnCast {
    pub fn new(index: Option<usize>, field: &Field, goal: Arc<Goal>) -> Result<Self, Error> {
        let mut column = Self {
            index,
            field: field.clone(),
            goal: Arc::clone(&goal),
            casts: Vec::new(),
            entries: Vec::new(),
            output: field.clone(),
            checks_nulls: false,
            becomes_required: false,
        };
        match &*goal {
            Goal::Requests(requests) => {
                for request in requests {
                    let from = descend(field, &request.path);
                    let entry = column.add_entry(&request.name, from, &request.to, true);
                    column.add_cast(entry, &request.path, request, &request.options)?;
                    column.entries[entry].is_nullable = column.casts[entry].to.is_nullable();
                    column.entries[entry].is_requested = true;
                }
            }
            Goal::Common(common) => column.fit_to(common)?,
        }
        Ok(column)
    }

    pub(super) fn add_entry(
        &mut self,
        name: &str,
        from: &Field,
        to: &TargetType,
        is_nullable: bool,
    ) -> usize {
        let (name, from, to) = (name.to_owned(), from.clone(), to.clone());
        self.entries.push(SummaryEntry { name, from, to, is_nullable, is_requested: false });
        self.entries.len() - 1
    }

    pub(super) fn add_cast(
        &mut self,
        entry: usize,
        path: &[usize],
        to: &impl Target,
        options: &Options,
    ) -> Result<(), Error> {
        let name = &self.entries[entry].name;
        let plan =
            |field| Cast::plan(field, path, to, options).map_err(|error| error.in_column(name));
        let cast_of_input = plan(&self.field)?;
        let cast = if self.casts.is_empty() { cast_of_input.clone() } else { plan(&self.output)? };
        self.output = cast.output_field().clone();
        let from = descend(&self.field, path).clone();
        let to = descend(&self.output, path).clone();
        self.casts.push(FieldCast { entry, path: path.to_vec(), cast, cast_of_input, from, to });
        Ok(())
    }

    /// Fails if one of its casts has no use for a format or an epoch.
    pub fn check_options(&self, cast: &FieldCast) -> Result<(), Error> {
        cast.cast.check_options().map_err(|error| self.named(cast, error))
    }

    fn named(&self, cast: &FieldCast, error: Error) -> Error {
        error.in_column(&self.entries[cast.entry].name)
    }

    /// The output for a field that another tool has stated in its own terms.
    pub fn restated(&self, stated: &Field) -> Field {
        if let Goal::Common(_) = *self.goal {
            return self.output.clone();
        }
        self.casts
            .iter()
            .fold(stated.clone(), |field, cast| with_field_at(&field, &cast.path, &cast.to))
    }

    /// The new column, and a report for each entry.
    pub fn run(
        &self,
        input: &ArrayRef,
        options: RunOptions,
    ) -> Result<(ArrayRef, Vec<CastReport>), Error> {
        let mut reports = vec![CastReport::default(); self.entries.len()];
        let mut array = Arc::clone(input);
        let mut errors = Vec::new();
        for cast in &self.casts {
            // After an error, a later cast may still fail in an earlier row.
            let result = if options.dry_run || !errors.is_empty() {
                cast.cast_of_input.run(input, options)
            } else {
                cast.cast.run(&array, options)
            };
            match result {
                Ok((next, report)) => {
                    array = next;
                    reports[cast.entry].append(report, 0);
                }
                Err(error) => errors.push(self.named(cast, error)),
            }
        }
        if let Some(first) = errors.into_iter().min_by_key(Error::row) {
            return Err(first);
        }
        // The fields of a struct share an entry, and each has added its own.
        if self.casts.len() > 1 {
            for report in &mut reports {
                // Unlike `sort_by_key`, this compiles no sort of its own.
                report.rejects.sort_by_cached_key(|reject| reject.row);
            }
        }
        if options.dry_run {
            // No mode lets such a NULL pass, so a dry run does not either.
            if self.checks_nulls
                && let Err(Error::Value(bad)) = self.run(input, RunOptions::new())
                && bad.cause == Cause::Null
            {
                return Err(Error::Value(bad));
            }
            return Ok((new_empty_array(self.output.data_type()), reports));
        }
        if self.checks_nulls
            && let Some(failure) = first_null(&array, None, &self.output)?
        {
            return Err(self.null_error(input, failure));
        }
        let array =
            rearrange(&array, &self.output).map_err(|error| error.in_column(self.output.name()))?;
        Ok((array, reports))
    }

    #[cold]
    fn null_error(&self, input: &ArrayRef, Failure { row, path, cause, .. }: Failure) -> Error {
        let sql = |field| SqlType::from_field(field).unwrap_or(SqlType::Null);
        // The value shows if it is the cast that made it NULL.
        let value = input.slice(row, 1);
        let mut text = "NULL".to_owned();
        if value.logical_null_count() == 0
            && path.is_empty()
            && let Ok(column) = Column::read(&self.field)
        {
            let printer = ValuePrinter::new(&column, &Options::new(Mode::Strict));
            text = printer.example(&value, 0).unwrap_or(text);
        }
        Error::Value(Box::new(ValueError {
            column: self.output.name().clone(),
            name: self.output.name().clone(),
            row,
            path,
            value: text,
            from: sql(&self.field),
            to: sql(&self.output),
            cause,
            data_type: self.output.data_type().clone(),
            target_name: sql(&self.output).to_string(),
            detail: String::new(),
        }))
    }
}
