//! Drives casts from one fixed-width type to another.

use std::marker::PhantomData;

use arrow_array::{Array, ArrayRef};
use arrow_buffer::{ArrowNativeType, NullBuffer};
use arrow_schema::DataType;

use super::arrays::{PrimitiveBuilder, primitive_builder};
use super::fixed::{CountBlocks, Filled, Kernel, Rule, fill_if_none_fails};
use super::raw::blocks::{Blocks, FreshBlock};
use super::values::{Spare, Values};
use super::{
    BLOCK, CHUNK, FixedOut, Input, Masks, Output, Plan, Screening, Step, Verdict,
    fixed_width_array, live_rows, natives, rule_rows, step,
};
use crate::simd::{Job, Lanes, SIGN_BIT, keep_only};
use crate::{Cause, Error};

/// A cast from one fixed-width type to another.
pub(crate) trait Convert<S, T>: Send + Sync + 'static {
    /// Whether the rule never fails, and is as cheap as a copy. It is then applied under NULLs too,
    /// since clearing those rows would cost as much again.
    const IS_PLAIN: bool = false;
    /// Whether [`Self::all_small`] can tell which values it changes. It is then compiled a second
    /// time, so that a cast that does not count pays nothing.
    const COUNTS: bool = false;

    fn rule(&self, value: S) -> Result<T, Cause>;
    /// Converts a block whose values are all small and good, if this one is: see [`whole_block`].
    /// It adds to `masks` what it knows of the rows that change.
    /// Must be `#[inline(always)]`, as must the next.
    #[inline(always)]
    fn all_small<V: Lanes>(
        &self,
        _values: &[S; BLOCK],
        _out: &mut FreshBlock<'_, T>,
        _masks: &mut Masks,
    ) -> bool {
        false
    }
    /// Must agree with the rule on each row that it decides.
    fn block<V: Lanes>(&self, values: &[S; BLOCK], out: &mut [T; BLOCK]) -> Verdict;
}

impl FixedOut {
    /// A step that applies `convert` to a primitive array.
    pub fn convert<S: ArrowNativeType, T: ArrowNativeType, C: Convert<S, T>>(
        self,
        convert: C,
    ) -> Plan {
        let build = primitive_builder(&self.data_type);
        Box::new(Converting { out: self, build, convert, types: PhantomData })
    }

    /// A step that applies a scalar rule to a primitive array.
    pub fn each<S: ArrowNativeType, T: ArrowNativeType>(
        self,
        rule: impl Fn(S) -> Result<T, Cause> + Send + Sync + 'static,
    ) -> Plan {
        step(move |input| {
            let values = natives::<S>(input.array)?;
            self.by_rule(input, |row| rule(values[row]))
        })
    }
}

/// Up to so many rows, the cost of a call outweighs that of its rows.
pub(super) const SHORT: usize = 2 * BLOCK;

struct Converting<S, T, C> {
    out: FixedOut,
    build: Option<PrimitiveBuilder>,
    convert: C,
    types: PhantomData<fn(S) -> T>,
}

impl<S: ArrowNativeType, T: ArrowNativeType, C: Convert<S, T>> Converting<S, T, C> {
    #[inline(never)]
    fn run_with(
        &self,
        input: Input<'_>,
        count: Option<CountBlocks<'_, T>>,
    ) -> Result<Output, Error> {
        let Self { out, convert, .. } = self;
        let kernel = Primitives { values: Values::<S>::new(input.array)?, convert };
        if C::IS_PLAIN && out.level.is_none() {
            return for_all_rows(input, &out.data_type, &kernel);
        }
        // These casts are so cheap that only a long array repays waking a thread.
        out.by_kernel(input, 16 * CHUNK, &kernel, count)
    }
}

impl<S: ArrowNativeType, T: ArrowNativeType, C: Convert<S, T>> Step for Converting<S, T, C> {
    fn run(&self, input: Input<'_>) -> Result<Output, Error> {
        self.run_with(input, None)
    }

