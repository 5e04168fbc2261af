//! An input and an output in memory, for the fuzzers.

use std::io::{self, Read};
use std::sync::{Mutex, MutexGuard, PoisonError};

use bytes::Bytes;

use crate::remote::{Download, Upload};

impl Download for Bytes {
    fn read_at(&self, buffer: &mut [u8], position: u64) -> io::Result<usize> {
        self.get(position as usize..).unwrap_or_default().read(buffer)
    }
}

#[derive(Default)]
pub struct Written(Mutex<Vec<u8>>);

impl Written {
    pub fn bytes(&self) -> MutexGuard<'_, Vec<u8>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Upload for Written {
    fn set_receipt(&self, _: &str) {}

    fn append(&self, bytes: &[u8]) -> io::Result<()> {
        self.bytes().extend_from_slice(bytes);
        Ok(())
    }

    fn complete(&self) -> io::Result<()> {
        Ok(())
    }
}
