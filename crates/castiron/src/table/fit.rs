//! The casts that give one input's column the type that all inputs are to have.

use arrow_schema::{DataType, Field};

use super::common::Extra;
use super::{ColumnCast, CommonColumn};
use crate::types::compare::{is_same_type, sql_type};
use crate::types::members::{Container, members};
use crate::types::walk::holds;
use crate::types::{FIELD_ID_KEY, is_type_key};
use crate::{Cast, Error, Options, SqlType, TableError, TargetType};

/// Where a walk over an input's field and the common one has come to.
struct Position {
    own_path: Vec<usize>,
    new_path: Vec<usize>,
    name: String,
    /// The entry and the options of the request that covers it.
    request: Option<(usize, Options)>,
}

impl ColumnCast {
    pub(super) fn fit_to(&mut self, column: &CommonColumn) -> Result<(), Error> {
        let own = self.field.clone();
        let name = column.field.name().clone();
        let top = Position { own_path: Vec::new(), new_path: Vec::new(), name, request: None };
        self.fit(column, Some(&own), &column.field, top)?;
        let is_given = column.extra != Extra::Impossible;
        self.output = with_own_metadata(&column.field, Some(&own), is_given);
        self.checks_nulls = is_given && holds(&self.output, &|field| !field.is_nullable());
        Ok(())
    }

    /// Adds the casts that give each leaf of `own` its type in `new`.
    fn fit(
        &mut self,
        column: &CommonColumn,
        own: Option<&Field>,
        new: &Field,
        mut position: Position,
    ) -> Result<(), Error> {
        let own = own.filter(|own| *own.data_type() != DataType::Null);
        let missing = Field::new(new.name(), DataType::Null, true);
        self.becomes_required |= !new.is_nullable() && own.is_none_or(Field::is_nullable);
        if let Some(request) =
            column.requests.iter().find(|request| request.path == position.new_path)
        {
            let entry = self.add_entry(
                &request.name,
                own.unwrap_or(&missing),
                &request.to,
                new.is_nullable(),
            );
            self.entries[entry].is_requested = true;
            position.request = Some((entry, request.options.clone()));
        }
        let Some(own) = own else {
            if position.request.is_none()
                && *new.data_type() != DataType::Null
                && let Ok(to) = TargetType::from_field(new)
            {
                self.add_entry(&position.name, &missing, &to, new.is_nullable());
            }
            return Ok(());
        };
        let Some(kind) = Container::of_both(own, new) else {
            return self.fit_whole(column, own, new, &position);
        };
        let (own_members, new_members) = (members(own), members(new));
        let counterparts = kind.counterparts(own, new);
        let lost = (0..own_members.len()).find(|&index| !counterparts.contains(&Some(index)));
        match (lost.map(|index| own_members[index].name().clone()), column.extra) {
            (None, _) | (_, Extra::Dropped) => {}
            (Some(field), Extra::Refused) => {
                let name = kind.name_of(&position.name, 0, &field);
                return Err(TableError::ExtraColumn { name }.into());
            }
            (Some(field), Extra::Impossible) => {
                return Err(TableError::MissingField { column: position.name, field }.into());
            }
        }
        for (index, (member, counterpart)) in new_members.iter().zip(counterparts).enumerate() {
            if kind == Container::Map && index == 0 {
                // Keys can become equal, which only the cast of the whole map deals with.
                if !is_same_type(&own_members[0], member) {
                    let value = own_members[1].as_ref().clone();
                    let new_keys = kind.with_members(own, vec![member.as_ref().clone(), value]);
                    self.fit_whole(column, own, &new_keys, &position)?;
                }
                continue;
            }
            let inside = Position {
                own_path: kind.path_of(&position.own_path, counterpart.unwrap_or_default()),
                new_path: kind.path_of(&position.new_path, index),
                name: kind.name_of(&position.name, index, member.name()),
                request: position.request.clone(),
            };
            self.fit(column, counterpart.map(|index| &*own_members[index]), member, inside)?;
        }
        Ok(())
    }

    fn fit_whole(
        &mut self,
        column: &CommonColumn,
        own: &Field,
        new: &Field,
        position: &Position,
    ) -> Result<(), Error> {
        if position.request.is_none() && is_same_type(own, new) {
            return Ok(());
        }
        let mut to =
            TargetType::from_field(new).map_err(|error| error.in_column(&position.name))?;
        let (entry, options) = match &position.request {
            Some((entry, options)) => (*entry, options),
            None => (self.add_entry(&position.name, own, &to, new.is_nullable()), &column.options),
        };
        if let Some(request) = column.requests.iter().find(|request| {
            request.path == position.new_path && Container::of_both(own, new).is_none()
        }) {
            // A field does not tell the length of a VARCHAR.
            to = request.to.clone();
        } else if position.request.is_none()
            && sql_type(own) == Some(SqlType::Json)
            && *to.sql_type() == SqlType::String
        {
            // Beside plain text, JSON keeps its own: a cast would take the quotes off its strings.
            to = TargetType::from_field(&own.clone().with_data_type(new.data_type().clone()))
                .unwrap_or(to);
        }
        match Cast::plan(own, &[], &to, options) {
            // The common type passed over this one, which has only NULLs.
            Err(_) if position.request.is_none() && column.has_only_nulls_somewhere => Ok(()),
            _ => self.add_cast(entry, &position.own_path, &to, options),
        }
    }
}

/// The common field with the Parquet field ids of one input. Another's could clash with them.
/// A schema that `is_given` says nothing of the values, so the input's other metadata stays too.
fn with_own_metadata(common: &Field, own: Option<&Field>, is_given: bool) -> Field {
    let mut field = common.clone();
    if let Some(kind) = Container::of(common) {
        let own = own.filter(|own| Container::of(own) == Some(kind));
        let indices = own.map(|own| kind.counterparts(own, common));
        let counterpart = |index: usize| Some(&*members(own?)[indices.as_ref()?[index]?]);
        let inside = members(common).iter().enumerate();
        field = kind.with_members(
            common,
            inside
                .map(|(index, member)| with_own_metadata(member, counterpart(index), is_given))
                .collect(),
        );
    }
    field.metadata_mut().retain(|key, _| key != FIELD_ID_KEY);
    // Categories keep their labels and order only if they are the input's own.
    let is_unchanged = own.is_some_and(|own| is_same_type(own, common));
    if is_given {
        let was_ordered = is_unchanged && own.and_then(Field::dict_is_ordered) == Some(true);
        field = field.with_dict_is_ordered(was_ordered && common.dict_is_ordered() == Some(true));
    }
    for (key, value) in own.iter().flat_map(|own| own.metadata().iter()) {
        if key == FIELD_ID_KEY || (is_given && (is_unchanged || !is_type_key(key))) {
            field.metadata_mut().insert(key.clone(), value.clone());
        }
    }
    field
}
