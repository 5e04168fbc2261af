//! Date formats of digits and separators, such as `%m/%d/%Y`, for the vector path.
//!
//! The rule is jiff's, in `strptime.rs`. This matcher takes only texts that jiff reads in the same
//! way whatever their digits are, and so can tell where the digits of a shape go.

use super::grammar::{Written, full_year};
use super::ticks::Fraction;
use crate::ascii::{split_digits, value_of};
use crate::types::calendar::Civil;

#[derive(Clone, Copy, PartialEq)]
enum Item {
    Literal(u8),
    /// Any number of them, or none.
    Spaces,
    Year,
    ShortYear,
    Month,
    Day,
    Hours,
    Minutes,
    Seconds,
    Fraction,
    /// A point and a fraction, or nothing.
    OptionalFraction,
    /// `+hhmm`, or with a colon. It ends the text.
    Offset {
        has_colon: bool,
    },
}

pub(crate) struct DigitFormat(Vec<Item>);

impl DigitFormat {
    /// `None` if the format has anything else, such as the name of a month.
    pub fn new(format: &str) -> Option<Self> {
        use Item::*;
        const DIRECTIVES: [(&str, &[Item]); 19] = [
            ("%Y", &[Year]),
            ("%y", &[ShortYear]),
            ("%m", &[Month]),
            ("%-m", &[Month]),
            ("%d", &[Day]),
            ("%-d", &[Day]),
            ("%e", &[Day]),
            ("%H", &[Hours]),
            ("%-H", &[Hours]),
            ("%M", &[Minutes]),
            ("%S", &[Seconds]),
            ("%f", &[Fraction]),
            ("%.f", &[OptionalFraction]),
            ("%z", &[Offset { has_colon: false }]),
            ("%:z", &[Offset { has_colon: true }]),
            ("%F", &[Year, Literal(b'-'), Month, Literal(b'-'), Day]),
            ("%D", &[Month, Literal(b'/'), Day, Literal(b'/'), ShortYear]),
            ("%R", &[Hours, Literal(b':'), Minutes]),
            ("%T", &[Hours, Literal(b':'), Minutes, Literal(b':'), Seconds]),
        ];
        let mut items = Vec::new();
        let mut rest = format.as_bytes();
        while let Some(&first) = rest.first() {
            let (length, more) = match first {
                b'%' => {
                    let (name, more) =
                        DIRECTIVES.iter().find(|(name, _)| rest.starts_with(name.as_bytes()))?;
                    (name.len(), *more)
                }
                b' ' => (1, &[Spaces][..]),
                _ if first.is_ascii_digit() || first.is_ascii_whitespace() => return None,
                _ => (1, &[Literal(first)][..]),
            };
            items.extend(more);
            rest = &rest[length..];
        }
        let offset_is_last = items.iter().rev().skip(1).all(|item| !matches!(item, Offset { .. }));
        offset_is_last.then_some(Self(items))
    }

    pub fn has_short_year(&self) -> bool {
        self.0.contains(&Item::ShortYear)
    }

    /// Whether it has a time of day, and nothing else.
    pub fn is_clock(&self) -> bool {
        use Item::{Day, Month, Offset, ShortYear, Year};
        !self.0.iter().any(|item| matches!(item, Year | ShortYear | Month | Day | Offset { .. }))
    }

    /// The fields of a text, not yet checked.
    pub(super) fn read<'a>(&self, mut text: &'a [u8]) -> Option<Written<'a>> {
        let mut written = Written::midnight(Civil { year: 0, month: 0, day: 0 });
        for item in &self.0 {
            match *item {
                Item::Literal(byte) => text = text.strip_prefix(&[byte])?,
                Item::Spaces => {
                    text = &text[text.iter().take_while(|&&byte| byte == b' ').count()..]
                }
                Item::Year => written.date.year = value_of(digits(&mut text, 4, 4)?),
                Item::ShortYear => {
                    written.date.year = full_year(value_of(digits(&mut text, 2, 2)?))
                }
                Item::Month => written.date.month = value_of(digits(&mut text, 1, 2)?),
                Item::Day => written.date.day = value_of(digits(&mut text, 1, 2)?),
                Item::Hours => written.clock[0] = value_of(digits(&mut text, 1, 2)?),
                Item::Minutes => written.clock[1] = value_of(digits(&mut text, 1, 2)?),
                Item::Seconds => written.clock[2] = value_of(digits(&mut text, 1, 2)?),
                Item::Fraction => written.fraction = Fraction::of_digits(digits(&mut text, 1, 9)?),
                Item::OptionalFraction => {
                    if let Some(after_point) = text.strip_prefix(b".") {
                        text = after_point;
                        written.fraction = Fraction::of_digits(digits(&mut text, 1, 9)?);
                    }
                }
                Item::Offset { has_colon } => {
                    written.zone = text;
                    text = text.strip_prefix(b"+").or_else(|| text.strip_prefix(b"-"))?;
                    digits(&mut text, 2, 2)?;
                    text = text.strip_prefix(if has_colon { &b":"[..] } else { b"" })?;
                    digits(&mut text, 2, 2)?;
                }
            }
        }
        text.is_empty().then_some(written)
    }
}

/// Takes as many digits as there are, up to `most`.
fn digits<'a>(text: &mut &'a [u8], least: usize, most: usize) -> Option<&'a [u8]> {
    let count = split_digits(text).0.len().min(most);
    if count >= least { text.split_off(..count) } else { None }
}
