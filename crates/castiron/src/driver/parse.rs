//! Drives casts from text to values of a fixed width.

use std::ops::Range;

use arrow_buffer::ArrowNativeType;

use super::fixed::{Filled, Kernel};
use super::raw::blocks::Blocks;
use super::screen::{Screens, show_texts};
use super::{BLOCK, CHUNK, FixedOut, Input, Plan, TextBlock, Texts, Verdict, step};
use crate::Cause;
use crate::simd::Lanes;

/// A cast from text with a vector path.
pub(crate) trait TextParser<T>: Send + Sync + 'static {
    /// What one thread learns of a column, and keeps from block to block.
    type Memory: Default;

    fn rule(&self, text: &[u8]) -> Result<T, Cause>;
    /// Must be `#[inline(always)]`. `None` asks for the same block again, with its texts as they
    /// were: the parser has learned of a better way to read it.
    fn block<V: Lanes>(
        &self,
        stage: &mut TextBlock<'_>,
        live: u64,
        memory: &mut Self::Memory,
        out: &mut [T; BLOCK],
    ) -> Option<Verdict>;
}

struct Parsing<'a, P> {
    texts: Texts<'a>,
    rows: usize,
    screens: Screens<'a>,
    parser: &'a P,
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
        (stage, memory): &mut Self::Scratch,
        blocks: &mut Blocks<'a, T>,
    ) -> Filled<'a, T> {
        let out = blocks.next()?;
        loop {
            load::<V>(stage, first..self.rows.min(first + BLOCK));
            if !self.screens.is_empty() {
                show_texts(self.screens, first, stage);
            }
            let staged = stage.staged();
            if let Some(mut verdict) = self.parser.block::<V>(stage, live & staged, memory, out) {
                // A parser's word on a text that it has not seen does not count.
                verdict.converted &= staged;
                verdict.failed &= staged;
                return Some((verdict, out));
            }
        }
    }
}

#[inline(always)]
fn load<V: Lanes>(stage: &mut TextBlock<'_>, rows: Range<usize>) {
    V::call(
        #[inline(always)]
        || stage.load::<V>(rows),
    )
}

impl FixedOut {
    /// A step that reads text with a vector parser.
    pub fn parse<T: ArrowNativeType>(self, parser: impl TextParser<T>) -> Plan {
        step(move |input| {
            let texts = Texts::new(input.array)?;
            let kernel =
                Parsing { texts, rows: input.len(), screens: input.screens, parser: &parser };
            // They see the texts, and have no use for the results.
            let input = Input { screens: &[], ..input };
            let rule = |row| parser.rule(texts.bytes(row));
            self.by_kernel(input, input.splits(4 * CHUNK), &kernel, &rule, None)
        })
    }

    /// A step that reads text with a scalar rule alone.
    pub fn parse_each<T: ArrowNativeType>(
        self,
        rule: impl Fn(&[u8]) -> Result<T, Cause> + Send + Sync + 'static,
    ) -> Plan {
        step(move |input| {
            let texts = Texts::new(input.array)?;
            self.by_rule(input, &|row| rule(texts.bytes(row)))
        })
    }
}
