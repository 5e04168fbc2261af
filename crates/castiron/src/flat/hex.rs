//! Hexadecimal digits in lanes: eight characters for four bytes.
//!
//! ```text
//! characters    1 f 0 A ...
//! digits        1 15 0 10 ...
//! bytes         0x1f 0x0a ...
//! ```

use crate::simd::{Lanes, Wide, each_byte};

const LOW_BYTES: u64 = 0x00ff_00ff_00ff_00ff;
const LOW_PAIRS: u64 = 0x0000_ffff_0000_ffff;
pub(super) const LOW_HALF: u64 = u32::MAX as u64;

/// A zero byte counts as the digit 0. What is no digit gives some value up to 24.
#[inline(always)]
pub(super) fn digits_of<V: Lanes>(characters: V) -> V {
    let is_letter = (characters >> 6) & each_byte(1);
    (characters & each_byte(0x0f)) + is_letter + (is_letter << 3)
}

/// In lower case.
#[inline(always)]
pub(super) fn characters_of<V: Lanes>(digits: V) -> V {
    let is_letter = ((digits + each_byte(6)) >> 4) & each_byte(1);
    digits + each_byte(b'0') + (((is_letter << 8) - is_letter) & each_byte(b'a' - b'9' - 1))
}

/// Not zero in the lanes where some character is no digit.
#[inline(always)]
pub(super) fn faults_of<V: Lanes>(characters: V) -> V {
    let digits = digits_of(characters);
    let lower_case = characters | ((characters >> 1) & each_byte(0x20));
    (characters_of(digits) ^ lower_case) | (digits & each_byte(0x10))
}

/// The low half has the bytes.
#[inline(always)]
fn join<V: Lanes>(characters: V) -> V {
    let digits = digits_of(characters);
    let bytes = ((digits << 4) | (digits >> 8)) & LOW_BYTES;
    let pairs = (bytes | (bytes >> 8)) & LOW_PAIRS;
    (pairs | (pairs >> 16)) & LOW_HALF
}

/// The two words that 32 characters spell.
#[inline(always)]
pub(super) fn join_all<V: Lanes>([a, b, c, d]: [V; 4]) -> Wide<V> {
    Wide { low: join(a) | (join(b) << 32), high: join(c) | (join(d) << 32) }
}

/// The digits of the low half.
#[inline(always)]
pub(super) fn split<V: Lanes>(bytes: V) -> V {
    let bytes = bytes & LOW_HALF;
    let pairs = (bytes | (bytes << 16)) & LOW_PAIRS;
    let bytes = (pairs | (pairs << 8)) & LOW_BYTES;
    ((bytes >> 4) | (bytes << 8)) & each_byte(0x0f)
}
