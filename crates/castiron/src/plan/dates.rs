//! The spellings of dates that take more than one cast: several formats, a format for integers, a
//! spreadsheet's days, and the count of an epoch as the result.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, LargeBinaryArray};
use arrow_buffer::{MutableBuffer, NullBuffer, OffsetBuffer};
use arrow_schema::{DataType, TimeUnit};

use super::{Planner, UsedOptions};
use crate::driver::{
    Input, Output, Plan, Report, chain, fixed_width_array, null_rows, step, values_buffer,
};
use crate::flat::number::scale_of;
use crate::flat::temporal::counts::{Counter, from_spreadsheet};
use crate::flat::temporal::{Syntax, packed_digits};
use crate::types::Column;
use crate::{Cause, Epoch, Error, SqlType};

/// The date format that stands for the cast without one.
fn is_auto(format: &str) -> bool {
    format.eq_ignore_ascii_case("auto")
}

impl Planner<'_> {
    /// How text is read, under the date format that is being planned.
    pub(super) fn syntax(&self, target: &SqlType) -> Result<Syntax, Error> {
        Syntax::new(target, self.date_format(), self.options)
    }

    pub(super) fn date_format(&self) -> Option<&str> {
        let format = self.options.date_formats.get(self.date_format_index.get())?;
        (!is_auto(format)).then_some(format)
    }

    /// Whether the cast counts the units of an epoch. The matrix knows only a date's digits.
    pub(super) fn counts_units(&self, from: &Column, to: &Column) -> bool {
        self.options.epoch.is_some() && from.sql.is_temporal() && to.sql.is_number()
    }

    /// `None` for a cast that is none of these.
    pub(super) fn other_dates(&self, from: &Column, to: &Column) -> Result<Option<Plan>, Error> {
        let is_text = from.is_plain_text();
        let plan = match self.options.epoch {
            Some(unit) if self.counts_units(from, to) => self.to_counts(unit, from, to)?,
            Some(Epoch::Excel) if to.sql.is_temporal() && (is_text || from.sql.is_number()) => {
                self.spreadsheet_days(from, to)?
            }
            None if to.sql.is_temporal() => return self.by_date_formats(from, to),
            _ => return Ok(None),
        };
        self.used.update(|used| UsedOptions { epoch: true, ..used });
        Ok(Some(plan))
    }

    fn spreadsheet_days(&self, from: &Column, to: &Column) -> Result<Plan, Error> {
        let millis = Column::of_layout(match to.sql {
            SqlType::Time { .. } => DataType::Duration(TimeUnit::Millisecond),
            _ => DataType::Timestamp(TimeUnit::Millisecond, None),
        })?;
        let days = self.unchecked(from, &Column::of(SqlType::Double))?;
        Ok(chain(chain(days, from_spreadsheet(&millis)), self.converting(&millis, to)?))
    }

    fn to_counts(&self, unit: Epoch, from: &Column, to: &Column) -> Result<Plan, Error> {
        use DataType::{Duration, Time32, Time64, Timestamp};
        // Days name a date on the session's clock. Other units count to an instant.
        let zone = (!matches!(unit, Epoch::Days | Epoch::Excel)).then(|| "UTC".into());
        let ticks = Column::of_layout(match *from.data_type() {
            Duration(tick) | Time32(tick) | Time64(tick) => Duration(tick),
            Timestamp(tick, _) => Timestamp(tick, zone),
            _ => Timestamp(TimeUnit::Second, zone),
        })?;
        let (count, number, check) = Counter::new(unit, &ticks, self.options).plan(&to.sql);
        let count = self.with_checks(&ticks, &number, count, check.into_iter().collect());
        Ok(chain(chain(self.converting(from, &ticks)?, count), self.converting(&number, to)?))
    }

    fn by_date_formats(&self, from: &Column, to: &Column) -> Result<Option<Plan>, Error> {
        let formats = &self.options.date_formats;
        let is_integer =
            from.sql.is_number() && !from.sql.is_float() && scale_of(from.data_type()) == 0;
        if !is_integer && (formats.len() < 2 || !from.is_plain_text()) {
            return Ok(None);
        }
        let mut plans = Vec::new();
        // `%Y` takes a year of two digits too, so the same format with `%y` goes before it.
        let position = |index: usize| {
            let with_long_year = formats[index].replace("%y", "%Y");
            let twin = formats[..index].iter().position(|other| *other == with_long_year);
            (twin.unwrap_or(index), twin.is_none())
        };
        let mut order: Vec<_> = formats.iter().enumerate().collect();
        order.sort_by_cached_key(|(index, _)| position(*index));
        for (index, format) in order {
            self.date_format_index.set(index);
            if !is_integer || is_auto(format) {
                plans.push(self.converting(from, to)?);
            } else if let Some(width) = packed_digits(format) {
                let text = Column::text(SqlType::String);
                let digits = chain(self.unchecked(from, &text)?, with_leading_zeros(width));
                plans.push(chain(digits, self.converting(&text, to)?));
            }
        }
        self.date_format_index.set(0);
        if !plans.is_empty() {
            self.used.update(|used| UsedOptions { date_format: true, ..used });
        }
        let lossless = self.options.lossless;
        Ok(plans.into_iter().rev().reduce(|later, first| first_that_fits(first, later, lossless)))
    }
}

