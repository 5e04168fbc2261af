//! Counts failed and changed values, and keeps what was lost.

use std::collections::HashSet;

use arrow_array::ArrayRef;
use castiron::{CastReport, Reject};
use castiron_suggest::FailingBatch;

use super::Spool;
use crate::Error;
use crate::schema::casts::FileCast;
use crate::summary::EXAMPLES;

/// What happened to one column in consecutive rows.
pub(crate) struct Tally {
    /// One for each of the column's entries.
    pub entries: Vec<Counts>,
    pub lost: Option<Spool>,
}

#[derive(Clone, Default)]
pub(crate) struct Counts {
    pub failed_values: u64,
    pub failed_rows: u64,
    /// Each has another value, and comes with the batch that it is in.
    pub examples: Vec<(Reject, Option<FailingBatch>)>,
    /// Without its rejects.
    pub report: CastReport,
}

impl Tally {
    /// With `rejects`, it keeps every lost value in a sibling of that. A strict cast loses none: it stops.
    pub fn new(cast: &FileCast, rejects: Option<&Spool>) -> Self {
        let lost = if cast.is_strict() { None } else { rejects.map(Spool::sibling) };
        Self { entries: vec![Counts::default(); cast.entries.len()], lost }
    }

    /// Whether it needs more of the next failures than their number.
    pub(super) fn wants_rejects(&self) -> bool {
        /// After so many, the search for other examples would slow the run.
        const ENOUGH: u64 = 4096;
        let has_examples =
            |only: &Counts| only.examples.len() == EXAMPLES || only.failed_values >= ENOUGH;
        self.lost.is_some() || !matches!(&self.entries[..], [only] if has_examples(only))
    }

    /// For a column of one entry, with one value in a row.
    pub(super) fn add_unlisted(&mut self, failed_rows: usize) {
        if let [counts] = &mut self.entries[..] {
            counts.failed_values += failed_rows as u64;
            counts.failed_rows += failed_rows as u64;
        }
    }

    /// There is a report for each entry. Their rows count from `first_row` of the file.
    pub(super) fn add(
        &mut self,
        cast: &FileCast,
        input: &ArrayRef,
        reports: Vec<CastReport>,
        first_row: usize,
    ) -> Result<(), Error> {
        let mut all = Vec::new();
        for ((counts, entry), mut report) in self.entries.iter_mut().zip(&cast.entries).zip(reports)
        {
            let mut rejects = std::mem::take(&mut report.rejects);
            counts.report.append(report, first_row);
            rejects.iter_mut().for_each(|reject| reject.row += first_row);
            rejects.sort_by_key(|reject| reject.row);
            counts.failed_values += rejects.len() as u64;
            counts.failed_rows += rejects.chunk_by(|a, b| a.row == b.row).count() as u64;
            for reject in &rejects {
                if counts.examples.len() == EXAMPLES {
                    break;
                }
                if counts.examples.iter().all(|(known, _)| known.value != reject.value) {
                    let batch =
                        FailingBatch::of_column(cast, &entry.name, input, reject.row - first_row);
                    counts.examples.push((reject.clone(), batch));
                }
            }
            all.append(&mut rejects);
        }
        let Some(lost) = &mut self.lost else { return Ok(()) };
        all.sort_by_key(|reject| reject.row);
        all.chunk_by(|a, b| a.row == b.row)
            .try_for_each(|in_row| keep(lost, cast.field.name(), in_row))
    }
}

/// The path of the value that was dropped with a MAP key, and its text.
fn dropped(reject: &Reject) -> Option<(String, &str)> {
    let value = reject.dropped_value.as_deref()?;
    Some((format!("{}.value", reject.path.strip_suffix(".key")?), value))
}

/// Keeps the rejects of one row. A dropped value is kept whole, so failures inside it add nothing.
fn keep(lost: &mut Spool, column: &str, rejects: &[Reject]) -> Result<(), Error> {
    let kept_whole: HashSet<_> = rejects.iter().filter_map(dropped).map(|(path, _)| path).collect();
    let is_inside_one = |path: &str| {
        path.match_indices(".value")
            .any(|(start, part)| kept_whole.contains(&path[..start + part.len()]))
    };
    for reject in
        rejects.iter().filter(|reject| kept_whole.is_empty() || !is_inside_one(&reject.path))
    {
        let row = reject.row as i64;
        lost.push(row, [column, &reject.value, reject.cause.name(), &reject.path])?;
        if let Some((path, value)) = dropped(reject) {
            lost.push(row, [column, value, reject.cause.name(), &path])?;
        }
    }
    Ok(())
}
