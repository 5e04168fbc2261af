//! How a column stores its dates or times, and the one form that the scalar rules work on.

use arrow_schema::{DataType, TimeUnit};

use super::{DAY, DAY_SECONDS, SECOND, Zone};
use crate::flat::number::pow10;
use crate::types::Column;
use crate::types::calendar::{LAST_DAY, MARCH_OF_YEAR_ZERO, MISSING_DAY, checked_day};
use crate::types::fraction_digits;
use crate::{Cause, Options, SqlType};

/// The first magnitude that is too large for a TIME, in nanoseconds.
pub(super) const TIME_LIMIT: i64 = 839 * 3600 * SECOND;

/// Whether ticks of this type count whole days. Time32 has four bytes too, but no caller sees it.
pub(super) const fn is_date32<Ticks>() -> bool {
    size_of::<Ticks>() == size_of::<i32>()
}

/// A wall clock: a day from 1970, and the nanoseconds of that day.
#[derive(Clone, Copy)]
pub(super) struct Moment {
    pub day: i64,
    pub nanos: i64,
}

impl Moment {
    /// Carries `nanos` into the day, over the day that year 0000 lacks.
    pub fn carried(day: i64, nanos: i64) -> Result<Self, Cause> {
        let reached = day + nanos.div_euclid(DAY);
        let over_forward = day < MISSING_DAY && reached >= MISSING_DAY;
        let over_backward = day > MISSING_DAY && reached <= MISSING_DAY;
        let skipped = i64::from(over_forward) - i64::from(over_backward);
        Ok(Self { day: checked_day(reached + skipped)?, nanos: nanos.rem_euclid(DAY) })
    }

    pub fn seconds(self) -> i64 {
        self.day * DAY_SECONDS + self.nanos / SECOND
    }

    pub fn shifted(self, seconds: i64) -> Result<Self, Cause> {
        let nanos = self.nanos + seconds * SECOND;
        Ok(Self {
            day: checked_day(self.day + nanos.div_euclid(DAY))?,
            nanos: nanos.rem_euclid(DAY),
        })
    }
}

/// A fraction of a second in ten digits: one more than any scale, for rounding.
#[derive(Clone, Copy, Default)]
pub(super) struct Fraction(pub i64);

impl Fraction {
    pub const DIGITS: usize = 10;

    /// From the digits after the point.
    pub fn of_digits(digits: &[u8]) -> Self {
        Self((0..Self::DIGITS).fold(0, |number, index| {
            number * 10 + digits.get(index).map_or(0, |digit| i64::from(digit - b'0'))
        }))
    }

    /// The nanoseconds at a scale, which can be a whole second.
    pub fn rounded(self, digits: u8) -> i64 {
        let step = last_digit_nanos(digits);
        (self.0 + 5 * step) / (10 * step) * step
    }
}

/// The nanoseconds in the last of so many fraction digits.
pub(super) fn last_digit_nanos(digits: u8) -> i64 {
    pow10(9 - u32::from(digits)) as i64
}

