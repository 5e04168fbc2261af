//! A column of short texts that are cut out of longer ones.

use std::ops::Range;

use arrow_array::{ArrayRef, LargeBinaryArray};
use arrow_buffer::{NullBufferBuilder, OffsetBuffer};

use crate::Error;
use crate::driver::binary_as_text;

pub(crate) struct Pieces {
    bytes: Vec<u8>,
    offsets: Vec<i64>,
    null_rows: Vec<usize>,
}

impl Default for Pieces {
    fn default() -> Self {
        Self::with_capacity(0)
    }
}

impl Pieces {
    pub fn with_capacity(rows: usize) -> Self {
        let mut offsets = Vec::with_capacity(rows + 1);
        offsets.push(0);
        Self { bytes: Vec::with_capacity(8 * rows), offsets, null_rows: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.offsets.len() - 1
    }

    /// Makes room for the rest of a batch from its first rows, so that the buffers need not move.
    pub fn foresee(&mut self, rows_done: usize, rows: usize) {
        /// A few long rows must not speak for very many.
        const MOST_TIMES: usize = 128;
        let times = ((rows - rows_done) / rows_done + 1).min(MOST_TIMES);
        let expected = |so_far: usize| (so_far + so_far / 8).saturating_mul(times);
        // It is only a guess, so a refusal is no error.
        _ = self.bytes.try_reserve_exact(expected(self.bytes.len()));
        _ = self.offsets.try_reserve_exact(expected(self.len()));
    }

    /// Adds to the piece that the next push ends.
    pub fn extend(&mut self, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
    }

    /// The same for `buffer[range]`, which mostly has up to `SHORT` bytes. A copy of that fixed size
    /// is a few instructions, where any other is a call.
    #[inline(always)]
    pub fn extend_from<const SHORT: usize>(&mut self, buffer: &[u8], range: Range<usize>) {
        let end = self.bytes.len() + range.len();
        match buffer[range.start..].first_chunk::<SHORT>() {
            Some(chunk) if range.len() <= SHORT => {
                self.bytes.extend_from_slice(chunk);
                self.bytes.truncate(end);
            }
            _ => self.bytes.extend_from_slice(&buffer[range]),
        }
    }

    #[cfg(feature = "json")]
    #[inline(always)]
    pub fn extend_with(&mut self, character: char) {
        match character {
            '\0'..='\x7f' => self.bytes.push(character as u8),
            _ => self.extend(character.encode_utf8(&mut [0; 4]).as_bytes()),
        }
    }

    #[inline(always)]
    pub fn end_piece(&mut self) {
        self.offsets.push(self.bytes.len() as i64);
    }

    #[inline]
    pub fn push(&mut self, piece: Option<&[u8]>) {
        match piece {
            Some(bytes) => self.extend(bytes),
            None => self.null_rows.push(self.len()),
        }
        self.end_piece();
    }

    #[inline(always)]
    pub fn push_from<const SHORT: usize>(&mut self, buffer: &[u8], range: Range<usize>) {
        self.extend_from::<SHORT>(buffer, range);
        self.end_piece();
    }

    /// All pieces, one after the other.
    #[cfg(feature = "variant")]
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Takes back all but the first `rows` pieces.
    pub fn truncate(&mut self, rows: usize) {
        self.offsets.truncate(rows + 1);
        self.bytes.truncate(self.offsets[rows] as usize);
        self.null_rows.truncate(self.null_rows.partition_point(|row| *row < rows));
    }

    fn into_array(self) -> Result<LargeBinaryArray, Error> {
        let mut nulls = NullBufferBuilder::new(self.len());
        for &row in &self.null_rows {
            nulls.append_n_non_nulls(row - nulls.len());
            nulls.append_null();
        }
        nulls.append_n_non_nulls(self.len() - nulls.len());
        let offsets = OffsetBuffer::new(self.offsets.into());
        Ok(LargeBinaryArray::try_new(offsets, self.bytes.into(), nulls.finish())?)
    }

    /// Each piece must be UTF-8.
    pub fn into_text(self) -> Result<ArrayRef, Error> {
        binary_as_text(&self.into_array()?)
            .ok_or_else(|| Error::InvalidInput("a part of a value is not UTF-8".to_owned()))
    }
}
