//! The metadata, statistics and page index of a chunk whose pages we write ourselves.

use parquet::basic::{BoundaryOrder, Compression, Encoding, PageType, Type as PhysicalType};
use parquet::column::page::Page;
use parquet::column::writer::ColumnCloseResult;
use parquet::data_type::ByteArray;
use parquet::errors::Result;
use parquet::file::metadata::{
    ColumnChunkMetaData, ColumnIndexBuilder, LevelHistogram, OffsetIndexBuilder, PageEncodingStats,
};
use parquet::file::page_index::column_index::ColumnIndexMetaData;
use parquet::file::statistics::{Statistics, ValueStatistics};
use parquet::schema::types::ColumnDescPtr;

/// What a data page holds. A key stands for a value, and has the order of the column's statistics.
#[derive(Clone, Copy)]
pub(super) struct PageFacts<K> {
    pub rows: i64,
    pub nulls: i64,
    /// The least and the greatest key, unless all rows are NULL.
    pub bounds: Option<(K, K)>,
    /// The length of all its values, if they have one each.
    pub value_bytes: Option<i64>,
}

/// The bytes of a page, with its header.
#[derive(Clone, Copy, Default)]
pub(super) struct Sizes {
    pub stored: i64,
    pub uncompressed: i64,
}

/// The stored bytes of the value that a key stands for.
type ValueOf<'a, K> = &'a dyn Fn(K) -> Vec<u8>;

/// For a flat column with no NaN.
pub(super) struct Description<K> {
    column: ColumnDescPtr,
    codec: Compression,
    sizes: Sizes,
    counts: Vec<PageEncodingStats>,
    pages: Vec<PageFacts<K>>,
    offsets: OffsetIndexBuilder,
    /// The length of the dictionary page, which stands first.
    dictionary: Option<i64>,
}

impl<K: Copy + Ord> Description<K> {
    pub fn new(column: ColumnDescPtr, codec: Compression) -> Self {
        Self {
            column,
            codec,
            sizes: Sizes::default(),
            counts: Vec::new(),
            pages: Vec::new(),
            offsets: OffsetIndexBuilder::new(),
            dictionary: None,
        }
    }

    pub fn add_dictionary(&mut self, page: &Page, sizes: Sizes) {
        self.dictionary = Some(sizes.stored);
        self.count(page.page_type(), page.encoding(), sizes);
    }

    pub fn add_data(&mut self, page: &Page, sizes: Sizes, facts: PageFacts<K>) -> Result<()> {
        self.offsets.append_offset_and_size(self.sizes.stored, sizes.stored.try_into()?);
        self.offsets.append_row_count(facts.rows);
        self.offsets.append_unencoded_byte_array_data_bytes(facts.value_bytes);
        self.pages.push(facts);
        self.count(page.page_type(), page.encoding(), sizes);
        Ok(())
    }

    fn count(&mut self, page_type: PageType, encoding: Encoding, sizes: Sizes) {
        self.sizes.stored += sizes.stored;
        self.sizes.uncompressed += sizes.uncompressed;
        match self.counts.last_mut() {
            Some(last) if (last.page_type, last.encoding) == (page_type, encoding) => {
                last.count += 1
            }
            _ => self.counts.push(PageEncodingStats { page_type, encoding, count: 1 }),
        }
    }

    pub fn finish(self, value_of: ValueOf<'_, K>) -> Result<ColumnCloseResult> {
        let whole = self.whole();
        let mut encodings: Vec<_> = self.counts.iter().map(|count| count.encoding).collect();
        encodings.push(Encoding::RLE);
        let metadata = ColumnChunkMetaData::builder(self.column.clone())
            .set_compression(self.codec)
            .set_encodings(encodings)
            .set_page_encoding_stats(self.counts.clone())
            .set_total_compressed_size(self.sizes.stored)
            .set_total_uncompressed_size(self.sizes.uncompressed)
            .set_num_values(whole.rows)
            .set_dictionary_page_offset(self.dictionary.map(|_| 0))
            .set_data_page_offset(self.dictionary.unwrap_or(0))
            .set_statistics(self.statistics(value_of))
            .set_unencoded_byte_array_data_bytes(whole.value_bytes)
            .set_definition_level_histogram(self.histogram(whole));
        Ok(ColumnCloseResult {
            bytes_written: self.sizes.stored as u64,
            rows_written: whole.rows as u64,
            metadata: metadata.build()?,
            bloom_filter: None,
            column_index: Some(self.column_index(value_of)?),
            offset_index: Some(self.offsets.build()),
        })
    }

