//! Hands the parquet crate only pages whose counts can be true. It makes room for a page's entries
//! before it reads one, and a failed allocation ends the process.

use std::sync::Arc;

use castiron_store::InputFile;
use parquet::arrow::arrow_reader::RowGroups;
use parquet::basic::Encoding;
use parquet::column::page::{Page, PageIterator, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::{ParquetMetaData, RowGroupMetaData};
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor};

use super::Chunks;
use super::delta::{Lengths, after_levels};

/// The count of a dictionary page, for our own readers. They take only plain entries of a byte or
/// more, so a damaged count cannot ask for much memory.
pub(crate) fn plain_entries(dictionary: &Page) -> Option<usize> {
    let is_plain = matches!(dictionary.encoding(), Encoding::PLAIN | Encoding::PLAIN_DICTIONARY);
    let count = dictionary.num_values() as usize;
    (is_plain && count <= dictionary.buffer().len()).then_some(count)
}

fn fault(page: &Page, column: &ColumnDescriptor) -> Option<&'static str> {
    if page.is_dictionary_page() {
        let bits = page.buffer().len().max(1).saturating_mul(8);
        return (page.num_values() as usize > bits).then_some("claims too many entries");
    }
    let lengths = |bytes| Lengths::at(bytes).filter(|all| all.count <= page.num_values().into());
    let values = after_levels(page, column).filter(|values| !values.is_empty())?;
    let last_lengths = match page.encoding() {
        Encoding::DELTA_LENGTH_BYTE_ARRAY => lengths(values),
        Encoding::DELTA_BYTE_ARRAY => {
            lengths(values).and_then(|prefixes| lengths(prefixes.rest()?))
        }
        _ => return None,
    };
    last_lengths.is_none().then_some("has lengths that do not match its count of values")
}

/// One row group, for the crate's reader.
pub(super) struct CheckedGroup<'a> {
    pub file: &'a InputFile,
    pub metadata: &'a ParquetMetaData,
    pub group: usize,
    /// The leaf of the file that the reader counts from.
    pub first_leaf: usize,
}

impl RowGroups for CheckedGroup<'_> {
    fn num_rows(&self) -> usize {
        self.metadata.row_group(self.group).num_rows() as usize
    }

    fn column_chunks(&self, leaf: usize) -> Result<Box<dyn PageIterator>> {
        let chunk = self.metadata.row_group(self.group).column(self.first_leaf + leaf);
        let file = Arc::new(Chunks(self.file.clone()));
        let pages = SerializedPageReader::new(file, chunk, self.num_rows(), None)?;
        Ok(one_chunk(CheckedPages { pages, column: chunk.column_descr_ptr() }))
    }

    fn row_groups(&self) -> Box<dyn Iterator<Item = &RowGroupMetaData> + '_> {
        Box::new(std::iter::once(self.metadata.row_group(self.group)))
    }

    fn metadata(&self) -> &ParquetMetaData {
        self.metadata
    }
}

struct CheckedPages {
    pages: SerializedPageReader<Chunks>,
    column: ColumnDescPtr,
}

impl PageReader for CheckedPages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        let page = self.pages.get_next_page()?;
        if let Some(fault) = page.as_ref().and_then(|page| fault(page, &self.column)) {
            let column = self.column.path();
            return Err(ParquetError::General(format!("a page of column {column} {fault}")));
        }
        Ok(page)
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.pages.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.pages.skip_next_page()
    }

    fn at_record_boundary(&mut self) -> Result<bool> {
        self.pages.at_record_boundary()
    }
}

impl Iterator for CheckedPages {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}

/// A column that has just these pages.
pub(crate) fn one_chunk(pages: impl PageReader + 'static) -> Box<dyn PageIterator> {
    Box::new(OneChunk(Some(Box::new(pages))))
}

struct OneChunk(Option<Box<dyn PageReader>>);

impl PageIterator for OneChunk {}

impl Iterator for OneChunk {
    type Item = Result<Box<dyn PageReader>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.take().map(Ok)
    }
}
