//! Text to integers and DECIMAL.
//!
//! ```text
//! text                  -1234567.895      to DECIMAL(12,2)
//! scanned               12 | 34567895     negative, with 3 fraction digits
//! joined                1234567895
//! point moved by 2 - 3  123456790         half added, then divided by 10 through its reciprocal
//! within the limit      -123456790
//! ```

use arrow_buffer::ToByteSlice;

use super::formatted::FromDigits;
use super::limbs::Limbs;
use super::literal::{parse_decimal, parse_integer};
use super::plain_text::FromText;
use super::scan::{Scanned, scan};
use super::tidy::{Excess, TakenOff};
use super::{Fixed, Integer, pow10, wide_pow10};
use crate::driver::{BLOCK, TextBlock, ones};
use crate::simd::{Divisor, Lanes, Wide, store_int, store_words};
use crate::{Cause, Mode};

/// The most places that a vector moves the point: to the right, and to the left.
const MOST_UP: i64 = 19;
const MOST_DOWN: i64 = 17;
/// Up to here the factor has 32 bits.
const MOST_UP_IN_A_WORD: i64 = 9;

/// For each shift of the point, modulo 64: to the right, the factor; to the left, the
/// reciprocal, and half the divisor above a byte that holds the reciprocal's shift.
static SHIFTS: [[u64; 2]; 64] = {
    let mut table = [[0; 2]; 64];
    let mut places = 0;
    while places <= MOST_UP as usize {
        let power = pow10(places as u32);
        table[places] = [power, 0];
        if 0 < places && places <= MOST_DOWN as usize {
            let divisor = Divisor::new(power);
            table[64 - places] = [divisor.factor, (power / 2) << 8 | divisor.shift];
        }
        places += 1;
    }
    table
};

/// Loops take it by value, so that its fields stay in registers across their stores.
#[derive(Clone, Copy)]
pub(super) struct ParseFixed {
    target: Fixed,
    mode: Mode,
    /// The largest magnitude that the vector path gives. An integer's minimum is one more.
    limit: u128,
}

impl ParseFixed {
    pub fn new(target: Fixed, mode: Mode) -> Self {
        Self { target, mode, limit: target.max.min(i128::MAX.into()).as_u128() }
    }

    #[inline(always)]
    fn is_decimal<T: Integer>(&self) -> bool {
        T::CAN_BE_DECIMAL && !self.target.is_integer
    }

    #[inline(always)]
    fn past_limit_in_a_word<V: Lanes>(&self) -> V {
        V::splat(self.limit.min(i64::MAX as u128 - 1) as u64 + 1)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn words<V: Lanes, T: Integer, const WORDS: usize>(
        self,
        texts: &TextBlock<'_>,
        taken: &TakenOff,
        out: &mut [T; BLOCK],
    ) -> u64 {
        let mut converted = 0;
        // A loop for each kind of target, so that neither asks which it is.
        if self.is_decimal::<T>() {
            for row in (0..BLOCK).step_by(V::COUNT) {
                let mut scanned = scan::<V, WORDS>(texts, row, true);
                scanned.chunks[0] =
                    scanned.chunks[0] + V::load(taken.carries[row..].to_byte_slice(), 1);
                let exponent = V::load(taken.exponents[row..].to_byte_slice(), 4);
                converted |= self.store_decimal(&scanned, exponent, &mut out[row..]) << row;
            }
        } else {
            for row in (0..BLOCK).step_by(V::COUNT) {
                let scanned = scan::<V, WORDS>(texts, row, false);
                let fits = self.store_as_it_is(&scanned, &mut out[row..]);
                converted |= V::bits(scanned.valid & fits) << row;
            }
        }
        converted
    }

    /// The same as a function of its own, since one huge function compiles slower than its parts.
    #[inline(always)]
    fn many_words<V: Lanes, T: Integer, const WORDS: usize>(
        self,
        texts: &TextBlock<'_>,
        taken: &TakenOff,
        out: &mut [T; BLOCK],
    ) -> u64 {
        V::call(
            #[inline(always)]
            move || self.words::<V, T, WORDS>(texts, taken, out),
        )
    }

    /// Returns a bit for each lane that it converted.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn store_decimal<V: Lanes, T: Integer, const WORDS: usize>(
        &self,
        scanned: &Scanned<V, WORDS>,
        exponent: V,
        out: &mut [T],
    ) -> u64 {
        let shift = exponent + u64::from(self.target.scale) - scanned.fraction_digits;
        let valid = V::bits(scanned.valid);
        if valid & !V::bits(shift.is(0)) == 0 {
            return valid & V::bits(self.store_as_it_is(scanned, out));
        }
        let (magnitude, joined) = join(&scanned.chunks);
        if WORDS <= 3 && valid & !V::bits(shift.within(0, MOST_UP_IN_A_WORD)) == 0 {
            let (moved, fits) = move_point_in_a_word(magnitude.low, shift);
            if valid & !V::bits(fits) == 0 {
                store_int(out, Wide::signed(moved.negate_if(scanned.negative)));
                return valid & V::bits(joined & moved.less(self.past_limit_in_a_word()));
            }
        }
        let (moved, exact) = move_point::<V, WORDS>(magnitude, shift);
        store_int(out, moved.negate_if(scanned.negative));
        valid & V::bits(joined & exact & moved.at_most(self.limit))
    }

