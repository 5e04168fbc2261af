//! Stands between the parquet crate and an output. It puts in the bytes that the crate was only
//! told of, and holds back the end of the file, so that the footer can be mended.

use std::io::{self, Write};
use std::ops::Range;
use std::sync::mpsc::{Receiver, Sender, channel};

use bytes::Bytes;
use castiron_store::{InputFile, OutputWriter};

use super::float_bounds::{Indexes, use_type_order};
use crate::read::thrift::Struct;

/// Some bytes of a chunk.
pub(crate) enum Piece {
    New(Bytes),
    /// A range of the input.
    Copied(Range<u64>),
}

impl Piece {
    pub fn len(&self) -> u64 {
        match self {
            Self::New(bytes) => bytes.len() as u64,
            Self::Copied(range) => range.end - range.start,
        }
    }
}

/// What is written in place of the crate's bytes from `start` on. The crate would copy a chunk
/// through two buffers of its own, where the kernel needs none.
pub(crate) struct Replacement {
    pub start: u64,
    pub input: InputFile,
    pub pieces: Vec<Piece>,
}

pub(crate) struct TailKeeper {
    file: OutputWriter,
    /// The bytes that the crate has written, up to the tail.
    passed: u64,
    replacements: (Sender<Replacement>, Receiver<Replacement>),
    next_replacement: Option<Replacement>,
    /// The crate's bytes up to here have been replaced.
    replaced_to: u64,
    /// All that was written since [`Self::hold`].
    tail: Option<Vec<u8>>,
}

impl TailKeeper {
    pub fn new(file: OutputWriter) -> Self {
        Self {
            file,
            passed: 0,
            replacements: channel(),
            next_replacement: None,
            replaced_to: 0,
            tail: None,
        }
    }

    /// Takes replacements in their order, each before the crate writes at its offset.
    pub fn replacements(&self) -> Sender<Replacement> {
        self.replacements.0.clone()
    }

    /// Passes on some of `bytes`, and returns how many.
    fn pass(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let up_to =
            |end: u64| bytes.len().min(usize::try_from(end - self.passed).unwrap_or(usize::MAX));
        if self.passed < self.replaced_to {
            return Ok(up_to(self.replaced_to));
        }
        match self.next_replacement.take().or_else(|| self.replacements.1.try_recv().ok()) {
            None => self.file.write(bytes),
            Some(later) if later.start > self.passed => {
                let before = &bytes[..up_to(later.start)];
                self.next_replacement = Some(later);
                self.file.write(before)
            }
            Some(Replacement { input, pieces, .. }) => {
                self.replaced_to = self.passed + pieces.iter().map(Piece::len).sum::<u64>();
                pieces.into_iter().try_for_each(|piece| match piece {
                    Piece::New(bytes) => self.file.write_all(&bytes),
                    Piece::Copied(range) => self.file.copy_from(&input, range),
                })?;
                self.pass(bytes)
            }
        }
    }

    /// To be called after the last row group, once the crate has been flushed if there are replacements.
    pub fn hold(&mut self) {
        self.tail = Some(Vec::new());
    }

    /// Writes the tail. `is_copied` tells the leaf columns whose bounds are another writer's, and
    /// `mend` may change the footer further.
    pub fn finish(
        mut self,
        is_copied: impl Fn(usize) -> bool,
        mend: impl FnOnce(&mut Struct<'_>) -> Option<()>,
    ) -> io::Result<()> {
        let malformed = || io::Error::other("its footer is malformed");
        let mut tail = self.tail.take().unwrap_or_default();
        let (before, footer) = split_footer(&mut tail).ok_or_else(malformed)?;
        let mut footer = Struct::read(&mut &*footer).ok_or_else(malformed)?;
        let indexes = Indexes { bytes: before, start: self.passed };
        use_type_order(&mut footer, indexes, is_copied).ok_or_else(malformed)?;
        mend(&mut footer).ok_or_else(malformed)?;
        let footer = footer.encode();
        let length = u32::try_from(footer.len()).map_err(|_| malformed())?;
        for part in [&*before, &footer, &length.to_le_bytes(), b"PAR1"] {
            self.file.write_all(part)?;
        }
        self.file.flush()
    }
}

/// What comes before the footer, and the footer without its length and magic.
fn split_footer(tail: &mut [u8]) -> Option<(&mut [u8], &mut [u8])> {
    let (rest, &mut [a, b, c, d, ..]) = tail.split_last_chunk_mut::<8>()?;
    let start = rest.len().checked_sub(u32::from_le_bytes([a, b, c, d]) as usize)?;
    Some(rest.split_at_mut(start))
}

impl Write for TailKeeper {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.tail {
            Some(tail) => tail.write(bytes),
            None => self.pass(bytes).inspect(|count| self.passed += *count as u64),
        }
    }

    /// The file is flushed when it is finished.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
