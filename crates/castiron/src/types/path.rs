//! Paths into nested columns, such as `orders[].price`.

use arrow_schema::Field;

use super::members::{Container, members};

/// The index of a child at each level of an Arrow type. A map's only child is its entries.
pub type FieldPath = Vec<usize>;

/// `text` is empty, or starts with `.` or `[]`. A field's name may hold dots and brackets, so the
/// longest one that leads somewhere wins.
pub fn find_inside(field: &Field, text: &str) -> Option<FieldPath> {
    if text.is_empty() {
        return Some(FieldPath::new());
    }
    let kind = Container::of(field)?;
    let mut matches = Vec::new();
    for (index, member) in members(field).iter().enumerate() {
        let name = kind.name_of("", index, member.name());
        // The brackets before a map's key or value may be left out.
        let short = if kind == Container::Map { &name[2..] } else { &name };
        if let Some(rest) = text.strip_prefix(&name).or(text.strip_prefix(short)) {
            matches.push((index, rest));
        }
    }
    // Unlike `sort_by_key`, this compiles no sort of its own.
    matches.sort_by_cached_key(|(_, rest)| rest.len());
    matches.into_iter().find_map(|(index, rest)| {
        Some([kind.path_of(&[], index), find_inside(&members(field)[index], rest)?].concat())
    })
}
