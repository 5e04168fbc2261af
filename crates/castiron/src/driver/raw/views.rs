//! Builds Utf8View arrays from text that was written with offsets.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::StringViewArray;
use arrow_array::builder::make_view;
use arrow_buffer::{Buffer, NullBuffer};
use rayon::prelude::*;

use super::text_buffer::TextBuffer;
use super::texts::INLINE;
use crate::Error;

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
    let mut views = vec![0u128; rows];
    // Nearly every chunk is one buffer, so its views start from its own index.
    let write_chunk = |(index, views): (usize, &mut [u128])| {
        let first = index * chunk_rows;
        let (text, rest) = write(first..first + views.len())?;
        Ok((point_into(text, views, index, largest)?, rest))
    };
    let chunks: Result<(Vec<_>, Vec<_>), Error> = if parallel {
        views.par_chunks_mut(chunk_rows).enumerate().map(write_chunk).collect()
    } else {
        views.chunks_mut(chunk_rows).enumerate().map(write_chunk).collect()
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
            for view in views.iter_mut().filter(|view| **view as u32 as usize > INLINE) {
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
    let mut full = Vec::new();
    let mut base = 0;
    let mut all_inline = true;
    for (view, ends) in views.iter_mut().zip(offsets.windows(2)) {
        let start = ends[0] as usize;
        let end = ends[1] as usize;
        if end - base > largest {
            std::hint::cold_path();
            if end - start > largest {
                return Err(Error::VALUE_TOO_LARGE);
            }
            full.push(base..start);
            base = start;
        }
        all_inline &= end - start <= INLINE;
        let buffer = (first_buffer + full.len()) as u32;
        *view = view_of(&text.as_bytes()[base..], start - base..end - base, buffer);
    }
    if all_inline {
        return Ok(vec![Buffer::default()]);
    }
    let last = base..text.len();
    let whole = Buffer::from_vec(text.into_bytes());
    let pieces = full.into_iter().chain([last]);
    Ok(pieces.map(|piece| whole.slice_with_length(piece.start, piece.len())).collect())
}

/// A mask for each length that a view holds itself.
static FIRST_BYTES: [u128; INLINE + 1] = {
    let mut masks = [0; INLINE + 1];
    let mut length = 0;
    while length <= INLINE {
        masks[length] = (1 << (8 * length)) - 1;
        length += 1;
    }
    masks
};

/// Without a branch on the length, wherever sixteen bytes can be read.
#[inline(always)]
pub(super) fn view_of(text: &[u8], row: Range<usize>, buffer: u32) -> u128 {
    let Some(window) = text[row.start..].first_chunk() else {
        return make_view(&text[row.clone()], buffer, row.start as u32);
    };
    let length = row.len();
    let head = u128::from_le_bytes(*window) & FIRST_BYTES[length.min(INLINE)];
    let outside = u64::from(buffer) | (row.start as u64) << 32;
    let low = length as u64 | (head as u64) << 32;
    let high = std::hint::select_unpredictable(length <= INLINE, (head >> 32) as u64, outside);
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
