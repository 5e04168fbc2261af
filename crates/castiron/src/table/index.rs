//! Finds the columns that a spec names.

use std::collections::{BTreeMap, HashMap};

use arrow_schema::{Field, FieldRef};

use super::{CastRequest, Spec};
use crate::types::members::{Container, members};
use crate::types::path::{FieldPath, find_inside};
use crate::{Error, TableError};

/// The columns that a name may mean, the longest first: a column's name may hold dots and brackets.
pub fn column_names(name: &str) -> impl Iterator<Item = &str> {
    let starts = name.rmatch_indices(['.', '[']).map(|(end, _)| &name[..end]);
    std::iter::once(name).chain(starts)
}

#[derive(Clone, Debug)]
pub(super) struct ColumnIndex {
    fields: Vec<FieldRef>,
    by_name: HashMap<String, Vec<usize>>,
}

impl ColumnIndex {
    pub fn new(fields: &[FieldRef]) -> Self {
        let mut by_name: HashMap<_, Vec<_>> = HashMap::new();
        for (index, field) in fields.iter().enumerate() {
            by_name.entry(field.name().clone()).or_default().push(index);
        }
        Self { fields: fields.to_vec(), by_name }
    }

    /// Each column that a name leads into, with the path inside it. A table may have a name twice.
    pub fn find(&self, name: &str) -> Option<Vec<(usize, FieldPath)>> {
        column_names(name).find_map(|column| {
            let rest = &name[column.len()..];
            let inside = |&index: &usize| Some((index, find_inside(&self.fields[index], rest)?));
            let found: Vec<_> = self.by_name.get(column)?.iter().filter_map(inside).collect();
            (!found.is_empty()).then_some(found)
        })
    }

    /// The requests of each column. `otherwise` may find a name that this index lacks.
    pub fn resolve(
        &self,
        spec: &Spec,
        otherwise: impl Fn(&str) -> Option<Vec<(usize, FieldPath)>>,
    ) -> Result<BTreeMap<usize, Vec<CastRequest>>, Error> {
        let mut by_column: BTreeMap<_, Vec<CastRequest>> = BTreeMap::new();
        for request in &spec.requests {
            let name = &request.name;
            let found = self.find(name).or_else(|| otherwise(name));
            for (column, path) in found.ok_or_else(|| self.unknown(name))? {
                let requests = by_column.entry(column).or_default();
                let overlaps =
                    |other: &&CastRequest| other.path.iter().zip(&path).all(|(a, b)| a == b);
                if let Some(other) = requests.iter().find(overlaps) {
                    return Err(TableError::CastTwice {
                        name: name.clone(),
                        other: other.name.clone(),
                    }
                    .into());
                }
                requests.push(CastRequest { path, ..request.clone() });
            }
        }
        Ok(by_column)
    }

    fn unknown(&self, name: &str) -> TableError {
        let columns: Vec<_> = self.fields.iter().map(|field| field.name().clone()).collect();
        let mut paths = Vec::new();
        for field in &self.fields {
            add_paths(field, field.name().clone(), &mut paths);
        }
        let likeness =
            |other: &str| strsim::jaro_winkler(&other.to_lowercase(), &name.to_lowercase());
        // That measure misses two swapped letters in a short name.
        let is_typo = |other: &str| name.len() > 2 && strsim::osa_distance(other, name) == 1;
        paths.retain(|other| likeness(other) > 0.8 || is_typo(other));
        let nearest = paths.into_iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
        TableError::UnknownColumn { name: name.to_owned(), nearest, columns }
    }
}

/// The path of a field, and then those of all that is inside it.
fn add_paths(field: &Field, path: String, paths: &mut Vec<String>) {
    paths.push(path.clone());
    if let Some(kind) = Container::of(field) {
        for (index, member) in members(field).iter().enumerate() {
            add_paths(member, kind.name_of(&path, index, member.name()), paths);
        }
    }
}
