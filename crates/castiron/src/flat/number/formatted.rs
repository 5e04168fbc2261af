//! Numbers in another notation, such as `-$3,741.72`.
//!
//! The rule writes the number plainly, and reads that. The vector path asks the notation once for
//! each shape, and from then on moves the digits straight to their places.
//!
//! ```text
//! shape      -$0,000.00
//! plain      -0000.00          so it is negative, with two fraction digits
//! fields     0 0 0 0 37 4172   24 digits, then an exponent, then those two facts
//! ```

use std::sync::Arc;

use super::plain_text::FromText;
use super::scan::Scanned;
use super::{Literal, pow10};
use crate::driver::{BLOCK, Masks, TextBlock, TextParser, Verdict};
use crate::flat::shapes::{Fields, Grammar, Meaning, Shapes, field};
use crate::simd::{DigitLayout, Lanes};
use crate::{Cause, Mode};

const MOST_DIGITS: usize = 24;
/// The place after the exponent's last digit.
const EXPONENT_END: usize = 28;
// The last field has these, and above them the count of fraction digits.
const NEGATIVE: u16 = 1;
const NEGATIVE_EXPONENT: u16 = 2;
/// The first digit once more, for a shape in which it may not be zero.
const FIRST_DIGIT: u16 = 0b11_1100;
const NEEDS_FIRST_DIGIT: u16 = 64;
const FRACTION_SHIFT: u64 = 8;

/// A way to write numbers.
pub(crate) trait Notation: Send + Sync {
    /// Appends the number as plain text.
    fn rewrite(&self, text: &[u8], out: &mut String) -> Result<(), Cause>;
    /// Whether texts that differ only in their digits are all rewritten in the same way, with their
    /// digits in the same order. Any further digits are then those of a constant exponent. A first
    /// digit of zero may make a difference.
    fn depends_on_shape_alone(&self) -> bool;
}

/// The end of a parser, which makes its target from digits.
pub(super) trait FromDigits<T>: FromText<T> {
    /// Returns a bit for each lane that it converted. A mask that came out of two branches would
    /// be packed and unpacked again on AVX2. Must be `#[inline(always)]`.
    fn store<V: Lanes, const WORDS: usize>(
        &self,
        scanned: &Scanned<V, WORDS>,
        exponent: V,
        out: &mut [T],
    ) -> u64;
}

pub(super) struct Formatted<P> {
    plain: P,
    reading: Reading,
    shapes: Shapes,
}

pub(super) struct Reading {
    pub notation: Arc<dyn Notation>,
    pub target: Kept,
}

/// What a target keeps of a number.
#[derive(Clone, Copy)]
pub(super) enum Kept {
    Whole(Mode),
    Scale(u8),
    /// Every integer of so many digits, which are at most 15.
    Float(u32),
}

impl<P> Formatted<P> {
    pub fn new(plain: P, reading: Reading) -> Self {
        Self { plain, reading, shapes: Shapes::new() }
    }
}

/// Multiplies out an exponent and drops a fraction. Strict mode drops only zeros.
fn whole_number(plain: &str, mode: Mode) -> Result<String, Cause> {
    const LARGEINT_DIGITS: i64 = 39;
    let literal = Literal::parse(plain.as_bytes())?;
    let ([whole, fraction], point) = literal.significant();
    let point = if whole.is_empty() && fraction.is_empty() { 0 } else { point };
    if point > LARGEINT_DIGITS {
        return Err(Cause::Overflow);
    }
    let mut digits = whole.iter().chain(fraction);
    let mut out = String::from(if literal.negative { "-0" } else { "0" });
    out.extend((0..point).map(|_| digits.next().map_or('0', |&digit| char::from(digit))));
    if mode == Mode::Strict && digits.any(|&digit| digit != b'0') {
        Err(Cause::Format)
    } else {
        Ok(out)
    }
}

impl Grammar for Reading {
    fn meaning(&self, shape: &[u8]) -> Meaning {
        let rewritten = |text: &[u8]| {
            let mut plain = String::new();
            self.notation.rewrite(text, &mut plain).ok().map(|()| plain)
        };
        let Some(first) = shape.iter().position(|&byte| byte == b'0') else {
            return if rewritten(shape).is_some() { Meaning::Unclear } else { Meaning::Fails };
        };
        let mut with_one = shape.to_vec();
        with_one[first] = b'1';
        let Some(plain) = rewritten(&with_one).map(|plain| plain.replacen('1', "0", 1)) else {
            return Meaning::Fails;
        };
        let Some(mut layout) = self.layout(shape, &plain) else { return Meaning::Unclear };
        if rewritten(shape) != Some(plain) {
            layout.place(first, 31);
            layout.weights[15] = 1 << FIRST_DIGIT.trailing_zeros();
            layout.constants[7] |= NEEDS_FIRST_DIGIT;
        }
        Meaning::Layout(Box::new(layout))
    }
}

