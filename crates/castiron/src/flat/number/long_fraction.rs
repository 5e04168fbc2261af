//! Picks out the numbers in text that may have more fraction digits than a scale, so that only
//! those are looked at closely.
//!
//! ```text
//! text       - 1 2 . 5 0 0     at scale 2
//! too early  x x x x . . .     a point among these, or a letter anywhere, is a doubt
//! ```

use super::scan::before_last;
use crate::Cause;
use crate::driver::{BLOCK, TextBlock, TextParser, Verdict};
use crate::simd::{Lanes, Wide, each_byte, store_int};

const LONGEST: u64 = 32;

/// Gives 1 for a row in doubt, and 0 for any other.
pub(super) struct LongFraction {
    pub scale: u8,
}

impl TextParser<i8> for LongFraction {
    type Memory = ();

    fn rule(&self, _: &[u8]) -> Result<i8, Cause> {
        Ok(1)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn block<V: Lanes>(
        &self,
        stage: &mut TextBlock<'_>,
        _: u64,
        (): &mut (),
        out: &mut [i8; BLOCK],
    ) -> Option<Verdict> {
        let allowed_bits = V::splat(8 * (u64::from(self.scale) + 1));
        let is_long = stage.longest() > 16;
        for row in (0..BLOCK).step_by(V::COUNT) {
            let length = stage.lengths::<V>(row);
            let (second, first) = stage.last_words::<V>(0, row);
            let mut doubts = doubts_in(first, 0, length, allowed_bits)
                | doubts_in(second, 1, length, allowed_bits);
            if is_long {
                let (fourth, third) = stage.last_words::<V>(1, row);
                doubts = doubts
                    | doubts_in(third, 2, length, allowed_bits)
                    | doubts_in(fourth, 3, length, allowed_bits);
            }
            let is_in_doubt = !doubts.is(0) | V::splat(LONGEST).less(length);
            store_int(&mut out[row..], Wide::unsigned(V::when(is_in_doubt, 1)));
        }
        Some(Verdict::ALL_CONVERTED)
    }
}

/// For the word at `index` from the end of a text.
#[inline(always)]
fn doubts_in<V: Lanes>(word: V, index: usize, length: V, allowed_bits: V) -> V {
    // A digit has the bit 0x10, a sign has 0x01, and a point has neither.
    let points = !(word | (word >> 4)) & each_byte(0x01) & before_last(allowed_bits, index);
    let letters = word & each_byte(0x40);
    (points | letters) & !before_last(length << 3, index)
}
