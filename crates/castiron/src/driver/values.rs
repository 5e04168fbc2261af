//! The values of a fixed-width array, a block at a time.
//!
//! Kernels are compiled for signed values of four bytes and more. Booleans, narrower integers,
//! unsigned ones and half floats are widened on the stack, so they need no array of their own.

use arrow_array::cast::AsArray;
use arrow_array::types::Float16Type;
use arrow_array::{Array, ArrowPrimitiveType};
use arrow_buffer::{ArrowNativeType, BooleanBuffer, NullBuffer, ToByteSlice};
use arrow_schema::DataType;

use super::arrays::primitive_parts;
use super::raw::hints::prefetch;
use super::{BLOCK, values_buffer};
use crate::Error;
use crate::simd::bytes_mut;

type Half = <Float16Type as ArrowPrimitiveType>::Native;

#[derive(Clone, Copy)]
pub(crate) enum Values<'a, S> {
    Stored(&'a [S]),
    Narrower(Narrower<'a>),
}

/// Each is read as `i32`, except where it says otherwise.
#[derive(Clone, Copy)]
pub(crate) enum Narrower<'a> {
    Boolean(&'a BooleanBuffer),
    Int8(&'a [i8]),
    Int16(&'a [i16]),
    UInt8(&'a [u8]),
    UInt16(&'a [u16]),
    /// As `i64`.
    UInt32(&'a [u32]),
    /// As `i128`.
    UInt64(&'a [u64]),
    /// As `f32`.
    Float16(&'a [Half]),
    /// As `i128`, for which they need not be aligned.
    SixteenBytes(&'a [[u8; 16]]),
}

/// Room for a block that is short or was widened.
pub(crate) type Spare<S> = Option<[S; BLOCK]>;

impl<'a, S: ArrowNativeType> Values<'a, S> {
    #[inline(never)]
    pub fn new(array: &'a dyn Array) -> Result<Self, Error> {
        let data_type = array.data_type();
        if *data_type == DataType::Boolean {
            return Ok(Self::Narrower(Narrower::Boolean(array.as_boolean().values())));
        }
        if *data_type == DataType::FixedSizeBinary(16) && size_of::<S>() == 16 {
            let values = array.as_fixed_size_binary().value_data().as_chunks().0;
            return Ok(Self::Narrower(Narrower::SixteenBytes(values)));
        }
        let buffer = values_buffer(array)?;
        Ok(Self::Narrower(match (data_type, size_of::<S>()) {
            (DataType::Int8, 4) => Narrower::Int8(buffer.typed_data()),
            (DataType::Int16, 4) => Narrower::Int16(buffer.typed_data()),
            (DataType::UInt8, 4) => Narrower::UInt8(buffer.typed_data()),
            (DataType::UInt16, 4) => Narrower::UInt16(buffer.typed_data()),
            (DataType::UInt32, 8) => Narrower::UInt32(buffer.typed_data()),
            (DataType::UInt64, 16) => Narrower::UInt64(buffer.typed_data()),
            (DataType::Float16, 4) => Narrower::Float16(buffer.typed_data()),
            _ => return Ok(Self::Stored(buffer.typed_data())),
        }))
    }

    /// The values and NULLs of a primitive array that needs no widening.
    #[inline(never)]
    pub fn stored(
        array: &'a dyn Array,
        data_type: &DataType,
    ) -> Option<(&'a [S], Option<&'a NullBuffer>)> {
        let (buffer, nulls) = primitive_parts(array, data_type, size_of::<S>())?;
        Some((buffer.typed_data(), nulls))
    }

    pub fn get(&self, row: usize) -> S {
        match self {
            Self::Stored(values) => values[row],
            Self::Narrower(narrower) => {
                let mut value = [S::default()];
                narrower.widen(row, bytes_mut(&mut value));
                value[0]
            }
        }
    }

    /// The block at `first`. The last, if short, is filled up with arbitrary values.
    #[inline(always)]
    pub fn block<'b>(&'b self, first: usize, spare: &'b mut Spare<S>) -> &'b [S; BLOCK] {
        /// In bytes: a few blocks on, so that memory has answered by the time the kernel gets there.
        /// The CPU's own prefetching stops at each 4 kB page, and these kernels then wait.
        const AHEAD: usize = 2048;
        self.block_fetching(first, AHEAD, spare)
    }

    /// The same, and asks memory for the block that lies so many bytes further on.
    #[inline(always)]
    pub fn block_fetching<'b>(
        &'b self,
        first: usize,
        ahead: usize,
        spare: &'b mut Spare<S>,
    ) -> &'b [S; BLOCK] {
        if let Self::Stored(values) = self
            && values.len() > BLOCK
        {
            let block = values.as_ptr().wrapping_add(first);
            prefetch(block.wrapping_byte_add(ahead), size_of::<[S; BLOCK]>());
        }
        match self {
            Self::Stored(values) if let Some(block) = values[first..].first_chunk() => block,
            _ => self.copy_block(first, spare),
        }
    }

    #[inline(never)]
    fn copy_block<'b>(&self, first: usize, spare: &'b mut Spare<S>) -> &'b [S; BLOCK] {
        let block = spare.get_or_insert_with(|| [S::default(); BLOCK]);
        match self {
            Self::Stored(values) => {
                let rest = &values[first..];
                block[..rest.len()].copy_from_slice(rest);
            }
            Self::Narrower(narrower) => narrower.widen(first, bytes_mut(block)),
        }
        block
    }
}

impl Narrower<'_> {
    /// Fills `out` with the wider values from `first`, as far as they go.
    fn widen(&self, first: usize, out: &mut [u8]) {
        match *self {
            Self::Boolean(bits) => widen_bits(bits, first, out),
            Self::Int8(values) => {
                each(&values[first..], out, |value| i32::from(value).to_ne_bytes())
            }
            Self::Int16(values) => {
                each(&values[first..], out, |value| i32::from(value).to_ne_bytes())
            }
            Self::UInt8(values) => {
                each(&values[first..], out, |value| i32::from(value).to_ne_bytes())
            }
            Self::UInt16(values) => {
                each(&values[first..], out, |value| i32::from(value).to_ne_bytes())
            }
            Self::UInt32(values) => {
                each(&values[first..], out, |value| i64::from(value).to_ne_bytes())
            }
            Self::UInt64(values) => {
                each(&values[first..], out, |value| i128::from(value).to_ne_bytes())
            }
            Self::SixteenBytes(values) => {
                prefetch(values.as_ptr().wrapping_add(first + 4 * BLOCK), out.len());
                each(&values[first..], out, |bytes| bytes)
            }
            Self::Float16(values) => {
                each(&values[first..], out, |value| value.to_f32().to_ne_bytes())
            }
        }
    }
}

#[inline(always)]
fn each<N: Copy, const WIDTH: usize>(
    values: &[N],
    out: &mut [u8],
    wider: impl Fn(N) -> [u8; WIDTH],
) {
    for (slot, value) in out.as_chunks_mut().0.iter_mut().zip(values) {
        *slot = wider(*value);
    }
}

fn widen_bits(bits: &BooleanBuffer, first: usize, out: &mut [u8]) {
    static FOUR_BITS: [[i32; 4]; 16] = {
        let mut table = [[0; 4]; 16];
        let mut entry = 0;
        while entry < 16 {
            table[entry as usize] = [entry & 1, entry >> 1 & 1, entry >> 2 & 1, entry >> 3];
            entry += 1;
        }
        table
    };
    let word = super::validity::bits_from(bits, first);
    match out.first_chunk_mut::<{ 4 * BLOCK }>() {
        Some(block) => {
            for (index, four) in block.as_chunks_mut::<16>().0.iter_mut().enumerate() {
                four.copy_from_slice(
                    FOUR_BITS[(word >> (4 * index)) as usize % 16].to_byte_slice(),
                );
            }
        }
        None => each(&[word & 1], out, |bit| (bit as i32).to_ne_bytes()),
    }
}
