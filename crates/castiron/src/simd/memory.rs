//! Moves values between slices and lanes. Every access is checked against the slice's length.
#![allow(unsafe_code)]

use arrow_buffer::{ArrowNativeType, ToByteSlice};

use super::{Lanes, Wide};

#[inline(always)]
pub(crate) fn bytes_mut<T: ArrowNativeType>(values: &mut [T]) -> &mut [u8] {
    // SAFETY: Arrow's native types are sealed, have no padding, and are valid for any bytes.
    unsafe { std::slice::from_raw_parts_mut(values.as_mut_ptr().cast(), size_of_val(values)) }
}

/// The bytes as so many values, if they are just that and are aligned for them.
#[inline(always)]
pub(crate) fn as_values<T: ArrowNativeType, const N: usize>(bytes: &[u8]) -> Option<&[T; N]> {
    let values = bytes.as_ptr().cast::<[T; N]>();
    // SAFETY: size and alignment are checked, and Arrow's native types are valid for any bytes.
    (bytes.len() == size_of::<[T; N]>() && values.is_aligned()).then(|| unsafe { &*values })
}

/// Signed integers of any width, and which of them fit 128 bits.
#[inline(always)]
pub(crate) fn load_int<V: Lanes, T: ArrowNativeType>(values: &[T]) -> (Wide<V>, V::Mask) {
    let bytes = values.to_byte_slice();
    let all = V::splat(0).is(0);
    match size_of::<T>() {
        32 => {
            let [low, high, third, fourth] = V::load_quads(bytes);
            let sign = V::when(high.is_negative(), u64::MAX);
            (Wide { low, high }, ((third ^ sign) | (fourth ^ sign)).is(0))
        }
        16 => {
            let (low, high) = V::load_pairs(bytes);
            (Wide { low, high }, all)
        }
        width => (Wide::signed(V::load(bytes, width)), all),
    }
}

/// The low words of signed integers, and a value that is not zero where they do not fit 64 bits.
#[inline(always)]
pub(crate) fn load_narrow<V: Lanes, T: ArrowNativeType>(values: &[T]) -> (V, V) {
    let bytes = values.to_byte_slice();
    match size_of::<T>() {
        32 => {
            let [low, second, third, fourth] = V::load_quads(bytes);
            (low, (second + (low >> 63)) | (second ^ third) | (second ^ fourth))
        }
        16 => {
            let (low, high) = V::load_pairs(bytes);
            (low, high + (low >> 63))
        }
        width => (V::load(bytes, width), V::splat(0)),
    }
}

/// Writes signed integers at the width of `T`, cutting or extending them.
#[inline(always)]
pub(crate) fn store_int<V: Lanes, T: ArrowNativeType>(
    values: &mut [T],
    Wide { low, high }: Wide<V>,
) {
    let bytes = bytes_mut(values);
    match size_of::<T>() {
        32 => {
            let sign = V::when(high.is_negative(), u64::MAX);
            V::store_quads(bytes, [low, high, sign, sign]);
        }
        16 => V::store_pairs(bytes, low, high),
        width => low.store(bytes, width),
    }
}

/// `f32` or `f64` values, as doubles.
#[inline(always)]
pub(crate) fn load_float<V: Lanes, T: ArrowNativeType>(values: &[T]) -> V {
    let bytes = values.to_byte_slice();
    if size_of::<T>() == size_of::<f32>() { V::load_singles(bytes) } else { V::load(bytes, 8) }
}

/// Writes doubles as `f32` or `f64`.
#[inline(always)]
pub(crate) fn store_float<V: Lanes, T: ArrowNativeType>(values: &mut [T], doubles: V) {
    let bytes = bytes_mut(values);
    if size_of::<T>() == size_of::<f32>() {
        doubles.store_singles(bytes)
    } else {
        doubles.store(bytes, 8)
    }
}

/// Unsigned words, one to a lane.
#[inline(always)]
pub(crate) fn load_words<V: Lanes>(words: &[u64]) -> V {
    V::load(words.to_byte_slice(), 8)
}

#[inline(always)]
pub(crate) fn store_words<V: Lanes>(words: &mut [u64], lanes: V) {
    lanes.store(bytes_mut(words), 8);
}

/// Writes zero to those of 64 values whose bit in `kept` is clear.
#[inline(always)]
pub(crate) fn keep_only<V: Lanes, T: ArrowNativeType>(values: &mut [T; 64], kept: u64) {
    const BIT_OF_LANE: [u64; 16] = {
        let mut bits = [1; 16];
        let mut lane = 1;
        while lane < bits.len() {
            bits[lane] = 1 << lane;
            lane += 1;
        }
        bits
    };
    let width = size_of::<T>();
    // One store for each is less work if they are few, or wider than a lane.
    if width > size_of::<u64>() || V::IS_SCALAR || kept.count_zeros() <= 8 {
        let mut cleared = !kept;
        while cleared != 0 {
            values[cleared.trailing_zeros() as usize % 64] = T::default();
            cleared &= cleared - 1;
        }
        return;
    }
    let bit_of_lane = V::load(BIT_OF_LANE.to_byte_slice(), 8);
    for row in (0..64).step_by(V::COUNT) {
        let bytes = bytes_mut(&mut values[row..]);
        let is_cleared = (bit_of_lane & (kept >> row)).is(0);
        V::select(is_cleared, V::splat(0), V::load(bytes, width)).store(bytes, width);
    }
}

/// A bit for each of 64 bytes that is not zero.
#[inline(always)]
pub(crate) fn bits_of<V: Lanes>(flags: &[u8; 64]) -> u64 {
    let (halves, _) = flags.as_chunks::<32>();
    !(u64::from(V::bytes_equal(&halves[0], 0)) | u64::from(V::bytes_equal(&halves[1], 0)) << 32)
}
