//! A file that many threads read at once. A `File`'s clones share one cursor, so they cannot.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use bytes::Bytes;

use crate::Error;
use crate::Store;
use crate::remote::Download;

#[derive(Clone)]
enum Origin {
    File(Arc<File>),
    Object(Arc<dyn Download>),
}

#[derive(Clone)]
pub struct InputFile {
    origin: Origin,
    length: u64,
    /// Bytes that are read as others, with their offsets, in order.
    patches: Arc<[(u64, u8)]>,
    /// All of a small file, before any patch.
    contents: Option<Bytes>,
}

pub struct Cursor {
    file: InputFile,
    position: u64,
}

/// Up to so many bytes from the start of a file, an object or a pipe.
pub fn read_start(store: &Store, path: &Path, most: usize) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    let read = if store.remote_for(path).is_some() {
        InputFile::open(store, path)?.cursor(0).take(most as u64).read_to_end(&mut bytes)
    } else {
        File::open(path).and_then(|file| file.take(most as u64).read_to_end(&mut bytes))
    };
    read.map(|_| bytes).map_err(|cause| Error::read(path, cause))
}

impl InputFile {
    pub fn open(store: &Store, path: &Path) -> Result<Self, Error> {
        if let Some(remote) = store.remote_for(path) {
            return remote.open(path).map(|(object, size)| Self::at(Origin::Object(object), size));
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
        Self::at(Origin::Object(Arc::new(bytes.clone())), bytes.len() as u64)
    }

    pub(crate) fn of(file: &Arc<File>, length: u64) -> Self {
        Self::at(Origin::File(Arc::clone(file)), length)
    }

    fn at(origin: Origin, length: u64) -> Self {
        Self { origin, length, patches: Arc::default(), contents: None }
    }

    /// The file read at once if it is small, since each of its many pages would cost a call.
    pub fn loaded(self, path: &Path) -> Result<Self, Error> {
        const SMALL: u64 = 2 << 20;
        if self.length > SMALL {
            return Ok(self);
        }
        let contents =
            self.bytes(0, self.length as usize).map_err(|cause| Error::read(path, cause))?;
        Ok(Self { contents: Some(contents), ..self })
    }

    fn unpatched_contents(&self) -> Option<&Bytes> {
        if self.patches.is_empty() { self.contents.as_ref() } else { None }
    }

    pub(crate) fn in_memory(&self, range: Range<u64>) -> Option<&[u8]> {
        self.unpatched_contents()?.get(range.start as usize..range.end as usize)
    }

    /// The system's file, unless it is read with patches.
    pub(crate) fn as_it_is(&self) -> Option<&File> {
        let Origin::File(file) = &self.origin else { return None };
        self.patches.is_empty().then_some(file)
    }

    /// The file as if some of its bytes were others. It is not changed.
    pub fn patched(self, mut patches: Vec<(u64, u8)>) -> Self {
        patches.sort_unstable();
        Self { patches: patches.into(), ..self }
    }

    pub fn size(&self) -> u64 {
        self.length
    }

    pub fn bytes(&self, start: u64, length: usize) -> io::Result<Bytes> {
        // Checked first, so that a damaged length cannot ask for all the memory there is.
        if start.saturating_add(length as u64) > self.length {
            let problem = format!("{length} bytes at {start} lie past the end of the file");
            return Err(io::Error::new(io::ErrorKind::UnexpectedEof, problem));
        }
        if let Some(contents) = self.unpatched_contents() {
            return Ok(contents.slice(start as usize..start as usize + length));
        }
        let mut bytes = vec![0; length];
        self.cursor(start).read_exact(&mut bytes)?;
        Ok(bytes.into())
    }

    pub fn cursor(&self, position: u64) -> Cursor {
        Cursor { file: self.clone(), position }
    }
}

impl Read for Cursor {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = match (&self.file.contents, &self.file.origin) {
            (Some(contents), _) => {
                contents.get(self.position as usize..).unwrap_or_default().read(buffer)?
            }
            (None, Origin::Object(object)) => object.read_at(buffer, self.position)?,
            #[cfg(unix)]
            (None, Origin::File(file)) => {
                std::os::unix::fs::FileExt::read_at(&**file, buffer, self.position)?
            }
            #[cfg(windows)]
            (None, Origin::File(file)) => {
                std::os::windows::fs::FileExt::seek_read(&**file, buffer, self.position)?
            }
        };
        let start = self.position;
        self.position += count as u64;
        let patches = &self.file.patches;
        let first = patches.partition_point(|(offset, _)| *offset < start);
        for (offset, byte) in
            patches[first..].iter().take_while(|(offset, _)| *offset < self.position)
        {
            buffer[(offset - start) as usize] = *byte;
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
            position.ok_or_else(|| io::Error::other("an offset lies outside the file"))?;
        Ok(self.position)
    }
}
