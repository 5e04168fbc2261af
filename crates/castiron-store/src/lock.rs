//! Lets one run at a time use a file that runs share.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::local_output::HIDDEN_PREFIX;
use crate::paths::folder_of;
use crate::{Error, Store, Version, is_remote, resolved};

const POLL: Duration = Duration::from_millis(10);

/// It ends when it is dropped, or with its process.
pub struct Lock(Option<(File, PathBuf)>);

impl Store {
    /// Waits for any other run that has locked this path, whether or not a file is there.
    ///
    /// S3 and some file systems have no locks. There the later of two runs fails at its commit.
    pub fn lock(&self, path: &Path) -> Result<Lock, Error> {
        if is_remote(path) {
            return Ok(Lock(None));
        }
        // The file itself is replaced, so the lock is on another beside it.
        let real = resolved(path);
        let name = crc32fast::hash(real.file_name().unwrap_or_default().as_encoded_bytes());
        let beside = folder_of(&real).join(format!("{HIDDEN_PREFIX}{name:08x}.lock"));
        while !self.is_stopped() {
            // NFS locks only a file that is open for writing, but another user's may allow no more than reading.
            let writable = File::options().read(true).append(true).create(true).open(&beside);
            let Ok(file) = writable.or_else(|_| File::open(&beside)) else {
                return Ok(Lock(None));
            };
            match file.try_lock() {
                Err(TryLockError::WouldBlock) => std::thread::sleep(POLL),
                // Its last holder may have removed it since it was opened.
                Ok(()) if !has_name(&file, &beside) => {}
                _ => return Ok(Lock(Some((file, beside)))),
            }
        }
        Err(Error::Stopped)
    }
}

fn has_name(file: &File, path: &Path) -> bool {
    match (file.metadata(), fs::metadata(path)) {
        (Ok(open), Ok(named)) => Version::of_file(&open).is_same(&Version::of_file(&named)),
        _ => false,
    }
}

impl Lock {
    /// Whether this is the lock's own file, which a listing of its folder shows.
    pub fn is_at(&self, path: &Path) -> bool {
        self.0.as_ref().is_some_and(|(_, own)| own.file_name() == path.file_name())
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        if let Some((_, path)) = &self.0 {
            _ = fs::remove_file(path);
        }
    }
}

/// Keeps other runs from replacing a file between a last look at it and a rename. That takes an
/// instant, so a lock that is held for longer is another program's, and is not waited for.
pub(crate) fn for_replacing(path: &Path) -> Option<File> {
    // Windows cannot replace a file that is open.
    if cfg!(windows) {
        return None;
    }
    let file = File::open(path).ok()?;
    for _ in 0..200 {
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => std::thread::sleep(POLL),
            _ => break,
        }
    }
    Some(file)
}
