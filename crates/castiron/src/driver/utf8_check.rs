//! Tells whether bytes are UTF-8. simdutf8 does that, but has no code for AVX-512.

use super::prefetch;
use crate::simd::{Job, Lanes, Level};

const CHUNK: usize = 64;
/// The CPU's own prefetching stops at each page.
pub(super) const AHEAD: usize = 4096;
/// A character has at most so many bytes before its last.
const EARLIER: usize = 3;

/// Must be inlined into a job, whose vectors the compiler then uses.
#[inline(always)]
pub(super) fn is_ascii(bytes: &[u8]) -> bool {
    let (chunks, rest) = bytes.as_chunks::<{ 4 * CHUNK }>();
    for chunk in chunks {
        prefetch(chunk.as_ptr().wrapping_add(AHEAD), chunk.len());
        if !chunk.iter().fold(0, |all, byte| all | byte).is_ascii() {
            return false;
        }
    }
    rest.is_ascii()
}

pub(super) fn is_utf8(bytes: &[u8]) -> bool {
    match Level::chosen() {
        Some(level) if level.name() == "avx512" && bytes.len() >= EARLIER + CHUNK => {
            level.dispatch(IsUtf8(bytes))
        }
        _ => simdutf8::basic::from_utf8(bytes).is_ok(),
    }
}

/// For a chunk's bytes and [`EARLIER`] more, or any longer text.
struct IsUtf8<'a>(&'a [u8]);

impl Job for IsUtf8<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Lanes>(self) -> bool {
        let Self(bytes) = self;
        let (Some(first), Some(last)) = (bytes.first_chunk::<CHUNK>(), bytes.last_chunk()) else {
            return false;
        };
        // ASCII stands in for what lies before the text, and after it.
        let mut edge = [0; EARLIER + CHUNK];
        edge[EARLIER..].copy_from_slice(first);
        let mut faults = [0; CHUNK];
        add_faults(&edge, &mut faults);
        let mut rest = &bytes[CHUNK - EARLIER..];
        while let Some(window) = rest.first_chunk() {
            prefetch(rest.as_ptr().wrapping_add(AHEAD), CHUNK);
            add_faults(window, &mut faults);
            rest = &rest[CHUNK..];
        }
        add_faults(last, &mut faults);
        let [.., third, second, before] = *last;
        let is_cut_short = before >= 0xc0 || second >= 0xe0 || third >= 0xf0;
        !is_cut_short && faults.iter().fold(0, |all, fault| all | fault) < 0x80
    }
}

/// Sets the top bit for each byte of a chunk that cannot follow those before it. The compiler
/// makes one vector of the loop.
#[inline(always)]
fn add_faults(window: &[u8; EARLIER + CHUNK], faults: &mut [u8; CHUNK]) {
    for index in 0..CHUNK {
        let [third, second, before, byte] = [0, 1, 2, 3].map(|offset| window[index + offset]);
        let at_least = |byte: u8, least: u8| byte.saturating_sub(least - 0x80);
        let must_continue = at_least(before, 0xc0) | at_least(second, 0xe0) | at_least(third, 0xf0);
        let continues = byte & !(byte << 1);
        // The first bytes that this second one would make too long a form, a surrogate, or too large.
        let bad_of_three = if byte & 0x20 == 0 { 0xe0 } else { 0xed };
        let bad_of_four = if byte & 0x30 == 0 { 0xf0 } else { 0xf4 };
        let is_bad = (before == bad_of_three) | (before == bad_of_four) | (byte & 0xfe == 0xc0);
        faults[index] |=
            (must_continue ^ continues) | at_least(byte, 0xf5) | u8::from(is_bad).wrapping_neg();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_four_bytes_at_any_edge_are_judged_as_std_judges_them() {
        const EDGES: [u8; 20] = [
            0x7f, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbf, 0xc0, 0xc1, 0xc2, 0xdf, 0xe0, 0xe1, 0xed,
            0xef, 0xf0, 0xf1, 0xf4, 0xf5, 0xff,
        ];
        let mut random = fastrand::Rng::with_seed(1);
        let level = Level::supported().last().unwrap_or(Level::PORTABLE);
        let mut valid = 0;
        for index in 0..20usize.pow(4) {
            let four = [1, 20, 400, 8000].map(|weight| EDGES[index / weight % 20]);
            let mut bytes = vec![b'a'; [67, 140][index % 7 % 2]];
            let last = bytes.len() - 4;
            let start = [0, last, random.usize(60..65).min(last), random.usize(..last)];
            bytes[start[random.usize(..4)]..][..4].copy_from_slice(&four);
            let expected = std::str::from_utf8(&bytes).is_ok();
            assert_eq!(level.dispatch(IsUtf8(&bytes)), expected, "{bytes:x?}");
            valid += usize::from(expected);
        }
        assert!(valid > 500, "{valid}");
    }
}
