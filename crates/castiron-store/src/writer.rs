//! Appends to an output, and starts its way to the disk early.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::ops::Range;
use std::sync::Arc;

use crate::InputFile;
use crate::early_sync::EarlySync;
use crate::remote::Upload;

const BUFFER: usize = 256 << 10;
/// Writing back in steps of this size keeps the disk busy, and leaves the last sync little to wait for.
const WRITE_BACK_STEP: u64 = 8 << 20;
/// A shorter range is not worth the flush that must come before a copy inside the kernel.
const LEAST_IN_KERNEL: u64 = 32 << 10;

/// It only appends, and must be flushed before its file is committed.
pub struct OutputWriter {
    sink: Sink,
    /// The bytes that it has taken.
    length: u64,
    /// Those of them that are on their way to the disk.
    written_back: u64,
}

enum Sink {
    File(BufWriter<Arc<File>>, Arc<EarlySync>),
    Object(Arc<dyn Upload>),
}

impl OutputWriter {
    pub(crate) fn to_file(file: &Arc<File>, syncs: &Arc<EarlySync>) -> Self {
        let buffered = BufWriter::with_capacity(BUFFER, Arc::clone(file));
        let sink = Sink::File(buffered, Arc::clone(syncs));
        Self { sink, length: 0, written_back: 0 }
    }

    pub(crate) fn to_object(upload: &Arc<dyn Upload>) -> Self {
        Self { sink: Sink::Object(Arc::clone(upload)), length: 0, written_back: 0 }
    }

    pub fn copy_from(&mut self, input: &InputFile, mut range: Range<u64>) -> io::Result<()> {
        if let Some(bytes) = input.in_memory(range.clone()) {
            return self.write_all(bytes);
        }
        if let Sink::File(file, _) = &mut self.sink
            && let Some(source) = input.as_it_is()
            && range.end - range.start >= LEAST_IN_KERNEL
        {
            file.flush()?;
            let target = Arc::clone(file.get_ref());
            while let count @ 1.. = system::copy(
                source,
                range.start..range.end.min(range.start + WRITE_BACK_STEP),
                &target,
            ) {
                range.start += count;
                self.advance(count);
            }
        }
        // What the kernel would not copy is read and written, which also tells why if it cannot be.
        let length = range.end - range.start;
        let mut rest = io::BufReader::with_capacity(
            BUFFER.min(length as usize),
            input.cursor(range.start).take(length),
        );
        if io::copy(&mut rest, self)? < length {
            return Err(io::Error::other("its input has become shorter"));
        }
        Ok(())
    }

    fn advance(&mut self, count: u64) {
        self.length += count;
        if let Sink::File(file, syncs) = &self.sink
            && self.length - self.written_back >= WRITE_BACK_STEP
        {
            system::start_writing_back(file.get_ref(), self.written_back);
            syncs.start(file.get_ref());
            self.written_back = self.length - file.buffer().len() as u64;
        }
    }
}

impl Write for OutputWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = match &mut self.sink {
            Sink::File(file, _) => file.write(bytes)?,
            Sink::Object(upload) => upload.append(bytes).map(|()| bytes.len())?,
        };
        self.advance(count as u64);
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        match &mut self.sink {
            Sink::File(file, _) => file.flush(),
            Sink::Object(_) => Ok(()),
        }
    }
}

pub(crate) use system::start_writing_back;

#[cfg(target_os = "linux")]
mod system {
    use std::fs::File;
    use std::ops::Range;
    use std::os::fd::AsRawFd;

    use rustix::fs::copy_file_range;

    /// Appends some of a range to `target`, and returns how much. Zero if it cannot.
    pub fn copy(source: &File, Range { mut start, end }: Range<u64>, target: &File) -> u64 {
        let length = (end - start) as usize;
        if length == 0 {
            return 0;
        }
        copy_file_range(source, Some(&mut start), target, None, length).unwrap_or(0) as u64
    }

    /// Sends the changed pages to the disk, without waiting for them. `fadvise` does that too, but
    /// also takes a twentieth of a conversion's time to drop them from the cache.
    #[expect(unsafe_code)]
    pub fn start_writing_back(file: &File, from: u64) {
        let to_the_end = 0;
        // SAFETY: the call takes no pointer, and `file` keeps the descriptor open.
        unsafe {
            libc::sync_file_range(
                file.as_raw_fd(),
                from as _,
                to_the_end,
                libc::SYNC_FILE_RANGE_WRITE,
            )
        };
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    use std::fs::File;
    use std::ops::Range;

    pub fn copy(_: &File, _: Range<u64>, _: &File) -> u64 {
        0
    }

    pub fn start_writing_back(_: &File, _: u64) {}
}
