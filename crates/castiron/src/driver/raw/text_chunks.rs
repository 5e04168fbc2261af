//! Writes one text buffer on several threads.
//!
//! Where a chunk's text belongs is known only once all chunks before it are written. So a thread
//! writes its chunk to a small buffer, and then copies it into place while it is still in the cache.
//! No thread waits for another: a chunk that is early is left for whoever finishes the one before it.

use std::mem::MaybeUninit;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use arrow_array::OffsetSizeTrait;

use super::hints::{is_fresh, map_pages};
use super::text_buffer::{TextBuffer, TooLong};
use crate::driver::{BLOCK, map_in_parallel};

/// So few rows that a chunk and its destination both fit a core's own cache.
const CHUNK: usize = 128 * BLOCK;
/// The rows that are written first, to tell how much room all will need.
const SAMPLE: usize = 64 * BLOCK;
/// If more chunks than this for each thread are early, one thread is stuck, and the others stop.
const MOST_EARLY: usize = 4;

/// Replaces what a buffer holds with the text of some rows.
type Write<'a, O> = &'a (dyn Fn(Range<usize>, &mut TextBuffer<O>) -> Result<(), TooLong> + Sync);

/// What lasts from round to round. A round ends when the room runs out, or a thread is stuck.
struct Chunks<O> {
    unwritten: Range<usize>,
    /// Those that are not yet in place, each with its first row. They are few.
    written: Vec<(usize, TextBuffer<O>)>,
}

struct Round<'a, O> {
    chunks: &'a mut Chunks<O>,
    /// The rows and bytes that have been given their destinations.
    rows: usize,
    bytes: usize,
    spare_text: &'a mut [MaybeUninit<u8>],
    spare_offsets: &'a mut [MaybeUninit<O>],
    is_ending: bool,
}

enum Task<'a, O> {
    /// With the addresses where the chunk's offsets and text are likely to go.
    Write(Range<usize>, [Range<usize>; 2]),
    Copy(TextBuffer<O>, Destination<'a, O>),
}

struct Destination<'a, O> {
    start: O,
    text: &'a mut [MaybeUninit<u8>],
    offsets: &'a mut [MaybeUninit<O>],
}

impl<O: OffsetSizeTrait> TextBuffer<O> {
    pub fn from_chunks(
        rows: usize,
        huge_pages: bool,
        write: Write<'_, O>,
    ) -> Result<Self, TooLong> {
        let mut whole = Self::new(rows, huge_pages);
        write(0..rows.min(SAMPLE), &mut whole)?;
        let mut chunks = Chunks { unwritten: whole.rows()..rows, written: Vec::new() };
        whole.reserve_rest(rows, 0);
        while whole.rows() < rows {
            let waiting = chunks.written.iter().map(|(_, chunk)| chunk.text.len()).sum();
            if whole.text.len() + waiting > O::MAX_OFFSET {
                return Err(TooLong);
            }
            whole.foresee(rows, waiting);
            whole.run_round(&mut chunks, write)?;
        }
        Ok(whole)
    }

    fn run_round(&mut self, chunks: &mut Chunks<O>, write: Write<'_, O>) -> Result<(), TooLong> {
        let rows = self.rows();
        // SAFETY: whole strings are appended.
        let text = unsafe { self.text.as_mut_vec() };
        let bytes = text.len();
        let room = text.capacity().min(O::MAX_OFFSET) - bytes;
        let spare_text = &mut text.spare_capacity_mut()[..room];
        let spare_offsets = self.offsets.spare_capacity_mut();
        let are_fresh = [is_fresh(spare_offsets), is_fresh(spare_text)];
        let round =
            Mutex::new(Round { chunks, rows, bytes, spare_text, spare_offsets, is_ending: false });
        let threads = 0..rayon::current_num_threads();
        for result in map_in_parallel(threads, |_| work(&round, are_fresh, write)) {
            result?;
        }
        let Round { rows, bytes, .. } = round.into_inner().unwrap_or_else(PoisonError::into_inner);
        // SAFETY: these count the destinations that were cut from the start of the spare capacity, and
        // `work` fills each destination as soon as it gets it.
        unsafe {
            text.set_len(bytes);
            self.offsets.set_len(rows + 1);
        }
        Ok(())
    }
}

