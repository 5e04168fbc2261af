//! The new pages of one chunk. Once they are all there, they read as that chunk.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bytes::{Buf, Bytes};
use parquet::column::page_store::{PageKey, PageStore};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::{ParquetError, Result};
use parquet::file::reader::{ChunkReader, Length};

#[derive(Clone)]
pub(super) struct StoredPages(Arc<Mutex<State>>);

struct State {
    store: Box<dyn PageStore>,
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

impl StoredPages {
    pub fn new(store: Box<dyn PageStore>) -> Self {
        let unread = Bytes::new().chain(Bytes::new());
        Self(Arc::new(Mutex::new(State { store, pages: VecDeque::new(), unread })))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn push(&self, header: Bytes, contents: Bytes, is_dictionary: bool) -> Result<()> {
        let mut state = self.state();
        let length = (header.len() + contents.len()) as i64;
        let page = Page { header, contents: state.store.put(contents)?, length, is_dictionary };
        // A dictionary is complete last, but stands first.
        if is_dictionary {
            state.pages.push_front(page);
        } else {
            state.pages.push_back(page);
        }
        Ok(())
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

impl Read for StoredPages {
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

impl Length for StoredPages {
    fn len(&self) -> u64 {
        self.state().pages.iter().map(|page| page.length as u64).sum()
    }
}

/// The crate reads a chunk that it appends once, from its start.
impl ChunkReader for StoredPages {
    type T = Self;

    fn get_read(&self, _: u64) -> Result<Self> {
        Ok(self.clone())
    }

    fn get_bytes(&self, _: u64, _: usize) -> Result<Bytes> {
        Err(ParquetError::General("new pages are read in their order".to_owned()))
    }
}