/// Rounds half up.
pub(super) fn round_nanos(nanos: i64, digits: u8) -> i64 {
    let step = last_digit_nanos(digits);
    if step == 1 { nanos } else { (nanos + step / 2) / step * step }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum TemporalKind {
    Date,
    DateTime,
    Time,
}

/// The meaning of a column's stored integers, its ticks.
#[derive(Clone)]
pub(super) struct TickLayout {
    pub kind: TemporalKind,
    /// The nanoseconds in a tick.
    pub tick: i64,
    /// Ticks in a day.
    pub per_day: i64,
    /// Fraction digits. Nine for nanoseconds, although the SQL type stops at six.
    pub digits: u8,
    /// If the ticks are instants, the zone in which they are shown.
    pub zone: Option<Zone>,
    /// Time32 and Time64 hold no more than a time of day.
    pub within_day: bool,
}

impl TickLayout {
    pub fn of(column: &Column, options: &Options) -> Self {
        let kind = match column.sql {
            SqlType::Date => TemporalKind::Date,
            SqlType::DateTime { .. } => TemporalKind::DateTime,
            _ => TemporalKind::Time,
        };
        let (tick, digits) = match column.data_type() {
            DataType::Timestamp(unit, _)
            | DataType::Duration(unit)
            | DataType::Time32(unit)
            | DataType::Time64(unit) => {
                let tick = match unit {
                    TimeUnit::Second => SECOND,
                    TimeUnit::Millisecond => 1_000_000,
                    TimeUnit::Microsecond => 1000,
                    TimeUnit::Nanosecond => 1,
                };
                (tick, fraction_digits(&column.field, *unit))
            }
            DataType::Date64 => (1_000_000, 0),
            _ => (DAY, 0),
        };
        let within_day = matches!(column.data_type(), DataType::Time32(_) | DataType::Time64(_));
        Self {
            kind,
            tick,
            per_day: DAY / tick,
            digits,
            within_day,
            zone: column.zone().map(|_| options.zone.clone()),
        }
    }

    /// A target keeps no more digits than its unit holds.
    pub fn of_target(column: &Column, options: &Options) -> Self {
        let layout = Self::of(column, options);
        Self { digits: layout.digits.min(9u8.saturating_sub(layout.tick.ilog10() as u8)), ..layout }
    }

    /// A DATE or DATETIME as it is stored: in UTC, if the column is zoned.
    pub fn stored_moment(&self, ticks: i64) -> Result<Moment, Cause> {
        let nanos = if self.kind == TemporalKind::Date {
            0
        } else {
            ticks.rem_euclid(self.per_day) * self.tick
        };
        Ok(Moment { day: checked_day(ticks.div_euclid(self.per_day))?, nanos })
    }

    pub fn to_wall_clock(&self, stored: Moment) -> Result<Moment, Cause> {
        self.zone
            .as_ref()
            .map_or(Ok(stored), |zone| stored.shifted(zone.offset_at(stored.seconds())))
    }

    pub fn moment(&self, ticks: i64) -> Result<Moment, Cause> {
        self.to_wall_clock(self.stored_moment(ticks)?)
    }

    /// A TIME, in nanoseconds.
    pub fn duration(&self, ticks: i64) -> Result<i64, Cause> {
        ticks
            .checked_mul(self.tick)
            .filter(|nanos| nanos.unsigned_abs() < TIME_LIMIT as u64)
            .ok_or(Cause::Range)
    }

    pub fn moment_ticks(&self, moment: Moment) -> Result<i64, Cause> {
        let in_day = if self.kind == TemporalKind::Date { 0 } else { moment.nanos / self.tick };
        i64::try_from(i128::from(moment.day) * i128::from(self.per_day) + i128::from(in_day))
            .map_err(|_| Cause::Range)
    }

    /// For a duration that is already rounded to this layout's digits.
    pub fn duration_ticks(&self, negative: bool, magnitude: i64) -> Result<i64, Cause> {
        if magnitude >= TIME_LIMIT
            || (self.within_day && (magnitude >= DAY || (negative && magnitude > 0)))
        {
            return Err(Cause::Range);
        }
        Ok(if negative { -magnitude } else { magnitude } / self.tick)
    }

    /// The days that vector paths take: those wholly inside the unit's range, with one to spare
    /// for a carry or a zone.
    pub fn vector_days(&self) -> (i64, i64) {
        (
            (i64::MIN / self.per_day + 2).max(MARCH_OF_YEAR_ZERO + 1),
            (i64::MAX / self.per_day - 3).min(LAST_DAY),
        )
    }

    /// The seconds by which the vector paths move every value. A named zone's offsets are added
    /// before them, by [`super::wall_clock::WallClock`].
    pub fn common_offset(&self) -> i64 {
        self.zone.as_ref().and_then(Zone::fixed_offset).unwrap_or(0)
    }
}
