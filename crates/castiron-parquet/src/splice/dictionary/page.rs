//! Reads and writes a dictionary page. The parquet crate does neither by itself, so each is put to
//! it as a plain data page, which has the same bytes.

use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_schema::Field;
use bytes::Bytes;
use parquet::arrow::arrow_reader::{ParquetRecordBatchReader, RowGroups};
use parquet::arrow::{ProjectionMask, parquet_to_arrow_field_levels};
use parquet::basic::{Compression, Encoding, Repetition, Type as PhysicalType};
use parquet::column::page::{
    CompressedPage, Page, PageIterator, PageMetadata, PageReader, PageWriteSpec, PageWriter,
};
use parquet::column::writer::{get_column_writer, get_typed_column_writer};
use parquet::data_type::{ByteArray, FixedLenByteArrayType};
use parquet::errors::Result;
use parquet::file::metadata::{ParquetMetaData, RowGroupMetaData};
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::types::{ColumnDescriptor, Type};

use crate::read::{one_chunk, schema_of};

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
        // Six bytes of levels: one run, whose length takes five, says that no entry is NULL.
        let run = u64::from(count) << 1;
        bytes.extend(6u32.to_le_bytes());
        bytes.extend(
            (0..5)
                .map(|index| (run >> (7 * index)) as u8 & 0x7f | if index < 4 { 0x80 } else { 0 }),
        );
        bytes.push(1);
    }
    bytes.extend_from_slice(page.buffer());
    let page = Page::DataPage {
        buf: bytes.into(),
        num_values: count,
        encoding: Encoding::PLAIN,
        def_level_encoding: Encoding::RLE,
        rep_level_encoding: Encoding::RLE,
        statistics: None,
    };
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

/// A page like `old` with these plain values, header and all, and its size before compression.
pub(super) fn encode(old: &Page, plain: Bytes, codec: Compression) -> Result<(Bytes, i64)> {
    let size = plain.len();
    let page = Page::DictionaryPage {
        buf: compressed(plain, codec)?,
        num_values: old.num_values(),
        encoding: old.encoding(),
        is_sorted: false,
    };
    let mut bytes = TrackedWrite::new(Vec::new());
    let written =
        SerializedPageWriter::new(&mut bytes).write_page(CompressedPage::new(page, size))?;
    Ok((bytes.into_inner()?.into(), written.uncompressed_size as i64))
}

/// The page of a required column with one value of fixed length holds just that value.
fn compressed(plain: Bytes, codec: Compression) -> Result<Bytes> {
    let node = Type::primitive_type_builder("", PhysicalType::FIXED_LEN_BYTE_ARRAY)
        .with_repetition(Repetition::REQUIRED)
        .with_length(i32::try_from(plain.len())?)
        .build()?;
    let column = ColumnDescriptor::new(Arc::new(node), 0, 0, "".into());
    let properties = WriterProperties::builder()
        .set_compression(codec)
        .set_dictionary_enabled(false)
        .set_encoding(Encoding::PLAIN)
        .set_statistics_enabled(EnabledStatistics::None);
    let mut contents = Bytes::new();
    let writer = get_column_writer(
        Arc::new(column),
        Arc::new(properties.build()),
        Box::new(Capture(&mut contents)),
    );
    let mut writer = get_typed_column_writer::<FixedLenByteArrayType>(writer);
    writer.write_batch(&[ByteArray::from(plain).into()], None, None)?;
    writer.close()?;
    Ok(contents)
}

struct Capture<'a>(&'a mut Bytes);

impl PageWriter for Capture<'_> {
    fn write_page(&mut self, page: CompressedPage) -> Result<PageWriteSpec> {
        *self.0 = page.compressed_page().buffer().clone();
        Ok(PageWriteSpec::new())
    }

    fn close(&mut self) -> Result<()> {
        Ok(())
    }
}
