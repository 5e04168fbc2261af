//! Checks that bytes are UTF-8, a run of rows at a time, and then shares them as text.

use std::hint::select_unpredictable;
use std::ops::Range;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, GenericBinaryArray, GenericStringArray, OffsetSizeTrait};
use arrow_buffer::{Buffer, ToByteSlice};
use arrow_schema::DataType;

use super::hints::prefetch;
use super::texts::{INLINE, Layout, Texts, is_long, short_views};
use crate::driver::BLOCK;
use crate::driver::utf8_check::{AHEAD, is_ascii, is_utf8};
use crate::simd::{Job, Lanes, Level, each_byte};

const LOW: u64 = u32::MAX as u64;

fn starts_a_character(byte: u8) -> bool {
    byte & 0xc0 != 0x80
}

/// Whether these rows of a string or binary array, NULL or not, have sound offsets or views, and are
/// UTF-8. Only the lengths of its buffers are taken on trust.
pub fn is_valid_text(array: &dyn Array, rows: Range<usize>) -> bool {
    match Texts::new(array).map(|texts| texts.layout) {
        Ok(Layout::Offsets(offsets, data)) => are_texts(&offsets[rows.start..=rows.end], data),
        Ok(Layout::LargeOffsets(offsets, data)) => are_texts(&offsets[rows.start..=rows.end], data),
        Ok(Layout::Views(views, buffers)) => {
            let is_usual = |views| {
                Level::chosen().is_some_and(|level| level.dispatch(UsualViews(views, buffers)))
            };
            let is_text = |block| is_usual(block) || are_text_views(block, buffers);
            views[rows].chunks(4 * BLOCK).all(is_text)
        }
        _ => false,
    }
}

fn are_texts<O: OffsetSizeTrait>(offsets: &[O], data: &[u8]) -> bool {
    let (first, last) = (offsets[0].to_usize(), offsets[offsets.len() - 1].to_usize());
    let Some((first, last)) = first.zip(last) else { return false };
    let Some(text) = data.get(first..last) else { return false };
    let (is_sorted, is_ascii) =
        Level::chosen().unwrap_or(Level::PORTABLE).dispatch(Scan(offsets, text));
    let is_boundary = |offset: &O| {
        text.get(offset.as_usize() - first).is_none_or(|&byte| starts_a_character(byte))
    };
    // A few rows at a time, so that their first bytes are still in the cache.
    let are_utf8 = |first: usize| {
        let offsets = &offsets[first..offsets.len().min(first + 2 * BLOCK + 1)];
        let text = &data[offsets[0].as_usize()..offsets[offsets.len() - 1].as_usize()];
        is_utf8(text) && offsets.iter().all(is_boundary)
    };
    is_sorted && (is_ascii || (0..offsets.len()).step_by(2 * BLOCK).all(are_utf8))
}

/// Whether offsets never fall, and whether text is ASCII. The compiler vectorizes both loops.
struct Scan<'a, O>(&'a [O], &'a [u8]);

impl<O: OffsetSizeTrait> Job for Scan<'_, O> {
    type Output = (bool, bool);

    #[inline(always)]
    fn run<V: Lanes>(self) -> (bool, bool) {
        let Self(offsets, text) = self;
        let mut is_sorted = true;
        for (start, end) in offsets.iter().zip(&offsets[1..]) {
            is_sorted &= start <= end;
        }
        (is_sorted, is_ascii(text))
    }
}

/// Whether the views are sound and UTF-8, where their long texts lie close together in one buffer.
/// `false` leaves them to [`are_text_views`].
struct UsualViews<'a>(&'a [u128], &'a [Buffer]);

impl Job for UsualViews<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Lanes>(self) -> bool {
        let Self(views, buffers) = self;
        let vectors = views.chunks_exact(V::COUNT);
        let mut last = [0; 16];
        last[..vectors.remainder().len()].copy_from_slice(vectors.remainder());
        let vectors = vectors.chain([&last[..V::COUNT]]);
        let (ones, zero) = (V::splat(u64::MAX), V::splat(0));
        let (mut padding, mut short_bits, mut long_bytes) = (zero, zero, zero);
        for views in vectors.clone() {
            prefetch(views.as_ptr().wrapping_byte_add(AHEAD), 16 * V::COUNT);
            let (low, high) = V::load_pairs(views.to_byte_slice());
            let is_long = V::splat(INLINE as u64).less(low & LOW);
            long_bytes = long_bytes + V::select(is_long, low & LOW, zero);
            let (low, high) = (V::select(is_long, zero, low), V::select(is_long, zero, high));
            let used_bits = ((low & 0xf) << 3) + 32;
            padding = padding
                | (low & (ones << used_bits))
                | (high & (ones << used_bits.saturating_sub(64)));
            short_bits = short_bits | low | high;
        }
        let are_short_ascii = !V::any(!(short_bits & each_byte(0x80)).is(0));
        if V::any(!padding.is(0)) || !(are_short_ascii || are_short_utf8(views)) {
            return false;
        }
        if !V::any(!long_bytes.is(0)) {
            return true;
        }

