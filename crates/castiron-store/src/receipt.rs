//! A local file's receipt. An attribute outlives the bytes that another tool writes over, so it also
//! has the size and the time of the file that it is for.

use std::fs::{self, File, Metadata};
use std::path::Path;
use std::time::SystemTime;

use crate::attributes::{self, RECEIPT};

fn stamp(metadata: Metadata) -> Option<String> {
    let time = metadata.modified().ok()?.duration_since(SystemTime::UNIX_EPOCH).ok()?;
    Some(format!(" {}:{}", metadata.len(), time.as_nanos()))
}

/// For a complete file. Not every file system has room for it.
pub(crate) fn attach(file: &File, receipt: &str) {
    if let Some(stamp) = file.metadata().ok().and_then(stamp) {
        _ = attributes::set(file, RECEIPT, format!("{receipt}{stamp}").as_bytes());
    }
}

pub(crate) fn read(path: &Path) -> Option<String> {
    let attached = String::from_utf8(attributes::get(path, RECEIPT)?).ok()?;
    attached.strip_suffix(&stamp(fs::metadata(path).ok()?)?).map(str::to_owned)
}
