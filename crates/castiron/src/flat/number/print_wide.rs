//! Integers and DECIMAL of up to 256 bits to text, in lanes and without a wide division.
//!
//! A magnitude is cut into limbs of 26 bits. Each limb's weight is known in base 10^8, so the sum
//! of their products gives the number in that base, once the carries are passed on.
//!
//! ```text
//! value      5 * 2^26 + 7              weight of limb 1: 67108864
//! sums       0 | 335544327
//! groups     3 | 35544327              two groups make one piece of the text
//! ```

use arrow_buffer::ToByteSlice;

use super::digits::Digits;
use super::{Integer, pow10};
use crate::driver::{BLOCK, Slots};
use crate::simd::{FloatDivisor, Lanes, load_int};

const LIMB_BITS: usize = 26;
/// As 2^26 is below 10^8, there are never more groups than limbs.
const MOST_LIMBS: usize = 10;
const GROUP: u64 = pow10(8);
const PIECE_DIGITS: usize = 16;

/// The groups of 2^(26 * limb), the lowest first.
const WEIGHTS: [[u32; MOST_LIMBS]; MOST_LIMBS] = {
    let mut weights = [[0; MOST_LIMBS]; MOST_LIMBS];
    weights[0][0] = 1;
    let mut limb = 1;
    while limb < MOST_LIMBS {
        let mut carry = 0;
        let mut group = 0;
        while group < MOST_LIMBS {
            carry += (weights[limb - 1][group] as u64) << LIMB_BITS;
            weights[limb][group] = (carry % GROUP) as u32;
            carry /= GROUP;
            group += 1;
        }
        limb += 1;
    }
    weights
};

/// The words of each magnitude, less one if the value is negative, and the lanes where it is.
#[inline(always)]
fn load_complement<V: Lanes, S: Integer>(values: &[S]) -> ([V; 4], V::Mask) {
    if S::OVER_128_BITS {
        let [a, b, c, d] = V::load_quads(values.to_byte_slice());
        let sign = V::when(d.is_negative(), u64::MAX);
        return ([a ^ sign, b ^ sign, c ^ sign, d ^ sign], d.is_negative());
    }
    let value = load_int::<V, S>(values).0;
    let sign = V::when(value.high.is_negative(), u64::MAX);
    ([value.low ^ sign, value.high ^ sign, V::splat(0), V::splat(0)], value.high.is_negative())
}

/// The limbs that the largest magnitude needs.
#[cfg_attr(not(debug_assertions), inline(always))]
fn limbs_needed<V: Lanes, S: Integer>(values: &[S; BLOCK]) -> usize {
    let mut all = [V::splat(0); 4];
    for row in (0..BLOCK).step_by(V::COUNT) {
        let (words, _) = load_complement::<V, S>(&values[row..]);
        for index in 0..4 {
            all[index] = all[index] | words[index];
        }
    }
    let mut bits = 1;
    for index in 0..4 {
        if let Some(top) = all[index].fold(|all, lane| all | lane).checked_ilog2() {
            bits = 64 * index + top as usize + 1;
        }
    }
    bits.div_ceil(LIMB_BITS)
}

/// For magnitudes of at most `LIMBS` limbs.
#[cfg_attr(not(debug_assertions), inline(always))]
fn groups_of<V: Lanes, const LIMBS: usize>(words: [V; 4], negative: V::Mask) -> [V; MOST_LIMBS] {
    let mut groups = [V::splat(0); MOST_LIMBS];
    groups[0] = V::when(negative, 1);
    for limb in 0..LIMBS {
        let word = limb * LIMB_BITS / 64;
        let shift = (limb * LIMB_BITS % 64) as u64;
        let above = if word < 3 { words[word + 1] << (64 - shift) } else { V::splat(0) };
        let value = ((words[word] >> shift) | above) & ((1 << LIMB_BITS) - 1);
        for group in 0..limb.max(1) {
            groups[group] = groups[group] + value.times(WEIGHTS[limb][group]);
        }
    }
    for group in 0..LIMBS - 1 {
        // A sum is below 2^56, so a carry fits 32 bits.
        let carry = const { FloatDivisor::new(GROUP) }.divide(groups[group]);
        groups[group] = groups[group] - carry.times(GROUP as u32);
        groups[group + 1] = groups[group + 1] + carry;
    }
    groups
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn print_wide<V: Lanes, S: Integer>(values: &[S; BLOCK], scale: u8, slots: &mut Slots) {
    let scale = usize::from(scale);
    let limbs = limbs_needed::<V, S>(values);
    let last_piece = ((limbs - 1) / 2).max(scale / PIECE_DIGITS);
    let (first, more) = slots.several(last_piece);
    for row in (0..BLOCK).step_by(V::COUNT) {
        let (words, negative) = load_complement::<V, S>(&values[row..]);
        let groups = match limbs {
            ..=4 => groups_of::<V, 4>(words, negative),
            _ if S::OVER_128_BITS && limbs > 5 => groups_of::<V, MOST_LIMBS>(words, negative),
            _ => groups_of::<V, 5>(words, negative),
        };
        let mut has_begun = V::splat(0).is(1);
        for index in (0..=last_piece).rev() {
            let mut digits = Digits([
                groups[2 * index].split_digits(),
                groups[2 * index + 1].split_digits(),
                V::splat(0),
            ]);
            // The fraction and the digit before it are always shown.
            let least =
                V::splat((scale + 1).saturating_sub(index * PIECE_DIGITS).min(PIECE_DIGITS) as u64);
            let count = digits.count::<2>();
            let own_width = V::select(count.less(least), least, count);
            let mut width = V::select(has_begun, V::splat(PIECE_DIGITS as u64), own_width);
            let begins = !has_begun & !width.is(0);
            has_begun = has_begun | begins;
            if scale > 0 && scale / PIECE_DIGITS == index {
                digits = digits.with_point(V::splat((scale % PIECE_DIGITS) as u64));
                width = width + 1;
            }
            let piece =
                if index == last_piece { &mut *first } else { &mut more[last_piece - 1 - index] };
            digits.put(piece, row, negative & begins, width, V::splat(0));
        }
    }
}
