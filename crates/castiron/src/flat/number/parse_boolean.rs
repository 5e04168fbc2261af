//! Text to BOOLEAN, as a byte for each row.
//!
//! ```text
//! the last word      ? ? ? ? T r u e
//! lower case, alone  _ _ _ _ t r u e
//! with its length    4 _ _ _ t r u e     which is compared with each of the ten words
//! ```

use super::tidy;
use crate::Cause;
use crate::ascii::trim;
use crate::driver::{BLOCK, TextBlock, TextParser, Verdict};
use crate::simd::{Lanes, Wide, before_last, each_byte, store_int};

pub(super) const TRUE: [&str; 5] = ["1", "t", "true", "yes", "on"];
pub(super) const FALSE: [&str; 5] = ["0", "f", "false", "no", "off"];

const fn keys(words: [&str; 5]) -> [u64; 5] {
    let mut keys = [0; 5];
    let mut index = 0;
    while index < words.len() {
        let mut bytes = [0; 8];
        let word = words[index].as_bytes();
        bytes.split_at_mut(8 - word.len()).1.copy_from_slice(word);
        keys[index] = u64::from_le_bytes(bytes) | word.len() as u64;
        index += 1;
    }
    keys
}

#[inline(always)]
fn is_any<V: Lanes>(key: V, [a, b, c, d, e]: [u64; 5]) -> V::Mask {
    key.is(a) | key.is(b) | key.is(c) | key.is(d) | key.is(e)
}

pub(super) struct ParseBoolean;

impl TextParser<i8> for ParseBoolean {
    type Memory = ();

    fn rule(&self, text: &[u8]) -> Result<i8, Cause> {
        let text = trim(text);
        let is_any =
            |words: [&str; 5]| words.iter().any(|word| text.eq_ignore_ascii_case(word.as_bytes()));
        match (is_any(TRUE), is_any(FALSE)) {
            (false, false) => Err(Cause::Format),
            (is_true, _) => Ok(is_true.into()),
        }
    }

    #[inline(always)]
    fn block<V: Lanes>(
        &self,
        texts: &mut TextBlock<'_>,
        live: u64,
        (): &mut (),
        out: &mut [i8; BLOCK],
    ) -> Option<Verdict> {
        let converted = read::<V>(texts, out);
        if live & !converted == 0 {
            return Some(Verdict::converted(converted));
        }
        // What is no word even without its padding fails, unless it is too long to be trimmed.
        let can_tell = texts.longest() <= tidy::LONGEST_TRIMMED;
        let converted = if tidy::trim::<V>(texts) > 0 { read::<V>(texts, out) } else { converted };
        Some(Verdict { converted, failed: if can_tell { !converted } else { 0 } })
    }
}

/// A letter has 0x40, and in lower case 0x20 too.
#[inline(always)]
pub(super) fn lower_case<V: Lanes>(word: V) -> V {
    word | ((word & each_byte(0x40)) >> 1)
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn read<V: Lanes>(texts: &TextBlock<'_>, out: &mut [i8; BLOCK]) -> u64 {
    let mut converted = 0;
    for row in (0..BLOCK).step_by(V::COUNT) {
        let length = texts.lengths::<V>(row);
        let word = texts.last_words::<V>(0, row).1 & !before_last(length << 3, 0);
        let key = lower_case(word) | length;
        let is_true = is_any(key, const { keys(TRUE) });
        store_int(&mut out[row..], Wide::unsigned(V::when(is_true, 1)));
        converted |=
            V::bits((is_true | is_any(key, const { keys(FALSE) })) & length.less(V::splat(8)))
                << row;
    }
    converted
}
