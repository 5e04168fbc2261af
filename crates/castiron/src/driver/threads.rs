//! Shares work among the threads of rayon's current pool.

use rayon::prelude::*;

/// It hides the types of the work, so that rayon's code is compiled only once.
type Task<'a> = Box<dyn FnOnce() + Send + 'a>;

/// The result of `work` for each item, in their order.
pub(crate) fn map_in_parallel<T: Send, R: Send>(
    items: impl ExactSizeIterator<Item = T>,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    let work = &work;
    let mut results = Vec::new();
    results.resize_with(items.len(), || None);
    let mut tasks: Vec<Task<'_>> = Vec::with_capacity(items.len());
    for (item, result) in items.zip(&mut results) {
        tasks.push(Box::new(move || *result = Some(work(item))));
    }
    run_all(tasks);
    results.into_iter().map(|result| result.expect("every task has run")).collect()
}

fn run_all(tasks: Vec<Task<'_>>) {
    tasks.into_par_iter().for_each(|task| task());
}
