//! Gives new pages the checksums that the old ones had. The parquet crate writes none.
//!
//! That crate puts each page into a store as its header and then its contents. The store here keeps
//! the headers back and adds to them, so the chunk must then be laid out anew.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bytes::{Buf, Bytes};
use parquet::column::page_store::{PageKey, PageStore, PageStoreArgs, PageStoreFactory};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::{ParquetError, Result};
use parquet::file::reader::{ChunkReader, Length};

use super::spill::Spill;
use crate::read::field_ids::{PAGE_CHECKSUM, PAGE_DICTIONARY};
use crate::read::thrift::Struct;

/// The header of a page with these contents.
pub(super) fn with_checksum(header: &mut Struct<'_>, contents: &[u8]) -> Bytes {
    header.set_i32(PAGE_CHECKSUM, crc32fast::hash(contents) as i32);
    header.encode().into()
}

/// Makes the stores of one column's leaves.
pub(super) struct Checksums {
    spill: Arc<Spill>,
    leaves: Mutex<Vec<Pages>>,
}

impl Checksums {
    pub fn new(spill: Arc<Spill>) -> Self {
        Self { spill, leaves: Mutex::default() }
    }

    pub fn leaf(&self, index: usize) -> Pages {
        self.leaves.lock().unwrap_or_else(PoisonError::into_inner)[index].clone()
    }
}

impl PageStoreFactory for Checksums {
    fn create(&self, leaf: &PageStoreArgs<'_>) -> Result<Box<dyn PageStore>> {
        let store = self.spill.create(leaf)?;
        let state = State {
            store,
            header: None,
            pages: VecDeque::new(),
            unread: Bytes::new().chain(Bytes::new()),
        };
        let pages = Pages(Arc::new(Mutex::new(state)));
        self.leaves.lock().unwrap_or_else(PoisonError::into_inner).push(pages.clone());
        Ok(Box::new(pages))
    }
}

impl std::fmt::Debug for Checksums {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Checksums")
    }
}

/// The pages of one chunk. Once they are all there, it reads as that chunk.
#[derive(Clone)]
pub(super) struct Pages(Arc<Mutex<State>>);

struct State {
    store: Box<dyn PageStore>,
    /// Of the page whose contents come next.
    header: Option<Bytes>,
    pages: VecDeque<Page>,
    /// The rest of the page that is being read.
    unread: bytes::buf::Chain<Bytes, Bytes>,
}

struct Page {
    header: Bytes,
    contents: PageKey,
    /// With its header.
    length: i64,
    is_dictionary: bool,
}

impl PageStore for Pages {
    fn put(&mut self, bytes: Bytes) -> Result<PageKey> {
        let mut state = self.state();
        let Some(header) = state.header.take() else {
            state.header = Some(bytes);
            return Ok(PageKey::new(0));
        };
        let malformed = || ParquetError::General("a new page has no header".to_owned());
        let mut fields = Struct::read(&mut &header[..]).ok_or_else(malformed)?;
        let header = with_checksum(&mut fields, &bytes);
        let length = (header.len() + bytes.len()) as i64;
        let contents = state.store.put(bytes)?;
        let page = Page {
            header,
            contents,
            length,
            is_dictionary: fields.kind(PAGE_DICTIONARY).is_some(),
        };
        // A dictionary is complete last, but stands first.
        if page.is_dictionary {
            state.pages.push_front(page);
        } else {
            state.pages.push_back(page);
        }
        Ok(contents)
    }

    fn take(&mut self, key: PageKey) -> Result<Bytes> {
        self.state().store.take(key)
    }
}

impl Pages {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The crate's description of the chunk, with the offsets and sizes that it has now.
    pub fn describe(&self, mut chunk: ColumnCloseResult) -> Result<ColumnCloseResult> {
        let pages = &self.state().pages;
        let dictionary = pages.front().filter(|page| page.is_dictionary).map(|page| page.length);
        let length: i64 = pages.iter().map(|page| page.length).sum();
        let uncompressed =
            chunk.metadata.uncompressed_size() + length - chunk.metadata.compressed_size();
        let mut offset = dictionary.unwrap_or(0);
        chunk.bytes_written = length as u64;
        chunk.metadata = (chunk.metadata.into_builder())
            .set_dictionary_page_offset(dictionary.map(|_| 0))
            .set_data_page_offset(offset)
            .set_total_compressed_size(length)
            .set_total_uncompressed_size(uncompressed)
            .build()?;
        let locations = chunk.offset_index.iter_mut().flat_map(|index| &mut index.page_locations);
        for (location, page) in locations.zip(pages.iter().filter(|page| !page.is_dictionary)) {
            location.offset = offset;
            location.compressed_page_size = page.length.try_into()?;
            offset += page.length;
        }
        Ok(chunk)
    }
}

impl Read for Pages {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut state = self.state();
        if !state.unread.has_remaining()
            && let Some(page) = state.pages.pop_front()
        {
            state.unread = page.header.chain(PageStore::take(&mut *state.store, page.contents)?);
        }
        (&mut state.unread).reader().read(buffer)
    }
}

impl Length for Pages {
    fn len(&self) -> u64 {
        self.state().pages.iter().map(|page| page.length as u64).sum()
    }
}

/// The crate reads a chunk that it appends once, from its start.
impl ChunkReader for Pages {
    type T = Self;

    fn get_read(&self, _: u64) -> Result<Self> {
        Ok(self.clone())
    }

    fn get_bytes(&self, _: u64, _: usize) -> Result<Bytes> {
        Err(ParquetError::General("new pages are read in their order".to_owned()))
    }
}
