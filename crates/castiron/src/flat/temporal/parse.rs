//! The vector paths from text to DATE, DATETIME and TIME. They start from the fields of `layouts.rs`.
//!
//! ```text
//! text       2024-05-01T12:34:56.789+08:00     to DATETIME(2)
//! fields     2024 | 5 1 | 754 | 56 9 | 0 | 78 | 8 0 | an offset
//! wall       day 19844, second 45296, and 78 + 1 hundredths
//! ticks      that, less eight hours, plus the session zone's offset
//! ```

use std::ops::RangeInclusive;

use super::day_numbers::{SHORT_YEAR, day_numbers};
use super::layouts::{
    FACTS, HAS_OFFSET, MomentGrammar, NEEDS_INSPECTION, NEGATIVE, PM, TimeGrammar, WEEKDAY_SHIFT,
    ZONE_FACTS, ZONE_SHIFT,
};
use super::ticks::{TIME_LIMIT, TemporalKind, TickLayout, is_date32, last_digit_nanos};
use super::{DAY, DAY_SECONDS, SECOND, Syntax, Zone};
use crate::driver::{BLOCK, Masks, TextBlock, TextParser, Verdict, ones};
use crate::flat::number::{Integer, pow10};
use crate::flat::shapes::{Fields, Shapes, field};
use crate::simd::{Lanes, SmallDivisor, Wide, load_narrow, store_int};
use crate::types::calendar::MARCH_OF_YEAR_ZERO;
use crate::{Cause, Options};

#[inline(always)]
fn has<V: Lanes>(facts: V, fact: u16) -> V::Mask {
    (facts & u64::from(fact)).is(fact.into())
}

/// The fraction in units of the target's last digit, rounded. It can be a whole second.
#[inline(always)]
fn fraction_steps<V: Lanes>(first: V, second: V, digits: u8) -> V {
    let kept = field(second, 0).times(10_000) + field(second, 1);
    let last = field(first, 3) & 0xff;
    // 205 / 2048 is a tenth, for numbers this small.
    if digits == 9 {
        kept.times(10) + ((last + 5).times(205) >> 11)
    } else {
        kept + ((last + 3) >> 3)
    }
}

/// The written offset in seconds, and the lanes in which Doris allows it.
#[inline(always)]
fn read_offset<V: Lanes>(second: V, facts: V) -> (V, V::Mask) {
    let minutes = (second >> 32) & 0xff;
    let all_minutes = ((second >> 40) & 0xff).times(60) + minutes;
    let allowed =
        (minutes.is(0) | minutes.is(30) | minutes.is(45)) & all_minutes.less(V::splat(14 * 60 + 1));
    (all_minutes.times(60).negate_if(has(facts, NEGATIVE)), allowed)
}

/// Fills in each row's day. Returns whether all exist and none has an offset.
#[cfg_attr(not(debug_assertions), inline(always))]
fn read_days<V: Lanes>(fields: &Fields, days: &mut [i32; BLOCK]) -> bool {
    let mut dates = [0u32; BLOCK];
    let mut all_bits = V::splat(0);
    for row in (0..BLOCK).step_by(V::COUNT) {
        let (first, second) = fields.words::<V>(row);
        store_int(&mut dates[row..], Wide::unsigned(first));
        all_bits = all_bits | second;
    }
    let has_offset = V::any(!field(all_bits, 2).is(0));
    day_numbers(&dates, days) & !has_offset
}

/// Moves a field that counts hours in `unit`s from the 12-hour clock to that of 24 hours. Returns
/// the rows whose hour was from 1 to 12.
#[inline(always)]
fn to_24_hours<V: Lanes>(fields: &mut Fields, index: u64, unit: u64) -> u64 {
    V::call(
        #[inline(always)]
        || {
            let mut good = 0;
            for row in (0..BLOCK).step_by(V::COUNT) {
                let (first, second) = fields.words::<V>(row);
                let clock = field(first, index);
                let added = V::when(has(field(second, 3), PM), 12 * unit);
                let removed = V::when(V::splat(12 * unit - 1).less(clock), 12 * unit);
                fields.set_words(row, first + ((added - removed) << (16 * index)), second);
                good |= V::bits(clock.within(unit as i64, 13 * unit as i64 - 1)) << row;
            }
            good
        },
    )
}

