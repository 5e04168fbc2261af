//! Reads text from any of Arrow's string and binary layouts.

use std::hint::select_unpredictable;
use std::ops::{Range, Sub};

use arrow_array::cast::AsArray;
use arrow_array::types::{ByteArrayType, ByteViewType};
use arrow_array::{Array, GenericByteArray, GenericByteViewArray};
use arrow_buffer::{ArrowNativeType, Buffer, ToByteSlice};
use arrow_schema::DataType;

use crate::simd::{Job, Lanes, Level};
use crate::{Cause, Error};

/// The longest text that a view holds itself, after four bytes of length.
pub const INLINE: usize = 12;

/// Whether a view's text lies in a buffer.
#[inline(always)]
pub(super) fn is_long(view: u128) -> bool {
    view as u32 as usize > INLINE
}

/// The views that hold their own text, with zeros in place of the others.
pub(super) fn short_views(views: &[u128]) -> Vec<u128> {
    views.iter().map(|view| *view & u128::from(is_long(*view)).wrapping_sub(1)).collect()
}

#[derive(Clone, Copy)]
pub(crate) struct Texts<'a> {
    pub(super) layout: Layout<'a>,
    /// Whether Arrow vouches that every value is UTF-8.
    utf8: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Layout<'a> {
    Offsets(&'a [i32], &'a [u8]),
    LargeOffsets(&'a [i64], &'a [u8]),
    Views(&'a [u128], &'a [Buffer]),
    FixedWidth(usize, &'a [u8]),
}

