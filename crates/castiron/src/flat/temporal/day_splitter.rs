//! Ticks to days and times of day, in lanes.

use super::SECOND;
use super::ticks::{TemporalKind, TickLayout, is_date32};
use crate::simd::{FloatDivisor, Lanes};

/// Splits ticks into the day and the time of their wall clock, in lanes.
#[derive(Clone, Copy)]
pub(super) struct DaySplitter {
    first_day: i64,
    /// The ticks at which that day starts.
    origin: i64,
    span: u64,
    per_day: u64,
    per_second: u32,
    to_days: FloatDivisor,
    to_seconds: FloatDivisor,
}

impl DaySplitter {
    /// `None` for TIME.
    pub fn of(layout: &TickLayout) -> Option<Self> {
        if layout.kind == TemporalKind::Time {
            return None;
        }
        let offset = layout.common_offset();
        let (first, last) = layout.vector_days();
        let (first, last) = if offset == 0 { (first, last) } else { (first, last - 1) };
        let origin = first * layout.per_day - offset * SECOND / layout.tick;
        let span = ((last + 1 - first) as u64).wrapping_mul(layout.per_day as u64);
        let per_day = layout.per_day as u64;
        let per_second = (SECOND / layout.tick).max(1) as u32;
        let to_days = FloatDivisor::new(per_day);
        let to_seconds = FloatDivisor::new(per_second.into());
        Some(Self { first_day: first, origin, span, per_day, per_second, to_days, to_seconds })
    }

    /// Days from 1970, and the lanes in range.
    #[inline(always)]
    pub fn day<V: Lanes, S>(self, ticks: V) -> (V, V::Mask) {
        let elapsed = ticks - self.origin as u64;
        let day = if is_date32::<S>() {
            ticks
        } else {
            self.to_days.divide(elapsed) + self.first_day as u64
        };
        (day, elapsed.below(V::splat(self.span)))
    }

    /// For ticks finer than a day: days from 1970, lanes that are negative where those are out of
    /// range, and the lanes that are at midnight.
    #[inline(always)]
    pub fn day_and_doubts<V: Lanes>(self, ticks: V) -> (V, V, V::Mask) {
        let elapsed = ticks - self.origin as u64;
        // Both are halved to free the sign bit. The span is even.
        let room = V::splat(self.span / 2 - 1) - (elapsed >> 1);
        let days = self.to_days.divide_as_doubles(elapsed);
        (days + self.first_day as u64, room, ticks_of_days(days, self.per_day).equals(elapsed))
    }

    /// Days from 1970, the seconds of that day, the ticks of that second, and the lanes in range.
    #[inline(always)]
    pub fn split<V: Lanes>(self, ticks: V) -> (V, V, V, V::Mask) {
        let (day, in_range) = self.day::<V, i64>(ticks);
        let in_day =
            ticks - self.origin as u64 - (day - self.first_day as u64).mul(V::splat(self.per_day));
        let seconds = self.to_seconds.divide(in_day);
        (day, seconds, in_day - seconds.times(self.per_second), in_range)
    }
}

/// `days` must fit 32 bits. The odd part of `per_day` does, in every unit.
#[inline(always)]
pub(super) fn ticks_of_days<V: Lanes>(days: V, per_day: u64) -> V {
    let twos = u64::from(per_day.trailing_zeros());
    days.times((per_day >> twos) as u32) << V::splat(twos)
}
