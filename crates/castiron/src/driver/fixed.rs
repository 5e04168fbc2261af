//! Drives casts whose results have a fixed width: a fast path over each block, then the scalar
//! rule for the rows that it declined.

use arrow_buffer::{ArrowNativeType, NullBuffer};
use arrow_schema::DataType;

use super::buffers::{Blocks, fill_blocks, fixed_width_array, prefetch};
use super::{BLOCK, Input, Output, PART, Plan, RowFlags, live_rows, natives, step};
use crate::simd::{Job, Lanes, Level};
use crate::{Cause, Error};

/// What a fast path made of a block, a bit for each row. A row in neither set is declined.
#[derive(Clone, Copy, Default)]
pub(crate) struct Verdict {
    pub converted: u64,
    pub failed: u64,
}

impl Verdict {
    pub const ALL_CONVERTED: Self = Self::converted(u64::MAX);

    pub const fn converted(converted: u64) -> Self {
        Self { converted, failed: 0 }
    }
}

/// The places of the set bits, lowest first.
#[inline(always)]
pub(crate) fn ones(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (word != 0).then_some(word.trailing_zeros() as usize % BLOCK);
        word &= word.wrapping_sub(1);
        place
    })
}

/// A cast from one fixed-width type to another.
pub(crate) trait Convert<S, T>: Send + Sync + 'static {
    /// Whether the rule never fails, and is so cheap that a short array needs nothing else.
    const IS_PLAIN: bool = false;

    fn rule(&self, value: S) -> Result<T, Cause>;
    /// Must be `#[inline(always)]`, and agree with the rule on each row that it decides.
    fn block<V: Lanes>(&self, values: &[S; BLOCK], out: &mut [T; BLOCK]) -> Verdict;
}

/// A fast path over the rows of one array.
pub(super) trait Kernel<T>: Sync {
    const PAIRED: bool;
    type Scratch;
    fn scratch(&self) -> Self::Scratch;
    /// Takes the next of `blocks` as late as it can, so that the compiler sees it overwritten.
    fn block<'a, V: Lanes>(
        &self,
        first: usize,
        live: u64,
        scratch: &mut Self::Scratch,
        blocks: &mut Blocks<'a, T>,
    ) -> Filled<'a, T>;
}

pub(super) type Filled<'a, T> = Option<(Verdict, &'a mut [T; BLOCK])>;
type Rule<'a, T> = &'a (dyn Fn(usize) -> Result<T, Cause> + Sync);
type FillPart<'a, T> = &'a (dyn Fn(Part<'_, '_, T>) -> RowFlags + Sync);

/// Where the results of a cast go.
#[derive(Clone)]
pub(crate) struct FixedOut {
    pub data_type: DataType,
    pub level: Option<Level>,
}

impl FixedOut {
    /// A step that applies `convert` to a primitive array.
    pub fn convert<S: ArrowNativeType, T: ArrowNativeType, C: Convert<S, T>>(
        self,
        convert: C,
    ) -> Plan {
        step(move |input| {
            let values = natives::<S>(input.array)?;
            if C::IS_PLAIN && values.len() <= 2 * BLOCK {
                let results: Vec<T> =
                    values.iter().map(|&value| convert.rule(value).unwrap_or_default()).collect();
                return Ok(fixed_width_array(
                    &self.data_type,
                    results.into(),
                    input.nulls.cloned(),
                )?
                .into());
            }
            // These casts are so cheap that only a long array repays waking a thread.
            let parallel = input.splits(16 * PART);
            self.by_kernel(input, parallel, &Primitives { values, convert: &convert }, &|row| {
                convert.rule(values[row])
            })
        })
    }

    /// A step for a cast that never fails, and that the compiler can vectorize by itself.
    pub fn map<S: ArrowNativeType, T: ArrowNativeType>(
        self,
        map: impl Fn(S) -> T + Send + Sync + 'static,
    ) -> Plan {
        self.convert(Map(map))
    }

    /// A step that applies a scalar rule to a primitive array.
    pub fn each<S: ArrowNativeType, T: ArrowNativeType>(
        self,
        rule: impl Fn(S) -> Result<T, Cause> + Send + Sync + 'static,
    ) -> Plan {
        step(move |input| {
            let values = natives::<S>(input.array)?;
            self.by_rule(input, &|row| rule(values[row]))
        })
    }

    pub fn by_rule<T: ArrowNativeType>(
        &self,
        input: Input<'_>,
        rule: Rule<'_, T>,
    ) -> Result<Output, Error> {
        self.drive(input, input.splits(2 * PART), rule, &|part| {
            part.fill(|_, _, blocks| Some((Verdict::default(), blocks.next()?)))
        })
    }

    pub(super) fn by_kernel<T: ArrowNativeType>(
        &self,
        input: Input<'_>,
        parallel: bool,
        kernel: &impl Kernel<T>,
        rule: Rule<'_, T>,
    ) -> Result<Output, Error> {
        match self.level {
            Some(level) => {
                self.drive(input, parallel, rule, &|part| level.dispatch((part, kernel)))
            }
            None => self.by_rule(input, rule),
        }
    }

