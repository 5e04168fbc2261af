//! How dates and times are written in text: by Doris's grammar, or by a date format.

use std::sync::Arc;

use super::date_format::{FormatMatcher, Words};
use super::directives::Directives;
use super::grammar::{Written, clock_seconds, match_moment, match_time, parse_moment, parse_time};
use super::ticks::{Fraction, TemporalKind, TickLayout};
use super::{DAY_SECONDS, SECOND, Zone, arrow_shapes};
use crate::ascii::trim;
use crate::error::excerpt;
use crate::{Cause, Error, Mode, Options, SqlType};

#[derive(Clone)]
pub(crate) struct Syntax {
    mode: Mode,
    format: Option<Arc<DateFormat>>,
    /// If set, only the shapes that pass are read, a fraction is cut and not rounded, and there is
    /// no rule.
    pub(super) arrow_shapes: Option<fn(&[u8]) -> bool>,
}

struct DateFormat {
    text: String,
    matcher: Option<FormatMatcher>,
    directives: Directives,
    /// The format with hours from 1 to 12, if it has AM or PM beside hours up to 23.
    with_twelve_hours: Option<String>,
}

#[cfg(feature = "time-zones")]
use super::strptime;

#[cfg(not(feature = "time-zones"))]
mod strptime {
    use super::{Cause, Written, Zone};

    pub fn check(_: &str, _: bool) -> Result<(), String> {
        Err("date formats need the feature `time-zones`".to_owned())
    }

    pub fn read(_: &str, _: &[u8], _: &Zone) -> Result<(Written<'static>, Option<Zone>), Cause> {
        Err(Cause::Format)
    }
}

impl Syntax {
    pub fn new(target: &SqlType, format: Option<&str>, options: &Options) -> Result<Self, Error> {
        let arrow_shapes: Option<fn(&[u8]) -> bool> = match target {
            _ if !options.follows_arrow => None,
            SqlType::Date => Some(arrow_shapes::is_date),
            _ => Some(arrow_shapes::is_timestamp),
        };
        let mut syntax = Self { mode: options.mode, format: None, arrow_shapes };
        if let Some(text) = format {
            let is_time = matches!(target, SqlType::Time { .. });
            let directives = Directives::new(text);
            directives.check().and_then(|()| strptime::check(text, !is_time)).map_err(
                |reason| {
                    Error::InvalidOption(format!("invalid date format {}: {reason}", excerpt(text)))
                },
            )?;
            let matcher = FormatMatcher::new(text).filter(|matcher| !is_time || matcher.is_clock());
            let with_twelve_hours = directives.mixes_clocks().then(|| {
                let hours = [
                    ("%H", "%I"),
                    ("%-H", "%I"),
                    ("%k", "%l"),
                    ("%T", "%I:%M:%S"),
                    ("%R", "%I:%M"),
                ];
                hours.iter().fold(text.to_owned(), |text, (old, new)| text.replace(old, new))
            });
            let format =
                DateFormat { text: text.to_owned(), matcher, directives, with_twelve_hours };
            syntax.format = Some(Arc::new(format));
        }
        Ok(syntax)
    }

    /// If so, a text that does not match fails, and none is shorter than six bytes.
    pub(super) fn is_doris(&self) -> bool {
        self.format.is_none()
    }

    fn matcher(&self) -> Option<&FormatMatcher> {
        self.format.as_ref()?.matcher.as_ref()
    }

    /// Whether [`Self::moment`] or [`Self::time`] can match at all.
    pub(super) fn has_shapes(&self) -> bool {
        self.is_doris() || self.matcher().is_some()
    }

    /// For a shape that does not match: whether every text of it fails.
    pub(super) fn rules_out(&self, shape: &[u8]) -> bool {
        self.is_doris()
            || self.matcher().is_some_and(|format| format.rules_out(self.trimmed(shape)))
    }

    /// If so, a text that starts with a letter fails.
    pub fn starts_with_number(&self) -> bool {
        self.is_doris() || self.matcher().is_some_and(FormatMatcher::starts_with_number)
    }

    /// Whether the year `69` is 1969, where Doris has 2069.
    pub(super) fn has_early_pivot(&self) -> bool {
        self.matcher().is_some_and(FormatMatcher::has_short_year)
    }

