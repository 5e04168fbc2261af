//! Holds the encoded pages of chunks until it is their turn, in bounded memory.

use std::io::Read;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use bytes::Bytes;
use castiron_store::Scratch;
use parquet::column::page_store::{PageKey, PageStore, PageStoreArgs, PageStoreFactory};
use parquet::errors::{ParquetError, Result};

/// The pages of a file that stay in memory. Row groups of the usual size never come near it.
const IN_MEMORY: usize = 24 << 20;

pub(super) struct Spill {
    /// The pages beyond that go into its siblings.
    scratch: Scratch,
    in_memory: Arc<AtomicUsize>,
}

impl Spill {
    pub fn new(folder: &Path) -> Self {
        Self { scratch: Scratch::new(folder), in_memory: Arc::default() }
    }

    /// For the pages of one chunk.
    pub fn store(&self) -> Box<dyn PageStore> {
        Box::new(Pages {
            pages: Vec::new(),
            scratch: self.scratch.sibling(),
            held: 0,
            held_by_all: Arc::clone(&self.in_memory),
        })
    }
}

impl std::fmt::Debug for Spill {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Spill")
    }
}

impl PageStoreFactory for Spill {
    fn create(&self, _: &PageStoreArgs<'_>) -> Result<Box<dyn PageStore>> {
        Ok(self.store())
    }
}

enum Page {
    Held(Bytes),
    Spilled(Range<u64>),
}

struct Pages {
    pages: Vec<Option<Page>>,
    scratch: Scratch,
    held: usize,
    held_by_all: Arc<AtomicUsize>,
}

impl PageStore for Pages {
    fn put(&mut self, bytes: Bytes) -> Result<PageKey> {
        let page = if self.held_by_all.load(Ordering::Relaxed) < IN_MEMORY {
            self.held += bytes.len();
            self.held_by_all.fetch_add(bytes.len(), Ordering::Relaxed);
            Page::Held(bytes)
        } else {
            let start = self.scratch.size();
            self.scratch.append(&bytes)?;
            Page::Spilled(start..self.scratch.size())
        };
        self.pages.push(Some(page));
        Ok(PageKey::new(self.pages.len() as u64 - 1))
    }

    fn take(&mut self, key: PageKey) -> Result<Bytes> {
        match self.pages.get_mut(key.get() as usize).and_then(Option::take) {
            Some(Page::Held(bytes)) => Ok(bytes),
            Some(Page::Spilled(range)) => {
                let mut bytes = vec![0; (range.end - range.start) as usize];
                self.scratch.read(range).read_exact(&mut bytes)?;
                Ok(bytes.into())
            }
            None => Err(ParquetError::General("a page was asked for twice".to_owned())),
        }
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        self.held_by_all.fetch_sub(self.held, Ordering::Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pages_beyond_the_budget_go_to_disk_and_come_back_whole() {
        let folder = tempfile::tempdir().unwrap();
        let held_by_all = Arc::new(AtomicUsize::new(0));
        let mut pages = Pages {
            pages: Vec::new(),
            scratch: Scratch::new(folder.path()),
            held: 0,
            held_by_all: Arc::clone(&held_by_all),
        };
        let page = |number: u8| Bytes::from(vec![number; 1 << 20]);
        let keys: Vec<_> = (0..30).map(|number| pages.put(page(number)).unwrap()).collect();
        assert_eq!(held_by_all.load(Ordering::Relaxed), IN_MEMORY);
        for (number, key) in (0..30).zip(keys).rev() {
            assert!(pages.take(key).unwrap() == page(number));
        }
        drop(pages);
        assert_eq!(held_by_all.load(Ordering::Relaxed), 0);
    }
}
