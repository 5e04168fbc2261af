//! IPV6 to text. Each group is a piece of the text.
//!
//! ```text
//! slots     2001:  0db8:  0000:  0000:  0000:  0000:  0000:  001f:
//! pieces    2001:   db8:      :                                1f
//! ```

use std::fmt::Write;
use std::net::Ipv6Addr;

use super::v4::write_v4;
use crate::Cause;
use crate::driver::{BLOCK, Printer, RowText, Slots};
use crate::flat::hex::{self, LOW_HALF};
use crate::simd::{Lanes, Wide, load_int};

const GROUPS: u64 = 8;

/// For a bit for each group that is zero: where the first of the longest runs starts and ends.
/// A single zero is no run.
static GAPS: [[u64; 2]; 256] = {
    let mut gaps = [[GROUPS; 2]; 256];
    let mut zeros = 0;
    while zeros < gaps.len() {
        let (mut start, mut longest) = (0, 1);
        while start < GROUPS {
            let length = (zeros >> start).trailing_ones() as u64;
            if length > longest {
                longest = length;
                gaps[zeros] = [start, start + length];
            }
            start += 1;
        }
        zeros += 1;
    }
    gaps
};

pub(super) struct PrintV6;

impl Printer<i128> for PrintV6 {
    fn rule(&self, stored: i128, out: &mut RowText<'_>) -> Result<(), Cause> {
        let address = Ipv6Addr::from(stored.to_ne_bytes());
        let before_v4 = match address.segments() {
            [0, 0, 0, 0, 0, 0xffff, _, _] => "::ffff:",
            // The one case where Doris and the standard library differ.
            [0, 0, 0, 0, 0, 0, 1..=0xffff, _] => "::",
            _ => {
                _ = write!(out, "{address}");
                return Ok(());
            }
        };
        out.push_str(before_v4);
        write_v4(address.to_bits() as u32, out);
        Ok(())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn block<V: Lanes>(&self, addresses: &[i128; BLOCK], slots: &mut Slots) -> u64 {
        const COLONS: u64 = 0x3a3a << 32;
        let (first_piece, pieces) = slots.several(GROUPS as usize - 1);
        let mut printed = 0;
        for row in (0..BLOCK).step_by(V::COUNT) {
            let address = load_int::<V, i128>(&addresses[row..]).0;
            let mut zeros = V::splat(0);
            for index in 0..GROUPS {
                zeros = zeros | V::when(group(address, index).is(0), 1 << index);
            }
            // After five zeros, the last two groups may be an IPv4 address.
            printed |= V::bits(!(zeros & 0b1_1111).is(0b1_1111)) << row;
            let (gap_start, gap_end) = zeros.look_up(&GAPS);
            for (index, piece) in
                (0..GROUPS).zip(std::iter::once(&mut *first_piece).chain(&mut *pieces))
            {
                let digits = hex::split(group(address, index));
                let leading_zeros = V::when((digits & 0xff).is(0), 1)
                    + V::when((digits & 0xffff).is(0), 1)
                    + V::when((digits & 0xff_ffff).is(0), 1);
                let length = V::splat(4 + u64::from(index + 1 < GROUPS)) - leading_zeros;
                let is_in_gap = !V::splat(index).less(gap_start) & V::splat(index).less(gap_end);
                // The group before a gap has its first colon.
                let colons = V::when(gap_start.is(index), 1 + u64::from(index == 0));
                piece.put_short(
                    row,
                    [(hex::characters_of(digits) & LOW_HALF) | COLONS, V::splat(0)],
                    V::select(is_in_gap, V::splat(4), leading_zeros),
                    V::select(is_in_gap, colons, length),
                );
            }
        }
        printed
    }
}

/// Its two bytes, as they lie in memory.
#[inline(always)]
fn group<V: Lanes>(address: Wide<V>, index: u64) -> V {
    let word = if index < GROUPS / 2 { address.low } else { address.high };
    (word >> V::splat(16 * (index % 4))) & 0xffff
}