    /// Returns the lanes that are within the limit, be they valid or not.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn store_as_it_is<V: Lanes, T: Integer, const WORDS: usize>(
        &self,
        scanned: &Scanned<V, WORDS>,
        out: &mut [T],
    ) -> V::Mask {
        let (magnitude, joined) = join(&scanned.chunks);
        // Sixteen digits always fit a word, and 24 must if the target is no wider.
        if WORDS <= 2 {
            store_int(out, Wide::signed(magnitude.low.negate_if(scanned.negative)));
            magnitude.low.less(self.past_limit_in_a_word())
        } else if !T::OVER_64_BITS {
            store_int(out, Wide::signed(magnitude.low.negate_if(scanned.negative)));
            joined & magnitude.low.within(0, self.limit as i64)
        } else {
            store_int(out, magnitude.negate_if(scanned.negative));
            joined & magnitude.at_most(self.limit)
        }
    }

    /// Decimals of up to 76 digits. The lanes find their digits, and each row then joins its own.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn widest<V: Lanes, T: Integer, const WORDS: usize>(
        &self,
        texts: &TextBlock<'_>,
        mut rows: u64,
        taken: &TakenOff,
        out: &mut [T; BLOCK],
    ) -> u64 {
        let last_part = WORDS / 2 - 1;
        let mut parts = [[0; BLOCK]; 5];
        let mut fractions = [0; BLOCK];
        let mut negative = 0;
        for row in (0..BLOCK).step_by(V::COUNT) {
            let scanned = scan::<V, WORDS>(texts, row, true);
            for part in 0..=last_part {
                store_words(&mut parts[part][row..], join(&scanned.chunks[2 * part..][..2]).0.low);
            }
            store_words(&mut fractions[row..], scanned.fraction_digits);
            negative |= V::bits(scanned.negative) << row;
            // More than 76 digits could pass 256 bits.
            let fits = scanned.chunks[WORDS - 1].less(V::splat(if WORDS == 10 {
                10_000
            } else {
                pow10(8)
            }));
            rows &= !(V::bits(!(scanned.valid & fits)) << row);
        }
        let precision = i64::from(self.target.precision);
        let scale = i64::from(self.target.scale);
        let past_limit = Limbs::new(self.target.max.as_u256() + 1);
        for row in ones(rows) {
            let mut digits = Limbs::<4>([parts[last_part][row], 0, 0, 0]);
            for part in (0..last_part).rev() {
                let carry = if part == 0 { taken.carries[row] as u64 } else { 0 };
                digits = digits.times_word_plus(pow10(16), parts[part][row] + carry);
            }
            let shift = i64::from(taken.exponents[row]) + scale - fractions[row] as i64;
            let power = |places: i64| Limbs::new(wide_pow10(places as usize).as_u256());
            let magnitude = match shift {
                0 if digits.below(past_limit, false) => digits,
                1.. if shift <= precision && digits.below(power(precision - shift), false) => {
                    digits.times(power(shift))
                }
                _ => {
                    rows ^= 1 << row;
                    continue;
                }
            };
            out[row] =
                T::narrow(magnitude.negate_if(negative >> row & 1 != 0).sign_extended().as_i256());
        }
        rows
    }
}

/// The number that the chunks spell, and the lanes in which it fits.
#[inline(always)]
fn join<V: Lanes>(chunks: &[V]) -> (Wide<V>, V::Mask) {
    const CHUNK: u32 = pow10(8) as u32;
    let two_chunks = V::splat(pow10(16));
    let all = V::splat(0).is(0);
    let Some(second) = chunks.get(1) else { return (Wide::unsigned(chunks[0]), all) };
    let low = second.times(CHUNK) + chunks[0];
    match chunks[2..] {
        [] => (Wide::unsigned(low), all),
        [top] => {
            (Wide::unsigned(low + top.mul(two_chunks)), top.less(V::splat(u64::MAX / pow10(16))))
        }
        [third, fourth, ..] => {
            let four =
                Wide::product(fourth.times(CHUNK) + third, two_chunks).plus(Wide::unsigned(low));
            let Some(&fifth) = chunks.get(4) else { return (four, all) };
            const FOUR_CHUNKS: u128 = 10u128.pow(32);
            let mut top = Wide::product(fifth, V::splat(FOUR_CHUNKS as u64));
            top.high = top.high + fifth.mul(V::splat((FOUR_CHUNKS >> 64) as u64));
            (four.plus(top), fifth.less(V::splat((u128::MAX / FOUR_CHUNKS) as u64)))
        }
    }
}

