//! Text to FLOAT and DOUBLE.
//!
//! The digits and the power of ten are each held as the sum of two doubles, which gives their
//! product to about 100 bits. A lane is taken if both ends of that error round the same way.
//!
//! ```text
//! text                  -81.57
//! scanned               8157, negative, with 2 fraction digits
//! 10^-2 from the table  0.01000000000000000020817 - 2.0817e-19
//! product               81.57000000000000739 - 7.39e-15      the rounded product, and the rest
//! both ends, rounded    81.569999999999993 twice, so that is the answer; the sign is or-ed in
//! ```

use arrow_buffer::ToByteSlice;

use super::formatted::FromDigits;
use super::literal::parse_float;
use super::plain_text::FromText;
use super::powers::DoublePowers;
use super::scan::{Scanned, scan};
use super::tidy::{Excess, TakenOff};
use super::to_float::narrows_safely;
use super::{Float, pow10};
use crate::Cause;
use crate::driver::{BLOCK, TextBlock, ones};
use crate::simd::{Lanes, SIGN_BIT, before_last, each_byte, store_float};

#[derive(Clone, Copy)]
pub(super) struct ParseFloat {
    round_once: bool,
    powers: &'static DoublePowers,
}

impl ParseFloat {
    pub fn new(round_once: bool) -> Self {
        Self { round_once, powers: DoublePowers::get() }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn words<V: Lanes, T: Float, const WORDS: usize>(
        self,
        texts: &TextBlock<'_>,
        taken: &TakenOff,
        out: &mut [T; BLOCK],
    ) -> u64 {
        let mut converted = 0;
        for row in (0..BLOCK).step_by(V::COUNT) {
            let exponent = V::load(taken.exponents[row..].to_byte_slice(), 4);
            converted |=
                self.store(&scan::<V, WORDS>(texts, row, true), exponent, &mut out[row..]) << row;
        }
        converted
    }
}

impl<T: Float> FromDigits<T> for ParseFloat {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn store<V: Lanes, const WORDS: usize>(
        &self,
        scanned: &Scanned<V, WORDS>,
        exponent: V,
        out: &mut [T],
    ) -> u64 {
        let exponent = exponent - scanned.fraction_digits;
        let places = V::splat(0) - exponent;
        let (high, low, fits) = as_doubles(&scanned.chunks);
        let valid = V::bits(scanned.valid & fits);
        let (value, mut converted) = if WORDS <= 2 && valid & !V::bits((places >> 4).is(0)) == 0 {
            // Both numbers are exact, so their quotient is rounded just once.
            (high.float_div(small_power(places)), valid)
        } else {
            let (value, certain) = self.powers.times(high, low, exponent);
            (value, valid & V::bits(certain))
        };
        if T::IS_SINGLE && self.round_once {
            converted &= V::bits(narrows_safely(value));
        }
        store_float(out, value | V::when(scanned.negative, SIGN_BIT));
        converted
    }
}

/// 10^places as a double, for up to 15 places.
#[inline(always)]
fn small_power<V: Lanes>(places: V) -> V {
    /// Of the doubles 1 to 10^7. Their lower halves are zero.
    const UPPER_HALVES: [u32; 8] = {
        let mut halves = [0; 8];
        let mut places = 0;
        while places < 8 {
            halves[places] = ((pow10(places as u32) as f64).to_bits() >> 32) as u32;
            places += 1;
        }
        halves
    };
    let eights = V::select((places << 60).is_negative(), V::float(1e8), V::float(1.0));
    (places.pick(&UPPER_HALVES) << 32).float_mul(eights)
}

/// The rows that are `nan` without a sign, which most columns have as their only word.
#[cfg_attr(not(debug_assertions), inline(always))]
fn bare_nans<V: Lanes>(texts: &TextBlock<'_>) -> u64 {
    let mut rows = 0;
    for row in (0..BLOCK).step_by(V::COUNT) {
        let last_three = (texts.last_words::<V>(0, row).1 | each_byte(0x20)) >> 40;
        let is_nan = last_three.is(u64::from_le_bytes(*b"nan\0\0\0\0\0"));
        rows |= V::bits(is_nan & texts.lengths::<V>(row).is(3)) << row;
    }
    rows
}

/// The digits as an exact sum of two doubles, the second below an ulp of the first, and the lanes
/// in which they fit.
#[inline(always)]
fn as_doubles<V: Lanes>(chunks: &[V]) -> (V, V, V::Mask) {
    let chunk = pow10(8);
    if chunks.len() == 1 {
        return (chunks[0].small_to_float(), V::splat(0), V::splat(0).is(0));
    }
    if chunks.len() == 2 {
        // Up to 15 digits fit one double.
        let digits = chunks[1].times(chunk as u32) + chunks[0];
        return (digits.small_to_float(), V::splat(0), (digits >> 52).is(0));
    }
    let upper = chunks[2].times(chunk as u32) + chunks[1];
    // 10^8 has 19 significant bits, so both of these are exact.
    const LOW_BITS: u64 = (1 << 25) - 1;
    let most = (upper & !LOW_BITS).small_to_float().float_mul(V::float(chunk as f64));
    let rest = ((upper & LOW_BITS).times(chunk as u32) + chunks[0]).small_to_float();
    let high = most.float_add(rest);
    (high, rest.float_sub(high.float_sub(most)), (upper >> 52).is(0))
}

impl<T: Float> FromText<T> for ParseFloat {
    const IS_FLOAT: bool = true;

