//! What becomes of one column of one file: the casts of its parts, and its new shape.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use arrow_schema::{DataType, Field};
use castiron::internal::{cast_at, keeps_values};
use castiron::{Cast, Mode, Options, SqlType, TargetType};

use super::fields::{descend, with_part};
use super::members::Container;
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
    path: PathBuf,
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

/// Where a walk over a file's field and the unified one has come to.
struct Place {
    own_steps: Vec<usize>,
    new_steps: Vec<usize>,
    label: String,
    /// The line and the options of the asked cast that covers it.
    asked: Option<(usize, Options)>,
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
                    let line = cast.add_line(&asked.label, &asked.steps, &asked.to, true);
                    cast.add_part(line, &asked.steps, &asked.to, &asked.options)?;
                    cast.lines[line].is_nullable = cast.parts[line].to.is_nullable();
                }
            }
            Goal::Unified(column) => {
                let label = column.field.name().clone();
                let top =
                    Place { own_steps: Vec::new(), new_steps: Vec::new(), label, asked: None };
                cast.fit(column, Some(field), &column.field, top)?;
                cast.output = super::unify::with_own_ids(&column.field, Some(field));
            }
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

    fn add_line(&mut self, label: &str, steps: &[usize], to: &TargetType, is_asked: bool) -> usize {
        let from = descend(&self.field, steps).unwrap_or(&self.field).clone();
        self.lines.push(Line {
            label: label.to_owned(),
            from,
            to: to.clone(),
            is_nullable: true,
            is_asked,
        });
        self.lines.len() - 1
    }

    fn add_part(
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

    /// Adds the casts that give each leaf of `own` its type in `new`.
    fn fit(
        &mut self,
        column: &UnifiedColumn,
        own: Option<&Field>,
        new: &Field,
        mut place: Place,
    ) -> Result<(), Error> {
        let own = own.filter(|own| *own.data_type() != DataType::Null);
        if let Some(asked) = column.asked.iter().find(|asked| asked.steps == place.new_steps) {
            let line = self.add_unified_line(own, new, &asked.label, &asked.to);
            self.lines[line].is_asked = true;
            place.asked = Some((line, asked.options.clone()));
        }
        let Some(own) = own else {
            if place.asked.is_none()
                && *new.data_type() != DataType::Null
                && let Ok(to) = TargetType::from_field(new)
            {
                self.add_unified_line(None, new, &place.label, &to);
            }
            return Ok(());
        };
        let Some(kind) = Container::of_both(own, new) else {
            return self.fit_whole(column, own, new, &place);
        };
        let (own_members, new_members) = (kind.members(own), kind.members(new));
        let counterparts = kind.counterparts(own, new);
        if let Some(lost) =
            (0..own_members.len()).find(|&index| !counterparts.contains(&Some(index)))
        {
            return Err(Error::Usage(format!(
                "{}: the new type of {:?} lacks its field {:?}, and one schema matches fields by name",
                self.path.display(),
                place.label,
                own_members[lost].name()
            )));
        }
        for (index, (member, counterpart)) in new_members.iter().zip(counterparts).enumerate() {
            if kind == Container::Map && index == 0 {
                // Keys can become equal, which only the cast of the whole map deals with.
                if !is_same_type(&own_members[0], member) {
                    let value = own_members[1].as_ref().clone();
                    let new_keys = kind.with_members(own, vec![member.as_ref().clone(), value]);
                    self.fit_whole(column, own, &new_keys, &place)?;
                }
                continue;
            }
            let inside = Place {
                own_steps: kind.steps(&place.own_steps, counterpart.unwrap_or_default()),
                new_steps: kind.steps(&place.new_steps, index),
                label: kind.path(&place.label, index, member.name()),
                asked: place.asked.clone(),
            };
            self.fit(column, counterpart.map(|index| &*own_members[index]), member, inside)?;
        }
        Ok(())
    }

    fn fit_whole(
        &mut self,
        column: &UnifiedColumn,
        own: &Field,
        new: &Field,
        place: &Place,
    ) -> Result<(), Error> {
        if place.asked.is_none() && is_same_type(own, new) {
            return Ok(());
        }
        let failed =
            |source| Error::Cast { path: self.path.clone(), column: place.label.clone(), source };
        let mut to = TargetType::from_field(new).map_err(failed)?;
        let (line, options) = match &place.asked {
            Some((line, options)) => (*line, options),
            None => (self.add_unified_line(Some(own), new, &place.label, &to), &column.options),
        };
        if let Some(asked) = column
            .asked
            .iter()
            .find(|asked| asked.steps == place.new_steps && Container::of_both(own, new).is_none())
        {
            // A field does not tell the length of a VARCHAR.
            to = asked.to.clone();
        } else if place.asked.is_none()
            && sql_type(own) == Some(SqlType::Json)
            && *to.sql_type() == SqlType::String
        {
            // Beside plain text, JSON keeps its own: a cast would take the quotes off its strings.
            to = TargetType::from_field(&own.clone().with_data_type(new.data_type().clone()))
                .unwrap_or(to);
        }
        self.add_part(line, &place.own_steps, &to, options)
    }

    fn add_unified_line(
        &mut self,
        own: Option<&Field>,
        new: &Field,
        label: &str,
        to: &TargetType,
    ) -> usize {
        let from = own.cloned().unwrap_or_else(|| Field::new(new.name(), DataType::Null, true));
        self.lines.push(Line {
            label: label.to_owned(),
            from,
            to: to.clone(),
            is_nullable: new.is_nullable(),
            is_asked: false,
        });
        self.lines.len() - 1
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
        Error::damaged(&self.path, format_args!("column {:?}: {cause}", self.field.name()))
    }
}

pub(super) fn sql_type(field: &Field) -> Option<SqlType> {
    SqlType::from_field(field).ok()
}

/// Whether two fields hold the same type in the same layout, tags and scales included.
pub(super) fn is_same_type(first: &Field, second: &Field) -> bool {
    first.data_type().equals_datatype(second.data_type())
        && first.extension_type_name() == second.extension_type_name()
        && sql_type(first) == sql_type(second)
}
