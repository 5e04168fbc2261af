//! Reports progress, in bytes of input.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};

use castiron_store::Store;

use crate::{Error, Progress, Settings};

pub(super) struct Meter<'a> {
    settings: &'a Settings,
    done: AtomicU64,
    total: u64,
}

impl<'a> Meter<'a> {
    pub fn new<'p>(
        store: &Store,
        settings: &'a Settings,
        files: impl Iterator<Item = &'p PathBuf>,
    ) -> Self {
        Self { settings, done: AtomicU64::new(0), total: files.map(|file| store.size(file)).sum() }
    }

    /// For the work on one file.
    pub fn of_file(&self, size: u64) -> impl Fn(u64) -> Result<(), Error> + Sync {
        let left = AtomicU64::new(size);
        // Decoded bytes can exceed the stored ones, so the count stops at the file's end.
        move |bytes| {
            let step =
                bytes.min(left.update(Ordering::Relaxed, Ordering::Relaxed, |left| {
                    left.saturating_sub(bytes)
                }));
            let done = self.done.fetch_add(step, Ordering::Relaxed) + step;
            self.settings.report(Progress { done, total: self.total })
        }
    }
}
