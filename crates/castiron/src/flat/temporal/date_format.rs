//! Date formats such as `%m/%d/%Y` or `%d %b %Y %I:%M %p`, for the vector path.
//!
//! The rule is jiff's, in `strptime.rs`. This matcher takes only texts that jiff reads in the same
//! way whatever their digits are, and so can tell where the digits of a shape go.

use super::grammar::{Written, full_year};
use super::ticks::Fraction;
use crate::ascii::{split_digits, value_of};
use crate::types::calendar::Civil;

const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];
const WEEKDAYS: [&str; 7] =
    ["Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday"];

#[derive(Clone, Copy, PartialEq)]
enum Item {
    Literal(u8),
    /// Any number of them, or none.
    Spaces,
    Year,
    ShortYear,
    Month,
    MonthName {
        is_short: bool,
    },
    Weekday {
        is_short: bool,
    },
    Day,
    Hours,
    TwelveHours,
    /// AM or PM.
    Meridiem,
    Minutes,
    Seconds,
    Fraction,
    /// A point and a fraction, or nothing.
    OptionalFraction,
    /// `Z`, `+hh`, `+hhmm` or `+hh:mm`.
    Offset,
}

/// The items of a directive, which is given without its `%`.
fn items_of(directive: &[u8]) -> Option<&'static [Item]> {
    use Item::*;
    Some(match directive {
        // A flag changes only how a value is printed.
        [b'-' | b'_' | b'0' | b'^' | b'#', letter] => return items_of(&[*letter]),
        b"Y" => &[Year],
        b"y" => &[ShortYear],
        b"m" => &[Month],
        b"b" | b"h" => &[MonthName { is_short: true }],
        b"B" => &[MonthName { is_short: false }],
        b"a" => &[Weekday { is_short: true }],
        b"A" => &[Weekday { is_short: false }],
        b"d" | b"e" => &[Day],
        b"H" | b"k" => &[Hours],
        b"I" | b"l" => &[TwelveHours],
        b"p" | b"P" => &[Meridiem],
        b"M" => &[Minutes],
        b"S" => &[Seconds],
        // So does the width of a fraction.
        [b'f' | b'N'] | [b'1'..=b'9', b'f' | b'N'] => &[Fraction],
        b".f" | [b'.', b'1'..=b'9', b'f'] => &[OptionalFraction],
        b"z" | b":z" => &[Offset],
        b"F" => &[Year, Literal(b'-'), Month, Literal(b'-'), Day],
        b"D" => &[Month, Literal(b'/'), Day, Literal(b'/'), ShortYear],
        b"R" => &[Hours, Literal(b':'), Minutes],
        b"T" => &[Hours, Literal(b':'), Minutes, Literal(b':'), Seconds],
        _ => return None,
    })
}

/// What a text says in words, beside its month.
#[derive(Clone, Copy, Default)]
pub(super) struct Words {
    pub is_pm: bool,
    /// From Sunday, which is zero.
    pub weekday: u16,
}

pub(super) struct FormatMatcher(Vec<Item>);

impl FormatMatcher {
    /// `None` if the format has anything else, such as the number of a week.
    pub fn new(format: &str) -> Option<Self> {
        let mut items = Vec::new();
        let mut rest = format.as_bytes();
        while let Some(first) = rest.split_off_first() {
            match *first {
                b'%' => {
                    let length = rest.iter().position(u8::is_ascii_alphabetic)? + 1;
                    items.extend(items_of(rest.split_off(..length)?)?);
                }
                b' ' => items.push(Item::Spaces),
                byte if byte.is_ascii_digit() || byte.is_ascii_whitespace() => return None,
                byte => items.push(Item::Literal(byte)),
            }
        }
        let matcher = Self(items);
        let has_one_clock = matcher.has_twelve_hours() == matcher.0.contains(&Item::Meridiem);
        has_one_clock.then_some(matcher)
    }

    pub fn has_short_year(&self) -> bool {
        self.0.contains(&Item::ShortYear)
    }

    pub fn has_twelve_hours(&self) -> bool {
        self.0.contains(&Item::TwelveHours)
    }

    pub fn has_weekday(&self) -> bool {
        self.0.iter().any(|item| matches!(item, Item::Weekday { .. }))
    }

    /// Whether it has a time of day, and nothing else.
    pub fn is_clock(&self) -> bool {
        use Item::{Day, Month, MonthName, Offset, ShortYear, Weekday, Year};
        let is_of_date = |item: &Item| {
            matches!(
                item,
                Year | ShortYear | Month | MonthName { .. } | Weekday { .. } | Day | Offset
            )
        };
        !self.0.iter().any(is_of_date)
    }

    pub fn starts_with_number(&self) -> bool {
        use Item::{Day, Hours, Month, ShortYear, TwelveHours, Year};
        matches!(self.0.first(), Some(Year | ShortYear | Month | Day | Hours | TwelveHours))
    }

