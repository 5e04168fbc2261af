//! The vector paths that tell which numbers in text a cast has changed, or may have misread.
//!
//! ```text
//! text       - 1 2 . 5 0 0 7     at scale 2
//! fraction           x x x x     what follows the point
//! excess                 x x     exact if these are all zeros
//! ```
//!
//! A text with a letter is declined, as is one of over 32 bytes.

use super::scan::PLACES_FROM_END;
use crate::driver::{BLOCK, Masks, TextBlock, TextScreen};
use crate::simd::{Lanes, before_last, each_byte};

/// Added to the count of the characters after a point, so that a point at the end counts too.
const POINT: u8 = 128;

/// The last words of some texts, from the end.
struct Words<V: Lanes, const COUNT: usize> {
    /// With each digit as its value, and zero before the text.
    words: [V; COUNT],
    length: V,
    /// Zero, or [`POINT`] and the count of the characters after it.
    point: V,
    /// The lanes whose texts are all here, and have no letter.
    is_plain: V::Mask,
}

impl<V: Lanes, const COUNT: usize> Words<V, COUNT> {
    #[inline(always)]
    fn load(texts: &TextBlock<'_>, row: usize) -> Self {
        let length = texts.lengths::<V>(row);
        let mut words = [V::splat(0); COUNT];
        let (mut point, mut letters) = (V::splat(0), V::splat(0));
        for index in 0..COUNT {
            let (earlier, later) = texts.last_words::<V>(index / 2, row);
            let word = if index % 2 == 0 { later } else { earlier };
            words[index] = (word ^ each_byte(b'0')) & !before_last(length << 3, index);
            let weights = PLACES_FROM_END + each_byte(POINT + 8 * index as u8);
            point = point + words[index].weigh_bytes(b'.' ^ b'0', weights);
            letters = letters | (words[index] & each_byte(0x40));
        }
        let is_plain = letters.is(0) & length.less(V::splat(8 * COUNT as u64 + 1));
        Self { words, length, point, is_plain }
    }
}

/// Which plain numbers stay as they are.
#[derive(Clone, Copy)]
pub(super) enum KeptText {
    /// To an integer or DECIMAL: those with only zeros beyond this scale.
    ToScale(u8),
    /// To a float: those with a point, or with at most so many digits.
    ToFloat(u32),
}

impl KeptText {
    #[inline(always)]
    fn of_words<V: Lanes, const COUNT: usize>(self, texts: &TextBlock<'_>) -> Masks {
        let mut masks = Masks::default();
        for row in (0..BLOCK).step_by(V::COUNT) {
            let Words { words, length, point, is_plain } = Words::<V, COUNT>::load(texts, row);
            match self {
                Self::ToScale(scale) => {
                    let excess_bits =
                        (point & u64::from(POINT - 1)).saturating_sub(scale.into()) << 3;
                    let mut excess = V::splat(0);
                    for index in 0..COUNT {
                        excess = excess | (words[index] & !before_last(excess_bits, index));
                    }
                    // Otherwise the excess may be padding.
                    let ends_in_digit = (words[0] >> 56).less(V::splat(10));
                    masks.add::<V>(
                        row,
                        is_plain & excess.is(0),
                        is_plain & ends_in_digit & !excess.is(0),
                    );
                }
                Self::ToFloat(digits) => {
                    let is_short = length.less(V::splat(u64::from(digits) + 1));
                    masks.exact |= V::bits(is_plain & (is_short | !point.is(0))) << row;
                }
            }
        }
        masks
    }
}

impl TextScreen for KeptText {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn block<V: Lanes>(self, texts: &TextBlock<'_>) -> Masks {
        match texts.longest() {
            ..=8 => self.of_words::<V, 1>(texts),
            9..=16 => self.of_words::<V, 2>(texts),
            _ => self.of_words::<V, 4>(texts),
        }
    }
}

/// Clears the texts that start neither with padding, nor with a zero and another digit.
#[derive(Clone, Copy)]
pub(super) struct NoLeadingZero;

impl TextScreen for NoLeadingZero {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn block<V: Lanes>(self, texts: &TextBlock<'_>) -> Masks {
        let mut suspects = 0;
        for row in (0..BLOCK).step_by(V::COUNT) {
            let (start, _) = V::from_rows(
                #[inline(always)]
                |lane| texts.chunks::<1>(row + lane)[0],
            );
            let is_padded = (start & 0xff).less(V::splat(u64::from(b' ') + 1));
            let has_two_digits = (start & 0xf0ff).is(0x3030) & !texts.lengths::<V>(row).is(1);
            suspects |= V::bits(is_padded | has_two_digits) << row;
        }
        Masks { exact: !suspects, inexact: 0 }
    }
}
