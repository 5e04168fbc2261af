//! Arrow's UUIDs, which are sixteen bytes, from and to their usual text.
//!
//! ```text
//! text      123e4567-e89b-12d3-a456-426614174000
//! words     123e4567 e89b12d3 a4564266 14174000
//! ```

use std::fmt::Write;

use arrow_schema::DataType;

use super::hex::{self, LOW_HALF};
use crate::Cause;
use crate::driver::{
    BLOCK, FixedOut, Plan, Printer, RowText, Slots, TextBlock, TextOut, TextParser, Verdict,
};
use crate::simd::{Lanes, Level, Wide, load_int, store_int};

/// The bytes of a UUID that its text has a hyphen before.
const AFTER_HYPHENS: [usize; 4] = [4, 6, 8, 10];
const HYPHEN: u64 = b'-' as u64;

pub(crate) fn to_text(level: Option<Level>) -> Plan {
    TextOut::LargeUtf8.print(level, Uuids)
}

/// Reads either case, with or without the hyphens.
pub(crate) fn from_text(level: Option<Level>) -> Plan {
    FixedOut { data_type: DataType::FixedSizeBinary(16), level }.parse(Uuids)
}

/// It holds each as the integer that has its bytes in memory.
struct Uuids;

impl Printer<i128> for Uuids {
    fn rule(&self, uuid: i128, out: &mut RowText<'_>) -> Result<(), Cause> {
        for (index, byte) in uuid.to_ne_bytes().iter().enumerate() {
            let hyphen = if AFTER_HYPHENS.contains(&index) { "-" } else { "" };
            _ = write!(out, "{hyphen}{byte:02x}");
        }
        Ok(())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn block<V: Lanes>(&self, uuids: &[i128; BLOCK], slots: &mut Slots) -> u64 {
        let (head, tail) = slots.several(1);
        let zero = V::splat(0);
        for row in (0..BLOCK).step_by(V::COUNT) {
            let Wide { low, high } = load_int::<V, i128>(&uuids[row..]).0;
            let [a, b, c, d] =
                [text_of(low), text_of(low >> 32), text_of(high), text_of(high >> 32)];
            let second = ((b & LOW_HALF) << 8) | ((b >> 32) << 48) | (HYPHEN | HYPHEN << 40);
            let third = (b >> 48) | ((c & LOW_HALF) << 24) | (HYPHEN << 16 | HYPHEN << 56);
            head.put(row, [a, second, third, zero], zero, V::splat(24));
            tail[0].put_short(row, [(c >> 32) | (d << 32), d >> 32], zero, V::splat(12));
        }
        u64::MAX
    }
}

#[inline(always)]
fn text_of<V: Lanes>(bytes: V) -> V {
    hex::characters_of(hex::split(bytes))
}

fn read(mut text: &[u8]) -> Option<[u8; 16]> {
    let has_hyphens = text.contains(&b'-');
    let mut uuid = [0; 16];
    for (index, byte) in uuid.iter_mut().enumerate() {
        if has_hyphens && AFTER_HYPHENS.contains(&index) {
            text = text.strip_prefix(b"-")?;
        }
        let (digits, rest) = text.split_first_chunk::<2>()?;
        let [high, low] = digits.map(|digit| char::from(digit).to_digit(16));
        *byte = (high? << 4 | low?) as u8;
        text = rest;
    }
    text.is_empty().then_some(uuid)
}

/// The two words that end so many bytes before each text does.
#[inline(always)]
fn words_before<V: Lanes>(texts: &TextBlock<'_>, row: usize, skipped: usize) -> (V, V) {
    V::from_rows(
        #[inline(always)]
        |lane| *texts.before_end::<16>(row + lane, skipped),
    )
}

impl TextParser<i128> for Uuids {
    type Memory = ();

    fn rule(&self, text: &[u8]) -> Result<i128, Cause> {
        read(text).map(i128::from_ne_bytes).ok_or(Cause::Format)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn block<V: Lanes>(
        &self,
        texts: &mut TextBlock<'_>,
        _: u64,
        (): &mut (),
        out: &mut [i128; BLOCK],
    ) -> Option<Verdict> {
        let mut converted = 0;
        for row in (0..BLOCK).step_by(V::COUNT) {
            // Of a text with hyphens, these start at the bytes 0, 8, 12, 20 and 28.
            let (first, from_8) = words_before::<V>(texts, row, 20);
            let (from_4, from_12) = words_before::<V>(texts, row, 16);
            let (from_20, last) = words_before::<V>(texts, row, 0);
            let second = ((from_8 >> 8) & LOW_HALF) | (((from_12 >> 16) & LOW_HALF) << 32);
            let third = (from_12 >> 56) | ((from_20 << 8) & LOW_HALF) | (from_20 & !LOW_HALF);
            let hyphens =
                (from_8 & 0xff) | (from_12 & (0xff << 8 | 0xff << 48)) | (from_20 & 0xff << 24);
            let has_hyphens = texts.lengths::<V>(row).is(36)
                & hyphens.is(HYPHEN | HYPHEN << 8 | HYPHEN << 24 | HYPHEN << 48);

            let words = [
                V::select(has_hyphens, first, from_4),
                V::select(has_hyphens, second, from_12),
                V::select(has_hyphens, third, from_20),
                last,
            ];
            let mut faults = V::splat(0);
            for word in words {
                faults = faults | hex::faults_of(word);
            }
            store_int(&mut out[row..], hex::join_all(words));
            converted |=
                V::bits((has_hyphens | texts.lengths::<V>(row).is(32)) & faults.is(0)) << row;
        }
        Some(Verdict { converted, failed: !converted })
    }
}
