//! Bytes that are set aside for a while: in memory at first, and in a private file once they are many.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use crate::InputFile;

const IN_MEMORY: usize = 64 << 10;
/// A file takes no more after this, so that the disk gets back what has been read.
const IN_ONE_FILE: u64 = 256 << 20;

/// What siblings share, so that a thousand of them need no thousand open files.
struct Files {
    folder: PathBuf,
    /// The one that is being filled, and its length. It goes with the last extent in it.
    last: Mutex<(Weak<File>, u64)>,
}

/// Bytes that lie together in a file.
struct Extent {
    file: Arc<File>,
    offsets: Range<u64>,
}

impl Files {
    fn write(&self, bytes: &[u8]) -> io::Result<Extent> {
        let mut last = self.last.lock().unwrap_or_else(PoisonError::into_inner);
        let (file, start) = match last.0.upgrade() {
            Some(file) if last.1 < IN_ONE_FILE => (file, last.1),
            _ => (Arc::new(tempfile::tempfile_in(&self.folder)?), 0),
        };
        write_at(&file, bytes, start)?;
        let end = start + bytes.len() as u64;
        *last = (Arc::downgrade(&file), end);
        Ok(Extent { file, offsets: start..end })
    }
}

#[cfg(unix)]
fn write_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::write_all_at(file, bytes, offset)
}

#[cfg(windows)]
fn write_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    let count = std::os::windows::fs::FileExt::seek_write(file, bytes, offset)?;
    if count == bytes.len() { Ok(()) } else { Err(io::ErrorKind::WriteZero.into()) }
}

pub struct Scratch {
    files: Arc<Files>,
    /// The bytes that come first, each extent with the offset of its end, and their count.
    extents: Vec<(Extent, u64)>,
    in_files: u64,
    rest: Vec<u8>,
}

impl Scratch {
    /// A file, if one is needed, goes into `folder`.
    pub fn new(folder: &Path) -> Self {
        Self::in_files(Arc::new(Files { folder: folder.to_owned(), last: Mutex::default() }))
    }

    /// An empty one that shares its files with this.
    pub fn sibling(&self) -> Self {
        Self::in_files(Arc::clone(&self.files))
    }

    fn in_files(files: Arc<Files>) -> Self {
        Self { files, extents: Vec::new(), in_files: 0, rest: Vec::new() }
    }

    pub fn size(&self) -> u64 {
        self.in_files + self.rest.len() as u64
    }

    pub fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.rest.extend_from_slice(bytes);
        if self.rest.len() >= IN_MEMORY {
            let extent = self.files.write(&self.rest)?;
            self.in_files += self.rest.len() as u64;
            self.extents.push((extent, self.in_files));
            self.rest.clear();
        }
        Ok(())
    }

    pub fn read(&self, range: Range<u64>) -> impl Read {
        BufReader::new(Reader { scratch: self, range })
    }
}

struct Reader<'a> {
    scratch: &'a Scratch,
    range: Range<u64>,
}

impl Read for Reader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Scratch { extents, in_files, rest, .. } = self.scratch;
        let Range { start, end } = self.range;
        let count = match extents.get(extents.partition_point(|(_, last)| *last <= start)) {
            Some((Extent { file, offsets }, last)) => {
                let cursor = InputFile::of(file, offsets.end).cursor(offsets.end - (last - start));
                cursor.take(end.min(*last) - start).read(buffer)?
            }
            None => (&rest[(start - in_files) as usize..(end - in_files) as usize]).read(buffer)?,
        };
        self.range.start += count as u64;
        Ok(count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn siblings_take_turns_in_one_file_and_each_reads_its_own() {
        let folder = tempfile::tempdir().unwrap();
        let first = Scratch::new(folder.path());
        let mut both = [first.sibling(), first];
        let mut written = [Vec::new(), Vec::new()];
        for turn in 0..101 {
            let bytes: Vec<_> = (0..10_000).map(|offset| (offset * turn % 251) as u8).collect();
            both[turn % 2].append(&bytes).unwrap();
            written[turn % 2].extend(bytes);
        }
        assert!(Arc::ptr_eq(&both[0].extents[0].0.file, &both[1].extents[5].0.file));
        for (scratch, written) in both.iter().zip(written) {
            for range in [0..written.len(), 69_999..140_001, 5..5, 495_000..500_000] {
                let mut read = Vec::new();
                scratch.read(range.start as u64..range.end as u64).read_to_end(&mut read).unwrap();
                assert!(read == written[range]);
            }
        }
    }
}
