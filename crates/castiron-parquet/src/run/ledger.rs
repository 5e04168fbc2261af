//! Gathers the summary of a run.

use std::path::Path;

use castiron::internal::SummaryEntry;
use castiron::{CastReport, Notice, Setting, SqlType};

use crate::schema::casts::FileCast;
use crate::schema::stored_types::{self, NANOSECONDS, push_new};
use crate::work::Tally;
use crate::{ColumnSummary, Example, Summary};

fn column<'a>(summary: &'a mut Summary, entry: &SummaryEntry) -> &'a mut ColumnSummary {
    let columns = &mut summary.columns;
    let index = *summary.indices.entry(entry.name.clone()).or_insert(columns.len());
    if index == columns.len() {
        columns.push(ColumnSummary {
            name: entry.name.clone(),
            from: SqlType::from_field(&entry.from).unwrap_or(SqlType::Null),
            sources: Vec::new(),
            dropped: Vec::new(),
            to: entry.to.sql_type().clone(),
            target: entry.to.clone(),
            was_nullable: false,
            nullable: false,
            failed_values: 0,
            failed_rows: 0,
            examples: Vec::new(),
            changed_values: 0,
            report: CastReport::default(),
        });
    }
    &mut columns[index]
}

/// Notes the types that a changed column has in one more file. `loses_nanoseconds` says that
/// reading it drops some, before any cast.
pub(super) fn add_column(
    summary: &mut Summary,
    path: &Path,
    cast: &FileCast,
    loses_nanoseconds: bool,
) {
    for (index, entry) in cast.entries.iter().enumerate() {
        let column = column(summary, entry);
        column.was_nullable |= entry.from.is_nullable();
        column.nullable |= entry.is_nullable;
        stored_types::count(&mut column.sources, &entry.from, path);
        for inner in cast.casts.iter().filter(|inner| inner.entry == index) {
            stored_types::add_dropped(&inner.from, &inner.to, &mut column.dropped);
        }
        if loses_nanoseconds {
            push_new(&mut column.dropped, NANOSECONDS.to_owned());
        }
    }
    if loses_nanoseconds && cast.entries.is_empty() {
        let warning = format!(
            "column {:?} loses the nanoseconds of its INT96, which has distant dates too",
            cast.field.name()
        );
        push_new(&mut summary.notices, warning.into());
    }
}

/// Notes some rows of a file, with a tally for each cast.
pub(super) fn add_rows(
    summary: &mut Summary,
    path: &Path,
    casts: &[FileCast],
    rows: usize,
    tallies: &[Tally],
) {
    summary.rows += rows as u64;
    let entries =
        casts.iter().zip(tallies).flat_map(|(cast, tally)| cast.entries.iter().zip(&tally.entries));
    for (entry, counts) in
        entries.filter(|(_, counts)| counts.failed_values > 0 || !counts.report.warnings.is_empty())
    {
        let column = column(summary, entry);
        column.failed_values += counts.failed_values;
        column.failed_rows += counts.failed_rows;
        column.report.append(counts.report.clone(), 0);
        for (reject, batch) in counts.examples.iter().cloned() {
            column.add_example(Example { file: path.to_owned(), reject, batch });
        }
    }
}

/// Adds the summary of the next file to that of the files before it.
pub(super) fn merge(summary: &mut Summary, next: Summary) {
    summary.files += next.files;
    summary.rows += next.rows;
    summary.dropped_columns.extend(next.dropped_columns);
    next.notices.into_iter().for_each(|notice| push_new(&mut summary.notices, notice));
    for new in next.columns {
        let index = *summary.indices.entry(new.name.clone()).or_insert(summary.columns.len());
        let Some(known) = summary.columns.get_mut(index) else {
            summary.columns.push(new);
            continue;
        };
        new.sources.into_iter().for_each(|stored| stored_types::add(&mut known.sources, stored));
        new.dropped.into_iter().for_each(|detail| push_new(&mut known.dropped, detail));
        known.was_nullable |= new.was_nullable;
        known.nullable |= new.nullable;
        known.failed_values += new.failed_values;
        known.failed_rows += new.failed_rows;
        known.report.append(new.report, 0);
        new.examples.into_iter().for_each(|example| known.add_example(example));
    }
}

/// The summary once every file is counted. `earlier` are the warnings from before the first.
pub(super) fn close(mut summary: Summary, earlier: Vec<Notice>) -> Summary {
    summary.notices.splice(..0, earlier);
    for column in &mut summary.columns {
        column.changed_values = column.report.changed_values as u64;
        summary.notices.extend(column.report.notices(&column.name));
    }
    let key_and_value = |_: &str, settings: &[Setting]| {
        let spell = |Setting { key, values, .. }: &Setting| match &values[..] {
            [] => format!("the option {key}"),
            [value] => format!("the option {key} = {value:?}"),
            values => format!("the option {key} = {values:?}"),
        };
        settings.iter().map(spell).collect::<Vec<_>>().join(" with ")
    };
    summary.warnings = summary.notices.iter().map(|notice| notice.worded(key_and_value)).collect();
    summary
}
