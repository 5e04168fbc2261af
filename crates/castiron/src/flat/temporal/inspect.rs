//! Tells what a date or time in text loses in its cast, and what in it may surprise.
//!
//! The parser itself decides the usual shapes, so this sees only the others.
//! Its vector path puts the digits that must be zero into fields, and tests those:
//!
//! ```text
//! text       24-05-01 12:34:56.789+08:00     to DATETIME(2)
//! fields     0009 | | | | | | 0800 | a short year
//! ```

use super::ticks::{Fraction, TemporalKind, TickLayout, last_digit_nanos};
use super::{Syntax, Zone};
use crate::Cause;
use crate::ascii::{split_digits, trim};
use crate::driver::{BLOCK, TextBlock, TextParser, Verdict};
use crate::flat::shapes::{Fields, Grammar, Meaning, Shapes, field};
use crate::simd::{DigitLayout, Lanes, Wide, store_int};

pub(super) const CHANGED: i8 = 1;
pub(super) const TWO_DIGIT_YEAR: i8 = 2;
/// It names a zone other than UTC.
pub(super) const ZONED: i8 = 4;
/// It names a zone whose offset changes.
pub(super) const NAMED_ZONE: i8 = 8;
pub(super) const SHORT_FIELD: i8 = 16;
pub(super) const MOVED_HOUR: i8 = 32;
/// A TIME of three or four digits alone.
pub(super) const FEW_DIGITS: i8 = 64;

/// Gives these facts for each text that its cast has converted.
pub(super) struct Inspector {
    syntax: Syntax,
    target: TickLayout,
    session: Zone,
    shapes: Shapes,
}

fn is_not_zero(digit: &u8) -> bool {
    (b'1'..=b'9').contains(digit)
}

fn fact(holds: bool, fact: i8) -> i8 {
    if holds { fact } else { 0 }
}

fn facts_of_zone(zone: Option<Zone>) -> i8 {
    match zone.map(|zone| zone.fixed_offset()) {
        None | Some(Some(0)) => 0,
        Some(Some(_)) => ZONED,
        Some(None) => ZONED | NAMED_ZONE,
    }
}

fn has_short_field(syntax: &Syntax, text: &[u8]) -> bool {
    syntax.directives().is_some_and(|format| format.has_short_field(text))
}

/// The facts that do not depend on digits.
pub(super) fn facts_of_shape(syntax: &Syntax, kind: TemporalKind, shape: &[u8]) -> i8 {
    let short_field = fact(has_short_field(syntax, shape), SHORT_FIELD);
    if kind == TemporalKind::Time {
        let is_few = syntax.is_doris() && matches!(trim(shape), b"000" | b"0000");
        return short_field | fact(is_few, FEW_DIGITS);
    }
    let Some(written) = syntax.moment(shape) else { return 0 };
    let zone = if written.zone.is_empty() { None } else { Zone::in_text(written.zone) };
    // A format's `%y` asks for two digits.
    fact(written.date.year != 0 && syntax.is_doris(), TWO_DIGIT_YEAR)
        | short_field
        | facts_of_zone(zone)
}

impl Inspector {
    pub fn new(syntax: Syntax, target: TickLayout, session: Zone) -> Self {
        Self { syntax, target, session, shapes: Shapes::new() }
    }

    fn is_changed(&self, clock: [i64; 3], Fraction(fraction): Fraction) -> bool {
        match self.target.kind {
            TemporalKind::Date => clock != [0; 3] || fraction != 0,
            // A format reads a leap second as the one before.
            _ => clock[2] == 60 || fraction % (10 * last_digit_nanos(self.target.digits)) != 0,
        }
    }

