//! Casts among DATE, DATETIME and TIME, and between their units.

use super::SECOND;
use super::day_splitter::{DaySplitter, ticks_of_days};
use super::ticks::{Moment, TemporalKind, TickLayout, is_date32, last_digit_nanos, round_nanos};
use super::wall_clock::WallClock;
use crate::Cause;
use crate::driver::{BLOCK, Convert, FreshBlock, Masks, Verdict, whole_block, whole_block_by_sign};
use crate::flat::number::Integer;
use crate::simd::{Divisor, Lanes, SmallDivisor, Wide, load_int, store_int};

pub(super) struct Between {
    source: TickLayout,
    target: TickLayout,
    /// Days from 1970.
    today: i64,
    splitter: Option<DaySplitter>,
    target_days: (i64, i64),
    wall_clock: Option<WallClock>,
    rounding: SmallDivisor,
    new_unit: Option<NewUnit>,
}

/// DATETIME to DATETIME needs no calendar: it counts whole steps from a midnight.
#[derive(Clone, Copy)]
struct NewUnit {
    source_origin: u64,
    target_origin: u64,
    span: u64,
    /// Half a step in the source's ticks, and their divisor, if a step has several.
    rounding: Option<(u64, Divisor)>,
    /// The target's ticks in a step.
    per_step: u32,
}

impl NewUnit {
    fn new(source: &TickLayout, target: &TickLayout) -> Option<Self> {
        if (source.kind, target.kind) != (TemporalKind::DateTime, TemporalKind::DateTime) {
            return None;
        }
        let first = source.vector_days().0.max(target.vector_days().0);
        // Rounding and an offset can each reach the next day.
        let last = source.vector_days().1.min(target.vector_days().1) - 2;
        let step = last_digit_nanos(target.digits).max(source.tick);
        let half = (step / source.tick / 2) as u64;
        Some(Self {
            source_origin: (first * source.per_day - source.common_offset() * SECOND / source.tick)
                as u64,
            target_origin: (first * target.per_day) as u64,
            span: (last + 1 - first) as u64 * source.per_day as u64,
            rounding: (half > 0).then(|| (half, Divisor::new(half))),
            per_step: (step / target.tick) as u32,
        })
    }

    /// The target's ticks, the lanes in range, and those that needed no rounding.
    #[inline(always)]
    fn convert<V: Lanes>(self, ticks: V) -> (V, V::Mask, V::Mask) {
        let elapsed = ticks - self.source_origin;
        let (steps, rest) = match self.rounding {
            Some(rounding) => rounded_steps(elapsed, rounding),
            None => (elapsed, V::splat(0)),
        };
        let ticks = steps.times(self.per_step) + ((steps >> 32).times(self.per_step) << 32);
        (ticks + self.target_origin, elapsed.below(V::splat(self.span)), rest.is(0))
    }

    /// Whether it converted every row.
    #[inline(always)]
    fn all_in_range<V: Lanes, S: Integer, T: Integer>(
        self,
        values: &[S; BLOCK],
        out: &mut FreshBlock<'_, T>,
        masks: &mut Masks,
    ) -> bool {
        // A coarser unit with all its digits, as from nanoseconds to microseconds, needs no product.
        if let Some(rounding) = self.rounding
            && self.per_step == 1
        {
            return whole_block_by_sign(
                out,
                #[inline(always)]
                |row, out| {
                    let elapsed = load_int::<V, S>(&values[row..]).0.low - self.source_origin;
                    let (steps, rest) = rounded_steps(elapsed, rounding);
                    store_int(out, Wide::unsigned(steps + self.target_origin));
                    masks.decide::<V>(row, rest.is(0));
                    // Both are halved to free the sign bit. The span is even.
                    V::splat(self.span / 2 - 1) - (elapsed >> 1)
                },
            );
        }
        whole_block(
            out,
            #[inline(always)]
            |row, out| {
                let (ticks, in_range, is_exact) =
                    self.convert(load_int::<V, S>(&values[row..]).0.low);
                store_int(out, Wide::unsigned(ticks));
                masks.decide::<V>(row, is_exact);
                V::when(!in_range, 1)
            },
        )
    }

