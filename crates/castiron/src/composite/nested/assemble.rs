//! Casts child columns and builds the ARRAY, MAP or STRUCT that holds them.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{
    Array, ArrayRef, FixedSizeListArray, LargeListArray, LargeListViewArray, ListArray,
    ListViewArray, MapArray, StructArray, UInt64Array,
};
use arrow_buffer::NullBuffer;
use arrow_schema::{DataType, FieldRef};
use arrow_select::take::take;

use super::Offsets;
use crate::driver::{
    Failure, Input, Output, Plan, Report, RowFlags, Texts, decoded, natives, values_buffer,
    without_rows,
};
use crate::plan::{Planner, ValuePrinter};
use crate::scalar::number::order_key;
use crate::types::Column;
use crate::{Cause, Error, SqlType, Surprise};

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
                    0 if is_map => planner.for_keys(|| planner.held_to_matrix(source, target)),
                    _ => planner.held_to_matrix(source, target),
                };
                Ok(Box::new(cast?) as Plan)
            });
        let printer = |column: Option<&Column>| {
            column.filter(|_| is_map).map(|column| ValuePrinter::new(column, planner.options))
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
                let survivors = surviving_entries(&children[0], offsets, &parts, input.len())?;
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
            observer.warn(Surprise::ChangedValue, || {
                let key = printer.example(keys, entry)?;
                Ok((format!("{{{key}:..., {key}:...}}"), format!("{{{key}:...}}")))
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
        let Some(printer) = self.value_printer.as_ref().filter(|_| !entries.is_empty()) else {
            return Ok(());
        };
        let nulls = parts.children[1].logical_nulls();
        let has_value = |entry: &usize| nulls.as_ref().is_none_or(|nulls| nulls.is_valid(*entry));
        let mut values = printer
            .print(&parts.children[1], entries.iter().copied().filter(has_value))?
            .into_iter();

        let place = |failure: &Failure| (failure.row, failure.path.clone());
        let failed: HashMap<_, _> = failures.iter().map(place).zip(0..).collect();
        for entry in entries {
            let null_key =
                Failure { value: Some("null".to_owned()), ..Failure::new(*entry, Cause::Format) };
            let null_key = parts.lift(null_key, &self.to.sql, 0);
            let index = failed.get(&place(&null_key)).copied().unwrap_or(failures.len());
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

/// A nested array from its Arrow children, which are cast already.
pub(crate) fn build(
    data_type: &DataType,
    offsets: Option<Offsets>,
    mut children: Vec<ArrayRef>,
    nulls: Option<NullBuffer>,
    rows: usize,
) -> Result<ArrayRef, Error> {
    Ok(match (data_type, offsets) {
        (DataType::List(field), Some(offsets)) => Arc::new(ListArray::try_new(
            Arc::clone(field),
            offsets.small()?,
            children.remove(0),
            nulls,
        )?),
        (DataType::LargeList(field), Some(offsets)) => Arc::new(LargeListArray::try_new(
            Arc::clone(field),
            offsets.large(),
            children.remove(0),
            nulls,
        )?),
        (DataType::ListView(field), Some(offsets)) => {
            let lists =
                ListArray::try_new(Arc::clone(field), offsets.small()?, children.remove(0), nulls)?;
            Arc::new(ListViewArray::from(lists))
        }
        (DataType::LargeListView(field), Some(offsets)) => {
            let lists = LargeListArray::try_new(
                Arc::clone(field),
                offsets.large(),
                children.remove(0),
                nulls,
            )?;
            Arc::new(LargeListViewArray::from(lists))
        }
        (DataType::FixedSizeList(field, size), _) => {
            Arc::new(FixedSizeListArray::try_new_with_length(
                Arc::clone(field),
                *size,
                children.remove(0),
                nulls,
                rows,
            )?)
        }
        (DataType::Map(entries, is_sorted), Some(offsets)) => {
            let offsets = offsets.small().map_err(|_| Error::BATCH_TOO_LARGE)?;
            let pairs = children[0].as_struct().clone();
            Arc::new(MapArray::try_new(Arc::clone(entries), offsets, pairs, nulls, *is_sorted)?)
        }
        (DataType::Struct(fields), _) => {
            Arc::new(StructArray::try_new_with_length(fields.clone(), children, nulls, rows)?)
        }
        _ => return Err(Error::InvalidInput(format!("{data_type} is not built from these parts"))),
    })
}

fn build_map(
    entries: &FieldRef,
    offsets: Offsets,
    mut children: Vec<ArrayRef>,
    kept: Vec<u64>,
    nulls: Option<NullBuffer>,
) -> Result<ArrayRef, Error> {
    let count = kept.len();
    if count < children[0].len() {
        let kept = UInt64Array::from(kept);
        children =
            children.iter().map(|child| take(child, &kept, None)).collect::<Result<_, _>>()?;
    }
    let pairs = build(entries.data_type(), None, children, None, count)?;
    let rows = offsets.rows();
    build(&DataType::Map(Arc::clone(entries), false), Some(offsets), vec![pairs], nulls, rows)
}

/// What is left of a MAP column's entries.
struct Survivors {
    offsets: Offsets,
    kept: Vec<u64>,
    null_keys: Vec<usize>,
    /// The row and the entry of each that is dropped for an equal key.
    repeats: Vec<(usize, usize)>,
}

/// The last of equal keys survives, in its own place, and a NULL key never does.
fn surviving_entries(
    keys: &dyn Array,
    offsets: &Offsets,
    parts: &ChildColumns,
    rows: usize,
) -> Result<Survivors, Error> {
    let mut new_offsets = vec![0];
    let mut kept = Vec::new();
    let mut null_keys = Vec::new();
    let mut repeats = Vec::new();
    let mut bytes = Vec::new();
    let mut entries = Vec::new();
    let key_nulls = keys.logical_nulls();
    for row in 0..rows {
        if parts.nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row)) {
            bytes.clear();
            entries.clear();
            for entry in offsets.range(row).rev() {
                if key_nulls.as_ref().is_some_and(|nulls| nulls.is_null(entry)) {
                    null_keys.push(entry);
                } else {
                    let start = bytes.len();
                    write_identity(keys, entry, &mut bytes)?;
                    entries.push((start..bytes.len(), entry as u64));
                }
            }
            // The sort is stable, and the entries are last to first.
            entries.sort_by_key(|(key, _)| &bytes[key.clone()]);
            entries.dedup_by(|(key, entry), (kept_key, _)| {
                let is_repeat = bytes[key.clone()] == bytes[kept_key.clone()];
                repeats.extend(is_repeat.then_some((row, *entry as usize)));
                is_repeat
            });
            let first = kept.len();
            kept.extend(entries.iter().map(|(_, entry)| entry));
            kept[first..].sort_unstable();
        }
        new_offsets.push(kept.len() as i64);
    }
    null_keys.sort_unstable();
    Ok(Survivors { offsets: new_offsets.into(), kept, null_keys, repeats })
}

/// Writes bytes that are the same for two values of a cast's result exactly if they are equal.
fn write_identity(array: &dyn Array, row: usize, out: &mut Vec<u8>) -> Result<(), Error> {
    let sequence = |elements: ArrayRef, out: &mut Vec<u8>| {
        out.extend(elements.len().to_le_bytes());
        (0..elements.len()).try_for_each(|element| write_identity(&elements, element, out))
    };
    out.push(array.is_valid(row).into());
    match array.data_type() {
        _ if array.is_null(row) => {}
        DataType::Null => {}
        DataType::Boolean => out.push(array.as_boolean().value(row).into()),
        DataType::Float32 => {
            out.extend(order_key(natives::<f32>(array)?[row].into()).to_le_bytes())
        }
        DataType::Float64 => out.extend(order_key(natives::<f64>(array)?[row]).to_le_bytes()),
        DataType::List(_) => sequence(array.as_list::<i32>().value(row), out)?,
        DataType::LargeList(_) => sequence(array.as_list::<i64>().value(row), out)?,
        DataType::ListView(_) => sequence(array.as_list_view::<i32>().value(row), out)?,
        DataType::LargeListView(_) => sequence(array.as_list_view::<i64>().value(row), out)?,
        DataType::FixedSizeList(..) => sequence(array.as_fixed_size_list().value(row), out)?,
        DataType::Dictionary(..) | DataType::RunEndEncoded(..) => {
            write_identity(&decoded(&array.slice(row, 1))?, 0, out)?
        }
        DataType::Map(..) => sequence(Arc::new(array.as_map().value(row)), out)?,
        DataType::Struct(_) => array
            .as_struct()
            .columns()
            .iter()
            .try_for_each(|field| write_identity(field, row, out))?,
        other => match other.primitive_width() {
            Some(width) => out.extend(&values_buffer(array)?[row * width..][..width]),
            None => {
                let bytes = Texts::new(array)?.bytes(row);
                out.extend(bytes.len().to_le_bytes());
                out.extend(bytes);
            }
        },
    }
    Ok(())
}
