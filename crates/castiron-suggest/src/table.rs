//! Finds the text columns of one or more inputs, and gives each one's values to its profile.

use std::collections::{HashMap, HashSet};
use std::sync::{Mutex, MutexGuard, PoisonError};

use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::{DataType, Field, Schema};
use castiron::SqlType;
use castiron::internal::members::{Container, members};
use castiron::internal::{find_inside, values_at};

use crate::profile::Profile;
use crate::suggestion::Suggestion;

/// A spec for the text columns of one batch.
pub fn suggest(batch: &RecordBatch) -> Suggestion {
    let mut suggester = Suggester::default();
    suggester.start(batch.schema_ref());
    for (index, column) in batch.columns().iter().enumerate() {
        suggester.add(index, column);
    }
    suggester.finish()
}

/// Works out a spec from any number of rows, in memory that does not grow with them.
///
/// For each input, call [`start`](Self::start), and then [`add`](Self::add) the arrays of each column
/// for as long as it [`wants`](Self::wants) them. Several threads may add a column each.
#[derive(Default)]
pub struct Suggester {
    leaves: Vec<Leaf>,
    by_name: HashMap<String, usize>,
    by_lower_case: HashMap<String, usize>,
    inputs: usize,
    /// For each column of the current input, the path to each text in it, and that one's leaf.
    current: Vec<Vec<(Vec<usize>, usize)>>,
}

/// A column, or a field inside one, that is no container.
struct Leaf {
    name: String,
    profile: Mutex<Profile>,
    /// The count of inputs that have it under this very name, and the last of them.
    inputs: (usize, usize),
    /// A type other than text that it has somewhere.
    other_type: Option<String>,
}

impl Leaf {
    fn profile(&self) -> MutexGuard<'_, Profile> {
        self.profile.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Each field that is no container, with its name and its path.
fn add_fields<'a>(
    field: &'a Field,
    name: String,
    path: Vec<usize>,
    all: &mut Vec<(String, Vec<usize>, &'a Field)>,
) {
    let Some(kind) = Container::of(field) else { return all.push((name, path, field)) };
    // The keys of a map have no cast of their own.
    for (index, member) in
        members(field).iter().enumerate().skip(usize::from(kind == Container::Map))
    {
        add_fields(
            member,
            kind.name_of(&name, index, member.name()),
            kind.path_of(&path, index),
            all,
        );
    }
}

impl Suggester {
    /// Starts the next input. Its columns are matched to those of earlier ones by name, in any case.
    pub fn start(&mut self, schema: &Schema) {
        self.inputs += 1;
        let columns: HashSet<_> = schema.fields().iter().map(|field| field.name()).collect();
        let mut all = Vec::new();
        for column in schema.fields() {
            let fields = all.push_mut(Vec::new());
            add_fields(column, column.name().clone(), Vec::new(), fields);
            // A name with dots in it may lead elsewhere.
            fields.retain(|(name, path, _)| {
                let leads_here =
                    find_inside(column, &name[column.name().len()..]).as_ref() == Some(path);
                path.is_empty() || (leads_here && !columns.contains(name))
            });
        }
        let names: HashSet<_> = all.iter().flatten().map(|(name, ..)| name.clone()).collect();
        self.current.clear();
        for fields in all {
            let mut texts = Vec::new();
            for (name, path, field) in fields {
                let index = self.leaf_named(&name, &names);
                match SqlType::from_field(field) {
                    Ok(SqlType::String) if field.extension_type_name().is_none() => {
                        texts.push((path, index))
                    }
                    _ if *field.data_type() == DataType::Null => {}
                    Ok(sql) => self.leaves[index].other_type = Some(sql.to_string()),
                    Err(_) => self.leaves[index].other_type = Some("of another type".to_owned()),
                }
            }
            self.current.push(texts);
        }
    }

    /// `names` are all that the current input has.
    fn leaf_named(&mut self, name: &str, names: &HashSet<String>) -> usize {
        let in_any_case = self.by_lower_case.get(&name.to_lowercase());
        let in_any_case = in_any_case.filter(|&&index| !names.contains(&self.leaves[index].name));
        let index = self.by_name.get(name).or(in_any_case).copied().unwrap_or(self.leaves.len());
        if index == self.leaves.len() {
            let profile = Mutex::default();
            self.leaves.push(Leaf {
                name: name.to_owned(),
                profile,
                inputs: (0, 0),
                other_type: None,
            });
            self.by_name.insert(name.to_owned(), index);
            self.by_lower_case.entry(name.to_lowercase()).or_insert(index);
        }
        let leaf = &mut self.leaves[index];
        if leaf.name == name && leaf.inputs.1 != self.inputs {
            leaf.inputs = (leaf.inputs.0 + 1, self.inputs);
        }
        index
    }

    /// Whether a column of the current input has text that may still get a type.
    pub fn wants(&self, column: usize) -> bool {
        let mut texts = self.current.get(column).into_iter().flatten();
        texts.any(|(_, leaf)| !self.leaves[*leaf].profile().is_text())
    }

    /// Reads more rows of a column. Its text may be in another layout than the schema's.
    pub fn add(&self, column: usize, array: &ArrayRef) {
        for (path, leaf) in self.current.get(column).into_iter().flatten() {
            if let Ok(values) = values_at(array, path) {
                self.leaves[*leaf].profile().add(&values);
            }
        }
    }

    /// The spec for all rows that were added.
    pub fn finish(self) -> Suggestion {
        let mut needs_unify = false;
        let mut columns = Vec::new();
        for leaf in &self.leaves {
            let Some(mut verdict) = leaf.profile().verdict() else { continue };
            if let Some(other) = &leaf.other_type {
                verdict.others.splice(..0, verdict.chosen.take());
                verdict.doubt =
                    Some(format!("it is {other} elsewhere, and those values were not read"));
            }
            needs_unify |= verdict.chosen.is_some() && leaf.inputs.0 < self.inputs;
            columns.push((&*leaf.name, verdict));
        }
        Suggestion::new(&columns, needs_unify)
    }
}
