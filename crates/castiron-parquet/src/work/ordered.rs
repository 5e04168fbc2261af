//! Works on several threads, and hands the results over in order.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Sender, channel};

use crate::Error;

/// Sets a flag when its scope ends, even by a panic.
struct SetOnDrop<'a>(&'a AtomicBool);

impl Drop for SetOnDrop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// Gives `consume` the results of `work` on each task. At most `window` tasks are under way or
/// waiting, which bounds the memory. `work` may give up once its flag is set. If it panics, the
/// calling thread does so with the same message. With no `threads`, that thread does the work.
pub(crate) fn in_order<T: Send, R: Send, C>(
    mut tasks: impl Iterator<Item = T>,
    (threads, window): (usize, usize),
    work: impl Fn(T, &AtomicBool) -> Result<R, Error> + Sync,
    consume: impl FnOnce(&mut dyn FnMut() -> Option<Result<R, Error>>) -> C,
) -> C {
    if threads == 0 {
        return consume(&mut || tasks.next().map(|task| work(task, &AtomicBool::new(false))));
    }
    let (submit, queue) = channel::<(T, Sender<std::thread::Result<Result<R, Error>>>)>();
    let queue = Mutex::new(queue);
    let abandoned = AtomicBool::new(false);
    let next_task = || queue.lock().ok()?.recv().ok();
    let serve = || {
        while let Some((task, reply)) = next_task()
            && !abandoned.load(Ordering::Relaxed)
        {
            _ = reply.send(catch_unwind(AssertUnwindSafe(|| work(task, &abandoned))));
        }
    };
    std::thread::scope(|scope| {
        // Moved here, so that the queue closes before the scope waits for the workers.
        let submit = submit;
        let _abandon = SetOnDrop(&abandoned);
        let mut pending = VecDeque::new();
        let mut workers = 0;
        consume(&mut || {
            for task in tasks.by_ref().take(window - pending.len()) {
                if workers < threads {
                    workers += 1;
                    scope.spawn(serve);
                }
                let (reply, result) = channel();
                _ = submit.send((task, reply));
                pending.push_back(result);
            }
            let result = pending.pop_front()?.recv().unwrap_or(Ok(Err(Error::Stopped)));
            Some(result.unwrap_or_else(|panic| resume_unwind(panic)))
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[should_panic = "task 3 went wrong"]
    fn a_panic_of_a_worker_keeps_its_message() {
        let work =
            |task: u8, _: &_| if task == 3 { panic!("task {task} went wrong") } else { Ok(task) };
        in_order(0..9, (2, 4), work, |next| while let Some(Ok(_)) = next() {});
    }
}
