//! Numbers such as 20250421 to DATE, DATETIME and TIME, and back.

use ethnum::I256;

use super::SECOND;
use super::calendar::{civil_lanes, day_lanes};
use super::day_splitter::DaySplitter;
use super::grammar::{clock_seconds, duration_seconds, full_year, unpack};
use super::print::clock_fields;
use super::ticks::{Fraction, Moment, TemporalKind, TickLayout, round_nanos};
use super::wall_clock::WallClock;
use crate::Cause;
use crate::driver::{BLOCK, Convert, Verdict};
use crate::flat::number::{Integer, pow10, wide_pow10};
use crate::simd::{FloatDivisor, Lanes, SmallDivisor, Wide, load_int, load_narrow, store_int};
use crate::types::calendar::{Civil, MARCH_OF_YEAR_ZERO};

/// A number as its sign, its whole part and its fraction.
pub(super) struct SplitNumber {
    negative: bool,
    whole: i64,
    fraction: Fraction,
}

impl SplitNumber {
    pub fn of_fixed(value: I256, scale: usize) -> Result<Self, Cause> {
        let magnitude = value.checked_abs().ok_or(Cause::Range)?;
        let (whole, rest) =
            if scale == 0 { (magnitude, I256::ZERO) } else { magnitude.div_rem(wide_pow10(scale)) };
        let fraction = match scale.checked_sub(Fraction::DIGITS) {
            Some(extra) => (rest / wide_pow10(extra)).as_i64(),
            None => rest.as_i64() * 10i64.pow((Fraction::DIGITS - scale) as u32),
        };
        Ok(Self {
            negative: value < 0,
            whole: whole.try_into().map_err(|_| Cause::Range)?,
            fraction: Fraction(fraction),
        })
    }

    /// Doris takes seven digits of the fraction, worked out in binary.
    pub fn of_float(value: f64) -> Result<Self, Cause> {
        if !value.is_finite() {
            return Err(Cause::Range);
        }
        let whole = value.abs() as i64;
        let seven_digits = ((value.abs() - whole as f64) * 1e7).min(9_999_999.0) as i64;
        Ok(Self { negative: value < 0.0, whole, fraction: Fraction(seven_digits * 1000) })
    }

    pub fn to_ticks(&self, target: &TickLayout) -> Result<i64, Cause> {
        let nanos = self.fraction.rounded(target.digits);
        if target.kind == TemporalKind::Time {
            return target.duration_ticks(
                self.negative,
                duration_seconds(unpack(self.whole))? * SECOND + nanos,
            );
        }
        let digits =
            if self.negative { None } else { self.whole.checked_ilog10().map(|log| log + 1) };
        let (date, clock) = match digits {
            Some(3..=6) => (full_year(self.whole / 10_000) * 10_000 + self.whole % 10_000, 0),
            Some(8) => (self.whole, 0),
            Some(14) => (self.whole / 1_000_000, self.whole % 1_000_000),
            _ => return Err(Cause::Format),
        };
        let [year, month, day] = unpack(date);
        let day = Civil { year, month, day }.to_day()?;
        let nanos = if target.kind == TemporalKind::Date {
            0
        } else {
            clock_seconds(unpack(clock))? * SECOND + nanos
        };
        target.moment_ticks(Moment::carried(day, nanos)?)
    }
}

/// Whole numbers to DATE or DATETIME. Those of 8 and 14 digits take the vector path.
pub(super) struct FromWhole {
    target: TickLayout,
    days: (i64, i64),
    per_second: u32,
}

impl FromWhole {
    pub fn new(target: TickLayout) -> Self {
        Self { days: target.vector_days(), per_second: (SECOND / target.tick) as u32, target }
    }
}

/// The three fields of `xxxxyyzz`.
#[inline(always)]
fn unpack_lanes<V: Lanes>(number: V) -> [V; 3] {
    let hundred = const { SmallDivisor::new(100) };
    let (rest, third) = hundred.div_rem(number);
    let (first, second) = hundred.div_rem(rest);
    [first, second, third]
}

