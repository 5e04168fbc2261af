//! The digits of a number in lanes, and their placing around the point and the sign.
//!
//! Here is -1234.50, stored as -123450, in one lane. Only the last two of its three words are
//! drawn, with the first byte in memory on the left. `_` is a zero byte.
//!
//! ```text
//!                   word 1            word 0
//! digits            _ _ _ _ _ _ _ _   _ _ 1 2 3 4 5 0    six, from the first that is not zero
//! with the point    _ _ _ _ _ _ _ _   _ 1 2 3 4 . 5 0    the whole part moves one byte forward
//! in the slot       0 0 0 0 0 0 0 0   - 1 2 3 4 . 5 0    xor `0`; the text is the last 8 bytes
//! ```

use super::pow10;
use crate::driver::Piece;
use crate::simd::{FloatDivisor, Lanes, SmallDivisor, before_last, each_byte};

/// A number below 10^16 in base 10^8, the lowest group first.
#[inline(always)]
pub(super) fn two_groups<V: Lanes>(number: V) -> [V; 2] {
    let high = const { FloatDivisor::new(pow10(8)) }.divide(number);
    [number - high.times(pow10(8) as u32), high]
}

/// The same for a number below 2^63.
#[inline(always)]
pub(super) fn three_groups<V: Lanes>(number: V) -> [V; 3] {
    const FIVE_POW_8: u32 = 390_625;
    let top = const { FloatDivisor::new(pow10(16)) }.divide(number);
    let [low, middle] = two_groups(number - (top.times(FIVE_POW_8).times(FIVE_POW_8) << 16));
    [low, middle, top]
}

/// 24 digits, a byte each. Word 0 holds the last eight.
#[derive(Clone, Copy)]
pub(super) struct Digits<V>(pub [V; 3]);

impl<V: Lanes> Digits<V> {
    /// Of a number below 10^17.
    #[inline(always)]
    pub fn of_seventeen(number: V) -> Self {
        let [low, high] = two_groups(number);
        let (top, middle) = const { SmallDivisor::new(pow10(8) as u32) }.div_rem(high);
        Self([low.split_digits(), middle.split_digits(), top << 56])
    }

    /// Of a number below 10^16.
    #[inline(always)]
    pub fn of_sixteen(number: V) -> Self {
        let [low, high] = two_groups(number);
        Self([low.split_digits(), high.split_digits(), V::splat(0)])
    }

    /// How many digits there are from the first that is not zero, if only `WORDS` words have any.
    #[inline(always)]
    pub fn count<const WORDS: usize>(&self) -> V {
        let mut first = self.0[0];
        let mut count = V::splat(8);
        for index in 1..WORDS {
            let empty = self.0[index].is(0);
            first = V::select(empty, first, self.0[index]);
            count = V::select(empty, count, V::splat(8 * index as u64 + 8));
        }
        // The first digit is the lowest byte, so leading zeros are the bytes below the lowest set bit.
        let below_lowest_bit = (first - 1) & !first;
        count - below_lowest_bit.weigh_bytes(0xff, each_byte(1))
    }

    /// Moves all but the last `scale` digits one byte forward, and puts a point in the gap.
    #[inline(always)]
    pub fn with_point(self, scale: V) -> Self {
        let mut words = self.0;
        for index in 0..3 {
            let not_fraction = before_last(scale << 3, index);
            let whole = before_last((scale << 3) + 8, index);
            let moved = if index == 0 {
                self.0[0] >> 8
            } else {
                (self.0[index] >> 8) | (self.0[index - 1] << 56)
            };
            let point = (not_fraction ^ whole) & each_byte(b'.' ^ b'0');
            words[index] = (self.0[index] & !not_fraction) | (moved & whole) | point;
        }
        Self(words)
    }

    /// Puts the last `width` characters into the slots, with a sign before them and without the
    /// last `dropped`.
    #[inline(always)]
    pub fn put(self, piece: &mut Piece, row: usize, negative: V::Mask, width: V, dropped: V) {
        let ([a, b, c], start, width) = self.as_text(negative, width);
        piece.put(row, [a, b, c, V::splat(0)], start, width - dropped);
    }

    /// The same for at most 15 characters, with the sign.
    #[inline(always)]
    pub fn put_short(self, piece: &mut Piece, row: usize, negative: V::Mask, width: V) {
        let (words, start, width) = self.as_text(negative, width);
        piece.put_short(row, words, start, width);
    }

    /// The last `WORDS` words in the order of memory, where the text starts in them, and its width.
    #[inline(always)]
    fn as_text<const WORDS: usize>(self, negative: V::Mask, width: V) -> ([V; WORDS], V, V) {
        let width = width + V::when(negative, 1);
        let start = V::splat(8 * WORDS as u64) - width;
        let minus = V::when(negative, (b'-' ^ b'0').into());
        let mut text = [V::splat(0); WORDS];
        for index in 0..WORDS {
            // In the words that do not hold the start, the shift is out of range and gives zero.
            let sign = minus << ((start << 3) - 64 * index as u64);
            text[index] = self.0[WORDS - 1 - index] ^ each_byte(b'0') ^ sign;
        }
        (text, start, width)
    }
}
