//! What the rest of this crate needs of an object store. Only the `s3` feature brings one.

use std::io;
use std::path::Path;
use std::sync::Arc;

use crate::{Error, Version};

pub(crate) const S3: &str = "s3://";

pub fn is_remote(path: &Path) -> bool {
    path.as_os_str().as_encoded_bytes().starts_with(S3.as_bytes())
}

/// In an object store, one name can be both an object and a folder.
#[derive(Clone, Default)]
pub(crate) struct Found {
    pub file: Option<Version>,
    pub is_folder: bool,
}

pub(crate) trait Remote: Send + Sync {
    /// Why a read failed for good, if one has. Every later one fails too.
    fn fault(&self) -> Option<Error>;

    /// Nothing is found where it is forbidden to look, or after a fault.
    fn look(&self, path: &Path) -> Found;

    /// The names in a folder, in order. Looking at anything below it needs no request afterwards.
    fn names_in(&self, folder: &Path) -> Result<Vec<(String, Found)>, Error>;

    /// Asks the store anew, where [`Remote::look`] tells what the run saw first.
    fn version_now(&self, path: &Path) -> Result<Option<Version>, Error>;

    fn take_warnings(&self) -> Vec<String>;

    fn receipt(&self, path: &Path) -> Option<String>;

    /// With its size.
    fn open(&self, path: &Path) -> Result<(Arc<dyn Download>, u64), Error>;

    fn create(&self, path: &Path, overwrite: bool) -> Result<Arc<dyn Upload>, Error>;

    fn remove(&self, path: &Path) -> Result<(), Error>;
}

pub(crate) trait Download: Send + Sync {
    fn read_at(&self, buffer: &mut [u8], position: u64) -> io::Result<usize>;
}

/// Dropped before it is complete, it leaves nothing in the store.
pub(crate) trait Upload: Send + Sync {
    /// Comes before the first byte.
    fn set_receipt(&self, receipt: &str);

    /// The same, with the size of what it is made from.
    fn set_input_size(&self, _: u64) {}

    fn append(&self, bytes: &[u8]) -> io::Result<()>;

    fn complete(&self) -> io::Result<()>;
}
