//! Drives casts whose results have a fixed width: a fast path over each block, then the scalar
//! rule for the rows that it declined.

use arrow_buffer::{ArrowNativeType, Buffer, NullBuffer, ToByteSlice};
use arrow_schema::DataType;

use super::raw::blocks::{Blocks, fill_buffer};
use super::screen::{SCREENED, show_results};
use super::{BLOCK, CHUNK, Input, Output, RowFlags, fixed_width_array, live_rows, ones, rule_rows};
use crate::simd::{Job, Lanes, Level, keep_only};
use crate::types::Column;
use crate::{Cause, Error, Options};

/// What a fast path made of a block, a bit for each row. A row in neither set is declined.
#[derive(Clone, Copy, Default)]
pub(crate) struct Verdict {
    pub converted: u64,
    /// Rows that the rule would fail too. It is asked only for the cause, and only if that is wanted.
    pub failed: u64,
}

impl Verdict {
    pub const ALL_CONVERTED: Self = Self::converted(u64::MAX);

    pub const fn converted(converted: u64) -> Self {
        Self { converted, failed: 0 }
    }
}

/// The scalar rule over the rows of one array.
pub(super) trait Rule<T>: Sync {
    fn apply(&self, row: usize) -> Result<T, Cause>;
}

impl<T, F: Fn(usize) -> Result<T, Cause> + Sync> Rule<T> for F {
    fn apply(&self, row: usize) -> Result<T, Cause> {
        self(row)
    }
}

/// A fast path over the same rows.
pub(super) trait Kernel<T>: Rule<T> {
    /// See [`Job::IS_LONG`].
    const IS_LONG: bool;
    /// Whether it converts every row, NULL or not, in the same way on every CPU. Any other
    /// kernel leaves junk in the rows that it does not convert, which must be cleared.
    const IS_PLAIN: bool = false;
    type Scratch;
    fn scratch(&self) -> Self::Scratch;
    /// Fills the next of `blocks`.
    fn block<'a, V: Lanes>(
        &self,
        first: usize,
        live: u64,
        scratch: &mut Self::Scratch,
        blocks: &mut Blocks<'a, T>,
    ) -> Filled<'a, T>;
}

