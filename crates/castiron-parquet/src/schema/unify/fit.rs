//! The casts that give one file's column the type that all files are to have.

use arrow_schema::{DataType, Field};
use castiron::{Options, SqlType, TargetType};

use super::with_own_ids;
use crate::Error;
use crate::schema::casts::{ColumnCast, Line, UnifiedColumn};
use crate::schema::compare::{is_same_type, sql_type};
use crate::schema::members::Container;

/// Where a walk over a file's field and the unified one has come to.
struct Place {
    own_steps: Vec<usize>,
    new_steps: Vec<usize>,
    label: String,
    /// The line and the options of the asked cast that covers it.
    asked: Option<(usize, Options)>,
}

impl ColumnCast {
    pub(in crate::schema) fn fit_to(&mut self, column: &UnifiedColumn) -> Result<(), Error> {
        let own = self.field.clone();
        let label = column.field.name().clone();
        let top = Place { own_steps: Vec::new(), new_steps: Vec::new(), label, asked: None };
        self.fit(column, Some(&own), &column.field, top)?;
        self.output = with_own_ids(&column.field, Some(&own));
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
}