/// The rows whose date falls on the day of the week that they name.
#[inline(always)]
fn right_weekdays<V: Lanes>(fields: &Fields) -> u64 {
    /// Days from a Sunday before the year 0 to 1970-01-01, a Thursday.
    const FROM_SUNDAY: u64 = 7 * 110_000 + 4;
    V::call(
        #[inline(always)]
        || {
            let (mut days, mut right) = ([0; BLOCK], 0);
            read_days::<V>(fields, &mut days);
            for row in (0..BLOCK).step_by(V::COUNT) {
                let day = load_narrow::<V, i32>(&days[row..]).0 + FROM_SUNDAY;
                let (_, weekday) = const { SmallDivisor::new(7) }.div_rem(day);
                let named = (field(fields.words::<V>(row).1, 3) >> u64::from(WEEKDAY_SHIFT)) & 7;
                right |= V::bits(weekday.equals(named)) << row;
            }
            right
        },
    )
}

/// A value changes if its first four fields have one of the `dropped` bits.
#[inline(always)]
fn changed_moments<V: Lanes>(fields: &Fields, dropped: u64) -> Masks {
    /// An offset other than zero may have a warning.
    const UNKNOWN: u64 = 0xffff << 32 | (NEEDS_INSPECTION as u64) << 48;
    V::call(
        #[inline(always)]
        || {
            let mut masks = Masks::default();
            for row in (0..BLOCK).step_by(V::COUNT) {
                let (first, second) = fields.words::<V>(row);
                let (is_known, is_exact) = ((second & UNKNOWN).is(0), (first & dropped).is(0));
                masks.add::<V>(row, is_known & is_exact, is_known & !is_exact);
            }
            masks
        },
    )
}

pub(super) struct ParseMoment {
    target: TickLayout,
    session: Zone,
    grammar: MomentGrammar,
    shapes: Shapes,
    has_early_pivot: bool,
    has_twelve_hours: bool,
    has_weekday: bool,

    /// The days that the vector path takes.
    days: (i64, i64),
    per_second: u32,
    /// The ticks in the last digit that is kept.
    per_step: u32,
}

