//! Finds the dates and times that a cast has changed, and the years and zones that may surprise.

use arrow_array::Array;
use arrow_schema::{DataType, TimeUnit};

use super::directives::Directives;
use super::inspect::{
    CHANGED, FEW_DIGITS, Inspector, MOVED_HOUR, NAMED_ZONE, SHORT_FIELD, TWO_DIGIT_YEAR, ZONED,
};
use super::route::with_ticks;
use super::ticks::{TemporalKind, TickLayout, last_digit_nanos};
use super::{DAY, SECOND, Syntax, Zone, to_number};
use crate::ascii::{split_digits, trim};
use crate::driver::{Check, Findings, FixedOut, Input, Plan, Report, RowFlags, Texts, natives};
use crate::flat::number::{self, Integers, Multiples, Numbers, Scaled, Within, scale_of};
use crate::types::{Column, SCALE_KEY};
use crate::{Options, SqlType, WarningKind};

/// For a source that is a date or time, and a target that is one too, or a number.
pub(crate) fn of_temporal(from: &Column, to: &Column, options: &Options) -> Vec<Check> {
    let is_utc = |zone| Zone::session(zone).and_then(|zone| zone.fixed_offset()) == Some(0);
    let drops_zone = from.zone().is_some_and(|zone| !is_utc(zone)) && to.zone().is_none();
    let zone =
        (drops_zone && !options.is_zone_set).then(|| Check::always(WarningKind::DroppedZone));
    [dropped_ticks(from, to, options), inexact_floats(from, to, options), zone]
        .into_iter()
        .flatten()
        .collect()
}

fn dropped_ticks(from: &Column, to: &Column, options: &Options) -> Option<Check> {
    let source = TickLayout::of(from, options);
    let target = TickLayout::of_target(to, options);
    // The nanoseconds in the finest step that the result has.
    let step = match to.sql {
        _ if from.data_type() == to.data_type() && source.digits == target.digits => return None,
        // A Date64 can hold a time of day, which every cast drops.
        _ if source.kind == TemporalKind::Date => DAY,
        SqlType::Date => DAY,
        SqlType::DateTime { .. } | SqlType::Time { .. } => last_digit_nanos(target.digits),
        _ if source.kind == TemporalKind::Time => 1000,
        _ => SECOND,
    };
    let per_step = step / source.tick;
    let goes_by_zone = step == DAY && source.zone.is_some();
    if per_step <= 1 {
        return None;
    }
    let offset = match &source.zone {
        Some(zone) if goes_by_zone => zone.fixed_offset(),
        _ => Some(0),
    };
    let screen =
        offset.map(|offset| Multiples::new(per_step as u64, offset * SECOND / source.tick));
    let check = Check::changes(move |input, _| {
        let values = Integers::new(input.array)?;
        Ok(input.rows_where(|row| match values.get(row).as_i64() {
            ticks if goes_by_zone => source.moment(ticks).is_ok_and(|wall| wall.nanos != 0),
            ticks => ticks % per_step != 0,
        }))
    });
    Some(match screen {
        Some(screen) => with_ticks!(from, S => check.screening_values::<S>(options.level, screen)),
        None => check,
    })
}

/// A date as a number is an integer, which a float may not hold.
fn inexact_floats(from: &Column, to: &Column, options: &Options) -> Option<Check> {
    if !to.sql.is_float() && scale_of(to.data_type()) >= 0 {
        return None;
    }
    let bigint = Column::of(SqlType::BigInt);
    let of_integers = number::changes::of_number(&bigint, to, None, options)?;
    let to_integers = to_number(from, &bigint, options);
    let find = move |input: Input<'_>, result: &dyn Array, findings: &mut Findings| {
        let integers = to_integers.run(input.with_report(Report::Nothing))?.array;
        (of_integers.find)(
            Input::new(&integers, Report::Nothing, input.resources),
            result,
            findings,
        )
    };
    Some(Check::new(true, find))
}

