//! The access of one run.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::remote::{Remote, S3, is_remote};
use crate::Error;

/// How many requests are made at once where each mostly waits.
const REQUESTS: usize = 16;

/// Local files, and S3 if the run has a path there.
///
/// A question to S3 can fail where one to a disk cannot, and must not pass for "there is none". So
/// the first such fault sticks: nothing is committed after it, and it is the error of the run.
#[derive(Clone)]
pub(crate) struct Store {
    remote: Option<Arc<dyn Remote>>,
}

impl Store {
    /// Runs `work`, which uses no paths but `paths` and those below them. Setting `stop` ends any wait for S3.
    pub fn with<T>(
        paths: &[&Path],
        stop: Option<&Arc<AtomicBool>>,
        work: impl FnOnce(&Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        paths.iter().try_for_each(|path| refuse_other_schemes(path))?;
        let in_s3: Vec<_> = paths.iter().copied().filter(|path| is_remote(path)).collect();
        let remote = (!in_s3.is_empty()).then(|| connect(&in_s3, stop.cloned())).transpose()?;
        let store = Self { remote };
        let result = work(&store);
        store.check().and(result)
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        self.remote.as_ref().and_then(|remote| remote.fault()).map_or(Ok(()), Err)
    }

    pub(super) fn remote_for(&self, path: &Path) -> Option<&dyn Remote> {
        self.remote.as_deref().filter(|_| is_remote(path))
    }

    pub fn uses_network(&self) -> bool {
        self.remote.is_some()
    }

    /// How many threads to start for work that is mostly questions about files.
    pub fn threads_to_ask(&self, threads: usize) -> usize {
        if self.uses_network() { threads.max(REQUESTS) } else { threads }
    }

    /// `ask` for each item, in order. Over a network, several at once.
    pub fn ask_each<'a, T: Sync, R: Send>(
        &self,
        items: &'a [T],
        ask: impl Fn(&'a T) -> R + Sync,
    ) -> impl Iterator<Item = R> {
        items.chunks(if self.uses_network() { REQUESTS } else { 1 }).flat_map(move |some| {
            if let [alone] = some {
                return vec![ask(alone)];
            }
            std::thread::scope(|scope| {
                let threads: Vec<_> = some.iter().map(|item| scope.spawn(|| ask(item))).collect();
                let answers = threads.into_iter().map(|thread| thread.join());
                answers
                    .map(|answer| answer.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
                    .collect()
            })
        })
    }
}

/// As a local path, `gs://bucket` would become a folder named `gs:`.
fn refuse_other_schemes(path: &Path) -> Result<(), Error> {
    let is_scheme = |name: &str| name.len() > 1 && name.chars().all(|c| c.is_ascii_alphanumeric());
    match path.to_string_lossy().split_once("://") {
        Some((scheme, _)) if is_scheme(scheme) && !is_remote(path) => Err(Error::Usage(format!(
            "{scheme}:// is not supported: a path is local, or starts with {S3}"
        ))),
        _ => Ok(()),
    }
}

#[cfg(feature = "s3")]
use super::s3::connect;

#[cfg(not(feature = "s3"))]
fn connect(_: &[&Path], _: Option<Arc<AtomicBool>>) -> Result<Arc<dyn Remote>, Error> {
    Err(Error::Usage(format!(
        "this build cannot use {S3} paths: build it with `--features s3`, or use the command of the Python package"
    )))
}
