//! The error for a name that is no column.

use std::path::Path;

use arrow_schema::{Field, Schema};

use super::members::Container;
use crate::Error;
use crate::phrases::NO_COLUMN;

const LISTED: usize = 50;

/// The path of a field, and then those of all that is inside it.
fn add_paths(field: &Field, path: String, paths: &mut Vec<String>) {
    paths.push(path.clone());
    if let Some(kind) = Container::of(field) {
        for (index, member) in kind.members(field).iter().enumerate() {
            add_paths(member, kind.path(&path, index, member.name()), paths);
        }
    }
}

pub(crate) fn unknown_column(file: &Path, schema: &Schema, name: &str) -> Error {
    let mut paths = Vec::new();
    schema.fields().iter().for_each(|field| add_paths(field, field.name().clone(), &mut paths));
    let likeness = |other: &str| strsim::jaro_winkler(&other.to_lowercase(), &name.to_lowercase());
    // That measure misses two swapped letters in a short name.
    let is_slip = |other: &str| name.len() > 2 && strsim::osa_distance(other, name) == 1;
    let nearest = paths
        .iter()
        .filter(|other| likeness(other) > 0.8 || is_slip(other))
        .max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    let is_partition =
        file.iter().any(|folder| folder.to_string_lossy().starts_with(&format!("{name}=")));
    let opening = match nearest {
        _ if is_partition => {
            "it is a partition, stored in the folder names and not in the files. Its".to_owned()
        }
        Some(nearest) => format!("did you mean {nearest:?}? Its"),
        None => "its".to_owned(),
    };
    let count = schema.fields().len();
    let mut listed: Vec<_> =
        schema.fields().iter().take(LISTED).map(|field| format!("{:?}", field.name())).collect();
    listed.extend((count > LISTED).then(|| format!("and {} more", count - LISTED)));
    Error::Usage(format!(
        "{} {NO_COLUMN} {name:?}; {opening} columns are {}",
        file.display(),
        listed.join(", ")
    ))
}
