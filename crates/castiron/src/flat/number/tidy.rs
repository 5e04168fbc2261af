//! Steps that make a block's texts plain numbers, by moving their ends and starts. No byte moves.
//!
//! ```text
//! as it is             ·· 12.3456789 ·      ·· 1.5E+03 ·
//! without padding         12.3456789           1.5E+03
//! without excess          12.34                1.5E+03      at scale 2, and one to add
//! without exponent        12.34                1.5          and the exponent 3
//! ```

use super::scan::PLACES_FROM_END;
use crate::ascii::trimmed;
use crate::driver::{BLOCK, TextBlock};
use crate::simd::{Lanes, Wide, before_last, each_byte, load_words, store_int};

/// What the steps took off each row. Zero for a row that they left alone.
#[repr(C, align(64))]
pub(super) struct TakenOff {
    pub exponents: [i32; BLOCK],
    /// One if the digits that were cut round the last one up.
    pub carries: [i8; BLOCK],
}

/// What may be cut off a fraction.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Excess {
    Nothing,
    /// All of it, with the point.
    Fraction,
    /// The digits after so many.
    Beyond(u8),
}

/// A bit for each of a text's last 64 bytes that lies in the range, with the last byte in the top
/// bit. Unless `IS_LONG`, only the last 32 are looked at.
#[inline(always)]
fn between<V: Lanes, const IS_LONG: bool>(
    texts: &TextBlock<'_>,
    row: usize,
    low: u8,
    high: u8,
) -> u64 {
    let earlier = if IS_LONG { V::bytes_between(texts.before_end(row, 32), low, high) } else { 0 };
    u64::from(V::bytes_between(texts.before_end(row, 0), low, high)) << 32 | u64::from(earlier)
}

/// The bits of a text itself. None if it is too long for them, so that it is left alone.
#[inline(always)]
fn own_bits<const IS_LONG: bool>(length: usize) -> u64 {
    if IS_LONG && length >= 64 { 0 } else { !(u64::MAX >> (length % 64)) }
}

/// Trimming leaves a longer text alone.
pub(crate) const LONGEST_TRIMMED: usize = 63;

/// Each step returns how many rows it changed.
#[inline(always)]
pub(crate) fn trim<V: Lanes>(texts: &mut TextBlock<'_>) -> u32 {
    if V::IS_SCALAR {
        trim_by_byte(texts)
    } else if texts.longest() <= 32 {
        trim_short::<V>(texts)
    } else {
        trim_long::<V>(texts)
    }
}

/// Without vectors, a look at every byte of a window costs more than the branches that it saves.
fn trim_by_byte(texts: &mut TextBlock<'_>) -> u32 {
    let mut changed = 0;
    for row in 0..BLOCK {
        let length = texts.length(row);
        if length > LONGEST_TRIMMED {
            continue;
        }
        let kept = trimmed(&texts.before_end::<64>(row, 0)[64 - length..]);
        texts.shorten(row, length - kept.end, kept.len());
        changed += u32::from(kept.len() != length);
    }
    changed
}

