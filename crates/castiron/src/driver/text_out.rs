//! Drives casts whose results are text, into any of the three layouts.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use arrow_array::OffsetSizeTrait;
use arrow_schema::DataType;

use super::raw::append::{BlockText, RowText};
use super::raw::slots::ALL_SLOTS;
use super::raw::text_buffer::{TextBuffer, TooLong};
use super::raw::views::view_array;
use super::{BLOCK, CHUNK, Failure, Input, Output, Report, RowFlags, live_rows, ones, rule_rows};
use crate::types::Column;
use crate::{Cause, Error};

/// The layout of a text result.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum TextOut {
    Utf8,
    LargeUtf8,
    Utf8View,
}

/// Writes the text of rows.
pub(super) trait BlockWriter {
    fn write_row(&mut self, row: usize, out: &mut RowText<'_>) -> Result<(), Cause>;

    /// Writes the live rows of the block at `first`, and returns those that failed.
    fn write_block(&mut self, first: usize, live: u64, out: &mut BlockText<'_>) -> u64 {
        self.write_each_row(first, live, out)
    }

    fn write_each_row(&mut self, first: usize, live: u64, out: &mut BlockText<'_>) -> u64 {
        let mut failed = 0;
        for row in ones(live) {
            if out.write_row(row, |text| self.write_row(first + row, text)).is_err() {
                failed |= 1 << row;
            }
        }
        failed
    }
}

impl<F: FnMut(usize, &mut RowText<'_>) -> Result<(), Cause>> BlockWriter for F {
    #[inline]
    fn write_row(&mut self, row: usize, out: &mut RowText<'_>) -> Result<(), Cause> {
        self(row, out)
    }
}

/// Lends a fresh writer, which lives on the stack of the thread that asks.
type WithWriter<'a> = &'a (dyn Fn(&mut dyn FnMut(&mut dyn BlockWriter)) + Sync);

impl TextOut {
    pub fn new(to: &Column) -> Self {
        Self::of(to.data_type()).unwrap_or(Self::Utf8)
    }

    pub fn of(data_type: &DataType) -> Option<Self> {
        match data_type {
            DataType::Utf8 => Some(Self::Utf8),
            DataType::LargeUtf8 => Some(Self::LargeUtf8),
            DataType::Utf8View => Some(Self::Utf8View),
            _ => None,
        }
    }

    /// Writes each row by its scalar rule.
    pub fn by_rule(
        self,
        input: Input<'_>,
        rule: impl Fn(usize, &mut RowText<'_>) -> Result<(), Cause> + Sync,
    ) -> Result<Output, Error> {
        self.by_row(input, |row, out| {
            rule_rows::note_count(1);
            rule(row, out)
        })
    }

    /// Writes each row of a cast whose fast path has done the rest.
    pub fn by_row(
        self,
        input: Input<'_>,
        write_row: impl Fn(usize, &mut RowText<'_>) -> Result<(), Cause> + Sync,
    ) -> Result<Output, Error> {
        self.drive(input, &|write| write(&mut &write_row))
    }

    pub(super) fn drive(
        self,
        input: Input<'_>,
        with_writer: WithWriter<'_>,
    ) -> Result<Output, Error> {
        let source = Source { input, with_writer };
        match self {
            Self::Utf8 => source.to_offsets::<i32>(),
            Self::LargeUtf8 => source.to_offsets::<i64>(),
            Self::Utf8View => source.to_views(),
        }
    }
}

#[derive(Clone, Copy)]
struct Source<'a> {
    input: Input<'a>,
    with_writer: WithWriter<'a>,
}

impl Source<'_> {
    /// The text of some rows, and those of them that failed.
    fn write<O: OffsetSizeTrait>(
        &self,
        rows: Range<usize>,
    ) -> Result<(TextBuffer<O>, RowFlags), TooLong> {
        let mut buffer = TextBuffer::new(rows.len(), self.input.resources.huge_pages);
        let failed = self.write_into(&mut buffer, rows)?;
        Ok((buffer, failed))
    }

    /// Replaces what the buffer held.
    fn write_into<O: OffsetSizeTrait>(
        &self,
        buffer: &mut TextBuffer<O>,
        rows: Range<usize>,
    ) -> Result<RowFlags, TooLong> {
        buffer.clear();
        let mut failed = RowFlags::default();
        let mut result = Ok(());
        (self.with_writer)(&mut |writer| {
            result = rows.clone().step_by(BLOCK).try_for_each(|first| {
                buffer.foresee(rows.len(), ALL_SLOTS);
                let live = live_rows(self.input.nulls, first, rows.end);
                buffer.add_block(BLOCK.min(rows.end - first), |block| {
                    if live != 0 {
                        let bad = writer.write_block(first, live, block);
                        failed.add_block(first - rows.start, bad);
                    }
                })
            });
        });
        result.map(|()| failed)
    }

    fn write_in_parallel<O: OffsetSizeTrait>(&self) -> Result<(TextBuffer<O>, RowFlags), TooLong> {
        let failed = Mutex::new(RowFlags::default());
        let write = |rows: Range<usize>, chunk: &mut TextBuffer<O>| {
            let in_chunk = self.write_into(chunk, rows.clone())?;
            failed.lock().unwrap_or_else(PoisonError::into_inner).add_chunk(rows.start, &in_chunk);
            Ok(())
        };
        let whole =
            TextBuffer::from_chunks(self.input.len(), self.input.resources.huge_pages, &write)?;
        Ok((whole, failed.into_inner().unwrap_or_else(PoisonError::into_inner)))
    }

    fn to_offsets<O: OffsetSizeTrait>(self) -> Result<Output, Error> {
        let (buffer, failed) = if self.input.splits(4 * CHUNK) {
            self.write_in_parallel::<O>()?
        } else {
            self.write(0..self.input.len())?
        };
        let failures = self.failures(&failed);
        Ok(Output { array: Arc::new(buffer.into_array(failed.nullify(self.input))), failures })
    }

    fn to_views(self) -> Result<Output, Error> {
        let write = |rows| Ok(self.write(rows)?);
        let mut failures = Vec::new();
        let validity = |chunks: Vec<RowFlags>| {
            let mut failed = RowFlags::default();
            for (index, chunk) in chunks.iter().enumerate() {
                failed.add_chunk(index * CHUNK, chunk);
            }
            failures = self.failures(&failed);
            failed.nullify(self.input)
        };
        let array =
            view_array(self.input.len(), CHUNK, self.input.splits(4 * CHUNK), write, validity)?;
        Ok(Output { array: Arc::new(array), failures })
    }

    /// Runs the rule once more on each failed row that is asked for, to learn its cause.
    fn failures(&self, failed: &RowFlags) -> Vec<Failure> {
        let mut failures = Vec::new();
        if self.input.report != Report::Nothing && !failed.is_empty() {
            (self.with_writer)(&mut |writer| {
                let cause =
                    |row| writer.write_row(row, &mut RowText::new(&mut String::new())).err();
                failures = failed.failures(self.input.report, cause);
            });
        }
        failures
    }
}
