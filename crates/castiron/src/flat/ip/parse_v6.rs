//! Text to IPV6.
//!
//! ```text
//! text       2001:db8::1f
//! digits     1111.111..11     each run is a group, and those after `::` move to the end
//! groups     2001 _db8 ____ ____ ____ ____ ____ __1f     which the lanes then join
//! ```

use std::net::Ipv6Addr;

use arrow_buffer::ToByteSlice;

use super::v4::parse_v4;
use crate::Cause;
use crate::ascii::trim;
use crate::driver::{BLOCK, TextBlock, TextParser, Verdict, ones};
use crate::flat::hex;
use crate::simd::{Lanes, store_int};

const GROUPS: usize = 8;
const LONGEST: usize = 5 * GROUPS - 1;

/// Gives the integer whose bytes in memory are the address in network order.
pub(super) struct ParseV6;

impl TextParser<i128> for ParseV6 {
    type Memory = ();

    fn rule(&self, text: &[u8]) -> Result<i128, Cause> {
        let address = parse_v6(trim(text)).ok_or(Cause::Format)?;
        Ok(i128::from_ne_bytes(address.octets()))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn block<V: Lanes>(
        &self,
        texts: &mut TextBlock<'_>,
        live: u64,
        (): &mut (),
        out: &mut [i128; BLOCK],
    ) -> Option<Verdict> {
        let mut groups = [0; GROUPS * (BLOCK + 1)];
        let mut converted = 0;
        for row in ones(live) {
            let text = texts.chunks::<3>(row).as_flattened();
            let is_read = find_groups::<V>(
                text,
                texts.length(row),
                &mut groups[GROUPS * row..][..2 * GROUPS],
            );
            converted |= u64::from(is_read) << row;
        }
        for row in (0..BLOCK).step_by(V::COUNT) {
            let characters = V::load_quads(groups[GROUPS * row..].to_byte_slice());
            store_int(&mut out[row..], hex::join_all(characters));
        }
        Some(Verdict::converted(converted))
    }
}

/// A bit for each of 48 bytes that lies in the range.
#[inline(always)]
fn between<V: Lanes>(text: &[u8], low: u8, high: u8) -> u64 {
    let (early, late) = (&text.as_chunks().0[0], &text[16..].as_chunks().0[0]);
    u64::from(V::bytes_between(early, low, high))
        | u64::from(V::bytes_between(late, low, high)) << 16
}

/// Writes the characters of each group, if the text has only groups and colons. `groups` has room
/// for twice as many, and gets zeros there.
#[inline(always)]
fn find_groups<V: Lanes>(text: &[u8], length: usize, groups: &mut [u32]) -> bool {
    if !(2..=LONGEST).contains(&length) {
        return false;
    }
    let own = (1 << length) - 1;
    let colons = between::<V>(text, b':', b':') & own;
    let letters = between::<V>(text, b'a', b'f') | between::<V>(text, b'A', b'F');
    let digits = (between::<V>(text, b'0', b'9') | letters) & own;
    let gap = colons & (colons >> 1);
    let (mut starts, mut ends) = (digits & !(digits << 1), !digits & (digits << 1));
    let count = starts.count_ones() as usize;

    let pairs = digits & (digits >> 1);
    let long_groups = pairs & (pairs >> 2) & (digits >> 4);
    let lone_colons_at_ends = colons & !(gap | gap << 1) & (1 | 1 << (length - 1));
    let faults =
        (own ^ (colons | digits)) | long_groups | lone_colons_at_ends | (gap & gap.wrapping_sub(1));
    if faults != 0 || count > GROUPS || (gap == 0) != (count == GROUPS) {
        return false;
    }
    let before_gap = (starts & gap.wrapping_sub(1)).count_ones() as usize;
    // Always eight turns, so that no branch depends on the count. A turn too many finds no digit.
    for index in 0..GROUPS {
        let (start, end) = (starts.trailing_zeros(), ends.trailing_zeros());
        let four = text[LONGEST.min(start as usize)..].as_chunks().0[0];
        let characters = u64::from(u32::from_le_bytes(four)) << (32 - 8 * (end - start));
        let skipped = if index < before_gap { 0 } else { GROUPS - count };
        groups[(index + skipped) % (2 * GROUPS)] = characters as u32;
        starts &= starts.wrapping_sub(1);
        ends &= ends.wrapping_sub(1);
    }
    true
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