    fn run_counting(&self, input: Input<'_>) -> Result<Output, Error> {
        if const { C::COUNTS }
            && let Some(level) = self.out.level
            && let [Some(screening), ..] = input.screens
        {
            let kernel = Primitives { values: Values::new(input.array)?, convert: &self.convert };
            let (rows, nulls) = (input.len(), input.nulls);
            let count = |first, blocks: &mut Blocks<'_, T>| {
                level.dispatch(Counting { kernel: &kernel, screening, first, rows, nulls, blocks })
            };
            return self.run_with(input, Some(&count));
        }
        self.run(input)
    }

    fn run_short(&self, array: &dyn Array, data_type: &DataType) -> Option<ArrayRef> {
        // `plain.rs` has a shorter way for these.
        if const { C::IS_PLAIN } {
            return None;
        }
        let Self { out, convert, .. } = self;
        let (stored, nulls) =
            Values::<S>::stored(array, data_type).filter(|(stored, _)| stored.len() <= SHORT)?;
        let level = out.level?;
        let build = self.build?;
        let kernel = Primitives { values: Values::Stored(stored), convert };
        let results = fill_if_none_fails(level, stored.len(), nulls, &kernel)?;
        build(&out.data_type, results, nulls.cloned()).ok()
    }
}

/// Applies a rule that never fails, under NULLs too.
#[inline(never)]
fn for_all_rows<T: ArrowNativeType>(
    input: Input<'_>,
    data_type: &DataType,
    rule: &dyn Rule<T>,
) -> Result<Output, Error> {
    rule_rows::note_count(input.len());
    let results: Vec<T> = (0..input.len()).map(|row| rule.apply(row).unwrap_or_default()).collect();
    Ok(fixed_width_array(data_type, results.into(), input.nulls.cloned())?.into())
}

/// A first try at a block, for the common case that all its values are small and good. `step`
/// writes one vector of rows, from the one given, and returns lanes that are not zero where it may
/// be wrong. Gathering those costs far less than a verdict on each row.
#[inline(always)]
pub(crate) fn whole_block<V: Lanes, T: ArrowNativeType>(
    out: &mut FreshBlock<'_, T>,
    step: impl FnMut(usize, &mut [T]) -> V,
) -> bool {
    has_no_doubts(u64::MAX, out, step)
}

/// The same where only the sign of a lane counts, which saves a step for each vector.
#[inline(always)]
pub(crate) fn whole_block_by_sign<V: Lanes, T: ArrowNativeType>(
    out: &mut FreshBlock<'_, T>,
    step: impl FnMut(usize, &mut [T]) -> V,
) -> bool {
    has_no_doubts(SIGN_BIT, out, step)
}

#[inline(always)]
fn push_vector<V: Lanes, T: ArrowNativeType>(
    out: &mut FreshBlock<'_, T>,
    row: usize,
    step: &mut impl FnMut(usize, &mut [T]) -> V,
) -> V {
    const MOST_LANES: usize = 8;
    // The compiler keeps this in registers.
    let results = &mut [T::default(); MOST_LANES][..V::COUNT];
    let doubts = step(row, results);
    out.push(results);
    doubts
}

#[inline(always)]
fn has_no_doubts<V: Lanes, T: ArrowNativeType>(
    bits: u64,
    out: &mut FreshBlock<'_, T>,
    mut step: impl FnMut(usize, &mut [T]) -> V,
) -> bool {
    // The first vector nearly always tells a column that is not of this kind. One lane goes without
    // that test, so that the compiler can vectorize the whole loop.
    let (tested, mut doubts) =
        if V::IS_SCALAR { (0, V::splat(0)) } else { (V::COUNT, push_vector(out, 0, &mut step)) };
    if V::any(!(doubts & bits).is(0)) {
        return false;
    }
    for row in (tested..BLOCK).step_by(V::COUNT) {
        doubts = doubts | push_vector(out, row, &mut step);
    }
    !V::any(!(doubts & bits).is(0))
}

/// When to try [`Convert::all_small`] again. Each failure in a row makes the wait longer.
#[derive(Default)]
struct Patience {
    blocks_to_go: u8,
    next_wait: u8,
}

impl Patience {
    #[inline(always)]
    fn is_due(&mut self) -> bool {
        let is_due = self.blocks_to_go == 0;
        self.blocks_to_go = self.blocks_to_go.saturating_sub(1);
        is_due
    }

