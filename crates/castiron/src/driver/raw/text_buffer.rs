//! Text and its offsets as they are written, and the Arrow array made of them. The text is a
//! `String` throughout, so it need not be checked for UTF-8 again at the end.

use std::any::Any;

use arrow_array::{GenericStringArray, OffsetSizeTrait};
use arrow_buffer::{NullBuffer, OffsetBuffer};

use super::append::{BlockText, Ends};
use super::hints::{prefer_huge_pages, prefetch};
use crate::Error;
use crate::driver::BLOCK;

/// The text of consecutive rows.
pub struct TextBuffer<O> {
    /// Zero, and then the length that `text` had at the end of each row.
    pub(super) offsets: Vec<O>,
    pub(super) text: String,
    huge_pages: bool,
    /// If it will be copied: about where its offsets and its text will go.
    pub(super) destination: Option<[usize; 2]>,
}

impl<O: OffsetSizeTrait> TextBuffer<O> {
    pub fn new(rows: usize, huge_pages: bool) -> Self {
        let mut offsets = Vec::with_capacity(rows.next_multiple_of(BLOCK) + 1);
        if huge_pages {
            prefer_huge_pages(&mut offsets);
        }
        offsets.push(O::zero());
        Self { offsets, text: String::new(), huge_pages, destination: None }
    }

    pub fn clear(&mut self) {
        self.offsets.truncate(1);
        self.text.clear();
    }

    pub fn rows(&self) -> usize {
        self.offsets.len() - 1
    }

    /// Adds a block, of which the first `rows` count.
    #[inline(always)]
    pub fn add_block<R>(
        &mut self,
        rows: usize,
        write: impl FnOnce(&mut BlockText<'_>) -> R,
    ) -> Result<R, TooLong> {
        let before = self.offsets.len();
        self.offsets.extend_from_slice(&[O::zero(); BLOCK]);
        let ends = self.offsets.last_chunk_mut().expect("just added");
        let start = self.text.len();
        let mut block = BlockText::new(&mut self.text, ends_of::<O>(ends));
        let result = write(&mut block);
        block.end_rows(BLOCK);
        if let Some([offsets, text]) = self.destination {
            // Asked for a block at a time, that memory arrives while rows are printed.
            prefetch(
                std::ptr::without_provenance::<O>(offsets).wrapping_add(before),
                size_of::<[O; BLOCK]>(),
            );
            prefetch(
                std::ptr::without_provenance::<u8>(text).wrapping_add(start),
                self.text.len() - start,
            );
        }
        let fits = self.text.len() <= O::MAX_OFFSET;
        self.offsets.truncate(if fits { before + rows } else { before });
        if fits { Ok(result) } else { Err(TooLong) }
    }

    /// Makes sure of room for `at_least` more bytes, on the way to `rows` in all.
    #[inline]
    pub fn foresee(&mut self, rows: usize, at_least: usize) {
        if self.text.capacity() - self.text.len() < at_least {
            self.reserve_rest(rows, at_least);
        }
    }

    /// Makes room for the rest of `rows` from the average so far, so that the buffer is seldom
    /// moved and ends up only a little larger than the text.
    #[inline(never)]
    pub(super) fn reserve_rest(&mut self, rows: usize, at_least: usize) {
        /// The rows that even a small sample may speak for.
        const FIRST_GUESS: usize = 8192;
        /// A few long values must not make us reserve their length for every row.
        const LONG_TEXT: f64 = 64.0;
        let done = self.rows();
        let ahead = (rows - done).min(FIRST_GUESS.max(done.saturating_mul(done)));
        let average = (self.text.len() as f64 / done.max(1) as f64).min(LONG_TEXT);
        // Four standard errors, for lengths that vary by half. Falling short would move the buffer.
        let margin = 1.0 + 2.0 / (done.max(1) as f64).sqrt();
        let expected = (ahead as f64 * average * margin) as usize;
        // The least growth keeps the time linear when rows get longer and longer.
        self.text.reserve_exact(at_least + expected.max(self.text.len() / 32));
        if self.huge_pages {
            // SAFETY: the advice changes no byte.
            prefer_huge_pages(unsafe { self.text.as_mut_vec() });
        }
    }

    pub fn into_array(self, nulls: Option<NullBuffer>) -> GenericStringArray<O> {
        let Self { offsets, mut text, .. } = self;
        assert!(nulls.as_ref().is_none_or(|nulls| nulls.len() + 1 == offsets.len()));
        if text.capacity() > text.len() + text.len() / 4 + 4096 {
            text.shrink_to_fit();
        }
        // SAFETY: `BlockText` keeps the offsets in order and between characters, and `add_block`
        // and `from_chunks` let none pass `MAX_OFFSET`. The count of rows is asserted above.
        unsafe {
            let offsets = OffsetBuffer::new_unchecked(offsets.into());
            GenericStringArray::new_unchecked(offsets, text.into_bytes().into(), nulls)
        }
    }
}

#[inline(always)]
fn ends_of<O: OffsetSizeTrait>(ends: &mut [O; BLOCK]) -> Ends<'_> {
    let ends: &mut dyn Any = ends;
    if O::IS_LARGE {
        Ends::Large(ends.downcast_mut().expect("large offsets are i64"))
    } else {
        Ends::Small(ends.downcast_mut().expect("small offsets are i32"))
    }
}

/// The text has passed what its offsets can count.
pub struct TooLong;

impl From<TooLong> for Error {
    fn from(_: TooLong) -> Self {
        Self::TEXT_TOO_LARGE
    }
}
