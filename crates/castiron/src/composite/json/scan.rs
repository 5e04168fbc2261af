//! Checks JSON and finds where its values end, 32 bytes of a string or a number at a time.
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

const WINDOW: usize = 32;
/// Fewer than any integer that passes 64 bits.
const MOST_INTEGER_DIGITS: usize = 18;
/// A bit for each open container fits a word, and Doris allows more.
const DEEPEST: u32 = 60;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scalar {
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
pub(super) struct Scanner<'a> {
    pub text: &'a [u8],
    /// The text, and all that follows it in its buffer.
    pub buffer: &'a [u8],
    /// Whether all that it has passed is spelled as a cast to JSON would write it.
    pub is_compact: bool,
}

impl<'a> Scanner<'a> {
    #[inline(always)]
    pub fn new((buffer, text): (&'a [u8], Range<usize>)) -> Option<Self> {
        let buffer = buffer.get(text.start..)?;
        Some(Self { text: buffer.get(..text.len())?, buffer, is_compact: true })
    }

    #[inline(always)]
    pub fn window(&self, offset: usize) -> [u8; WINDOW] {
        #[cold]
        fn padded(bytes: &[u8]) -> [u8; WINDOW] {
            std::array::from_fn(|offset| bytes.get(offset).copied().unwrap_or(0))
        }
        let rest = self.buffer.get(offset..).unwrap_or_default();
        match rest.first_chunk() {
            Some(window) => *window,
            None => padded(rest),
        }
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
        let (mut offset, mut has_escapes) = (start + 1, false);
        loop {
            let window = &self.window(offset);
            let stops = V::bytes_equal(window, b'"')
                | V::bytes_equal(window, b'\\')
                | V::bytes_between(window, 0, 0x1f);
            offset += stops.trailing_zeros() as usize;
            match self.byte(offset) {
                b'"' => return Some((Scalar::String { has_escapes }, offset + 1)),
                b'\\' => {
                    has_escapes = true;
                    self.is_compact &= !matches!(self.byte(offset + 1), b'/' | b'u');
                    offset += escape(&self.text[offset..])?.1;
                }
                ..b' ' => return None,
                _ => {}
            }
        }
    }

    #[inline(always)]
    fn number<V: Lanes>(&self, start: usize) -> Option<(Scalar, usize)> {
        let first = start + usize::from(self.byte(start) == b'-');
        let own = (1u64 << (self.text.len() - first).min(WINDOW)) - 1;
        let digits = u64::from(V::bytes_between(&self.window(first), b'0', b'9')) & own;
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

    /// The value of a text that is a [`Scalar::Integer`] and no more.
    #[inline(always)]
    pub fn integer(&self) -> i64 {
        let first = usize::from(self.byte(0) == b'-');
        let mut left = self.text.len() - first;
        let mut magnitude = 0;
        for word in self.window(first).as_chunks().0 {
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
            let plain = V::bytes_equal(&self.window(offset), b'\\').trailing_zeros() as usize;
            let plain_end = end.min(offset + plain);
            out.extend_from(self.buffer, offset..plain_end);
            offset = plain_end;
            if let Some((character, length)) = escape(&self.text[offset..]) {
                out.extend_with(character);
                offset += length;
            }
        }
        out.end_piece();
    }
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