/// For a number such as 20240501.
pub(crate) fn of_number(from: &Column, to: &Column, options: &Options) -> Vec<Check> {
    let target = TickLayout::of_target(to, options);
    let kind = target.kind;
    let short_year = Check::surprise(WarningKind::TwoDigitYear, |input| {
        let numbers = Numbers::new(input.array, None)?;
        Ok(input.first_row_where(|row| {
            numbers.scaled(row, 0).is_ok_and(|number| number.whole < 1_000_000)
        }))
    });
    let per_second = (SECOND / target.tick).max(1);
    let changes = Check::changes(move |input, result| {
        let numbers = Numbers::new(input.array, None)?;
        let results = Integers::new(result)?;
        Ok(input.rows_where(|row| {
            let Ok(Scaled { whole, rest }) = numbers.scaled(row, 0) else { return true };
            if kind == TemporalKind::Date {
                // Fourteen digits end with a clock.
                return rest != 0 || (whole >= 100_000_000 && whole.as_i64() % 1_000_000 != 0);
            }
            let ticks = results.get(row).as_i64();
            let in_second = if kind == TemporalKind::Time {
                ticks % per_second
            } else {
                ticks.rem_euclid(per_second)
            };
            rest != 0
                && numbers.scaled(row, 9)
                    != Ok(Scaled::exactly(
                        whole.as_i128() * i128::from(SECOND) + i128::from(in_second * target.tick),
                    ))
        }))
    });
    let has_fraction = from.sql.is_float() || scale_of(from.data_type()) > 0;
    let clearing = |check: Check, screen: Within| match from.data_type() {
        DataType::Int32 | DataType::Int64 => {
            with_ticks!(from, S => check.screening_values::<S>(options.level, screen))
        }
        _ => check,
    };
    let changes = clearing(changes, Within(0, 99_999_999));
    let changes = (has_fraction || kind == TemporalKind::Date).then_some(changes);
    let misread = match kind {
        TemporalKind::Time => clock_digits(to),
        _ => clearing(short_year, Within(1_000_000, i64::MAX)),
    };
    changes.into_iter().chain([misread]).collect()
}

/// A number is read as HHMMSS.
fn clock_digits(to: &Column) -> Check {
    // No SQL name gives such a layout, and Arrow's own casts read a number as a count of its unit.
    let is_arrows = !to.field.metadata().contains_key(SCALE_KEY)
        && *to.data_type() != DataType::Time64(TimeUnit::Microsecond);
    Check::surprise(WarningKind::ClockDigits, move |input| {
        let numbers = Numbers::new(input.array, None)?;
        let first_of_at_least = |least: u128| {
            input.first_row_where(|row| {
                numbers.scaled(row, 0).is_ok_and(|number| number.whole.unsigned_abs() >= least)
            })
        };
        if is_arrows {
            return Ok(first_of_at_least(1));
        }
        // Where other rows have hours, this one is near midnight.
        Ok(if first_of_at_least(10_000).is_some() { None } else { first_of_at_least(100) })
    })
}

/// Whether some zone's clocks may jump at this second. Since 1972 all do so on a multiple of five
/// minutes, or a minute after one.
fn may_be_a_jump(second: i64) -> bool {
    const YEAR_1973: i64 = 94_694_400;
    second < YEAR_1973 || matches!(second % 300, 0 | 60)
}

/// Finds the local times that the session time zone skips. Each became the instant of the jump.
pub(crate) fn skipped_times(to_wall_clock: Plan, to: &Column, options: &Options) -> Check {
    let per_second = SECOND / TickLayout::of_target(to, options).tick;
    let zone = options.zone.clone();
    Check::changes(move |input, result| {
        let instants = natives::<i64>(result)?;
        let is_jump = |ticks: &i64| {
            let second = whole_seconds(*ticks, per_second);
            may_be_a_jump(second) && zone.jumps_at(second)
        };
        if !instants.iter().any(is_jump) {
            return Ok(RowFlags::default());
        }
        let wall_clocks = to_wall_clock.run(input.with_report(Report::Nothing))?.array;
        let wall_clocks = natives::<i64>(&wall_clocks)?;
        Ok(input.rows_where(|row| {
            is_jump(&instants[row]) && zone.skips(whole_seconds(wall_clocks[row], per_second))
        }))
    })
}