    #[inline(always)]
    fn wait_longer(&mut self) {
        self.blocks_to_go = self.next_wait;
        self.next_wait = self.next_wait.saturating_mul(4).saturating_add(3);
    }
}

struct Primitives<'a, S, C> {
    values: Values<'a, S>,
    convert: &'a C,
}

impl<S: ArrowNativeType, T, C: Convert<S, T>> Rule<T> for Primitives<'_, S, C> {
    fn apply(&self, row: usize) -> Result<T, Cause> {
        self.convert.rule(self.values.get(row))
    }
}

impl<S: ArrowNativeType, T: ArrowNativeType, C: Convert<S, T>> Kernel<T> for Primitives<'_, S, C> {
    const IS_LONG: bool = false;
    const IS_PLAIN: bool = C::IS_PLAIN;
    type Scratch = (Spare<S>, Patience);

    #[inline(always)]
    fn scratch(&self) -> Self::Scratch {
        (None, Patience::default())
    }

    #[inline(always)]
    fn block<'a, V: Lanes>(
        &self,
        first: usize,
        _: u64,
        (spare, patience): &mut Self::Scratch,
        blocks: &mut Blocks<'a, T>,
    ) -> Filled<'a, T> {
        let values = self.values.block(first, spare);
        let is_due = C::IS_PLAIN || patience.is_due();
        let (is_done, out) = blocks.next_with(
            #[inline(always)]
            |out| is_due && self.convert.all_small::<V>(values, out, &mut Masks::default()),
        )?;
        if is_done {
            *patience = Patience::default();
            return Some((Verdict::ALL_CONVERTED, out));
        }
        if is_due {
            patience.wait_longer();
        }
        Some((self.convert.block::<V>(values, out), out))
    }
}

/// Casts and counts in one loop, up to the first block that is not small or has a declined row.
struct Counting<'a, 'b, S, T, C> {
    kernel: &'a Primitives<'a, S, C>,
    screening: &'a Screening<'a>,
    first: usize,
    rows: usize,
    nulls: Option<&'a NullBuffer>,
    blocks: &'a mut Blocks<'b, T>,
}

impl<S: ArrowNativeType, T: ArrowNativeType, C: Convert<S, T>> Job for Counting<'_, '_, S, T, C> {
    type Output = usize;

    #[inline(always)]
    fn run<V: Lanes>(self) -> usize {
        let Self { kernel, screening, mut first, rows, nulls, blocks } = self;
        let mut spare = None;
        while first < rows {
            let values = kernel.values.block(first, &mut spare);
            let live = live_rows(nulls, first, rows);
            let mut masks = Masks::default();
            let filled = blocks.next_if(
                #[inline(always)]
                |out| {
                    kernel.convert.all_small::<V>(values, out, &mut masks)
                        && live & masks.declined() == 0
                },
            );
            let Some(out) = filled else { break };
            if !C::IS_PLAIN && live != u64::MAX {
                keep_only::<V, T>(out, live);
            }
            screening.note(first, masks);
            first += BLOCK;
        }
        first
    }
}

#[cfg(all(test, debug_assertions))]
mod tests {
    use arrow_array::Int32Array;

    use super::*;
    use crate::driver::{Report, Resources};
    use crate::simd::Level;

    struct FailsGoodRows;

    impl Convert<i32, i32> for FailsGoodRows {
        fn rule(&self, value: i32) -> Result<i32, Cause> {
            Ok(value)
        }

        fn block<V: Lanes>(&self, _: &[i32; BLOCK], _: &mut [i32; BLOCK]) -> Verdict {
            Verdict { converted: 0, failed: 1 }
        }
    }

    #[test]
    #[should_panic = "a fast path failed a row that its rule accepts"]
    fn a_wrong_failure_is_caught_even_if_nobody_asks_for_its_cause() {
        let out = FixedOut { data_type: DataType::Int32, level: Some(Level::PORTABLE) };
        let values = Int32Array::from(vec![1]);
        _ = out.convert(FailsGoodRows).run(Input::new(
            &values,
            Report::Nothing,
            Resources::default(),
        ));
    }
}
