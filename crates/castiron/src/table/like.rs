//! A schema that is given, and that a table is to get exactly.

use arrow_array::cast::AsArray;
use arrow_array::{Array, NullArray};
use arrow_buffer::NullBuffer;
use arrow_schema::{DataType, Field, Fields, Schema};

use super::index::ColumnIndex;
use crate::composite::nested::Lists;
use crate::driver::{Failure, Input, Report, Resources, null_rows};
use crate::types::is_type_key;
use crate::types::members::{Container, by_name, members};
use crate::types::path::FieldPath;
use crate::types::walk::{descend, map_children};
use crate::{Cause, Error, TargetType};

#[derive(Clone, Debug)]
pub(super) struct Like {
    /// With only the metadata that is a part of their types.
    pub fields: Fields,
    pub as_written: ColumnIndex,
    in_any_case: ColumnIndex,
}

impl Like {
    pub fn new(schema: &Schema) -> Self {
        let changed = |change: fn(&Field) -> Field| -> Fields {
            schema.fields().iter().map(|field| change(field)).collect()
        };
        let fields = changed(without_meaning);
        Self {
            as_written: ColumnIndex::new(&fields),
            in_any_case: ColumnIndex::new(&changed(in_lower_case)),
            fields,
        }
    }

    /// A name in the same case is preferred to one in another.
    pub fn find(&self, name: &str) -> Option<Vec<(usize, FieldPath)>> {
        self.as_written.find(name).or_else(|| self.in_any_case.find(&name.to_lowercase()))
    }

    pub fn type_of(&self, name: &str) -> Option<TargetType> {
        let found = self.find(name)?;
        let (column, path) = found.first()?;
        TargetType::from_field(descend(&self.fields[*column], path)).ok()
    }
}

/// The labels of a Polars Enum, like a unit, are true only of the values that they came with.
fn without_meaning(field: &Field) -> Field {
    let mut field = map_children(field, &mut |_, child| without_meaning(child));
    field.metadata_mut().retain(|key, _| is_type_key(key) && !key.starts_with("_PL_"));
    field
}

fn in_lower_case(field: &Field) -> Field {
    map_children(field, &mut |_, child| in_lower_case(child)).with_name(field.name().to_lowercase())
}

/// The first row with a NULL that `field` rules out, at any depth. Struct fields go by name.
pub(super) fn first_null(
    array: &dyn Array,
    hidden: Option<&NullBuffer>,
    field: &Field,
) -> Result<Option<Failure>, Error> {
    let own_nulls = array.logical_nulls();
    let mut found = Vec::new();
    if let (false, Some(nulls)) = (field.is_nullable(), &own_nulls) {
        let row = null_rows(nulls, hidden).set_indices().next();
        found.extend(row.map(|row| Failure::new(row, Cause::Null)));
    }
    let nulls = NullBuffer::union(own_nulls.as_ref(), hidden);
    match (Container::of(field), array.data_type()) {
        (Some(Container::Struct), DataType::Struct(own)) => {
            let missing = NullArray::new(array.len());
            let names = members(field).iter().map(|member| member.name().as_str());
            for (member, index) in members(field).iter().zip(by_name(own, names)) {
                let column: &dyn Array = match index {
                    Some(index) => array.as_struct().column(index),
                    None => &missing,
                };
                if let Some(failure) = first_null(column, nulls.as_ref(), member)? {
                    let row = failure.row;
                    found.push(failure.inside(row, format_args!(".{}", member.name())));
                }
            }
        }
        (Some(kind @ (Container::List | Container::Map)), own) if own.is_nested() => {
            let mut input = Input::new(array, Report::First, Resources::default());
            input.nulls = nulls.as_ref();
            let Lists { offsets, elements, hidden } = Lists::read(input)?;
            let (values, member, part) = match (kind, members(field)) {
                (Container::Map, [_, value]) => (elements.as_struct().column(1), value, ".value"),
                (_, members) => (&elements, &members[0], ""),
            };
            let failure = first_null(values, hidden.as_ref(), member)?;
            found.extend(failure.map(|failure| offsets.lift(failure, part)));
        }
        _ => {}
    }
    Ok(found.into_iter().min_by_key(|failure| failure.row))
}