    /// The fields of a text, not yet checked. The hours are as written, before AM or PM.
    pub fn read<'a>(&self, mut text: &'a [u8]) -> Option<(Written<'a>, Words)> {
        let day = i64::from(!self.0.contains(&Item::Day));
        let mut written = Written::midnight(Civil { year: 0, month: 0, day });
        let mut words = Words::default();
        let text = &mut text;
        for item in &self.0 {
            match *item {
                Item::Literal(byte) => *text = text.strip_prefix(&[byte])?,
                Item::Spaces => skip_spaces(text),
                Item::Year => written.date.year = value_of(digits(text, 4, 4)?),
                Item::ShortYear => written.date.year = full_year(value_of(digits(text, 2, 2)?)),
                Item::Month => written.date.month = small_number(text)?,
                Item::MonthName { is_short } => {
                    written.date.month = i64::from(name(text, &MONTHS, is_short)?) + 1
                }
                Item::Weekday { is_short } => words.weekday = name(text, &WEEKDAYS, is_short)?,
                Item::Day => written.date.day = small_number(text)?,
                Item::Hours | Item::TwelveHours => written.clock[0] = small_number(text)?,
                Item::Meridiem => words.is_pm = name(text, &["AM", "PM"], false)? == 1,
                Item::Minutes => written.clock[1] = small_number(text)?,
                Item::Seconds => written.clock[2] = small_number(text)?,
                Item::Fraction => written.fraction = Fraction::of_digits(digits(text, 1, 9)?),
                Item::OptionalFraction => {
                    if let Some(after_point) = text.strip_prefix(b".") {
                        *text = after_point;
                        written.fraction = Fraction::of_digits(digits(text, 1, 9)?);
                    }
                }
                Item::Offset => written.zone = offset(text)?,
            }
        }
        text.is_empty().then_some((written, words))
    }

    /// Whether jiff is sure to refuse every text of this shape. It takes more than [`Self::read`] does.
    pub fn rules_out(&self, mut shape: &[u8]) -> bool {
        let text = &mut shape;
        for item in &self.0 {
            if !matches!(item, Item::Literal(_)) && matches!(text, [b'\t'..=b'\r', ..]) {
                return false;
            }
            let fits = match *item {
                Item::Literal(byte) => text.split_off_first() == Some(&byte),
                Item::Spaces => {
                    *text = text.trim_ascii_start();
                    true
                }
                Item::MonthName { is_short } => name(text, &MONTHS, is_short).is_some(),
                Item::Weekday { is_short } => name(text, &WEEKDAYS, is_short).is_some(),
                Item::Meridiem => name(text, &["AM", "PM"], false).is_some(),
                Item::OptionalFraction if !matches!(text, [b'.' | b',', ..]) => true,
                Item::Offset if text.is_empty() => false,
                Item::Fraction | Item::OptionalFraction | Item::Offset => return false,
                number => {
                    if let (Item::Year, [b'+' | b'-', unsigned @ ..]) = (number, *text) {
                        *text = unsigned;
                    }
                    *text = text.trim_ascii_start();
                    digits(text, 1, if number == Item::Year { 4 } else { 2 }).is_some()
                }
            };
            if !fits {
                return true;
            }
        }
        !text.is_empty()
    }
}

fn skip_spaces(text: &mut &[u8]) {
    while let [b' ', rest @ ..] = text {
        *text = rest;
    }
}

/// Takes as many digits as there are, up to `most`.
fn digits<'a>(text: &mut &'a [u8], least: usize, most: usize) -> Option<&'a [u8]> {
    let count = split_digits(text).0.len().min(most);
    if count >= least { text.split_off(..count) } else { None }
}

/// One or two digits, which may be padded with spaces.
fn small_number(text: &mut &[u8]) -> Option<i64> {
    skip_spaces(text);
    digits(text, 1, 2).map(value_of)
}

/// Takes one of the names, or its first three letters, in any case. Returns its index.
fn name(text: &mut &[u8], names: &[&str], is_short: bool) -> Option<u16> {
    for (index, name) in (0..).zip(names) {
        let name = if is_short { &name[..3] } else { name };
        if let Some((start, rest)) = text.split_at_checked(name.len())
            && start.eq_ignore_ascii_case(name.as_bytes())
        {
            *text = rest;
            return Some(index);
        }
    }
    None
}

fn offset<'a>(text: &mut &'a [u8]) -> Option<&'a [u8]> {
    if text.starts_with(b"Z") {
        return text.split_off(..1);
    }
    let mut rest = text.strip_prefix(b"+").or_else(|| text.strip_prefix(b"-"))?;
    digits(&mut rest, 2, 2)?;
    // Only at the end are hours alone sure to be all of it.
    if !rest.is_empty() {
        rest = rest.strip_prefix(b":").unwrap_or(rest);
        digits(&mut rest, 2, 2)?;
    }
    // jiff would go on to read seconds.
    if matches!(rest, [b'0'..=b':', ..]) {
        return None;
    }
    text.split_off(..text.len() - rest.len())
}
