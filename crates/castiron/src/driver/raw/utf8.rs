//! Checks that bytes are UTF-8, a run of rows at a time, and then shares them as text.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, GenericBinaryArray, GenericStringArray, OffsetSizeTrait};
use arrow_buffer::{Buffer, ToByteSlice};
use arrow_schema::DataType;

use super::texts::{INLINE, Layout, Texts};
use crate::driver::BLOCK;
use crate::simd::{Job, Lanes, Level, each_byte};

fn is_utf8(bytes: &[u8]) -> bool {
    bytes.is_ascii() || simdutf8::basic::from_utf8(bytes).is_ok()
}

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
            let are_ascii =
                |views| Level::chosen().is_some_and(|level| level.dispatch(ShortAscii(views)));
            let is_text = |block| are_ascii(block) || are_text_views(block, buffers);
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
    is_sorted
        && (is_ascii
            || (simdutf8::basic::from_utf8(text).is_ok() && offsets.iter().all(is_boundary)))
}

/// Whether offsets never fall, and whether text is ASCII. The compiler vectorizes both loops.
struct Scan<'a, O>(&'a [O], &'a [u8]);

impl<O: OffsetSizeTrait> Job for Scan<'_, O> {
    type Output = (bool, bool);

    #[inline(always)]
    fn run<V: Lanes>(self) -> (bool, bool) {
        let Self(offsets, text) = self;
        let (mut is_sorted, mut all_bits) = (true, 0u8);
        for (start, end) in offsets.iter().zip(&offsets[1..]) {
            is_sorted &= start <= end;
        }
        for byte in text {
            all_bits |= byte;
        }
        (is_sorted, all_bits.is_ascii())
    }
}

/// Whether each view holds ASCII itself, with zeros after it.
struct ShortAscii<'a>(&'a [u128]);

impl Job for ShortAscii<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Lanes>(self) -> bool {
        let vectors = self.0.chunks_exact(V::COUNT);
        let mut last = [0; 16];
        last[..vectors.remainder().len()].copy_from_slice(vectors.remainder());
        let (ones, high_bits) = (V::splat(u64::MAX), each_byte(0x80));
        let mut faults = V::splat(0);
        for views in vectors.chain([&last[..V::COUNT]]) {
            let (low, high) = V::load_pairs(views.to_byte_slice());
            let length = low & u64::from(u32::MAX);
            let used_bits = ((length & 0xf) << 3) + 32;
            faults = faults
                | V::when(V::splat(INLINE as u64).less(length), 1)
                | (low & ((ones << used_bits) | high_bits))
                | (high & ((ones << used_bits.saturating_sub(64)) | high_bits));
        }
        !V::any(!faults.is(0))
    }
}

fn are_text_views(views: &[u128], buffers: &[Buffer]) -> bool {
    // The bytes of a short view's length and padding are ASCII, so such views are one text together.
    let mut short = Vec::with_capacity(views.len());
    // Long texts mostly follow each other in one buffer.
    let (mut buffer, mut run): (&[u8], _) = (&[], 0..0);
    for &view in views {
        let [length, prefix, index, start] = [0, 32, 64, 96].map(|bit| (view >> bit) as u32);
        let (length, start) = (length as usize, start as usize);
        if length <= INLINE {
            if view.unbounded_shr(32 + 8 * length as u32) != 0 {
                return false;
            }
            short.push(view);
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
    is_utf8(&buffer[run]) && is_utf8(short.to_byte_slice())
}

/// A binary array as the string array of the same layout, if every row is UTF-8.
pub(crate) fn binary_as_text(array: &dyn Array) -> Option<ArrayRef> {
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
    use arrow_array::{BinaryArray, BinaryViewArray, LargeBinaryArray};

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
}
