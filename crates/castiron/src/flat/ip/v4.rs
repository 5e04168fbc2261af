//! IPV4, from and to text.

use crate::Cause;
use crate::ascii::{split_digits, trim};
use crate::driver::{BLOCK, RowText, TextBlock, TextParser, Verdict};
use crate::flat::shapes::{Fields, Grammar, Meaning, Shapes, field};
use crate::simd::{DigitLayout, Lanes, Wide, store_int};

/// The standard library refuses leading zeros, which Doris reads as decimal.
#[inline]
pub(super) fn parse_v4(mut text: &[u8]) -> Option<u32> {
    let mut address = 0;
    for index in 0..4 {
        let digits;
        (digits, text) = split_digits(if index == 0 { text } else { text.strip_prefix(b".")? });
        if !(1..=3).contains(&digits.len()) {
            return None;
        }
        let part = digits.iter().fold(0, |part, digit| part * 10 + u32::from(digit - b'0'));
        address = address << 8 | u32::from(u8::try_from(part).ok()?);
    }
    text.is_empty().then_some(address)
}

/// Each part of an address is a field of its shape.
pub(super) struct ParseV4(pub Shapes);

impl Grammar for ParseV4 {
    fn meaning(&self, shape: &[u8]) -> Meaning {
        if parse_v4(trim(shape)).is_none() {
            return Meaning::Fails;
        }
        let mut layout = DigitLayout::new(shape);
        let mut place = 16;
        for (index, byte) in shape.iter().enumerate().rev() {
            match byte {
                b'0' => {
                    place -= 1;
                    layout.place(index, place);
                }
                b'.' => place -= place % 4,
                _ => {}
            }
        }
        Meaning::Layout(Box::new(layout))
    }
}

impl TextParser<u32> for ParseV4 {
    type Memory = Fields;

    fn rule(&self, text: &[u8]) -> Result<u32, Cause> {
        parse_v4(trim(text)).ok_or(Cause::Format)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn block<V: Lanes>(
        &self,
        texts: &mut TextBlock<'_>,
        live: u64,
        fields: &mut Fields,
        out: &mut [u32; BLOCK],
    ) -> Option<Verdict> {
        let mut verdict = self.0.read::<V>(self, texts, live, fields);
        let mut are_bytes = 0;
        for row in (0..BLOCK).step_by(V::COUNT) {
            let (parts, _) = fields.words::<V>(row);
            let address = (field(parts, 0) << 24)
                | (field(parts, 1) << 16)
                | (field(parts, 2) << 8)
                | field(parts, 3);
            store_int(&mut out[row..], Wide::unsigned(address));
            are_bytes |= V::bits((parts & 0xff00_ff00_ff00_ff00).is(0)) << row;
        }
        verdict.converted &= are_bytes;
        Some(verdict)
    }
}

pub(super) fn write_v4(address: u32, out: &mut RowText<'_>) {
    for (index, part) in address.to_be_bytes().into_iter().enumerate() {
        if index > 0 {
            out.push('.');
        }
        out.push_str(itoa::Buffer::new().format(part));
    }
}