    /// The facts of all pages together.
    fn whole(&self) -> PageFacts<K> {
        let bounds = self.pages.iter().filter_map(|page| page.bounds);
        PageFacts {
            rows: self.pages.iter().map(|page| page.rows).sum(),
            nulls: self.pages.iter().map(|page| page.nulls).sum(),
            bounds: bounds.reduce(|all, page| (all.0.min(page.0), all.1.max(page.1))),
            value_bytes: self.pages.iter().map(|page| page.value_bytes).sum(),
        }
    }

    /// How many rows are NULL and how many are not, for a nullable column.
    fn histogram(&self, facts: PageFacts<K>) -> Option<LevelHistogram> {
        (self.column.max_def_level() > 0)
            .then(|| vec![facts.nulls, facts.rows - facts.nulls].into())
    }

    /// Only floats say that they have no NaN.
    fn nan_count<T: Default>(&self) -> Option<T> {
        matches!(self.column.physical_type(), PhysicalType::FLOAT | PhysicalType::DOUBLE)
            .then(T::default)
    }

    fn statistics(&self, value_of: ValueOf<'_, K>) -> Statistics {
        let bytes = |key| Some(ByteArray::from(value_of(key)));
        let four = |key| value_of(key).try_into().ok();
        let eight = |key| value_of(key).try_into().ok();
        match self.column.physical_type() {
            PhysicalType::INT32 => self.typed(|key| four(key).map(i32::from_le_bytes)).into(),
            PhysicalType::INT64 => self.typed(|key| eight(key).map(i64::from_le_bytes)).into(),
            PhysicalType::FLOAT => self.typed(|key| four(key).map(f32::from_le_bytes)).into(),
            PhysicalType::DOUBLE => self.typed(|key| eight(key).map(f64::from_le_bytes)).into(),
            PhysicalType::BYTE_ARRAY => Statistics::ByteArray(self.typed(bytes)),
            _ => Statistics::FixedLenByteArray(self.typed(|key| bytes(key).map(Into::into))),
        }
    }

    fn typed<T>(&self, read: impl Fn(K) -> Option<T>) -> ValueStatistics<T> {
        let PageFacts { nulls, bounds, .. } = self.whole();
        let (least, greatest) = bounds.unzip();
        let [min, max] = [least, greatest].map(|key| read(key?));
        ValueStatistics::new(min, max, None, Some(nulls as u64), false)
            .with_nan_count(self.nan_count())
            .with_backwards_compatible_min_max(self.column.sort_order().is_signed())
    }

    fn column_index(&self, value_of: ValueOf<'_, K>) -> Result<ColumnIndexMetaData> {
        let mut index = ColumnIndexBuilder::new(self.column.physical_type());
        for &page in &self.pages {
            let (least, greatest) = page.bounds.unzip();
            let [min, max] = [least, greatest].map(|key| key.map_or(Vec::new(), value_of));
            index.append(page.bounds.is_none(), min, max, page.nulls, self.nan_count());
            index.append_histograms(&None, &self.histogram(page));
        }
        let bounds = || self.pages.iter().filter_map(|page| page.bounds);
        index.set_boundary_order(if bounds().is_sorted_by(|a, b| a.0 <= b.0 && a.1 <= b.1) {
            BoundaryOrder::ASCENDING
        } else if bounds().is_sorted_by(|a, b| a.0 >= b.0 && a.1 >= b.1) {
            BoundaryOrder::DESCENDING
        } else {
            BoundaryOrder::UNORDERED
        });
        index.build()
    }
}