/// `magnitude * 10^shift` for a small shift to the right, and the lanes in which that is below 2^63.
#[inline(always)]
fn move_point_in_a_word<V: Lanes>(magnitude: V, shift: V) -> (V, V::Mask) {
    const POWERS: [u32; 8] = [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000];
    let eights = V::select((shift << 60).is_negative(), V::splat(pow10(8)), V::splat(1));
    let factor = shift.pick(&POWERS).mul32(eights);
    let low = magnitude.mul32(factor);
    let high = (magnitude >> 32).mul32(factor);
    (low + (high << 32), ((high + (low >> 32)) >> 31).is(0))
}

/// `magnitude * 10^shift`, rounded half up, and the lanes in which that could be worked out.
#[inline(always)]
fn move_point<V: Lanes, const WORDS: usize>(magnitude: Wide<V>, shift: V) -> (Wide<V>, V::Mask) {
    let (factor, rounding) = shift.look_up(&SHIFTS);
    let half = rounding >> 8;
    let reciprocal_shift = rounding & 0xff;
    let down = shift.is_negative();
    // One multiplication serves both ways: a reciprocal leaves the quotient in the high half.
    let product = Wide::product(magnitude.low + half, factor);
    // Up to three words of digits have no high half.
    let (upper, overflow) =
        if WORDS <= 3 { (V::splat(0), V::splat(0)) } else { magnitude.high.mul_wide(factor) };
    let high = product.high + upper;
    let exact_up = overflow.is(0) & !high.below(upper);
    let exact_down = (magnitude.high | (magnitude.low >> 62)).is(0);
    let exact = (down & exact_down) | (!down & exact_up);
    let moved = Wide {
        low: V::select(down, product.high >> reciprocal_shift, product.low),
        high: V::select(down, V::splat(0), high),
    };
    (moved, shift.within(-MOST_DOWN, MOST_UP) & exact)
}

impl<T: Integer> FromText<T> for ParseFixed {
    fn rule(&self, text: &[u8]) -> Result<T, Cause> {
        self.target.fit(if self.target.is_integer {
            parse_integer(text, self.mode == Mode::NonStrict)?
        } else {
            parse_decimal(text, self.target.scale)?
        })
    }

    fn takes_exponents(&self) -> bool {
        !self.target.is_integer
    }

    fn excess(&self) -> Excess {
        match self.mode {
            _ if !self.target.is_integer => Excess::Beyond(self.target.scale),
            Mode::NonStrict => Excess::Fraction,
            Mode::Strict => Excess::Nothing,
        }
    }

    #[inline(always)]
    fn read<V: Lanes>(&self, texts: &TextBlock<'_>, taken: &TakenOff, out: &mut [T; BLOCK]) -> u64 {
        // The conditions on `T` keep widths that it cannot use from being compiled.
        let longest = texts.longest();
        if longest <= 8 {
            self.words::<V, T, 1>(texts, taken, out)
        } else if const { !T::CAN_BE_DECIMAL } || longest <= 16 {
            self.words::<V, T, 2>(texts, taken, out)
        } else if const { !T::OVER_64_BITS } || longest <= 20 {
            self.words::<V, T, 3>(texts, taken, out)
        } else if longest <= 32 {
            self.many_words::<V, T, 4>(texts, taken, out)
        } else if const { T::OVER_128_BITS } && self.is_decimal::<T>() && longest > 40 {
            0
        } else {
            self.many_words::<V, T, 5>(texts, taken, out)
        }
    }

    #[inline(always)]
    fn read_rest<V: Lanes>(
        &self,
        texts: &TextBlock<'_>,
        rest: u64,
        taken: &TakenOff,
        out: &mut [T; BLOCK],
    ) -> u64 {
        if const { T::OVER_128_BITS } && self.is_decimal::<T>() {
            V::call(
                #[inline(always)]
                || match texts.longest() {
                    ..=64 => self.widest::<V::Unpaired, T, 8>(texts, rest, taken, out),
                    _ => self.widest::<V::Unpaired, T, 10>(texts, rest, taken, out),
                },
            )
        } else {
            0
        }
    }
}

impl<T: Integer> FromDigits<T> for ParseFixed {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn store<V: Lanes, const WORDS: usize>(
        &self,
        scanned: &Scanned<V, WORDS>,
        exponent: V,
        out: &mut [T],
    ) -> u64 {
        if self.is_decimal::<T>() {
            self.store_decimal(scanned, exponent, out)
        } else {
            V::bits(scanned.valid & self.store_as_it_is(scanned, out))
        }
    }
}
