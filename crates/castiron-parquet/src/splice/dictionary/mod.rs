//! The short way for a chunk whose pages all refer to a dictionary: only the dictionary is cast, and
//! the pages are copied. They are still read once, so that the statistics are those of the rows.
//!
//! Whatever is in doubt gives `None`, and the chunk then takes the ordinary way, which also words
//! any error. So it is if an entry fails, becomes NULL or becomes equal to another.

mod entries;
mod page;
mod statistics;

use std::sync::Arc;

use arrow_array::{Array, ArrayRef, DictionaryArray, UInt32Array};
use parquet::basic::{Compression, Encoding, PageType};
use parquet::column::page::Page;
use parquet::column::writer::ColumnCloseResult;
use parquet::file::metadata::{ColumnChunkMetaData, OffsetIndexBuilder, PageEncodingStats};
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::schema::types::{ColumnDescPtr, TypePtr};

use self::entries::Entries;
use self::statistics::Gatherer;
use super::checksums::with_checksum;
use crate::Error;
use crate::encode::Piece;
use crate::read::Chunks;
use crate::read::data_page::DataPage;
use crate::read::field_ids::*;
use crate::read::pages::{PageHeader, headers};
use crate::read::thrift::Struct;
use crate::read::{ParquetSource, plain_entries, schema_of};
use crate::schema::casts::FileCast;
use crate::work::{Applied, Tally};

/// A chunk as the crate is told of it, and its bytes.
pub(super) struct Rebuilt {
    pub description: ColumnCloseResult,
    pub pieces: Vec<Piece>,
}

/// A chunk to cast. `cast` reads the column without a dictionary, and `node` is its new type.
pub(super) struct Chunk<'a> {
    pub source: &'a ParquetSource,
    pub group: usize,
    pub cast: &'a FileCast,
    pub node: &'a TypePtr,
}

impl Chunk<'_> {
    /// Changed values are added to `tally`, which is of no use after `None`.
    pub fn rebuild(
        &self,
        tally: &mut Tally,
        keep_going: &dyn Fn() -> Result<(), Error>,
    ) -> Option<Rebuilt> {
        let Self { source, group, cast, node } = *self;
        let [old] = source.chunks(group, cast.index?) else { return None };
        if old.column_path().parts().len() > 1 {
            return None;
        }
        if !node.is_primitive() {
            return None;
        }
        let column = schema_of(std::slice::from_ref(node)).ok()?.column(0);
        let levels = |column: &ColumnDescPtr| (column.max_def_level(), column.max_rep_level());
        // Readers guess at the framing of the deprecated LZ4, and may do so once for a chunk.
        if levels(&old.column_descr_ptr()) != levels(&column)
            || old.compression() == Compression::LZ4
            || source.calendar.is_legacy()
        {
            return None;
        }
        let rows = source.metadata.row_group(group).num_rows();
        let mut pages = SerializedPageReader::new(
            Arc::new(Chunks(source.file.clone())),
            old,
            rows as usize,
            None,
        )
        .ok()?;
        let mut headers = headers(&source.file, old);
        let (old_dictionary, old_header) =
            pages.next()?.ok().filter(Page::is_dictionary_page).zip(headers.next())?;

        let values = self.values(&old_dictionary)?;
        let (results, review) = cast.whole()?.cast.apply_with_review(&values).ok()?;
        if !review.rejects.is_empty() {
            return None;
        }
        let entries = Entries::new(&results, &column)?;
        let (mut dictionary, mut size) =
            page::encode(&old_dictionary, entries.plain.clone(), old.compression()).ok()?;
        if old_header.has_checksum {
            let mut contents = &dictionary[..];
            let header = with_checksum(&mut Struct::read(&mut contents)?, contents);
            size += (header.len() + contents.len() - dictionary.len()) as i64;
            dictionary = [&header, contents].concat().into();
        }

        let mut layout = Layout::new(&old_dictionary, Piece::New(dictionary), size);
        let mut gatherer = Gatherer::new(&entries, &column);
        let mut indices = Vec::new();
        for header in headers {
            keep_going().ok()?;
            let page = pages
                .next()?
                .ok()
                .filter(|page| header.values == Some(page.num_values().into()))?;
            DataPage::new(&page, column.max_def_level() > 0)?.read_indices(&mut indices)?;
            gatherer.add_page(page.num_values() as usize, &indices)?;
            layout.add(&page, &header)?;
            if !review.warnings.is_empty() {
                // Only the rows tell how often an entry that changes is used, and which comes first.
                let rows =
                    DictionaryArray::try_new(UInt32Array::from(indices.clone()), values.clone())
                        .ok()?;
                let cast = cast
                    .reading(&cast.field.clone().with_data_type(rows.data_type().clone()))
                    .ok()?;
                Applied::new(&cast, Arc::new(rows), 0, true)
                    .and_then(|rows| rows.count(tally))
                    .ok()?;
            }
        }
        if gatherer.whole().rows != rows
            || gatherer.pages.iter().any(|page| page.rows == 0)
            || rows == 0
        {
            return None;
        }
        layout.describe(old, Arc::clone(&column), &gatherer)
    }

    fn values(&self, dictionary: &Page) -> Option<ArrayRef> {
        let count = plain_entries(dictionary).filter(|&count| count > 0)?;
        let values =
            page::decode(&self.source.metadata, self.cast.index?, &self.cast.field, dictionary);
        values.ok()?.filter(|values| values.len() == count)
    }
}

