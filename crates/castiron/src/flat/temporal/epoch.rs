//! Numbers that count from 1970, to DATE, DATETIME and TIME.

use std::sync::Arc;

use arrow_schema::{DataType, Field, TimeUnit};
use ethnum::I256;

use super::DAY;
use super::between::Between;
use super::route::with_ticks;
use super::ticks::{Moment, TemporalKind, TickLayout, last_digit_nanos};
use crate::driver::{Check, FixedOut, Input, Plan, Report, step};
use crate::flat::number::{self, Integer, Notation, Numbers, Scaled, scale_of, wide_pow10};
use crate::types::Column;
use crate::types::calendar::checked_day;
use crate::{Cause, Epoch, Mode, Options, SqlType};

/// The timestamps that hold the same integers.
fn source_layout(unit: Epoch, to: &Column, options: &Options) -> TickLayout {
    let unit = match unit {
        Epoch::Days | Epoch::Excel => return TickLayout::of(&Column::of(SqlType::Date), options),
        Epoch::Seconds => TimeUnit::Second,
        Epoch::Milliseconds => TimeUnit::Millisecond,
        Epoch::Microseconds => TimeUnit::Microsecond,
        Epoch::Nanoseconds => TimeUnit::Nanosecond,
    };
    // A zoned target takes the instant as it is.
    let zone = to.zone().is_none().then(|| "UTC".into());
    let field = Field::new("", DataType::Timestamp(unit, zone), true);
    TickLayout::of(&Column { sql: SqlType::DateTime { scale: 6 }, field }, options)
}

/// What lies beyond a whole nanosecond.
#[derive(PartialEq)]
enum Rest {
    Nothing,
    BelowHalf,
    HalfOrMore,
}

/// The moment that a row counts to, rounded down to a nanosecond.
fn read(numbers: &Numbers<'_>, row: usize, source: &TickLayout) -> Result<(Moment, Rest), Cause> {
    /// More fraction digits than a nanosecond has in any unit.
    const DIGITS: i32 = 20;
    let out_of_range = |cause| if cause == Cause::Overflow { Cause::Range } else { cause };
    if let Scaled { whole, rest: 0 } = numbers.scaled(row, 0).map_err(out_of_range)?
        && let Ok(ticks) = i64::try_from(whole)
    {
        return Ok((source.stored_moment(ticks)?, Rest::Nothing));
    }
    let Scaled { whole, rest } = numbers.scaled(row, DIGITS).map_err(out_of_range)?;
    // Doubled, so that digits beyond these have a place.
    let fine = whole.checked_mul(I256::from(2 * source.tick)).ok_or(Cause::Range)?;
    let half = wide_pow10(DIGITS as usize);
    let (nanos, rest) = fine.saturating_add(rest.into()).div_rem_euclid(2 * half);
    let (day, nanos) = nanos.div_rem_euclid(DAY.into());
    let day = checked_day(day.try_into().map_err(|_| Cause::Range)?)?;
    let rest = match rest {
        I256::ZERO => Rest::Nothing,
        _ if rest < half => Rest::BelowHalf,
        _ => Rest::HalfOrMore,
    };
    Ok((Moment { day, nanos: nanos.as_i64() }, rest))
}

/// For a source that is a number or text.
pub(crate) fn plan(
    unit: Epoch,
    from: &Column,
    notation: Option<Arc<dyn Notation>>,
    to: &Column,
    options: &Options,
) -> Plan {
    let source = source_layout(unit, to, options);
    let target = TickLayout::of_target(to, options);
    let out = FixedOut::new(to, options);
    let between = || Between::new(source.clone(), target.clone(), 0);
    let (integers, from_integers) = if unit == Epoch::Days {
        (SqlType::Int, with_ticks!(to, T => out.clone().convert::<i32, T, _>(between())))
    } else {
        (SqlType::BigInt, with_ticks!(to, T => out.clone().convert::<i64, T, _>(between())))
    };
    // A DATE has no cast to TIME.
    let has_kernel = unit != Epoch::Days || target.kind != TemporalKind::Time;
    let to_integers = if has_kernel && notation.is_none() {
        to_integers(from, &Column::of(integers), options)
    } else {
        None
    };
    let keeps_nanos = target.digits == 9;
    let between = between();
    let by_rule = with_ticks!(to, T => step(move |input| {
        let numbers = Numbers::new(input.array, notation.as_deref())?;
        out.by_rule(input, |row| {
            let (moment, rest) = read(&numbers, row, &source)?;
            let carry = i64::from(keeps_nanos && rest == Rest::HalfOrMore);
            Ok(T::narrow(between.convert_moment(Moment::carried(moment.day, moment.nanos + carry)?)?.into()))
        })
    }));
    let Some(to_integers) = to_integers else { return by_rule };
    step(move |input: Input<'_>| match to_integers.run(input.with_report(Report::First))? {
        whole if whole.failures.is_empty() => {
            input.run_on(&from_integers, &whole.array, input.nulls)
        }
        _ => by_rule.run(input),
    })
}

/// A step that fails unless a value is an integer as it stands. Those have a vector path.
fn to_integers(from: &Column, integers: &Column, options: &Options) -> Option<Plan> {
    options.level?;
    if from.sql.is_text() {
        return Some(number::from_text(
            integers,
            &Options { mode: Mode::Strict, ..options.clone() },
        ));
    }
    let is_whole = !from.sql.is_float() && scale_of(from.data_type()) == 0;
    is_whole.then(|| number::to_number(from, integers, options))
}

pub(crate) fn changes(
    unit: Epoch,
    from: &Column,
    notation: Option<Arc<dyn Notation>>,
    to: &Column,
    options: &Options,
) -> Option<Check> {
    let source = source_layout(unit, to, options);
    let target = TickLayout::of_target(to, options);
    let is_date = target.kind == TemporalKind::Date;
    let step = if is_date { DAY } else { last_digit_nanos(target.digits) };
    let is_time = target.kind == TemporalKind::Time;
    if from.sql.integer_bits().is_some() && source.tick >= step && !is_time {
        return None;
    }
    let offset = match &source.zone {
        Some(zone) if is_date => zone.fixed_offset(),
        _ => Some(0),
    };
    let tick = source.tick;
    let check = Check::changes(move |input, _| {
        let numbers = Numbers::new(input.array, notation.as_deref())?;
        Ok(input.rows_where(|row| {
            read(&numbers, row, &source).is_ok_and(|(stored, rest)| {
                let shown = if is_date { source.to_wall_clock(stored) } else { Ok(stored) };
                let wraps = is_time && stored.day != 0;
                wraps || rest != Rest::Nothing || shown.is_ok_and(|shown| shown.nanos % step != 0)
            })
        }))
    });
    Some(match (offset, from.data_type()) {
        (Some(offset), DataType::Int32 | DataType::Int64) if !is_time => {
            let screen =
                number::Multiples::new((step / tick) as u64, offset * super::SECOND / tick);
            with_ticks!(from, S => check.screening_values::<S>(options.level, screen))
        }
        _ => check,
    })
}
