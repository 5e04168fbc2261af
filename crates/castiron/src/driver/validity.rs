//! Validity, 64 rows at a time.

use arrow_buffer::{BooleanBuffer, NullBuffer};

use super::{BLOCK, Failure, Input, Report};
use crate::Cause;

/// A bit for each row of the block at `first` that exists and is not NULL.
#[inline(always)]
pub(crate) fn live_rows(nulls: Option<&NullBuffer>, first: usize, rows: usize) -> u64 {
    let existing = u64::MAX >> (BLOCK - (rows - first).min(BLOCK));
    let Some(nulls) = nulls else { return existing };
    bits_from(nulls.inner(), first) & existing
}

/// The 64 bits from `first`. Those past the end are arbitrary.
#[inline(always)]
pub(super) fn bits_from(bits: &BooleanBuffer, first: usize) -> u64 {
    let bit = bits.offset() + first;
    let bytes = &bits.values()[bit / 8..];
    let window = bytes
        .first_chunk()
        .map_or_else(|| last_bytes(bytes), |window| u128::from_le_bytes(*window));
    (window >> (bit % 8)) as u64
}

fn last_bytes(bytes: &[u8]) -> u128 {
    bytes.iter().rev().fold(0, |word, &byte| word << 8 | u128::from(byte))
}

/// A bit for each row that is NULL in `nulls`, and not in `hidden`.
pub(crate) fn null_rows(nulls: &NullBuffer, hidden: Option<&NullBuffer>) -> BooleanBuffer {
    let rows = !nulls.inner();
    hidden.map_or_else(|| rows.clone(), |hidden| &rows & hidden.inner())
}

/// The positions of the set bits, lowest first.
#[inline(always)]
pub(crate) fn ones(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (word != 0).then_some(word.trailing_zeros() as usize % BLOCK);
        word &= word.wrapping_sub(1);
        position
    })
}

/// A set of rows, which takes no memory while it is empty.
#[derive(Default)]
pub(crate) struct RowFlags(Vec<u64>);

impl RowFlags {
    /// The live rows among these, which come as a word for each block.
    pub(super) fn of_live(mut words: Vec<u64>, input: Input<'_>) -> Self {
        // Without NULLs, only the last block has rows that are not live.
        let whole_blocks = if input.nulls.is_some() { 0 } else { input.len() / BLOCK };
        for (index, word) in words.iter_mut().enumerate().skip(whole_blocks) {
            *word &= live_rows(input.nulls, index * BLOCK, input.len());
        }
        if words.iter().fold(0, |any, word| any | word) == 0 {
            Self::default()
        } else {
            Self(words)
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Adds rows of the block at `first`.
    #[inline]
    pub fn add_block(&mut self, first: usize, rows: u64) {
        if rows != 0 {
            if self.0.len() <= first / BLOCK {
                self.0.resize(first / BLOCK + 1, 0);
            }
            self.0[first / BLOCK] |= rows;
        }
    }

    pub fn add(&mut self, row: usize) {
        self.add_block(row, 1 << (row % BLOCK));
    }

    /// Adds a set whose rows are counted from the block at `first`.
    pub fn add_chunk(&mut self, first: usize, chunk: &Self) {
        if chunk.is_empty() {
            return;
        }
        self.0.resize(self.0.len().max(first / BLOCK + chunk.0.len()), 0);
        for (word, rows) in self.0[first / BLOCK..].iter_mut().zip(&chunk.0) {
            *word |= rows;
        }
    }

    pub fn add_all(&mut self, other: Self) {
        if self.is_empty() { *self = other } else { self.add_chunk(0, &other) }
    }

    pub fn rows(&self) -> impl Iterator<Item = usize> {
        let words = self.0.iter().enumerate();
        words.flat_map(|(index, &word)| ones(word).map(move |bit| index * BLOCK + bit))
    }

    pub fn count(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// A bit for each of so many rows.
    pub(super) fn into_bits(self, rows: usize) -> BooleanBuffer {
        let mut words: Vec<_> = self.0.into_iter().map(u64::to_le).collect();
        words.resize(rows.div_ceil(BLOCK), 0);
        BooleanBuffer::new(words.into(), 0, rows)
    }

    /// The rows as failures, as many as `report` asks for.
    #[inline]
    pub fn failures(
        &self,
        report: Report,
        mut cause: impl FnMut(usize) -> Option<Cause>,
    ) -> Vec<Failure> {
        if self.0.is_empty() || report == Report::Nothing {
            return Vec::new();
        }
        self.list_failures(report, &mut cause)
    }

    fn list_failures(
        &self,
        report: Report,
        cause: &mut dyn FnMut(usize) -> Option<Cause>,
    ) -> Vec<Failure> {
        let mut failures = Vec::new();
        for row in self.rows().take(report.most()) {
            let cause = cause(row);
            debug_assert!(cause.is_some(), "row {row} failed, but its rule accepts it");
            failures.push(Failure::new(row, cause.unwrap_or(Cause::Format)));
        }
        failures
    }

    /// The input's validity without these rows. If there are none, the input's buffer is shared.
    #[inline]
    pub fn nullify(self, input: Input<'_>) -> Option<NullBuffer> {
        if self.is_empty() { input.nulls.cloned() } else { Some(self.removed_from(input)) }
    }

    fn removed_from(self, input: Input<'_>) -> NullBuffer {
        let mut words = self.0;
        let rows = input.len();
        words.resize(rows.div_ceil(BLOCK), 0);
        for (index, word) in words.iter_mut().enumerate() {
            *word = (live_rows(input.nulls, index * BLOCK, rows) & !*word).to_le();
        }
        NullBuffer::new(BooleanBuffer::new(words.into(), 0, rows))
    }
}

/// What a row of a result holds, if it did not fail.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Row {
    Value,
    Null,
}

/// For casts that build their own columns. `visit` sees every row in order, with whether it is
/// live. Returns the validity and the failures.
pub(crate) fn each_row(
    input: Input<'_>,
    mut visit: impl FnMut(usize, bool) -> Result<Row, Cause>,
) -> (Option<NullBuffer>, Vec<Failure>) {
    let mut absent = RowFlags::default();
    let mut failures = Vec::new();
    for row in 0..input.len() {
        let live = input.is_live(row);
        let result = visit(row, live);
        if live && result != Ok(Row::Value) {
            absent.add(row);
        }
        if let Err(cause) = result
            && failures.len() < input.report.most()
        {
            failures.push(Failure::new(row, cause));
        }
    }
    (absent.nullify(input), failures)
}
