//! The threads that casts in memory run on.

use std::num::NonZeroUsize;
use std::sync::{Mutex, PoisonError};

use rayon::{ThreadPool, ThreadPoolBuilder};

/// Fewer values are done before other threads would have woken.
const LEAST_VALUES: usize = 1 << 15;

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

    /// Runs `work` on so many values, and tells it whether it is on the pool.
    pub fn install<R: Send>(self, values: usize, work: impl FnOnce(bool) -> R + Send) -> R {
        match self.0 {
            Some(pool) if values >= LEAST_VALUES => pool.install(|| work(true)),
            _ => work(false),
        }
    }
}
