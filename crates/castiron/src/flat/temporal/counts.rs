//! A spreadsheet's days to dates and times, and dates and times to the counts of any epoch.

use arrow_buffer::{ArrowNativeType, Buffer};
use arrow_schema::DataType;

use super::ticks::TickLayout;
use super::{DAY, SECOND};
use crate::driver::{BLOCK, live_rows};
use crate::driver::{Check, Output, Plan, RowFlags, fixed_width_array, natives, step};
use crate::types::Column;
use crate::{Cause, Epoch, Options, SqlType};

/// A spreadsheet's number for 1970-01-01.
const DAYS_BEFORE_1970: i64 = 25_569;
/// Its number for 1900-02-29, a day that never was. Earlier days are off by one.
const LEAP_DAY_OF_1900: i64 = 60;
const DAY_MILLIS: i64 = 86_400_000;
/// The fraction digits of a count that is on its way to a DECIMAL.
const SCALE: u8 = 18;

/// A step from one primitive type to another. A row for which `convert` gives `None` fails.
fn mapped<S: ArrowNativeType, T: ArrowNativeType>(
    data_type: DataType,
    cause: Cause,
    convert: impl Fn(S) -> Option<T> + Send + Sync + 'static,
) -> Plan {
    step(move |input| {
        let mut failed = RowFlags::default();
        let mut results = Vec::with_capacity(input.len());
        for (index, block) in natives::<S>(input.array)?.chunks(BLOCK).enumerate() {
            let live = live_rows(input.nulls, index * BLOCK, input.len());
            let mut converted = 0;
            results.extend(block.iter().enumerate().map(|(row, &value)| {
                let result = convert(value).filter(|_| live >> row & 1 == 1);
                converted |= u64::from(result.is_some()) << row;
                result.unwrap_or_default()
            }));
            failed.add_block(index * BLOCK, live & !converted);
        }
        let failures = failed.failures(input.report, |_| Some(cause));
        let array =
            fixed_width_array(&data_type, Buffer::from_vec(results), failed.nullify(input))?;
        Ok(Output { array, failures })
    })
}

/// From DOUBLE to a timestamp or a duration in milliseconds, which is all that a spreadsheet holds.
pub(crate) fn from_spreadsheet(to: &Column) -> Plan {
    let is_duration = matches!(to.sql, SqlType::Time { .. });
    mapped(to.data_type().clone(), Cause::Range, move |days: f64| {
        /// Far beyond the year 9999, where the next step fails.
        const MOST_DAYS: f64 = 1e7;
        if !(0.0..MOST_DAYS).contains(&days) {
            return None;
        }
        let millis = (days * DAY_MILLIS as f64 + 0.5) as i64;
        match millis / DAY_MILLIS {
            _ if is_duration => Some(millis),
            0 | LEAP_DAY_OF_1900 => None,
            ..LEAP_DAY_OF_1900 => Some(millis - (DAYS_BEFORE_1970 - 1) * DAY_MILLIS),
            _ => Some(millis - DAYS_BEFORE_1970 * DAY_MILLIS),
        }
    })
}

/// Counts the units in the ticks of a timestamp or a duration.
#[derive(Clone, Copy)]
pub(crate) struct Counter {
    /// One of these two is 1.
    ticks_in_unit: i64,
    units_in_tick: i64,
    is_spreadsheet_date: bool,
}

impl Counter {
    pub fn new(unit: Epoch, from: &Column, options: &Options) -> Self {
        let tick = TickLayout::of(from, options).tick;
        let nanos = match unit {
            Epoch::Days | Epoch::Excel => DAY,
            Epoch::Seconds => SECOND,
            Epoch::Milliseconds => 1_000_000,
            Epoch::Microseconds => 1000,
            Epoch::Nanoseconds => 1,
        };
        Self {
            ticks_in_unit: (nanos / tick).max(1),
            units_in_tick: (tick / nanos).max(1),
            is_spreadsheet_date: unit == Epoch::Excel && !matches!(from.sql, SqlType::Time { .. }),
        }
    }

    /// The whole units, rounded down, and the ticks that are left.
    #[inline(always)]
    fn count(self, ticks: i64) -> Option<(i64, i64)> {
        // A constant spares the usual units a division.
        let whole = match self.ticks_in_unit {
            1 => return Some((ticks.checked_mul(self.units_in_tick)?, 0)),
            1000 => ticks.div_euclid(1000),
            1_000_000 => ticks.div_euclid(1_000_000),
            divisor => ticks.div_euclid(divisor),
        };
        let rest = ticks.wrapping_sub(whole.wrapping_mul(self.ticks_in_unit));
        if !self.is_spreadsheet_date {
            return Some((whole, rest));
        }
        let number = whole + DAYS_BEFORE_1970;
        let number = if number <= LEAP_DAY_OF_1900 { number - 1 } else { number };
        (number > 0).then_some((number, rest))
    }

    /// The step to a number that suits `target`, that number's column, and the check for what it drops.
    pub fn plan(self, target: &SqlType) -> (Plan, Column, Option<Check>) {
        let per_unit = self.ticks_in_unit;
        let scale = match *target {
            _ if per_unit == 1 => 0,
            SqlType::Decimal { scale, .. } => scale.min(SCALE),
            SqlType::Float => SCALE,
            _ => 0,
        };
        let (one, divisor) = (10i128.pow(scale.into()), i128::from(per_unit));
        let (number, plan) = if per_unit > 1 && *target == SqlType::Double {
            let convert = move |ticks| {
                self.count(ticks).map(|(whole, rest)| whole as f64 + rest as f64 / per_unit as f64)
            };
            (SqlType::Double, mapped(DataType::Float64, Cause::Range, convert))
        } else if scale > 0 {
            let convert = move |ticks| {
                let (whole, rest) = self.count(ticks)?;
                // A half goes away from zero, as in any cast to a DECIMAL.
                let half = (divisor - i128::from(whole < 0)) / 2;
                Some(i128::from(whole) * one + (i128::from(rest) * one + half) / divisor)
            };
            let decimal = SqlType::Decimal { precision: 38, scale };
            (decimal, mapped(DataType::Decimal128(38, scale as i8), Cause::Range, convert))
        } else {
            let convert = move |ticks| Some(self.count(ticks)?.0);
            (SqlType::BigInt, mapped(DataType::Int64, Cause::Range, convert))
        };
        let drops_ticks = one % divisor != 0 && !target.is_float();
        let check = Check::changes(move |input, _| {
            let ticks = natives::<i64>(input.array)?;
            let is_rounded = |(_, rest): (i64, i64)| {
                rest != 0 && (scale == 0 || i128::from(rest) * one % divisor != 0)
            };
            Ok(input.rows_where_cheap(|row| self.count(ticks[row]).is_some_and(is_rounded)))
        });
        (plan, Column::of(number), drops_ticks.then_some(check))
    }
}