        let index = views.iter().find(|view| is_long(**view)).map_or(0, |view| (view >> 64) as u32);
        // The least start counts down from `LOW`.
        let (mut faults, mut least_start, mut last_end) = (zero, zero, zero);
        for views in vectors {
            let (low, high) = V::load_pairs(views.to_byte_slice());
            let is_long = V::splat(INLINE as u64).less(low & LOW);
            let end = V::select(is_long, (high >> 32) + (low & LOW), zero);
            least_start = least_start.max32(V::select(is_long, !high >> 32, zero));
            last_end = last_end.max32(end & LOW);
            let is_inside_character = (low & 0xc0 << 32).is(0x80 << 32);
            let is_odd = is_inside_character | !(high & LOW).is(index.into());
            faults = faults | V::when(is_long & is_odd, 1) | (end >> 32);
        }
        let span = (least_start.fold(u64::max) ^ LOW) as usize..last_end.fold(u64::max) as usize;
        let long_bytes = long_bytes.fold(|all, lane| all + lane) as usize;
        let is_close = span.len() / 2 <= long_bytes + INLINE * views.len();
        match buffers.get(index as usize).and_then(|buffer| buffer.get(span.clone())) {
            Some(text) if is_close && !V::any(!faults.is(0)) => {
                are_long_utf8(views, text, span.start)
            }
            _ => false,
        }
    }
}

/// The bytes of a short view's length and padding are ASCII, so such views are one text together.
fn are_short_utf8(views: &[u128]) -> bool {
    is_utf8(short_views(views).to_byte_slice())
}

/// Whether the long texts match their prefixes and are UTF-8. Each starts at a character, and lies
/// in `text`, which is its buffer from `start`.
#[inline(always)]
fn are_long_utf8(views: &[u128], text: &[u8], start: usize) -> bool {
    let Some(last_word) = text.len().checked_sub(4) else { return false };
    // Short and long rows are often mixed at random, so a short one reads some byte of the text too.
    let start_of = |view: u128| ((view >> 96) as usize).wrapping_sub(start);
    let prefix_fault = |view: u128| {
        let found = text[start_of(view).min(last_word)..].first_chunk().unwrap_or(&[0; 4]);
        (view >> 32) as u32 ^ u32::from_le_bytes(*found)
    };
    let end_fault = |view: u128| {
        let end = start_of(view).wrapping_add(view as u32 as usize);
        u32::from((end < text.len()) & !starts_a_character(text[end.min(text.len() - 1)]))
    };
    let is_text = |view: &u128, fault: u32| select_unpredictable(is_long(*view), fault, 0) == 0;
    if is_ascii(text) {
        return views.iter().all(|view| is_text(view, prefix_fault(*view)));
    }
    is_utf8(text) && views.iter().all(|view| is_text(view, prefix_fault(*view) | end_fault(*view)))
}

fn are_text_views(views: &[u128], buffers: &[Buffer]) -> bool {
    // Long texts mostly follow each other in one buffer.
    let (mut buffer, mut run): (&[u8], _) = (&[], 0..0);
    for &view in views {
        let [length, prefix, index, start] = [0, 32, 64, 96].map(|bit| (view >> bit) as u32);
        let (length, start) = (length as usize, start as usize);
        if length <= INLINE {
            if view.unbounded_shr(32 + 8 * length as u32) != 0 {
                return false;
            }
            continue;
        }
        let Some(own) = buffers.get(index as usize).map(Buffer::as_slice) else { return false };
        let Some(text) = own.get(start..).and_then(|rest| rest.get(..length)) else { return false };
        if !text.starts_with(&prefix.to_le_bytes()) || !starts_a_character(text[0]) {
            return false;
        }
        if start != run.end || !std::ptr::eq(own, buffer) {
            if !is_utf8(&buffer[run]) {
                return false;
            }
            (buffer, run) = (own, start..start);
        }
        run.end += length;
    }
    is_utf8(&buffer[run]) && are_short_utf8(views)
}

