//! Makes requests for threads that block. They run on a runtime of our own, so a caller may be in another.

use std::collections::HashMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, SystemTime};

use object_store::path::Path as Key;
use object_store::{GetOptions, HeaderMap, ObjectMeta, ObjectStore};
use tokio::runtime::{Builder, Handle, Runtime};
use tokio::task::AbortHandle;

use super::address::Address;
use super::config::{Bucket, Config};
use super::fault::Fault;
use super::transport::ResponseHeaders;
use crate::Error;
use crate::version::{Identity, Version};

/// How often a wait looks whether the run is to stop.
const POLL: Duration = Duration::from_millis(20);

pub(super) struct Client {
    pub config: Config,
    buckets: HashMap<String, Bucket>,
    handle: Handle,
    runtime: Option<Runtime>,
    stop: Option<Arc<AtomicBool>>,
    first_fault: OnceLock<(PathBuf, Fault)>,
    warnings: Mutex<Vec<String>>,
}

/// A request that is under way. Dropping it gives it up.
pub(super) struct Task<T> {
    answer: Receiver<object_store::Result<T>>,
    request: AbortHandle,
}

impl<T> Drop for Task<T> {
    fn drop(&mut self) {
        self.request.abort();
    }
}

impl Client {
    pub fn new(
        config: Config,
        buckets: HashMap<String, Bucket>,
        stop: Option<Arc<AtomicBool>>,
    ) -> io::Result<Self> {
        let runtime = Builder::new_multi_thread().worker_threads(4).enable_all().build()?;
        let handle = runtime.handle().clone();
        Ok(Self {
            config,
            buckets,
            handle,
            runtime: Some(runtime),
            stop,
            first_fault: OnceLock::new(),
            warnings: Mutex::default(),
        })
    }

    /// `None` for a bucket that the run did not name.
    pub fn object(self: &Arc<Self>, address: Address) -> Option<Object> {
        let bucket = self.buckets.get(&address.bucket)?.clone();
        Some(Object { client: Arc::clone(self), bucket, address })
    }

    /// Makes a fault the run's, unless it has one.
    pub fn keep(&self, path: &Path, fault: Fault) -> Error {
        as_error(self.first_fault.get_or_init(|| (path.to_owned(), fault)))
    }

    pub fn warnings(&self) -> MutexGuard<'_, Vec<String>> {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn fault(&self) -> Option<Error> {
        self.first_fault.get().map(as_error)
    }

    /// Waits for an answer, unless the run is to stop or has failed.
    pub fn wait<T>(&self, task: Task<T>) -> Result<T, Fault> {
        loop {
            if self.stop.as_ref().is_some_and(|stop| stop.load(Ordering::Relaxed)) {
                self.keep(Path::new(""), Fault::Stopped);
            }
            if let Some((_, fault)) = self.first_fault.get() {
                return Err(fault.clone());
            }
            match task.answer.recv_timeout(POLL) {
                Err(RecvTimeoutError::Timeout) => {}
                answer => return self.outcome(answer.ok()),
            }
        }
    }

    /// Waits whatever happens, for a request whose effect must be known.
    pub fn finish<T>(&self, task: Task<T>) -> Result<T, Fault> {
        self.outcome(task.answer.recv().ok())
    }

    fn outcome<T>(&self, answer: Option<object_store::Result<T>>) -> Result<T, Fault> {
        // The library panics on some settings that it cannot put into a request.
        let lost = || Fault::Other("no request can be made of these AWS_ variables".to_owned());
        answer.ok_or_else(lost)?.map_err(|error| Fault::of(&error, &self.config))
    }
}

fn as_error((path, fault): &(PathBuf, Fault)) -> Error {
    if matches!(fault, Fault::Stopped) { Error::Stopped } else { Error::read(path, fault.clone()) }
}

impl Drop for Client {
    /// A plain drop panics inside another runtime.
    fn drop(&mut self) {
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}

/// A key, where there may be an object, a folder or nothing.
#[derive(Clone)]
pub(super) struct Object {
    pub client: Arc<Client>,
    pub bucket: Bucket,
    pub address: Address,
}

impl Object {
    pub fn at(&self, address: Address) -> Self {
        Self { address, ..self.clone() }
    }

    pub fn start<T: Send + 'static, F>(&self, request: impl FnOnce(Bucket, Key) -> F) -> Task<T>
    where
        F: Future<Output = object_store::Result<T>> + Send + 'static,
    {
        let (sender, answer) = channel();
        let request = request(self.bucket.clone(), self.address.key.clone());
        let running = self.client.handle.spawn(async move { _ = sender.send(request.await) });
        Task { answer, request: running.abort_handle() }
    }

    /// The object as it is now, if there is one.
    pub fn head(&self) -> Result<Option<(Version, HeaderMap)>, Fault> {
        let headers = ResponseHeaders::default();
        let mut options = GetOptions { head: true, ..GetOptions::default() };
        options.extensions.insert(headers.clone());
        let task =
            self.start(|bucket, key| async move { bucket.plain.get_opts(&key, options).await });
        match self.client.wait(task) {
            Err(Fault::Missing) => Ok(None),
            answer => answer.map(|found| {
                Some((version_of(found.meta), headers.0.get().cloned().unwrap_or_default()))
            }),
        }
    }
}

pub(super) fn version_of(object: ObjectMeta) -> Version {
    // A listing may give a fraction that other answers lack.
    let seconds = Duration::from_secs(object.last_modified.timestamp().max(0) as u64);
    Version {
        size: object.size,
        modified: SystemTime::UNIX_EPOCH + seconds,
        identity: Identity::ETag(object.e_tag),
    }
}
