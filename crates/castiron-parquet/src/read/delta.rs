//! The lengths that stand before the texts of a page, in the DELTA_BINARY_PACKED encoding.

use parquet::basic::Encoding;
use parquet::column::page::Page;
use parquet::schema::types::ColumnDescriptor;

use super::thrift::read_varint;

pub(super) struct Lengths<'a> {
    block_size: u64,
    parts_in_block: u64,
    pub count: u64,
    /// In zigzag form.
    pub first: u64,
    blocks: &'a [u8],
}

impl<'a> Lengths<'a> {
    pub fn at(mut bytes: &'a [u8]) -> Option<Self> {
        Some(Self {
            block_size: read_varint(&mut bytes)?,
            parts_in_block: read_varint(&mut bytes)?,
            count: read_varint(&mut bytes)?,
            first: read_varint(&mut bytes)?,
            blocks: bytes,
        })
    }

    /// What follows the last block.
    pub fn rest(&self) -> Option<&'a [u8]> {
        let part_size = self.block_size.checked_div(self.parts_in_block)?;
        let mut bytes = self.blocks;
        let mut left = self.count.saturating_sub(1);
        while left > 0 {
            let _least_step = read_varint(&mut bytes)?;
            let widths = bytes.split_off(..usize::try_from(self.parts_in_block).ok()?)?;
            for &width in widths {
                // A part that is not needed has a width, but no bytes.
                let bits = if left == 0 { 0 } else { part_size.checked_mul(width.into())? };
                bytes = bytes.get(usize::try_from(bits / 8).ok()?..)?;
                left = left.saturating_sub(part_size);
            }
        }
        Some(bytes)
    }
}

pub(super) fn after_levels<'a>(page: &'a Page, column: &ColumnDescriptor) -> Option<&'a [u8]> {
    match page {
        Page::DataPageV2 { buf, def_levels_byte_len, rep_levels_byte_len, .. } => {
            buf.get(*def_levels_byte_len as usize + *rep_levels_byte_len as usize..)
        }
        Page::DataPage { buf, num_values, rep_level_encoding, def_level_encoding, .. } => {
            let levels = [
                (column.max_rep_level(), rep_level_encoding),
                (column.max_def_level(), def_level_encoding),
            ];
            levels.into_iter().try_fold(&buf[..], |rest, (highest, encoding)| match encoding {
                _ if highest <= 0 => Some(rest),
                Encoding::RLE => rest.get(4 + u32::from_le_bytes(*rest.first_chunk()?) as usize..),
                _ => {
                    rest.get((*num_values as usize * (highest.ilog2() as usize + 1)).div_ceil(8)..)
                }
            })
        }
        Page::DictionaryPage { .. } => None,
    }
}
