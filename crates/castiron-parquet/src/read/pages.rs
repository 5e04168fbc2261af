//! Walks the page headers of a column chunk, without reading the pages.

use bytes::Bytes;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::reader::{ChunkReader, Length};

use super::field_ids::*;
use super::thrift::Struct;
use crate::store::InputFile;

pub(crate) struct PageHeader {
    pub start: u64,
    pub bytes: Bytes,
    /// Where the page ends.
    pub end: u64,
    /// `None` unless it is a data page.
    pub values: Option<i64>,
    pub is_v2: bool,
}

pub(super) fn first_page(chunk: &ColumnChunkMetaData) -> i64 {
    chunk.dictionary_page_offset().unwrap_or(chunk.data_page_offset())
}

/// Goes on until the pages hold the chunk's values, whatever its size says, or one is damaged.
pub(crate) fn headers(
    file: &InputFile,
    chunk: &ColumnChunkMetaData,
) -> impl Iterator<Item = PageHeader> {
    let mut place = first_page(chunk) as u64;
    let mut values_left = chunk.num_values();
    std::iter::from_fn(move || {
        let header = (values_left > 0).then(|| header_at(file, place))??;
        values_left = values_left.saturating_sub(header.values.unwrap_or(0));
        place = header.end;
        Some(header)
    })
}

/// The parquet crate reads a known field as the type that it should have, and we as the type that it
/// says it has. Where those differ, we would not agree on what a header holds, or on where it ends.
fn is_well_typed(header: &Struct<'_>) -> bool {
    let has = |fields: &Struct<'_>, leading_integers: i16, structs: &[i16]| {
        let lacks = |id| fields.kind(id).is_none();
        (1..=leading_integers).all(|id| lacks(id) || fields.integer(id).is_some())
            && structs.iter().all(|&id| lacks(id) || fields.child(id).is_some())
    };
    let part_has = |id, leading_integers, structs: &[i16]| {
        header.child(id).is_none_or(|part| has(&part, leading_integers, structs))
    };
    has(header, 4, &[PAGE_V1, PAGE_INDEX, PAGE_DICTIONARY, PAGE_V2])
        && part_has(PAGE_V1, 4, &[V1_STATISTICS])
        && part_has(PAGE_DICTIONARY, 2, &[])
        && part_has(PAGE_V2, 6, &[V2_STATISTICS])
}

fn header_at(file: &InputFile, start: u64) -> Option<PageHeader> {
    // A header does not say how long it is, and its statistics may hold long values.
    [256, 16 << 10, 16 << 20].into_iter().find_map(|most: u64| {
        let bytes =
            file.get_bytes(start, most.min(file.len().checked_sub(start)?) as usize).ok()?;
        let mut rest = &bytes[..];
        let fields = Struct::read(&mut rest).filter(is_well_typed)?;
        let length = bytes.len() - rest.len();
        let page_size = u64::try_from(fields.integer(PAGE_COMPRESSED_SIZE)?).ok()?;
        let data = fields.child(PAGE_V1).or_else(|| fields.child(PAGE_V2));
        Some(PageHeader {
            start,
            bytes: bytes.slice(..length),
            end: (start + length as u64).checked_add(page_size).filter(|end| *end <= file.len())?,
            values: data.and_then(|data| data.integer(PAGE_VALUES)),
            is_v2: fields.kind(PAGE_V2).is_some(),
        })
    })
}
