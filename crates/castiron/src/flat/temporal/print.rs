//! DATE, DATETIME and TIME to text.
//!
//! The vector path splits each field into digits, moves them to their places, and ors them with the
//! pattern. `_` is a zero byte.
//!
//! ```text
//! ticks      1714566896789000, in microseconds
//! split      day 19844 = 2024 05 01     second 45296 = 12 34 56     fraction 78900000
//! placed     2024_05_   01_12_34   _56_7890   0000____
//! pattern    0000-00-   00 00:00   :00.0000   00000000
//! slot       2024-05-   01 12:34   :56.7890   00000000    the length is 23 for DATETIME(3)
//! ```

use super::SECOND;
use super::calendar::civil_lanes;
use super::day_splitter::DaySplitter;
use super::ticks::{TemporalKind, TickLayout, is_date32, last_digit_nanos};
use super::wall_clock::WallClock;
use crate::driver::{BLOCK, Piece, Printer, RowText, Slots};
use crate::flat::number::Integer;
use crate::simd::{Lanes, SmallDivisor, load_int, load_words};
use crate::types::Column;
use crate::types::calendar::{Civil, MARCH_OF_YEAR_ZERO};
use crate::{Cause, Options};

const DATE_LENGTH: u64 = 10;

pub(super) struct PrintTemporal {
    source: TickLayout,
    splitter: Option<DaySplitter>,
    wall_clock: Option<WallClock>,
    /// If so, a timestamp has a `T`, up to 9 fraction digits in threes, and `Z` for UTC. There is no
    /// rule then, and the rows that the vector path declines fail.
    follows_arrow: bool,
}

/// A separator, if any, and the last `width` digits of a number.
fn push_field(out: &mut RowText<'_>, separator: &str, number: i64, width: u8) {
    let mut digits = [b'0'; 9];
    let mut rest = number as u32;
    for digit in digits[..width.into()].iter_mut().rev() {
        *digit = b'0' + (rest % 10) as u8;
        rest /= 10;
    }
    out.push_str(separator);
    out.extend(digits[..width.into()].iter().map(|&digit| char::from(digit & 0x7f)));
}

/// Hours, minutes and seconds, from the seconds of a day.
#[inline(always)]
pub(super) fn clock_fields<V: Lanes>(seconds: V) -> [V; 3] {
    let sixty = const { SmallDivisor::new(60) };
    let (minutes, seconds) = sixty.div_rem(seconds);
    let (hours, minutes) = sixty.div_rem(minutes);
    [hours, minutes, seconds]
}

impl PrintTemporal {
    pub fn new(from: &Column, options: &Options) -> Self {
        let source = TickLayout::of(from, options);
        let (splitter, wall_clock) = (DaySplitter::of(&source), WallClock::of(&source));
        Self { source, splitter, wall_clock, follows_arrow: options.follows_arrow }
    }

    fn write_clock(&self, separator: &str, nanos: i64, out: &mut RowText<'_>) -> Result<(), Cause> {
        let seconds = nanos / SECOND;
        let digits = self.source.digits;
        // Digits beyond the column's scale are outside its type, and must not vanish in silence.
        if nanos % last_digit_nanos(digits) != 0 {
            return Err(Cause::Range);
        }
        push_field(out, separator, seconds / 3600, if seconds < 100 * 3600 { 2 } else { 3 });
        push_field(out, ":", seconds / 60 % 60, 2);
        push_field(out, ":", seconds % 60, 2);
        if digits > 0 {
            push_field(out, ".", nanos % SECOND / last_digit_nanos(digits), digits);
        }
        Ok(())
    }

    fn write(&self, ticks: i64, out: &mut RowText<'_>) -> Result<(), Cause> {
        if self.source.kind == TemporalKind::Time {
            let nanos = self.source.duration(ticks)?;
            return self.write_clock(if nanos < 0 { "-" } else { "" }, nanos.abs(), out);
        }
        let stored = self.source.stored_moment(ticks)?;
        let wall = self.source.to_wall_clock(stored)?;
        let date = Civil::of(wall.day);
        push_field(out, "", date.year, 4);
        push_field(out, "-", date.month, 2);
        push_field(out, "-", date.day, 2);
        if self.source.kind == TemporalKind::DateTime {
            self.write_clock(" ", wall.nanos, out)?;
        }
        if self.source.zone.is_some() {
            let offset = wall.seconds() - stored.seconds();
            push_field(out, if offset < 0 { "-" } else { "+" }, offset.abs() / 3600, 2);
            push_field(out, ":", offset.abs() / 60 % 60, 2);
        }
        Ok(())
    }
}

/// `YYYY-MM-` as text, and the two digits of the day.
#[inline(always)]
fn date_words<V: Lanes>(day: V) -> (V, V) {
    let Civil { year, month, day } = civil_lanes(day - MARCH_OF_YEAR_ZERO as u64);
    let digits = (year.split_hundreds() | (month << 32) | (day << 48)).split_tens();
    let year = digits & 0xffff_ffff;
    let month = (digits << 8) & 0xff_ff00_0000_0000;
    (year | month | pattern(b"0000-00-"), digits >> 48)
}

