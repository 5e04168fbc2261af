//! Text to BOOLEAN, with the user's words beside Doris's. As in `parse_boolean.rs`, the end of a
//! text is made lower case and compared with each word, but here sixteen bytes of it.

use super::parse_boolean::lower_case;
use super::parse_boolean::{FALSE, TRUE};
use super::tidy;
use crate::Cause;
use crate::ascii::trim;
use crate::driver::{BLOCK, TextBlock, TextParser, Verdict};
use crate::simd::{Lanes, Wide, before_last, store_int};

pub(super) struct BooleanWords {
    /// In lower case, each with its value. The first that matches counts.
    words: Vec<(String, bool)>,
    /// Empty unless the vector path knows every word.
    keys: Vec<WordKey>,
}

struct WordKey {
    /// The last sixteen bytes, after zeros.
    halves: [u64; 2],
    length: u64,
    value: bool,
}

impl BooleanWords {
    pub fn new(true_words: &[String], false_words: &[String]) -> Self {
        let mut words = Vec::new();
        words.extend(true_words.iter().map(|word| (word.to_lowercase(), true)));
        words.extend(false_words.iter().map(|word| (word.to_lowercase(), false)));
        let usual =
            TRUE.map(|word| (word, true)).into_iter().chain(FALSE.map(|word| (word, false)));
        for (word, value) in usual {
            if words.iter().all(|(own, _)| own != word) {
                words.push((word.to_owned(), value));
            }
        }
        let keys: Option<Vec<_>> = words.iter().map(|(word, value)| key(word, *value)).collect();
        Self { words, keys: keys.unwrap_or_default() }
    }

    pub fn has_fast_path(&self) -> bool {
        !self.keys.is_empty()
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn read<V: Lanes>(&self, texts: &TextBlock<'_>, out: &mut [i8; BLOCK]) -> u64 {
        let mut converted = 0;
        for row in (0..BLOCK).step_by(V::COUNT) {
            let length = texts.lengths::<V>(row);
            let (earlier, later) = texts.last_words::<V>(0, row);
            let earlier = lower_case(earlier & !before_last(length << 3, 1));
            let later = lower_case(later & !before_last(length << 3, 0));
            let (mut is_true, mut is_false) = (length.is_negative(), length.is_negative());
            for key in &self.keys {
                let matches =
                    earlier.is(key.halves[0]) & later.is(key.halves[1]) & length.is(key.length);
                if key.value {
                    is_true = is_true | matches;
                } else {
                    is_false = is_false | matches;
                }
            }
            store_int(&mut out[row..], Wide::unsigned(V::when(is_true, 1)));
            converted |= V::bits(is_true | is_false) << row;
        }
        converted
    }
}

/// `None` for a word that is too long, or that [`lower_case`] could make of another.
fn key(word: &str, value: bool) -> Option<WordKey> {
    if !word.bytes().all(|byte| byte < 0x40 || byte.is_ascii_lowercase()) {
        return None;
    }
    let mut bytes = [0; 16];
    bytes[16usize.checked_sub(word.len())?..].copy_from_slice(word.as_bytes());
    let both = u128::from_le_bytes(bytes);
    Some(WordKey { halves: [both as u64, (both >> 64) as u64], length: word.len() as u64, value })
}

impl TextParser<i8> for BooleanWords {
    type Memory = ();

    fn rule(&self, text: &[u8]) -> Result<i8, Cause> {
        let text = trim(text);
        let matches = |word: &str| {
            if word.is_ascii() {
                return text.eq_ignore_ascii_case(word.as_bytes());
            }
            str::from_utf8(text).is_ok_and(|text| text.to_lowercase() == word)
        };
        let found = self.words.iter().find(|(word, _)| matches(word));
        found.map(|(_, value)| i8::from(*value)).ok_or(Cause::Format)
    }

    #[inline(always)]
    fn block<V: Lanes>(
        &self,
        texts: &mut TextBlock<'_>,
        live: u64,
        (): &mut (),
        out: &mut [i8; BLOCK],
    ) -> Option<Verdict> {
        let mut converted = self.read::<V>(texts, out);
        if live & !converted == 0 {
            return Some(Verdict::converted(converted));
        }
        // A longer text is not trimmed, and may still be a word.
        let can_tell = texts.longest() <= tidy::LONGEST_TRIMMED;
        if tidy::trim::<V>(texts) > 0 {
            converted = self.read::<V>(texts, out);
        }
        Some(Verdict { converted, failed: if can_tell { !converted } else { 0 } })
    }
}
