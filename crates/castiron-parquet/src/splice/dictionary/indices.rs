//! Decodes the pages that refer to a dictionary. `None` is a page that is damaged or unusual.

use parquet::basic::Encoding;
use parquet::column::page::Page;

use crate::read::thrift::read_varint;
use crate::splice::encoders::is_dictionary;

/// More than writers put in a page, so that a damaged count cannot ask for all the memory there is.
const MOST_VALUES: u32 = 1 << 24;

/// Fills `indices` with one for each value of a flat column's page that is not NULL.
pub(super) fn read_indices(page: &Page, is_nullable: bool, indices: &mut Vec<u32>) -> Option<()> {
    let rows = Some(page.num_values())
        .filter(|&rows| rows <= MOST_VALUES && is_dictionary(page.encoding()))?
        as usize;
    let (levels, values) = match page {
        Page::DataPage { buf, .. } if !is_nullable => (&[][..], &buf[..]),
        Page::DataPage { buf, def_level_encoding: Encoding::RLE, .. } => {
            let (length, rest) = buf.split_first_chunk()?;
            rest.split_at_checked(u32::from_le_bytes(*length) as usize)?
        }
        Page::DataPageV2 { buf, def_levels_byte_len, rep_levels_byte_len: 0, .. } => {
            buf.split_at_checked(*def_levels_byte_len as usize)?
        }
        _ => return None,
    };
    let mut count = rows;
    if is_nullable {
        read_runs(levels, 1, rows, indices)?;
        count = indices.iter().filter(|&&level| level == 1).count();
    }
    // A page of NULLs alone may lack even the width.
    let (&width, runs) = values.split_first().unwrap_or((&0, &[]));
    read_runs(runs, width.into(), count, indices)
}

/// Parquet's hybrid of repeated and bit-packed runs.
fn read_runs(mut bytes: &[u8], width: usize, count: usize, out: &mut Vec<u32>) -> Option<()> {
    out.clear();
    if width > 32 {
        return None;
    }
    while out.len() < count {
        let header = usize::try_from(read_varint(&mut bytes)?).ok()?;
        let left = count - out.len();
        if header % 2 == 0 {
            let value = bytes
                .split_off(..width.div_ceil(8))?
                .iter()
                .rev()
                .fold(0, |value, &byte| value << 8 | u32::from(byte));
            out.resize(out.len() + left.min(header / 2), value);
        } else {
            let values = left.min((header / 2).checked_mul(8)?);
            unpack(bytes, width, values, out)?;
            // Only the last run can be cut short.
            bytes = &bytes[(values * width).div_ceil(8)..];
        }
    }
    Some(())
}

/// `bytes` may go on after the values, and each is read as part of a whole word where they do.
fn unpack(bytes: &[u8], width: usize, count: usize, out: &mut Vec<u32>) -> Option<()> {
    bytes.get(..(count * width).div_ceil(8))?;
    let mask = (1u64 << width) - 1;
    out.extend((0..count).map(|index| {
        let bit = index * width;
        let rest = &bytes[bit / 8..];
        let word = match rest.first_chunk() {
            Some(word) => u64::from_le_bytes(*word),
            None => rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
        };
        ((word >> (bit % 8)) & mask) as u32
    }));
    Some(())
}
