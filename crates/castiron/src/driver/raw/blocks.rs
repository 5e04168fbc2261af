//! Output memory of a fixed width, which is handed out a block at a time and not cleared as a whole.

use std::mem::MaybeUninit;

use arrow_buffer::{ArrowNativeType, Buffer};
use rayon::prelude::*;

use super::hints::{CACHE_LINE, prefer_huge_pages};
use crate::driver::{BLOCK, CHUNK, Resources};

/// Blocks of an output buffer that have yet to be written.
pub struct Blocks<'a, T>(std::slice::IterMut<'a, [MaybeUninit<T>; BLOCK]>);

/// A block that is written from its start. Clearing it first would take as long as a cheap cast.
pub struct FreshBlock<'a, T> {
    block: &'a mut [MaybeUninit<T>; BLOCK],
    /// So many of its first values are written.
    written: usize,
}

impl<T: ArrowNativeType> FreshBlock<'_, T> {
    #[inline(always)]
    pub fn push(&mut self, values: &[T]) {
        self.block[self.written..][..values.len()].write_copy_of_slice(values);
        self.written += values.len();
    }

    /// Writes all of it, from the value of each row.
    #[inline(always)]
    pub fn fill(&mut self, mut value: impl FnMut(usize) -> T) {
        // The compiler cannot tell that input and output lie apart, so it uses vectors only for
        // values that are all read before any is written.
        const TOGETHER: usize = 16;
        self.written = 0;
        for first in (0..BLOCK).step_by(TOGETHER) {
            let mut values = [T::default(); TOGETHER];
            for row in 0..TOGETHER {
                values[row] = value(first + row);
            }
            self.push(&values);
        }
    }
}

impl<'a, T: ArrowNativeType> Blocks<'a, T> {
    /// The next block as `write` left it, or cleared if that wrote only a part.
    #[inline(always)]
    pub fn next_with<R>(
        &mut self,
        write: impl FnOnce(&mut FreshBlock<'_, T>) -> R,
    ) -> Option<(R, &'a mut [T; BLOCK])> {
        let mut fresh = FreshBlock { block: self.0.next()?, written: 0 };
        let result = write(&mut fresh);
        let FreshBlock { block, written } = fresh;
        if written < BLOCK {
            *block = [MaybeUninit::new(T::default()); BLOCK];
        }
        // SAFETY: each element is written, and `MaybeUninit<T>` has the layout of `T`.
        Some((result, unsafe { &mut *std::ptr::from_mut(block).cast::<[T; BLOCK]>() }))
    }
}

impl<'a, T: ArrowNativeType> Iterator for Blocks<'a, T> {
    type Item = &'a mut [T; BLOCK];

    /// A cleared block.
    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        self.next_with(|_| ()).map(|((), block)| block)
    }
}

/// Makes a buffer of `rows` values. `fill` gets the first row of a chunk and its blocks; `done`
/// gets that row and the result, chunk by chunk.
#[inline(always)]
pub fn fill_blocks<T: ArrowNativeType, R: Send>(
    rows: usize,
    resources: Resources,
    fill: impl Fn(usize, &mut Blocks<'_, T>) -> R + Sync,
    mut done: impl FnMut(usize, R),
) -> Buffer {
    let padded = rows.next_multiple_of(BLOCK);
    // Room to start on a cache line, so that no vector store straddles two. A short array gains nothing.
    let slack = if rows > 4 * BLOCK { CACHE_LINE / size_of::<T>() } else { 0 };
    let mut values = Vec::<T>::with_capacity(padded + slack);
    if resources.huge_pages {
        prefer_huge_pages(&mut values);
    }
    let skipped = values.as_ptr().align_offset(CACHE_LINE).min(slack);
    values.resize(skipped, T::default());

    let fill_chunk = |first: usize, chunk: &mut [[MaybeUninit<T>; BLOCK]]| {
        let mut blocks = Blocks(chunk.iter_mut());
        let result = fill(first, &mut blocks);
        blocks.for_each(drop);
        result
    };
    let (blocks, _) = values.spare_capacity_mut()[..padded].as_chunks_mut::<BLOCK>();
    if resources.parallel {
        let chunks = blocks.par_chunks_mut(CHUNK / BLOCK).enumerate();
        let results: Vec<R> =
            chunks.map(|(index, chunk)| fill_chunk(index * CHUNK, chunk)).collect();
        results.into_iter().enumerate().for_each(|(index, result)| done(index * CHUNK, result));
    } else {
        done(0, fill_chunk(0, blocks));
    }
    // SAFETY: `fill_chunk` ran every `Blocks` to its end, which writes all `padded >= rows` values.
    unsafe { values.set_len(skipped + rows) };
    let mut buffer = Buffer::from_vec(values);
    buffer.advance(skipped * size_of::<T>());
    buffer
}
