//! What to try after an error, or after values have failed.

use std::path::Path;

use arrow_array::StringArray;
use castiron::{Cause, Epoch, Mode, Options, SqlType};
use castiron_parquet::Error;
use castiron_parquet::internal::{MIRROR, NEW_DICTIONARY, NO_COLUMN};

use crate::arguments::{Casts, Convert, ModeName};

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

pub fn for_error(error: &Error, arguments: &Convert) -> Vec<String> {
    let particular = match error {
        Error::Cast { source: castiron::Error::Value(bad), column, .. } => {
            for_value(&arguments.asked, column, &bad.value, bad.cause, &bad.to)
        }
        Error::Cast { .. } | Error::Usage(_)
            if !arguments.unify && is_of_a_column(error) && has_drifted(&arguments.input) =>
        {
            Some(
                "the files of this folder differ in their columns; --unify gives them one schema"
                    .to_owned(),
            )
        }
        _ => None,
    };
    particular.into_iter().chain(general(error, arguments).map(str::to_owned)).collect()
}

fn is_of_a_column(error: &Error) -> bool {
    !matches!(error, Error::Usage(message) if !message.contains(NO_COLUMN))
}

fn has_drifted(input: &Path) -> bool {
    castiron_parquet::describe(input)
        .is_ok_and(|folder| folder.columns.iter().any(|types| types[0].files < folder.files))
}

/// The flag that would cure a failed value of a cast column, if there is one.
pub fn for_value(
    arguments: &Casts,
    column: &str,
    value: &str,
    cause: Cause,
    to: &SqlType,
) -> Option<String> {
    let value = value.trim();
    if cause == Cause::Inexact || arguments.casts.iter().all(|(name, _)| name != column) {
        return None;
    }
    let is_word_for_null =
        NULL_WORDS.contains(&value.to_lowercase().as_str()) || value.starts_with("0000-00-00 ");
    // A float that is NaN overflows, and is no text.
    if is_word_for_null && cause != Cause::Overflow {
        return Some(format!("--null-if '{value}' reads this text as NULL"));
    }
    let is_read_so = |given: &String| given.starts_with(&format!("{column}="));
    if arguments.date_formats.iter().chain(&arguments.epochs).any(is_read_so) {
        return None;
    }
    let to = temporal_part(to)?;
    if let Some(unit) = likely_epoch(value, to) {
        return Some(format!("--epoch '{column}={unit}' reads this number as a count from 1970"));
    }
    let formats = fitting_formats(value, to);
    let flags: Vec<_> =
        formats.iter().map(|format| format!("--date-format '{column}={format}'")).collect();
    match &flags[..] {
        [] if value.contains(|letter: char| letter.is_ascii_digit()) && cause == Cause::Format => {
            Some(format!(
                "--date-format '{column}=FORMAT' reads other spellings, by a strptime format"
            ))
        }
        [] => None,
        _ => Some(format!("{} reads this text", flags.join(" or "))),
    }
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
fn likely_epoch(value: &str, to: &SqlType) -> Option<&'static str> {
    let size = value.parse::<f64>().ok()?.abs();
    let units = [("days", 1e5), ("s", 1e10), ("ms", 1e13), ("us", 1e16), ("ns", 1e19)];
    let (unit, _) = units.into_iter().find(|(_, limit)| size < *limit)?;
    // 20241332 is a wrong date, and no second of 1970.
    let is_packed_date = (1e7..1e8).contains(&size);
    let options = Options::new(Mode::Strict).with_epoch(unit.parse::<Epoch>().ok()?);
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

fn general(error: &Error, arguments: &Convert) -> Option<&'static str> {
    let is_folder = arguments.seems_a_folder();
    Some(match error {
        Error::Cast { source: castiron::Error::Value(_), .. }
            if is_folder && arguments.asked.mode == ModeName::Strict =>
        {
            "rows count from 0. The files before this one are converted: go on with --resume, after mending it or with --mode non-strict and --rejects FILE"
        }
        Error::Write { cause, .. } if cause.contains(NEW_DICTIONARY) => {
            "an IPC file holds one dictionary for a column: write .arrows or .parquet"
        }
        Error::Cast { source: castiron::Error::Value(_), .. }
            if arguments.asked.mode == ModeName::Strict =>
        {
            "rows count from 0. --dry-run counts the bad values; --mode non-strict turns them into NULL, and --rejects FILE keeps them"
        }
        Error::Cast { source: castiron::Error::Value(_), .. } => {
            "this value is outside its own SQL type, and the matrix lets this cast make no NULL"
        }
        Error::Cast { source: castiron::Error::Refused { .. }, .. } => {
            "`castiron matrix` shows the casts that are allowed"
        }
        Error::Usage(message) if message.contains(MIRROR) => {
            "--raw-files converts the files as they are, deleted rows and all"
        }
        Error::Exists(_) if arguments.resume => {
            "it is not a finished conversion of its input with these flags; add --overwrite to replace only such files"
        }
        Error::Exists(_) if is_folder => {
            "--resume goes on with a stopped run, and --overwrite replaces what is there"
        }
        Error::Exists(_) => "--overwrite replaces it",
        Error::Stopped if is_folder => "--resume goes on from here",
        _ => return None,
    })
}
