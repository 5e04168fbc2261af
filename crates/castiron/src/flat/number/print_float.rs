//! FLOAT and DOUBLE to text: C's `%.7g` and `%.16g`, or the shortest digits that read back.
//!
//! The vector path takes the DOUBLE 1234.5 like this:
//!
//! ```text
//! exponent           3                    from the binary exponent and one comparison
//! times 10^(15 - 3)  1234500000000000     rounded to an integer of 16 digits
//! with the point     1234.500000000000    placed as for a DECIMAL of scale 12
//! in the slot        1234.5               the 11 zeros at the end are left out of the length
//! ```
//!
//! Outside the plain range the point follows the first digit, and `e+XX` is added row by row.

use std::fmt::Write;

use super::digits::Digits;
use super::round_digits::{DOUBLE_DIGITS, Rounder, most_digits, precision};
use super::{Float, Literal, pow10};
use crate::Cause;
use crate::driver::{BLOCK, Printer, RowText, Scratch, Slots, ones};
use crate::simd::{Lanes, SIGN_BIT, each_byte, load_float, load_words, store_words};

/// The smallest exponent that is written out as zeros.
const LEAST_PLAIN: i64 = -4;
/// arrow-cast writes out a few more, which no slot has room for.
const ARROW_LEAST_PLAIN: i64 = -6;
const ARROW_SINGLE_PLAIN_BELOW: i64 = 13;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum FloatDigits {
    /// 7 for FLOAT and 16 for DOUBLE.
    Doris,
    Shortest,
}

pub(crate) fn write_float<S: Float>(value: S, digits: FloatDigits, out: &mut RowText<'_>) {
    let double: f64 = value.into();
    if !double.is_finite() {
        out.push_str(if double.is_nan() {
            "NaN"
        } else if double < 0.0 {
            "-Infinity"
        } else {
            "Infinity"
        });
    } else if digits == FloatDigits::Shortest {
        write_general(zmij::Buffer::new().format_finite(value), DOUBLE_DIGITS, out);
    } else {
        write_general(
            &format!("{double:.*e}", precision::<S>() as usize - 1),
            precision::<S>(),
            out,
        );
    }
}

/// Rewrites a number as `%g` does: without trailing zeros, and plainly if its exponent is from -4
/// to below `plain_below`.
fn write_general(number: &str, plain_below: i64, out: &mut RowText<'_>) {
    let Ok(literal) = Literal::parse(number.as_bytes()) else { return out.push_str(number) };
    let ([whole, fraction], point) = literal.significant();
    let digit = |position: i64| match usize::try_from(position) {
        Ok(position) => char::from(
            *whole.get(position).or_else(|| fraction.get(position - whole.len())).unwrap_or(&b'0'),
        ),
        Err(_) => '0',
    };
    if literal.negative {
        out.push('-');
    }
    let Some(last) =
        (0..(whole.len() + fraction.len()) as i64).rfind(|&position| digit(position) != '0')
    else {
        return out.push('0');
    };
    let plain = (LEAST_PLAIN..plain_below).contains(&(point - 1));
    let shown_point = if plain { point } else { 1 };
    out.extend((0.min(shown_point - 1)..shown_point).map(digit));
    if last >= shown_point {
        out.push('.');
        out.extend((shown_point..=last).map(digit));
    }
    if !plain {
        _ = write!(out, "e{:+03}", point - 1);
    }
}

