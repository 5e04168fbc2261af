//! The date formats that fit a value.

use castiron::internal::{Key, Keys};
use castiron::{SqlType, TargetType};

use crate::trial::read;

const WITH_SEPARATOR: [&str; 5] = ["%Y-%m-%d", "%m-%d-%Y", "%d-%m-%Y", "%m-%d-%y", "%d-%m-%y"];
const OTHER_DATES: [&str; 25] = [
    "%y-%m-%d",
    "%d-%b-%Y",
    "%d-%b-%y",
    "%d/%b/%Y",
    "%d %b %Y",
    "%d %B %Y",
    "%d %b %y",
    "%b %d, %Y",
    "%B %d, %Y",
    "%b. %d, %Y",
    "%b %d %Y",
    "%B %d %Y",
    "%a, %d %b %Y",
    "%a %b %d %Y",
    "%A, %B %d, %Y",
    "%Y%m%d",
    "%m%d%Y",
    "%d%m%Y",
    "%Y-%m",
    "%Y/%m",
    "%m/%Y",
    "%b %Y",
    "%B %Y",
    "%b-%Y",
    "%b-%y",
];
/// The clocks that have no colon, or a year after them.
const WHOLE_FORMATS: [&str; 4] =
    ["%Y%m%d%H%M%S", "%Y%m%dT%H%M%S%z", "%a %b %d %H:%M:%S %Y", "%a %b %d %H:%M:%S %z %Y"];
const CLOCKS: [&str; 6] =
    ["%H:%M", "%H:%M:%S", "%H:%M:%S%.f", "%I:%M %p", "%I:%M:%S %p", "%I:%M:%S%.f %p"];
const ZONES: [&str; 4] = ["", "%z", " %z", " %Q"];
const LONGEST_VALUE: usize = 64;
const MOST_FORMATS: usize = 6;

/// Which field comes first, in a format that another could be mistaken for.
pub(crate) fn order(format: &str) -> Option<&str> {
    let first = format.trim_start().get(..2)?;
    let is_numeric = format.contains("%m") && format.contains("%d");
    (is_numeric && first != "%Y").then_some(first)
}

pub(crate) fn has_zone(format: &str) -> bool {
    format.contains("%z") || format.contains("%Q")
}

pub(crate) fn has_clock(format: &str) -> bool {
    format.contains("%M")
}

/// The type that holds what these formats read. `is_wide` asks for nanoseconds.
pub(crate) fn target(formats: &[String], is_wide: bool) -> Option<TargetType> {
    let any = |test: fn(&str) -> bool| formats.iter().any(|format| test(format));
    let digits = if any(|format| format.contains("%.f")) { 6 } else { 0 };
    let name = match (any(has_clock), any(has_zone), is_wide) {
        (false, ..) => "DATE".to_owned(),
        (true, false, false) => format!("DATETIME({digits})"),
        (true, true, false) => format!("TIMESTAMPTZ({digits})"),
        (true, false, true) => "TIMESTAMP_NS".to_owned(),
        (true, true, true) => return None,
    };
    name.parse().ok()
}

fn fits(value: &str, format: &str, is_time: bool) -> bool {
    // This spares most formats a cast.
    let is_missing = |letter: char| "-/,:".contains(letter) && !value.contains(letter);
    if format.chars().any(is_missing) {
        return false;
    }
    let to = match (is_time, has_zone(format)) {
        (true, _) => Ok(SqlType::Time { scale: 6 }.into()),
        (false, true) => "TIMESTAMPTZ(6)".parse(),
        (false, false) => Ok(SqlType::DateTime { scale: 6 }.into()),
    };
    let mut keys = Keys::default().with(Key::DateFormat, [format]);
    keys.switch(Key::Lossless, false);
    to.is_ok_and(|to| read(value, &to, &keys).is_some())
}

fn date_formats(date: &str) -> Vec<String> {
    let respelt = ["-", "/", "."]
        .map(|separator| WITH_SEPARATOR.map(|format| format.replace('-', separator)));
    let all = respelt.into_iter().flatten().chain(OTHER_DATES.map(str::to_owned));
    all.filter(|format| fits(date, format, false)).collect()
}

