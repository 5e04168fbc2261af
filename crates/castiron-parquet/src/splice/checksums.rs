//! Gives new pages the checksums that the old ones had. The parquet crate writes none.
//!
//! That crate puts each page into a store as its header and then its contents. The store here keeps
//! the headers back and adds to them, so the chunk must then be laid out anew.

use std::sync::{Arc, Mutex, PoisonError};

use bytes::Bytes;
use parquet::column::page_store::{PageKey, PageStore, PageStoreArgs, PageStoreFactory};
use parquet::errors::{ParquetError, Result};

use super::spill::Spill;
use super::stored_pages::StoredPages;
use crate::read::field_ids::{PAGE_CHECKSUM, PAGE_DICTIONARY};
use crate::read::thrift::Struct;

/// Adds the checksum of a page's contents to its header. Also tells whether the page is a dictionary.
pub(super) fn with_checksum(mut header: &[u8], contents: &[u8]) -> Result<(Bytes, bool)> {
    let malformed = || ParquetError::General("a new page has no header".to_owned());
    let mut fields = Struct::read(&mut header).ok_or_else(malformed)?;
    fields.set_i32(PAGE_CHECKSUM, crc32fast::hash(contents) as i32);
    Ok((fields.encode().into(), fields.kind(PAGE_DICTIONARY).is_some()))
}

/// Makes the stores of one column's leaves.
pub(super) struct Checksums {
    spill: Arc<Spill>,
    leaves: Mutex<Vec<StoredPages>>,
}

impl Checksums {
    pub fn new(spill: Arc<Spill>) -> Self {
        Self { spill, leaves: Mutex::default() }
    }

    pub fn leaf(&self, index: usize) -> StoredPages {
        self.leaves.lock().unwrap_or_else(PoisonError::into_inner)[index].clone()
    }
}

impl PageStoreFactory for Checksums {
    fn create(&self, _: &PageStoreArgs<'_>) -> Result<Box<dyn PageStore>> {
        let pages = StoredPages::new(self.spill.store());
        self.leaves.lock().unwrap_or_else(PoisonError::into_inner).push(pages.clone());
        Ok(Box::new(LeafStore { pages, header: None }))
    }
}

impl std::fmt::Debug for Checksums {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Checksums")
    }
}

struct LeafStore {
    pages: StoredPages,
    /// Of the page whose contents come next.
    header: Option<Bytes>,
}

/// It gives no page back, since the chunk is read from `pages`.
impl PageStore for LeafStore {
    fn put(&mut self, bytes: Bytes) -> Result<PageKey> {
        if let Some(header) = self.header.take() {
            let (header, is_dictionary) = with_checksum(&header, &bytes)?;
            self.pages.push(header, bytes, is_dictionary)?;
        } else {
            self.header = Some(bytes);
        }
        Ok(PageKey::new(0))
    }

    fn take(&mut self, _: PageKey) -> Result<Bytes> {
        Err(ParquetError::General("new pages are read in their order".to_owned()))
    }
}
