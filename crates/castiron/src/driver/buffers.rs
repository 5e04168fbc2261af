//! Arrow arrays to slices and back, and output memory that is written once, never cleared first.
#![allow(unsafe_code)]

use std::mem::MaybeUninit;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{
    Array, ArrayRef, ArrowPrimitiveType, BooleanArray, FixedSizeBinaryArray, PrimitiveArray,
    downcast_primitive,
};
use arrow_buffer::{ArrowNativeType, BooleanBuffer, Buffer, NullBuffer};
use arrow_schema::DataType;
use rayon::prelude::*;

use super::{BLOCK, PART};
use crate::Error;

const CACHE_LINE: usize = 64;

fn wrong_layout(data_type: &DataType) -> Error {
    Error::InvalidInput(format!("an array of {data_type} does not hold values of a fixed width"))
}

#[inline]
pub(crate) fn values_buffer(array: &dyn Array) -> Result<&Buffer, Error> {
    macro_rules! values {
        ($arrow_type:ty) => {
            array.as_primitive_opt::<$arrow_type>().map(|array| array.values().inner())
        };
    }
    let buffer = downcast_primitive! { array.data_type() => (values), _ => None };
    buffer.ok_or_else(|| wrong_layout(array.data_type()))
}

/// The values of a primitive array, whatever logical type they stand for.
#[inline]
pub(crate) fn natives<T: ArrowNativeType>(array: &dyn Array) -> Result<&[T], Error> {
    Ok(values_buffer(array)?.typed_data())
}

/// Booleans come as one byte a row.
#[inline]
pub(crate) fn fixed_width_array(
    data_type: &DataType,
    values: Buffer,
    nulls: Option<NullBuffer>,
) -> Result<ArrayRef, Error> {
    #[inline(always)]
    fn primitive<T: ArrowPrimitiveType>(
        data_type: &DataType,
        values: Buffer,
        nulls: Option<NullBuffer>,
    ) -> Result<ArrayRef, Error> {
        let array = PrimitiveArray::<T>::try_new(values.into(), nulls)?;
        Ok(Arc::new(if data_type == array.data_type() {
            array
        } else {
            array.with_data_type(data_type.clone())
        }))
    }
    macro_rules! build {
        ($arrow_type:ty) => {
            primitive::<$arrow_type>(data_type, values, nulls)
        };
    }
    downcast_primitive! {
        data_type => (build),
        DataType::Boolean => {
            let bits = BooleanBuffer::collect_bool(values.len(), |row| values[row] != 0);
            Ok(Arc::new(BooleanArray::new(bits, nulls)))
        },
        DataType::FixedSizeBinary(width) => Ok(Arc::new(FixedSizeBinaryArray::try_new(*width, values, nulls)?)),
        _ => Err(wrong_layout(data_type))
    }
}

/// Blocks of an output buffer that have yet to be written.
pub(super) struct Blocks<'a, T>(std::slice::IterMut<'a, [MaybeUninit<T>; BLOCK]>);

impl<'a, T: ArrowNativeType> Iterator for Blocks<'a, T> {
    type Item = &'a mut [T; BLOCK];

    /// Clears a block. Inlined beside a kernel that writes all of it, the clearing disappears.
    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let block = self.0.next()?;
        *block = [MaybeUninit::new(T::default()); BLOCK];
        // SAFETY: each element was just written, and `MaybeUninit<T>` has the layout of `T`.
        Some(unsafe { &mut *std::ptr::from_mut(block).cast::<[T; BLOCK]>() })
    }
}

/// Makes a buffer of `rows` values. `fill` gets the first row of a part and its blocks; `done`
/// gets that row and the result, part by part.
#[inline(always)]
pub(super) fn fill_blocks<T: ArrowNativeType, R: Send>(
    rows: usize,
    parallel: bool,
    fill: impl Fn(usize, &mut Blocks<'_, T>) -> R + Sync,
    mut done: impl FnMut(usize, R),
) -> Buffer {
    // Whole blocks, starting on a cache line: no vector store then straddles two.
    let (padded, slack) = (
        rows.next_multiple_of(BLOCK),
        if rows > 4 * BLOCK { CACHE_LINE / size_of::<T>() } else { 0 },
    );
    let mut values = Vec::<T>::with_capacity(padded + slack);
    prefer_huge_pages(&mut values);
    let skipped = values.as_ptr().align_offset(CACHE_LINE).min(slack);
    values.resize(skipped, T::default());

    let fill_part = |first: usize, part: &mut [[MaybeUninit<T>; BLOCK]]| {
        let mut blocks = Blocks(part.iter_mut());
        let result = fill(first, &mut blocks);
        blocks.for_each(drop);
        result
    };
    let (blocks, _) = values.spare_capacity_mut()[..padded].as_chunks_mut::<BLOCK>();
    if parallel {
        let parts = blocks.par_chunks_mut(PART / BLOCK).enumerate();
        let results: Vec<R> = parts.map(|(index, part)| fill_part(index * PART, part)).collect();
        results.into_iter().enumerate().for_each(|(index, result)| done(index * PART, result));
    } else {
        done(0, fill_part(0, blocks));
    }
    // SAFETY: `fill_part` ran every `Blocks` to its end, which writes all `padded >= rows` values.
    unsafe { values.set_len(skipped + rows) };
    let mut buffer = Buffer::from_vec(values);
    buffer.advance(skipped * size_of::<T>());
    buffer
}

/// Appends the pieces, copying them on all threads.
pub(super) fn append_in_parallel<T: Copy + Send + Sync>(values: &mut Vec<T>, pieces: &[&[T]]) {
    let added = pieces.iter().map(|piece| piece.len()).sum();
    values.reserve(added);
    let mut spare = values.spare_capacity_mut();
    let rooms: Vec<_> = pieces
        .iter()
        .map(|piece| spare.split_off_mut(..piece.len()).expect("reserved above"))
        .collect();
    rooms.into_par_iter().zip(pieces).for_each(|(room, piece)| _ = room.write_copy_of_slice(piece));
    // SAFETY: the rooms are the first `added` spare elements, and each was filled.
    unsafe { values.set_len(values.len() + added) };
}

/// A large buffer comes fresh from the kernel, and a fault for every 4 kB costs more than most
/// casts. Linux can serve 2 MB at a time, but often only on request.
#[inline]
pub(super) fn prefer_huge_pages<T>(values: &mut Vec<T>) {
    #[cfg(target_os = "linux")]
    {
        const PAGE: usize = 4096;
        const WORTHWHILE: usize = 4 << 20;
        let bytes = values.capacity() * size_of::<T>();
        if bytes >= WORTHWHILE {
            // From the page's start, so that a mapping is not split in two and can still be moved.
            let before = values.as_ptr().addr() % PAGE;
            let start = values.as_mut_ptr().wrapping_byte_sub(before);
            // SAFETY: this advice changes neither contents nor protection, and may be refused.
            unsafe { libc::madvise(start.cast(), before + bytes, libc::MADV_HUGEPAGE) };
        }
    }
    #[cfg(not(target_os = "linux"))]
    let _ = values;
}

/// Asks for the cache lines of `bytes` bytes from `start`, which need not be valid.
#[inline(always)]
pub(super) fn prefetch<T>(start: *const T, bytes: usize) {
    #[cfg(target_arch = "x86_64")]
    for offset in (0..bytes).step_by(CACHE_LINE) {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: SSE is part of x86-64, and a prefetch is a hint that reads nothing and never faults.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(start.wrapping_byte_add(offset).cast()) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (start, bytes);
}
