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
use parquet::basic::Compression;
use parquet::column::page::Page;
use parquet::column::writer::ColumnCloseResult;
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::schema::types::{ColumnDescPtr, TypePtr};

use self::entries::Entries;
use self::statistics::Gatherer;
use super::description::{Description, Sizes};
use super::page::encode;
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
        let dictionary = Page::DictionaryPage {
            buf: entries.plain.clone(),
            num_values: old_dictionary.num_values(),
            encoding: old_dictionary.encoding(),
            is_sorted: false,
        };
        let (dictionary, sizes) =
            encode(dictionary, old.compression(), old_header.has_checksum).ok()?;
        let mut pieces = Vec::from(dictionary.map(Piece::New));
        let mut description = Description::new(Arc::clone(&column), old.compression());
        description.add_dictionary(&old_dictionary, sizes);

        let mut gatherer = Gatherer::new(&entries, &column);
        let mut indices = Vec::new();
        for header in headers {
            keep_going().ok()?;
            let page = pages
                .next()?
                .ok()
                .filter(|page| header.values == Some(page.num_values().into()))
                .filter(|page| page.num_values() > 0)?;
            DataPage::new(&page, column.max_def_level() > 0)?.read_indices(&mut indices)?;
            let facts = gatherer.add_page(page.num_values() as usize, &indices)?;
            let sizes = copy_page(&header, &mut pieces)?;
            description.add_data(&page, sizes, facts).ok()?;
            if !review.warnings.is_empty() {
                // Only the rows tell how often an entry that changes is used, and which comes first.
                let rows =
                    DictionaryArray::try_new(UInt32Array::from(indices.clone()), values.clone())
                        .ok()?;
                let cast = cast
                    .reading(&cast.field.clone().with_data_type(rows.data_type().clone()))
                    .ok()?;
                Applied::new(&cast, Arc::new(rows), 0, true, tally)
                    .and_then(|rows| rows.count(tally))
                    .ok()?;
            }
        }
        let mut description = description.finish(&|key| entries.value_of_key(key).to_vec()).ok()?;
        if old.bloom_filter_offset().is_some() {
            description.bloom_filter = Some(gatherer.bloom_filter().ok()?);
        }
        let is_whole = rows > 0 && description.metadata.num_values() == rows;
        is_whole.then_some(Rebuilt { description, pieces })
    }

    fn values(&self, dictionary: &Page) -> Option<ArrayRef> {
        let count = plain_entries(dictionary).filter(|&count| count > 0)?;
        let values =
            page::decode(&self.source.metadata, self.cast.index?, &self.cast.field, dictionary);
        values.ok()?.filter(|values| values.len() == count)
    }
}

/// Adds a data page, without the statistics in its header, which are of the old type.
fn copy_page(header: &PageHeader, pieces: &mut Vec<Piece>) -> Option<Sizes> {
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
        pieces.push(shorter);
    }
    match pieces.last_mut() {
        Some(Piece::Copied(before)) if before.end == copied.start => before.end = copied.end,
        _ => pieces.push(Piece::Copied(copied)),
    }
    Some(Sizes {
        stored: header_length + contents_length,
        uncompressed: header_length + fields.integer(PAGE_UNCOMPRESSED_SIZE)?,
    })
}