/// `None` once the blocks have run out.
pub(super) type Filled<'a, T> = Option<(Verdict, &'a mut [T; BLOCK])>;
/// Casts and counts the blocks from a row for as long as it can, and returns the row that it reached.
pub(super) type CountBlocks<'a, T> = &'a (dyn Fn(usize, &mut Blocks<'_, T>) -> usize + Sync);

/// A [`Kernel`] with its type hidden, so that the code around it is compiled once for each `T`.
pub(super) trait AnyKernel<T>: Rule<T> {
    fn fill(&self, level: Level, chunk: Chunk<'_, '_, T>) -> RowFlags;
}

impl<T: ArrowNativeType, K: Kernel<T>> AnyKernel<T> for K {
    fn fill(&self, level: Level, chunk: Chunk<'_, '_, T>) -> RowFlags {
        level.dispatch((chunk, self))
    }
}

/// Where the results of a cast go.
#[derive(Clone)]
pub(crate) struct FixedOut {
    pub data_type: DataType,
    pub level: Option<Level>,
}

impl FixedOut {
    pub fn new(to: &Column, options: &Options) -> Self {
        Self { data_type: to.data_type().clone(), level: options.level }
    }

    pub fn by_rule<T: ArrowNativeType>(
        &self,
        input: Input<'_>,
        rule: impl Fn(usize) -> Result<T, Cause> + Sync,
    ) -> Result<Output, Error> {
        self.decline_all(input, &rule)
    }

    #[inline(never)]
    fn decline_all<T: ArrowNativeType>(
        &self,
        input: Input<'_>,
        rule: &dyn Rule<T>,
    ) -> Result<Output, Error> {
        self.drive(input, input.splits(2 * CHUNK), rule, None, &|chunk| {
            chunk.fill(false, |_, _, blocks| Some((Verdict::default(), blocks.next()?)))
        })
    }

    /// Takes threads only for `parallel_from` rows or more.
    #[inline(never)]
    pub(super) fn by_kernel<T: ArrowNativeType>(
        &self,
        input: Input<'_>,
        parallel_from: usize,
        kernel: &dyn AnyKernel<T>,
        count: Option<CountBlocks<'_, T>>,
    ) -> Result<Output, Error> {
        let Some(level) = self.level else { return self.decline_all(input, kernel) };
        let parallel = input.splits(parallel_from);
        self.drive(input, parallel, kernel, count, &|chunk| kernel.fill(level, chunk))
    }

    fn drive<T: ArrowNativeType>(
        &self,
        input: Input<'_>,
        parallel: bool,
        rule: &dyn Rule<T>,
        count: Option<CountBlocks<'_, T>>,
        fill: &(dyn Fn(Chunk<'_, '_, T>) -> RowFlags + Sync),
    ) -> Result<Output, Error> {
        let rows = input.len();
        let Input { nulls, screens, .. } = input;
        let mut failed = RowFlags::default();
        let values = fill_buffer(rows, input.resources.huge_pages, |blocks| {
            let fill = |first, blocks: &mut Blocks<'_, T>| {
                if screens.is_empty() {
                    return fill(Chunk { first, rows, nulls, rule, blocks });
                }
                let mut failed = RowFlags::default();
                let mut next = first;
                loop {
                    if let Some(count) = count {
                        next = count(next, blocks);
                    }
                    let some = blocks.next_several(SCREENED / BLOCK, |blocks| {
                        fill(Chunk { first: next, rows, nulls, rule, blocks })
                    });
                    let Some((of_some, results)) = some else { return failed };
                    failed.add_chunk(next - first, &of_some);
                    let end = next + results.len();
                    show_results(screens, next..rows.min(end), results.to_byte_slice());
                    next = end;
                }
            };
            if !parallel {
                failed = fill(0, blocks);
                return;
            }
            for (index, of_chunk) in blocks.in_parallel(fill).iter().enumerate() {
                failed.add_chunk(index * CHUNK, of_chunk);
            }
        });
        let failures = failed.failures(input.report, |row| rule.apply(row).err());
        let array = fixed_width_array(&self.data_type, values, failed.nullify(input))?;
        Ok(Output { array, failures })
    }
}

/// The results of a kernel on the calling thread, without the means to report a failure.
#[inline(always)]
pub(super) fn fill_if_none_fails<T: ArrowNativeType>(
    level: Level,
    rows: usize,
    nulls: Option<&NullBuffer>,
    kernel: &impl Kernel<T>,
) -> Option<Buffer> {
    let mut none_failed = true;
    let values = fill_buffer(
        rows,
        false,
        #[inline(always)]
        |blocks| {
            let chunk = Chunk { first: 0, rows, nulls, rule: kernel, blocks };
            none_failed = level.dispatch((chunk, kernel)).is_empty();
        },
    );
    none_failed.then_some(values)
}

/// The consecutive blocks that one thread fills.
pub(super) struct Chunk<'a, 'b, T> {
    first: usize,
    rows: usize,
    nulls: Option<&'a NullBuffer>,
    rule: &'a dyn Rule<T>,
    blocks: &'a mut Blocks<'b, T>,
}

impl<'b, T: ArrowNativeType> Chunk<'_, 'b, T> {
    /// Returns the failed rows, counted from the chunk's first.
    #[inline(always)]
    fn fill(
        self,
        is_plain: bool,
        mut fast_path: impl FnMut(usize, u64, &mut Blocks<'b, T>) -> Filled<'b, T>,
    ) -> RowFlags {
        let mut failed = RowFlags::default();
        let mut first = self.first;
        while first < self.rows {
            let live = live_rows(self.nulls, first, self.rows);
            if live == 0 && !is_plain {
                if self.blocks.next().is_none() {
                    break;
                }
            } else {
                let Some((verdict, out)) = fast_path(first, live, self.blocks) else { break };
                if live & !verdict.converted != 0 {
                    let failed_fast = live & verdict.failed;
                    debug_assert!(
                        ones(failed_fast).all(|row| self.rule.apply(first + row).is_err()),
                        "a fast path failed a row that its rule accepts, in the block at row {first}"
                    );
                    let declined = live & !(verdict.converted | verdict.failed);
                    let failed_by_rule = apply_rule(self.rule, first, declined, out);
                    failed.add_block(first - self.first, failed_fast | failed_by_rule);
                }
            }
            first += BLOCK;
        }
        failed
    }
}

/// Returns the rows that failed.
#[inline(never)]
fn apply_rule<T>(rule: &dyn Rule<T>, first: usize, rows: u64, out: &mut [T; BLOCK]) -> u64 {
    rule_rows::note(rows);
    let mut failed = 0;
    for row in ones(rows) {
        match rule.apply(first + row) {
            Ok(value) => out[row] = value,
            Err(_) => failed |= 1 << row,
        }
    }
    failed
}

impl<T: ArrowNativeType, K: Kernel<T>> Job for (Chunk<'_, '_, T>, &K) {
    type Output = RowFlags;
    const IS_LONG: bool = K::IS_LONG;

    #[inline(always)]
    fn run<V: Lanes>(self) -> RowFlags {
        let (chunk, kernel) = self;
        let mut scratch = kernel.scratch();
        chunk.fill(
            K::IS_PLAIN,
            #[inline(always)]
            |first, live, blocks| {
                let (verdict, out) = kernel.block::<V>(first, live, &mut scratch, blocks)?;
                if !K::IS_PLAIN && verdict.converted & live != u64::MAX {
                    keep_only::<V, T>(out, verdict.converted & live);
                }
                Some((verdict, out))
            },
        )
    }
}
