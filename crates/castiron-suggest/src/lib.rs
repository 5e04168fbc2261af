//! The options of castiron that fit a column's values.
#![warn(missing_docs)]

use arrow_array::StringArray;
use castiron::internal::has_date_format_or_epoch;
use castiron::{Cause, Epoch, Mode, Options, Remedy, Spec, SqlType};

const NULL_WORDS: [&str; 15] = [
    "",
    "n/a",
    "na",
    "#n/a",
    "null",
    "nil",
    "none",
    "nan",
    "nat",
    "\\n",
    "-",
    "--",
    "?",
    "unknown",
    "0000-00-00",
];
const DATES: [&str; 17] = [
    "%m/%d/%y",
    "%d/%m/%y",
    "%d.%m.%y",
    "%d-%b-%y",
    "%m/%d/%Y",
    "%d/%m/%Y",
    "%d.%m.%Y",
    "%m-%d-%Y",
    "%d-%m-%Y",
    "%d-%b-%Y",
    "%d %b %Y",
    "%d %B %Y",
    "%b %d, %Y",
    "%B %d, %Y",
    "%b %d %Y",
    "%a, %d %b %Y",
    "%Y-%m-%d",
];
const CLOCKS: [&str; 7] =
    ["", " %H:%M", " %H:%M:%S", " %H:%M:%S%.f", " %I:%M %p", " %I:%M:%S %p", " %H:%M:%S %z"];

/// What would cure a value that failed in the column or path `name` of a spec. Any one will do.
///
/// ```
/// use castiron::{Cause, Remedy, Spec, SqlType};
///
/// let spec = Spec::default().with_column("day", SqlType::Date);
/// let remedies = castiron_suggest::remedies(&spec, "day", "12/25/2023", Cause::Format);
/// assert_eq!(remedies, [Remedy::DateFormat("%m/%d/%Y".to_owned())]);
/// ```
pub fn remedies(spec: &Spec, name: &str, value: &str, cause: Cause) -> Vec<Remedy> {
    let value = value.trim();
    let Some((_, to, options)) = spec.columns().find(|(own, ..)| *own == name) else {
        return Vec::new();
    };
    if cause == Cause::Inexact {
        return Vec::new();
    }
    let is_word_for_null =
        NULL_WORDS.contains(&value.to_lowercase().as_str()) || value.starts_with("0000-00-00 ");
    // A float that is NaN overflows, and is no text.
    if is_word_for_null && cause != Cause::Overflow {
        return vec![Remedy::NullIf(value.to_owned())];
    }
    let Some(to) = temporal_part(to.sql_type()) else { return Vec::new() };
    if has_date_format_or_epoch(options) {
        return Vec::new();
    }
    if let Some(unit) = likely_epoch(value, to) {
        return vec![Remedy::Epoch(unit)];
    }
    let formats = fitting_formats(value, to);
    if formats.is_empty()
        && cause == Cause::Format
        && value.contains(|letter: char| letter.is_ascii_digit())
    {
        return vec![Remedy::OtherDateFormat];
    }
    formats.into_iter().map(Remedy::DateFormat).collect()
}

fn temporal_part(sql: &SqlType) -> Option<&SqlType> {
    match sql {
        SqlType::Date | SqlType::DateTime { .. } | SqlType::Time { .. } => Some(sql),
        SqlType::Array(part) | SqlType::Map(_, part) => temporal_part(part),
        SqlType::Struct(fields) => fields.iter().find_map(|(_, part)| temporal_part(part)),
        _ => None,
    }
}

fn converts(value: &str, to: &SqlType, options: &Options) -> bool {
    castiron::cast(&StringArray::from(vec![value]), to, options).is_ok()
}

/// The coarsest unit in which the number lies before the year 2200 or so.
fn likely_epoch(value: &str, to: &SqlType) -> Option<Epoch> {
    use Epoch::*;
    let size = value.parse::<f64>().ok()?.abs();
    let units = [
        (Days, 1e5),
        (Seconds, 1e10),
        (Milliseconds, 1e13),
        (Microseconds, 1e16),
        (Nanoseconds, 1e19),
    ];
    let (unit, _) = units.into_iter().find(|(_, limit)| size < *limit)?;
    // 20241332 is a wrong date, and no second of 1970.
    let is_packed_date = (1e7..1e8).contains(&size);
    let options = Options::new(Mode::Strict).with_epoch(unit);
    (!is_packed_date && converts(value, to, &options)).then_some(unit)
}

/// At most two, since `01/02/2024` can be read either way.
fn fitting_formats(value: &str, to: &SqlType) -> Vec<String> {
    let dates = if matches!(to, SqlType::Time { .. }) { &[""][..] } else { &DATES };
    // `%Y` would take a year of two digits too.
    let has_long_year =
        value.split(|letter: char| !letter.is_ascii_digit()).any(|digits| digits.len() == 4);
    let fitting = dates
        .iter()
        .filter(|date| date.is_empty() || date.contains("%Y") == has_long_year)
        .filter_map(|date| {
            let mut formats = CLOCKS.iter().map(|clock| format!("{date}{clock}").trim().to_owned());
            formats.find(|format| {
                converts(value, to, &Options::new(Mode::Strict).with_date_format(format))
            })
        });
    fitting.take(2).collect()
}
