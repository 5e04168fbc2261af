//! Takes apart a data page of a flat column. `None` is a page that is damaged or unusual.

use arrow_buffer::{BooleanBufferBuilder, NullBuffer};
use bytes::Bytes;
use parquet::basic::Encoding;
use parquet::column::page::Page;

use super::thrift::read_varint;

/// More than writers put in a page, so that a damaged count cannot ask for all the memory there is.
const MOST_ROWS: u32 = 1 << 24;

pub(crate) fn is_dictionary(encoding: Encoding) -> bool {
    matches!(encoding, Encoding::PLAIN_DICTIONARY | Encoding::RLE_DICTIONARY)
}

pub(crate) struct DataPage {
    pub rows: usize,
    pub nulls: Option<NullBuffer>,
    pub encoding: Encoding,
    /// The encoded values of the rows that are not NULL.
    pub values: Bytes,
}

impl DataPage {
    pub fn new(page: &Page, is_nullable: bool) -> Option<Self> {
        let rows = Some(page.num_values()).filter(|&rows| rows <= MOST_ROWS)? as usize;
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
        let nulls = if is_nullable { Some(read_nulls(levels, rows)?) } else { None };
        Some(Self {
            rows,
            nulls: nulls.filter(|nulls| nulls.null_count() > 0),
            encoding: page.encoding(),
            values: page.buffer().slice_ref(values),
        })
    }

    /// Fills `indices` with the dictionary entry of each row that is not NULL.
    pub fn read_indices(&self, indices: &mut Vec<u32>) -> Option<()> {
        if !is_dictionary(self.encoding) {
            return None;
        }
        let count = self.rows - self.nulls.as_ref().map_or(0, NullBuffer::null_count);
        // A page of NULLs alone may lack even the width.
        let (&width, runs) = self.values.split_first().unwrap_or((&0, &[]));
        read_runs(runs, width.into(), count, indices)
    }
}

/// Levels of one bit are packed as Arrow packs validity.
fn read_nulls(mut bytes: &[u8], rows: usize) -> Option<NullBuffer> {
    let mut valid = BooleanBufferBuilder::new(rows);
    while valid.len() < rows {
        let header = usize::try_from(read_varint(&mut bytes)?).ok()?;
        let left = rows - valid.len();
        if header % 2 == 0 {
            let level = bytes.split_off_first().filter(|&&level| level <= 1)?;
            valid.append_n(left.min(header / 2), *level == 1);
        } else {
            let levels = left.min((header / 2).checked_mul(8)?);
            valid.append_packed_range(0..levels, bytes.split_off(..levels.div_ceil(8))?);
        }
    }
    Some(NullBuffer::new(valid.finish()))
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

/// `bytes` may go on after the values.
fn unpack(bytes: &[u8], width: usize, count: usize, out: &mut Vec<u32>) -> Option<()> {
    /// Eight values of the greatest width, and the rest of the word that the last is read from.
    const WINDOW: usize = 32 + 8;
    bytes.get(..(count * width).div_ceil(8))?;
    let start = out.len();
    out.resize(start + count.next_multiple_of(8), 0);
    let mask = (1u64 << width) - 1;
    let mut padded = [0; WINDOW];
    // Eight values take `width` bytes, so they lie at the same bit offsets in each such group.
    for (group, values) in out[start..].as_chunks_mut::<8>().0.iter_mut().enumerate() {
        let rest = &bytes[group * width..];
        let window = rest.first_chunk().unwrap_or_else(|| {
            padded[..rest.len()].copy_from_slice(rest);
            &padded
        });
        if width <= 8 {
            let word = word_at(window, 0);
            *values = std::array::from_fn(|index| ((word >> (index * width)) & mask) as u32);
        } else {
            *values = std::array::from_fn(|index| {
                ((word_at(window, index * width / 8) >> (index * width % 8)) & mask) as u32
            });
        }
    }
    out.truncate(start + count);
    Some(())
}

#[inline(always)]
fn word_at(window: &[u8; 40], start: usize) -> u64 {
    window[start % 32..].first_chunk().map_or(0, |word| u64::from_le_bytes(*word))
}
