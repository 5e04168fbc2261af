//! Builds Utf8View arrays from text that was written with offsets.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::StringViewArray;
use arrow_array::builder::make_view;
use arrow_buffer::{ArrowNativeType, Buffer, NullBuffer, ToByteSlice};

use super::text_buffer::TextBuffer;
use super::texts::{INLINE, is_long};
use crate::Error;
use crate::driver::map_in_parallel;
use crate::simd::{Job, Lanes, Level, bytes_mut};

/// The format makes a view's length, buffer and offset signed, although this crate reads them unsigned.
const LARGEST: usize = i32::MAX as usize;
/// Where in a view the index of its buffer lies.
const BUFFER_SHIFT: u32 = 64;

/// Builds the array in chunks of `chunk_rows` rows, whose texts become the data buffers. `write`
/// gives the text of some rows, and `validity` gets whatever else it returned, in order.
pub fn view_array<R: Send>(
    rows: usize,
    chunk_rows: usize,
    parallel: bool,
    write: impl Fn(Range<usize>) -> Result<(TextBuffer<i64>, R), Error> + Sync,
    validity: impl FnOnce(Vec<R>) -> Option<NullBuffer>,
) -> Result<StringViewArray, Error> {
    build(rows, chunk_rows, parallel, LARGEST, write, validity)
}

fn build<R: Send>(
    rows: usize,
    chunk_rows: usize,
    parallel: bool,
    largest: usize,
    write: impl Fn(Range<usize>) -> Result<(TextBuffer<i64>, R), Error> + Sync,
    validity: impl FnOnce(Vec<R>) -> Option<NullBuffer>,
) -> Result<StringViewArray, Error> {
    let mut views = if parallel { vec![0u128; rows] } else { Vec::with_capacity(rows) };
    // Nearly every chunk is one buffer, so its views start from its own index.
    let write_chunk = |(index, views): (usize, &mut [u128])| {
        let first = index * chunk_rows;
        let (text, rest) = write(first..first + views.len())?;
        Ok((point_into(text, views, index, largest)?, rest))
    };
    let chunks: Result<(Vec<_>, Vec<_>), Error> = if parallel {
        map_in_parallel(views.chunks_mut(chunk_rows).enumerate(), write_chunk).into_iter().collect()
    } else {
        // Each chunk is cleared only when it is about to be written, and so is then in the cache.
        let next_chunk = |(index, first): (usize, usize)| {
            views.resize(rows.min(first + chunk_rows), 0);
            write_chunk((index, &mut views[first..]))
        };
        (0..rows).step_by(chunk_rows).enumerate().map(next_chunk).collect()
    };
    let (buffers_of_chunks, rests) = chunks?;

    let mut buffers = Vec::new();
    for (index, (views, own)) in views.chunks_mut(chunk_rows).zip(buffers_of_chunks).enumerate() {
        let extra_before = buffers.len() - index;
        buffers.extend(own);
        if buffers.len() > LARGEST {
            return Err(Error::BATCH_TOO_LARGE);
        }
        if extra_before > 0 {
            for view in views.iter_mut().filter(|view| is_long(**view)) {
                *view += (extra_before as u128) << BUFFER_SHIFT;
            }
        }
    }
    let nulls = validity(rests);
    assert!(nulls.as_ref().is_none_or(|nulls| nulls.len() == rows));
    // SAFETY: each view is empty, or was made from one row's bounds in the piece of a `String`
    // that is now the buffer at its index.
    Ok(unsafe {
        StringViewArray::new_unchecked(views.into(), Arc::<[Buffer]>::from(buffers), nulls)
    })
}

/// Fills in the view of each row. Returns the text as one or more buffers of at most `largest`
/// bytes, which the views count from `first_buffer`.
fn point_into(
    TextBuffer { offsets, text, .. }: TextBuffer<i64>,
    views: &mut [u128],
    first_buffer: usize,
    largest: usize,
) -> Result<Vec<Buffer>, Error> {
    let mut pieces = Vec::new();
    let (mut first, mut has_long) = (0, false);
    while first < views.len() {
        let base = offsets[first] as usize;
        let rows = offsets[first + 1..].partition_point(|end| *end as usize - base <= largest);
        if rows == 0 {
            return Err(Error::VALUE_TOO_LARGE);
        }
        let buffer = (first_buffer + pieces.len()) as u32;
        let own = &offsets[first..=first + rows];
        let own_views = &mut views[first..][..rows];
        has_long |= fill_views(own, text.as_bytes(), (buffer, base), own_views);
        pieces.push(base..own[rows] as usize);
        first += rows;
    }
    if !has_long {
        return Ok(vec![Buffer::default()]);
    }
    let whole = Buffer::from_vec(text.into_bytes());
    Ok(pieces.iter().map(|piece| whole.slice_with_length(piece.start, piece.len())).collect())
}