    fn drive<T: ArrowNativeType>(
        &self,
        input: Input<'_>,
        parallel: bool,
        rule: Rule<'_, T>,
        fill: FillPart<'_, T>,
    ) -> Result<Output, Error> {
        let (rows, nulls, mut failed) = (input.len(), input.nulls, RowFlags::default());
        let values = fill_blocks(
            rows,
            parallel,
            |first, blocks| fill(Part { first, rows, nulls, rule, blocks }),
            |first, part| if first == 0 { failed = part } else { failed.add_part(first, &part) },
        );
        let failures = failed.failures(input.report, |row| rule(row).err());
        Ok(Output {
            array: fixed_width_array(&self.data_type, values, failed.nullify(input))?,
            failures,
        })
    }
}

/// The consecutive blocks that one thread fills.
struct Part<'a, 'b, T> {
    first: usize,
    rows: usize,
    nulls: Option<&'a NullBuffer>,
    rule: Rule<'a, T>,
    blocks: &'a mut Blocks<'b, T>,
}

impl<'b, T: ArrowNativeType> Part<'_, 'b, T> {
    /// Returns the failed rows, counted from the part's first.
    #[inline(always)]
    fn fill(
        self,
        mut fast_path: impl FnMut(usize, u64, &mut Blocks<'b, T>) -> Filled<'b, T>,
    ) -> RowFlags {
        let (mut failed, mut first) = (RowFlags::default(), self.first);
        while first < self.rows {
            let live = live_rows(self.nulls, first, self.rows);
            if live == 0 {
                self.blocks.next();
            } else {
                let Some((verdict, out)) = fast_path(first, live, self.blocks) else { break };
                if live & !verdict.converted != 0 {
                    let declined = live & !(verdict.converted | verdict.failed);
                    failed.add_block(
                        first - self.first,
                        (live & verdict.failed) | apply_rule(self.rule, first, declined, out),
                    );
                }
            }
            first += BLOCK;
        }
        failed
    }
}

/// Returns the rows that failed.
#[inline(never)]
fn apply_rule<T>(rule: Rule<'_, T>, first: usize, rows: u64, out: &mut [T; BLOCK]) -> u64 {
    let mut failed = 0;
    for place in ones(rows) {
        match rule(first + place) {
            Ok(value) => out[place] = value,
            Err(_) => failed |= 1 << place,
        }
    }
    failed
}

impl<T: ArrowNativeType, K: Kernel<T>> Job for (Part<'_, '_, T>, &K) {
    type Output = RowFlags;
    const PAIRED: bool = K::PAIRED;

    #[inline(always)]
    fn run<V: Lanes>(self) -> RowFlags {
        let (part, kernel) = self;
        let mut scratch = kernel.scratch();
        part.fill(
            #[inline(always)]
            |first, live, blocks| kernel.block::<V>(first, live, &mut scratch, blocks),
        )
    }
}

/// The block of `values` at `first`. The last, if short, is copied into `padded`.
#[inline(always)]
pub(crate) fn block_at<'a, S: ArrowNativeType>(
    values: &'a [S],
    first: usize,
    padded: &'a mut Option<[S; BLOCK]>,
) -> &'a [S; BLOCK] {
    const AHEAD: usize = 2048;
    let rest = &values[first..];
    if values.len() > BLOCK {
        prefetch(rest.as_ptr().wrapping_byte_add(AHEAD), size_of::<[S; BLOCK]>());
    }
    rest.first_chunk().unwrap_or_else(|| pad(rest, padded))
}

#[inline(never)]
fn pad<'a, S: ArrowNativeType>(rest: &[S], padded: &'a mut Option<[S; BLOCK]>) -> &'a [S; BLOCK] {
    let block = padded.insert([S::default(); BLOCK]);
    block[..rest.len()].copy_from_slice(rest);
    block
}

struct Primitives<'a, S, C> {
    values: &'a [S],
    convert: &'a C,
}

impl<S: ArrowNativeType, T: ArrowNativeType, C: Convert<S, T>> Kernel<T> for Primitives<'_, S, C> {
    const PAIRED: bool = false;
    type Scratch = Option<[S; BLOCK]>;

    #[inline(always)]
    fn scratch(&self) -> Self::Scratch {
        None
    }

    #[inline(always)]
    fn block<'a, V: Lanes>(
        &self,
        first: usize,
        _: u64,
        padded: &mut Self::Scratch,
        blocks: &mut Blocks<'a, T>,
    ) -> Filled<'a, T> {
        let values = block_at(self.values, first, padded);
        let out = blocks.next()?;
        Some((self.convert.block::<V>(values, out), out))
    }
}

struct Map<F>(F);

impl<S: Copy, T, F: Fn(S) -> T + Send + Sync + 'static> Convert<S, T> for Map<F> {
    const IS_PLAIN: bool = true;

    fn rule(&self, value: S) -> Result<T, Cause> {
        Ok(self.0(value))
    }

    #[inline(always)]
    fn block<V: Lanes>(&self, values: &[S; BLOCK], out: &mut [T; BLOCK]) -> Verdict {
        for place in 0..BLOCK {
            out[place] = self.0(values[place]);
        }
        Verdict::ALL_CONVERTED
    }
}
