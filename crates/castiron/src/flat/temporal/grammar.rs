//! The scalar rules for dates and times in text.

use super::ticks::{Fraction, Moment, TemporalKind, TickLayout};
use super::{SECOND, Zone};
use crate::ascii::{is_space, split_digits, split_sign, trim, value_of};
use crate::types::calendar::Civil;
use crate::{Cause, Mode};

pub(super) fn full_year(two_digits: i64) -> i64 {
    two_digits + if two_digits < 70 { 2000 } else { 1900 }
}

/// The seconds of a time of day.
pub(super) fn clock_seconds([hours, minutes, seconds]: [i64; 3]) -> Result<i64, Cause> {
    if hours < 24 { duration_seconds([hours, minutes, seconds]) } else { Err(Cause::Range) }
}

pub(super) fn duration_seconds([hours, minutes, seconds]: [i64; 3]) -> Result<i64, Cause> {
    if hours < 839 && minutes < 60 && seconds < 60 {
        Ok(hours * 3600 + minutes * 60 + seconds)
    } else {
        Err(Cause::Range)
    }
}

/// The fields of `hhmmss` or `yymmdd`, where the first may have any length.
pub(super) fn unpack(number: i64) -> [i64; 3] {
    [number / 10_000, number / 100 % 100, number % 100]
}

/// Text to DATE or DATETIME.
pub(super) fn parse_moment(
    text: &[u8],
    target: &TickLayout,
    mode: Mode,
    session: &Zone,
) -> Result<i64, Cause> {
    let resolve =
        |written: Option<Written<'_>>| written.ok_or(Cause::Format)?.resolve(target, session);
    let moment =
        resolve(Cursor(text).tight(mode)).or_else(|cause| match Cursor(trim(text)).loose() {
            Some(loose) if mode == Mode::NonStrict => resolve(Some(loose)),
            _ => Err(cause),
        })?;
    target.moment_ticks(moment)
}

/// The fields by the grammar that applies. If they make a date, that is what [`parse_moment`] gives.
pub(super) fn match_moment(text: &[u8], mode: Mode) -> Option<Written<'_>> {
    let loose = || if mode == Mode::NonStrict { Cursor(trim(text)).loose() } else { None };
    match Cursor(text).tight(mode) {
        // The tight grammar takes `12.34.56` for an hour and a zone.
        Some(tight) if is_never_a_zone(tight.zone) => loose().or(Some(tight)),
        tight => tight.or_else(loose),
    }
}

/// Whether the rest of a text is neither a name nor an offset, whatever its digits are.
fn is_never_a_zone(rest: &[u8]) -> bool {
    let as_zero = |&byte: &u8| if byte.is_ascii_digit() { b'0' } else { byte };
    trim(rest).first().is_some_and(|first| !first.is_ascii_alphabetic())
        && Zone::in_text(&rest.iter().map(as_zero).collect::<Vec<_>>()).is_none()
}

/// Text to TIME.
pub(super) fn parse_time(text: &[u8], target: &TickLayout, mode: Mode) -> Result<i64, Cause> {
    let (negative, fields, fraction) = match_time(text, mode).ok_or(Cause::Format)?;
    target.duration_ticks(
        negative,
        duration_seconds(fields)? * SECOND + fraction.rounded(target.digits),
    )
}

/// Whether a TIME is negative, its hours, minutes and seconds, and its fraction, not yet checked.
pub(super) fn match_time(text: &[u8], mode: Mode) -> Option<(bool, [i64; 3], Fraction)> {
    let (negative, rest) = split_sign(if mode == Mode::NonStrict { trim(text) } else { text });
    Cursor(rest).duration().map(|(fields, fraction)| (negative, fields, fraction))
}

/// The fields of a text that matched a grammar, not yet checked.
pub(super) struct Written<'a> {
    pub date: Civil<i64>,
    pub clock: [i64; 3],
    pub fraction: Fraction,
    /// Empty if there is none.
    pub zone: &'a [u8],
}

impl Written<'_> {
    pub fn midnight(date: Civil<i64>) -> Self {
        Self { date, clock: [0; 3], fraction: Fraction::default(), zone: &[] }
    }

    fn resolve(&self, target: &TickLayout, session: &Zone) -> Result<Moment, Cause> {
        let zone = if self.zone.is_empty() {
            None
        } else {
            Some(Zone::in_text(self.zone).ok_or(Cause::Format)?)
        };
        self.resolve_in(zone.as_ref(), target, session)
    }

    /// The moment as the target stores it, if the text is in `zone`, or names none.
    pub fn resolve_in(
        &self,
        zone: Option<&Zone>,
        target: &TickLayout,
        session: &Zone,
    ) -> Result<Moment, Cause> {
        let day = self.date.to_day()?;
        let seconds = clock_seconds(self.clock)?;
        if target.kind == TemporalKind::Date {
            return Ok(Moment { day, nanos: 0 });
        }
        let wall = Moment::carried(day, seconds * SECOND + self.fraction.rounded(target.digits))?;
        let Some(zone) = zone.or(target.zone.as_ref()) else { return Ok(wall) };
        let instant = zone.instant_of(wall.seconds());
        let shown_offset = if target.zone.is_some() { 0 } else { session.offset_at(instant) };
        wall.shifted(instant + shown_offset - wall.seconds())
    }
}

