//! An input file as the parquet crate reads it.

use std::io::BufReader;

use bytes::Bytes;
use castiron_store::{Cursor, InputFile};
use parquet::errors::Result;
use parquet::file::reader::{ChunkReader, Length};

pub(crate) struct Chunks(pub InputFile);

impl Length for Chunks {
    fn len(&self) -> u64 {
        self.0.size()
    }
}

impl ChunkReader for Chunks {
    type T = BufReader<Cursor>;

    fn get_read(&self, start: u64) -> Result<Self::T> {
        // It is asked for the header of a page.
        Ok(BufReader::with_capacity(512, self.0.cursor(start)))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes> {
        Ok(self.0.bytes(start, length)?)
    }
}
