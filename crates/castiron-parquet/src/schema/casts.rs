//! What becomes of one column of one file: the casts of its parts, and its new shape.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use arrow_schema::Field;
use castiron::internal::{cast_at, keeps_values};
use castiron::{Cast, Mode, Options, TargetType};

use super::fields::{descend, with_part};
use crate::Error;

/// A cast that the user asked for.
#[derive(Clone)]
pub(crate) struct Asked {
    /// The column or path, as it was written.
    pub label: String,
    /// The index of a child at each level below the column.
    pub steps: Vec<usize>,
    pub to: TargetType,
    pub options: Options,
}

pub(crate) enum Goal {
    /// These parts are cast, and the rest stays. Their steps go through the file's own field.
    Parts(Vec<Asked>),
    Unified(UnifiedColumn),
}

/// A column as every file of a folder is to have it.
#[derive(Clone)]
pub(crate) struct UnifiedColumn {
    pub field: Field,
    /// Their steps go through `field`.
    pub asked: Vec<Asked>,
    /// For the casts that nobody asked for.
    pub options: Options,
    /// Readers take INT96 as a type of its own, so it stays only where all files agree.
    pub keeps_int96: bool,
}

/// A line of the summary: a column or a part of one, with the type that it gets.
#[derive(Clone)]
pub(crate) struct Line {
    pub label: String,
    /// Of the type Null, if the file lacks it.
    pub from: Field,
    pub to: TargetType,
    pub is_nullable: bool,
    pub is_asked: bool,
}

/// One cast inside a column.
#[derive(Clone)]
pub(crate) struct Part {
    /// Its index among the column's lines. Under one schema, a STRUCT is cast field by field.
    pub line: usize,
    pub steps: Vec<usize>,
    /// For the column as the earlier parts leave it.
    pub cast: Cast,
    /// For the column as it is read.
    pub alone: Cast,
    pub from: Field,
    pub to: Field,
    mode: Mode,
}

impl Part {
    pub fn keeps_values(&self) -> bool {
        keeps_values(&self.cast)
    }
}

#[derive(Clone)]
pub(crate) struct ColumnCast {
    pub(super) path: PathBuf,
    /// Its place among the file's top-level columns, unless the file lacks it.
    pub index: Option<usize>,
    pub field: Field,
    pub goal: Arc<Goal>,
    pub parts: Vec<Part>,
    pub lines: Vec<Line>,
    pub output: Field,
    /// Whether readers must be told to expect NULLs.
    pub may_hold_nulls: bool,
    /// The same cast for other layouts. Files of one schema share them, and what their casts learn.
    readings: Arc<Mutex<Vec<Self>>>,
}

impl ColumnCast {
    pub(super) fn new(
        path: &Path,
        index: Option<usize>,
        field: &Field,
        goal: Arc<Goal>,
    ) -> Result<Self, Error> {
        let mut cast = Self {
            path: path.to_owned(),
            index,
            field: field.clone(),
            goal: Arc::clone(&goal),
            parts: Vec::new(),
            lines: Vec::new(),
            output: field.clone(),
            may_hold_nulls: false,
            readings: Arc::default(),
        };
        match &*goal {
            Goal::Parts(all) => {
                for asked in all {
                    let line = cast.add_asked_line(asked);
                    cast.add_part(line, &asked.steps, &asked.to, &asked.options)?;
                    cast.lines[line].is_nullable = cast.parts[line].to.is_nullable();
                }
            }
            Goal::Unified(column) => cast.fit_to(column)?,
        }
        Ok(cast)
    }

    /// The same cast, for the column read in another layout.
    pub fn reading(&self, field: &Field) -> Result<Self, Error> {
        if *field == self.field {
            return Ok(self.clone());
        }
        let mut readings = self.readings.lock().unwrap_or_else(PoisonError::into_inner);
        let known = match readings.iter().find(|known| known.field == *field) {
            Some(known) => known,
            None => readings.push_mut(self.with_goal(field, Arc::clone(&self.goal))?),
        };
        Ok(Self { may_hold_nulls: self.may_hold_nulls, ..known.for_file(&self.path) })
    }

    /// The same cast in another file of the same schema.
    pub(super) fn for_file(&self, path: &Path) -> Self {
        Self { path: path.to_owned(), ..self.clone() }
    }

    pub(super) fn with_goal(&self, field: &Field, goal: Arc<Goal>) -> Result<Self, Error> {
        let cast = Self::new(&self.path, self.index, field, goal)?;
        Ok(Self { may_hold_nulls: self.may_hold_nulls, ..cast })
    }

    fn add_asked_line(&mut self, asked: &Asked) -> usize {
        self.lines.push(Line {
            label: asked.label.clone(),
            from: descend(&self.field, &asked.steps).unwrap_or(&self.field).clone(),
            to: asked.to.clone(),
            is_nullable: true,
            is_asked: true,
        });
        self.lines.len() - 1
    }

    pub(super) fn add_part(
        &mut self,
        line: usize,
        steps: &[usize],
        to: &TargetType,
        options: &Options,
    ) -> Result<(), Error> {
        let plan = |field| {
            cast_at(field, steps, to, options).map_err(|source| self.line_error(line, source))
        };
        let alone = plan(&self.field)?;
        let cast = if self.parts.is_empty() { alone.clone() } else { plan(&self.output)? };
        let part_of = |field| descend(field, steps).unwrap_or(field).clone();
        let (from, to) = (part_of(&self.field), part_of(cast.output_field()));
        self.output = cast.output_field().clone();
        self.parts.push(Part {
            line,
            steps: steps.to_vec(),
            cast,
            alone,
            from,
            to,
            mode: options.mode(),
        });
        Ok(())
    }

    /// The cast of the whole column, if that is all there is to do.
    pub fn whole(&self) -> Option<&Part> {
        self.parts.first().filter(|part| self.parts.len() == 1 && part.steps.is_empty())
    }

    pub fn is_strict(&self) -> bool {
        self.parts.iter().all(|part| part.mode == Mode::Strict)
    }

    pub fn changes_type(&self) -> bool {
        !self.field.data_type().equals_datatype(self.output.data_type())
    }

    /// The output for a field that another tool has stated in its own terms.
    pub fn restated(&self, stated: &Field) -> Field {
        match &*self.goal {
            Goal::Parts(_) => self
                .parts
                .iter()
                .fold(stated.clone(), |field, part| with_part(&field, &part.steps, &part.to)),
            Goal::Unified(_) => self.output.clone(),
        }
    }

    /// An error in planning the cast of a line.
    pub fn line_error(&self, line: usize, source: castiron::Error) -> Error {
        Error::Cast { path: self.path.clone(), column: self.lines[line].label.clone(), source }
    }

    /// A part's error, for rows that start at `first_row` of the file.
    pub fn error(&self, part: &Part, mut source: castiron::Error, first_row: usize) -> Error {
        if let castiron::Error::Value(value) = &mut source {
            value.row += first_row;
        }
        self.line_error(part.line, source)
    }

    pub fn misshapen(&self, cause: impl std::fmt::Display) -> Error {
        Error::damaged(&self.path, format!("column {:?}: {cause}", self.field.name()))
    }
}
