//! Checks JSON and finds where its values end, a window of a string or a number at a time.
//!
//! ```text
//! text       "late \"again\"", 1250.5}
//! stops       .....1......1.1             a quote, a backslash or a control character
//! digits                       1111.1
//! ```
//!
//! `None` says only that a text is left to [`super::JsonReader`], which also finds what is wrong with it.

use std::ops::Range;

use super::LONGEST_KEY;
use crate::composite::pieces::Pieces;
use crate::flat::number::pow10;
use crate::simd::{Lanes, each_byte};

/// The bytes of a number that are seen at once. For a string, or many numbers, it is twice that.
const WINDOW: usize = 32;
/// Fewer than any integer that passes 64 bits.
const MOST_INTEGER_DIGITS: usize = 18;
/// A bit for each open container fits a word, and Doris allows more.
pub(crate) const DEEPEST: u32 = 60;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scalar {
    Null,
    Boolean,
    /// Of up to 18 digits, and not `-0`.
    Integer,
    OtherInteger,
    /// With a point or an exponent.
    Fraction,
    String {
        has_escapes: bool,
    },
}

/// For one row of UTF-8. Each method takes the offset at which something starts, and gives the one after it.
#[derive(Clone, Copy)]
pub(crate) struct Scanner<'a> {
    pub text: &'a [u8],
    /// The text, and at least a window of what follows it.
    pub buffer: &'a [u8],
    /// Whether all that it has passed is spelled as a cast to JSON would write it.
    pub is_compact: bool,
}

