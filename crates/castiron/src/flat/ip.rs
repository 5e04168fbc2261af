//! IPV4 and IPV6, from and to text.

use std::fmt::Write;
use std::net::{Ipv4Addr, Ipv6Addr};

use super::shapes::{Fields, Grammar, Meaning, Shapes, field};
use crate::ascii::{split_digits, trim};
use crate::driver::{
    BLOCK, FixedOut, Plan, RowText, TextBlock, TextOut, TextParser, Texts, Verdict, natives, step,
};
use crate::simd::{DigitLayout, Lanes, Wide, store_int};
use crate::{Cause, SqlType};

pub(crate) fn from_text(to: &SqlType, out: FixedOut) -> Plan {
    match to {
        SqlType::Ipv4 => out.parse(ParseV4(Shapes::new())),
        _ => out.parse_each(|text| parse_v6(trim(text)).map(stored).ok_or(Cause::Format)),
    }
}

pub(crate) fn v4_to_v6(out: FixedOut) -> Plan {
    out.map(|address: u32| stored(Ipv4Addr::from_bits(address).to_ipv6_mapped()))
}

pub(crate) fn to_text(from: &SqlType, out: TextOut) -> Plan {
    if *from == SqlType::Ipv4 {
        return step(move |input| {
            let addresses = natives::<u32>(input.array)?;
            out.by_rule(input, |row, text| {
                write_v4(addresses[row], text);
                Ok(())
            })
        });
    }
    step(move |input| {
        let addresses = Texts::new(input.array)?;
        out.by_rule(input, |row, text| {
            write_v6(
                <[u8; 16]>::try_from(addresses.bytes(row)).map_err(|_| Cause::Format)?.into(),
                text,
            );
            Ok(())
        })
    })
}

/// An integer whose bytes in memory are the address in network order.
fn stored(address: Ipv6Addr) -> i128 {
    i128::from_ne_bytes(address.octets())
}

/// The standard library refuses leading zeros, which Doris reads as decimal.
#[inline]
fn parse_v4(mut text: &[u8]) -> Option<u32> {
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
struct ParseV4(Shapes);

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
        stage: &mut TextBlock<'_>,
        live: u64,
        fields: &mut Fields,
        out: &mut [u32; BLOCK],
    ) -> Option<Verdict> {
        let mut verdict = self.0.read::<V>(self, stage, live, fields);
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

/// The value of each hexadecimal digit, and more for any other byte.
const HEX: [u8; 256] = {
    let mut values = [u8::MAX; 256];
    let mut byte = 0;
    while byte < 128 {
        if let Some(value) = (byte as u8 as char).to_digit(16) {
            values[byte] = value as u8;
        }
        byte += 1;
    }
    values
};

/// Up to four hexadecimal digits at the start of a text, and how many there are.
#[inline(always)]
fn hex_group(text: &[u8]) -> (u16, usize) {
    let four = text
        .first_chunk()
        .copied()
        .unwrap_or_else(|| std::array::from_fn(|index| text.get(index).copied().unwrap_or(0)));
    // Without a branch on their count, which is often random.
    let values = u32::from_be_bytes(four.map(|byte: u8| HEX[usize::from(byte)]));
    let count = (values & 0x8080_8080).leading_zeros() / 8;
    let digits = values.unbounded_shr(32 - 8 * count);
    let pairs = (digits | digits >> 4) & 0x00ff_00ff;
    ((pairs | pairs >> 8) as u16, count as usize)
}

/// Eight groups, of which `::` stands for one or more zeros, and a dotted IPv4 address for the last two.
fn parse_v6(text: &[u8]) -> Option<Ipv6Addr> {
    let mut groups = [0; 8];
    let mut count = 0;
    let mut gap = text.starts_with(b"::").then_some(0);
    let mut rest = if gap.is_some() { &text[2..] } else { text };
    while !rest.is_empty() {
        let (group, digits) = hex_group(rest);
        if digits == 0 {
            return None;
        }
        *groups.get_mut(count)? = group;
        count += 1;
        rest = match &rest[digits..] {
            [] => &[],
            [b':', b':', after @ ..] if gap.is_none() => {
                gap = Some(count);
                after
            }
            [b':', after @ ..] if !after.is_empty() => after,
            [b'.', ..] => {
                let address = parse_v4(rest)?;
                groups[count - 1] = (address >> 16) as u16;
                *groups.get_mut(count)? = address as u16;
                count += 1;
                &[]
            }
            _ => return None,
        };
    }
    match gap {
        None if count == 8 => {}
        Some(gap) if count < 8 => groups[gap..].rotate_right(8 - count),
        _ => return None,
    }
    Some(groups.into())
}

fn write_v4(address: u32, out: &mut RowText<'_>) {
    for (index, part) in address.to_be_bytes().into_iter().enumerate() {
        if index > 0 {
            out.push('.');
        }
        out.push_str(itoa::Buffer::new().format(part));
    }
}

fn write_v6(address: Ipv6Addr, out: &mut RowText<'_>) {
    match address.segments() {
        // The one case where Doris and the standard library differ.
        [0, 0, 0, 0, 0, 0, 1..=0xffff, _] => {
            out.push_str("::");
            write_v4(address.to_bits() as u32, out);
        }
        _ => _ = write!(out, "{address}"),
    }
}