#[inline(always)]
fn whole_seconds(ticks: i64, per_second: i64) -> i64 {
    const MICROS: i64 = 1_000_000;
    // A constant spares the usual unit a division.
    if per_second == MICROS { ticks.div_euclid(MICROS) } else { ticks.div_euclid(per_second) }
}

pub(crate) fn of_text(to: &Column, syntax: Syntax, options: &Options) -> Vec<Check> {
    let target = TickLayout::of_target(to, options);
    // A zone moves no DATE or TIME.
    let heeds_zones = target.kind == TemporalKind::DateTime;
    let drops_zones = heeds_zones && target.zone.is_none() && !options.is_zone_set;
    let ignores_utc = heeds_zones
        && options.zone.fixed_offset() != Some(0)
        && syntax.directives().is_some_and(Directives::has_literal_utc);
    let is_in_china =
        options.zone.name() == "Asia/Shanghai" || options.zone.fixed_offset() == Some(8 * 3600);
    // A result without a zone is on the session's clock, whose offset can be any number of minutes.
    let shift = if target.zone.is_none() { options.zone.fixed_offset().unwrap_or(0) } else { 0 };
    let per_second = (SECOND / target.tick).max(1);
    let out = FixedOut {
        data_type: DataType::Int8,
        level: if syntax.has_shapes() { options.level } else { None },
    };
    // The parser of TIME does not count.
    let parser_level = if target.kind == TemporalKind::Time { None } else { out.level };
    let inspect = out.parse(Inspector::new(syntax.clone(), target, options.zone.clone()));
    let find = move |input: Input<'_>, result: &dyn Array, findings: &mut Findings| {
        let facts = inspect.run(input.with_report(Report::Nothing))?.array;
        let facts = natives::<i8>(&facts)?;
        let texts = Texts::new(input.array)?;
        let any = facts.iter().fold(0, |any, facts| any | facts);
        let first_with = |fact: i8| {
            (any & fact != 0).then(|| facts.iter().position(|facts| facts & fact != 0))?
        };
        if any & CHANGED != 0 {
            findings.changed.add_all(input.rows_where(|row| facts[row] & CHANGED != 0));
        }
        findings.note(WarningKind::TwoDigitYear, first_with(TWO_DIGIT_YEAR));
        findings.note(WarningKind::ShortField, first_with(SHORT_FIELD));
        findings.note(WarningKind::Meridiem, first_with(MOVED_HOUR));
        if drops_zones {
            findings.note(WarningKind::DroppedZone, first_with(ZONED));
        }
        let has_hours = |row| split_digits(trim(texts.bytes(row))).0.len() > 4;
        if any & FEW_DIGITS != 0 && input.first_row_where(has_hours).is_none() {
            findings.note(WarningKind::ClockDigits, first_with(FEW_DIGITS));
        }
        if any & NAMED_ZONE == 0 || !heeds_zones {
            return Ok(());
        }
        let results = natives::<i64>(result)?;
        let is_skipped = |row: usize| {
            facts[row] & NAMED_ZONE != 0
                && may_be_a_jump(whole_seconds(results[row], per_second).wrapping_sub(shift))
                && syntax.in_own_zone(texts.bytes(row)).is_some_and(|(zone, wall)| zone.skips(wall))
        };
        findings.changed.add_all(input.rows_where(is_skipped));
        let has_cst = |row| matches!(trim(texts.bytes(row)).last_chunk::<3>(), Some(end) if end.eq_ignore_ascii_case(b"CST"));
        if !is_in_china {
            findings.note(WarningKind::ChinaTime, input.first_row_where(has_cst));
        }
        Ok(())
    };
    let mut checks = vec![Check::new(true, find).screened_by_parser(parser_level)];
    checks.extend(ignores_utc.then(|| Check::always(WarningKind::LiteralZone)));
    checks
}
