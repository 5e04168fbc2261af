//! Writes the plain pages of a DECIMAL of over 18 digits. The parquet crate makes a shared buffer of
//! each such value, which takes longer than reading, casting and compressing it.

use arrow_array::cast::AsArray;
use arrow_array::types::{Decimal128Type, Decimal256Type};
use arrow_array::{Array, ArrowPrimitiveType, PrimitiveArray};
use arrow_buffer::i256;
use parquet::basic::Compression;
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::Result;
use parquet::schema::types::ColumnDescPtr;

use super::description::{Description, PageFacts};
use super::page::{encode, plain_page, push_levels};
use super::stored_pages::StoredPages;

/// For a flat column of Decimal128 or Decimal256, stored as bytes of a fixed length.
pub(super) struct DecimalWriter {
    column: ColumnDescPtr,
    codec: Compression,
    has_checksums: bool,
    description: Description<i256>,
    pages: StoredPages,
}

impl DecimalWriter {
    pub fn new(
        column: ColumnDescPtr,
        codec: Compression,
        has_checksums: bool,
        pages: StoredPages,
    ) -> Self {
        let description = Description::new(column.clone(), codec);
        Self { column, codec, has_checksums, description, pages }
    }

    /// Writes a batch as one page.
    pub fn write(&mut self, array: &dyn Array) -> Result<()> {
        if array.is_empty() {
            return Ok(());
        }
        let rows = u32::try_from(array.len())?;
        let width = self.column.type_length() as usize;
        let mut contents = Vec::new();
        if self.column.max_def_level() > 0 {
            push_levels(&mut contents, rows, array.nulls());
        }
        let bounds = if let Some(array) = array.as_primitive_opt::<Decimal128Type>() {
            push_values(&mut contents, array, width, |value| {
                (value << (128 - 8 * width)).to_be_bytes()
            })
            .map(|(least, greatest)| (i256::from_i128(least), i256::from_i128(greatest)))
        } else {
            let array = array.as_primitive::<Decimal256Type>();
            push_values(&mut contents, array, width, |value| {
                (value << (256 - 8 * width) as u8).to_be_bytes()
            })
        };
        let nulls = array.null_count() as i64;
        let facts = PageFacts { rows: rows.into(), nulls, bounds, value_bytes: None };
        let page = plain_page(contents.into(), rows);
        let ([header, contents], sizes) = encode(page.clone(), self.codec, self.has_checksums)?;
        self.pages.push(header, contents, false)?;
        self.description.add_data(&page, sizes, facts)
    }

    pub fn close(self) -> Result<(ColumnCloseResult, StoredPages)> {
        let skipped = size_of::<i256>() - self.column.type_length() as usize;
        let description =
            self.description.finish(&|value| value.to_be_bytes()[skipped..].into())?;
        Ok((description, self.pages))
    }
}

/// Pushes the `width` leading bytes of each value that is not NULL. Returns the least and the greatest.
fn push_values<T: ArrowPrimitiveType<Native: Ord>, const N: usize>(
    page: &mut Vec<u8>,
    array: &PrimitiveArray<T>,
    width: usize,
    leading_bytes: impl Fn(T::Native) -> [u8; N],
) -> Option<(T::Native, T::Native)> {
    let first = array.iter().flatten().next()?;
    let (mut least, mut greatest) = (first, first);
    page.reserve(array.len() * width + N);
    let mut push = |value: T::Native| {
        (least, greatest) = (least.min(value), greatest.max(value));
        // All of it is pushed and the excess cut off, since a copy of a constant size is no call.
        let end = page.len() + width;
        page.extend_from_slice(&leading_bytes(value));
        page.truncate(end);
    };
    match array.nulls() {
        Some(nulls) => nulls.valid_indices().for_each(|row| push(array.value(row))),
        None => array.values().iter().copied().for_each(push),
    }
    Some((least, greatest))
}
