//! Lends a thread that has nothing to do to a long task, to read ahead of it.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::sync_channel;

use crate::Error;

/// How many batches may wait.
const AHEAD: usize = 4;
/// A task that has had fewer batches is likely to end before another thread is of use.
const LONG: usize = 32;

/// How many threads may work on a file, and how many do.
pub(crate) struct Threads {
    allowed: usize,
    busy: AtomicUsize,
}

struct Busy<'a>(&'a AtomicUsize);

impl Drop for Busy<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Relaxed);
    }
}

impl Threads {
    pub fn new(allowed: usize) -> Self {
        Self { allowed, busy: AtomicUsize::new(0) }
    }

    /// Counts this thread as busy during `task`.
    pub fn during<R>(&self, task: impl FnOnce() -> R) -> R {
        self.busy.fetch_add(1, Relaxed);
        let _busy = Busy(&self.busy);
        task()
    }

    fn claim_idle(&self) -> Option<Busy<'_>> {
        let one_more = |busy| (busy < self.allowed).then_some(busy + 1);
        self.busy.fetch_update(Relaxed, Relaxed, one_more).ok().map(|_| Busy(&self.busy))
    }

    /// Gives each batch to `consume`. Once a thread is idle, the rest are read by another.
    pub fn for_each<T: Send>(
        &self,
        mut batches: impl Iterator<Item = T> + Send,
        mut consume: impl FnMut(T) -> Result<(), Error>,
    ) -> Result<(), Error> {
        batches.by_ref().take(LONG).try_for_each(&mut consume)?;
        let _reader = loop {
            let Some(batch) = batches.next() else { return Ok(()) };
            consume(batch)?;
            if let Some(reader) = self.claim_idle() {
                break reader;
            }
        };
        std::thread::scope(|scope| {
            let (sender, receiver) = sync_channel(AHEAD);
            scope.spawn(move || batches.try_for_each(|batch| sender.send(batch).ok()));
            receiver.into_iter().try_for_each(consume)
        })
    }
}

#[cfg(test)]
mod tests {
    use std::thread::current;

    use super::*;

    fn read_elsewhere(allowed: usize) -> usize {
        let threads = Threads::new(allowed);
        let mut seen = Vec::new();
        let batches = (0..100).map(|batch| (batch, current().id()));
        let consume = |batch| {
            seen.push(batch);
            Ok(())
        };
        threads.during(|| threads.for_each(batches, consume)).unwrap();
        assert!(seen.iter().map(|(batch, _)| *batch).eq(0..100));
        assert_eq!(threads.busy.load(Relaxed), 0);
        seen.iter().filter(|(_, reader)| *reader != current().id()).count()
    }

    #[test]
    fn only_an_idle_thread_reads_ahead() {
        assert_eq!(read_elsewhere(1), 0);
        assert_eq!(read_elsewhere(2), 100 - LONG - 1);
    }

    #[test]
    fn an_error_stops_the_reader() {
        let consume = |batch| if batch < 100 { Ok(()) } else { Err(Error::Stopped) };
        assert!(matches!(Threads::new(2).for_each(0u64.., consume), Err(Error::Stopped)));
    }
}
