//! Turns a comparison of a cast date or timestamp into a range on the column itself, with which
//! DataFusion can prune row groups.

use castiron::SqlType;
use datafusion::arrow::datatypes::{DataType, TimeUnit};
use datafusion::common::ScalarValue;
use datafusion::logical_expr::interval_arithmetic::Interval;

use crate::call::CastTarget;

pub(crate) const DAY: i128 = 86_400_000_000_000;

/// The nanoseconds in one tick.
pub(crate) fn tick(data_type: &DataType) -> Option<i128> {
    match data_type {
        DataType::Date32 => Some(DAY),
        DataType::Timestamp(TimeUnit::Second, _) => Some(1_000_000_000),
        DataType::Timestamp(TimeUnit::Millisecond, _) => Some(1_000_000),
        DataType::Timestamp(TimeUnit::Microsecond, _) => Some(1000),
        DataType::Timestamp(TimeUnit::Nanosecond, _) => Some(1),
        _ => None,
    }
}

fn round_up(number: i128, step: i128) -> i128 {
    (number + step - 1).div_euclid(step)
}

/// The source's values from the first that gives at least `value`, to the first that gives more.
pub(crate) fn range(
    to: &CastTarget,
    session_zone: Option<&str>,
    source: &DataType,
    value: &ScalarValue,
) -> Option<Interval> {
    let CastTarget::Sql(to) = to else { return None };
    let source_tick = tick(source)?;
    let is_zoned = matches!(source, DataType::Timestamp(_, Some(_)));
    let (nanos, step, half) = match (to, value) {
        (SqlType::Date, &ScalarValue::Date32(Some(day))) => (i128::from(day) * DAY, DAY, 0),
        (&SqlType::DateTime { scale }, &ScalarValue::TimestampMicrosecond(Some(micros), None))
            if !is_zoned =>
        {
            let step = 10i128.pow(9 - u32::from(scale));
            // Rounding can pass the year 9999 and give NULL, which no range would. Nanoseconds end in 2262.
            if source_tick < step && source_tick > 1 {
                return None;
            }
            (i128::from(micros) * 1000, step, step / 2)
        }
        _ => return None,
    };
    let bound = |steps: i128| {
        let ticks = i64::try_from(round_up(steps * step - half, source_tick)).ok()?;
        let DataType::Timestamp(unit, zone) = source else {
            return Some(ScalarValue::Date32(Some(ticks.try_into().ok()?)));
        };
        let mut bound = ScalarValue::from(ticks).cast_to(&DataType::Timestamp(*unit, None)).ok()?;
        if zone.is_some() {
            // This fails for a midnight that a change of the clocks skips or repeats.
            let session = session_zone.unwrap_or("+00:00");
            bound = bound.cast_to(&DataType::Timestamp(*unit, Some(session.into()))).ok()?;
        }
        bound.cast_to(source).ok()
    };
    Interval::try_new(bound(round_up(nanos, step))?, bound(nanos.div_euclid(step) + 1)?).ok()
}
