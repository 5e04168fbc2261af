//! Time zones: fixed offsets, and IANA zones from the bundled database.

use super::OffsetTable;
use crate::ascii::value_of;

#[derive(Clone, Debug)]
pub(crate) enum Zone {
    /// Seconds east of UTC.
    Fixed(i64),
    #[cfg(feature = "time-zones")]
    Named(std::sync::Arc<Rules>),
}

#[cfg(feature = "time-zones")]
pub(crate) struct Rules {
    zone: jiff::tz::TimeZone,
    /// Made for the first cast that has a use for it.
    table: std::sync::OnceLock<OffsetTable>,
}

#[cfg(feature = "time-zones")]
impl std::fmt::Debug for Rules {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.zone.iana_name().unwrap_or_default())
    }
}

#[cfg(feature = "time-zones")]
impl Rules {
    fn offset_at(&self, instant: i64) -> i64 {
        let known = self.table.get().and_then(|table| table.at(instant));
        known.unwrap_or_else(|| self.zone.to_offset(timestamp(instant)).seconds().into())
    }

    fn tabulate(&self) -> OffsetTable {
        let changes = self.zone.following(timestamp(OffsetTable::FIRST));
        OffsetTable::new(changes.map(|change| change.timestamp().as_second()), |instant| {
            self.offset_at(instant)
        })
    }
}

const HOUR: i64 = 3600;
/// More than any offset, and less than half the time between any two changes of one zone.
const DAY: i64 = 24 * HOUR;

impl Zone {
    pub const UTC: Self = Self::Fixed(0);

    /// A zone in the options or in an Arrow type, where any offset of less than a day will do.
    pub fn session(text: &str) -> Option<Self> {
        let any_offset =
            signed_offset(text.as_bytes(), true).filter(|seconds| seconds.abs() < 24 * HOUR);
        any_offset.map(Self::Fixed).or_else(|| Self::in_text(text.as_bytes()))
    }

    /// A zone as it may follow a time in text.
    pub fn in_text(text: &[u8]) -> Option<Self> {
        if let Some(seconds) = signed_offset(text, true) {
            return (seconds.abs() <= 14 * HOUR
                && matches!(seconds.abs() % HOUR / 60, 0 | 30 | 45))
            .then_some(Self::Fixed(seconds));
        }
        let is = |text: &[u8], name: &str| text.eq_ignore_ascii_case(name.as_bytes());
        if is(text, "Z") || is(text, "UTC") || is(text, "GMT") {
            return Some(Self::UTC);
        }
        Self::named(if is(text, "CST") { b"Asia/Shanghai" } else { text }).or_else(|| {
            let (prefix, offset) = text.split_at_checked(3)?;
            let seconds = signed_offset(offset, false)
                .filter(|seconds| (-12 * HOUR..=14 * HOUR).contains(seconds))?;
            (is(prefix, "UTC") || is(prefix, "GMT")).then_some(Self::Fixed(seconds))
        })
    }

    #[cfg(feature = "time-zones")]
    fn named(name: &[u8]) -> Option<Self> {
        use jiff::tz::TimeZoneDatabase;
        static BUNDLED: std::sync::LazyLock<TimeZoneDatabase> =
            std::sync::LazyLock::new(TimeZoneDatabase::bundled);
        // A failed look-up builds a message, so plain junk is turned away first.
        if !(2..=64).contains(&name.len()) || !name[0].is_ascii_alphabetic() {
            return None;
        }
        let zone =
            BUNDLED.get(std::str::from_utf8(name).ok()?).ok().filter(|zone| !zone.is_unknown())?;
        Some(match zone.following(jiff::Timestamp::MIN).next() {
            None => Self::Fixed(zone.to_offset(jiff::Timestamp::UNIX_EPOCH).seconds().into()),
            Some(_) => Self::Named(Rules { zone, table: Default::default() }.into()),
        })
    }

    #[cfg(not(feature = "time-zones"))]
    fn named(_: &[u8]) -> Option<Self> {
        None
    }