/// A binary array as the string array of the same layout, if every row is UTF-8.
pub fn binary_as_text(array: &dyn Array) -> Option<ArrayRef> {
    fn with_offsets<O: OffsetSizeTrait>(array: &GenericBinaryArray<O>) -> Option<ArrayRef> {
        let (offsets, bytes, nulls) = array.clone().into_parts();
        let is_all_used =
            offsets[0].as_usize() == 0 && offsets[array.len()].as_usize() == bytes.len();
        // SAFETY: the parts are those of a valid array, and the caller has checked every row.
        let text = unsafe { GenericStringArray::new_unchecked(offsets, bytes, nulls) };
        // Arrow's own constructor would refuse what lies outside a slice, if that is no UTF-8.
        Some(Arc::new(if is_all_used {
            text
        } else {
            super::relayout::with_offsets::<O, O>(&text)?
        }))
    }
    let is_text = || is_valid_text(array, 0..array.len());
    match array.data_type() {
        DataType::Binary if is_text() => with_offsets(array.as_binary::<i32>()),
        DataType::LargeBinary if is_text() => with_offsets(array.as_binary::<i64>()),
        DataType::BinaryView if is_text() => {
            // SAFETY: every row has just been checked.
            Some(Arc::new(unsafe { array.as_binary_view().clone().to_string_view_unchecked() }))
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use arrow_array::{BinaryArray, BinaryViewArray, LargeBinaryArray, StringViewArray};

    use super::*;

    #[test]
    fn bytes_are_text_exactly_if_each_row_is() {
        let mut random = fastrand::Rng::with_seed(3);
        let mut counts = [0; 2];
        for _ in 0..3000 {
            let letters = [&["a", "7"][..], &["a", "é", "東", "🙂"]][random.usize(..2)];
            let longest = [4, 12, 30][random.usize(..3)];
            let text = |_| {
                (0..random.usize(..=longest))
                    .map(|_| letters[random.usize(..letters.len())])
                    .collect::<String>()
            };
            let mut rows: Vec<_> = (0..64).map(text).map(String::into_bytes).collect();
            // Moving a byte to the next row leaves the whole valid, and may split a character.
            let row = random.usize(..63);
            match (random.u8(..3), rows[row].pop()) {
                (0, Some(byte)) => rows[row + 1].insert(0, byte),
                (1, _) => rows[row].push(0xff),
                (_, byte) => rows[row].extend(byte),
            }
            let skipped = [0, 5][random.usize(..2)];
            let expected = rows[skipped..].iter().all(|row| std::str::from_utf8(row).is_ok());
            counts[usize::from(expected)] += 1;
            let arrays: [ArrayRef; 3] = [
                Arc::new(BinaryArray::from_iter_values(&rows)),
                Arc::new(LargeBinaryArray::from_iter_values(&rows)),
                Arc::new(BinaryViewArray::from_iter_values(&rows)),
            ];
            for array in arrays {
                let text = binary_as_text(&array.slice(skipped, 64 - skipped));
                assert_eq!(text.is_some(), expected, "{array:?}");
                text.inspect(|text| text.to_data().validate_full().unwrap());
            }
        }
        assert!(counts.iter().all(|count| *count > 500), "{counts:?}");
    }

    #[test]
    fn views_with_a_damaged_bit_are_judged_as_arrow_judges_them() {
        let mut random = fastrand::Rng::with_seed(4);
        let mut counts = [0; 2];
        for _ in 0..5000 {
            let letters = [&["a"][..], &["a", "é", "東"]][random.usize(..2)];
            let text = |_| {
                let length = random.usize(..20);
                (0..length).map(|_| letters[random.usize(..letters.len())]).collect::<String>()
            };
            let array = StringViewArray::from_iter_values((0..37).map(text));
            let (mut views, buffers) = (array.views().to_vec(), array.data_buffers());
            assert!(Level::supported().all(|level| level.dispatch(UsualViews(&views, buffers))));
            views[random.usize(..37)] ^= 1 << random.u32(..128);
            let expected =
                StringViewArray::try_new(views.clone().into(), buffers.to_vec(), None).is_ok();
            counts[usize::from(expected)] += 1;
            assert_eq!(are_text_views(&views, buffers), expected);
            for level in Level::supported() {
                assert!(expected || !level.dispatch(UsualViews(&views, buffers)));
            }
        }
        assert!(counts.iter().all(|count| *count > 300), "{counts:?}");
    }
}
