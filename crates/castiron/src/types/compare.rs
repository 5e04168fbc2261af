//! In which ways two fields are alike.

use arrow_schema::Field;

use super::members::{Container, members};
use crate::SqlType;

pub(crate) fn sql_type(field: &Field) -> Option<SqlType> {
    SqlType::from_field(field).ok()
}

/// Whether two fields hold the same type in the same layout, tags and scales included.
pub fn is_same_type(first: &Field, second: &Field) -> bool {
    first.data_type().equals_datatype(second.data_type())
        && first.extension_type_name() == second.extension_type_name()
        && sql_type(first) == sql_type(second)
}

/// Whether two fields differ at most in metadata, and in the names inside lists and maps.
pub fn has_shape(own: &Field, new: &Field) -> bool {
    own.name() == new.name() && has_same_inside(own, new)
}

fn has_same_inside(own: &Field, new: &Field) -> bool {
    let have_same_members = |kind: Container| {
        members(own).iter().zip(members(new)).all(|(own, new)| {
            if kind == Container::Struct { has_shape(own, new) } else { has_same_inside(own, new) }
        })
    };
    own.is_nullable() == new.is_nullable()
        && match Container::of_both(own, new) {
            Some(kind) => {
                own.data_type().equals_datatype(new.data_type()) && have_same_members(kind)
            }
            None => is_same_type(own, new),
        }
}