/// Puts zeros in front of LargeUtf8 digits, up to `width`. Parsers take the result also as binary.
fn with_leading_zeros(width: usize) -> Plan {
    step(move |input| {
        let texts = input.array.as_string::<i64>();
        if texts.offsets().lengths().all(|length| length >= width) {
            return Ok(input.array.slice(0, input.len()).into());
        }
        let padded = texts.offsets().lengths().map(|length| length.max(width));
        let offsets = OffsetBuffer::<i64>::from_lengths(padded);
        let mut bytes = vec![b'0'; offsets[input.len()] as usize];
        for (row, &end) in offsets[1..].iter().enumerate() {
            let digits = texts.value(row).as_bytes();
            bytes[end as usize - digits.len()..end as usize].copy_from_slice(digits);
        }
        let padded = LargeBinaryArray::try_new(offsets, bytes.into(), texts.nulls().cloned())?;
        Ok((Arc::new(padded) as ArrayRef).into())
    })
}

/// Runs `later` on the rows that `first` fails.
fn first_that_fits(first: Plan, later: Plan, lossless: bool) -> Plan {
    step(move |input| {
        let report = if lossless { Report::All } else { Report::Nothing };
        let early = first.run(input.with_report(report))?;
        let Some(mut left) = failed_rows(input, &early.array) else { return Ok(early) };
        // These fit the format. A later one would read them as other dates.
        let mut inexact = early.failures;
        inexact.retain(|failure| failure.cause == Cause::Inexact);
        if !inexact.is_empty() {
            let mut is_left: Vec<bool> = left.iter().collect();
            for failure in &inexact {
                is_left[failure.row] = false;
            }
            left = is_left.into();
        }
        let mut rest = input;
        rest.nulls = Some(&left);
        let Output { array, mut failures } = later.run(rest)?;
        // A date that does not exist says more than a format that does not fit.
        if !failures.is_empty()
            && let Some(hopeless) = failed_rows(rest, &array)
        {
            (rest.nulls, rest.observer) = (Some(&hopeless), None);
            for (failure, early) in failures.iter_mut().zip(first.run(rest)?.failures) {
                if early.cause != Cause::Format {
                    failure.cause = early.cause;
                }
            }
        }
        let mut output = Output { array: merged(&early.array, &array)?, failures };
        output.add_failures(inexact, input.report);
        Ok(output)
    })
}

/// Valid for the live rows that are NULL in the result. `None` if there are none.
fn failed_rows(input: Input<'_>, result: &dyn Array) -> Option<NullBuffer> {
    let failed = NullBuffer::new(null_rows(result.nulls()?, input.nulls));
    (failed.null_count() < failed.len()).then_some(failed)
}

/// No row has a value in both, and each has zero under its NULLs.
fn merged(one: &dyn Array, other: &dyn Array) -> Result<ArrayRef, Error> {
    let (left, right) = (values_buffer(one)?, values_buffer(other)?);
    let mut bytes = MutableBuffer::from_len_zeroed(left.len());
    for (byte, (left, right)) in bytes.iter_mut().zip(left.iter().zip(right.iter())) {
        *byte = left | right;
    }
    let valid = one.nulls().zip(other.nulls()).map(|(one, other)| one.inner() | other.inner());
    fixed_width_array(one.data_type(), bytes.into(), valid.map(NullBuffer::new))
}