impl<S: Integer, T: Integer> Convert<S, T> for FromWhole {
    fn rule(&self, value: S) -> Result<T, Cause> {
        Ok(T::narrow(SplitNumber::of_fixed(value.to_i256(), 0)?.to_ticks(&self.target)?.into()))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn block<V: Lanes>(&self, values: &[S; BLOCK], out: &mut [T; BLOCK]) -> Verdict {
        let Self { days: (earliest, latest), per_second, .. } = *self;

        let mut converted = 0;
        for row in (0..BLOCK).step_by(V::COUNT) {
            let (mut date, beyond) = load_narrow::<V, S>(&values[row..]);
            let mut good = beyond.is(0);
            let mut in_day = V::splat(0);
            let has_clock = date.within(pow10(13) as i64, pow10(14) as i64 - 1);
            if S::OVER_32_BITS && V::any(has_clock) {
                let whole = date;
                date = V::select(
                    has_clock,
                    const { FloatDivisor::new(pow10(6)) }.divide(whole),
                    whole,
                );
                if self.target.kind == TemporalKind::DateTime {
                    let clock = V::select(has_clock, whole - date.times(1_000_000), V::splat(0));
                    let [hours, minutes, seconds] = unpack_lanes(clock);
                    let sixty = V::splat(60);
                    good =
                        good & hours.less(V::splat(24)) & minutes.less(sixty) & seconds.less(sixty);
                    in_day = (hours.times(3600) + minutes.times(60) + seconds).times(per_second);
                }
            }
            good = good & date.within(pow10(7) as i64, pow10(8) as i64 - 1);
            let [year, month, day] = unpack_lanes(date);
            let (century, year) = const { SmallDivisor::new(100) }.div_rem(year);
            let (day, exists) = day_lanes(century, Civil { year, month, day });
            let day = day + MARCH_OF_YEAR_ZERO as u64;
            let ticks = if T::OVER_32_BITS {
                day.mul(V::splat(self.target.per_day as u64)) + in_day
            } else {
                day
            };
            store_int(&mut out[row..], Wide::unsigned(ticks));
            converted |= V::bits(good & exists & day.within(earliest, latest)) << row;
        }
        Verdict::converted(converted)
    }
}

/// `yyyymmdd`, `yyyymmddhhmmss`, or the microseconds of a TIME.
pub(super) struct ToNumber {
    source: TickLayout,
    splitter: Option<DaySplitter>,
    wall_clock: Option<WallClock>,
}

impl ToNumber {
    pub fn new(source: TickLayout) -> Self {
        Self { splitter: DaySplitter::of(&source), wall_clock: WallClock::of(&source), source }
    }

    fn convert(&self, ticks: i64) -> Result<i64, Cause> {
        if self.source.kind == TemporalKind::Time {
            let nanos = self.source.duration(ticks)?;
            return Ok(round_nanos(nanos.abs(), 6) / 1000 * nanos.signum());
        }
        let pack = |first: i64, second: i64, third: i64| first * 10_000 + second * 100 + third;
        let moment = self.source.moment(ticks)?;
        let Civil { year, month, day } = Civil::of(moment.day);
        let seconds = moment.nanos / SECOND;
        Ok(match self.source.kind {
            TemporalKind::Date => pack(year, month, day),
            _ => {
                pack(year, month, day) * 1_000_000
                    + pack(seconds / 3600, seconds / 60 % 60, seconds % 60)
            }
        })
    }
}

#[inline(always)]
fn pack_lanes<V: Lanes>([first, second, third]: [V; 3]) -> V {
    first.times(10_000) + second.times(100) + third
}

impl<S: Integer, T: Integer> Convert<S, T> for ToNumber {
    fn rule(&self, ticks: S) -> Result<T, Cause> {
        Ok(T::narrow(self.convert(ticks.to_i256().as_i64())?.into()))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn block<V: Lanes>(&self, values: &[S; BLOCK], out: &mut [T; BLOCK]) -> Verdict {
        let Some(splitter) = self.splitter else { return Verdict::default() };
        let mut shifted = None;
        let (values, known) = WallClock::ticks::<V, S>(&self.wall_clock, values, &mut shifted);
        let mut converted = 0;
        for row in (0..BLOCK).step_by(V::COUNT) {
            let ticks = load_int::<V, S>(&values[row..]).0.low;
            let (day, good) = splitter.day::<V, S>(ticks);
            let Civil { year, month, day } = civil_lanes(day - MARCH_OF_YEAR_ZERO as u64);
            let mut number = pack_lanes([year, month, day]);
            if self.source.kind == TemporalKind::DateTime {
                number =
                    number.times(1_000_000) + pack_lanes(clock_fields(splitter.split(ticks).1));
            }
            store_int(&mut out[row..], Wide::unsigned(number));
            converted |= V::bits(good) << row;
        }
        Verdict::converted(converted & known)
    }
}
