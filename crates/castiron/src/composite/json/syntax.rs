//! Reads JSON within Doris's limits, and writes it as Doris does.

use std::fmt::Write;

use jiter::{Jiter, JiterError, Peek};

use super::LONGEST_KEY;
use crate::Cause;
use crate::driver::RowText;
use crate::flat::number::{FloatDigits, parse_float, write_float};
use crate::simd::each_byte;
use crate::types::MAX_DEPTH;

fn malformed(_: JiterError) -> Cause {
    Cause::Format
}

/// How numbers are written out.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Spelling {
    AsWritten,
    /// Integers in full, and other numbers in the shortest digits of their DOUBLE.
    Canonical,
}

/// The text of a number within the range of DOUBLE.
pub(crate) struct Number<'a>(pub &'a str);

impl Number<'_> {
    /// If it has no fraction or exponent, and fits 128 bits.
    pub fn integer(&self) -> Option<i128> {
        if self.0.len() <= 18 {
            self.0.parse::<i64>().ok().map(i128::from)
        } else {
            self.0.parse().ok()
        }
    }

    pub fn double(&self) -> Result<f64, Cause> {
        parse_float(self.0.as_bytes(), true)
    }
}

/// A pull parser that keeps track of depth. Each method takes the first byte of its value.
pub(crate) struct JsonReader<'a> {
    parser: Jiter<'a>,
    depth: usize,
}

impl<'a> JsonReader<'a> {
    /// Reads a text that must hold one value and no more.
    #[inline]
    pub fn whole<T>(
        text: &'a [u8],
        read: impl FnOnce(&mut Self, Peek) -> Result<T, Cause>,
    ) -> Result<T, Cause> {
        let mut reader = Self { parser: Jiter::new(text), depth: 0 };
        let first = reader.parser.peek().map_err(malformed)?;
        let value = read(&mut reader, first)?;
        reader.parser.finish().map_err(malformed).map(|()| value)
    }

    pub fn null(&mut self) -> Result<(), Cause> {
        self.parser.known_null().map_err(malformed)
    }

    pub fn boolean(&mut self, first: Peek) -> Result<bool, Cause> {
        self.parser.known_bool(first).map_err(malformed)
    }

    pub fn string(&mut self) -> Result<&str, Cause> {
        self.parser.known_str().map_err(malformed)
    }

