//! Matches the fields of structs by name. The source is rearranged, and then cast by position.

use arrow_schema::{DataType, Field};

use crate::Error;
use crate::error::excerpt;
use crate::types::Column;
use crate::types::members::{Container, members};

/// The source with the fields of each struct as the target has them. One that it lacks is of type Null.
pub(super) fn in_target_order(source: &Field, target: &Field) -> Result<Field, Error> {
    let (from, to) = (Column::read(source)?.values().field, Column::read(target)?.values().field);
    let Some(kind) = Container::of_both(&from, &to) else { return Ok(source.clone()) };
    let counterparts = kind.counterparts(&from, &to);
    if !counterparts.is_empty() && counterparts.iter().all(Option::is_none) {
        let name = excerpt(source.name());
        return Err(Error::InvalidOption(format!("{name} has no field of the target's names")));
    }
    let mut arranged = Vec::new();
    for (wanted, found) in members(&to).iter().zip(counterparts) {
        arranged.push(match found {
            Some(index) => in_target_order(&members(&from)[index], wanted)?,
            None => Field::new(wanted.name(), DataType::Null, true),
        });
    }
    let arranged = kind.with_members(&from, arranged);
    if arranged == from {
        Ok(source.clone())
    } else if from == *source {
        Ok(arranged)
    } else {
        Err(Error::unsupported(source, "fields are not matched by name in a dictionary or runs"))
    }
}
