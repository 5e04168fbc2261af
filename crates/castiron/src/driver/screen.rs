//! The vector path of a check. It sees the rows while the cast has them in the cache, on the cast's
//! own thread, and gives a mask of the rows that changed. The check's scalar rule takes the rest.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use arrow_array::Array;
use arrow_buffer::{ArrowNativeType, NullBuffer};

use super::raw::hints::prefetch;
use super::{BLOCK, Check, Input, RowFlags, TextBlock, Values};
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
    pub const EXACT: Self = Self::decided(u64::MAX);

    /// Where every row is decided.
    pub const fn decided(exact: u64) -> Self {
        Self { exact, inexact: !exact }
    }

    pub const fn declined(self) -> u64 {
        !(self.exact | self.inexact)
    }

    /// Declines all other rows.
    pub const fn only(self, rows: u64) -> Self {
        Self { exact: self.exact & rows, inexact: self.inexact & rows }
    }

    /// Adds the lanes of the vector at `row`.
    #[inline(always)]
    pub fn add<V: Lanes>(&mut self, row: usize, exact: V::Mask, inexact: V::Mask) {
        self.exact |= V::bits(exact) << row;
        self.inexact |= V::bits(inexact) << row;
    }

    /// The same for a loop that decides every row of the block.
    #[inline(always)]
    pub fn decide<V: Lanes>(&mut self, row: usize, exact: V::Mask) {
        *self = Self::decided(self.exact | V::bits(exact) << row);
    }
}

/// For a cast from values of a fixed width. What it says of a row that is NULL or failed is ignored.
pub(crate) trait ValueScreen<S>: Copy + Send + Sync + 'static {
    /// `results` has the bytes of the cast's block. Must be `#[inline(always)]`, as must the next trait's.
    fn block<V: Lanes>(self, values: &[S; BLOCK], results: &[u8]) -> Masks;
}

/// For a cast from text.
pub(crate) trait TextScreen: Copy + Send + Sync + 'static {
    fn block<V: Lanes>(self, texts: &TextBlock<'_>) -> Masks;
}

/// So few rows that they and their results are still in the nearest cache when they are screened.
pub(super) const SCREENED: usize = 16 * BLOCK;

/// A screen over one array. Each kind ignores what it is not made for.
trait Bound: Sync {
    fn texts(&self, _first: usize, _texts: &TextBlock<'_>, _found: &Found) {}
    fn results(&self, _rows: Range<usize>, _results: &[u8], _found: &Found) {}
    fn is_left_to_parser(&self) -> bool {
        false
    }
}

/// It looks at nothing, since the cast's parser has the digits already.
struct LeftToParser;

impl Bound for LeftToParser {
    fn is_left_to_parser(&self) -> bool {
        true
    }
}

type Bind = dyn Fn(&dyn Array) -> Result<Box<dyn Bound + '_>, Error> + Send + Sync;
pub(super) struct Screen(Box<Bind>);

/// A word for each block. Threads write to different blocks, and are joined before any is read.
struct Found {
    changed: Vec<AtomicU64>,
    declined: Vec<AtomicU64>,
}

impl Found {
    #[inline(always)]
    fn set(&self, first: usize, masks: Masks) {
        self.changed[first / BLOCK].store(masks.inexact, Ordering::Relaxed);
        self.declined[first / BLOCK].store(masks.declined(), Ordering::Relaxed);
    }
}

struct OfValues<'a, S, C>(Level, C, Values<'a, S>);

impl<S: ArrowNativeType, C: ValueScreen<S>> Bound for OfValues<'_, S, C> {
    fn results(&self, rows: Range<usize>, results: &[u8], found: &Found) {
        self.0.dispatch((self, rows, results, found));
    }
}