/// The pages of the new chunk.
struct Layout {
    pieces: Vec<Piece>,
    length: i64,
    uncompressed_length: i64,
    /// Where each data page starts in the chunk, and its length.
    data_pages: Vec<(i64, i64)>,
    counts: Vec<PageEncodingStats>,
}

impl Layout {
    fn new(old_dictionary: &Page, dictionary: Piece, uncompressed_length: i64) -> Self {
        let count = PageEncodingStats {
            page_type: PageType::DICTIONARY_PAGE,
            encoding: old_dictionary.encoding(),
            count: 1,
        };
        Self {
            length: dictionary.len() as i64,
            pieces: vec![dictionary],
            uncompressed_length,
            data_pages: Vec::new(),
            counts: vec![count],
        }
    }

    /// Adds a data page, without the statistics in its header, which are of the old type.
    fn add(&mut self, page: &Page, header: &PageHeader) -> Option<()> {
        let mut fields = Struct::read(&mut &header.bytes[..])?;
        let (part, statistics) =
            if header.is_v2 { (PAGE_V2, V2_STATISTICS) } else { (PAGE_V1, V1_STATISTICS) };
        let mut copied = header.start..header.end;
        let mut header_length = header.bytes.len() as i64;
        let contents_length = (header.end - header.start) as i64 - header_length;
        if fields.child(part)?.kind(statistics).is_some() {
            fields.edit_child(part, |part| part.remove(statistics))?;
            let shorter = Piece::New(fields.encode().into());
            copied.start += header_length as u64;
            header_length = shorter.len() as i64;
            self.pieces.push(shorter);
        }
        match self.pieces.last_mut() {
            Some(Piece::Copied(before)) if before.end == copied.start => before.end = copied.end,
            _ => self.pieces.push(Piece::Copied(copied)),
        }
        self.data_pages.push((self.length, header_length + contents_length));
        self.length += header_length + contents_length;
        self.uncompressed_length += header_length + fields.integer(PAGE_UNCOMPRESSED_SIZE)?;
        let (page_type, encoding) = (page.page_type(), page.encoding());
        match self.counts.last_mut() {
            Some(last) if (last.page_type, last.encoding) == (page_type, encoding) => {
                last.count += 1
            }
            _ => self.counts.push(PageEncodingStats { page_type, encoding, count: 1 }),
        }
        Some(())
    }

    fn describe(
        self,
        old: &ColumnChunkMetaData,
        column: ColumnDescPtr,
        gatherer: &Gatherer<'_>,
    ) -> Option<Rebuilt> {
        let whole = gatherer.whole();
        let mut offsets = OffsetIndexBuilder::new();
        for (&(start, length), page) in self.data_pages.iter().zip(&gatherer.pages) {
            offsets.append_offset_and_size(start, length.try_into().ok()?);
            offsets.append_row_count(page.rows);
            offsets.append_unencoded_byte_array_data_bytes(page.value_bytes);
        }
        let mut encodings: Vec<_> = self.counts.iter().map(|count| count.encoding).collect();
        encodings.push(Encoding::RLE);
        let metadata = ColumnChunkMetaData::builder(column)
            .set_compression_codec(old.compression_codec())
            .set_encodings(encodings)
            .set_page_encoding_stats(self.counts)
            .set_total_compressed_size(self.length)
            .set_total_uncompressed_size(self.uncompressed_length)
            .set_num_values(whole.rows)
            .set_dictionary_page_offset(Some(0))
            .set_data_page_offset(self.data_pages.first()?.0)
            .set_statistics(gatherer.statistics())
            .set_unencoded_byte_array_data_bytes(whole.value_bytes)
            .set_definition_level_histogram(gatherer.histogram(whole));
        let description = ColumnCloseResult {
            bytes_written: self.length as u64,
            rows_written: whole.rows as u64,
            metadata: metadata.build().ok()?,
            bloom_filter: old
                .bloom_filter_offset()
                .map(|_| gatherer.bloom_filter())
                .transpose()
                .ok()?,
            column_index: Some(gatherer.column_index().ok()?),
            offset_index: Some(offsets.build()),
        };
        Some(Rebuilt { description, pieces: self.pieces })
    }
}
