//! Output memory of a fixed width, which is handed out a block at a time and not cleared as a whole.

use std::mem::MaybeUninit;

use arrow_buffer::{ArrowNativeType, Buffer};

use super::hints::{CACHE_LINE, prefer_huge_pages};
use crate::driver::{BLOCK, CHUNK, map_in_parallel};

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

    /// The next block, if `write` fills it and accepts it. Otherwise it stays the next.
    #[inline(always)]
    pub fn next_if(
        &mut self,
        write: impl FnOnce(&mut FreshBlock<'_, T>) -> bool,
    ) -> Option<&'a mut [T; BLOCK]> {
        let left = std::mem::take(&mut self.0).into_slice();
        let mut fresh = FreshBlock { block: left.first_mut()?, written: 0 };
        let is_taken = write(&mut fresh) && fresh.written == BLOCK;
        self.0 = left.iter_mut();
        if !is_taken {
            return None;
        }
        // SAFETY: each element is written, and `MaybeUninit<T>` has the layout of `T`.
        Some(unsafe { &mut *std::ptr::from_mut(self.0.next()?).cast::<[T; BLOCK]>() })
    }

    /// The values of the next `count` blocks, or of all that are left, as `fill` leaves them.
    pub fn next_several<R>(
        &mut self,
        count: usize,
        fill: impl FnOnce(&mut Blocks<'_, T>) -> R,
    ) -> Option<(R, &'a [T])> {
        let left = std::mem::take(&mut self.0).into_slice();
        let (some, rest) = left.split_at_mut(count.min(left.len()));
        self.0 = rest.iter_mut();
        if some.is_empty() {
            return None;
        }
        let mut blocks = Blocks(some.iter_mut());
        let result = fill(&mut blocks);
        blocks.for_each(drop);
        // SAFETY: `blocks` has run to its end, which writes every value.
        Some((result, unsafe { some.as_flattened().assume_init_ref() }))
    }

    /// Shares all of them among threads. `fill` gets the first row of a chunk, and its blocks.
    pub fn in_parallel<R: Send>(
        &mut self,
        fill: impl Fn(usize, &mut Blocks<'_, T>) -> R + Sync,
    ) -> Vec<R> {
        let chunks = std::mem::take(&mut self.0).into_slice().chunks_mut(CHUNK / BLOCK);
        map_in_parallel(chunks.enumerate(), |(index, chunk)| {
            let mut blocks = Blocks(chunk.iter_mut());
            let result = fill(index * CHUNK, &mut blocks);
            blocks.for_each(drop);
            result
        })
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

/// Makes a buffer of `rows` values. The blocks that `fill` leaves are cleared.
#[inline(always)]
pub fn fill_buffer<T: ArrowNativeType>(
    rows: usize,
    huge_pages: bool,
    fill: impl FnOnce(&mut Blocks<'_, T>),
) -> Buffer {
    let padded = rows.next_multiple_of(BLOCK);
    // Room to start on a cache line, so that no vector store straddles two. A short array gains nothing.
    let slack = if rows > 4 * BLOCK { CACHE_LINE / size_of::<T>() } else { 0 };
    let mut values = Vec::<T>::with_capacity(padded + slack);
    if huge_pages {
        prefer_huge_pages(&mut values);
    }
    let skipped = values.as_ptr().align_offset(CACHE_LINE).min(slack);
    values.resize(skipped, T::default());

    let mut blocks = Blocks(values.spare_capacity_mut()[..padded].as_chunks_mut().0.iter_mut());
    fill(&mut blocks);
    blocks.for_each(drop);
    // SAFETY: `blocks` has run to its end, which writes all `padded >= rows` values.
    unsafe { values.set_len(skipped + rows) };
    let mut buffer = Buffer::from_vec(values);
    buffer.advance(skipped * size_of::<T>());
    buffer
}