    /// Returns the rows that it converted.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn block<V: Lanes, S: Integer, T: Integer>(
        self,
        values: &[S; BLOCK],
        out: &mut [T; BLOCK],
    ) -> u64 {
        let mut converted = 0;
        for row in (0..BLOCK).step_by(V::COUNT) {
            let (ticks, in_range, _) = self.convert(load_int::<V, S>(&values[row..]).0.low);
            store_int(&mut out[row..], Wide::unsigned(ticks));
            converted |= V::bits(in_range) << row;
        }
        converted
    }
}

/// The nearest count of steps, and lanes that are not zero where it was rounded.
#[inline(always)]
fn rounded_steps<V: Lanes>(elapsed: V, (half, divisor): (u64, Divisor)) -> (V, V) {
    // Halving first keeps the dividend below 2^63.
    let steps = divisor.divide((elapsed + half) >> 1);
    // The rest is at most half a second, so its low half tells.
    (steps, (elapsed - steps.times(2 * half as u32)) << 32)
}

impl Between {
    pub fn new(source: TickLayout, target: TickLayout, today: i64) -> Self {
        let splitter = if target.within_day { None } else { DaySplitter::of(&source) };
        Self {
            splitter,
            target_days: target.vector_days(),
            wall_clock: WallClock::of(&source),
            new_unit: NewUnit::new(&source, &target),
            rounding: SmallDivisor::new(last_digit_nanos(target.digits) as u32),
            source,
            target,
            today,
        }
    }

    fn convert(&self, ticks: i64) -> Result<i64, Cause> {
        let Self { source, target, .. } = self;
        match (source.kind, target.kind) {
            (TemporalKind::Time, TemporalKind::Time) => {
                let nanos = source.duration(ticks)?;
                target.duration_ticks(nanos < 0, round_nanos(nanos.abs(), target.digits))
            }
            (TemporalKind::Time, _) => {
                self.convert_moment(Moment::carried(self.today, source.duration(ticks)?)?)
            }
            _ => self.convert_moment(source.stored_moment(ticks)?),
        }
    }

    /// For a moment as the source stores it.
    pub fn convert_moment(&self, stored: Moment) -> Result<i64, Cause> {
        let Self { source, target, .. } = self;
        match target.kind {
            TemporalKind::Date => target.moment_ticks(source.to_wall_clock(stored)?),
            TemporalKind::DateTime => {
                let rounded =
                    Moment::carried(stored.day, round_nanos(stored.nanos, target.digits))?;
                target.moment_ticks(source.to_wall_clock(rounded)?)
            }
            TemporalKind::Time => {
                let nanos = source.to_wall_clock(stored)?.nanos;
                target.duration_ticks(false, round_nanos(nanos, target.digits))
            }
        }
    }
}

impl<S: Integer, T: Integer> Convert<S, T> for Between {
    const COUNTS: bool = !is_date32::<S>();

    fn rule(&self, ticks: S) -> Result<T, Cause> {
        let result = self.convert(ticks.to_i256().as_i64())?.into();
        Some(T::narrow(result)).filter(|narrow| narrow.to_i256() == result).ok_or(Cause::Range)
    }

