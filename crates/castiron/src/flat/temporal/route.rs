//! Chooses the kernel for a cast with a date or time on either side.

use std::time::{SystemTime, UNIX_EPOCH};

use arrow_schema::DataType;

use super::between::Between;
use super::numbers::{FromWhole, SplitNumber, ToNumber};
use super::parse::{ParseMoment, ParseTime};
use super::print::PrintTemporal;
use super::ticks::{TemporalKind, TickLayout};
use super::{DAY_SECONDS, Syntax};
use crate::driver::{FixedOut, Plan, TextOut, chain, identity};
use crate::flat::number::{self, Integer, scale_of, with_float, with_integer};
use crate::types::Column;
use crate::{Cause, Options, SqlType};

/// Evaluates `$body` with `$name` as the integer that stores a column's ticks.
macro_rules! with_ticks {
    ($column:expr, $name:ident => $body:expr) => {
        if $column.data_type().primitive_width() == Some(4) {
            type $name = i32;
            $body
        } else {
            type $name = i64;
            $body
        }
    };
}
pub(super) use with_ticks;

pub(crate) fn today(options: &Options) -> i64 {
    options.today.unwrap_or_else(|| {
        let now = SystemTime::now()
            .duration_since(UNIX_EPOCH)
            .map_or(0, |elapsed| elapsed.as_secs() as i64);
        (now + options.zone.offset_at(now)).div_euclid(DAY_SECONDS)
    })
}

/// A zoned target needs a zoned source.
pub(crate) fn between(from: &Column, to: &Column, options: &Options) -> Plan {
    let mut source = TickLayout::of(from, options);
    let target = TickLayout::of_target(to, options);
    if target.zone.is_some() {
        // An instant stays that instant.
        source.zone = None;
    }
    let out = FixedOut::new(to, options);
    if from.data_type() == to.data_type() && source.digits == target.digits {
        return identity();
    }
    let today = if source.kind == TemporalKind::Time { today(options) } else { 0 };
    let kernel = Between::new(source, target, today);
    with_ticks!(from, S => with_ticks!(to, T => out.convert::<S, T, _>(kernel)))
}

/// Durations or timestamps in a unit that is no coarser. Unlike a cast, it takes any count that fits.
pub(crate) fn to_finer_unit(from: &Column, to: &Column, options: &Options) -> Option<Plan> {
    use DataType::{Duration, Timestamp};
    let is_same_kind = match (from.data_type(), to.data_type()) {
        (Timestamp(..), Timestamp(..)) => from.zone().is_some() == to.zone().is_some(),
        kinds => matches!(kinds, (Duration(_), Duration(_))),
    };
    let factor = TickLayout::of(from, options).tick / TickLayout::of(to, options).tick;
    let widen = move |ticks: i64| ticks.checked_mul(factor).ok_or(Cause::Range);
    (is_same_kind && factor > 0).then(|| FixedOut::new(to, options).each(widen))
}

pub(crate) fn from_text(to: &Column, syntax: Syntax, options: &Options) -> Plan {
    let target = TickLayout::of_target(to, options);
    let level = if syntax.has_shapes() { options.level } else { None };
    let out = FixedOut { level, ..FixedOut::new(to, options) };
    match target.kind {
        TemporalKind::Time => {
            with_ticks!(to, T => out.parse::<T>(ParseTime::new(target, syntax, options)))
        }
        _ => with_ticks!(to, T => out.parse::<T>(ParseMoment::new(target, syntax, options))),
    }
}

pub(crate) fn to_text(from: &Column, out: TextOut, options: &Options) -> Plan {
    with_ticks!(from, S => out.print::<S>(options.level, PrintTemporal::new(from, options)))
}

/// For values that come one at a time.
#[cfg(feature = "variant")]
pub(crate) fn value_printer(
    from: &Column,
    options: &Options,
) -> impl crate::driver::Printer<i64> + use<> {
    PrintTemporal::new(from, options)
}

pub(crate) fn from_number(from: &Column, to: &Column, options: &Options) -> Plan {
    let target = TickLayout::of_target(to, options);
    let out = FixedOut::new(to, options);
    let scale = scale_of(from.data_type()) as usize;
    if scale == 0 && !from.sql.is_float() && target.kind != TemporalKind::Time {
        match from.data_type().primitive_width() {
            Some(4) => {
                return with_ticks!(to, T => out.convert::<i32, T, _>(FromWhole::new(target)));
            }
            Some(8) => {
                return with_ticks!(to, T => out.convert::<i64, T, _>(FromWhole::new(target)));
            }
            Some(16) => {
                return with_ticks!(to, T => out.convert::<i128, T, _>(FromWhole::new(target)));
            }
            _ => {}
        }
    }
    with_ticks!(to, T => if from.sql.is_float() {
        with_float!(&from.sql, S => out.each(move |value: S| Ok(T::narrow(SplitNumber::of_float(widen(value))?.to_ticks(&target)?.into()))))
    } else {
        with_integer!(from.data_type(), S => out.each(move |value: S| {
            Ok(T::narrow(SplitNumber::of_fixed(value.to_i256(), scale)?.to_ticks(&target)?.into()))
        }))
    })
}

fn widen(value: impl Into<f64>) -> f64 {
    value.into()
}

pub(crate) fn to_number(from: &Column, to: &Column, options: &Options) -> Plan {
    let kernel = ToNumber::new(TickLayout::of(from, options));
    if (&from.sql, &to.sql) == (&SqlType::Date, &SqlType::Int) {
        return with_ticks!(from, S => FixedOut::new(to, options).convert::<S, i32, _>(kernel));
    }
    let bigint = Column::of(SqlType::BigInt);
    let packed =
        with_ticks!(from, S => FixedOut::new(&bigint, options).convert::<S, i64, _>(kernel));
    chain(packed, number::to_number(&bigint, to, options))
}
