//! A chunk that is copied as it is.

use parquet::bloom_filter::Sbbf;
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::ParquetError;
use parquet::file::metadata::{ColumnChunkMetaData, ColumnChunkMetaDataBuilder};
use parquet::file::page_index::index_reader::{decode_column_index, decode_offset_index};
use parquet::schema::types::ColumnDescPtr;

use super::dictionary::Rebuilt;
use super::footer::Origin;
use crate::encode::Piece;
use crate::read::Chunks;
use crate::read::ParquetSource;

/// The same chunk under another name. These are all the facts that a copy passes on.
fn as_chunk_of(leaf: ColumnDescPtr, chunk: &ColumnChunkMetaData) -> ColumnChunkMetaDataBuilder {
    let mut builder = ColumnChunkMetaData::builder(leaf)
        .set_compression_codec(chunk.compression_codec())
        .set_encodings_mask(*chunk.encodings_mask())
        .set_total_compressed_size(chunk.compressed_size())
        .set_total_uncompressed_size(chunk.uncompressed_size())
        .set_num_values(chunk.num_values())
        .set_data_page_offset(chunk.data_page_offset())
        .set_dictionary_page_offset(chunk.dictionary_page_offset())
        .set_unencoded_byte_array_data_bytes(chunk.unencoded_byte_array_data_bytes())
        .set_repetition_level_histogram(chunk.repetition_level_histogram().cloned())
        .set_definition_level_histogram(chunk.definition_level_histogram().cloned());
    if let Some(statistics) = chunk.statistics() {
        builder = builder.set_statistics(statistics.clone());
    }
    if let Some(statistics) = chunk.geo_statistics() {
        builder = builder.set_geo_statistics(Box::new(statistics.clone()));
    }
    if let Some(counts) = chunk.page_encoding_stats() {
        builder = builder.set_page_encoding_stats(counts.clone());
    }
    builder
}

/// A chunk's bytes and metadata, with its page indexes and bloom filter.
pub(super) fn describe_copy(
    source: &ParquetSource,
    group: usize,
    Origin { leaf, bounds }: Origin,
    new_leaf: ColumnDescPtr,
) -> Result<Rebuilt, ParquetError> {
    let row_group = source.metadata.row_group(group);
    let chunk = row_group.column(leaf);
    let read = |range: std::ops::Range<u64>| {
        source.file.bytes(range.start, (range.end - range.start) as usize)
    };
    let mut metadata = as_chunk_of(new_leaf, chunk);
    // An empty chunk has no data page, and some writers then give zero as its offset.
    if chunk.data_page_offset() == 0
        && let Some(start) = chunk.dictionary_page_offset()
    {
        metadata = metadata.set_data_page_offset(start + chunk.compressed_size());
    }
    let column_index = if bounds.keeps_column_index() { chunk.column_index_range() } else { None };
    let description = ColumnCloseResult {
        bytes_written: chunk.compressed_size() as u64,
        rows_written: row_group.num_rows() as u64,
        metadata: metadata.build()?,
        bloom_filter: Sbbf::read_from_column_chunk(chunk, &Chunks(source.file.clone()))?,
        column_index: column_index
            .map(|range| decode_column_index(&read(range)?, chunk.column_type()))
            .transpose()?,
        offset_index: chunk
            .offset_index_range()
            .map(|range| decode_offset_index(&read(range)?))
            .transpose()?,
    };
    let (start, length) = chunk.byte_range();
    Ok(Rebuilt { description, pieces: vec![Piece::Copied(start..start + length)] })
}
