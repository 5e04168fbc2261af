//! Reads a chunk of short texts straight from its pages. The parquet crate's reader takes longer
//! over each value than its cast does.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, BinaryArray, StringArray, UInt32Array};
use arrow_buffer::{NullBuffer, OffsetBuffer};
use arrow_select::take::take;
use bytes::Buf;
use castiron::internal::binary_as_text;
use parquet::basic::{Encoding, Type as PhysicalType};
use parquet::file::serialized_reader::SerializedPageReader;

use super::Chunks;
use super::data_page::{DataPage, is_dictionary};
use super::{BATCH_ROWS, ParquetSource, plain_entries};

/// Longer texts, on average, are better left in their pages than copied.
const SHORT: i64 = 64;
/// A batch may repeat one entry of the dictionary in every row.
const LONGEST_ENTRY: usize = 1 << 10;

/// The chunk is damaged or unusual, and is for the crate's reader, which also words any error.
pub(crate) struct Doubt;

pub(crate) struct TextPages {
    pages: SerializedPageReader<Chunks>,
    is_nullable: bool,
    rows_left: usize,
    dictionary: Option<StringArray>,
    /// The page being read. Its `values` start at the next one.
    page: Option<DataPage>,
    next_row: usize,
    /// Those of a page that refers to the dictionary, and how many of them are done.
    indices: Vec<u32>,
    next_index: usize,
}

impl TextPages {
    /// `None` unless the column is flat, and the chunk is of the kind that this reads.
    pub fn new(source: &ParquetSource, group: usize, column: usize) -> Option<Self> {
        let [chunk] = source.chunks(group, column) else { return None };
        let rows = source.metadata.row_group(group).num_rows();
        let leaf = chunk.column_descr();
        // Old writers list BIT_PACKED for levels that a flat column does not have.
        #[expect(deprecated)]
        let is_known = |encoding| {
            matches!(encoding, Encoding::PLAIN | Encoding::RLE | Encoding::BIT_PACKED)
                || is_dictionary(encoding)
        };
        let is_suited = leaf.physical_type() == PhysicalType::BYTE_ARRAY
            && leaf.path().parts().len() == 1
            && leaf.max_rep_level() == 0
            && chunk.encodings().all(is_known)
            && chunk.uncompressed_size() <= rows.saturating_mul(SHORT);
        if !is_suited {
            return None;
        }
        let file = Arc::new(Chunks(source.file.clone()));
        Some(Self {
            pages: SerializedPageReader::new(file, chunk, rows as usize, None).ok()?,
            is_nullable: leaf.max_def_level() > 0,
            rows_left: rows as usize,
            dictionary: None,
            page: None,
            next_row: 0,
            indices: Vec::new(),
            next_index: 0,
        })
    }

    fn next_page(&mut self) -> Option<DataPage> {
        let mut page = self.pages.next()?.ok()?;
        if page.is_dictionary_page() && self.dictionary.is_none() {
            let entries = read_plain(&mut &page.buffer()[..], plain_entries(&page)?, None)?;
            if entries.offsets().lengths().any(|length| length > LONGEST_ENTRY) {
                return None;
            }
            self.dictionary = Some(entries);
            page = self.pages.next()?.ok()?;
        }
        let page = DataPage::new(&page, self.is_nullable)?;
        if page.encoding != Encoding::PLAIN {
            page.read_indices(&mut self.indices)?;
        }
        (self.next_row, self.next_index) = (0, 0);
        self.rows_left = self.rows_left.checked_sub(page.rows)?;
        Some(page)
    }

    fn next_batch(&mut self) -> Option<ArrayRef> {
        let mut page = self.page.take().or_else(|| self.next_page())?;
        // Of even sizes, so that the last is not a few rows.
        let left = page.rows - self.next_row;
        let rows = left.div_ceil(left.div_ceil(BATCH_ROWS as usize).max(1));
        let nulls = page.nulls.as_ref().map(|nulls| nulls.slice(self.next_row, rows));
        let batch: ArrayRef = if page.encoding == Encoding::PLAIN {
            let mut rest = &page.values[..];
            let texts = read_plain(&mut rest, rows, nulls)?;
            page.values.advance(page.values.len() - rest.len());
            Arc::new(texts)
        } else {
            self.look_up(rows, nulls)?
        };
        self.next_row += rows;
        self.page = (self.next_row < page.rows).then_some(page);
        Some(batch)
    }

    fn look_up(&mut self, rows: usize, nulls: Option<NullBuffer>) -> Option<ArrayRef> {
        let dictionary = self.dictionary.as_ref()?;
        let mut keys = vec![0; rows];
        for (row, key) in keys.iter_mut().enumerate() {
            if nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row)) {
                *key = *self.indices.get(self.next_index)?;
                self.next_index += 1;
            }
        }
        if keys.iter().max().is_some_and(|&key| key as usize >= dictionary.len()) {
            return None;
        }
        take(dictionary, &UInt32Array::new(keys.into(), nulls), None).ok()
    }
}

impl Iterator for TextPages {
    type Item = Result<ArrayRef, Doubt>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.page.is_none() && self.rows_left == 0 {
            return self.pages.next().map(|_| Err(Doubt));
        }
        Some(self.next_batch().ok_or(Doubt))
    }
}

/// Takes the texts of `rows` off the front of `bytes`, where each follows its length.
fn read_plain(bytes: &mut &[u8], rows: usize, nulls: Option<NullBuffer>) -> Option<StringArray> {
    /// Copying this much, and dropping what was too much, is faster than copying a text's length.
    const WINDOW: usize = 32;
    let count = rows - nulls.as_ref().map_or(0, NullBuffer::null_count);
    let mut rest = *bytes;
    i32::try_from(rest.len()).ok()?;
    let mut data = Vec::with_capacity(rest.len().min(count * WINDOW / 2) + WINDOW);
    let mut offsets = vec![0; rows + 1];
    let mut end = 0;
    for offset in &mut offsets[1..=count] {
        let (length, after_length) = rest.split_first_chunk()?;
        let (text, after_text) =
            after_length.split_at_checked(u32::from_le_bytes(*length) as usize)?;
        match after_length.first_chunk::<WINDOW>() {
            Some(window) if text.len() <= WINDOW => data.extend_from_slice(window),
            _ => data.extend_from_slice(text),
        }
        end += text.len();
        data.truncate(end);
        *offset = end as i32;
        rest = after_text;
    }
    *bytes = rest;
    if let Some(nulls) = &nulls {
        // From the last row, so that no offset is overwritten before it has moved.
        let mut value = count;
        for row in (0..rows).rev() {
            offsets[row + 1] = offsets[value];
            value -= usize::from(nulls.is_valid(row));
        }
    }
    let bytes = BinaryArray::try_new(OffsetBuffer::new(offsets.into()), data.into(), nulls).ok()?;
    Some(binary_as_text(&bytes)?.as_string().clone())
}
