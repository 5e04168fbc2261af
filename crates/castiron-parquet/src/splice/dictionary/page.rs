//! Reads a dictionary page. The parquet crate does not by itself, so the page is put to it as a plain
//! data page, which has the same bytes.

use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_schema::Field;
use parquet::arrow::arrow_reader::{ParquetRecordBatchReader, RowGroups};
use parquet::arrow::{ProjectionMask, parquet_to_arrow_field_levels};
use parquet::column::page::{Page, PageIterator, PageMetadata, PageReader};
use parquet::errors::Result;
use parquet::file::metadata::{ParquetMetaData, RowGroupMetaData};

use crate::read::{one_chunk, schema_of};
use crate::splice::page::{plain_page, push_levels};

/// The entries of a flat column's dictionary, as an array of `field`.
pub(super) fn decode(
    metadata: &ParquetMetaData,
    column: usize,
    field: &Field,
    page: &Page,
) -> Result<Option<ArrayRef>> {
    let schema = schema_of(&metadata.file_metadata().schema().get_fields()[column..=column])?;
    let count = page.num_values();
    let mut bytes = Vec::with_capacity(page.buffer().len() + 10);
    if schema.column(0).max_def_level() > 0 {
        push_levels(&mut bytes, count, None);
    }
    bytes.extend_from_slice(page.buffer());
    let page = plain_page(bytes.into(), count);
    let levels = parquet_to_arrow_field_levels(
        &schema,
        ProjectionMask::all(),
        Some(&vec![field.clone()].into()),
    )?;
    let mut batches = ParquetRecordBatchReader::try_new_with_row_groups(
        &levels,
        &OnePage { metadata, page },
        count as usize,
        None,
    )?;
    Ok(batches.next().transpose()?.map(|batch| Arc::clone(batch.column(0))))
}

struct OnePage<'a> {
    metadata: &'a ParquetMetaData,
    page: Page,
}

impl RowGroups for OnePage<'_> {
    fn num_rows(&self) -> usize {
        self.page.num_values() as usize
    }

    fn column_chunks(&self, _: usize) -> Result<Box<dyn PageIterator>> {
        Ok(one_chunk(OnlyPage(Some(self.page.clone()))))
    }

    fn row_groups(&self) -> Box<dyn Iterator<Item = &RowGroupMetaData> + '_> {
        Box::new(std::iter::empty())
    }

    fn metadata(&self) -> &ParquetMetaData {
        self.metadata
    }
}

struct OnlyPage(Option<Page>);

impl Iterator for OnlyPage {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.take().map(Ok)
    }
}

impl PageReader for OnlyPage {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        Ok(self.0.take())
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        let count = self.0.as_ref().map(|page| page.num_values() as usize);
        Ok(count.map(|count| PageMetadata {
            num_rows: Some(count),
            num_levels: Some(count),
            is_dict: false,
        }))
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.0 = None;
        Ok(())
    }
}
