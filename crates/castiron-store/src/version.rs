//! Tells whether a file or an object is still the one that a run saw.

use std::fs::Metadata;
use std::io;
use std::time::SystemTime;

pub(crate) const CHANGED: &str = "another writer changed it during the run";

pub(crate) fn changed() -> io::Error {
    io::Error::other(CHANGED)
}

/// One version of a file or an object.
#[derive(Clone, PartialEq)]
pub struct Version {
    pub(crate) size: u64,
    pub(crate) modified: SystemTime,
    pub(crate) identity: Identity,
}

#[derive(Clone, PartialEq)]
pub(crate) enum Identity {
    /// An object's, if the store gives one.
    #[cfg_attr(not(feature = "s3"), expect(dead_code))]
    ETag(Option<String>),
    /// A writer can set the time of a file's contents back, but not that of its inode.
    Inode { number: u64, changed: (i64, i64), links: u64 },
}

impl Version {
    pub(crate) fn of_file(metadata: &Metadata) -> Self {
        #[cfg(unix)]
        let identity = {
            use std::os::unix::fs::MetadataExt;
            let changed = (metadata.ctime(), metadata.ctime_nsec());
            Identity::Inode { number: metadata.ino(), changed, links: metadata.nlink() }
        };
        #[cfg(not(unix))]
        let identity = Identity::Inode { number: 0, changed: (0, 0), links: 1 };
        let modified = metadata.modified().unwrap_or(SystemTime::UNIX_EPOCH);
        Self { size: metadata.len(), modified, identity }
    }

    pub(crate) fn tag(&self) -> Option<&str> {
        if let Identity::ETag(tag) = &self.identity { tag.as_deref() } else { None }
    }

    pub(crate) fn is_same(&self, other: &Self) -> bool {
        use Identity::Inode;
        let is_same_identity = match (&self.identity, &other.identity) {
            // To add or remove another name changes the inode too.
            (
                Inode { number, changed, links },
                Inode { number: other_number, changed: other_changed, links: other_links },
            ) => {
                number == other_number
                    && self.modified == other.modified
                    && (changed == other_changed || links != other_links)
            }
            // Some stores quote a tag in one response and not in another.
            _ => self
                .tag()
                .zip(other.tag())
                .is_none_or(|(one, other)| one.trim_matches('"') == other.trim_matches('"')),
        };
        self.size == other.size && is_same_identity
    }

    /// The same as a text to store.
    pub(crate) fn stamp(&self) -> String {
        let time = self.modified.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
        let identity = match &self.identity {
            Identity::ETag(None) => String::new(),
            Identity::ETag(Some(tag)) => format!(":{}", tag.trim_matches('"')),
            Identity::Inode { number, changed: (seconds, nanos), .. } => {
                format!(":{number}:{seconds}.{nanos}")
            }
        };
        format!("{}:{}{identity}", self.size, time.as_nanos())
    }
}
