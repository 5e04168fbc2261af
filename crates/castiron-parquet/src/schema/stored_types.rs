//! What a column is in each of several files, and what of that a cast drops.

use std::path::Path;

use arrow_schema::{DataType, Field, TimeUnit};
use castiron::SqlType;
use castiron::internal::walk::{children, value_type};

use crate::StoredType;

pub(crate) const NANOSECONDS: &str = "nanoseconds";

pub(crate) fn push_new<T: PartialEq>(list: &mut Vec<T>, item: T) {
    if !list.contains(&item) {
        list.push(item);
    }
}

/// The zones and nanoseconds in a field, at any depth. Its SQL type tells of neither.
fn details(field: &Field, found: &mut Vec<String>) {
    use DataType::{Duration, Time64, Timestamp};
    let values = value_type(field.data_type());
    if let Timestamp(_, Some(zone)) = values {
        push_new(found, format!("time zone {zone}"));
    }
    if let Timestamp(TimeUnit::Nanosecond, _)
    | Duration(TimeUnit::Nanosecond)
    | Time64(TimeUnit::Nanosecond) = values
    {
        push_new(found, NANOSECONDS.to_owned());
    }
    children(&Field::new("", values.clone(), true)).iter().for_each(|child| details(child, found));
}

/// Adds the details of `from` that are gone once it is cast to `to`. Text keeps them all: it has
/// nine digits, and an offset.
pub(crate) fn add_dropped(from: &Field, to: &Field, dropped: &mut Vec<String>) {
    let parts = children(from).iter().zip(children(to));
    match SqlType::from_field(to) {
        Ok(SqlType::String | SqlType::Json) => {}
        Ok(SqlType::Array(_) | SqlType::Map(..) | SqlType::Struct(_)) if parts.len() > 0 => {
            parts.for_each(|(from, to)| add_dropped(from, to, dropped));
        }
        _ => {
            let (mut old, mut kept) = (Vec::new(), Vec::new());
            details(from, &mut old);
            details(to, &mut kept);
            old.into_iter()
                .filter(|detail| !kept.contains(detail))
                .for_each(|detail| push_new(dropped, detail));
        }
    }
}

/// Counts one more file in which a column has this field.
pub(crate) fn count(types: &mut Vec<StoredType>, field: &Field, file: &Path) {
    let sql = SqlType::from_field(field).ok();
    let mut own_details = Vec::new();
    details(field, &mut own_details);
    add(
        types,
        StoredType {
            field: field.clone(),
            sql,
            details: own_details,
            files: 1,
            first_file: file.to_owned(),
        },
    );
}

/// Counts more files, which come after those in `types`.
pub(crate) fn add(types: &mut Vec<StoredType>, new: StoredType) {
    let is_same = |known: &&mut StoredType| {
        let same_type = if new.sql.is_some() {
            known.sql == new.sql
        } else {
            known.field.data_type() == new.field.data_type()
        };
        same_type && known.details == new.details
    };
    match types.iter_mut().find(is_same) {
        Some(known) => {
            known.files += new.files;
            known.field.set_nullable(known.field.is_nullable() || new.field.is_nullable());
        }
        None => types.push(new),
    }
}
