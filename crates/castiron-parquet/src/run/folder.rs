//! Shares the files of a folder among threads, and hands their results over in order.

use std::path::Path;

use castiron_store::Store;

use crate::Error;
use crate::work::in_order;

/// A larger file has work enough for all threads, and is done alone, which bounds the memory.
const SMALL: u64 = 4 << 20;
/// How many results are handed over together. As many more can be under way, each with an open file.
const AT_A_TIME: usize = 48;
/// A small object waits in memory.
const OBJECTS_AT_A_TIME: usize = 8;

/// Runs `work` on each task, with the count of threads that it may start. `finish` gets the results
/// up to the first error, a few at a time.
pub(super) fn for_each_file<T: Sync, R: Send>(
    store: &Store,
    tasks: &[T],
    input_of: impl Fn(&T) -> &Path,
    threads: usize,
    work: impl Fn(&T, usize) -> Result<R, Error> + Sync,
    mut finish: impl FnMut(Vec<R>) -> Result<(), Error>,
) -> Result<(), Error> {
    let at_a_time = if store.uses_network() { OBJECTS_AT_A_TIME } else { AT_A_TIME };
    let sized: Vec<_> =
        tasks.iter().map(|task| (task, store.size(input_of(task)) <= SMALL)).collect();
    for alike in sized.chunk_by(|(_, is_small), (_, is_next_small)| *is_small && *is_next_small) {
        if let [(task, _)] = alike {
            finish(vec![work(task, threads)?])?;
            continue;
        }
        let small_tasks = alike.iter().map(|(task, _)| *task);
        in_order(
            small_tasks,
            (threads, at_a_time.max(threads)),
            |task, _| work(task, 0),
            |next| {
                let mut done = Vec::new();
                while let Some(result) = next() {
                    match result {
                        Ok(result) => done.push(result),
                        Err(error) => return finish(done).and(Err(error)),
                    }
                    if done.len() == at_a_time {
                        finish(std::mem::take(&mut done))?;
                    }
                }
                finish(done)
            },
        )?;
    }
    Ok(())
}
