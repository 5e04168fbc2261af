//! Gives failures the text of their values. This runs only once a row has failed.

use std::sync::OnceLock;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, UInt64Array};
use arrow_schema::DataType;
use arrow_select::take::take;

use super::Planner;
use super::stored_text::{lossy_text, stored_text};
use crate::driver::{Failure, Input, Output, Plan, Report, Resources, Step, Texts, natives};
use crate::error::shorten;
use crate::types::Column;
use crate::{Error, Mode, Options, SqlType};

/// Prints values of one column in full, whatever the options of its cast.
pub(crate) struct ValuePrinter {
    // Boxed, since planning a nested type passes printers up through each of its levels.
    from: Box<Column>,
    options: Box<Options>,
    /// Made for the first value. `None` for a type that has no text.
    plan: OnceLock<Option<Plan>>,
}

impl ValuePrinter {
    pub fn new(from: &Column, options: &Options) -> Self {
        let options = Options {
            zone: options.zone.clone(),
            ..Options::new(Mode::NonStrict).with_exact_floats(true)
        };
        Self { from: Box::new(from.clone()), options: Box::new(options), plan: OnceLock::new() }
    }

    /// One row, short enough for a message.
    pub fn example(&self, array: &dyn Array, row: usize) -> Result<String, Error> {
        Ok(shorten(&self.print(array, [row].into_iter())?.concat()))
    }

    /// The text of each of some rows, none of which is NULL.
    #[cold]
    pub fn print(
        &self,
        array: &dyn Array,
        rows: impl Iterator<Item = usize>,
    ) -> Result<Vec<String>, Error> {
        let is_text = self.from.is_plain_text() || self.from.sql == SqlType::Json;
        if is_text && let Ok(texts) = Texts::new(array) {
            return Ok(rows.map(|row| lossy_text(texts.bytes(row))).collect());
        }
        let values = take(array, &UInt64Array::from_iter_values(rows.map(|row| row as u64)), None)?;
        let plan = || {
            let text = Column::text(SqlType::String);
            Planner::new(&self.options)?.reporting_values(&self.from, &text)
        };
        // A value that holds a BITMAP or an HLL has no text.
        let Some(print) = self.plan.get_or_init(|| plan().ok()) else {
            return Ok((0..values.len()).map(|row| stored_text(&values, row)).collect());
        };
        let printed = print.run(Input::new(&values, Report::Nothing, Resources::default()))?.array;
        let texts = printed.as_string::<i64>().iter().enumerate();
        Ok(texts
            .map(|(row, text)| text.map_or_else(|| unprintable(&values, row), str::to_owned))
            .collect())
    }
}

/// A cast whose failures carry their values.
pub(crate) struct WithFailedValues {
    steps: Plan,
    printer: ValuePrinter,
    /// The matrix allows no new NULL, so any failure is fatal.
    pub(super) keeps_every_row: bool,
    /// Whether a row that is not NULL can become NULL.
    pub may_add_nulls: bool,
}

impl WithFailedValues {
    pub fn new(steps: Plan, from: &Column, options: &Options) -> Self {
        Self {
            steps,
            printer: ValuePrinter::new(from, options),
            keeps_every_row: false,
            may_add_nulls: true,
        }
    }

    #[cold]
    fn fill_in_values(&self, failures: &mut [Failure], array: &dyn Array) -> Result<(), Error> {
        let blank: Vec<_> = failures.iter_mut().filter(|failure| failure.value.is_none()).collect();
        if !blank.is_empty() {
            let texts = self.printer.print(array, blank.iter().map(|failure| failure.row))?;
            blank.into_iter().zip(texts).for_each(|(failure, text)| failure.value = Some(text));
        }
        Ok(())
    }
}

impl Step for WithFailedValues {
    #[inline(always)]
    fn run_short(&self, array: &dyn Array, data_type: &DataType) -> Option<ArrayRef> {
        self.steps.run_short(array, data_type)
    }

    #[inline(always)]
    fn run(&self, input: Input<'_>) -> Result<Output, Error> {
        let report = if self.keeps_every_row && input.report == Report::Nothing {
            Report::First
        } else {
            input.report
        };
        let mut result = self.steps.run(input.with_report(report));
        if let Ok(Output { failures, .. }) = &mut result
            && !failures.is_empty()
        {
            failures.iter_mut().for_each(|failure| failure.fatal |= self.keeps_every_row);
            self.fill_in_values(failures, input.array)?;
        }
        result
    }
}

/// A value outside its SQL type, such as a date in the year 12000, as the number that is stored.
fn unprintable(values: &dyn Array, row: usize) -> String {
    let stored = match values.data_type().primitive_width() {
        Some(4) => natives::<i32>(values).ok().map(|ticks| i64::from(ticks[row])),
        Some(8) => natives::<i64>(values).ok().map(|ticks| ticks[row]),
        _ => None,
    };
    stored.map_or_else(
        || stored_text(values, row),
        |ticks| format!("{ticks} as {}", values.data_type()),
    )
}