#[inline(always)]
fn spaces<V: Lanes, const IS_LONG: bool>(texts: &TextBlock<'_>, row: usize) -> u64 {
    between::<V, IS_LONG>(texts, row, b' ', b' ') | between::<V, IS_LONG>(texts, row, b'\t', b'\r')
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn trim_short<V: Lanes>(texts: &mut TextBlock<'_>) -> u32 {
    let mut all_spaces = [0; BLOCK];
    for row in 0..BLOCK {
        all_spaces[row] = spaces::<V, false>(texts, row) >> 32;
    }
    let mut changed = 0;
    for row in (0..BLOCK).step_by(V::COUNT) {
        let length = texts.lengths::<V>(row);
        let all = V::splat(u32::MAX.into());
        let others = !load_words::<V>(&all_spaces[row..]) & (all ^ (all >> length));
        // A double's exponent is the place of its top bit, plus 1023.
        let last = others.small_to_float() >> 52;
        let first = (others & (V::splat(0) - others)).small_to_float() >> 52;
        let is_blank = others.is(0);
        let kept = V::select(is_blank, V::splat(0), last - first + 1);
        texts.drop_last(row, V::select(is_blank, length, V::splat(1023 + 31) - last));
        texts.keep_last(row, kept);
        changed |= V::bits(!kept.equals(length)) << row;
    }
    changed.count_ones()
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn trim_long<V: Lanes>(texts: &mut TextBlock<'_>) -> u32 {
    let mut changed = 0;
    for row in 0..BLOCK {
        let length = texts.length(row);
        if length > LONGEST_TRIMMED {
            continue;
        }
        let others = !spaces::<V, true>(texts, row) & own_bits::<true>(length);
        let after = others.leading_zeros();
        // For blank text this wraps, but nothing is left to keep by then.
        let kept = (64 - after).wrapping_sub(others.trailing_zeros()) as usize;
        texts.shorten(row, after as usize, kept);
        changed += u32::from(texts.length(row) != length);
    }
    changed
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn cut_excess<V: Lanes>(
    texts: &mut TextBlock<'_>,
    excess: Excess,
    taken: &mut TakenOff,
) -> u32 {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn each_row<V: Lanes, const IS_LONG: bool>(
        texts: &mut TextBlock<'_>,
        excess: Excess,
        taken: &mut TakenOff,
    ) -> u32 {
        let (kept, least_up) = match excess {
            Excess::Beyond(scale) => (i32::from(scale), b'5'),
            _ => (-1, u8::MAX),
        };
        let mut changed = 0;
        for row in 0..BLOCK {
            let own = own_bits::<IS_LONG>(texts.length(row));
            // The digits at the end, and whether a point and another character come before them.
            let fraction = (between::<V, IS_LONG>(texts, row, b'0', b'9') & own).leading_ones();
            let last = texts.before_end::<64>(row, 0);
            let has_point = (last[63 - fraction as usize % 64] == b'.')
                & (own.unbounded_shl(fraction + 1) != 0);
            let dropped =
                std::hint::select_unpredictable(has_point, (fraction as i32 - kept).max(0), 0)
                    as usize;
            taken.carries[row] =
                i8::from((dropped > 0) & (last[64usize.wrapping_sub(dropped) % 64] >= least_up));
            texts.shorten(row, dropped, usize::MAX);
            changed += u32::from(dropped > 0);
        }
        changed
    }
    if texts.longest() <= 32 {
        each_row::<V, false>(texts, excess, taken)
    } else {
        each_row::<V, true>(texts, excess, taken)
    }
}

/// Takes off `e`, a sign and up to four digits.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn take_exponents<V: Lanes>(texts: &mut TextBlock<'_>, taken: &mut TakenOff) -> u32 {
    const MARK: u8 = 64;
    let mut changed = 0;
    for row in (0..BLOCK).step_by(V::COUNT) {
        let word = texts.last_words::<V>(0, row).1 & !before_last(texts.lengths::<V>(row) << 3, 0);
        // With no `e`, or several, this is far too large.
        let after = (word | each_byte(0x20)).weigh_bytes(b'e', PLACES_FROM_END + each_byte(MARK))
            ^ u64::from(MARK);
        let after_bits = after << 3;
        let sign = (word >> (V::splat(64) - after_bits)) & 0xff;
        let negative = sign.is(b'-'.into());
        let digit_bits = after_bits - V::when(negative | sign.is(b'+'.into()), 8);
        let digits = (word ^ each_byte(b'0')) & !before_last(digit_bits, 0);
        // Otherwise `infe1` would be read as `inf`.
        let follows_no_letter = ((word >> (V::splat(48) - after_bits)) & 0x40).is(0);
        let is_exponent = digit_bits.within(8, 32) & digits.non_digits().is(0) & follows_no_letter;
        let exponent = (digits.join_tens().join_hundreds() >> 32).negate_if(negative);
        store_int(
            &mut taken.exponents[row..],
            Wide::unsigned(V::select(is_exponent, exponent, V::splat(0))),
        );
        texts.drop_last(row, V::select(is_exponent, after + 1, V::splat(0)));
        changed |= V::bits(is_exponent) << row;
    }
    changed.count_ones()
}
