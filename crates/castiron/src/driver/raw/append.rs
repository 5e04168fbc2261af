//! The only ways to write a row into a [`TextBuffer`](super::text_buffer::TextBuffer).
//!
//! Neither can change a row that has ended, and only this file and `slots.rs` write offsets. So
//! each offset was once the length of the text, and stays at a boundary between characters.
//! `text_chunks.rs` only appends whole buffers that were written so.

use std::fmt;
use std::ops::Deref;

use super::slots::Slots;
use crate::Cause;
use crate::driver::BLOCK;

/// The bytes that [`RowText::push_from`] copies at once.
pub(crate) const SHORT_COPY: usize = 64;

/// The text of one row, at the end of a string. It reads as a `str`, and counts from the row's start.
pub(crate) struct RowText<'a> {
    text: &'a mut String,
    start: usize,
}

impl<'a> RowText<'a> {
    /// Starts a row after what `text` holds.
    #[inline(always)]
    pub fn new(text: &'a mut String) -> Self {
        Self { start: text.len(), text }
    }

    #[inline(always)]
    pub fn push(&mut self, character: char) {
        self.text.push(character);
    }

    #[inline(always)]
    pub fn push_str(&mut self, text: &str) {
        self.text.push_str(text);
    }

    /// Pushes a text that lies in `buffer`. Where that has room after it, the copy has a fixed
    /// size. That is a few instructions, where any other is a call.
    #[inline(always)]
    pub fn push_from(&mut self, text: &str, buffer: &[u8]) {
        let start = text.as_ptr().addr().wrapping_sub(buffer.as_ptr().addr());
        match buffer.get(start..).and_then(<[u8]>::first_chunk::<SHORT_COPY>) {
            Some(window) if text.len() <= window.len() => {
                // SAFETY: the window starts at the address of `text`, and only that `str` stays of
                // it. Nothing between can unwind.
                let bytes = unsafe { self.text.as_mut_vec() };
                let end = bytes.len() + text.len();
                bytes.extend_from_slice(window);
                bytes.truncate(end);
            }
            _ => self.text.push_str(text),
        }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.text.len() - self.start
    }

    #[inline(always)]
    pub fn insert(&mut self, offset: usize, character: char) {
        self.text.insert(self.start.saturating_add(offset), character);
    }

    #[cfg(any(feature = "json", test))]
    #[inline(always)]
    pub fn truncate(&mut self, length: usize) {
        self.text.truncate(self.start.saturating_add(length));
    }
}

impl Deref for RowText<'_> {
    type Target = str;

    #[inline(always)]
    fn deref(&self) -> &str {
        &self.text[self.start..]
    }
}

impl Extend<char> for RowText<'_> {
    #[inline(always)]
    fn extend<I: IntoIterator<Item = char>>(&mut self, characters: I) {
        self.text.extend(characters);
    }
}

impl fmt::Write for RowText<'_> {
    #[inline]
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.text.write_str(text)
    }
}

/// The end offset of each row of a block, in either width.
pub(super) enum Ends<'a> {
    Small(&'a mut [i32; BLOCK]),
    Large(&'a mut [i64; BLOCK]),
}

/// Appends the rows of one block in order, and records their offsets. A row that is skipped is empty.
pub(crate) struct BlockText<'a> {
    text: &'a mut String,
    ends: Ends<'a>,
    /// The rows that have their offsets.
    ended: usize,
}

impl<'a> BlockText<'a> {
    #[inline(always)]
    pub(super) fn new(text: &'a mut String, ends: Ends<'a>) -> Self {
        Self { text, ends, ended: 0 }
    }

    /// Ends all rows before `stop` where the text ends now.
    #[inline(always)]
    pub(super) fn end_rows(&mut self, stop: usize) {
        let length = self.text.len();
        while self.ended < stop {
            match &mut self.ends {
                Ends::Small(ends) => ends[self.ended] = length as i32,
                Ends::Large(ends) => ends[self.ended] = length as i64,
            }
            self.ended += 1;
        }
    }

    /// Appends a row by a rule. What a rule wrote before it failed is taken back.
    #[inline(always)]
    pub fn write_row(
        &mut self,
        row: usize,
        rule: impl FnOnce(&mut RowText<'_>) -> Result<(), Cause>,
    ) -> Result<(), Cause> {
        self.end_rows(row);
        let start = self.text.len();
        let written = rule(&mut RowText::new(self.text));
        if written.is_err() {
            self.text.truncate(start);
        }
        self.end_rows(row + 1);
        written
    }

    /// Appends the next rows, up to `stop`, from their slots.
    #[inline(always)]
    pub fn pack(&mut self, slots: &Slots, stop: usize) {
        match &mut self.ends {
            Ends::Small(ends) => slots.pack(self.ended, stop, self.text, ends),
            Ends::Large(ends) => slots.pack(self.ended, stop, self.text, ends),
        }
        self.ended = stop;
    }

    /// Appends a whole block from its slots.
    #[inline(always)]
    pub fn pack_all(&mut self, slots: &Slots) {
        match &mut self.ends {
            Ends::Small(ends) => slots.pack_all(self.text, ends),
            Ends::Large(ends) => slots.pack_all(self.text, ends),
        }
        self.ended = BLOCK;
    }
}

#[cfg(test)]
mod tests {
    use arrow_array::Array;

    use crate::Cause;
    use crate::driver::raw::text_buffer::TextBuffer;

    #[test]
    fn a_rule_cannot_reach_the_rows_before_its_own() {
        let mut buffer = TextBuffer::<i32>::new(6, false);
        let added = buffer.add_block(6, |block| {
            _ = block.write_row(1, |text| {
                text.push_str("ab");
                Ok(())
            });
            _ = block.write_row(2, |text| {
                text.push('x');
                text.truncate(0);
                text.insert(0, 'é');
                Ok(())
            });
            _ = block.write_row(4, |text| {
                text.push_str("lost");
                Err(Cause::Format)
            });
        });
        assert!(added.is_ok());
        let array = buffer.into_array(None);
        array.to_data().validate_full().unwrap();
        assert!(array.iter().flatten().eq(["", "ab", "é", "", "", ""]));
    }
}
