//! Makes the chunks of old writers read as the format says. The input itself is never changed.

use std::sync::Arc;

use castiron_store::InputFile;
use parquet::basic::{Compression, Encoding};
use parquet::column::page::Page;
use parquet::errors::ParquetError;
use parquet::file::metadata::{ColumnChunkMetaData, ParquetMetaData};
use parquet::file::serialized_reader::SerializedPageReader;

use super::Chunks;
use super::delta::{Lengths, after_levels};
use super::field_ids::{PAGE_V2, V2_IS_COMPRESSED};
use super::pages::{PageHeader, first_page, headers};
use super::thrift::Struct;

/// The metadata with each chunk as long as its pages are.
pub(super) fn with_whole_chunks(
    file: &InputFile,
    metadata: ParquetMetaData,
) -> Result<ParquetMetaData, ParquetError> {
    let mut builder = metadata.into_builder();
    let mut groups = builder.take_row_groups();
    for chunk in groups.iter_mut().flat_map(|group| group.columns_mut()) {
        let Some(last) = headers(file, chunk).last() else { continue };
        let size = last.end as i64 - first_page(chunk);
        let missing = size - chunk.compressed_size();
        if missing > 0 {
            let uncompressed = chunk.uncompressed_size().saturating_add(missing);
            *chunk = chunk
                .clone()
                .into_builder()
                .set_total_compressed_size(size)
                .set_total_uncompressed_size(uncompressed)
                .build()?;
        }
    }
    Ok(builder.set_row_groups(groups).build())
}

/// The file with each V2 page of a compressed chunk saying that it is compressed.
pub(super) fn with_true_v2_labels(file: InputFile, metadata: &ParquetMetaData) -> InputFile {
    let chunks = metadata.row_groups().iter().flat_map(|group| group.columns());
    let compressed = chunks.filter(|chunk| chunk.compression() != Compression::UNCOMPRESSED);
    // That writer never mixed the two versions in one chunk.
    let v2_pages = compressed.flat_map(|chunk| {
        headers(&file, chunk)
            .filter(|header| header.values.is_some())
            .take_while(|header| header.is_v2)
    });
    let patches = v2_pages.filter_map(|header| label_as_compressed(&header)).collect();
    file.patched(patches)
}

/// A boolean field has its value in its own header, so one byte changes.
fn label_as_compressed(header: &PageHeader) -> Option<(u64, u8)> {
    let mut fields = Struct::read(&mut &header.bytes[..])?;
    fields.edit_child(PAGE_V2, |v2| v2.set_true(V2_IS_COMPRESSED))?;
    let mended = Some(fields.encode()).filter(|mended| mended.len() == header.bytes.len())?;
    let offset = mended.iter().zip(&header.bytes).position(|(new, old)| new != old)?;
    Some((header.start + offset as u64, mended[offset]))
}

/// Whether some DELTA_BYTE_ARRAY page starts from a value of the page before. The parquet crate
/// would read it as a shorter text, without a word.
pub(super) fn has_chained_pages(
    file: &InputFile,
    chunk: &ColumnChunkMetaData,
    rows: usize,
) -> Result<bool, ParquetError> {
    if chunk.encodings().all(|encoding| encoding != Encoding::DELTA_BYTE_ARRAY) {
        return Ok(false);
    }
    for page in SerializedPageReader::new(Arc::new(Chunks(file.clone())), chunk, rows, None)? {
        let page = page?;
        if page.encoding() == Encoding::DELTA_BYTE_ARRAY
            && first_prefix(&page, chunk).is_some_and(|length| length != 0)
        {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The encoded length of the prefix that a page's first value shares.
fn first_prefix(page: &Page, chunk: &ColumnChunkMetaData) -> Option<u64> {
    let prefixes = Lengths::at(after_levels(page, chunk.column_descr())?)?;
    (prefixes.count > 0).then_some(prefixes.first)
}
