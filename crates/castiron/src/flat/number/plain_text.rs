//! The vector path from text to any number: which steps a column needs, and in which order.

use super::scan::no_number;
use super::tidy::{self, Excess, TakenOff};
use crate::driver::{BLOCK, TextBlock, TextParser, Verdict};
use crate::simd::Lanes;
use crate::{Cause, Options};

/// With fewer rows than this to gain, the rule is cheaper than a pass over the block.
const fn worth_a_pass<V: Lanes>() -> u32 {
    if V::IS_SCALAR { 12 } else { 3 }
}

/// The same for reading the whole block again.
const fn worth_a_retry<V: Lanes>() -> u32 {
    if V::IS_SCALAR { 24 } else { 8 }
}

/// The blocks without another retry after one that gained nothing.
const PAUSE: u8 = 16;

/// The part of a parser that depends on its target.
pub(super) trait FromText<T>: Send + Sync + 'static {
    /// If so, some numbers are words, such as `NaN`.
    const IS_FLOAT: bool = false;

    fn rule(&self, text: &[u8]) -> Result<T, Cause>;
    fn takes_exponents(&self) -> bool;
    fn excess(&self) -> Excess;
    /// Returns the rows that it converted. Must be `#[inline(always)]`, as must the next.
    fn read<V: Lanes>(&self, texts: &TextBlock<'_>, taken: &TakenOff, out: &mut [T; BLOCK]) -> u64;
    /// The same for rows that `read` left, if there is another way to read some.
    fn read_rest<V: Lanes>(
        &self,
        texts: &TextBlock<'_>,
        rest: u64,
        taken: &TakenOff,
        out: &mut [T; BLOCK],
    ) -> u64;
}

pub(super) struct PlainText<P> {
    parser: P,
    /// If so, it takes only what every version of arrow-cast reads alike: no padding, no words, and
    /// an exponent only in a float. It has no rule then, and fails the rows that it would decline.
    follows_arrow: bool,
}

impl<P> PlainText<P> {
    pub fn new(parser: P, options: &Options) -> Self {
        Self { parser, follows_arrow: options.follows_arrow }
    }
}

/// The steps that the last block needed.
pub(crate) struct Needs {
    taken: TakenOff,
    padding: bool,
    excess: bool,
    exponents: bool,
    second_reading: bool,
    /// On a second try, how many rows the first left.
    left_before: Option<u32>,
    pause: u8,
}

impl Default for Needs {
    #[inline(always)]
    fn default() -> Self {
        let taken = TakenOff { exponents: [0; BLOCK], carries: [0; BLOCK] };
        Self {
            taken,
            padding: false,
            excess: false,
            exponents: false,
            second_reading: false,
            left_before: None,
            pause: 0,
        }
    }
}

impl Needs {
    /// Takes the steps that are needed, and keeps those that were worth it.
    #[inline(always)]
    fn tidy<V: Lanes>(&mut self, texts: &mut TextBlock<'_>, excess: Excess) {
        V::call(
            #[inline(always)]
            || {
                let (taken, least) = (&mut self.taken, worth_a_pass::<V>());
                self.padding = self.padding && tidy::trim::<V>(texts) >= least;
                self.excess = self.excess && tidy::cut_excess::<V>(texts, excess, taken) >= least;
                self.exponents = self.exponents && tidy::take_exponents::<V>(texts, taken) >= least;
                texts.measure::<V>();
            },
        )
    }
}

#[inline(always)]
fn find_junk<V: Lanes>(texts: &TextBlock<'_>, spare_words: bool) -> u64 {
    V::call(
        #[inline(always)]
        || no_number::<V>(texts, spare_words),
    )
}

#[inline(always)]
fn undecided(live: u64, verdict: Verdict) -> u64 {
    live & !(verdict.converted | verdict.failed)
}

impl<T, P: FromText<T>> TextParser<T> for PlainText<P> {
    type Memory = Needs;

    fn rule(&self, text: &[u8]) -> Result<T, Cause> {
        if self.follows_arrow { Err(Cause::Format) } else { self.parser.rule(text) }
    }

    #[inline(always)]
    fn block<V: Lanes>(
        &self,
        texts: &mut TextBlock<'_>,
        live: u64,
        needs: &mut Needs,
        out: &mut [T; BLOCK],
    ) -> Option<Verdict> {
        let parser = &self.parser;
        let had_excess = needs.excess;
        let had_exponents = needs.exponents;
        if needs.padding || had_excess || had_exponents {
            needs.tidy::<V>(texts, parser.excess());
        }
        let mut verdict = Verdict::converted(parser.read::<V>(texts, &needs.taken, out));
        let is_worth_a_pass =
            |verdict: Verdict| undecided(live, verdict).count_ones() >= worth_a_pass::<V>();
        // Of the two passes that are left, the one that served the last block goes first.
        let looks_for_junk_first = !needs.second_reading;
        if looks_for_junk_first && is_worth_a_pass(verdict) {
            verdict.failed = find_junk::<V>(texts, P::IS_FLOAT) & !verdict.converted;
        }
        if is_worth_a_pass(verdict) && !(P::IS_FLOAT && self.follows_arrow) {
            let read = parser.read_rest::<V>(texts, undecided(live, verdict), &needs.taken, out);
            verdict.converted |= read;
            needs.second_reading = read != 0;
        }
        if !looks_for_junk_first && is_worth_a_pass(verdict) {
            verdict.failed = find_junk::<V>(texts, P::IS_FLOAT) & !verdict.converted;
        }
        if had_excess || had_exponents {
            needs.taken = TakenOff { exponents: [0; BLOCK], carries: [0; BLOCK] };
        }

        let left = undecided(live, verdict).count_ones();
        match needs.left_before.take() {
            Some(before) if left + worth_a_pass::<V>() > before => needs.pause = PAUSE,
            None if left >= worth_a_retry::<V>() && needs.pause > 0 => needs.pause -= 1,
            None if left >= worth_a_retry::<V>() => {
                needs.padding = !self.follows_arrow;
                needs.excess = parser.excess() != Excess::Nothing;
                needs.exponents = parser.takes_exponents() && (P::IS_FLOAT || !self.follows_arrow);
                needs.left_before = Some(left);
                return None;
            }
            _ => {}
        }
        Some(verdict)
    }
}