/// Every format that reads this value as a date, or as a time of day.
fn formats(value: &str, is_time: bool) -> Vec<String> {
    let text = value.trim_ascii();
    if text.len() > LONGEST_VALUE || !text.contains(|letter: char| letter.is_ascii_digit()) {
        return Vec::new();
    }
    let mut formats = Vec::new();
    if is_time {
        // A score such as 3:1 has no minutes.
        let has_minutes = text.split(':').nth(1).is_some_and(|minutes| minutes.len() >= 2);
        formats.extend(CLOCKS.iter().filter(|_| has_minutes).map(|clock| clock.to_string()));
    } else if let Some((before_colon, _)) = text.split_once(':') {
        let before_hour = before_colon.trim_end_matches(|letter: char| letter.is_ascii_digit());
        let date = before_hour.trim_end_matches([' ', 'T', ',']);
        for format in date_formats(date) {
            let start = format + &before_hour[date.len()..];
            let clocks =
                ZONES.iter().flat_map(|zone| CLOCKS.map(|clock| format!("{start}{clock}{zone}")));
            formats.extend(clocks.into_iter().find(|format| fits(text, format, false)));
        }
    } else {
        formats = date_formats(text);
    }
    if formats.is_empty() && !is_time {
        formats.extend(WHOLE_FORMATS.map(str::to_owned));
    }
    formats.retain(|format| fits(text, format, is_time));
    // A space in a format reads any padding.
    let before = if value.starts_with(text) { "" } else { " " };
    let after = if value.ends_with(text) { "" } else { " " };
    formats.into_iter().map(|format| format!("{before}{format}{after}")).collect()
}

/// The keys with one more format, which reads this value: once for each order of its fields that the
/// other formats allow.
pub(crate) fn with_format(keys: &Keys, value: &str, is_time: bool) -> Vec<Keys> {
    let old = keys.get(Key::DateFormat);
    let mut new = formats(value, is_time);
    new.retain(|new| {
        let agrees = |old: &String| {
            let has_one_order = order(old).zip(order(new)).is_none_or(|(old, new)| old == new);
            old == "auto" || (old != new && has_one_order && has_zone(old) == has_zone(new))
        };
        old.len() < MOST_FORMATS && old.iter().all(agrees)
    });
    let mut orders = Vec::new();
    let mut all = Vec::new();
    for format in &new {
        if orders.contains(&order(format)) {
            continue;
        }
        orders.push(order(format));
        // The new one may read all that an old one does.
        let is_covered = |old: &str| [format.trim(), &format.replace("%.f", "")].contains(&old);
        let mut list: Vec<_> = old.iter().filter(|old| !is_covered(old)).collect();
        list.push(format);
        // `%Y` would take a year of two digits too, and `auto` nearly anything.
        list.sort_by_key(|format| (*format == "auto", !format.contains("%y")));
        all.push(keys.clone().with(Key::DateFormat, list));
    }
    all
}

/// Why values that these formats read may be no dates.
pub(crate) fn doubt(formats: &[String], is_distant: bool, example: &str) -> Option<&'static str> {
    let any = |test: &dyn Fn(&str) -> bool| formats.iter().any(|format| test(format));
    let zone = example.split_whitespace().next_back().unwrap_or_default();
    let is_clear = zone.contains('/') || ["UTC", "GMT", "Z"].contains(&zone);
    if any(&|format| format.contains("%Q")) && !is_clear {
        Some("the abbreviation of a zone can mean several offsets")
    } else if any(&|format| format.contains(".%y")) {
        Some("its values may be version numbers")
    } else if any(&|format| !format.contains("%d") && format.contains("%y")) {
        Some("the number after the month may be a year or a day")
    } else if is_distant
        && any(&|format| {
            !format.contains("%d")
                || format.starts_with("%Y%m")
                || format.ends_with("%d%Y")
                || format.ends_with("%m%Y")
        })
    {
        Some("its values may be codes")
    } else {
        None
    }
}
