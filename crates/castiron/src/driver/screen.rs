//! The vector path of a check. It sees each block while the cast has it in the cache, on the cast's
//! own thread, and gives a mask of the rows that changed. The check's scalar rule takes the rest.

use std::any::Any;
use std::sync::atomic::{AtomicU64, Ordering};

use arrow_array::Array;
use arrow_buffer::{ArrowNativeType, NullBuffer};

use super::{BLOCK, Check, Input, RowFlags, TextBlock, Values, live_rows};
use crate::Error;
use crate::simd::{Job, Lanes, Level};

/// A bit for each row of a block. A row in neither set is declined. For a check that finds a
/// surprise, `exact` has the rows that cannot show it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Masks {
    pub exact: u64,
    pub inexact: u64,
}

impl Masks {
    /// Where every row is decided.
    pub const fn decided(exact: u64) -> Self {
        Self { exact, inexact: !exact }
    }

    /// Adds the lanes of the vector at `row`.
    #[inline(always)]
    pub fn add<V: Lanes>(&mut self, row: usize, exact: V::Mask, inexact: V::Mask) {
        self.exact |= V::bits(exact) << row;
        self.inexact |= V::bits(inexact) << row;
    }
}

/// For a cast from values of a fixed width. What it says of a row that is NULL or failed is ignored.
pub(crate) trait ValueScreen<S>: Copy + Send + Sync + 'static {
    /// `results` is the cast's `[T; BLOCK]`. Must be `#[inline(always)]`, as must the next trait's.
    fn block<V: Lanes>(self, values: &[S; BLOCK], results: &dyn Any) -> Masks;
}

/// For a cast from text.
pub(crate) trait TextScreen: Copy + Send + Sync + 'static {
    fn block<V: Lanes>(self, texts: &TextBlock<'_>) -> Masks;
}

/// What a driver shows of a block.
#[derive(Clone, Copy)]
pub(super) enum Shown<'a> {
    Texts(&'a TextBlock<'a>),
    Results(&'a dyn Any),
}

/// A screen over one array. `None` for what it is not made for.
type Bound<'a> = Box<dyn Fn(usize, Shown<'_>) -> Option<Masks> + Sync + 'a>;
pub(super) type Screen = Box<dyn Fn(&dyn Array) -> Result<Bound<'_>, Error> + Send + Sync>;

struct ValueJob<'a, S, C>(C, &'a [S; BLOCK], &'a dyn Any);

impl<S, C: ValueScreen<S>> Job for ValueJob<'_, S, C> {
    type Output = Masks;

    #[inline(always)]
    fn run<V: Lanes>(self) -> Masks {
        self.0.block::<V>(self.1, self.2)
    }
}

struct TextJob<'a, C>(C, &'a TextBlock<'a>);

impl<C: TextScreen> Job for TextJob<'_, C> {
    type Output = Masks;

    #[inline(always)]
    fn run<V: Lanes>(self) -> Masks {
        self.0.block::<V>(self.1)
    }
}

impl Check {
    pub fn screening_values<S: ArrowNativeType>(
        mut self,
        level: Option<Level>,
        screen: impl ValueScreen<S>,
    ) -> Self {
        let Some(level) = level else { return self };
        self.screen = Some(Box::new(move |array| {
            let values = Values::<S>::new(array)?;
            Ok(Box::new(move |first, shown| {
                let Shown::Results(results) = shown else { return None };
                Some(level.dispatch(ValueJob(screen, values.block(first, &mut None), results)))
            }))
        }));
        self
    }

    pub fn screening_texts(mut self, level: Option<Level>, screen: impl TextScreen) -> Self {
        let Some(level) = level else { return self };
        self.screen = Some(Box::new(move |_| {
            Ok(Box::new(move |_, shown| {
                let Shown::Texts(texts) = shown else { return None };
                let Masks { exact, inexact } = level.dispatch(TextJob(screen, texts));
                Some(Masks { exact: exact & texts.staged(), inexact: inexact & texts.staged() })
            }))
        }));
        self
    }
}

/// One screen at work on one array.
pub(crate) struct Screening<'a> {
    screen: Bound<'a>,
    /// The two masks of each block. Threads write to different blocks, and are joined before any is read.
    masks: Vec<[AtomicU64; 2]>,
}

impl<'a> Screening<'a> {
    /// `None` for a check that has no screen.
    pub fn new(check: &Check, array: &'a dyn Array) -> Result<Option<Self>, Error> {
        let Some(bind) = &check.screen else { return Ok(None) };
        let masks = (0..array.len().div_ceil(BLOCK)).map(|_| Default::default()).collect();
        Ok(Some(Self { screen: bind(array)?, masks }))
    }

    /// Of the live rows, those that changed, and the declined ones if there are any.
    pub fn finish(self, input: Input<'_>) -> (RowFlags, Option<NullBuffer>) {
        let (mut changed, mut declined) = (RowFlags::default(), RowFlags::default());
        for (first, masks) in (0..).step_by(BLOCK).zip(self.masks) {
            let [exact, inexact] = masks.map(AtomicU64::into_inner);
            if exact != u64::MAX {
                let live = live_rows(input.nulls, first, input.len());
                changed.add_block(first, live & inexact);
                declined.add_block(first, live & !(exact | inexact));
            }
        }
        if declined.is_empty() {
            return (changed, None);
        }
        (changed, Some(NullBuffer::new(declined.into_bits(input.len()))))
    }
}

/// One for each check of a cast.
pub(super) type Screens<'a> = &'a [Option<Screening<'a>>];

/// Lets each screen see the block at `first`.
#[inline(never)]
pub(super) fn show(screenings: Screens<'_>, first: usize, shown: Shown<'_>) {
    for Screening { screen, masks } in screenings.iter().flatten() {
        if let Some(found) = screen(first, shown) {
            let [exact, inexact] = &masks[first / BLOCK];
            exact.store(found.exact, Ordering::Relaxed);
            inexact.store(found.inexact, Ordering::Relaxed);
        }
    }
}
