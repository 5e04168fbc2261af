//! The `.NAME.crc` that Hadoop's local file system keeps beside a file. Spark refuses a file whose
//! checksums are stale, and is content if there are none.

use std::ffi::OsString;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

/// Hadoop's default.
const BYTES_PER_SUM: usize = 512;

pub(crate) fn beside(path: &Path) -> PathBuf {
    let mut name = OsString::from(".");
    name.push(path.file_name().unwrap_or_default());
    name.push(".crc");
    path.with_file_name(name)
}

/// A magic, the bytes for each sum, and then a CRC-32 of each such piece, all big-endian.
pub(crate) fn write(mut data: impl Read, mut out: impl Write) -> io::Result<()> {
    const AT_A_TIME: usize = 2048 * BYTES_PER_SUM;
    out.write_all(b"crc\0")?;
    out.write_all(&(BYTES_PER_SUM as u32).to_be_bytes())?;
    let mut pieces = Vec::with_capacity(AT_A_TIME);
    while data.by_ref().take(AT_A_TIME as u64).read_to_end(&mut pieces)? > 0 {
        for piece in pieces.chunks(BYTES_PER_SUM) {
            out.write_all(&crc32fast::hash(piece).to_be_bytes())?;
        }
        pieces.clear();
    }
    out.flush()
}
