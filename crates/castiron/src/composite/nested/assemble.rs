//! Casts child columns and builds the ARRAY, MAP or STRUCT that holds them.

use std::collections::HashMap;

use arrow_array::{Array, ArrayRef};
use arrow_buffer::NullBuffer;
use arrow_schema::DataType;

use super::Offsets;
use super::build::{build, build_map};
use super::map_keys::{Survivors, surviving_entries};
use crate::driver::{Failure, Input, Output, Plan, Report, RowFlags, without_rows};
use crate::plan::{Planner, ValuePrinter};
use crate::types::Column;
use crate::{Cause, Error, Remedy, SqlType, Warning, WarningKind};

/// A nested column, taken apart.
pub(crate) struct ChildColumns {
    /// `None` for a STRUCT, whose children have a row for each of its own.
    pub offsets: Option<Offsets>,
    pub children: Vec<ArrayRef>,
    /// NULL for the children's rows that belong to no value.
    pub hidden: Option<NullBuffer>,
    pub nulls: Option<NullBuffer>,
}

impl ChildColumns {
    /// Runs a plan on each child, and restates the failures as those of the parent, of type `sql`.
    pub(super) fn cast_children(
        &self,
        input: Input<'_>,
        sql: &SqlType,
        plans: &[Plan],
    ) -> Result<(Vec<ArrayRef>, Vec<Failure>), Error> {
        let mut children = Vec::with_capacity(plans.len());
        let mut failures = Vec::new();
        for (index, (plan, child)) in plans.iter().zip(&self.children).enumerate() {
            let output = input.run_on(plan, child, self.hidden.as_ref())?;
            failures
                .extend(output.failures.into_iter().map(|failure| self.lift(failure, sql, index)));
            children.push(output.array);
        }
        Ok((children, failures))
    }

    fn lift(&self, failure: Failure, sql: &SqlType, child: usize) -> Failure {
        match (&self.offsets, sql) {
            (Some(offsets), SqlType::Map(..)) => offsets.lift(failure, [".key", ".value"][child]),
            (Some(offsets), _) => offsets.lift(failure, ""),
            (None, SqlType::Struct(fields)) => {
                let row = failure.row;
                failure.inside(row, format_args!(".{}", fields[child].0))
            }
            (None, _) => failure,
        }
    }
}

pub(crate) struct Assembler {
    to: Column,
    plans: Vec<Plan>,
    /// For a MAP, to print the values of the entries that are dropped.
    value_printer: Option<ValuePrinter>,
    /// For a MAP, to print a key that comes twice.
    key_printer: Option<ValuePrinter>,
    lossless: bool,
}

impl Assembler {
    /// `sources` are the child columns that will be given. If there is one, it stands for all.
    pub fn new(planner: &Planner<'_>, sources: &[Column], to: &Column) -> Result<Self, Error> {
        let is_map = matches!(to.sql, SqlType::Map(..));
        let targets = to.children()?;
        let plans =
            sources.iter().cycle().zip(&targets).enumerate().map(|(index, (source, target))| {
                let cast = match index {
                    0 if is_map => {
                        planner.for_keys(|| planner.plan_with_nullability(source, target))
                    }
                    _ => planner.plan_with_nullability(source, target),
                };
                Ok(Box::new(cast?) as Plan)
            });
        let printer = |column: Option<&Column>| {
            if is_map { Some(ValuePrinter::new(column?, planner.options)) } else { None }
        };
        Ok(Self {
            to: to.clone(),
            plans: plans.collect::<Result<_, Error>>()?,
            value_printer: printer(sources.last()),
            key_printer: printer(targets.first()),
            lossless: planner.options.lossless,
        })
    }

    pub fn run(&self, input: Input<'_>, parts: ChildColumns) -> Result<Output, Error> {
        let (children, mut failures) = parts.cast_children(input, &self.to.sql, &self.plans)?;
        let array = match (self.to.data_type(), &parts.offsets) {
            (DataType::Map(entries, _), Some(offsets)) => {
                let survivors =
                    surviving_entries(&children[0], offsets, parts.nulls.as_ref(), input.len())?;
                if input.report != Report::Nothing {
                    self.report_null_keys(&parts, &survivors.null_keys, &mut failures)?;
                }
                let Survivors { offsets, kept, repeats, .. } = survivors;
                let mut failed = RowFlags::default();
                if self.lossless {
                    repeats.iter().for_each(|&(row, _)| failed.add(row));
                    failures.extend(failed.failures(input.report, |_| Some(Cause::Inexact)));
                } else {
                    self.report_repeats(input, &children[0], &repeats)?;
                }
                let maps = build_map(entries, offsets, children, kept, parts.nulls)?;
                if failed.is_empty() { maps } else { without_rows(&maps, failed)? }
            }
            (data_type, _) => build(data_type, parts.offsets, children, parts.nulls, input.len())?,
        };
        let mut output = Output::from(array);
        output.add_failures(failures, input.report);
        Ok(output)
    }

    fn report_repeats(
        &self,
        input: Input<'_>,
        keys: &dyn Array,
        repeats: &[(usize, usize)],
    ) -> Result<(), Error> {
        if let (Some(observer), Some(printer), Some(&(_, entry))) =
            (input.observer, &self.key_printer, repeats.first())
        {
            observer.seen().changed_values += repeats.len();
            observer.warn(WarningKind::ChangedValue, || {
                let key = printer.example(keys, entry)?;
                Ok(Warning {
                    surprise: WarningKind::ChangedValue,
                    value: format!("{{{key}:..., {key}:...}}"),
                    result: format!("{{{key}:...}}"),
                    remedy: Some(Remedy::Lossless),
                })
            })?;
        }
        Ok(())
    }

    /// Gives each key that is NULL a failure, unless it has one, and adds the value that goes with it.
    fn report_null_keys(
        &self,
        parts: &ChildColumns,
        entries: &[usize],
        failures: &mut Vec<Failure>,
    ) -> Result<(), Error> {
        let (Some(printer), [_, ..]) = (&self.value_printer, entries) else {
            return Ok(());
        };
        let nulls = parts.children[1].logical_nulls();
        let has_value = |entry: &usize| nulls.as_ref().is_none_or(|nulls| nulls.is_valid(*entry));
        let mut values = printer
            .print(&parts.children[1], entries.iter().copied().filter(has_value))?
            .into_iter();

        let row_and_path = |failure: &Failure| (failure.row, failure.path.clone());
        let failed: HashMap<_, _> = failures.iter().map(row_and_path).zip(0..).collect();
        for entry in entries {
            let null_key =
                Failure { value: Some("null".to_owned()), ..Failure::new(*entry, Cause::Format) };
            let null_key = parts.lift(null_key, &self.to.sql, 0);
            let index = failed.get(&row_and_path(&null_key)).copied().unwrap_or(failures.len());
            if index == failures.len() {
                failures.push(null_key);
            }
            if has_value(entry) {
                failures[index].dropped_value = values.next();
            }
        }
        Ok(())
    }
}
