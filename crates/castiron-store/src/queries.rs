//! What is at a path.

use std::fs;
use std::path::Path;
use std::time::{Duration, SystemTime};

use crate::remote::{Found, is_remote};
use crate::version::changed;
use crate::{Error, Store, Version, receipt};

fn since_1970(time: SystemTime) -> Duration {
    time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default()
}

impl Store {
    fn look(&self, path: &Path) -> Found {
        if let Some(remote) = self.remote_for(path) {
            return remote.look(path);
        }
        let Ok(metadata) = fs::metadata(path) else { return Found::default() };
        let version = Version::of_file(&metadata);
        Found { file: (!metadata.is_dir()).then_some(version), is_folder: metadata.is_dir() }
    }

    pub fn exists(&self, path: &Path) -> bool {
        let found = self.look(path);
        found.is_folder || found.file.is_some()
    }

    /// In S3, an object wins over a folder of the same name, unless the path ends in a slash.
    pub fn is_folder(&self, path: &Path) -> bool {
        let has_slash = is_remote(path) && path.as_os_str().as_encoded_bytes().ends_with(b"/");
        has_slash || matches!(self.look(path), Found { file: None, is_folder: true })
    }

    /// Zero for a file that is not there.
    pub fn size(&self, path: &Path) -> u64 {
        self.look(path).file.map_or(0, |version| version.size)
    }

    /// Whether `path` was last changed before `other` was.
    pub fn is_older(&self, path: &Path, other: &Path) -> bool {
        let [time, other_time] =
            [path, other].map(|path| self.look(path).file.map(|file| since_1970(file.modified)));
        // S3 keeps whole seconds.
        let seconds = |time: Option<Duration>| time.map(|time| time.as_secs());
        if is_remote(path) { seconds(time) < seconds(other_time) } else { time < other_time }
    }

    /// A text that changes when the file is replaced. `None` if there is no file.
    pub fn stamp(&self, path: &Path) -> Option<String> {
        self.version(path).map(|version| version.stamp())
    }

    /// `None` if there is no file.
    pub fn version(&self, path: &Path) -> Option<Version> {
        self.look(path).file
    }

    /// Fails unless the file is still this version.
    pub(crate) fn check_version(&self, path: &Path, seen: &Version) -> Result<(), Error> {
        let now = match self.remote_for(path) {
            Some(remote) => remote.version_now(path)?,
            None => self.version(path),
        };
        if now.is_some_and(|now| now.is_same(seen)) {
            Ok(())
        } else {
            Err(Error::read(path, changed()))
        }
    }

    /// What [`crate::OutputFile::set_receipt`] was given, if it was kept.
    pub fn receipt(&self, path: &Path) -> Option<String> {
        match self.remote_for(path) {
            Some(remote) => remote.receipt(path),
            None => receipt::read(path),
        }
    }
}
