//! Gathers the summary of a run.

use std::path::Path;

use castiron::SqlType;

use super::warnings::warnings;
use crate::schema::casts::{ColumnCast, Line};
use crate::schema::stored_types::{self, NANOSECONDS, push_new};
use crate::summary::EXAMPLES;
use crate::work::{Tally, add_warnings};
use crate::{ColumnSummary, Example, Summary};

fn column<'a>(summary: &'a mut Summary, line: &Line) -> &'a mut ColumnSummary {
    let columns = &mut summary.columns;
    let index =
        columns.iter().position(|column| column.name == line.label).unwrap_or(columns.len());
    if index == columns.len() {
        columns.push(ColumnSummary {
            name: line.label.clone(),
            from: SqlType::from_field(&line.from).unwrap_or(SqlType::Null),
            sources: Vec::new(),
            dropped: Vec::new(),
            to: line.to.sql_type().clone(),
            target: line.to.clone(),
            was_nullable: false,
            nullable: false,
            failed_values: 0,
            failed_rows: 0,
            examples: Vec::new(),
            changed_values: 0,
            warnings: Vec::new(),
        });
    }
    &mut columns[index]
}

/// Notes the types that a changed column has in one more file. `loses_nanoseconds` says that
/// reading it drops some, before any cast.
pub(super) fn add_column(
    summary: &mut Summary,
    path: &Path,
    cast: &ColumnCast,
    loses_nanoseconds: bool,
) {
    for (index, line) in cast.lines.iter().enumerate() {
        let column = column(summary, line);
        column.was_nullable |= line.from.is_nullable();
        column.nullable |= line.is_nullable;
        stored_types::count(&mut column.sources, &line.from, path);
        for part in cast.parts.iter().filter(|part| part.line == index) {
            stored_types::add_dropped(&part.from, &part.to, &mut column.dropped);
        }
        if loses_nanoseconds {
            push_new(&mut column.dropped, NANOSECONDS.to_owned());
        }
    }
    if loses_nanoseconds && cast.lines.is_empty() {
        let warning = format!(
            "column {:?} loses the nanoseconds of its INT96, which has distant dates too",
            cast.field.name()
        );
        push_new(&mut summary.warnings, warning);
    }
}

/// Notes some rows of a file, with a tally for each cast.
pub(super) fn add_rows(
    summary: &mut Summary,
    path: &Path,
    casts: &[ColumnCast],
    rows: usize,
    tallies: &[Tally],
) {
    summary.rows += rows as u64;
    let lines =
        casts.iter().zip(tallies).flat_map(|(cast, tally)| cast.lines.iter().zip(&tally.lines));
    for (line, counts) in
        lines.filter(|(_, counts)| counts.failed_values > 0 || !counts.warnings.is_empty())
    {
        let column = column(summary, line);
        column.failed_values += counts.failed_values;
        column.failed_rows += counts.failed_rows;
        column.changed_values += counts.changed_values;
        add_warnings(&mut column.warnings, &counts.warnings);
        let examples = counts.examples.iter().take(EXAMPLES - column.examples.len());
        column.examples.extend(
            examples.map(|reject| Example { file: path.to_owned(), reject: reject.clone() }),
        );
    }
}

/// Adds the summary of the next file to that of the files before it.
pub(super) fn merge(summary: &mut Summary, next: Summary) {
    summary.files += next.files;
    summary.rows += next.rows;
    next.warnings.into_iter().for_each(|warning| push_new(&mut summary.warnings, warning));
    for new in next.columns {
        let Some(known) = summary.columns.iter_mut().find(|known| known.name == new.name) else {
            summary.columns.push(new);
            continue;
        };
        new.sources.into_iter().for_each(|stored| stored_types::add(&mut known.sources, stored));
        new.dropped.into_iter().for_each(|detail| push_new(&mut known.dropped, detail));
        known.was_nullable |= new.was_nullable;
        known.nullable |= new.nullable;
        known.failed_values += new.failed_values;
        known.failed_rows += new.failed_rows;
        known.changed_values += new.changed_values;
        add_warnings(&mut known.warnings, &new.warnings);
        known.examples.extend(new.examples.into_iter().take(EXAMPLES - known.examples.len()));
    }
}

/// The summary once every file is counted. `earlier` are the warnings from before the first.
pub(super) fn close(mut summary: Summary, earlier: Vec<String>) -> Summary {
    let of_columns: Vec<_> = summary.columns.iter().flat_map(warnings).collect();
    summary.warnings = [earlier, summary.warnings, of_columns].concat();
    summary
}
