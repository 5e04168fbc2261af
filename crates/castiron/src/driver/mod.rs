//! What all casts share: validity, failures, layouts, encodings and threads.
//!
//! A planned cast is a tree of [`Step`]s. The driver does not know the mode: each step turns its
//! bad rows into NULL and lists as many as the caller asks for. Strict mode asks for the first.

mod arrays;
mod bits;
mod check;
mod convert;
mod encode;
mod encoded;
mod fixed;
mod parse;
mod plain;
mod print;
mod raw;
mod rule_rows;
mod screen;
mod sparse;
mod text_out;
mod threads;
mod utf8_check;
mod validity;
mod values;

use arrow_array::{Array, ArrayRef};
use arrow_buffer::NullBuffer;
use arrow_schema::DataType;

pub(crate) use arrays::{fixed_width_array, natives, values_buffer, without_rows};
pub(crate) use bits::is_not_zero;
pub(crate) use check::{Check, Findings, Observer, Seen};
pub(crate) use convert::{Convert, whole_block, whole_block_by_sign};
pub(crate) use encode::{between_dictionaries, to_dictionary, to_runs};
pub(crate) use encoded::{Encoded, decoded};
pub(crate) use fixed::{FixedOut, Verdict};
pub(crate) use parse::TextParser;
pub(crate) use print::Printer;
pub(crate) use raw::append::{RowText, SHORT_COPY};
pub(crate) use raw::blocks::FreshBlock;
pub(crate) use raw::hints::prefetch;
pub(crate) use raw::relayout::{gathered, shortened, with_offsets, with_views};
pub(crate) use raw::slots::{Piece, Scratch, Slots};
pub(crate) use raw::text_block::TextBlock;
pub(crate) use raw::texts::Texts;
pub use raw::utf8::{binary_as_text, is_valid_text};
#[cfg(any(debug_assertions, feature = "internal"))]
pub use rule_rows::count_rule_rows;
pub(crate) use rule_rows::note_count as note_rule_rows;
pub(crate) use screen::{Masks, Screening, TextScreen, ValueScreen};
pub(crate) use sparse::{IsHopeless, skipping_rows};
pub(crate) use text_out::TextOut;
pub(crate) use threads::map_in_parallel;
pub(crate) use validity::{Row, RowFlags, each_row, live_rows, null_rows, ones};
pub(crate) use values::Values;

use self::screen::Screens;
use crate::{Cause, Error};

/// The rows of one validity word.
pub(crate) const BLOCK: usize = 64;
/// The rows that one thread takes at a time.
const CHUNK: usize = 256 * BLOCK;

pub(crate) trait Step: Send + Sync {
    fn run(&self, input: Input<'_>) -> Result<Output, Error>;

    /// [`Step::run`] where this step is the whole cast, so that its own loop can tell which values
    /// it changes. `input.screens` then see only the blocks that it leaves.
    fn run_counting(&self, input: Input<'_>) -> Result<Output, Error> {
        self.run(input)
    }

    /// The result for a short array in which no row fails, if the step has a quicker way to it.
    /// For 64 rows, passing an [`Input`] down and an [`Output`] up costs as much as a cheap cast.
    fn run_short(&self, _array: &dyn Array, _data_type: &DataType) -> Option<ArrayRef> {
        None
    }
}

impl<F: Fn(Input<'_>) -> Result<Output, Error> + Send + Sync> Step for F {
    fn run(&self, input: Input<'_>) -> Result<Output, Error> {
        self(input)
    }
}

pub(crate) type Plan = Box<dyn Step>;

pub(crate) fn step(
    run: impl Fn(Input<'_>) -> Result<Output, Error> + Send + Sync + 'static,
) -> Plan {
    Box::new(run)
}

/// Hands back the input's own buffers.
pub(crate) fn identity() -> Plan {
    step(|input| Ok(input.array.slice(0, input.len()).into()))
}

/// One step on the result of another.
pub(crate) fn chain(first: Plan, second: Plan) -> Plan {
    step(move |input| {
        let middle = first.run(input)?;
        let mut output = input.run_on(&second, &middle.array, input.nulls)?;
        output.add_failures(middle.failures, input.report);
        Ok(output)
    })
}

/// How many failed rows the caller wants to hear of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Report {
    /// Only one that is fatal.
    Nothing,
    First,
    All,
}

impl Report {
    /// The most failures that a step lists by itself.
    fn most(self) -> usize {
        match self {
            Self::Nothing => 0,
            Self::First => 1,
            Self::All => usize::MAX,
        }
    }
}

/// What a cast may take from the machine, beyond the calling thread and plain memory.
#[derive(Clone, Copy, Default)]
pub(crate) struct Resources {
    pub parallel: bool,
    pub huge_pages: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct Input<'a> {
    pub array: &'a dyn Array,
    /// The array's length, which would be a virtual call each time.
    rows: usize,
    /// The rows to leave alone: the array's NULLs, and those that a parent hides.
    pub nulls: Option<&'a NullBuffer>,
    pub report: Report,
    pub resources: Resources,
    /// Who is told of changed values, if anyone asks.
    pub observer: Option<&'a Observer>,
    /// Those of the nearest cast that has checks, which are to see each block of these rows.
    pub screens: Screens<'a>,
}

impl<'a> Input<'a> {
    #[inline(always)]
    pub fn new(array: &'a dyn Array, report: Report, resources: Resources) -> Self {
        let (rows, nulls) = (array.len(), array.nulls());
        Self { array, rows, nulls, report, resources, observer: None, screens: &[] }
    }

