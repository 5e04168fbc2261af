//! Finds the values that a cast changed, and the rules that surprise.

use std::sync::{Mutex, MutexGuard, PoisonError};

use arrow_array::Array;

use super::screen::Screen;
use super::{Input, RowFlags};
use crate::{Error, Warning, WarningKind};

/// What checks found in one array.
#[derive(Default)]
pub(crate) struct Findings {
    pub changed: RowFlags,
    /// The first row that shows each.
    pub surprises: Vec<(WarningKind, usize)>,
}

impl Findings {
    pub fn note(&mut self, surprise: WarningKind, row: Option<usize>) {
        self.surprises.extend(row.map(|row| (surprise, row)));
    }
}

/// Takes the source, in which only the converted rows are live, and the result.
type Find = dyn Fn(Input<'_>, &dyn Array, &mut Findings) -> Result<(), Error> + Send + Sync;

pub(crate) struct Check {
    /// If not, it finds only surprises.
    pub finds_changes: bool,
    /// The scalar rule. After a screen, only the rows that it declined are live.
    pub find: Box<Find>,
    pub(super) screen: Option<Screen>,
}

impl Check {
    pub fn new(
        finds_changes: bool,
        find: impl Fn(Input<'_>, &dyn Array, &mut Findings) -> Result<(), Error> + Send + Sync + 'static,
    ) -> Self {
        Self { finds_changes, find: Box::new(find), screen: None }
    }

    pub fn changes(
        rows: impl Fn(Input<'_>, &dyn Array) -> Result<RowFlags, Error> + Send + Sync + 'static,
    ) -> Self {
        let find = move |input: Input<'_>, result: &dyn Array, findings: &mut Findings| {
            findings.changed.add_all(rows(input, result)?);
            Ok(())
        };
        Self::new(true, find)
    }

    pub fn surprise(
        surprise: WarningKind,
        first_row: impl Fn(Input<'_>) -> Result<Option<usize>, Error> + Send + Sync + 'static,
    ) -> Self {
        let find = move |input: Input<'_>, _: &dyn Array, findings: &mut Findings| {
            findings.note(surprise, first_row(input)?);
            Ok(())
        };
        Self::new(false, find)
    }

    /// A surprise that every value shows.
    pub fn always(surprise: WarningKind) -> Self {
        Self::surprise(surprise, |input| Ok(input.first_row_where(|_| true)))
    }
}

/// Gathers what the checks at every depth of one cast find in one array.
#[derive(Default)]
pub(crate) struct Observer(Mutex<Seen>);

#[derive(Default)]
pub(crate) struct Seen {
    pub changed_values: usize,
    /// Their rows. This means nothing for nested values, whose parts have rows of their own.
    pub changed_rows: RowFlags,
    /// At most one for each surprise.
    pub warnings: Vec<Warning>,
}

impl Observer {
    pub fn seen(&self) -> MutexGuard<'_, Seen> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `example` is asked only for the first warning of a kind.
    pub fn warn(
        &self,
        kind: WarningKind,
        example: impl FnOnce() -> Result<Warning, Error>,
    ) -> Result<(), Error> {
        if self.seen().warnings.iter().all(|known| known.surprise != kind) {
            let warning = example()?;
            self.seen().warnings.push(warning);
        }
        Ok(())
    }
}