const fn pattern(text: &[u8; 8]) -> u64 {
    u64::from_le_bytes(*text)
}

impl<S: Integer> Printer<S> for PrintTemporal {
    fn rule(&self, ticks: S, out: &mut RowText<'_>) -> Result<(), Cause> {
        if self.follows_arrow {
            return Err(Cause::Format);
        }
        self.write(ticks.to_i256().as_i64(), out)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn block<V: Lanes>(&self, values: &[S; BLOCK], slots: &mut Slots) -> u64 {
        let Some(splitter) = self.splitter else { return 0 };
        let zero = V::splat(0);
        let mut printed = 0;
        if is_date32::<S>() || self.source.kind == TemporalKind::Date {
            let (piece, _) = slots.single();
            for row in (0..BLOCK).step_by(V::COUNT) {
                let (day, good) = splitter.day::<V, S>(load_int::<V, S>(&values[row..]).0.low);
                let (first, day) = date_words(day);
                piece.put_short(
                    row,
                    [first, day | pattern(b"00000000")],
                    zero,
                    V::splat(DATE_LENGTH),
                );
                printed |= V::bits(good) << row;
            }
            slots.set_even(DATE_LENGTH as usize);
            return printed;
        }
        let mut shifted = None;
        let (values, known) = WallClock::ticks::<V, S>(&self.wall_clock, values, &mut shifted);
        let (piece, after) = slots.several(self.source.zone.is_some().into());
        let tick = self.source.tick as u32;
        let digits = u64::from(self.source.digits);
        let length = if digits == 0 { 19 } else { 20 + digits };
        let middle = pattern(if self.follows_arrow { b"00T00:00" } else { b"00 00:00" });
        for row in (0..BLOCK).step_by(V::COUNT) {
            let (day, seconds, in_second, good) =
                splitter.split(load_int::<V, S>(&values[row..]).0.low);
            let (tens_of_nanos, ninth) =
                const { SmallDivisor::new(10) }.div_rem(in_second.times(tick));
            let fraction = tens_of_nanos.split_digits();
            let [hours, minutes, seconds] = clock_fields(seconds);
            let clock = (hours | (minutes << 16) | (seconds << 32)).split_tens();
            let (first, day) = date_words(day);
            let second = day | ((clock & 0xffff) << 24) | ((clock >> 16) << 48) | middle;
            let third = ((clock >> 32) << 8) | (fraction << 32) | pattern(b":00.0000");
            let fourth = (fraction >> 32) | (ninth << 32) | pattern(b"00000000");
            let length = if self.follows_arrow {
                length_in_threes(fraction, ninth)
            } else {
                V::splat(length)
            };
            piece.put(row, [first, second, third, fourth], zero, length);
            // Digits beyond the column's scale make the row fail, which is left to the rule.
            let hidden =
                (fraction >> (8 * digits)) | (ninth & if digits < 9 { u64::MAX } else { 0 });
            printed |= V::bits(good & hidden.is(0)) << row;
        }
        if let [piece] = after {
            let common = V::splat(self.source.common_offset() as u64);
            for row in (0..BLOCK).step_by(V::COUNT) {
                let offset = match &shifted {
                    Some(shifted) => load_words(&shifted.offsets[row..]),
                    None => common,
                };
                put_offset(piece, row, offset, self.follows_arrow);
            }
        }
        if !self.follows_arrow {
            slots.set_even(length as usize);
        }
        printed & known
    }
}

/// The length of a timestamp with the fewest of 0, 3, 6 or 9 fraction digits that lose none.
#[inline(always)]
fn length_in_threes<V: Lanes>(first_eight: V, ninth: V) -> V {
    let mut length = V::splat(19);
    // The first three digits come with the point.
    for (before, added) in [(0u64, 4), (3, 3), (6, 3)] {
        let has_more = !((first_eight >> (8 * before)) | ninth).is(0);
        length = length + V::when(has_more, added);
    }
    length
}

/// `+HH:MM`, from seconds.
#[inline(always)]
fn put_offset<V: Lanes>(piece: &mut Piece, row: usize, offset: V, zero_is_z: bool) {
    let negative = offset.is_negative();
    let [hours, minutes, _] = clock_fields(offset.negate_if(negative));
    let digits = (hours | (minutes << 32)).split_tens();
    let placed = ((digits & 0xffff) << 8) | (digits & 0xffff_0000_0000);
    // `-` is two above `+`.
    let text = (placed | pattern(b"+00:0000")) + V::when(negative, 2);
    let is_z = offset.is(0) & V::splat(zero_is_z.into()).is(1);
    let text = V::select(is_z, V::splat(b'Z'.into()), text);
    piece.put_short(row, [text, V::splat(0)], V::splat(0), V::splat(6) - V::when(is_z, 5));
}
