//! A conversion as the command and the Python package word it: its summary, for people and as JSON,
//! and its hints.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::path::Path;

use castiron::internal::{Key, shorten};
use castiron::{Cause, Mode, Reading, Remedy, Setting, Spelling};
use serde_json::{Value, json};

use crate::remedies::{cures, seems_a_folder, type_that_keeps};
use crate::run::run_into;
use crate::schema::stored_types::push_new;
use crate::{ColumnSummary, Error, Example, Settings, StoredType, Summary};

pub struct Job<'a> {
    pub input: &'a Path,
    /// `None` for a dry run.
    pub output: Option<&'a Path>,
    pub settings: &'a Settings,
    pub spell: Spelling,
    /// Whether a hint's separators would hold for every cast column, as flags do.
    pub shares_separators: bool,
}

/// Lines whose columns are padded to a common width.
pub fn table(rows: &[Vec<String>]) -> String {
    let width = |column: usize| {
        rows.iter()
            .filter_map(|row| row.get(column))
            .map(|cell| cell.chars().count())
            .max()
            .unwrap_or(0)
    };
    let widths: Vec<_> = (0..rows.first().map_or(0, Vec::len)).map(width).collect();
    let line = |row: &Vec<String>| {
        let cells = row
            .iter()
            .zip(&widths)
            .map(|(cell, width)| printable(cell) + &" ".repeat(width - cell.chars().count() + 2));
        cells.collect::<String>().trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

/// Names come from files, and must not steer the terminal.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, "?")
}

pub fn nullability(nullable: bool) -> &'static str {
    if nullable { "nullable" } else { "not null" }
}

pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub fn type_name(stored: &StoredType) -> String {
    match &stored.sql {
        Some(sql) => sql.to_string(),
        None => format!("(no SQL type: {})", stored.field.data_type()),
    }
}

pub fn stored_type_json(stored: &StoredType) -> Value {
    json!({
        "type": stored.sql.as_ref().map(ToString::to_string),
        "arrow_type": stored.field.data_type().to_string(),
        "details": stored.details,
        "files": stored.files,
        "first_file": stored.first_file.to_string_lossy(),
    })
}

/// Each SQL type that the column had, with its count of files if there are several.
fn old_types(column: &ColumnSummary) -> String {
    let mut counts: Vec<(String, u64)> = Vec::new();
    for stored in &column.sources {
        let name = type_name(stored);
        match counts.iter_mut().find(|(known, _)| *known == name) {
            Some((_, files)) => *files += stored.files,
            None => counts.push((name, stored.files)),
        }
    }
    if let [(only, _)] = &counts[..] {
        return only.clone();
    }
    let each: Vec<_> = counts
        .iter()
        .map(|(name, files)| format!("{name} in {}", counted(*files, "file")))
        .collect();
    each.join(", ")
}

/// Whether two remedies differ at most in the value that they show.
fn have_same_settings(one: &Remedy, other: &Remedy) -> bool {
    let all_values = |reading: &Reading| -> BTreeSet<_> {
        let each = reading.settings.iter();
        each.flat_map(|setting| setting.values.iter().map(|value| (setting.key, value.clone())))
            .collect()
    };
    match (one, other) {
        (Remedy::Reading(one), Remedy::Reading(other)) => all_values(one) == all_values(other),
        _ => one == other,
    }
}