    fn rule(&self, text: &[u8]) -> Result<T, Cause> {
        parse_float(text, self.round_once)
    }

    fn takes_exponents(&self) -> bool {
        true
    }

    fn excess(&self) -> Excess {
        Excess::Nothing
    }

    #[inline(always)]
    fn read<V: Lanes>(&self, texts: &TextBlock<'_>, taken: &TakenOff, out: &mut [T; BLOCK]) -> u64 {
        match texts.longest() {
            ..=8 => self.words::<V, T, 1>(texts, taken, out),
            9..=15 => self.words::<V, T, 2>(texts, taken, out),
            _ => self.words::<V, T, 3>(texts, taken, out),
        }
    }

    /// `nan`, `inf` and `infinity`, in any case and perhaps with a sign.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn read_rest<V: Lanes>(
        &self,
        texts: &TextBlock<'_>,
        rest: u64,
        _: &TakenOff,
        out: &mut [T; BLOCK],
    ) -> u64 {
        if rest & !bare_nans::<V>(texts) == 0 {
            ones(rest).for_each(|row| out[row] = T::nearest(f64::NAN));
            return rest;
        }
        let mut nan = 0;
        let mut infinite = 0;
        let mut negative = 0;
        for row in (0..BLOCK).step_by(V::COUNT) {
            let (earlier, last) = texts.last_words::<V>(0, row);
            let bits = texts.lengths::<V>(row) << 3;
            let first =
                ((last >> (V::splat(64) - bits)) | (earlier >> (V::splat(128) - bits))) & 0xff;
            let is_minus = first.is(b'-'.into());
            let bits = bits - V::when(is_minus | first.is(b'+'.into()), 8);
            let word = (last | each_byte(0x20)) & !before_last(bits, 0);
            let is_short = bits.is(8 * 3);
            nan |= V::bits(is_short & word.is(u64::from_le_bytes(*b"\0\0\0\0\0nan"))) << row;
            let is_inf = is_short & word.is(u64::from_le_bytes(*b"\0\0\0\0\0inf"));
            let is_infinity = bits.is(8 * 8) & word.is(u64::from_le_bytes(*b"infinity"));
            infinite |= V::bits(is_inf | is_infinity) << row;
            negative |= V::bits(is_minus) << row;
        }
        let words = (nan | infinite) & rest;
        for row in ones(words) {
            let magnitude = if nan >> row & 1 != 0 { f64::NAN } else { f64::INFINITY };
            out[row] = T::nearest(if negative >> row & 1 != 0 { -magnitude } else { magnitude });
        }
        words
    }
}