/// Makes the view of each row between `offsets`, for a buffer of this index that is `text` from this
/// offset. Returns whether any of them points into it.
pub(super) fn fill_views<O: ArrowNativeType>(
    offsets: &[O],
    text: &[u8],
    (buffer, base): (u32, usize),
    views: &mut [u128],
) -> bool {
    let (done, mut has_long) = match Level::chosen() {
        Some(level) => level.dispatch(FillViews { offsets, text, buffer, base, views }),
        None => (0, false),
    };
    for (view, ends) in views.iter_mut().zip(offsets.windows(2)).skip(done) {
        let row = ends[0].as_usize() - base..ends[1].as_usize() - base;
        has_long |= row.len() > INLINE;
        *view = view_of(&text[base..], row, buffer);
    }
    has_long
}

/// Takes the rows that have sixteen bytes after their start, and tells how many those were.
struct FillViews<'a, O> {
    offsets: &'a [O],
    text: &'a [u8],
    buffer: u32,
    base: usize,
    views: &'a mut [u128],
}

impl<O: ArrowNativeType> Job for FillViews<'_, O> {
    type Output = (usize, bool);

    #[inline(always)]
    fn run<V: Lanes>(self) -> (usize, bool) {
        let Self { offsets, text, buffer, base, views } = self;
        let Some(last_start) = text.len().checked_sub(16) else { return (0, false) };
        let (ones, mut longest, mut row) = (V::splat(u64::MAX), V::splat(0), 0);
        while row + V::COUNT <= views.len() && offsets[row + V::COUNT].as_usize() <= last_start {
            let own = &offsets[row..=row + V::COUNT];
            let start = V::load(own.to_byte_slice(), size_of::<O>());
            let length = V::load(own[1..].to_byte_slice(), size_of::<O>()) - start;
            let (first, second) = V::from_rows(
                #[inline(always)]
                |lane| text[own[lane].as_usize().min(last_start)..].as_chunks().0[0],
            );
            let is_long = V::splat(INLINE as u64).less(length);
            let used_bits = (V::select(is_long, V::splat(4), length) << 3) + 32;
            let low = length | ((first << 32) & !(ones << used_bits));
            let inline = ((first >> 32) | (second << 32)) & !(ones << used_bits.saturating_sub(64));
            let outside = ((start - base as u64) << 32) | u64::from(buffer);
            V::store_pairs(bytes_mut(&mut views[row..]), low, V::select(is_long, outside, inline));
            longest = longest.max32(length);
            row += V::COUNT;
        }
        (row, longest.fold(u64::max) > INLINE as u64)
    }
}

/// For each length that a view holds itself, the bits of its two halves that are text.
static TEXT_BITS: [[u64; 2]; INLINE + 1] = {
    let mut masks = [[0; 2]; INLINE + 1];
    let mut length = 0;
    while length <= INLINE {
        let mask = ((1u128 << (8 * length)) - 1) << 32;
        masks[length] = [mask as u64, (mask >> 64) as u64];
        length += 1;
    }
    masks
};

/// Without a branch on the length, wherever twelve bytes can be read. It works in halves, since a
/// shift of 128 bits is slow on AMD.
#[inline(always)]
pub(super) fn view_of(text: &[u8], row: Range<usize>, buffer: u32) -> u128 {
    let Some(&[a, b, c, d, ref rest @ ..]) = text[row.start..].first_chunk::<INLINE>() else {
        return make_view(&text[row.clone()], buffer, row.start as u32);
    };
    let length = row.end - row.start;
    let [low_bits, high_bits] = TEXT_BITS[length.min(INLINE)];
    let prefix = u64::from(u32::from_le_bytes([a, b, c, d])) << 32;
    let low = length as u64 | (prefix & low_bits);
    let inline = u64::from_le_bytes(*rest) & high_bits;
    let outside = u64::from(buffer) | (row.start as u64) << 32;
    let high = std::hint::select_unpredictable(length <= INLINE, inline, outside);
    u128::from(low) | u128::from(high) << BUFFER_SHIFT
}

#[cfg(test)]
mod tests {
    use arrow_array::Array;

    use super::*;

    fn in_buffers_of(largest: usize, texts: &[String]) -> Result<StringViewArray, Error> {
        let write = |rows: Range<usize>| {
            let mut buffer = TextBuffer::new(rows.len(), false);
            for text in &texts[rows] {
                buffer.add_block(1, |block| {
                    _ = block.write_row(0, |out| {
                        out.push_str(text);
                        Ok(())
                    });
                })?;
            }
            Ok((buffer, ()))
        };
        build(texts.len(), 10, false, largest, write, |_| None)
    }

    #[test]
    fn text_beyond_what_one_buffer_may_hold_goes_into_several() {
        let texts: Vec<_> = (0..95).map(|row| row.to_string().repeat(row * 7 % 31)).collect();
        let views = in_buffers_of(100, &texts).unwrap();
        views.to_data().validate_full().unwrap();
        assert!(views.iter().eq(texts.iter().map(|text| Some(text.as_str()))));
        assert!(views.data_buffers().len() > 20);
        assert!(views.data_buffers().iter().all(|buffer| buffer.len() <= 100));
        assert!(matches!(in_buffers_of(50, &texts), Err(Error::TooLarge { .. })));
    }
}
