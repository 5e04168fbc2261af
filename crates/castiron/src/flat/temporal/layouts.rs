//! Where the digits of a date or time go, for each shape of text.
//!
//! The grammar itself is asked: each digit in turn is made `1`, and the field that changes, and by
//! how much, tells its place. The 32 places make these eight fields:
//!
//! ```text
//! DATE, DATETIME   YYYY  | MM DD | hh mm | ss LL | ffff | ffff | hh mm of the offset | facts
//! TIME             hhhh  |       | mm ss |    LL | ffff | ffff |                     | facts
//! ```
//!
//! `f` are up to eight fraction digits that the target keeps, and `LL` the ninth and the one that
//! rounds. The second field counts in 32s and the third in sixties. Other fields of two parts have
//! a byte for each.

use std::sync::OnceLock;

use super::Syntax;
use super::day_numbers::{PER_MONTH, SHORT_YEAR};
use super::inspect::facts_of_shape;
use super::ticks::{Fraction, TemporalKind};
use crate::flat::shapes::{Grammar, Meaning};
use crate::options::Zone;
use crate::simd::DigitLayout;

pub(super) const FACTS: usize = 7;
/// Of the offset, or of a TIME.
pub(super) const NEGATIVE: u16 = 1;
pub(super) const HAS_OFFSET: u16 = 2;
pub(super) const PM: u16 = 4;
/// Three bits for the day of the week that the text names.
pub(super) const WEEKDAY_SHIFT: u16 = 3;
/// Seven bits for one more than the index of the zone that the text names.
pub(super) const ZONE_SHIFT: u16 = 8;
pub(super) const ZONE_FACTS: u16 = NEGATIVE | HAS_OFFSET | 0x7f << ZONE_SHIFT;
/// The fields do not tell whether the value changes, or the shape has a warning.
pub(super) const NEEDS_INSPECTION: u16 = 1 << 15;
const MOST_ZONES: usize = 32;

/// The place of the last digit of the fraction's eight, and of the one that rounds.
const LAST_KEPT: usize = 23;
const ROUNDING: usize = 15;

/// Places the digits of `shape`. `read` gives the numbers in a text and its fraction, and `places`
/// has the last place of each number, with how many digits it may have.
fn place_digits<const N: usize>(
    shape: &[u8],
    (kept_digits, rounds): (u8, bool),
    places: [(usize, usize); N],
    read: impl Fn(&[u8]) -> Option<([i64; N], Fraction)>,
) -> Option<DigitLayout> {
    let mut layout = DigitLayout::new(shape);
    let (zeros, _) = read(shape)?;
    let mut text = shape.to_vec();
    for index in (0..shape.len()).filter(|&index| shape[index] == b'0') {
        text[index] = b'1';
        let (numbers, Fraction(fraction)) = read(&text)?;
        text[index] = b'0';
        if let Some(changed) = (0..N).find(|&number| numbers[number] != zeros[number]) {
            let (last, room) = places[changed];
            let from_end = Some((numbers[changed] - zeros[changed]).checked_ilog10()? as usize)
                .filter(|&count| count < room)?;
            layout.place(index, last - from_end);
        } else if let Some(log) = fraction.checked_ilog10() {
            let after_point = Fraction::DIGITS - log as usize;
            let kept = usize::from(kept_digits);
            if after_point <= kept.min(8) {
                layout.place(index, LAST_KEPT - (kept.min(8) - after_point));
            } else if after_point <= kept + usize::from(rounds) {
                layout.place(index, ROUNDING - (kept + 1 - after_point));
            }
        }
    }
    Some(layout)
}

pub(super) struct MomentGrammar {
    pub syntax: Syntax,
    kept_digits: u8,
    /// The zones that shapes have named, with their names.
    zones: [OnceLock<(Box<[u8]>, Zone)>; MOST_ZONES],
}

impl MomentGrammar {
    pub fn new(syntax: Syntax, kept_digits: u8) -> Self {
        Self { syntax, kept_digits, zones: [const { OnceLock::new() }; _] }
    }

    pub fn zone(&self, facts: u16) -> Option<&Zone> {
        Some(
            &self
                .zones
                .get(usize::from((facts & ZONE_FACTS) >> ZONE_SHIFT).checked_sub(1)?)?
                .get()?
                .1,
        )
    }

    /// The facts that the text after the clock gives.
    fn zone_facts(&self, name: &[u8]) -> Option<u16> {
        let Some(first) = name.first() else { return Some(0) };
        let zone = Zone::in_text(name)?;
        match first {
            b'+' => Some(HAS_OFFSET),
            b'-' => Some(HAS_OFFSET | NEGATIVE),
            // In `Etc/GMT+0`, other digits would be another zone.
            _ if name.contains(&b'0') => None,
            _ if zone.fixed_offset() == Some(0) => Some(HAS_OFFSET),
            _ => {
                let is_own = |slot: &OnceLock<(Box<[u8]>, Zone)>| {
                    *slot.get_or_init(|| (name.into(), zone.clone())).0 == *name
                };
                let index = self.zones.iter().position(is_own)?;
                self.zones[index].get()?.1.table();
                Some((index as u16 + 1) << ZONE_SHIFT)
            }
        }
    }