impl ParseMoment {
    pub fn new(target: TickLayout, syntax: Syntax, options: &Options) -> Self {
        options.zone.prepare();
        Self {
            session: options.zone.clone(),
            has_early_pivot: syntax.has_early_pivot(),
            has_twelve_hours: syntax.has_twelve_hours(),
            has_weekday: syntax.has_weekday(),
            grammar: MomentGrammar::new(syntax, target.digits),
            shapes: Shapes::new(),

            days: target.vector_days(),
            per_second: (SECOND / target.tick) as u32,
            per_step: (last_digit_nanos(target.digits) / target.tick) as u32,
            target,
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn dates<V: Lanes, T: Integer>(&self, fields: &Fields, out: &mut [T; BLOCK]) -> u64 {
        let mut days = [0; BLOCK];
        if read_days::<V>(fields, &mut days) && is_date32::<T>() {
            for row in 0..BLOCK {
                out[row] = T::narrow(days[row].into());
            }
            return u64::MAX;
        }
        let mut converted = 0;
        for row in (0..BLOCK).step_by(V::COUNT) {
            let second = fields.words::<V>(row).1;
            let day = load_narrow::<V, i32>(&days[row..]).0;
            let mut good = day.within(self.days.0, self.days.1);
            // The offset moves no DATE, but must be a valid one.
            if V::any(!field(second, 2).is(0)) {
                good = good & read_offset(second, V::splat(0)).1;
            }
            let ticks =
                if is_date32::<T>() { day } else { day.mul(V::splat(self.target.per_day as u64)) };
            store_int(&mut out[row..], Wide::unsigned(ticks));
            converted |= V::bits(good) << row;
        }
        converted
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn moments<V: Lanes, T: Integer>(
        &self,
        fields: &Fields,
        rows: u64,
        out: &mut [T; BLOCK],
    ) -> u64 {
        let earliest = self.days.0 * DAY_SECONDS;
        let latest = (self.days.1 + 1) * DAY_SECONDS - 1;
        let Self { per_second, per_step, .. } = *self;
        let digits = self.target.digits;
        let whole_second = pow10(digits.into());
        let table = self.session.table();
        let fixed_offset = self.session.fixed_offset().unwrap_or(0);
        let mut converted = 0;
        let mut in_named_zones = 0;
        let mut days = [0; BLOCK];
        read_days::<V>(fields, &mut days);
        for row in (0..BLOCK).step_by(V::COUNT) {
            let (first, second) = fields.words::<V>(row);
            let facts = field(second, 3) & u64::from(ZONE_FACTS);
            let day = load_narrow::<V, i32>(&days[row..]).0;
            let steps = fraction_steps(first, second, digits);
            let carries = steps.is(whole_second);
            let steps = V::select(carries, V::splat(0), steps);
            // From 0000-03-01, so that only a date that does not exist is negative, and then far out of range.
            let midnight = (day - MARCH_OF_YEAR_ZERO as u64).times(DAY_SECONDS as u32)
                + (MARCH_OF_YEAR_ZERO * DAY_SECONDS) as u64;
            let mut seconds =
                midnight + field(first, 2).times(60) + (first >> 56) + V::when(carries, 1);
            let mut good = seconds.within(earliest, latest);
            if self.target.zone.is_some() {
                let (offset, allowed) = read_offset(second, facts);
                let (session_offset, known) = match table {
                    Some(table) => table.of_wall_clock(seconds),
                    None => (V::splat(fixed_offset as u64), allowed),
                };
                let is_local = facts.is(0);
                seconds = seconds - V::select(is_local, session_offset, offset);
                good = good & allowed & (known | !is_local) & seconds.within(earliest, latest);
                in_named_zones |= V::bits(!(facts >> u64::from(ZONE_SHIFT)).is(0)) << row;
            } else if V::any(!facts.is(0)) {
                let (offset, allowed) = read_offset(second, facts);
                let instant = seconds - offset;
                let (session_offset, known) = match table {
                    Some(table) => table.in_lanes(instant),
                    None => (V::splat(fixed_offset as u64), allowed),
                };
                let has_offset = has(facts, HAS_OFFSET);
                seconds = V::select(has_offset, instant + session_offset, seconds);
                good = good & allowed & (known | !has_offset) & seconds.within(earliest, latest);
                in_named_zones |= V::bits(!(facts >> u64::from(ZONE_SHIFT)).is(0)) << row;
            }
            let ticks = seconds.times(per_second)
                + ((seconds >> 32).times(per_second) << 32)
                + steps.times(per_step);
            store_int(&mut out[row..], Wide::unsigned(ticks));
            converted |= V::bits(good) << row;
        }
        converted &= rows;
        if converted & in_named_zones != 0 {
            converted &= !self.move_from_named_zones(
                fields,
                converted & in_named_zones,
                earliest..=latest,
                out,
            );
        }
        converted
    }

    /// Returns the rows that are left to the rule.
    #[inline(never)]
    fn move_from_named_zones<T: Integer>(
        &self,
        fields: &Fields,
        rows: u64,
        allowed: RangeInclusive<i64>,
        out: &mut [T; BLOCK],
    ) -> u64 {
        let per_second = i64::from(self.per_second);
        let shown_in = if self.target.zone.is_some() { &Zone::UTC } else { &self.session };
        let mut declined = 0;
        for row in ones(rows) {
            let ticks = out[row].to_i256().as_i64();
            let wall = ticks.div_euclid(per_second);
            let instant =
                self.grammar.zone(fields.get(row, FACTS)).map(|zone| zone.instant_of(wall));
            match instant.map(|instant| instant + shown_in.offset_at(instant)) {
                Some(moved) if allowed.contains(&moved) => {
                    out[row] = T::narrow((ticks + (moved - wall) * per_second).into())
                }
                _ => declined |= 1 << row,
            }
        }
        declined
    }
}

impl<T: Integer> TextParser<T> for ParseMoment {
    type Memory = Fields;

    fn rule(&self, text: &[u8]) -> Result<T, Cause> {
        Ok(T::narrow(self.grammar.syntax.parse(text, &self.target, &self.session)?.into()))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn block<V: Lanes>(
        &self,
        texts: &mut TextBlock<'_>,
        live: u64,
        fields: &mut Fields,
        out: &mut [T; BLOCK],
    ) -> Option<Verdict> {
        /// As in `700101` and `70-1-1`.
        const SHORTEST: u64 = 6;
        let mut too_short = 0;
        let mut spare_length = V::splat(0);
        for row in (0..BLOCK).step_by(V::COUNT) {
            spare_length = spare_length | (texts.lengths::<V>(row) - SHORTEST);
        }
        if V::any(spare_length.is_negative()) && self.grammar.syntax.is_doris() {
            for row in (0..BLOCK).step_by(V::COUNT) {
                too_short |= V::bits(texts.lengths::<V>(row).less(V::splat(SHORTEST))) << row;
            }
        }
        let mut read = self.shapes.read::<V>(&self.grammar, texts, live & !too_short, fields);
        if self.has_early_pivot {
            for row in (0..BLOCK).step_by(V::COUNT) {
                let year = field(fields.words::<V>(row).0, 0);
                read.converted &= !(V::bits(year.is((SHORT_YEAR | 69).into())) << row);
            }
        }
        if self.has_twelve_hours {
            read.converted &= to_24_hours::<V>(fields, 2, 60);
        }
        if self.has_weekday {
            read.converted &= right_weekdays::<V>(fields);
        }
        let converted = if const { is_date32::<T>() } || self.target.kind == TemporalKind::Date {
            read.converted & self.dates::<V, T>(fields, out)
        } else {
            self.moments::<V, T>(fields, read.converted, out)
        };
        Some(Verdict { converted, failed: read.failed | too_short })
    }

    #[inline(always)]
    fn changes<V: Lanes>(&self, fields: &Fields) -> Masks {
        const CLOCK: u64 = u64::MAX << 32;
        const ROUNDING_DIGIT: u64 = 0xff << 48;
        let dropped = match (self.target.kind, self.target.digits) {
            (TemporalKind::Date, _) => CLOCK,
            (_, ..9) => ROUNDING_DIGIT,
            _ => 0,
        };
        changed_moments::<V>(fields, dropped)
    }
}

pub(super) struct ParseTime {
    target: TickLayout,
    session: Zone,
    grammar: TimeGrammar,
    shapes: Shapes,
    per_second: u32,
    per_step: u32,
    /// The first magnitude that is too large, in ticks.
    limit: u64,
}

impl ParseTime {
    pub fn new(target: TickLayout, syntax: Syntax, options: &Options) -> Self {
        Self {
            session: options.zone.clone(),
            grammar: TimeGrammar { syntax, kept_digits: target.digits },
            shapes: Shapes::new(),
            per_second: (SECOND / target.tick) as u32,
            per_step: (last_digit_nanos(target.digits) / target.tick) as u32,
            limit: (if target.within_day { DAY } else { TIME_LIMIT } / target.tick) as u64,
            target,
        }
    }
}

impl<T: Integer> TextParser<T> for ParseTime {
    type Memory = Fields;

    fn rule(&self, text: &[u8]) -> Result<T, Cause> {
        Ok(T::narrow(self.grammar.syntax.parse(text, &self.target, &self.session)?.into()))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn block<V: Lanes>(
        &self,
        texts: &mut TextBlock<'_>,
        live: u64,
        fields: &mut Fields,
        out: &mut [T; BLOCK],
    ) -> Option<Verdict> {
        let mut verdict = self.shapes.read::<V>(&self.grammar, texts, live, fields);
        if self.grammar.syntax.has_twelve_hours() {
            verdict.converted &= to_24_hours::<V>(fields, 0, 1);
        }
        let takes_negatives = V::splat(self.target.within_day.into()).is(0);
        let mut in_range = 0;
        for row in (0..BLOCK).step_by(V::COUNT) {
            let (first, second) = fields.words::<V>(row);
            let seconds = field(first, 0).times(3600) + field(first, 2);
            let ticks = seconds.times(self.per_second)
                + fraction_steps(first, second, self.target.digits).times(self.per_step);
            let negative = has(field(second, 3), NEGATIVE);
            store_int(&mut out[row..], Wide::unsigned(ticks.negate_if(negative)));
            in_range |=
                V::bits(ticks.less(V::splat(self.limit)) & (takes_negatives | !negative)) << row;
        }
        verdict.converted &= in_range;
        Some(verdict)
    }
}
