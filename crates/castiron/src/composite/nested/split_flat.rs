//! Splits the text of an ARRAY that has no backslash or inner bracket, and one kind of quote, 32
//! bytes at a time.
//!
//! ```text
//! inside     1, "a,b", null, 4.5
//! quoted     ...1111............
//! commas     .1......1.....1....     each ends a token, as does the end of the text
//! ```

use std::ops::Range;

use crate::ascii::is_space;
use crate::composite::pieces::Pieces;
use crate::driver::ones;
use crate::simd::{Job, Lanes};

const CHUNK: usize = 32;

/// Returns whether the text was of this kind. If not, `elements` is left as it was.
pub(super) struct SplitFlat<'a> {
    pub buffer: &'a [u8],
    /// Where the text is in the buffer, which is also read after it.
    pub text: Range<usize>,
    pub is_utf8: bool,
    /// How many pairs of quotes come off an element.
    pub unquoted_pairs: u8,
    pub elements: &'a mut Pieces,
}

impl Job for SplitFlat<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Lanes>(self) -> bool {
        let Self { buffer, text, is_utf8, unquoted_pairs, elements } = self;
        let Some([b'[', inside @ .., b']']) = buffer.get(text.clone()) else { return false };
        let [quote, other_quote] = if inside.starts_with(b"'") { *b"'\"" } else { *b"\"'" };
        let before = elements.len();
        let end = text.end - 1;
        let mut token_start = text.start + 1;
        let mut padded = [0; CHUNK];
        // Until a quote is seen, none need come off.
        let (mut pairs, mut quoted) = (0, 0);
        for first in (token_start..end).step_by(CHUNK) {
            let chunk = buffer[first..].first_chunk().unwrap_or_else(|| {
                padded[..buffer.len() - first].copy_from_slice(&buffer[first..]);
                &padded
            });
            let own = u32::MAX >> CHUNK.saturating_sub(end - first);
            let beyond_ascii = !V::bytes_between(chunk, 1, b'~');
            let brackets =
                V::bytes_between(chunk, b'[', b']') | V::bytes_between(chunk, b'{', b'}');
            if pairs > 0
                || (V::bytes_between(chunk, b'"', b'\'') | brackets | beyond_ascii) & own != 0
            {
                pairs = unquoted_pairs;
                quoted = between_pairs(V::bytes_equal(chunk, quote), quoted >> 31 != 0);
                let special = ((brackets | V::bytes_equal(chunk, other_quote)) & !quoted)
                    | V::bytes_equal(chunk, b'\\')
                    | if is_utf8 { 0 } else { beyond_ascii };
                if special & own != 0 {
                    elements.truncate(before);
                    return false;
                }
            }
            for comma in ones((V::bytes_equal(chunk, b',') & own & !quoted).into()) {
                push_token(buffer, token_start..first + comma, pairs, elements);
                token_start = first + comma + 1;
            }
        }
        if !inside.is_empty() {
            push_token(buffer, token_start..end, pairs, elements);
        }
        true
    }
}

/// The bits from each opening quote up to its closing one.
#[inline(always)]
fn between_pairs(mut quotes: u32, starts_inside: bool) -> u32 {
    for shift in [1, 2, 4, 8, 16] {
        quotes ^= quotes << shift;
    }
    if starts_inside { !quotes } else { quotes }
}

#[inline(always)]
fn push_token(buffer: &[u8], mut token: Range<usize>, pairs: u8, elements: &mut Pieces) {
    // A comma or a bracket stands on each side, so neither loop leaves the text.
    token.start += usize::from(buffer[token.start] == b' ');
    while is_space(buffer[token.start]) {
        token.start += 1;
    }
    while token.end > token.start && is_space(buffer[token.end - 1]) {
        token.end -= 1;
    }
    if buffer[token.start] == b'n' && buffer[token.clone()] == *b"null" {
        return elements.push(None);
    }
    for _ in 0..pairs {
        match buffer[token.clone()] {
            [first @ (b'"' | b'\''), .., last] if first == last => {
                token = token.start + 1..token.end - 1
            }
            _ => break,
        }
    }
    elements.push_from::<32>(buffer, token);
}