impl<'a> Texts<'a> {
    pub fn new(array: &'a dyn Array) -> Result<Self, Error> {
        fn small<T: ByteArrayType<Offset = i32>>(array: &GenericByteArray<T>) -> Layout<'_> {
            Layout::Offsets(array.value_offsets(), array.value_data())
        }
        fn large<T: ByteArrayType<Offset = i64>>(array: &GenericByteArray<T>) -> Layout<'_> {
            Layout::LargeOffsets(array.value_offsets(), array.value_data())
        }
        fn views<T: ByteViewType>(array: &GenericByteViewArray<T>) -> Layout<'_> {
            Layout::Views(array.views(), array.data_buffers())
        }
        let (layout, utf8) = match array.data_type() {
            DataType::Utf8 => (array.as_string_opt().map(small), true),
            DataType::LargeUtf8 => (array.as_string_opt().map(large), true),
            DataType::Utf8View => (array.as_string_view_opt().map(views), true),
            DataType::Binary => (array.as_binary_opt().map(small), false),
            DataType::LargeBinary => (array.as_binary_opt().map(large), false),
            DataType::BinaryView => (array.as_binary_view_opt().map(views), false),
            _ => {
                let fixed = array.as_fixed_size_binary_opt();
                (
                    fixed.map(|array| {
                        Layout::FixedWidth(array.value_length() as usize, array.value_data())
                    }),
                    false,
                )
            }
        };
        let layout = layout.ok_or_else(|| {
            Error::InvalidInput(format!("an array of {} holds no text", array.data_type()))
        })?;
        Ok(Self { layout, utf8 })
    }

    /// The buffer that holds a row, and where.
    #[inline(always)]
    pub fn locate(&self, row: usize) -> (&'a [u8], Range<usize>) {
        match self.layout {
            Layout::Offsets(offsets, data) => {
                (data, offsets[row] as usize..offsets[row + 1] as usize)
            }
            Layout::LargeOffsets(offsets, data) => {
                (data, offsets[row] as usize..offsets[row + 1] as usize)
            }
            Layout::Views(views, buffers) => locate_view(views, buffers, row),
            Layout::FixedWidth(width, data) => (data, row * width..(row + 1) * width),
        }
    }

    #[inline]
    pub fn bytes(&self, row: usize) -> &'a [u8] {
        let (buffer, range) = self.locate(row);
        buffer.get(range).unwrap_or_default()
    }

    /// A view has it itself, so its buffer is not read.
    #[inline(always)]
    pub fn first_byte(&self, row: usize) -> Option<u8> {
        match self.layout {
            Layout::Views(views, _) => (views[row] as u32 > 0).then_some((views[row] >> 32) as u8),
            _ => {
                let (buffer, range) = self.locate(row);
                buffer.get(range)?.first().copied()
            }
        }
    }

    #[inline(always)]
    pub fn length(&self, row: usize) -> usize {
        match self.layout {
            Layout::Views(views, _) => views[row] as u32 as usize,
            _ => self.locate(row).1.len(),
        }
    }

    /// The most bytes in any row, NULL or not.
    pub fn longest(&self) -> usize {
        fn widest<O: ArrowNativeType + Ord + Sub<Output = O>>(offsets: &[O]) -> usize {
            let lengths =
                offsets.iter().zip(offsets.iter().skip(1)).map(|(start, end)| *end - *start);
            lengths.fold(O::default(), O::max).as_usize()
        }
        match self.layout {
            Layout::Offsets(offsets, _) => widest(offsets),
            Layout::LargeOffsets(offsets, _) => widest(offsets),
            Layout::Views(views, _) => {
                views.iter().map(|view| *view as u32).fold(0, u32::max) as usize
            }
            Layout::FixedWidth(width, _) => width,
        }
    }

    /// `false` if no row holds one of these bytes, none of which is below 13.
    pub fn may_hold(&self, wanted: &[u8]) -> bool {
        let level = Level::chosen().unwrap_or(Level::PORTABLE);
        let holds = |bytes: &[u8]| level.dispatch(Search(bytes, wanted));
        match self.layout {
            Layout::Offsets([first, .., last], data) => {
                holds(&data[*first as usize..*last as usize])
            }
            Layout::LargeOffsets([first, .., last], data) => {
                holds(&data[*first as usize..*last as usize])
            }
            Layout::Offsets(..) | Layout::LargeOffsets(..) => false,
            Layout::FixedWidth(_, data) => holds(data),
            Layout::Views(views, buffers) => {
                let in_short = |views: &[u128]| holds(short_views(views).to_byte_slice());
                // A slice keeps all buffers, which may be far more than its own rows.
                let used: usize = views.iter().map(|view| *view as u32 as usize).sum();
                if buffers.iter().map(Buffer::len).sum::<usize>() / 4 > used {
                    return (0..views.len()).any(|row| holds(self.bytes(row)));
                }
                views.chunks(1024).any(in_short) || buffers.iter().any(|buffer| holds(buffer))
            }
        }
    }

    /// Bytes that are not UTF-8 fail the row. A NULL gives whatever text lies under it.
    #[inline]
    pub fn text(&self, row: usize) -> Result<&'a str, Cause> {
        let bytes = self.bytes(row);
        if self.utf8 {
            // SAFETY: these are the bytes of one row of a string array. Arrow requires UTF-8 of
            // every row, NULL or not, and its own safe `value` relies on that too.
            Ok(unsafe { std::str::from_utf8_unchecked(bytes) })
        } else {
            std::str::from_utf8(bytes).map_err(|_| Cause::Format)
        }
    }
}

/// Whether the first bytes have one of the second. The compiler vectorizes the inner loop.
struct Search<'a>(&'a [u8], &'a [u8]);

impl Job for Search<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Lanes>(self) -> bool {
        let mut found = 0;
        for chunk in self.0.chunks(4096) {
            for wanted in self.1 {
                for byte in chunk {
                    found |= u8::from(byte == wanted);
                }
            }
        }
        found != 0
    }
}

/// Without a branch: short and long values are often mixed at random.
#[inline(always)]
pub fn locate_view<'a>(
    views: &'a [u128],
    buffers: &'a [Buffer],
    row: usize,
) -> (&'a [u8], Range<usize>) {
    // A view is four 32-bit words: the length, and then the text or a prefix, a buffer and an offset.
    let view = views[row];
    let length = view as u32 as usize;
    let is_inline = length <= INLINE;
    let buffer_index = select_unpredictable(is_inline, 0, (view >> 64) as u32 as usize);
    let outside = buffers.get(buffer_index).map_or(&[][..], Buffer::as_slice);
    let buffer = select_unpredictable(is_inline, views.to_byte_slice(), outside);
    let start = select_unpredictable(is_inline, row * size_of::<u128>() + 4, (view >> 96) as usize);
    (buffer, start..start.wrapping_add(length))
}
