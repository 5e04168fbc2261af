//! The access of one run.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::Error;
use crate::remote::{Remote, S3, is_remote};

/// How many requests are made at once where each mostly waits.
const REQUESTS: usize = 16;

/// Local files, and S3 if the run has a path there.
///
/// A request to S3 can fail where one to a disk cannot, and must not pass for "there is none". So
/// the first such fault sticks: nothing is committed after it, and it is the error of the run.
#[derive(Clone, Default)]
pub struct Store {
    remote: Option<Arc<dyn Remote>>,
    stop: Option<Arc<AtomicBool>>,
}

impl Store {
    /// For `paths` and those below them. Setting `stop` ends any wait.
    pub fn open(paths: &[&Path], stop: Option<Arc<AtomicBool>>) -> Result<Self, Error> {
        paths.iter().try_for_each(|path| refuse_other_schemes(path))?;
        let in_s3: Vec<_> = paths.iter().copied().filter(|path| is_remote(path)).collect();
        let remote = if in_s3.is_empty() { None } else { Some(connect(&in_s3, stop.clone())?) };
        Ok(Self { remote, stop })
    }

    /// Runs `work` on an open store, whose fault comes before the error of the work.
    pub fn with<T, E: From<Error>>(
        paths: &[&Path],
        stop: Option<Arc<AtomicBool>>,
        work: impl FnOnce(&Self) -> Result<T, E>,
    ) -> Result<T, E> {
        let store = Self::open(paths, stop)?;
        let result = work(&store);
        store.check()?;
        result
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        match self.remote.as_ref().and_then(|remote| remote.fault()) {
            Some(fault) => Err(fault),
            None => Ok(()),
        }
    }

    pub(crate) fn is_stopped(&self) -> bool {
        self.stop.as_ref().is_some_and(|stop| stop.load(Ordering::Relaxed))
    }

    /// What the user should know, such as an upload that could not be cancelled.
    pub fn take_warnings(&self) -> Vec<String> {
        self.remote.as_ref().map_or(Vec::new(), |remote| remote.take_warnings())
    }

    pub(crate) fn remote_for(&self, path: &Path) -> Option<&dyn Remote> {
        if is_remote(path) { self.remote.as_deref() } else { None }
    }

    pub fn uses_network(&self) -> bool {
        self.remote.is_some()
    }

    /// How many threads to start for work that is mostly requests about files.
    pub fn request_threads(&self, threads: usize) -> usize {
        if self.uses_network() { threads.max(REQUESTS) } else { threads }
    }

    /// `request` for each item, in order. Over a network, several at once.
    pub fn request_each<'a, T: Sync, R: Send>(
        &self,
        items: &'a [T],
        request: impl Fn(&'a T) -> R + Sync,
    ) -> impl Iterator<Item = R> {
        items.chunks(if self.uses_network() { REQUESTS } else { 1 }).flat_map(move |some| {
            if let [alone] = some {
                return vec![request(alone)];
            }
            std::thread::scope(|scope| {
                let threads: Vec<_> =
                    some.iter().map(|item| scope.spawn(|| request(item))).collect();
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
use crate::s3::connect;

#[cfg(not(feature = "s3"))]
fn connect(_: &[&Path], _: Option<Arc<AtomicBool>>) -> Result<Arc<dyn Remote>, Error> {
    Err(Error::Usage(format!(
        "this build cannot use {S3} paths: build it with `--features s3`, or use the command of the Python package"
    )))
}