impl<'a> Scanner<'a> {
    /// A text too near the end of its buffer for a window is copied to `spare`.
    #[inline(always)]
    pub fn new((buffer, text): (&'a [u8], Range<usize>), spare: &'a mut Vec<u8>) -> Option<Self> {
        #[cold]
        fn padded<'a>(text: &[u8], spare: &'a mut Vec<u8>) -> &'a [u8] {
            *spare = [text, &[0; 2 * WINDOW]].concat();
            spare
        }
        let mut buffer = buffer.get(text.start..)?;
        if buffer.len() < text.len() + 2 * WINDOW {
            buffer = padded(buffer.get(..text.len())?, spare);
        }
        Some(Self { text: &buffer[..text.len()], buffer, is_compact: true })
    }

    /// What it has past the end of the text is arbitrary.
    #[inline(always)]
    pub fn window<const N: usize>(&self, offset: usize) -> &'a [u8; N] {
        self.buffer.get(offset..).and_then(<[u8]>::first_chunk).unwrap_or(&[0; N])
    }

    /// Zero past the end, which no value has.
    #[inline(always)]
    pub fn byte(&self, offset: usize) -> u8 {
        self.text.get(offset).copied().unwrap_or(0)
    }

    #[inline(always)]
    pub fn spaces(&mut self, mut offset: usize) -> usize {
        while self.byte(offset) <= b' ' && matches!(self.byte(offset), b' ' | b'\t' | b'\n' | b'\r')
        {
            self.is_compact = false;
            offset += 1;
        }
        offset
    }

    /// A bracket, comma or colon, with the spaces around it.
    #[inline(always)]
    pub fn mark(&mut self, mut offset: usize, mark: u8) -> Option<usize> {
        if self.byte(offset) != mark {
            offset = self.spaces(offset);
            if self.byte(offset) != mark {
                return None;
            }
        }
        Some(self.spaces(offset + 1))
    }

    #[inline(always)]
    pub fn value<V: Lanes>(&mut self, offset: usize) -> Option<usize> {
        match self.byte(offset) {
            b'[' | b'{' => {
                // A copy, so that this one can stay in registers.
                let mut inner = *self;
                let end = V::call(
                    #[inline(always)]
                    || inner.container::<V>(offset),
                );
                self.is_compact = inner.is_compact;
                end
            }
            _ => Some(self.scalar::<V>(offset)?.1),
        }
    }

    /// The caller checks what follows.
    #[inline(always)]
    pub fn scalar<V: Lanes>(&mut self, offset: usize) -> Option<(Scalar, usize)> {
        match self.text.get(offset..)? {
            [b'"', ..] => self.string::<V>(offset),
            [b'-' | b'0'..=b'9', ..] => self.number::<V>(offset),
            [b'n', b'u', b'l', b'l', ..] => Some((Scalar::Null, offset + 4)),
            [b't', b'r', b'u', b'e', ..] => Some((Scalar::Boolean, offset + 4)),
            [b'f', b'a', b'l', b's', b'e', ..] => Some((Scalar::Boolean, offset + 5)),
            _ => None,
        }
    }

    #[inline(always)]
    fn string<V: Lanes>(&mut self, start: usize) -> Option<(Scalar, usize)> {
        let (mut first, mut has_escapes) = (start + 1, false);
        loop {
            let window = self.window(first);
            let mut stops = between::<V>(window, b'"', b'"')
                | between::<V>(window, b'\\', b'\\')
                | between::<V>(window, 0, 0x1f);
            let mut next = first + window.len();
            while stops != 0 {
                let offset = first + stops.trailing_zeros() as usize;
                if self.byte(offset) == b'"' {
                    return Some((Scalar::String { has_escapes }, offset + 1));
                }
                let end = offset + escape(self.text.get(offset..)?)?.1;
                has_escapes = true;
                self.is_compact &= !matches!(self.byte(offset + 1), b'/' | b'u');
                stops &= u64::MAX.unbounded_shl((end - first) as u32);
                next = next.max(end);
            }
            first = next;
        }
    }

    #[inline(always)]
    fn number<V: Lanes>(&self, start: usize) -> Option<(Scalar, usize)> {
        let first = start + usize::from(self.byte(start) == b'-');
        let own = (1u64 << (self.text.len() - first).min(WINDOW)) - 1;
        let digits = u64::from(V::bytes_between(self.window(first), b'0', b'9')) & own;
        let whole = digits.trailing_ones() as usize;
        let starts_with_zero = self.byte(first) == b'0';
        if whole == 0 || (starts_with_zero & (whole > 1)) {
            return None;
        }
        let is_usual = (whole <= MOST_INTEGER_DIGITS) & !(starts_with_zero & (first > start));
        let mut kind = if is_usual { Scalar::Integer } else { Scalar::OtherInteger };
        // A number that goes on past the window seems to end before a digit, which nothing allows.
        let mut end = first + whole;
        if self.byte(end) == b'.' {
            let fraction = (digits >> (whole + 1)).trailing_ones() as usize;
            if fraction == 0 {
                return None;
            }
            (kind, end) = (Scalar::Fraction, end + 1 + fraction);
        }
        if self.byte(end) | 0x20 == b'e' {
            end += 1 + usize::from(matches!(self.byte(end + 1), b'+' | b'-'));
            if !self.byte(end).is_ascii_digit() {
                return None;
            }
            // With two digits at most, it stays within the range of DOUBLE.
            (kind, end) =
                (Scalar::Fraction, end + 1 + usize::from(self.byte(end + 1).is_ascii_digit()));
        }
        Some((kind, end))
    }

    /// For elements of an array from `start`: a bit for each comma, or the closing bracket, in one
    /// window. Zero unless all before the last of them are numbers with no exponent.
    #[inline(always)]
    pub fn number_ends<V: Lanes>(&self, start: usize) -> u64 {
        let window = self.window(start);
        let own = !u64::MAX.unbounded_shl(self.text.len().saturating_sub(start).min(64) as u32);
        let commas = between::<V>(window, b',', b',');
        let brackets = between::<V>(window, b']', b']');
        let signs = between::<V>(window, b'-', b'-');
        let points = between::<V>(window, b'.', b'.');
        let zeros = between::<V>(window, b'0', b'0');
        let digits = between::<V>(window, b'0', b'9');
        let up_to_bracket = brackets ^ brackets.wrapping_sub(1);
        let ends = (commas | brackets) & up_to_bracket & own;
        let starts = ends << 1 | 1;
        let first_digits = (starts & !signs) | (starts & signs) << 1;
        // The carry runs through the digits before each point.
        let after_wholes = digits.wrapping_add(first_digits & digits) & !digits;
        let faults = !(digits | ends | (signs & starts) | (points & after_wholes))
            | ((first_digits | points << 1) & !digits)
            | ((first_digits & zeros) << 1 & digits);
        let is_sound = faults & u64::MAX.unbounded_shr(ends.leading_zeros()) == 0;
        if is_sound { ends } else { 0 }
    }

    /// A key and its colon.
    #[inline(always)]
    fn key<V: Lanes>(&mut self, start: usize) -> Option<usize> {
        if self.byte(start) != b'"' {
            return None;
        }
        let (_, end) = self.string::<V>(start)?;
        if end - start > LONGEST_KEY + 2 { None } else { self.mark(end, b':') }
    }

    #[inline(always)]
    fn container<V: Lanes>(&mut self, mut offset: usize) -> Option<usize> {
        // A bit for each open container that is an object, under a bit that marks the depth.
        let mut open = 1u64;
        loop {
            if open > 1 && open & 1 == 1 {
                offset = self.key::<V>(offset)?;
            }
            let first = self.byte(offset);
            if first == b'[' || first == b'{' {
                open = open << 1 | u64::from(first == b'{');
                offset = self.spaces(offset + 1);
                if open >> DEEPEST != 0 {
                    return None;
                }
                if !matches!(self.byte(offset), b']' | b'}') {
                    continue;
                }
            } else {
                offset = self.scalar::<V>(offset)?.1;
            }
            loop {
                if let Some(next) = self.mark(offset, b',') {
                    offset = next;
                    break;
                }
                offset = self.spaces(offset);
                if self.byte(offset) != if open & 1 == 1 { b'}' } else { b']' } {
                    return None;
                }
                (open, offset) = (open >> 1, offset + 1);
                if open == 1 {
                    return Some(offset);
                }
            }
        }
    }

    /// A scanner for a part of the text.
    #[cfg(feature = "variant")]
    #[inline(always)]
    pub fn part(&self, part: Range<usize>) -> Self {
        Self { buffer: &self.buffer[part.start..], text: &self.text[part], ..*self }
    }

    /// The value of a text that is a [`Scalar::Integer`] and no more.
    #[inline(always)]
    pub fn integer(&self) -> i64 {
        let first = usize::from(self.byte(0) == b'-');
        let mut left = self.text.len() - first;
        let mut magnitude = 0;
        for word in self.window::<WINDOW>(first).as_chunks().0 {
            let count = left.min(8);
            // The digits move up to the last bytes, and are then joined in twos, fours and eights.
            let digits = (u64::from_le_bytes(*word) << (64 - 8 * count)) & each_byte(0x0f);
            let twos = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
            let fours = (twos.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
            let eight = fours.wrapping_mul(10_000 << 32 | 1) >> 32;
            magnitude =
                if magnitude == 0 { eight } else { magnitude * pow10(count as u32) + eight };
            left -= count;
            if left == 0 {
                break;
            }
        }
        if first == 1 { -(magnitude as i64) } else { magnitude as i64 }
    }

    /// Pushes what a text says that is a string and no more.
    #[inline(always)]
    pub fn unescape<V: Lanes>(&self, out: &mut Pieces) {
        let (mut offset, end) = (1, self.text.len() - 1);
        while offset < end {
            let (first, window) = (offset, self.window(offset));
            let last = end.min(first + window.len());
            let mut backslashes =
                between::<V>(window, b'\\', b'\\') & !u64::MAX.unbounded_shl((last - first) as u32);
            while backslashes != 0 {
                let start = first + backslashes.trailing_zeros() as usize;
                let Some((character, length)) = escape(&self.text[start..]) else { break };
                out.extend_from::<64>(self.buffer, offset..start);
                out.extend_with(character);
                offset = start + length;
                backslashes &= u64::MAX.unbounded_shl((offset - first) as u32);
            }
            if offset < last {
                out.extend_from::<64>(self.buffer, offset..last);
                offset = last;
            }
        }
        out.end_piece();
    }
}

