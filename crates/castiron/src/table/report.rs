//! What the casts of a table found, over all its batches.

use super::ColumnCast;
use crate::CastReport;

/// What [`TableCast::run`](crate::TableCast::run) has found so far. Start with the default.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct TableReport {
    /// The rows that are done.
    pub rows: usize,
    /// Each column or path that is cast or added, in the order of the output.
    pub columns: Vec<ColumnReport>,
}

/// What happened to one column or path.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ColumnReport {
    /// The column or path, as the spec names it.
    pub name: String,
    /// The column that it lies in, from which the paths of rejects start.
    pub column: String,
    /// Its rejects, changes and warnings.
    pub report: CastReport,
}

impl TableReport {
    /// Adds `rows` more, with a report for each entry of the columns.
    pub(super) fn append<'a>(
        &mut self,
        columns: impl Iterator<Item = &'a ColumnCast>,
        reports: Vec<CastReport>,
        rows: usize,
    ) {
        if self.columns.is_empty() {
            for column in columns {
                self.columns.extend(column.entries.iter().map(|entry| ColumnReport {
                    name: entry.name.clone(),
                    column: column.output.name().clone(),
                    report: CastReport::default(),
                }));
            }
        }
        for (column, next) in self.columns.iter_mut().zip(reports) {
            column.report.append(next, self.rows);
        }
        self.rows += rows;
    }
}
