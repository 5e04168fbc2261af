//! Bytes that are set aside for a while: in memory at first, and in a private file once they are many.

use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::InputFile;

const IN_MEMORY: usize = 256 << 10;

pub struct Scratch {
    folder: PathBuf,
    /// The bytes that come first, and their count.
    file: Option<Arc<File>>,
    in_file: u64,
    rest: Vec<u8>,
}

impl Scratch {
    /// The file, if one is needed, goes into `folder`.
    pub fn new(folder: &Path) -> Self {
        Self { folder: folder.to_owned(), file: None, in_file: 0, rest: Vec::new() }
    }

    pub fn size(&self) -> u64 {
        self.in_file + self.rest.len() as u64
    }

    pub fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.rest.extend_from_slice(bytes);
        if self.rest.len() >= IN_MEMORY {
            let file = match &mut self.file {
                Some(file) => file,
                none => none.insert(Arc::new(tempfile::tempfile_in(&self.folder)?)),
            };
            file.write_all(&self.rest)?;
            self.in_file += self.rest.len() as u64;
            self.rest.clear();
        }
        Ok(())
    }

    pub fn read(&self, range: Range<u64>) -> Box<dyn Read + '_> {
        let in_rest = |offset: u64| offset.saturating_sub(self.in_file) as usize;
        let rest = &self.rest[in_rest(range.start)..in_rest(range.end)];
        let Some(file) = &self.file else { return Box::new(rest) };
        let from_file = range.end.min(self.in_file).saturating_sub(range.start);
        let cursor = InputFile::of(file, self.in_file).cursor(range.start);
        Box::new(BufReader::new(cursor.take(from_file)).chain(rest))
    }
}
