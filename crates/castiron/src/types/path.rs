//! Paths into nested columns, such as `orders[].price`.

use std::cmp::Reverse;

use arrow_schema::{DataType, Field, FieldRef};

use crate::error::excerpt;
use crate::types::list_element;
use crate::{Error, SqlType};

/// The index of a child at each level of an Arrow type. A map's only child is its entries.
pub(crate) type Steps = Vec<usize>;

/// The field that a path starts with, and the steps inside it. A name may hold dots and brackets,
/// so the longest one that leads somewhere wins.
pub(crate) fn find(fields: &[FieldRef], path: &str) -> Option<(usize, Steps)> {
    let mut named: Vec<_> =
        fields.iter().enumerate().filter(|(_, field)| path.starts_with(field.name())).collect();
    named.sort_by_key(|(_, field)| Reverse(field.name().len()));
    named
        .into_iter()
        .find_map(|(index, field)| Some((index, find_inside(field, &path[field.name().len()..])?)))
}

/// `path` is empty, or starts with `.` or `[]`.
pub(crate) fn find_inside(field: &Field, path: &str) -> Option<Steps> {
    if path.is_empty() {
        return Some(Steps::new());
    }
    let (first, rest) = match field.data_type() {
        // The parts of a VARIANT are no columns.
        DataType::Struct(_) if matches!(SqlType::from_field(field), Ok(SqlType::Variant)) => {
            return None;
        }
        DataType::Struct(fields) => {
            let (index, rest) = find(fields, path.strip_prefix('.')?)?;
            (vec![index], rest)
        }
        DataType::Map(entries, _) => {
            let DataType::Struct(entry) = entries.data_type() else { return None };
            let path = path.strip_prefix("[]").unwrap_or(path);
            let mut sides = [".key", ".value"].into_iter().zip(entry).enumerate();
            sides.find_map(|(index, (name, side))| {
                Some((vec![0, index], find_inside(side, path.strip_prefix(name)?)?))
            })?
        }
        list => (vec![0], find_inside(list_element(list)?, path.strip_prefix("[]")?)?),
    };
    Some([first, rest].concat())
}

pub(crate) fn not_found(field: &Field, path: &str) -> Error {
    Error::InvalidOption(format!("column {} has no part {}", excerpt(field.name()), excerpt(path)))
}
