//! A spec as people state it: defaults, and the keys that each column has of its own.
//!
//! A spec file, flags and keywords all fill one in, so that the later can override the earlier.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_schema::SchemaRef;

use super::Spec;
use super::like::Like;
use crate::options::{Key, Keys};
use crate::{Error, Options, SqlType, TargetType};

#[derive(Clone, Debug, Default)]
pub struct SpecBuilder {
    pub defaults: Keys,
    /// The schema to match, and its index by name.
    like: Option<(SchemaRef, Like)>,
    columns: Vec<ColumnKeys>,
    /// The first column of each name.
    indices: HashMap<String, usize>,
}

#[derive(Clone, Debug, Default)]
pub struct ColumnKeys {
    pub name: String,
    /// A schema to match can give it instead.
    pub to: Option<TargetType>,
    pub keys: Keys,
    /// Where a spec file has it.
    pub line: Option<usize>,
}

impl SpecBuilder {
    pub fn columns(&self) -> &[ColumnKeys] {
        &self.columns
    }

    pub fn schema(&self) -> Option<&SchemaRef> {
        self.like.as_ref().map(|(schema, _)| schema)
    }

    pub fn set_schema(&mut self, schema: Option<SchemaRef>) {
        self.like = schema.map(|schema| (Arc::clone(&schema), Like::new(&schema)));
    }

    pub fn push(&mut self, column: ColumnKeys) {
        self.indices.entry(column.name.clone()).or_insert(self.columns.len());
        self.columns.push(column);
    }

    /// Adds a column, or replaces the type that a spec file gave it.
    pub fn cast(&mut self, name: &str, to: TargetType) {
        let known = self.indices.get(name).map(|&index| &mut self.columns[index]);
        match known {
            Some(column) if column.line.is_some() => (column.to, column.line) = (Some(to), None),
            _ => {
                self.push(ColumnKeys { name: name.to_owned(), to: Some(to), ..Default::default() })
            }
        }
    }

    /// Whether a column of this name is cast.
    pub fn has(&self, name: &str) -> bool {
        self.indices.contains_key(name)
            || self.like.as_ref().is_some_and(|(_, like)| like.type_of(name).is_some())
    }

    /// Gives a column a key of its own.
    pub fn set(&mut self, name: &str, key: Key, values: Vec<String>) {
        if !self.indices.contains_key(name) {
            self.push(ColumnKeys { name: name.to_owned(), ..Default::default() });
        }
        let keys = &mut self.columns[self.indices[name]].keys;
        keys.set(key, values);
    }

    /// `base` has what no key can say.
    pub fn build(&self, base: Options) -> Result<Spec, Error> {
        // A receipt of format version 2 tells these from no separators at all.
        let defaults = self.defaults.applied_to(base.with_separators('.', None)?)?;
        let mut spec = Spec::new(defaults.clone());
        spec.like = self.schema().cloned();
        for (key, values) in self.defaults.iter() {
            if !key.is_option() && !values.is_empty() {
                spec.job.set(key, values);
            }
        }
        for ColumnKeys { name, to, keys, line } in &self.columns {
            let at_its_line = |error: Error| match *line {
                Some(line) => {
                    Error::InvalidSpec { line, reason: format!("column {name:?}: {error}") }
                }
                None => error,
            };
            let to = match (&self.like, to) {
                // A name that the schema lacks is refused when the table is planned.
                (Some((_, like)), _) => like.type_of(name).unwrap_or(SqlType::Null.into()),
                (None, Some(to)) => to.clone(),
                (None, None) => {
                    let problem = "it needs a type, such as type = \"INT\"";
                    return Err(at_its_line(Error::InvalidOption(problem.to_owned())));
                }
            };
            let options = keys.applied_to(inherited(&defaults, &to, keys)).map_err(at_its_line)?;
            spec = spec.with_column_options(name, to, options);
        }
        Ok(spec)
    }

    /// The fewest keys that build this spec.
    pub fn of(spec: &Spec) -> Self {
        let usual = Keys::of(Spec::default().options());
        let mut builder = Self::default();
        builder.set_schema(spec.like.clone());
        builder.defaults = Keys::of(spec.options()).differing_from(&usual);
        for (key, values) in spec.job.iter() {
            builder.defaults.set(key, values);
        }
        for (name, to, options) in spec.columns() {
            let inherited = inherited(spec.options(), to, &Keys::default());
            let mut keys = Keys::of(options).differing_from(&Keys::of(&inherited));
            // Either of these would hide the other's default.
            if keys.has(Key::DateFormat) || keys.has(Key::Epoch) {
                let own = Keys::of(options);
                for key in [Key::DateFormat, Key::Epoch].into_iter().filter(|key| own.is_on(*key)) {
                    keys.set(key, own.get(key));
                }
            }
            builder.push(ColumnKeys {
                name: name.to_owned(),
                to: Some(to.clone()),
                keys,
                line: None,
            });
        }
        builder
    }
}

/// The defaults for one column. It gets a format only if its type can be read by one.
fn inherited(defaults: &Options, to: &TargetType, own: &Keys) -> Options {
    let mut options = defaults.clone();
    let is_temporal = to.sql_type().holds(&SqlType::is_temporal);
    if !is_temporal || own.has(Key::DateFormat) || own.has(Key::Epoch) {
        options.date_formats.clear();
        options.epoch = None;
    }
    if !to.sql_type().holds(&SqlType::is_number) {
        options.number_format = None;
    }
    options
}
