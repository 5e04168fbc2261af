//! Reads the sign, digits and point of a number in every lane at once.
//!
//! Here is `-1234567.89` in one lane, with the first byte in memory on the left. `?` is whatever
//! comes before the text, and `_` is a zero byte.
//!
//! ```text
//!                       word 1            word 0
//! loaded                ? ? ? ? ? - 1 2   3 4 5 6 7 . 8 9    the window ends where the text ends
//! as digits             _ _ _ _ _ _ 1 2   3 4 5 6 7 . 8 9    xor `0`; all before the digits cleared
//! point taken out       _ _ _ _ _ _ _ 1   2 3 4 5 6 7 8 9    two digits followed it
//! joined                              1          23456789    in base 10^8
//! ```

use crate::driver::{BLOCK, TextBlock};
use crate::simd::{Lanes, before_last, each_byte};

/// Added to each weight, so that no point, one point and several points give distinct sums.
const MARK: u8 = 128;
/// In the last word of a text, how many characters follow each byte.
pub(super) const PLACES_FROM_END: u64 = 0x0001_0203_0405_0607;

/// A number of at most `8 * WORDS` characters, with its point taken out.
pub(super) struct Scanned<V: Lanes, const WORDS: usize> {
    /// The digits in base 10^8, least significant first.
    pub chunks: [V; WORDS],
    /// How many digits followed the point.
    pub fraction_digits: V,
    pub negative: V::Mask,
    /// The lanes of the form `[+-] digits [. digits]`. The other fields mean nothing elsewhere.
    pub valid: V::Mask,
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn scan<V: Lanes, const WORDS: usize>(
    texts: &TextBlock<'_>,
    row: usize,
    allow_point: bool,
) -> Scanned<V, WORDS> {
    let zero = V::splat(0);
    // Word 0 ends where the text ends, so a digit's weight depends on its place alone.
    let mut words = [zero; WORDS];
    for index in 0..WORDS {
        let (earlier, later) = texts.last_words::<V>(index / 2, row);
        words[index] = if index % 2 == 0 { later } else { earlier };
    }
    let text_bits = texts.lengths::<V>(row) << 3;
    let fits = text_bits.less(V::splat(64 * WORDS as u64 + 1));

    // Only the word that holds the first character gets a shift below 64.
    let mut first = zero;
    for index in 0..WORDS {
        first = first | (words[index] >> (V::splat(64 * (index as u64 + 1)) - text_bits));
    }
    let negative = (first & 0xff).is(b'-'.into());
    let has_sign = negative | (first & 0xff).is(b'+'.into());
    let mut digit_bits = text_bits - V::when(has_sign, 8);
    for index in 0..WORDS {
        words[index] = (words[index] ^ each_byte(b'0')) & !before_last(digit_bits, index);
    }

    let mut fraction_digits = zero;
    if allow_point {
        // Each point adds `MARK`, and the count of the characters that follow it.
        let mut marks = zero;
        for index in 0..WORDS {
            let weights = PLACES_FROM_END + each_byte(MARK + 8 * index as u8);
            marks = marks + words[index].weigh_bytes(b'.' ^ b'0', weights);
        }
        // With no point, or several, this is out of range and nothing moves; a point that stays
        // is no digit. Otherwise the whole part moves up over the point.
        let fraction_bits = (marks ^ u64::from(MARK)) << 3;
        for index in 0..WORDS {
            let carried = if index + 1 < WORDS { words[index + 1] >> 56 } else { zero };
            let moved = (words[index] << 8) | carried;
            let whole_part = before_last(fraction_bits, index);
            words[index] = (words[index] & !whole_part) | (moved & whole_part);
        }
        fraction_digits = marks & u64::from(MARK - 1);
        let point_bits = (marks & u64::from(MARK)) >> 4;
        digit_bits = digit_bits - point_bits;
    }

    let mut faults = zero;
    for word in &mut words {
        faults = faults | word.non_digits();
        *word = word.join_digits();
    }
    Scanned {
        chunks: words,
        fraction_digits,
        negative,
        valid: fits & zero.less(digit_bits) & faults.is(0),
    }
}

/// The rows that are empty, or have a letter other than `e` among their last eight bytes. With
/// `spare_words`, not those that could end in `inf`, `infinity` or `nan`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn no_number<V: Lanes>(texts: &TextBlock<'_>, spare_words: bool) -> u64 {
    let mut rows = 0;
    for row in (0..BLOCK).step_by(V::COUNT) {
        let length = texts.lengths::<V>(row);
        let lower_case = texts.last_words::<V>(0, row).1 | each_byte(0x20);
        let word = lower_case & !before_last(length << 3, 0);
        // Of the characters of numbers, only letters have this bit.
        let letters = (word & each_byte(0x40)).weigh_bytes(0x40, each_byte(1));
        let mut has_letter = !letters.equals(word.weigh_bytes(b'e', each_byte(1)));
        if spare_words {
            let last = word >> 56;
            let may_end_a_word = last.is(b'f'.into()) | last.is(b'y'.into()) | last.is(b'n'.into());
            let may_be_padding = last.less(V::splat(b'.'.into()));
            has_letter = has_letter & !(may_end_a_word | may_be_padding);
        }
        rows |= V::bits(has_letter | length.is(0)) << row;
    }
    rows
}
