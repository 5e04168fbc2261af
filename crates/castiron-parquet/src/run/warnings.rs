//! Puts what the casts of a column saw into words, with the flag that does what was probably meant.

use castiron::{SqlType, Surprise, Warning};

use crate::schema::stored_types::TIME_ZONE;
use crate::{ColumnSummary, StoredType};

/// What the wording needs to know of a column.
pub(crate) struct Subject<'a> {
    pub name: &'a str,
    pub sources: &'a [StoredType],
    pub to: &'a SqlType,
    pub changed_values: u64,
}

pub(super) fn warnings(column: &ColumnSummary) -> impl Iterator<Item = String> {
    let ColumnSummary { name, sources, to, changed_values, .. } = column;
    Subject { name, sources, to, changed_values: *changed_values }.tell(&column.warnings)
}

impl<'a> Subject<'a> {
    pub fn tell(self, warnings: &'a [Warning]) -> impl Iterator<Item = String> {
        let told = move |warning| format!("column {:?}: {}", self.name, wording(&self, warning));
        warnings.iter().map(told)
    }
}

fn wording(column: &Subject<'_>, Warning { surprise, value, result, .. }: &Warning) -> String {
    let name = column.name;
    let example = format!("{value:?} becomes {result:?}");
    let sources = || column.sources.iter().filter_map(|stored| stored.sql.as_ref());
    match surprise {
        Surprise::ChangedValue => {
            let changes = match column.changed_values {
                1 => format!("one value changes, as {example}"),
                count => format!("{count} values change; the first, {value:?}, becomes {result:?}"),
            };
            let prints_floats = *column.to == SqlType::String
                && sources().any(|sql| matches!(sql, SqlType::Float | SqlType::Double));
            let remedy = if prints_floats {
                "--exact-floats prints digits that read back"
            } else {
                "--lossless makes such values fail"
            };
            format!("{changes}; {remedy}")
        }
        Surprise::TwoDigitYear
            if value.bytes().all(|byte| byte.is_ascii_digit())
                && !sources().any(|sql| *sql == SqlType::String) =>
        {
            format!(
                "a short number starts with a year of two digits, so {example}; --epoch '{name}=days' counts days from 1970"
            )
        }
        Surprise::TwoDigitYear => {
            format!(
                "a year has two digits, so {example}; a format such as --date-format '{name}=%d/%m/%y' reads it another way"
            )
        }
        Surprise::FieldOrder => {
            format!(
                "struct fields are matched by position, so {example}; --unify matches them by name, as does a path in --cast"
            )
        }
        Surprise::Escape => {
            format!(
                "a backslash in nested text is only dropped, so {example}; to read JSON's escapes, convert with --cast '{name}=JSON' first"
            )
        }
        Surprise::DroppedZone => {
            let mut details = column.sources.iter().flat_map(|stored| &stored.details);
            let zones = details
                .find_map(|detail| detail.strip_prefix(TIME_ZONE).filter(|zone| *zone != "UTC"));
            format!(
                "values are moved to UTC and lose their zone, so {example}; --time-zone {} keeps the local time, and the type TIMESTAMPTZ(6) the instant",
                zones.unwrap_or("ZONE")
            )
        }
        _ => example,
    }
}