/// JSON has no NaN or infinity, so they become strings, which cast back.
pub(crate) fn write_json_float(value: impl Float, out: &mut RowText<'_>) {
    let double: f64 = value.into();
    if double == 0.0 && double.is_sign_negative() {
        // Without the fraction it would be an integer, which has no sign at zero.
        return out.push_str("-0.0");
    }
    let quote = if double.is_finite() { "" } else { "\"" };
    out.push_str(quote);
    write_float(value, FloatDigits::Shortest, out);
    out.push_str(quote);
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Style {
    Text,
    Json,
    /// `1.0` and `1e-7`. It has no rule, and fails the rows that the vector path declines.
    Arrow,
}

pub(super) struct PrintFloat<const SHORTEST: bool> {
    rounder: Rounder,
    style: Style,
}

impl<const SHORTEST: bool> PrintFloat<SHORTEST> {
    pub fn new(style: Style) -> Self {
        Self { rounder: Rounder::new(), style }
    }
}

/// How many of the last 16 digits are zeros at the end.
#[inline(always)]
fn trailing_zeros<V: Lanes>(Digits([low, high, _]): Digits<V>) -> V {
    let low_is_empty = low.is(0);
    let mut smeared = V::select(low_is_empty, high, low);
    for shift in [8, 16, 32] {
        smeared = smeared | (smeared >> shift);
    }
    smeared.weigh_bytes(0, each_byte(1)) + V::when(low_is_empty, 8)
}

impl<S: Float, const SHORTEST: bool> Printer<S> for PrintFloat<SHORTEST> {
    fn rule(&self, value: S, out: &mut RowText<'_>) -> Result<(), Cause> {
        match self.style {
            Style::Text if SHORTEST => write_float(value, FloatDigits::Shortest, out),
            Style::Text => write_float(value, FloatDigits::Doris, out),
            Style::Json => write_json_float(value, out),
            Style::Arrow => return Err(Cause::Format),
        }
        Ok(())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn block<V: Lanes>(&self, values: &[S; BLOCK], slots: &mut Slots) -> u64 {
        let rounded_to = if SHORTEST { most_digits::<S>() } else { precision::<S>() } as u32;
        let laid_out = rounded_to.max(DOUBLE_DIGITS as u32);
        let is_arrow = SHORTEST && self.style == Style::Arrow;
        let plain_below = if is_arrow && S::IS_SINGLE {
            ARROW_SINGLE_PLAIN_BELOW
        } else if SHORTEST {
            DOUBLE_DIGITS
        } else {
            precision::<S>()
        };
        let (piece, Scratch([exponents, numbers, _])) = slots.single();
        let mut printed = 0;
        let mut scientific = 0;
        // Three short loops overlap better in the CPU than one long chain of dependent steps.
        for row in (0..BLOCK).step_by(V::COUNT) {
            let value = load_float::<V, S>(&values[row..]);
            let (exponent, mut covered) = self.rounder.exponent(value & !SIGN_BIT);
            if SHORTEST && self.style == Style::Json {
                covered = covered & !value.is(SIGN_BIT);
            }
            store_words(&mut exponents[row..], exponent);
            printed |= V::bits(covered) << row;
        }
        for row in (0..BLOCK).step_by(V::COUNT) {
            let magnitude = load_float::<V, S>(&values[row..]) & !SIGN_BIT;
            let exponent = load_words::<V>(&exponents[row..]);
            let (number, certain) = match SHORTEST {
                true => self.rounder.shortest::<V, S>(magnitude, exponent),
                false => {
                    self.rounder.round(magnitude, V::splat(u64::from(rounded_to) - 1) - exponent)
                }
            };
            let carried = number.is(pow10(rounded_to));
            let number = V::select(carried, V::splat(pow10(rounded_to - 1)), number);
            let filled = if S::IS_SINGLE {
                number.times(pow10(laid_out - rounded_to) as u32)
            } else {
                number
            };
            store_words(&mut numbers[row..], filled);
            store_words(&mut exponents[row..], exponent + V::when(carried, 1));
            printed &= !(V::bits(!certain) << row);
        }
        for row in (0..BLOCK).step_by(V::COUNT) {
            let number = load_words::<V>(&numbers[row..]);
            let digits = if laid_out == 16 {
                Digits::of_sixteen(number)
            } else {
                Digits::of_seventeen(number)
            };
            let exponent = load_words::<V>(&exponents[row..]);
            let plain = exponent.within(LEAST_PLAIN, plain_below - 1);
            let scale = V::splat(u64::from(laid_out) - 1) - V::select(plain, exponent, V::splat(0));
            let width = V::select(
                plain & exponent.is_negative(),
                scale + 2,
                V::splat(u64::from(laid_out) + 1),
            );
            let zeros = trailing_zeros(digits);
            // A whole number loses its point too, unless it is to end in `.0`.
            let whole_number = scale + 1 - V::when(plain, 2 * u64::from(is_arrow));
            let dropped = V::select(zeros.less(scale), zeros, whole_number);
            let negative = load_float::<V, S>(&values[row..]).is_negative();
            digits.with_point(scale).put(piece, row, negative, width, dropped);
            scientific |= V::bits(!plain) << row;
        }
        for row in ones(scientific & printed) {
            let exponent = exponents[row] as i64;
            if is_arrow && (ARROW_LEAST_PLAIN..0).contains(&exponent) {
                printed ^= 1 << row;
            }
            let (suffix, length) =
                if is_arrow { bare_exponent_suffix(exponent) } else { exponent_suffix(exponent) };
            piece.append(row, suffix, length);
        }
        printed
    }
}

/// The bytes of `e+XX` or `e-XXX`, and their count.
#[inline(always)]
fn exponent_suffix(exponent: i64) -> (u64, usize) {
    let size = exponent.unsigned_abs() as u16;
    let three_digits =
        u64::from(size / 100) | u64::from(size / 10 % 10) << 8 | u64::from(size % 10) << 16;
    let digits = (three_digits | each_byte(b'0')) >> (8 * u32::from(size < 100));
    // `-` is two above `+`.
    let sign = u64::from(b'+') + 2 * u64::from(exponent < 0);
    (u64::from(b'e') | sign << 8 | digits << 16, 4 + usize::from(size >= 100))
}

/// The same with no plus sign, and no zero in front.
#[inline(always)]
fn bare_exponent_suffix(exponent: i64) -> (u64, usize) {
    let (padded, length) = exponent_suffix(exponent);
    let zeros = usize::from(exponent.abs() < 10);
    let digits = padded >> (8 * (2 + zeros));
    if exponent < 0 {
        (padded & 0xffff | digits << 16, length - zeros)
    } else {
        (padded & 0xff | digits << 8, length - zeros - 1)
    }
}
