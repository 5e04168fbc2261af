//! Finds the dates and times that a cast has changed, and the years and zones that may surprise.

use arrow_array::Array;
use arrow_schema::DataType;

use super::inspect::{CHANGED, Inspector, TWO_DIGIT_YEAR, ZONED};
use super::ticks::{TemporalKind, TickLayout, last_digit_nanos};
use super::{DAY, SECOND, Syntax, Zone, to_number};
use crate::driver::{Check, Findings, FixedOut, Input, Report, natives};
use crate::flat::number::{self, Integers, Numbers, Scaled, scale_of};
use crate::types::Column;
use crate::{Options, SqlType, WarningKind};

/// For a source that is a date or time, and a target that is one too, or a number.
pub(crate) fn of_temporal(from: &Column, to: &Column, options: &Options) -> Vec<Check> {
    let is_utc = |zone| Zone::session(zone).and_then(|zone| zone.fixed_offset()) == Some(0);
    let drops_zone = from.zone().is_some_and(|zone| !is_utc(zone)) && to.zone().is_none();
    let zone = (drops_zone && !options.is_zone_set).then(|| {
        Check::surprise(WarningKind::DroppedZone, |input| Ok(input.first_row_where(|_| true)))
    });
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
    (per_step > 1).then(|| {
        Check::changes(move |input, _| {
            let values = Integers::new(input.array)?;
            Ok(input.rows_where(|row| match values.get(row).as_i64() {
                ticks if goes_by_zone => source.moment(ticks).is_ok_and(|wall| wall.nanos != 0),
                ticks => ticks % per_step != 0,
            }))
        })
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
    Some(Check { finds_changes: true, find: Box::new(find) })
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
    let changes = (has_fraction || kind == TemporalKind::Date).then_some(changes);
    changes.into_iter().chain((kind != TemporalKind::Time).then_some(short_year)).collect()
}

pub(crate) fn of_text(to: &Column, syntax: Syntax, options: &Options) -> Check {
    let target = TickLayout::of_target(to, options);
    // A zone moves no DATE or TIME.
    let drops_zones =
        target.kind == TemporalKind::DateTime && target.zone.is_none() && !options.is_zone_set;
    let out = FixedOut {
        data_type: DataType::Int8,
        level: if syntax.has_shapes() { options.level } else { None },
    };
    let inspect = out.parse(Inspector::new(syntax, target, options.zone.clone()));
    let find = move |input: Input<'_>, _: &dyn Array, findings: &mut Findings| {
        let facts = inspect.run(input.with_report(Report::Nothing))?.array;
        let facts = natives::<i8>(&facts)?;
        let any = facts.iter().fold(0, |any, facts| any | facts);
        let first_with = |fact: i8| {
            (any & fact != 0).then(|| facts.iter().position(|facts| facts & fact != 0))?
        };
        if any & CHANGED != 0 {
            findings.changed.add_chunk(0, &input.rows_where(|row| facts[row] & CHANGED != 0));
        }
        findings.note(WarningKind::TwoDigitYear, first_with(TWO_DIGIT_YEAR));
        if drops_zones {
            findings.note(WarningKind::DroppedZone, first_with(ZONED));
        }
        Ok(())
    };
    Check { finds_changes: true, find: Box::new(find) }
}
