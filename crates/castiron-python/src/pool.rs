//! Shares the chunks of a column among threads.

use std::num::NonZeroUsize;
use std::sync::{Mutex, PoisonError};

use arrow_array::ArrayRef;
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

/// Fewer rows are done before other threads would have woken.
const LEAST_ROWS: usize = 1 << 15;
/// A chunk of so many rows is itself shared among the threads.
const LARGE_CHUNK: usize = 1 << 17;

/// The threads of one call. `None` is the calling thread alone.
#[derive(Clone, Copy)]
pub struct Pool(Option<&'static ThreadPool>);

impl Pool {
    /// Called with the interpreter's lock, so that a fork never finds `POOLS` locked.
    pub fn new(threads: Option<NonZeroUsize>) -> Self {
        /// By process and size. A forked child has none of its parent's threads, so it can neither
        /// use their pool nor rayon's global one, and no pool is ever dropped.
        static POOLS: Mutex<Vec<(u32, usize, &ThreadPool)>> = Mutex::new(Vec::new());
        static CORES: std::sync::OnceLock<usize> = std::sync::OnceLock::new();
        let cores =
            *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from));
        let size = threads.map_or(cores, |threads| threads.get().min(cores));
        if size == 1 {
            return Self(None);
        }
        let process = std::process::id();
        let mut pools = POOLS.lock().unwrap_or_else(PoisonError::into_inner);
        let known = pools.iter().find(|known| (known.0, known.1) == (process, size));
        Self(known.map(|known| known.2).or_else(|| {
            let pool =
                &*Box::leak(Box::new(ThreadPoolBuilder::new().num_threads(size).build().ok()?));
            pools.push((process, size, pool));
            Some(pool)
        }))
    }

    /// The result of `work` for each chunk. It is told whether it may use the pool itself.
    pub fn map<R: Send>(
        self,
        chunks: &[ArrayRef],
        work: impl Fn(&ArrayRef, bool) -> R + Sync,
    ) -> Vec<R> {
        let rows: usize = chunks.iter().map(|chunk| chunk.len()).sum();
        let Some(pool) = self.0.filter(|_| rows >= LEAST_ROWS) else {
            return chunks.iter().map(|chunk| work(chunk, false)).collect();
        };
        let runs = chunks.chunk_by(|one, next| one.len().max(next.len()) < LARGE_CHUNK);
        let run = |chunks: &[ArrayRef]| match chunks {
            [alone] => vec![work(alone, true)],
            small => small.par_iter().map(|chunk| work(chunk, false)).collect(),
        };
        pool.install(|| runs.flat_map(run).collect())
    }
}
