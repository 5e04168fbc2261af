//! Gives a string array another layout, without checking its UTF-8 again.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::{Array, GenericStringArray, OffsetSizeTrait, StringViewArray};
use arrow_buffer::{Buffer, NullBuffer, OffsetBuffer};

use super::texts::{INLINE, locate_view};
use super::views::{fill_views, view_of};

/// The same bytes under offsets of another width, if those can count them.
pub(crate) fn with_offsets<A: OffsetSizeTrait, B: OffsetSizeTrait>(
    array: &GenericStringArray<A>,
) -> Option<GenericStringArray<B>> {
    let offsets = array.value_offsets();
    let first = offsets.first()?.as_usize();
    let length = offsets.last()?.as_usize() - first;
    if length > B::MAX_OFFSET {
        return None;
    }
    let moved: Vec<B> =
        offsets.iter().map(|offset| B::usize_as(offset.as_usize() - first)).collect();
    let bytes = array.values().slice_with_length(first, length);
    // SAFETY: each row has the bytes that it had in `array`, a valid string array with these NULLs.
    Some(unsafe {
        GenericStringArray::new_unchecked(
            OffsetBuffer::new_unchecked(moved.into()),
            bytes,
            array.nulls().cloned(),
        )
    })
}

/// Views of the same bytes. A view's offset has 32 bits, and readers in other languages take it as signed.
pub(crate) fn with_views<O: OffsetSizeTrait>(
    array: &GenericStringArray<O>,
) -> Option<StringViewArray> {
    let bytes = array.values();
    if bytes.len() > i32::MAX as usize {
        return None;
    }
    let mut views = vec![0; array.len()];
    fill_views(array.value_offsets(), bytes, (0, 0), &mut views);
    let buffers: Arc<[Buffer]> = Arc::new([bytes.clone()]);
    // SAFETY: each view has the bytes of one row of a valid string array, in the only buffer.
    Some(unsafe { StringViewArray::new_unchecked(views.into(), buffers, array.nulls().cloned()) })
}

/// Views of the first bytes of each row, in the same buffers. `lengths_of` is asked for so few rows
/// that they stay in the cache, and each length ends between characters.
pub(crate) fn shortened(
    array: &StringViewArray,
    lengths_of: impl Fn(Range<usize>) -> Vec<usize>,
) -> StringViewArray {
    const ROWS: usize = 256;
    let (old, buffers) = (array.views(), array.data_buffers());
    let view = |(row, length): (usize, usize)| {
        assert!(array.value(row).is_char_boundary(length));
        if length > INLINE {
            return old[row] >> 32 << 32 | length as u128;
        }
        let (buffer, text) = locate_view(old, buffers, row);
        view_of(buffer, text.start..text.start + length, (old[row] >> 64) as u32)
    };
    let mut views = Vec::with_capacity(array.len());
    for first in (0..array.len()).step_by(ROWS) {
        let rows = first..array.len().min(first + ROWS);
        views.extend(rows.clone().zip(lengths_of(rows)).map(view));
    }
    assert_eq!(views.len(), array.len());
    let buffers: Arc<[Buffer]> = buffers.iter().cloned().collect();
    // SAFETY: each view has a row's first characters, where a valid array has that row.
    unsafe { StringViewArray::new_unchecked(views.into(), buffers, array.nulls().cloned()) }
}

/// Copies the rows that are not among `nulls` into one buffer, if offsets of this width can count them.
pub(crate) fn gathered<O: OffsetSizeTrait>(
    array: &StringViewArray,
    nulls: Option<&NullBuffer>,
) -> Option<GenericStringArray<O>> {
    /// A copy of a constant size is a few instructions. The next row writes over its excess.
    const WINDOW: usize = 48;
    assert!(nulls.is_none_or(|nulls| nulls.len() == array.len()));
    let views = array.views();
    let is_live = |row| nulls.is_none_or(|nulls| nulls.is_valid(row));
    let length_of = |row: usize| usize::from(is_live(row)) * views[row] as u32 as usize;
    let total = (0..views.len()).map(length_of).fold(0, usize::saturating_add);
    if total > O::MAX_OFFSET {
        return None;
    }
    let mut bytes = vec![0; total + WINDOW];
    let mut offsets = vec![O::zero(); views.len() + 1];
    let mut end = 0;
    for (row, offset) in offsets[1..].iter_mut().enumerate() {
        let (buffer, text) = locate_view(views, array.data_buffers(), row);
        let (text, length) = (&buffer[text.start..], length_of(row));
        match text.first_chunk::<WINDOW>() {
            Some(window) if length <= WINDOW => bytes[end..][..WINDOW].copy_from_slice(window),
            _ => bytes[end..][..length].copy_from_slice(&text[..length]),
        }
        end += length;
        *offset = O::usize_as(end);
    }
    bytes.truncate(total);
    // SAFETY: the offsets rise to `total`, and each row is empty or a whole row of a string array.
    Some(unsafe {
        let offsets = OffsetBuffer::new_unchecked(offsets.into());
        GenericStringArray::new_unchecked(offsets, bytes.into(), nulls.cloned())
    })
}
