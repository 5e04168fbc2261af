//! The cast of one column of one file.

use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use arrow_schema::Field;
use castiron::Mode;
use castiron::internal::{ColumnCast, FieldCast, Goal};

use crate::Error;

#[derive(Clone)]
pub(crate) struct FileCast {
    cast: ColumnCast,
    pub path: PathBuf,
    /// Whether readers must be told to expect NULLs.
    pub may_hold_nulls: bool,
    /// Whether the leaves that it leaves alone may stay INT96.
    pub may_keep_int96: bool,
    /// The same cast for other layouts. Files of one schema share them, and what their casts learn.
    readings: Arc<Mutex<Vec<ColumnCast>>>,
}

impl Deref for FileCast {
    type Target = ColumnCast;

    fn deref(&self) -> &ColumnCast {
        &self.cast
    }
}

impl FileCast {
    pub(super) fn new(path: &Path, cast: ColumnCast) -> Self {
        let may_keep_int96 = cast.casts.iter().all(|cast| !cast.path.is_empty());
        Self {
            cast,
            path: path.to_owned(),
            may_hold_nulls: false,
            may_keep_int96,
            readings: Arc::default(),
        }
    }

    /// The same cast, for the column read in another layout.
    pub fn reading(&self, field: &Field) -> Result<Self, Error> {
        if *field == self.field {
            return Ok(self.clone());
        }
        let mut readings = self.readings.lock().unwrap_or_else(PoisonError::into_inner);
        let known = match readings.iter().find(|known| known.field == *field) {
            Some(known) => known,
            None => readings.push_mut(self.with_goal(field, Arc::clone(&self.goal))?.cast),
        };
        Ok(Self { cast: known.clone(), ..self.clone() })
    }

    pub(super) fn with_goal(&self, field: &Field, goal: Arc<Goal>) -> Result<Self, Error> {
        let cast = ColumnCast::new(self.index, field, goal)
            .map_err(|error| Error::cast(&self.path, error))?;
        Ok(Self { cast, readings: Arc::default(), ..self.clone() })
    }

    /// The cast of the whole column, if that is all there is to do.
    pub fn whole(&self) -> Option<&FieldCast> {
        match &self.casts[..] {
            [only] if only.path.is_empty() => Some(only),
            _ => None,
        }
    }

    pub fn is_strict(&self) -> bool {
        self.casts.iter().all(|cast| cast.options().mode() == Mode::Strict)
    }

    /// Whether the user asked for a cast in it, and not only for one schema.
    pub fn is_requested(&self) -> bool {
        self.entries.iter().any(|entry| entry.is_requested)
    }

    /// Whether it gets at most another name or a wider layout.
    pub fn keeps_meaning(&self) -> bool {
        self.casts.iter().all(FieldCast::keeps_values)
            && !(self.is_requested() && self.changes_type())
    }

    pub fn changes_type(&self) -> bool {
        !self.field.data_type().equals_datatype(self.output.data_type())
    }
}