impl Job<'_> {
    fn is_strict(&self) -> bool {
        self.settings.spec.options().mode() == Mode::Strict
    }

    fn is_strict_for(&self, column: &str) -> bool {
        self.settings.spec.options_of(column).mode() == Mode::Strict
    }

    fn mode_name(&self) -> &'static str {
        if self.is_strict() { "strict" } else { "non-strict" }
    }

    /// Runs it. The warnings of the files that were written come also with an error.
    pub fn run(&self) -> (Vec<String>, Result<Summary, Error>) {
        let mut summary = Summary::default();
        let result = run_into(self.input, self.output, self.settings, &mut summary);
        (self.warnings(&summary), result.map(|()| summary))
    }

    fn warnings(&self, summary: &Summary) -> Vec<String> {
        summary.notices.iter().map(|notice| notice.worded(self.spell)).collect()
    }

    fn advice(&self, remedy: &Remedy, column: &str) -> String {
        let advice = remedy.advice(column, self.spell);
        let is_separator = |setting: &Setting| {
            matches!(Key::named(setting.key), Some(Key::DecimalSeparator | Key::GroupSeparator))
        };
        let has_others =
            self.settings.spec.columns().count() > 1 || self.settings.spec.schema().is_some();
        match remedy {
            Remedy::Reading(reading)
                if self.shares_separators
                    && has_others
                    && reading.settings.iter().any(is_separator) =>
            {
                advice
                    + "; take care: the other cast columns get these separators too, unless a spec gives each its own"
            }
            _ => advice,
        }
    }

    pub fn hints(&self, error: &Error) -> Vec<String> {
        let column = if let Error::Cast { column, .. } = error { column } else { "" };
        let remedies = error.remedies(self.input, self.settings);
        let mut hints: Vec<_> = remedies.iter().map(|remedy| self.advice(remedy, column)).collect();
        let note = match error {
            Error::Cast { source: castiron::Error::Value(bad), .. }
                if bad.cause == Cause::Null || self.is_strict_for(&bad.name) =>
            {
                "rows count from 0"
            }
            Error::Cast { source: castiron::Error::Value(_), .. } => {
                "this value is outside its own SQL type, and the matrix lets this cast make no NULL"
            }
            Error::Cast { source: castiron::Error::Refused { .. }, .. } => {
                "`castiron matrix` shows the casts that are allowed"
            }
            Error::Exists(_) if self.settings.resume => {
                "it is not a finished conversion of its input with these settings; finished ones are still skipped"
            }
            _ => return hints,
        };
        hints.push(note.to_owned());
        hints
    }

    pub fn text(&self, summary: &Summary) -> String {
        let dry_run = self.output.is_none();
        let is_folder = seems_a_folder(self.input) || summary.files > 1;
        let files = if is_folder {
            format!(" in {}", counted(summary.files, "file"))
        } else {
            String::new()
        };
        let mut text = match self.output {
            Some(output) => {
                format!(
                    "Converted {}{files} to {}\n",
                    counted(summary.rows, "row"),
                    output.display()
                )
            }
            None => format!(
                "Checked {}{files} in {} mode, and wrote nothing\n",
                counted(summary.rows, "row"),
                self.mode_name()
            ),
        };
        if summary.resumed_files > 0 {
            _ = writeln!(
                text,
                "Skipped {} that an earlier run finished",
                counted(summary.resumed_files, "file")
            );
        }
        if let Some(first) = summary.left_out.first() {
            _ = writeln!(
                text,
                "Left out {} with no data, such as {}",
                counted(summary.left_out.len() as u64, "name"),
                first.display()
            );
        }
        if !summary.dropped_columns.is_empty() {
            let names: Vec<_> =
                summary.dropped_columns.iter().map(|name| format!("{name:?}")).collect();
            _ = writeln!(text, "Left out the columns that the schema lacks: {}", names.join(", "));
        }
        if summary.columns.is_empty() {
            return text;
        }
        let outcome = if dry_run { "rows that would fail" } else { "became NULL" };
        let mut rows = vec![
            ["column", "from", "to", "nullability", outcome, "changed"].map(str::to_owned).to_vec(),
        ];
        rows.extend(summary.columns.iter().map(|column| {
            let old = nullability(column.was_nullable);
            let new = nullability(column.nullable);
            let failed = if dry_run { column.failed_rows } else { column.failed_values };
            let nullability = if old == new { new.to_owned() } else { format!("{old} -> {new}") };
            vec![
                column.name.clone(),
                old_types(column),
                column.target.to_string(),
                nullability,
                failed.to_string(),
                column.changed_values.to_string(),
            ]
        }));
        text += &format!("\n{}", table(&rows));
        for column in summary.columns.iter().filter(|column| !column.dropped.is_empty()) {
            let dropped = format!(
                "{}: {} drops the {}",
                column.name,
                column.target,
                column.dropped.join(" and the ")
            );
            _ = writeln!(text, "\n{}", printable(&dropped));
        }
        for column in summary.columns.iter().filter(|column| !column.examples.is_empty()) {
            _ = writeln!(text, "\n{}, for example:", printable(&column.name));
            for Example { file, reject, .. } in &column.examples {
                let file = if is_folder { format!("{}, ", file.display()) } else { String::new() };
                let path = if reject.path.is_empty() {
                    String::new()
                } else {
                    format!(", at {}", printable(&reject.path))
                };
                _ = writeln!(
                    text,
                    "  {file}row {}{path}: {:?} ({})",
                    reject.row,
                    shorten(&reject.value),
                    reject.cause
                );
            }
            let mut remedies = Vec::new();
            for Example { reject, batch, .. } in &column.examples {
                if self.settings.widens(&column.name)
                    && let Some(remedy) =
                        type_that_keeps(column.target.to_field("").data_type(), reject.cause)
                {
                    push_new(&mut remedies, remedy);
                }
                for remedy in cures(batch.as_ref(), &reject.value, reject.cause) {
                    if !remedies.iter().any(|known| have_same_settings(known, &remedy)) {
                        remedies.push(remedy);
                    }
                }
            }
            for remedy in remedies {
                _ = writeln!(text, "  hint: {}", printable(&self.advice(&remedy, &column.name)));
            }
        }
        let any_failed = summary.columns.iter().any(|column| column.failed_values > 0);
        let would_stop =
            |column: &ColumnSummary| column.failed_values > 0 && self.is_strict_for(&column.name);
        match &self.settings.rejects {
            _ if dry_run && summary.columns.iter().any(would_stop) => {
                text += "\nIn strict mode, the first of these would stop the conversion.\n"
            }
            Some(rejects) if any_failed && !dry_run => {
                _ = writeln!(text, "\nAll of them are in {}", rejects.display())
            }
            _ => {}
        }
        text
    }

    pub fn json(&self, summary: &Summary) -> String {
        let example = |Example { file, reject, .. }: &Example| {
            json!({
                "file": file.to_string_lossy(),
                "row": reject.row,
                "path": reject.path,
                "value": shorten(&reject.value),
                "cause": reject.cause.name(),
            })
        };
        let column = |column: &ColumnSummary| {
            json!({
                "name": column.name,
                "from": column.from.to_string(),
                "sources": column.sources.iter().map(stored_type_json).collect::<Value>(),
                "dropped": column.dropped,
                "to": column.target.to_string(),
                "was_nullable": column.was_nullable,
                "nullable": column.nullable,
                "failed_values": column.failed_values,
                "failed_rows": column.failed_rows,
                "changed_values": column.changed_values,
                "examples": column.examples.iter().map(example).collect::<Value>(),
            })
        };
        let whole = json!({
            "dry_run": self.output.is_none(),
            "mode": self.mode_name(),
            "rows": summary.rows,
            "files": summary.files,
            "resumed_files": summary.resumed_files,
            "left_out": summary.left_out.iter().map(|path| path.to_string_lossy()).collect::<Value>(),
            "columns": summary.columns.iter().map(column).collect::<Value>(),
            "dropped_columns": summary.dropped_columns,
            "warnings": self.warnings(summary),
        });
        format!("{whole:#}\n")
    }
}