    #[inline(always)]
    fn all_small<V: Lanes>(
        &self,
        values: &[S; BLOCK],
        out: &mut FreshBlock<'_, T>,
        masks: &mut Masks,
    ) -> bool {
        if const { !is_date32::<S>() && is_date32::<T>() }
            && self.target.kind == TemporalKind::Date
            && self.wall_clock.is_none()
            && let Some(splitter) = self.splitter
        {
            return whole_block_by_sign(
                out,
                #[inline(always)]
                |row, out| {
                    let (day, doubts, is_midnight) =
                        splitter.day_and_doubts(load_int::<V, S>(&values[row..]).0.low);
                    store_int(out, Wide::unsigned(day));
                    masks.decide::<V>(row, is_midnight);
                    doubts
                },
            );
        }
        if const { !is_date32::<S>() && !is_date32::<T>() }
            && self.wall_clock.is_none()
            && self.splitter.is_some()
            && let Some(new_unit) = self.new_unit
        {
            return new_unit.all_in_range::<V, S, T>(values, out, masks);
        }
        if const { !is_date32::<S>() }
            || self.source.kind != TemporalKind::Date
            || self.target.kind == TemporalKind::Time
        {
            return false;
        }
        let per_day = self.target.per_day as u64;
        let (earliest, latest) = self.target_days;
        whole_block_by_sign(
            out,
            #[inline(always)]
            |row, out| {
                let day = load_int::<V, S>(&values[row..]).0.low;
                store_int(out, midnight::<V, T>(day, earliest, per_day));
                (day - earliest as u64) | (V::splat(latest as u64) - day)
            },
        )
    }

    #[inline(always)]
    fn block<V: Lanes>(&self, values: &[S; BLOCK], out: &mut [T; BLOCK]) -> Verdict {
        let Some(splitter) = self.splitter else { return Verdict::default() };
        let mut shifted = None;
        let (values, known) = WallClock::ticks::<V, S>(&self.wall_clock, values, &mut shifted);
        let converted = match self.new_unit {
            _ if self.source.kind == TemporalKind::Date
                || self.target.kind == TemporalKind::Date =>
            {
                self.whole_days::<V, S, T>(splitter, values, out)
            }
            _ if const { is_date32::<S>() || is_date32::<T>() } => 0,
            Some(new_unit) => new_unit.block::<V, S, T>(values, out),
            None => self.times_of_day::<V, S, T>(splitter, values, out),
        };
        Verdict::converted(converted & known)
    }
}

/// Each returns the rows that it converted.
impl Between {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn whole_days<V: Lanes, S: Integer, T: Integer>(
        &self,
        splitter: DaySplitter,
        values: &[S; BLOCK],
        out: &mut [T; BLOCK],
    ) -> u64 {
        let per_day = self.target.per_day as u64;
        let (earliest, latest) = self.target_days;
        let mut converted = 0;
        for row in (0..BLOCK).step_by(V::COUNT) {
            let (day, good) = splitter.day::<V, S>(load_int::<V, S>(&values[row..]).0.low);
            let good = if is_date32::<T>() { good } else { good & day.within(earliest, latest) };
            store_int(&mut out[row..], midnight::<V, T>(day, earliest, per_day));
            converted |= V::bits(good) << row;
        }
        converted
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn times_of_day<V: Lanes, S: Integer, T: Integer>(
        &self,
        splitter: DaySplitter,
        values: &[S; BLOCK],
        out: &mut [T; BLOCK],
    ) -> u64 {
        let step = last_digit_nanos(self.target.digits);
        let source_tick = self.source.tick as u32;
        let per_second = (SECOND / self.target.tick) as u32;
        let per_step = (step / self.target.tick) as u32;
        let mut converted = 0;
        for row in (0..BLOCK).step_by(V::COUNT) {
            let (_, seconds, in_second, good) =
                splitter.split(load_int::<V, S>(&values[row..]).0.low);
            let steps = self.rounding.div_rem(in_second.times(source_tick) + step as u64 / 2).0;
            store_int(
                &mut out[row..],
                Wide::unsigned(seconds.times(per_second) + steps.times(per_step)),
            );
            converted |= V::bits(good) << row;
        }
        converted
    }
}

/// The ticks at which a day starts. Counted from the earliest, it is a factor of 32 bits.
#[inline(always)]
fn midnight<V: Lanes, T>(day: V, earliest: i64, per_day: u64) -> Wide<V> {
    let ticks = ticks_of_days(day - earliest as u64, per_day);
    Wide::unsigned(if is_date32::<T>() {
        day
    } else {
        ticks + per_day.wrapping_mul(earliest as u64)
    })
}
