//! The statistics, column index and bloom filter of a chunk, from the indices in its pages.

use parquet::basic::{BoundaryOrder, Type as PhysicalType};
use parquet::bloom_filter::Sbbf;
use parquet::data_type::ByteArray;
use parquet::errors::Result;
use parquet::file::metadata::{ColumnIndexBuilder, LevelHistogram};
use parquet::file::page_index::column_index::ColumnIndexMetaData;
use parquet::file::properties::DEFAULT_BLOOM_FILTER_FPP;
use parquet::file::statistics::{Statistics, ValueStatistics};
use parquet::schema::types::ColumnDescriptor;

use super::entries::Entries;

#[derive(Clone, Copy)]
pub(super) struct PageFacts {
    pub rows: i64,
    nulls: i64,
    /// The least and the greatest key, unless all rows are NULL.
    bounds: Option<(i64, i64)>,
    /// The length of all its values, if they have one each.
    pub value_bytes: Option<i64>,
}

pub(super) struct Gatherer<'a> {
    entries: &'a Entries,
    column: &'a ColumnDescriptor,
    /// For each entry, the last page that used it, counted from 1.
    last_pages: Vec<u32>,
    pub pages: Vec<PageFacts>,
}

impl<'a> Gatherer<'a> {
    pub fn new(entries: &'a Entries, column: &'a ColumnDescriptor) -> Self {
        Self { entries, column, last_pages: vec![0; entries.keys.len()], pages: Vec::new() }
    }

    /// `None` if an index lies outside the dictionary.
    pub fn add_page(&mut self, rows: usize, indices: &[u32]) -> Option<()> {
        let keys = &self.entries.keys[..];
        let page = u32::try_from(self.pages.len() + 1).ok()?;
        let last_pages = &mut self.last_pages[..];
        for &index in indices {
            *last_pages.get_mut(index as usize)? = page;
        }
        let widen = |(least, greatest): (i64, i64), key: i64| (least.min(key), greatest.max(key));
        // Whichever are fewer are looked at: the entries, or the rows.
        let (least, greatest) = if keys.len() < indices.len() {
            let used = keys.iter().zip(&*last_pages).filter(|(_, last)| **last == page);
            used.map(|(key, _)| *key).fold((i64::MAX, i64::MIN), widen)
        } else {
            indices.iter().map(|&index| keys[index as usize]).fold((i64::MAX, i64::MIN), widen)
        };
        let lengths = indices.iter().map(|&index| self.entries.value(index as usize).len() as i64);
        self.pages.push(PageFacts {
            rows: rows as i64,
            nulls: (rows - indices.len()) as i64,
            bounds: (!indices.is_empty()).then_some((least, greatest)),
            value_bytes: (self.column.physical_type() == PhysicalType::BYTE_ARRAY)
                .then(|| lengths.sum()),
        });
        Some(())
    }

    /// The facts of all pages together.
    pub fn whole(&self) -> PageFacts {
        let bounds = self.pages.iter().filter_map(|page| page.bounds);
        PageFacts {
            rows: self.pages.iter().map(|page| page.rows).sum(),
            nulls: self.pages.iter().map(|page| page.nulls).sum(),
            bounds: bounds.reduce(|all, page| (all.0.min(page.0), all.1.max(page.1))),
            value_bytes: self.pages.iter().map(|page| page.value_bytes).sum(),
        }
    }

    /// How many rows are NULL and how many are not, for a nullable column.
    pub fn histogram(&self, facts: PageFacts) -> Option<LevelHistogram> {
        (self.column.max_def_level() > 0)
            .then(|| vec![facts.nulls, facts.rows - facts.nulls].into())
    }

    /// No entry is NaN, and only floats say so.
    fn nan_count<T: Default>(&self) -> Option<T> {
        matches!(self.column.physical_type(), PhysicalType::FLOAT | PhysicalType::DOUBLE)
            .then(T::default)
    }

    pub fn statistics(&self) -> Statistics {
        match self.column.physical_type() {
            PhysicalType::INT32 => {
                Statistics::Int32(self.typed(|bytes| bytes.try_into().ok().map(i32::from_le_bytes)))
            }
            PhysicalType::INT64 => {
                Statistics::Int64(self.typed(|bytes| bytes.try_into().ok().map(i64::from_le_bytes)))
            }
            PhysicalType::FLOAT => {
                Statistics::Float(self.typed(|bytes| bytes.try_into().ok().map(f32::from_le_bytes)))
            }
            PhysicalType::DOUBLE => Statistics::Double(
                self.typed(|bytes| bytes.try_into().ok().map(f64::from_le_bytes)),
            ),
            PhysicalType::BYTE_ARRAY => {
                Statistics::ByteArray(self.typed(|bytes| Some(bytes.to_vec().into())))
            }
            _ => Statistics::FixedLenByteArray(
                self.typed(|bytes| Some(ByteArray::from(bytes.to_vec()).into())),
            ),
        }
    }

    fn typed<T>(&self, read: impl Fn(&[u8]) -> Option<T>) -> ValueStatistics<T> {
        let PageFacts { nulls, bounds, .. } = self.whole();
        let (least, greatest) = bounds.unzip();
        let [min, max] = [least, greatest].map(|key| read(self.entries.value_of_key(key?)));
        ValueStatistics::new(min, max, None, Some(nulls as u64), false)
            .with_nan_count(self.nan_count())
            .with_backwards_compatible_min_max(self.column.sort_order().is_signed())
    }

    pub fn column_index(&self) -> Result<ColumnIndexMetaData> {
        let mut index = ColumnIndexBuilder::new(self.column.physical_type());
        for &page in &self.pages {
            let (least, greatest) = page.bounds.unzip();
            let [min, max] = [least, greatest]
                .map(|key| key.map_or(Vec::new(), |key| self.entries.value_of_key(key).to_vec()));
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

    pub fn bloom_filter(&self) -> Result<Sbbf> {
        let used = || (0..self.last_pages.len()).filter(|&index| self.last_pages[index] > 0);
        // Made with room to spare and then folded, as the ordinary writer does.
        let mut filter =
            Sbbf::new_with_ndv_fpp(4 * used().count().max(1) as u64, DEFAULT_BLOOM_FILTER_FPP)?;
        used().for_each(|index| filter.insert(self.entries.value(index)));
        filter.fold_to_target_fpp(DEFAULT_BLOOM_FILTER_FPP);
        Ok(filter)
    }
}