    /// The facts that depend on digits, for a text whose fields need not make a date.
    fn facts_of_digits(&self, text: &[u8]) -> Option<i8> {
        // Midnight is 12 AM, which no test for zeros finds.
        if self.target.kind == TemporalKind::Date && self.syntax.has_twelve_hours() {
            return None;
        }
        let (clock, fraction, zone) = if self.target.kind == TemporalKind::Time {
            self.syntax.time(text).map(|(_, clock, fraction)| (clock, fraction, &[][..]))?
        } else {
            self.syntax
                .moment(text)
                .map(|written| (written.clock, written.fraction, written.zone))?
        };
        // In Doris's grammar, only a fraction has so many digits after a point.
        let mut after_points = text.split(|&byte| byte == b'.').skip(1);
        let is_finer = self.syntax.is_doris()
            && after_points
                .any(|rest| split_digits(rest).0.iter().skip(Fraction::DIGITS).any(is_not_zero));
        let is_changed = is_finer || self.is_changed(clock, fraction);
        Some(fact(is_changed, CHANGED) | fact(zone.iter().any(is_not_zero), ZONED))
    }

    fn layout(&self, shape: &[u8]) -> Option<DigitLayout> {
        self.facts_of_digits(shape)?;
        let mut layout = DigitLayout::new(shape);
        let mut dropped_places = 0..24;
        let mut zone_places = 24..28;
        let mut text = shape.to_vec();
        for index in (0..shape.len()).filter(|&index| shape[index] == b'0') {
            text[index] = b'1';
            match self.facts_of_digits(&text)? {
                CHANGED => layout.place(index, dropped_places.next()?),
                ZONED => layout.place(index, zone_places.next()?),
                _ => {}
            }
            text[index] = b'6';
            if !self.syntax.is_doris() && self.syntax.moment(&text)?.clock[2] == 60 {
                layout.expect_at_most(index, 5);
            }
            text[index] = b'0';
        }
        layout.constants[7] = facts_of_shape(&self.syntax, self.target.kind, shape) as u16;
        Some(layout)
    }
}

impl Grammar for Inspector {
    fn meaning(&self, shape: &[u8]) -> Meaning {
        self.layout(shape).map_or(Meaning::Unclear, |layout| Meaning::Layout(Box::new(layout)))
    }
}

impl TextParser<i8> for Inspector {
    type Memory = Fields;

    fn rule(&self, text: &[u8]) -> Result<i8, Cause> {
        if let Some(facts) = self.facts_of_digits(text) {
            let shape: Vec<_> =
                text.iter().map(|&byte| if byte.is_ascii_digit() { b'0' } else { byte }).collect();
            return Ok(facts | facts_of_shape(&self.syntax, self.target.kind, &shape));
        }
        let (written, zone) = self.syntax.by_format(text, &self.session).ok_or(Cause::Format)??;
        let is_changed = self.is_changed(written.clock, written.fraction)
            || (written.clock[2] == 59 && self.syntax.has_second_60(text));
        // `%Y` reads `23` as the year 23. The matcher takes only years of four digits.
        let has_short_year = written.date.year < 100 && self.syntax.moment(text).is_none();
        Ok(fact(is_changed, CHANGED)
            | fact(has_short_year, TWO_DIGIT_YEAR)
            | fact(!has_short_year && has_short_field(&self.syntax, text), SHORT_FIELD)
            | fact(self.syntax.has_moved_hour(text, written.clock[0]), MOVED_HOUR)
            | facts_of_zone(zone))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn block<V: Lanes>(
        &self,
        texts: &mut TextBlock<'_>,
        live: u64,
        fields: &mut Fields,
        out: &mut [i8; BLOCK],
    ) -> Option<Verdict> {
        let verdict = self.shapes.read::<V>(self, texts, live, fields);
        for row in (0..BLOCK).step_by(V::COUNT) {
            let (first, second) = fields.words::<V>(row);
            let facts = V::when(!(first | (second << 32)).is(0), CHANGED as u64)
                | V::when(!field(second, 2).is(0), ZONED as u64)
                | field(second, 3);
            store_int(&mut out[row..], Wide::unsigned(facts));
        }
        Some(verdict)
    }
}
