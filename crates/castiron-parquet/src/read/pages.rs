//! Walks the page headers of a column chunk, without reading the pages.

use bytes::Bytes;
use castiron_store::InputFile;
use parquet::basic::{Encoding, PageType, Type};
use parquet::file::metadata::ColumnChunkMetaData;

use super::data_page::is_dictionary;
use super::field_ids::*;
use super::thrift::Struct;
use super::thrift_types::PAGE_HEADER;

pub(crate) struct PageHeader {
    pub start: u64,
    pub bytes: Bytes,
    /// Where the page ends.
    pub end: u64,
    /// `None` unless it is a data page.
    pub values: Option<i64>,
    pub is_v2: bool,
    pub has_checksum: bool,
    /// If it is a dictionary page, the mean size of its entries.
    entry_size: Option<i64>,
}

/// About how many bytes a chunk takes once it is decoded. Its stored size may be far less.
pub(super) fn decoded_size(file: &InputFile, chunk: &ColumnChunkMetaData) -> i64 {
    /// A definition level and a repetition level.
    const LEVELS: i64 = 4;
    const VIEW: i64 = 16;
    let values = chunk.num_values().max(0);
    let mut bytes = 0;
    let width = match chunk.column_type() {
        Type::BOOLEAN => 1,
        Type::INT32 | Type::FLOAT => 4,
        Type::INT64 | Type::DOUBLE | Type::INT96 => 8,
        Type::FIXED_LEN_BYTE_ARRAY => i64::from(chunk.column_descr().type_length()).max(VIEW),
        Type::BYTE_ARRAY => {
            let by_dictionary =
                || Some(headers(file, chunk).next()?.entry_size?.saturating_mul(values));
            bytes = chunk.unencoded_byte_array_data_bytes().or_else(by_dictionary).unwrap_or(0);
            VIEW
        }
    };
    values.saturating_mul(width + LEVELS).saturating_add(bytes).max(chunk.uncompressed_size())
}

pub(super) fn first_page(chunk: &ColumnChunkMetaData) -> i64 {
    chunk.dictionary_page_offset().unwrap_or(chunk.data_page_offset())
}

/// Goes on until the pages hold the chunk's values, whatever its size says, or one is damaged.
pub(crate) fn headers(
    file: &InputFile,
    chunk: &ColumnChunkMetaData,
) -> impl Iterator<Item = PageHeader> {
    let mut offset = first_page(chunk) as u64;
    let mut values_left = chunk.num_values();
    std::iter::from_fn(move || {
        let header = (values_left > 0).then(|| header_at(file, offset))??;
        values_left = values_left.saturating_sub(header.values.unwrap_or(0));
        offset = header.end;
        Some(header)
    })
}

fn header_at(file: &InputFile, start: u64) -> Option<PageHeader> {
    // A header does not say how long it is, and its statistics may hold long values.
    [256, 16 << 10, 16 << 20].into_iter().find_map(|most: u64| {
        let bytes = file.bytes(start, most.min(file.size().checked_sub(start)?) as usize).ok()?;
        let mut rest = &bytes[..];
        let fields = Struct::read_as(PAGE_HEADER, &mut rest)?;
        let length = bytes.len() - rest.len();
        let page_size = u64::try_from(fields.integer(PAGE_COMPRESSED_SIZE)?).ok()?;
        let data = fields.child(PAGE_V1).or_else(|| fields.child(PAGE_V2));
        Some(PageHeader {
            start,
            bytes: bytes.slice(..length),
            end: (start + length as u64)
                .checked_add(page_size)
                .filter(|end| *end <= file.size())?,
            values: data.and_then(|data| data.integer(PAGE_VALUES)),
            is_v2: fields.kind(PAGE_V2).is_some(),
            has_checksum: fields.kind(PAGE_CHECKSUM).is_some(),
            entry_size: fields.child(PAGE_DICTIONARY).and_then(|dictionary| {
                fields
                    .integer(PAGE_UNCOMPRESSED_SIZE)?
                    .checked_div(dictionary.integer(PAGE_VALUES)?)
            }),
        })
    })
}

/// Whether every page refers to the dictionary. Reading other pages as one means hashing each value.
pub(crate) fn is_all_dictionary(chunk: &ColumnChunkMetaData) -> bool {
    /// Writers give up on a dictionary only once it is larger than this.
    const SMALL: i64 = 128 << 10;
    match chunk.page_encoding_stats() {
        Some(pages) => pages.iter().all(|page| {
            page.page_type == PageType::DICTIONARY_PAGE || is_dictionary(page.encoding)
        }),
        None => {
            let is_small = chunk
                .dictionary_page_offset()
                .is_none_or(|start| chunk.data_page_offset() - start < SMALL);
            chunk.encodings().any(is_dictionary)
                && (is_small || chunk.encodings().all(|encoding| encoding != Encoding::PLAIN))
        }
    }
}
