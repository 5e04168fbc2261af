//! Finds where texts end if they are cut to so many characters, 64 bytes at a time.
//!
//! ```text
//! text       c a f é   東
//! starts     1 1 1 1 0 1 0 0     four characters end where the fifth of these is
//! ```

use std::ops::Range;

use crate::driver::{Texts, prefetch};
use crate::simd::{Job, Lanes, bits_of};

const WINDOW: usize = 64;
/// The bytes after a row at which later rows are likely to lie.
const AHEAD: usize = 4096;

/// Gives the bytes that each row keeps. The texts are UTF-8.
pub(super) struct KeptLengths<'a> {
    pub texts: Texts<'a>,
    pub rows: Range<usize>,
    pub characters: usize,
}

impl Job for KeptLengths<'_> {
    type Output = Vec<usize>;

    #[inline(always)]
    fn run<V: Lanes>(self) -> Vec<usize> {
        let mut lengths = vec![0; self.rows.len()];
        for (row, length) in self.rows.zip(&mut lengths) {
            let (buffer, text) = self.texts.locate(row);
            prefetch(buffer.as_ptr().wrapping_add(text.start).wrapping_add(AHEAD), 2 * WINDOW);
            *length = text.len();
            if text.len() > self.characters {
                *length = kept_length::<V>(buffer, text, self.characters);
            }
        }
        lengths
    }
}

#[inline(always)]
fn kept_length<V: Lanes>(buffer: &[u8], text: Range<usize>, mut characters: usize) -> usize {
    for first in text.clone().step_by(WINDOW) {
        let rest = buffer.get(first..).unwrap_or_default();
        let starts = match rest.first_chunk() {
            Some(window) => character_starts::<V>(window),
            None => character_starts::<V>(&padded(rest)),
        };
        let own_starts = starts & (u64::MAX >> WINDOW.saturating_sub(text.end - first));
        let count = own_starts.count_ones() as usize;
        if count > characters {
            return first - text.start + V::nth_one(own_starts, characters as u32);
        }
        characters -= count;
    }
    text.len()
}

#[cold]
fn padded(bytes: &[u8]) -> [u8; WINDOW] {
    std::array::from_fn(|offset| bytes.get(offset).copied().unwrap_or(0))
}

#[inline(always)]
fn character_starts<V: Lanes>(window: &[u8; WINDOW]) -> u64 {
    // Only the later bytes of a character have these two top bits.
    let mut differences = [0; WINDOW];
    for offset in 0..WINDOW {
        differences[offset] = (window[offset] & 0xc0) ^ 0x80;
    }
    bits_of::<V>(&differences)
}