/// The text that is still to be read.
struct Cursor<'a>(&'a [u8]);

impl<'a> Cursor<'a> {
    fn digits(&mut self) -> &'a [u8] {
        let digits;
        (digits, self.0) = split_digits(self.0);
        digits
    }

    fn eat(&mut self, wanted: impl Fn(u8) -> bool) -> Option<()> {
        self.0 = self.0.split_first().filter(|(first, _)| wanted(**first))?.1;
        Some(())
    }

    /// A separator, and then one or two digits.
    fn field_after(&mut self, separator: impl Fn(u8) -> bool) -> Option<i64> {
        self.eat(separator)?;
        let digits = self.digits();
        matches!(digits.len(), 1 | 2).then(|| value_of(digits))
    }

    fn fraction(&mut self) -> Fraction {
        if self.eat(|byte| byte == b'.').is_none() {
            return Fraction::default();
        }
        Fraction::of_digits(self.digits())
    }

    /// What follows a clock: whitespace, and then perhaps a zone. Only non-strict mode takes
    /// whitespace after that.
    fn zone(self, mode: Mode) -> &'a [u8] {
        if mode == Mode::NonStrict {
            return trim(self.0);
        }
        &self.0[self.0.iter().take_while(|&&byte| is_space(byte)).count()..]
    }

    fn separated_date(
        &mut self,
        year: &[u8],
        separator: impl Fn(u8) -> bool,
    ) -> Option<Civil<i64>> {
        Some(Civil {
            year: written_year(year)?,
            month: self.field_after(&separator)?,
            day: self.field_after(&separator)?,
        })
    }

    /// `:mm` and `:ss` with a fraction, as far as they are there.
    fn after_hours(&mut self, hours: i64) -> Option<([i64; 3], Fraction)> {
        let mut fields = [hours, 0, 0];
        for index in 1..3 {
            if !self.0.starts_with(b":") {
                return Some((fields, Fraction::default()));
            }
            fields[index] = self.field_after(|_| true)?;
        }
        Some((fields, self.fraction()))
    }

    /// The grammar of both modes. Non-strict mode also takes `:` before the clock.
    fn tight(mut self, mode: Mode) -> Option<Written<'a>> {
        let first = self.digits();
        let date = match first.len() {
            6 | 8 => packed_date(first)?,
            14 => {
                let date = packed_date(&first[..8])?;
                let clock = unpack(value_of(&first[8..]));
                return Some(Written {
                    date,
                    clock,
                    fraction: self.fraction(),
                    zone: self.zone(mode),
                });
            }
            _ => self.separated_date(first, |byte| matches!(byte, b'-' | b'/'))?,
        };
        if self.0.is_empty() {
            return Some(Written::midnight(date));
        }
        self.eat(|byte| matches!((byte, mode), (b'T' | b' ', _) | (b':', Mode::NonStrict)))?;
        let digits = self.digits();
        let (clock, fraction) = match digits.len() {
            1 | 2 => self.after_hours(value_of(digits))?,
            4 => (unpack(value_of(digits) * 100), Fraction::default()),
            6 => (unpack(value_of(digits)), self.fraction()),
            _ => return None,
        };
        Some(Written { date, clock, fraction, zone: self.zone(mode) })
    }

    /// The second grammar of non-strict mode, on trimmed text.
    fn loose(mut self) -> Option<Written<'a>> {
        let separator = |byte: u8| byte.is_ascii() && !byte.is_ascii_alphanumeric();
        let year = self.digits();
        let date = self.separated_date(year, separator)?;
        if self.0.is_empty() {
            return Some(Written::midnight(date));
        }
        let hours = self.field_after(|byte| matches!(byte, b'T' | b' ' | b':'))?;
        let clock = [hours, self.field_after(separator)?, self.field_after(separator)?];
        Some(Written { date, clock, fraction: self.fraction(), zone: self.zone(Mode::NonStrict) })
    }

    fn duration(mut self) -> Option<([i64; 3], Fraction)> {
        let first = Some(self.digits()).filter(|digits| !digits.is_empty())?;
        let read = if self.0.starts_with(b":") {
            self.after_hours(value_of(first))?
        } else {
            (unpack(value_of(first)), self.fraction())
        };
        self.0.is_empty().then_some(read)
    }
}

fn written_year(digits: &[u8]) -> Option<i64> {
    match digits.len() {
        2 => Some(full_year(value_of(digits))),
        4 => Some(value_of(digits)),
        _ => None,
    }
}

fn packed_date(digits: &[u8]) -> Option<Civil<i64>> {
    let [_, month, day] = unpack(value_of(digits));
    Some(Civil { year: written_year(&digits[..digits.len() - 4])?, month, day })
}