    pub fn number(&mut self, first: Peek) -> Result<Number<'_>, Cause> {
        let digits = self.parser.known_number_bytes(first).map_err(malformed)?;
        let number = Number(std::str::from_utf8(digits).map_err(|_| Cause::Format)?);
        let may_be_huge =
            digits.len() > 300 || digits.iter().any(|byte| byte.eq_ignore_ascii_case(&b'e'));
        if may_be_huge && !number.double()?.is_finite() { Err(Cause::Overflow) } else { Ok(number) }
    }

    fn inside(&mut self, read: impl FnOnce(&mut Self) -> Result<(), Cause>) -> Result<(), Cause> {
        if self.depth == MAX_DEPTH {
            return Err(Cause::Depth);
        }
        self.depth += 1;
        read(self).inspect(|()| self.depth -= 1)
    }

    /// Calls `element`, which must read it, for each element of an array.
    pub fn array(
        &mut self,
        mut element: impl FnMut(&mut Self, Peek) -> Result<(), Cause>,
    ) -> Result<(), Cause> {
        self.inside(|reader| {
            let mut next = reader.parser.known_array().map_err(malformed)?;
            while let Some(first) = next {
                element(reader, first)?;
                next = reader.parser.array_step().map_err(malformed)?;
            }
            Ok(())
        })
    }

    /// For each member of an object, gives its key to `key` and the result of that to `value`.
    /// Both may change `state`.
    pub fn object<S, K>(
        &mut self,
        state: &mut S,
        key: impl Fn(&mut S, &str) -> K,
        mut value: impl FnMut(&mut S, &mut Self, K, Peek) -> Result<(), Cause>,
    ) -> Result<(), Cause> {
        self.inside(|reader| {
            let mut next = reader.parser.known_object().map_err(malformed)?;
            while let Some(name) = next {
                if name.len() > LONGEST_KEY {
                    return Err(Cause::Format);
                }
                let known = key(state, name);
                let first = reader.parser.peek().map_err(malformed)?;
                value(state, reader, known, first)?;
                next = reader.parser.next_key().map_err(malformed)?;
            }
            Ok(())
        })
    }

    /// Checks a value, and returns its text.
    pub fn skip(&mut self, first: Peek) -> Result<&'a [u8], Cause> {
        let start = self.parser.current_index();
        match first {
            Peek::Null => self.null()?,
            Peek::True | Peek::False => _ = self.boolean(first)?,
            Peek::String => _ = self.string()?,
            Peek::Array => self.array(|reader, first| reader.skip(first).map(drop))?,
            Peek::Object => self.object(
                &mut (),
                |(), _| (),
                |(), reader, (), first| reader.skip(first).map(drop),
            )?,
            _ => _ = self.number(first)?,
        }
        Ok(self.parser.slice_to_current(start))
    }

    pub(super) fn rewrite(
        &mut self,
        first: Peek,
        spelling: Spelling,
        out: &mut RowText<'_>,
    ) -> Result<(), Cause> {
        let close = |out: &mut RowText<'_>, bracket| {
            if out.ends_with(',') {
                out.truncate(out.len() - 1);
            }
            out.push(bracket);
        };
        match first {
            Peek::Null => self.null().map(|()| out.push_str("null"))?,
            Peek::True | Peek::False => {
                out.push_str(if self.boolean(first)? { "true" } else { "false" })
            }
            Peek::String => write_string(self.string()?, out),
            Peek::Array => {
                out.push('[');
                self.array(|reader, first| {
                    reader.rewrite(first, spelling, out).map(|()| out.push(','))
                })?;
                close(out, ']');
            }
            Peek::Object => {
                out.push('{');
                self.object(
                    out,
                    |out, key| write_string(key, out),
                    |out, reader, (), first| {
                        out.push(':');
                        reader.rewrite(first, spelling, out).map(|()| out.push(','))
                    },
                )?;
                close(out, '}');
            }
            _ => match self.number(first)? {
                number if spelling == Spelling::AsWritten => out.push_str(number.0),
                number => match number.integer() {
                    Some(integer) => out.push_str(itoa::Buffer::new().format(integer)),
                    None => write_float(number.double()?, FloatDigits::Shortest, out),
                },
            },
        }
        Ok(())
    }
}

/// The offset of the first byte that a string must escape.
#[inline(always)]
pub(crate) fn first_to_escape(text: &[u8]) -> Option<usize> {
    // Only the lowest bit that this gives is sure to be right.
    let below =
        |word: u64, limit: u8| word.wrapping_sub(each_byte(limit)) & !word & each_byte(0x80);
    let first_in = |word: &[u8; 8]| {
        let word = u64::from_le_bytes(*word);
        let found = below(word, b' ')
            | below(word ^ each_byte(b'"'), 1)
            | below(word ^ each_byte(b'\\'), 1);
        (found != 0).then_some(found.trailing_zeros() as usize / 8)
    };
    let Some(last) = text.last_chunk() else {
        return text.iter().position(|&byte| byte < b' ' || byte == b'"' || byte == b'\\');
    };
    for (index, word) in text.as_chunks().0.iter().enumerate() {
        if let Some(offset) = first_in(word) {
            return Some(8 * index + offset);
        }
    }
    Some(text.len() - 8 + first_in(last)?)
}

pub(crate) fn write_string(text: &str, out: &mut RowText<'_>) {
    write_string_in(text, &[], out);
}

/// The same for a text that lies in `buffer`.
#[inline]
pub(crate) fn write_string_in(mut text: &str, buffer: &[u8], out: &mut RowText<'_>) {
    out.push('"');
    while let Some(offset) = first_to_escape(text.as_bytes()) {
        out.push_from(&text[..offset], buffer);
        match text.as_bytes()[offset] {
            b'"' => out.push_str("\\\""),
            b'\\' => out.push_str("\\\\"),
            0x08 => out.push_str("\\b"),
            0x0c => out.push_str("\\f"),
            b'\n' => out.push_str("\\n"),
            b'\r' => out.push_str("\\r"),
            b'\t' => out.push_str("\\t"),
            control => _ = write!(out, "\\u{control:04x}"),
        }
        text = &text[offset + 1..];
    }
    out.push_from(text, buffer);
    out.push('"');
}
