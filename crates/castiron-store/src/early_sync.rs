//! Syncs a file while it is being written, so that the last sync has little to wait for.
//!
//! Writing pages back is not enough for that: they stay in the disk's own cache until a sync.

use std::fs::File;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{Builder, JoinHandle};

#[derive(Default)]
pub(crate) struct EarlySync(Mutex<State>);

#[derive(Default)]
struct State {
    running: Option<JoinHandle<io::Result<()>>>,
    /// The system reports lost data to one sync only, so a later one would succeed.
    failure: Option<io::Error>,
}

impl EarlySync {
    /// Starts a sync on another thread, unless one is under way.
    pub fn start(&self, file: &Arc<File>) {
        let mut state = self.state();
        if state.running.as_ref().is_none_or(JoinHandle::is_finished) {
            state.wait();
            let file = Arc::clone(file);
            // Without a thread to be had, the last sync does it all.
            state.running = Builder::new().spawn(move || file.sync_data()).ok();
        }
    }

    /// Waits for the sync under way. The error is that of the first one that failed.
    pub fn finish(&self) -> io::Result<()> {
        let mut state = self.state();
        state.wait();
        state.failure.take().map_or(Ok(()), Err)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    fn wait(&mut self) {
        if let Some(Ok(Err(cause))) = self.running.take().map(JoinHandle::join) {
            self.failure.get_or_insert(cause);
        }
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn a_failed_sync_is_reported_after_a_later_one_succeeds() {
        let cannot_be_synced = Arc::new(File::open("/dev/null").unwrap());
        let ordinary = Arc::new(tempfile::tempfile().unwrap());
        let syncs = EarlySync::default();
        syncs.start(&ordinary);
        syncs.finish().unwrap();

        syncs.start(&cannot_be_synced);
        syncs.state().wait();
        syncs.start(&ordinary);
        assert_eq!(syncs.finish().unwrap_err().kind(), io::ErrorKind::InvalidInput);
    }
}
