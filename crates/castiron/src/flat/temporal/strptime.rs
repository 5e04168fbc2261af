//! The rule for text under a date format, which is jiff's.

use jiff::fmt::strtime::BrokenDownTime;
use jiff::tz::Offset;

use super::grammar::Written;
use super::ticks::Fraction;
use super::{DAY_SECONDS, Zone};
use crate::Cause;
use crate::types::calendar::Civil;

/// jiff's `parse`, with any spelling of an offset, and the first of the month if no day is given.
fn parse(format: &str, text: &[u8]) -> Result<BrokenDownTime, jiff::Error> {
    let mut fields = match BrokenDownTime::parse(format, text) {
        Ok(fields) => fields,
        Err(error) => with_other_offset(format, text).ok_or(error)?,
    };
    let has_day = fields.day().is_some() || fields.weekday().is_some();
    if fields.month().is_some() && fields.year().is_some() && !has_day {
        fields.set_day(Some(1))?;
    }
    Ok(fields)
}

fn with_other_offset(format: &str, text: &[u8]) -> Option<BrokenDownTime> {
    if !format.contains("%z") && !format.contains("%:z") {
        return None;
    }
    for spelling in ["%z", "%:::z", "Z"] {
        let respell = |part: &str| part.replace("%:z", "%z").replace("%z", spelling);
        let respelt = format.split("%%").map(respell).collect::<Vec<_>>().join("%%");
        if let Ok(mut fields) = BrokenDownTime::parse(respelt, text) {
            fields.set_offset(fields.offset().or(Some(Offset::UTC)));
            return Some(fields);
        }
    }
    None
}

/// What is wrong with a format, if it cannot read back a value that it writes itself.
pub(super) fn check(format: &str, needs_date: bool) -> Result<(), String> {
    let message = |error: jiff::Error| error.to_string();
    let sample = BrokenDownTime::parse("%F %T%.f %z %Q", "2024-11-25 13:45:56.123456789 +0000 UTC");
    let text = sample.and_then(|sample| sample.to_string(format)).map_err(message)?;
    let fields = parse(format, text.as_bytes()).map_err(message)?;
    match fields.to_time() {
        // jiff reads such a fraction, and then leaves it out.
        _ if fields.timestamp().is_some() && fields.subsec_nanosecond().is_some() => {
            Err("%s counts whole seconds; an epoch in seconds reads a fraction too".to_owned())
        }
        _ if fields.timestamp().is_some() => Ok(()),
        _ if needs_date && fields.to_date().is_err() => {
            Err("it needs a year and a month, as in %m/%d/%Y".to_owned())
        }
        Ok(_) if !needs_date && fields.hour().is_none() => {
            Err("it needs an hour, as in %H:%M".to_owned())
        }
        time => time.map(drop).map_err(message),
    }
}

/// The fields of a text, and the zone that it names. Without a year, the date is 1970-01-01.
pub(super) fn read(
    format: &str,
    text: &[u8],
    session: &Zone,
) -> Result<(Written<'static>, Option<Zone>), Cause> {
    let fields = parse(format, text).map_err(|_| Cause::Format)?;
    if let Some(instant) = fields.timestamp() {
        let offset = session.offset_at(instant.as_second());
        let wall = instant.as_second() + offset;
        let seconds = wall.rem_euclid(DAY_SECONDS);
        let clock = [seconds / 3600, seconds / 60 % 60, seconds % 60];
        let midnight = Written::midnight(Civil::of(wall.div_euclid(DAY_SECONDS)));
        return Ok((Written { clock, ..midnight }, Some(Zone::Fixed(offset))));
    }
    let date = match fields.to_date() {
        Ok(date) => {
            Civil { year: date.year().into(), month: date.month().into(), day: date.day().into() }
        }
        Err(_) if fields.year().or(fields.iso_week_year()).is_none() => Civil::of(0),
        Err(_) => return Err(Cause::Range),
    };
    let time = fields.to_time().map_err(|_| Cause::Format)?;
    let zone = match (fields.offset(), fields.iana_time_zone()) {
        (Some(offset), _) => Some(Zone::Fixed(offset.seconds().into())),
        (None, Some(name)) => Some(Zone::in_text(name.as_bytes()).ok_or(Cause::Format)?),
        (None, None) => None,
    };
    let clock = [time.hour(), time.minute(), time.second()].map(i64::from);
    let fraction = Fraction(10 * i64::from(time.subsec_nanosecond()));
    Ok((Written { date, clock, fraction, zone: &[] }, zone))
}