fn work<O: OffsetSizeTrait>(
    round: &Mutex<Round<'_, O>>,
    are_fresh: [bool; 2],
    write: Write<'_, O>,
) -> Result<(), TooLong> {
    let mut finished = None;
    let mut reusable = None;
    loop {
        let task = round.lock().unwrap_or_else(PoisonError::into_inner).next_task(finished.take());
        match task {
            Some(Task::Write(rows, destination)) => {
                let mut chunk = reusable.take().unwrap_or_else(|| TextBuffer::new(CHUNK, false));
                // A prefetch is slow where there is no page yet.
                for (addresses, is_fresh) in destination.iter().zip(are_fresh) {
                    if is_fresh {
                        map_pages(addresses);
                    }
                }
                chunk.destination = Some(destination.map(|addresses| addresses.start));
                write(rows.clone(), &mut chunk)?;
                finished = Some((rows.start, chunk));
            }
            Some(Task::Copy(chunk, destination)) => {
                destination.text.write_copy_of_slice(chunk.text.as_bytes());
                for (moved, offset) in destination.offsets.iter_mut().zip(&chunk.offsets[1..]) {
                    moved.write(destination.start + *offset);
                }
                reusable = Some(chunk);
            }
            None => return Ok(()),
        }
    }
}

impl<'a, O: OffsetSizeTrait> Round<'a, O> {
    fn next_task(&mut self, finished: Option<(usize, TextBuffer<O>)>) -> Option<Task<'a, O>> {
        let Chunks { unwritten, written } = self.chunks;
        written.extend(finished);
        if let Some(next) = written.iter().position(|(first, _)| *first == self.rows) {
            let text = self.spare_text.split_off_mut(..written[next].1.text.len());
            self.is_ending |= text.is_none();
            let text = text?;
            let (_, chunk) = written.swap_remove(next);
            let offsets =
                self.spare_offsets.split_off_mut(..chunk.rows()).expect("room for all rows");
            let start = O::usize_as(self.bytes);
            self.rows += offsets.len();
            self.bytes += text.len();
            return Some(Task::Copy(chunk, Destination { start, text, offsets }));
        }
        self.is_ending |= written.len() > MOST_EARLY * rayon::current_num_threads();
        if self.is_ending || unwritten.start == unwritten.end {
            return None;
        }
        let rows = unwritten.start..unwritten.end.min(unwritten.start + CHUNK);
        unwritten.start = rows.end;
        let rows_on = [rows.start - self.rows, rows.end - self.rows];
        let average = self.bytes as f64 / self.rows as f64;
        let bytes_on = rows_on.map(|rows| (rows as f64 * average) as usize);
        let offsets = addresses(self.spare_offsets, rows_on);
        Some(Task::Write(rows, [offsets, addresses(self.spare_text, bytes_on)]))
    }
}

/// From one index of a slice to another, as far as the slice goes.
fn addresses<T>(slice: &[T], indices: [usize; 2]) -> Range<usize> {
    let [start, end] = indices.map(|index| slice[index.min(slice.len())..].as_ptr().addr());
    start..end
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};

    use super::*;

    const ROWS: usize = 30 * CHUNK + 5;

    fn assert_written(threads: usize, length: fn(usize) -> usize, before: impl Fn(usize) + Sync) {
        let text = |row: usize| &"0123456789abcdefghijklmnopqrstuvwxyz"[row % 7..][..length(row)];
        let write = |rows: Range<usize>, buffer: &mut TextBuffer<i32>| {
            before(rows.start);
            buffer.clear();
            rows.clone().step_by(BLOCK).try_for_each(|first| {
                buffer.add_block(BLOCK.min(rows.end - first), |block| {
                    for row in first..rows.end.min(first + BLOCK) {
                        _ = block.write_row(row - first, |out| {
                            out.push_str(text(row));
                            Ok(())
                        });
                    }
                })
            })
        };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let whole = pool.install(|| TextBuffer::from_chunks(ROWS, false, &write)).ok().unwrap();
        assert!(whole.into_array(None).iter().eq((0..ROWS).map(|row| Some(text(row)))));
    }

    #[test]
    fn text_that_outgrows_its_room_again_and_again() {
        assert_written(3, |row| row * 29 / ROWS, |_| {});
    }

    #[test]
    fn a_thread_that_is_stuck_while_the_other_runs_ahead() {
        let started = AtomicUsize::new(0);
        let hold_first_chunk = |first| {
            started.fetch_add(1, Ordering::Relaxed);
            // The sample, this chunk, and those that end the round.
            while first == SAMPLE && started.load(Ordering::Relaxed) < 2 + 2 * MOST_EARLY + 1 {
                std::thread::yield_now();
            }
        };
        assert_written(2, |row| row % 5, hold_first_chunk);
    }
}
