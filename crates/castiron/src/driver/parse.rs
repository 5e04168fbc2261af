//! Drives casts from text to values of a fixed width.

use std::marker::PhantomData;
use std::ops::Range;

use arrow_buffer::ArrowNativeType;

use super::fixed::{Filled, Kernel, Rule};
use super::raw::blocks::Blocks;
use super::screen::{Screens, show_texts};
use super::{
    BLOCK, CHUNK, FixedOut, Input, Masks, Output, Plan, Screening, Step, TextBlock, Texts, Verdict,
};
use crate::simd::Lanes;
use crate::{Cause, Error};

/// A cast from text with a vector path.
pub(crate) trait TextParser<T>: Send + Sync + 'static {
    /// What one thread learns of a column, and keeps from block to block.
    type Memory: Default;

    fn rule(&self, text: &[u8]) -> Result<T, Cause>;
    /// Must be `#[inline(always)]`. `None` asks for the same block again, with its texts as they
    /// were: the parser has learned of a better way to read it.
    fn block<V: Lanes>(
        &self,
        texts: &mut TextBlock<'_>,
        live: u64,
        memory: &mut Self::Memory,
        out: &mut [T; BLOCK],
    ) -> Option<Verdict>;

    /// Which of the rows that `block` has just converted have changed, as far as it can tell.
    #[inline(always)]
    fn changes<V: Lanes>(&self, _memory: &Self::Memory) -> Masks {
        Masks::default()
    }
}

struct Parsing<'a, P> {
    texts: Texts<'a>,
    rows: usize,
    screens: Screens<'a>,
    /// The one that is left to the parser.
    counted: Option<&'a Screening<'a>>,
    parser: &'a P,
}

impl<T, P: TextParser<T>> Rule<T> for Parsing<'_, P> {
    fn apply(&self, row: usize) -> Result<T, Cause> {
        self.parser.rule(self.texts.bytes(row))
    }
}

impl<'t, T: ArrowNativeType, P: TextParser<T>> Kernel<T> for Parsing<'t, P> {
    const IS_LONG: bool = true;
    type Scratch = (TextBlock<'t>, P::Memory);

    #[inline(always)]
    fn scratch(&self) -> Self::Scratch {
        (TextBlock::new(self.texts), P::Memory::default())
    }

    #[inline(always)]
    fn block<'a, V: Lanes>(
        &self,
        first: usize,
        live: u64,
        (texts, memory): &mut Self::Scratch,
        blocks: &mut Blocks<'a, T>,
    ) -> Filled<'a, T> {
        let out = blocks.next()?;
        loop {
            load::<V>(texts, first..self.rows.min(first + BLOCK));
            if !self.screens.is_empty() {
                show_texts(self.screens, first, texts);
            }
            let loaded = texts.loaded();
            if let Some(mut verdict) = self.parser.block::<V>(texts, live & loaded, memory, out) {
                // A parser's word on a text that it has not seen does not count.
                verdict.converted &= loaded;
                verdict.failed &= loaded;
                if let Some(screening) = self.counted {
                    screening.note(first, self.parser.changes::<V>(memory).only(verdict.converted));
                }
                return Some((verdict, out));
            }
        }
    }
}

#[inline(always)]
fn load<V: Lanes>(texts: &mut TextBlock<'_>, rows: Range<usize>) {
    V::call(
        #[inline(always)]
        || texts.load::<V>(rows),
    )
}

struct Parse<T, P> {
    out: FixedOut,
    parser: P,
    types: PhantomData<fn() -> T>,
}

impl<T: ArrowNativeType, P: TextParser<T>> Parse<T, P> {
    #[inline(never)]
    fn run_with<'a>(
        &'a self,
        input: Input<'a>,
        counted: Option<&'a Screening<'a>>,
    ) -> Result<Output, Error> {
        let Self { out, parser, .. } = self;
        let texts = Texts::new(input.array)?;
        let kernel = Parsing { texts, rows: input.len(), screens: input.screens, counted, parser };
        // The screens see the texts, and have no use for the results.
        let input = Input { screens: &[], ..input };
        out.by_kernel(input, 4 * CHUNK, &kernel, None)
    }
}

impl<T: ArrowNativeType, P: TextParser<T>> Step for Parse<T, P> {
    fn run(&self, input: Input<'_>) -> Result<Output, Error> {
        self.run_with(input, None)
    }

    fn run_counting(&self, input: Input<'_>) -> Result<Output, Error> {
        let mut screens = input.screens.iter().flatten();
        self.run_with(input, screens.find(|screening| screening.is_left_to_parser()))
    }
}

impl FixedOut {
    /// A step that reads text with a vector parser.
    pub fn parse<T: ArrowNativeType>(self, parser: impl TextParser<T>) -> Plan {
        Box::new(Parse { out: self, parser, types: PhantomData })
    }
}