    pub fn with_report(self, report: Report) -> Self {
        Self { report, ..self }
    }

    pub fn len(&self) -> usize {
        self.rows
    }

    pub fn is_live(&self, row: usize) -> bool {
        self.nulls.is_none_or(|nulls| nulls.is_valid(row))
    }

    /// The live rows that pass a test.
    #[inline(always)]
    pub fn rows_where(&self, mut test: impl FnMut(usize) -> bool) -> RowFlags {
        let mut found = RowFlags::default();
        for first in (0..self.rows).step_by(BLOCK) {
            let mut passed = 0;
            for row in ones(live_rows(self.nulls, first, self.rows)) {
                passed |= u64::from(test(first + row)) << row;
            }
            found.add_block(first, passed);
        }
        found
    }

    /// The same for a test that is cheap, and may see a NULL. Its loop has no branch.
    #[inline(always)]
    pub fn rows_where_cheap(&self, test: impl Fn(usize) -> bool) -> RowFlags {
        let word = |first: usize| {
            let rows = first..self.rows.min(first + BLOCK);
            rows.fold(0, |passed, row| passed | u64::from(test(row)) << (row - first))
        };
        RowFlags::of_live((0..self.rows).step_by(BLOCK).map(word).collect(), *self)
    }

    pub fn first_row_where(&self, mut test: impl FnMut(usize) -> bool) -> Option<usize> {
        (0..self.rows).step_by(BLOCK).find_map(|first| {
            ones(live_rows(self.nulls, first, self.rows))
                .map(|row| first + row)
                .find(|&row| test(row))
        })
    }

    /// Runs a step on another array, leaving alone the rows that are NULL in `hidden`.
    pub fn run_on(
        &self,
        step: &Plan,
        array: &dyn Array,
        hidden: Option<&NullBuffer>,
    ) -> Result<Output, Error> {
        let nulls = NullBuffer::union(array.nulls(), hidden);
        step.run(Input { array, rows: array.len(), nulls: nulls.as_ref(), ..*self })
    }

    /// Whether to share the rows among threads, where fewer than `least` would not repay it.
    fn splits(&self, least: usize) -> bool {
        self.resources.parallel && self.len() >= least && rayon::current_num_threads() > 1
    }
}

pub(crate) struct Output {
    pub array: ArrayRef,
    /// In the order of their rows.
    pub failures: Vec<Failure>,
}

impl From<ArrayRef> for Output {
    fn from(array: ArrayRef) -> Self {
        Self { array, failures: Vec::new() }
    }
}

impl Output {
    pub fn add_failures(&mut self, more: impl IntoIterator<Item = Failure>, report: Report) {
        self.failures.extend(more);
        self.failures.sort_by_key(|failure| failure.row);
        if report != Report::All {
            self.failures.truncate(1);
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Failure {
    pub row: usize,
    pub cause: Cause,
    pub path: String,
    /// Filled in by the nearest enclosing cast that knows the value's SQL type.
    pub value: Option<String>,
    /// For a MAP key, the value that was dropped with it.
    pub dropped_value: Option<String>,
    /// The plan promised no new NULL here, so this is an error in either mode.
    pub fatal: bool,
}

impl Failure {
    pub fn new(row: usize, cause: Cause) -> Self {
        Self { row, cause, path: String::new(), value: None, dropped_value: None, fatal: false }
    }

    /// The same failure, seen from the parent value in `row`.
    pub fn inside(self, row: usize, step: impl std::fmt::Display) -> Self {
        Self { row, path: format!("{step}{}", self.path), ..self }
    }
}
