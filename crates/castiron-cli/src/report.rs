//! The summary of a conversion, for people and as JSON.

use std::fmt::Write;

use castiron_parquet::{ColumnSummary, Example, StoredType, Summary};
use serde_json::{Value, json};

use crate::arguments::{Convert, ModeName};
use crate::hints;

const SHOWN_CHARACTERS: usize = 64;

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

/// A warning leaves the exit status alone, even if it cannot be written.
pub fn warn(warning: &str) {
    _ = std::io::Write::write_fmt(
        &mut std::io::stderr(),
        format_args!("warning: {}\n", printable(warning)),
    );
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

fn shortened(value: &str) -> String {
    value
        .char_indices()
        .nth(SHOWN_CHARACTERS)
        .map_or(value.to_owned(), |(end, _)| format!("{}...", &value[..end]))
}

pub fn text(summary: &Summary, arguments: &Convert) -> String {
    let is_folder = arguments.seems_a_folder() || summary.files > 1;
    let files =
        if is_folder { format!(" in {}", counted(summary.files, "file")) } else { String::new() };
    let mut text = match arguments.output.as_ref().filter(|_| !arguments.dry_run) {
        Some(output) => {
            format!("Converted {}{files} to {}\n", counted(summary.rows, "row"), output.display())
        }
        None => format!(
            "Checked {}{files} in {} mode, and wrote nothing\n",
            counted(summary.rows, "row"),
            arguments.asked.mode.name()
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
    if summary.columns.is_empty() {
        return text;
    }
    let outcome = if arguments.dry_run { "rows that would fail" } else { "became NULL" };
    let mut rows = vec![
        ["column", "from", "to", "nullability", outcome, "changed"].map(str::to_owned).to_vec(),
    ];
    rows.extend(summary.columns.iter().map(|column| {
        let old = nullability(column.was_nullable);
        let new = nullability(column.nullable);
        let failed = if arguments.dry_run { column.failed_rows } else { column.failed_values };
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
                shortened(&reject.value),
                reject.cause
            );
        }
        let mut hints: Vec<_> = column
            .examples
            .iter()
            .filter_map(|Example { reject, .. }| {
                hints::for_value(
                    &arguments.asked,
                    &column.name,
                    &reject.value,
                    reject.cause,
                    &column.to,
                )
            })
            .collect();
        hints.dedup();
        hints.iter().for_each(|hint| _ = writeln!(text, "  hint: {}", printable(hint)));
    }
    let any_failed = summary.columns.iter().any(|column| column.failed_values > 0);
    match &arguments.rejects {
        _ if any_failed && arguments.dry_run && arguments.asked.mode == ModeName::Strict => {
            text += "\nIn strict mode, the first of these would stop the conversion.\n"
        }
        Some(rejects) if any_failed && !arguments.dry_run => {
            _ = writeln!(text, "\nAll of them are in {}", rejects.display())
        }
        _ => {}
    }
    text
}

pub fn json(summary: &Summary, arguments: &Convert) -> String {
    let example = |Example { file, reject, .. }: &Example| {
        json!({
            "file": file.to_string_lossy(),
            "row": reject.row,
            "path": reject.path,
            "value": shortened(&reject.value),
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
        "dry_run": arguments.dry_run,
        "mode": arguments.asked.mode.name(),
        "rows": summary.rows,
        "files": summary.files,
        "resumed_files": summary.resumed_files,
        "left_out": summary.left_out.iter().map(|path| path.to_string_lossy()).collect::<Value>(),
        "columns": summary.columns.iter().map(column).collect::<Value>(),
        "warnings": summary.warnings,
    });
    format!("{whole:#}\n")
}
