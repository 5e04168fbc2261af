//! Finds the texts that stand for NULL.
//!
//! ```text
//! the last word      ? ? ? ? ? N / A
//! with its length    3 _ _ _ _ N / A     which is compared with each short word
//! ```

use arrow_array::cast::AsArray;
use arrow_schema::DataType;
use arrow_select::nullif::nullif;

use super::number::{LONGEST_TRIMMED, trim_block};
use crate::Cause;
use crate::ascii::trim;
use crate::driver::{BLOCK, FixedOut, Plan, TextBlock, TextParser, Verdict, step};
use crate::simd::{Lanes, Level, Wide, before_last, each_byte, store_int};

/// Runs a plan on text in which each of the `words` is NULL.
pub(crate) fn null_if(words: &[Box<[u8]>], level: Option<Level>, plan: Plan) -> Plan {
    let find = FixedOut { data_type: DataType::Boolean, level }.parse(NullWords::new(words));
    step(move |input| {
        let found = find.run(input)?.array;
        if found.as_boolean().true_count() == 0 {
            return plan.run(input);
        }
        input.run_on(&plan, &nullif(input.array, found.as_boolean())?, input.nulls)
    })
}

struct NullWords {
    words: Vec<Box<[u8]>>,
    /// Each word of under eight bytes, with its length.
    short: Vec<u64>,
    /// The last eight bytes of each other word.
    endings: Vec<u64>,
}

impl NullWords {
    fn new(words: &[Box<[u8]>]) -> Self {
        let (mut short, mut endings) = (Vec::new(), Vec::new());
        for word in words {
            if let Some(ending) = word.last_chunk() {
                endings.push(u64::from_le_bytes(*ending));
            } else {
                let mut key = [0; 8];
                key[0] = word.len() as u8;
                key[8 - word.len()..].copy_from_slice(word);
                short.push(u64::from_le_bytes(key));
            }
        }
        Self { words: words.to_vec(), short, endings }
    }

    /// Marks the short words. Returns the rows that may be a longer one, and those that may be padded.
    #[inline(always)]
    fn compare<V: Lanes>(&self, texts: &TextBlock<'_>, out: &mut [i8; BLOCK]) -> (u64, u64) {
        let (mut may_be_long, mut may_be_padded) = (0, 0);
        for row in (0..BLOCK).step_by(V::COUNT) {
            let length = texts.lengths::<V>(row);
            let own = !before_last(length << 3, 0);
            let word = texts.last_words::<V>(0, row).1 & own;
            let (mut is_short, mut is_ending) = (length.is_negative(), length.is_negative());
            for key in &self.short {
                is_short = is_short | (word | length).is(*key);
            }
            for ending in &self.endings {
                is_ending = is_ending | word.is(*ending);
            }
            store_int(
                &mut out[row..],
                Wide::unsigned(V::when(is_short & length.less(V::splat(8)), 1)),
            );
            // The top bit of each byte that is above a space.
            let is_above = ((word & each_byte(0x7f)) + each_byte(0x7f - b' ')) | word;
            may_be_padded |= V::bits(!(!is_above & own & each_byte(0x80)).is(0)) << row;
            may_be_long |= V::bits(is_ending) << row;
        }
        (may_be_long, may_be_padded)
    }
}

impl TextParser<i8> for NullWords {
    /// Whether to trim the next block.
    type Memory = bool;

    fn rule(&self, text: &[u8]) -> Result<i8, Cause> {
        let text = trim(text);
        Ok(self.words.iter().any(|word| **word == *text).into())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn block<V: Lanes>(
        &self,
        texts: &mut TextBlock<'_>,
        live: u64,
        trims: &mut bool,
        out: &mut [i8; BLOCK],
    ) -> Option<Verdict> {
        let had_padding = *trims && trim_block::<V>(texts) > 0;
        let (mut declined, may_be_padded) = self.compare::<V>(texts, out);
        let has_spaces = may_be_padded & live != 0;
        let was_trimmed = std::mem::replace(trims, had_padding || has_spaces);
        if has_spaces {
            if !was_trimmed {
                return None;
            }
            for row in (0..BLOCK).step_by(V::COUNT) {
                declined |=
                    V::bits(V::splat(LONGEST_TRIMMED as u64).less(texts.lengths(row))) << row;
            }
        }
        Some(Verdict::converted(!declined))
    }
}