impl Reading {
    fn layout(&self, shape: &[u8], plain: &str) -> Option<DigitLayout> {
        let literal = Literal::parse(plain.as_bytes()).ok()?;
        let fraction = literal.fraction.unwrap_or_default().len();
        let indices: Vec<_> = (0..shape.len()).filter(|&index| shape[index] == b'0').collect();
        let (mut digits, mut exponent) =
            indices.split_at_checked(literal.whole.len() + fraction)?;
        let mut layout = DigitLayout::new(shape);
        // The shape's own exponent is all zeros, so this one is the notation's, as for `%`.
        let mut fraction_digits =
            u8::try_from(fraction as i64 - literal.exponent.unwrap_or(0)).ok()?;
        if let Kept::Whole(mode) = self.target {
            let dropped;
            (digits, dropped) = digits.split_at(literal.whole.len());
            if literal.exponent.is_some() {
                return None;
            }
            if mode == Mode::Strict {
                dropped.iter().for_each(|&index| layout.expect_at_most(index, 0));
            }
            // An integer has no exponent, so that field takes the first digits that are dropped.
            exponent = &dropped[..dropped.len().min(EXPONENT_END - MOST_DIGITS)];
            fraction_digits = u8::from(exponent.len() < dropped.len());
        }
        if digits.len() > MOST_DIGITS || exponent.len() > EXPONENT_END - MOST_DIGITS {
            return None;
        }
        for (indices, end) in [(digits, MOST_DIGITS), (exponent, EXPONENT_END)] {
            (end - indices.len()..end)
                .zip(indices)
                .for_each(|(place, &index)| layout.place(index, place));
        }
        let is_downward = plain.contains("e-") || plain.contains("E-");
        layout.constants[7] = u16::from(fraction_digits) << FRACTION_SHIFT
            | if literal.negative { NEGATIVE } else { 0 }
            | if is_downward { NEGATIVE_EXPONENT } else { 0 };
        Some(layout)
    }
}

/// Two fields of four digits, as one number.
#[inline(always)]
fn chunk<V: Lanes>(word: V, first: u64) -> V {
    field(word, first).times(10_000) + field(word, first + 1)
}

impl<T, P: FromDigits<T>> TextParser<T> for Formatted<P> {
    type Memory = Fields;

    fn rule(&self, text: &[u8]) -> Result<T, Cause> {
        let mut plain = String::new();
        self.reading.notation.rewrite(text, &mut plain)?;
        if let Kept::Whole(mode) = self.reading.target {
            plain = whole_number(&plain, mode)?;
        }
        self.plain.rule(plain.as_bytes())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn block<V: Lanes>(
        &self,
        texts: &mut TextBlock<'_>,
        live: u64,
        fields: &mut Fields,
        out: &mut [T; BLOCK],
    ) -> Option<Verdict> {
        let mut verdict = self.shapes.read::<V>(&self.reading, texts, live, fields);
        let mut stored = 0;
        for row in (0..BLOCK).step_by(V::COUNT) {
            let (first, second) = fields.words::<V>(row);
            let facts = field(second, 3);
            let exponent =
                field(second, 2).negate_if(!(facts & u64::from(NEGATIVE_EXPONENT)).is(0));
            let negative = !(facts & u64::from(NEGATIVE)).is(0);
            let fraction_digits = facts >> FRACTION_SHIFT;
            let first_digit = facts & u64::from(NEEDS_FIRST_DIGIT | FIRST_DIGIT);
            let valid = !first_digit.is(NEEDS_FIRST_DIGIT.into());
            let [low, middle, top] = [chunk(second, 0), chunk(first, 2), chunk(first, 0)];
            // Fifteen digits fit a double.
            let good = if V::any(!(top.is(0) & middle.less(V::splat(10_000_000)))) {
                self.plain.store(
                    &Scanned { chunks: [low, middle, top], fraction_digits, negative, valid },
                    exponent,
                    &mut out[row..],
                )
            } else {
                self.plain.store(
                    &Scanned { chunks: [low, middle], fraction_digits, negative, valid },
                    exponent,
                    &mut out[row..],
                )
            };
            stored |= (good & V::bits(valid)) << row;
        }
        verdict.converted &= stored;
        Some(verdict)
    }

    #[inline(always)]
    fn changes<V: Lanes>(&self, fields: &Fields) -> Masks {
        changed_numbers::<V>(fields, self.reading.target)
    }
}

#[inline(always)]
fn changed_numbers<V: Lanes>(fields: &Fields, kept: Kept) -> Masks {
    V::call(
        #[inline(always)]
        || {
            let mut masks = Masks::default();
            for row in (0..BLOCK).step_by(V::COUNT) {
                let (first, second) = fields.words::<V>(row);
                let (is_known, is_exact) = kept.compare(first, second);
                masks.add::<V>(row, is_known & is_exact, is_known & !is_exact);
            }
            masks
        },
    )
}

impl Kept {
    /// From the fields of some rows: the lanes that it can tell, and those that stay as they are.
    #[inline(always)]
    fn compare<V: Lanes>(self, first: V, second: V) -> (V::Mask, V::Mask) {
        const POWERS: [u32; 8] = [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000];
        let fraction_digits = field(second, 3) >> FRACTION_SHIFT;
        let has_no_exponent = field(second, 2).is(0);
        let low = chunk(second, 0);
        match self {
            Self::Whole(_) => (fraction_digits.is(0), has_no_exponent),
            Self::Scale(scale) => {
                let dropped = fraction_digits.saturating_sub(scale.into());
                let power = dropped.pick(&POWERS).small_to_float();
                let quotient = low.small_to_float().float_div(power);
                let is_known = has_no_exponent & dropped.less(V::splat(8));
                (is_known, quotient.float_trunc().equals(quotient))
            }
            Self::Float(digits) => {
                let value = chunk(first, 2).times(pow10(8) as u32) + low;
                let is_short = chunk(first, 0).is(0) & value.less(V::splat(pow10(digits)));
                // Without an exponent, so few places are far from zero and from infinity.
                let has_fraction = fraction_digits.within(1, 30);
                let is_known =
                    has_no_exponent & ((is_short & fraction_digits.is(0)) | has_fraction);
                (is_known, is_known)
            }
        }
    }
}