/// A bit for each byte from `low` to `high`.
#[inline(always)]
fn between<V: Lanes>(window: &[u8; 2 * WINDOW], low: u8, high: u8) -> u64 {
    let (halves, _) = window.as_chunks();
    u64::from(V::bytes_between(&halves[0], low, high))
        | u64::from(V::bytes_between(&halves[1], low, high)) << WINDOW
}

/// The character of the escape that a text starts with, and the length of that escape.
#[inline(always)]
fn escape(text: &[u8]) -> Option<(char, usize)> {
    let [b'\\', letter, ..] = *text else { return None };
    let character = match letter {
        b'"' | b'\\' | b'/' => letter.into(),
        b'n' => '\n',
        b't' => '\t',
        b'r' => '\r',
        b'b' => '\x08',
        b'f' => '\x0c',
        _ => return unicode_escape(text),
    };
    Some((character, 2))
}

fn unicode_escape(text: &[u8]) -> Option<(char, usize)> {
    let unit = |offset: usize| {
        let digits = text.get(offset..offset + 6)?.strip_prefix(b"\\u")?;
        let add = |unit: u32, digit: &u8| Some(unit << 4 | char::from(*digit).to_digit(16)?);
        digits.iter().try_fold(0, add)
    };
    let first = unit(0)?;
    if let Some(character) = char::from_u32(first) {
        return Some((character, 6));
    }
    let pair = char::decode_utf16([first as u16, unit(6)? as u16]).next()?;
    Some((pair.ok()?, 12))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::driver::ones;
    use crate::simd::{Job, Level};

    struct NumberEnds(&'static str);

    impl Job for NumberEnds {
        type Output = Vec<usize>;

        fn run<V: Lanes>(self) -> Vec<usize> {
            let mut spare = Vec::new();
            let scanner = Scanner::new((self.0.as_bytes(), 0..self.0.len()), &mut spare).unwrap();
            ones(scanner.number_ends::<V>(0)).collect()
        }
    }

    /// Declined numbers are read one by one, with the same result, so no test of a cast shows this.
    #[test]
    fn the_ends_of_plain_numbers_are_found_at_once() {
        for level in Level::supported() {
            assert_eq!(level.dispatch(NumberEnds("1,-20,0,3.25],7")), [1, 5, 7, 12]);
            for declined in ["1,02]", "1,2e3]", "1, 2]", "1,,2]", "1.,2]", "-,2]", "1,null]"] {
                assert!(level.dispatch(NumberEnds(declined)).is_empty(), "{declined}");
            }
        }
    }
}
