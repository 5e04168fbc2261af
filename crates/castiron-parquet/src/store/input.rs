//! A file that many threads read at once. A `File`'s clones share one cursor, so they cannot.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use bytes::Bytes;
use parquet::errors::ParquetError;
use parquet::file::reader::{ChunkReader, Length};

use super::Store;
use super::remote::Download;
use crate::Error;

#[derive(Clone)]
enum Place {
    File(Arc<File>),
    Object(Arc<dyn Download>),
}

#[derive(Clone)]
pub(crate) struct InputFile {
    place: Place,
    length: u64,
    /// Bytes that are read as others, with their places, in order.
    patches: Arc<[(u64, u8)]>,
    /// All of a small file, before any patch.
    contents: Option<Bytes>,
}

pub(crate) struct Cursor {
    file: InputFile,
    position: u64,
}

impl InputFile {
    pub fn open(store: &Store, path: &Path) -> Result<Self, Error> {
        if let Some(remote) = store.remote_for(path) {
            return remote.open(path).map(|(object, size)| Self::at(Place::Object(object), size));
        }
        let open = || {
            // Opening a pipe would wait for its writer.
            if !std::fs::metadata(path)?.is_file() {
                return Err(io::Error::other("it is not a regular file"));
            }
            let file = Arc::new(File::open(path)?);
            Ok(Self::of(&file, file.metadata()?.len()))
        };
        open().map_err(|cause| Error::read(path, cause))
    }

    #[cfg(feature = "internal")]
    pub fn of_bytes(bytes: Bytes) -> Self {
        Self::at(Place::Object(Arc::new(bytes.clone())), bytes.len() as u64)
    }

    pub(super) fn of(file: &Arc<File>, length: u64) -> Self {
        Self::at(Place::File(Arc::clone(file)), length)
    }

    fn at(place: Place, length: u64) -> Self {
        Self { place, length, patches: Arc::default(), contents: None }
    }

    /// The file read at once if it is small, since each of its many pages would cost a call.
    pub fn loaded(self, path: &Path) -> Result<Self, Error> {
        const SMALL: u64 = 2 << 20;
        if self.length > SMALL {
            return Ok(self);
        }
        let contents =
            self.get_bytes(0, self.length as usize).map_err(|cause| Error::read(path, cause))?;
        Ok(Self { contents: Some(contents), ..self })
    }

    fn unpatched_contents(&self) -> Option<&Bytes> {
        self.contents.as_ref().filter(|_| self.patches.is_empty())
    }

    pub(super) fn in_memory(&self, range: Range<u64>) -> Option<&[u8]> {
        self.unpatched_contents()?.get(range.start as usize..range.end as usize)
    }

    /// The system's file, unless it is read with patches.
    pub(super) fn as_it_is(&self) -> Option<&File> {
        let Place::File(file) = &self.place else { return None };
        self.patches.is_empty().then_some(file)
    }

    /// The file as if some of its bytes were others. It is not changed.
    pub fn patched(self, mut patches: Vec<(u64, u8)>) -> Self {
        patches.sort_unstable();
        Self { patches: patches.into(), ..self }
    }

    pub fn cursor(&self, position: u64) -> Cursor {
        Cursor { file: self.clone(), position }
    }
}

impl Read for Cursor {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = match (&self.file.contents, &self.file.place) {
            (Some(contents), _) => {
                contents.get(self.position as usize..).unwrap_or_default().read(buffer)?
            }
            (None, Place::Object(object)) => object.read_at(buffer, self.position)?,
            #[cfg(unix)]
            (None, Place::File(file)) => {
                std::os::unix::fs::FileExt::read_at(&**file, buffer, self.position)?
            }
            #[cfg(windows)]
            (None, Place::File(file)) => {
                std::os::windows::fs::FileExt::seek_read(&**file, buffer, self.position)?
            }
        };
        let start = self.position;
        self.position += count as u64;
        let patches = &self.file.patches;
        let first = patches.partition_point(|(place, _)| *place < start);
        for (place, byte) in patches[first..].iter().take_while(|(place, _)| *place < self.position)
        {
            buffer[(place - start) as usize] = *byte;
        }
        Ok(count)
    }
}

impl Seek for Cursor {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(step) => self.file.length.checked_add_signed(step),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
        };
        self.position =
            position.ok_or_else(|| io::Error::other("a place lies outside the file"))?;
        Ok(self.position)
    }
}

impl Length for InputFile {
    fn len(&self) -> u64 {
        self.length
    }
}

impl ChunkReader for InputFile {
    type T = BufReader<Cursor>;

    fn get_read(&self, start: u64) -> Result<Self::T, ParquetError> {
        // It is asked for the header of a page.
        Ok(BufReader::with_capacity(512, self.cursor(start)))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes, ParquetError> {
        // Checked first, so that a damaged length cannot ask for all the memory there is.
        if start.saturating_add(length as u64) > self.length {
            return Err(ParquetError::EOF(format!(
                "{length} bytes at {start} lie past the end of the file"
            )));
        }
        if let Some(contents) = self.unpatched_contents() {
            return Ok(contents.slice(start as usize..start as usize + length));
        }
        let mut bytes = vec![0; length];
        self.cursor(start).read_exact(&mut bytes)?;
        Ok(bytes.into())
    }
}