    /// The IANA name, or the seconds east of UTC.
    pub fn name(&self) -> String {
        match self {
            Self::Fixed(seconds) => seconds.to_string(),
            #[cfg(feature = "time-zones")]
            Self::Named(rules) => rules.zone.iana_name().unwrap_or_default().to_owned(),
        }
    }

    pub fn fixed_offset(&self) -> Option<i64> {
        match self {
            Self::Fixed(seconds) => Some(*seconds),
            #[cfg(feature = "time-zones")]
            Self::Named(_) => None,
        }
    }

    /// Makes the table now, so that a cast's first rows do not wait for it.
    pub fn prepare(&self) {
        self.table();
    }

    /// `None` for a fixed offset. The first call makes it, and later look-ups use it too.
    #[inline]
    pub fn table(&self) -> Option<&OffsetTable> {
        match self {
            Self::Fixed(_) => None,
            #[cfg(feature = "time-zones")]
            Self::Named(rules) => Some(rules.table.get_or_init(|| rules.tabulate())),
        }
    }

    /// The seconds east of UTC at an instant, given in seconds from 1970.
    #[cfg_attr(not(feature = "time-zones"), expect(unused_variables))]
    pub fn offset_at(&self, instant: i64) -> i64 {
        match self {
            Self::Fixed(seconds) => *seconds,
            #[cfg(feature = "time-zones")]
            Self::Named(rules) => rules.offset_at(instant),
        }
    }

    /// Whether the clocks are set forward at this instant.
    pub fn jumps_at(&self, instant: i64) -> bool {
        self.offset_at(instant - 1) < self.offset_at(instant)
    }

    /// Whether the clocks never show this time.
    pub fn skips(&self, wall: i64) -> bool {
        let instant = self.instant_of(wall);
        instant + self.offset_at(instant) != wall
    }

    /// The instant of a wall clock, both in seconds from 1970. A time that occurs twice is the
    /// earlier instant, and one that is skipped is the instant of the jump.
    pub fn instant_of(&self, wall: i64) -> i64 {
        if let Some(offset) = self.fixed_offset() {
            return wall - offset;
        }
        // Only offsets at instants are asked for. The library's own look-up of a wall clock applies a
        // zone's standing rule too early, as in America/Nuuk in 2023.
        let before = self.offset_at(wall - DAY);
        let after = self.offset_at(wall + DAY);
        if before == after {
            return wall - before;
        }
        let holds = |offset: &i64| self.offset_at(wall - offset) == *offset;
        if let Some(offset) = [before, after].into_iter().find(holds) {
            return wall - offset;
        }
        // The clock jumped over this time, at some instant in between.
        let mut earlier = wall - after;
        let mut later = wall - before;
        while later - earlier > 1 {
            let middle = earlier.midpoint(later);
            if self.offset_at(middle) == before {
                earlier = middle;
            } else {
                later = middle;
            }
        }
        later
    }
}

/// The library's range ends a day before ours. No zone changes its offset on that day.
#[cfg(feature = "time-zones")]
fn timestamp(second: i64) -> jiff::Timestamp {
    jiff::Timestamp::from_second(second).unwrap_or(if second < 0 {
        jiff::Timestamp::MIN
    } else {
        jiff::Timestamp::MAX
    })
}

/// A sign, one or two digits of hours and perhaps two of minutes, as seconds.
fn signed_offset(text: &[u8], colon_is_optional: bool) -> Option<i64> {
    let (sign @ (b'+' | b'-'), rest) = text.split_first()? else { return None };
    let (hours, minutes) = match rest {
        [_] | [_, _] => (rest, &[][..]),
        [_, b':', _, _] | [_, _, b':', _, _] => (&rest[..rest.len() - 3], &rest[rest.len() - 2..]),
        [_, _, _] | [_, _, _, _] if colon_is_optional => rest.split_at(rest.len() - 2),
        _ => return None,
    };
    let number = |digits: &[u8]| digits.iter().all(u8::is_ascii_digit).then(|| value_of(digits));
    let seconds = number(hours)? * HOUR + number(minutes).filter(|&minutes| minutes < 60)? * 60;
    Some(if *sign == b'-' { -seconds } else { seconds })
}