    fn needs_inspection(&self, shape: &[u8]) -> Option<bool> {
        let ones: Vec<_> =
            shape.iter().map(|&byte| if byte == b'0' { b'1' } else { byte }).collect();
        let Fraction(fraction) = self.syntax.moment(&ones)?.fraction;
        let placed_digits = u32::from(self.kept_digits + 1).min(9);
        let drops_digits = fraction % 10i64.pow(Fraction::DIGITS as u32 - placed_digits) != 0;
        Some(drops_digits || facts_of_shape(&self.syntax, TemporalKind::DateTime, shape) != 0)
    }

    fn layout(&self, shape: &[u8]) -> Option<DigitLayout> {
        let written = self.syntax.moment(shape)?;
        let facts = self.zone_facts(written.zone)?;
        let places = [(3, 4), (5, 2), (7, 2), (9, 2), (11, 2), (13, 2)];
        let rounds = self.syntax.arrow_shapes.is_none();
        let mut layout = place_digits(shape, (self.kept_digits, rounds), places, |text| {
            let written = self.syntax.moment(text)?;
            let [hours, minutes, seconds] = written.clock;
            Some((
                [written.date.year, written.date.month, written.date.day, hours, minutes, seconds],
                written.fraction,
            ))
        })?;
        if let Some(start) = written.zone.first().and_then(|first| shape.element_offset(first)) {
            // With more than two digits, the last two are minutes.
            let digits =
                || (start..start + written.zone.len()).filter(|&index| shape[index] == b'0');
            let last_place = if digits().count() > 2 { 27 } else { 25 };
            for (from_end, index) in digits().rev().enumerate() {
                layout.place(index, last_place - from_end);
            }
        }

        layout.pair_limits[2..7].copy_from_slice(&[12, 31, 23, 59, 59]);
        layout.weights[..8].copy_from_slice(&[100, 1, PER_MONTH, 1, 60, 1, 256, 1]);
        layout.weights[12] = 256;
        let inspection = if self.needs_inspection(shape)? { NEEDS_INSPECTION } else { 0 };
        layout.constants[FACTS] = facts | facts_of_words(&self.syntax, shape) | inspection;
        // A shape's digits are zero, so these are a month that is named, and day 1 for a format without a day.
        layout.constants[1] = written.date.month as u16 * PER_MONTH + written.date.day as u16;
        layout.constants[0] = if written.date.year == 0 { 0 } else { SHORT_YEAR };
        Some(layout)
    }
}

fn facts_of_words(syntax: &Syntax, shape: &[u8]) -> u16 {
    let words = syntax.words(shape);
    words.weekday << WEEKDAY_SHIFT | if words.is_pm { PM } else { 0 }
}

fn meaning(
    syntax: &Syntax,
    shape: &[u8],
    matches: bool,
    layout: impl FnOnce() -> Option<DigitLayout>,
) -> Meaning {
    if !matches && syntax.rules_out(shape) {
        return Meaning::Fails;
    }
    layout().map_or(Meaning::Unclear, |layout| Meaning::Layout(Box::new(layout)))
}

impl Grammar for MomentGrammar {
    fn meaning(&self, shape: &[u8]) -> Meaning {
        if self.syntax.arrow_shapes.is_some_and(|is_read| !is_read(shape)) {
            return Meaning::Fails;
        }
        meaning(&self.syntax, shape, self.syntax.moment(shape).is_some(), || self.layout(shape))
    }
}

pub(super) struct TimeGrammar {
    pub syntax: Syntax,
    pub kept_digits: u8,
}

impl Grammar for TimeGrammar {
    fn meaning(&self, shape: &[u8]) -> Meaning {
        let matched = self.syntax.time(shape);
        meaning(&self.syntax, shape, matched.is_some(), || {
            let (negative, ..) = matched?;
            let read = |text: &[u8]| {
                self.syntax.time(text).map(|(_, numbers, fraction)| (numbers, fraction))
            };
            let mut layout =
                place_digits(shape, (self.kept_digits, true), [(3, 4), (9, 2), (11, 2)], read)?;
            if !self.syntax.is_doris() {
                // A format reads a time of day.
                layout.pair_limits[1] = 23;
            }
            layout.pair_limits[4..6].fill(59);
            layout.weights[4] = 60;
            layout.constants[FACTS] =
                facts_of_words(&self.syntax, shape) | if negative { NEGATIVE } else { 0 };
            Some(layout)
        })
    }
}