    /// If so, [`Self::moment`] and [`Self::time`] give the hours as written, and [`Self::words`] the rest.
    pub(super) fn has_twelve_hours(&self) -> bool {
        self.matcher().is_some_and(FormatMatcher::has_twelve_hours)
    }

    pub(super) fn has_weekday(&self) -> bool {
        self.matcher().is_some_and(FormatMatcher::has_weekday)
    }

    pub(super) fn words(&self, text: &[u8]) -> Words {
        let read = self.matcher().and_then(|matcher| matcher.read(self.trimmed(text)));
        read.map_or_else(Words::default, |(_, words)| words)
    }

    pub(super) fn directives(&self) -> Option<&Directives> {
        Some(&self.format.as_ref()?.directives)
    }

    /// Whether AM or PM made `hour` of an hour that the 12-hour clock lacks.
    pub(super) fn has_moved_hour(&self, text: &[u8], hour: i64) -> bool {
        let format = self.format.as_ref().and_then(|format| format.with_twelve_hours.as_ref());
        (1..=12).contains(&hour)
            && format.is_some_and(|format| {
                strptime::read(format, self.trimmed(text), &Zone::UTC).is_err()
            })
    }

    /// For a text whose second the format read as 59: whether it says 60.
    pub(super) fn has_second_60(&self, text: &[u8]) -> bool {
        let is_the_second = |offset: usize| {
            let mut other = text.to_vec();
            other[offset] = b'5';
            matches!(self.by_format(&other, &Zone::UTC), Some(Ok((written, _))) if written.clock[2] == 50)
        };
        (0..text.len()).any(|offset| text[offset..].starts_with(b"60") && is_the_second(offset))
    }

    /// The zone that a text names, and its date and time there, in seconds from 1970.
    pub(super) fn in_own_zone(&self, text: &[u8]) -> Option<(Zone, i64)> {
        let (written, zone) = match self.by_format(text, &Zone::UTC) {
            Some(read) => read.ok()?,
            None => {
                let written = self.moment(text)?;
                let zone = Zone::in_text(written.zone);
                (written, zone)
            }
        };
        Some((
            zone?,
            written.date.to_day().ok()? * DAY_SECONDS + clock_seconds(written.clock).ok()?,
        ))
    }

    fn trimmed<'a>(&self, text: &'a [u8]) -> &'a [u8] {
        if self.mode == Mode::NonStrict { trim(text) } else { text }
    }

    /// The unchecked fields of a DATE or DATETIME. The match depends on the text's shape alone.
    pub(super) fn moment<'a>(&self, text: &'a [u8]) -> Option<Written<'a>> {
        match &self.format {
            None => match_moment(text, self.mode),
            Some(_) => Some(self.matcher()?.read(self.trimmed(text))?.0),
        }
    }

    /// The same for a TIME: whether it is negative, its three fields and its fraction.
    pub(super) fn time(&self, text: &[u8]) -> Option<(bool, [i64; 3], Fraction)> {
        match &self.format {
            None => match_time(text, self.mode),
            Some(_) => self.moment(text).map(|written| (false, written.clock, written.fraction)),
        }
    }

    /// The fields and the zone that the date format's rule finds. `None` without a format.
    pub(super) fn by_format(
        &self,
        text: &[u8],
        session: &Zone,
    ) -> Option<Result<(Written<'static>, Option<Zone>), Cause>> {
        Some(strptime::read(&self.format.as_ref()?.text, self.trimmed(text), session))
    }

    /// The rule: a text as the ticks of the target.
    pub(super) fn parse(
        &self,
        text: &[u8],
        target: &TickLayout,
        session: &Zone,
    ) -> Result<i64, Cause> {
        if self.arrow_shapes.is_some() {
            return Err(Cause::Format);
        }
        match (self.by_format(text, session).transpose()?, target.kind) {
            (None, TemporalKind::Time) => parse_time(text, target, self.mode),
            (None, _) => parse_moment(text, target, self.mode, session),
            (Some((written, _)), TemporalKind::Time) => {
                let nanos = written.fraction.rounded(target.digits);
                target.duration_ticks(false, clock_seconds(written.clock)? * SECOND + nanos)
            }
            (Some((written, zone)), _) => {
                target.moment_ticks(written.resolve_in(zone.as_ref(), target, session)?)
            }
        }
    }
}
