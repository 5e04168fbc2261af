//! Makes single pages, for the chunks that do not go through the parquet crate's writer.

use std::sync::Arc;

use arrow_buffer::NullBuffer;
use bytes::Bytes;
use parquet::basic::{Compression, Encoding, Repetition, Type as PhysicalType};
use parquet::column::page::{CompressedPage, Page, PageWriteSpec, PageWriter};
use parquet::column::writer::{get_column_writer, get_typed_column_writer};
use parquet::data_type::{ByteArray, FixedLenByteArrayType};
use parquet::errors::Result;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::types::{ColumnDescriptor, Type};

use super::checksums::with_checksum;
use super::description::Sizes;

/// The levels with which a page of a flat, nullable column starts: their length, and one run.
pub(super) fn push_levels(page: &mut Vec<u8>, rows: u32, nulls: Option<&NullBuffer>) {
    let mut levels = Vec::new();
    // A run of packed bits is just Arrow's bitmap. Any other run repeats one level.
    let bits = nulls.filter(|nulls| nulls.null_count() > 0 && nulls.null_count() < nulls.len());
    let mut header = match bits {
        Some(_) => u64::from(rows.div_ceil(8)) << 1 | 1,
        None => u64::from(rows) << 1,
    };
    while header >= 0x80 {
        levels.push(header as u8 | 0x80);
        header >>= 7;
    }
    levels.push(header as u8);
    match bits {
        Some(bits) => {
            let end = levels.len() + rows.div_ceil(8) as usize;
            levels.extend(bits.inner().bit_chunks().iter_padded().flat_map(u64::to_le_bytes));
            levels.truncate(end);
        }
        None => levels.push(nulls.is_none_or(|nulls| nulls.null_count() == 0).into()),
    }
    page.extend((levels.len() as u32).to_le_bytes());
    page.extend(levels);
}

pub(super) fn plain_page(contents: Bytes, rows: u32) -> Page {
    Page::DataPage {
        buf: contents,
        num_values: rows,
        encoding: Encoding::PLAIN,
        def_level_encoding: Encoding::RLE,
        rep_level_encoding: Encoding::RLE,
        statistics: None,
    }
}

/// The header and the compressed contents of a dictionary page, or a data page of version 1.
pub(super) fn encode(
    mut page: Page,
    codec: Compression,
    has_checksum: bool,
) -> Result<([Bytes; 2], Sizes)> {
    let size = page.buffer().len();
    let contents = compressed(page.buffer().clone(), codec)?;
    if let Page::DictionaryPage { buf, .. } | Page::DataPage { buf, .. } = &mut page {
        *buf = contents.clone();
    }
    let mut written = TrackedWrite::new(Vec::new());
    SerializedPageWriter::new(&mut written).write_page(CompressedPage::new(page, size))?;
    let written = written.into_inner()?;
    let mut header = Bytes::copy_from_slice(&written[..written.len() - contents.len()]);
    if has_checksum {
        (header, _) = with_checksum(&header, &contents)?;
    }
    let [stored, uncompressed] = [contents.len(), size].map(|size| (header.len() + size) as i64);
    Ok(([header, contents], Sizes { stored, uncompressed }))
}

/// The crate keeps its codecs to itself. But the page of a required column with one value of fixed
/// length holds just that value.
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
