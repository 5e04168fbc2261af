//! The bounds of each page and the bloom filter of a chunk, from the indices in its pages.

use parquet::basic::Type as PhysicalType;
use parquet::bloom_filter::Sbbf;
use parquet::errors::Result;
use parquet::file::properties::DEFAULT_BLOOM_FILTER_FPP;
use parquet::schema::types::ColumnDescriptor;

use super::entries::Entries;
use crate::splice::description::PageFacts;

pub(super) struct Gatherer<'a> {
    entries: &'a Entries,
    column: &'a ColumnDescriptor,
    /// For each entry, the last page that used it, counted from 1.
    last_pages: Vec<u32>,
    pages: u32,
}

impl<'a> Gatherer<'a> {
    pub fn new(entries: &'a Entries, column: &'a ColumnDescriptor) -> Self {
        Self { entries, column, last_pages: vec![0; entries.keys.len()], pages: 0 }
    }

    /// `None` if an index lies outside the dictionary.
    pub fn add_page(&mut self, rows: usize, indices: &[u32]) -> Option<PageFacts<i64>> {
        let keys = &self.entries.keys[..];
        self.pages = self.pages.checked_add(1)?;
        let page = self.pages;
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
        Some(PageFacts {
            rows: rows as i64,
            nulls: (rows - indices.len()) as i64,
            bounds: (!indices.is_empty()).then_some((least, greatest)),
            value_bytes: (self.column.physical_type() == PhysicalType::BYTE_ARRAY)
                .then(|| lengths.sum()),
        })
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