impl<S: ArrowNativeType, C: ValueScreen<S>> Job
    for (&OfValues<'_, S, C>, Range<usize>, &[u8], &Found)
{
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes>(self) {
        let (&OfValues(_, screen, values), rows, results, found) = self;
        let block_bytes = results.len() / rows.len().div_ceil(BLOCK);
        let mut spare = None;
        for (index, first) in rows.step_by(BLOCK).enumerate() {
            // These rows are in the cache, so memory is free to bring those that the cast takes next.
            let values = values.block_fetching(first, SCREENED * size_of::<S>(), &mut spare);
            let of_block = &results[index * block_bytes..][..block_bytes];
            prefetch(of_block.as_ptr().wrapping_add(results.len()), block_bytes);
            found.set(first, screen.block::<V>(values, of_block));
        }
    }
}

struct OfTexts<C>(Level, C);

impl<C: TextScreen> Bound for OfTexts<C> {
    fn texts(&self, first: usize, texts: &TextBlock<'_>, found: &Found) {
        found.set(first, self.0.dispatch((self, texts)).only(texts.loaded()));
    }
}

impl<C: TextScreen> Job for (&OfTexts<C>, &TextBlock<'_>) {
    type Output = Masks;

    #[inline(always)]
    fn run<V: Lanes>(self) -> Masks {
        self.0.1.block::<V>(self.1)
    }
}

impl Check {
    pub fn screening_values<S: ArrowNativeType>(
        self,
        level: Option<Level>,
        screen: impl ValueScreen<S>,
    ) -> Self {
        let Some(level) = level else { return self };
        let bind: Box<Bind> =
            Box::new(move |array| Ok(Box::new(OfValues(level, screen, Values::new(array)?))));
        Self { screen: Some(Screen(bind)), ..self }
    }

    pub fn screening_texts(self, level: Option<Level>, screen: impl TextScreen) -> Self {
        let Some(level) = level else { return self };
        let bind: Box<Bind> = Box::new(move |_| Ok(Box::new(OfTexts(level, screen))));
        Self { screen: Some(Screen(bind)), ..self }
    }

    /// Takes its masks from [`TextParser::changes`](super::TextParser::changes).
    pub fn screened_by_parser(self, level: Option<Level>) -> Self {
        if level.is_none() {
            return self;
        }
        Self { screen: Some(Screen(Box::new(|_| Ok(Box::new(LeftToParser))))), ..self }
    }
}

/// One screen at work on one array. A row that it is never shown counts as declined.
pub(crate) struct Screening<'a> {
    screen: Box<dyn Bound + 'a>,
    found: Found,
}

impl<'a> Screening<'a> {
    /// `None` for a check that has no screen.
    pub fn new(check: &Check, array: &'a dyn Array) -> Result<Option<Self>, Error> {
        let Some(Screen(bind)) = &check.screen else { return Ok(None) };
        let words = |word| (0..array.len().div_ceil(BLOCK)).map(|_| AtomicU64::new(word)).collect();
        let found = Found { changed: words(0), declined: words(u64::MAX) };
        Ok(Some(Self { screen: bind(array)?, found }))
    }

    pub(super) fn is_left_to_parser(&self) -> bool {
        self.screen.is_left_to_parser()
    }

    /// In place of showing it a block, takes what the cast's own loop has found.
    #[inline(always)]
    pub(super) fn note(&self, first: usize, masks: Masks) {
        self.found.set(first, masks);
    }

    /// Of the live rows, those that changed, and the declined ones if there are any.
    pub fn finish(self, input: Input<'_>) -> (RowFlags, Option<NullBuffer>) {
        let [changed, declined] = [self.found.changed, self.found.declined].map(|words| {
            RowFlags::of_live(words.into_iter().map(AtomicU64::into_inner).collect(), input)
        });
        (changed, (!declined.is_empty()).then(|| declined.into_bits(input.len()).into()))
    }
}

/// One for each check of a cast.
pub(super) type Screens<'a> = &'a [Option<Screening<'a>>];

/// Lets each screen see the block at `first`.
#[inline(never)]
pub(super) fn show_texts(screens: Screens<'_>, first: usize, texts: &TextBlock<'_>) {
    for Screening { screen, found } in screens.iter().flatten() {
        screen.texts(first, texts, found);
    }
}

/// Lets each screen see some rows, with the bytes of their whole blocks of results.
pub(super) fn show_results(screens: Screens<'_>, rows: Range<usize>, results: &[u8]) {
    for Screening { screen, found } in screens.iter().flatten() {
        screen.results(rows.clone(), results, found);
    }
}
