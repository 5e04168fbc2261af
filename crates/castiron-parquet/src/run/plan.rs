//! Works out what is to become of every file, which under one schema takes a look at them all.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_schema::Schema;
use castiron::Notice;
use castiron::internal::shorten;
use castiron_store::Store;
use serde_json::Value;

use crate::format::Format;
use crate::read::Source;
use crate::schema::metadata::meanings;
use crate::schema::plan::{FileSchema, RunPlan, dictionary_orders};
use crate::{Error, Settings};

/// `format_of` gives the format of a file's output.
pub(super) fn plan_run<'a>(
    store: &Store,
    input: &Path,
    files: &[PathBuf],
    format_of: &dyn Fn(&Source) -> Format,
    settings: &'a Settings,
    in_place: bool,
) -> Result<RunPlan<'a>, Error> {
    let mut plan = RunPlan::new(settings, in_place);
    if !settings.unify {
        return Ok(plan);
    }
    let mut survey = Survey::default();
    let schemas = distinct_schemas(store, files, format_of, |source| {
        survey.add(source);
        source.schema.as_ref().clone()
    })?;
    // Only where files differ does it matter which of them have values.
    let contested = contested_columns(&schemas);
    let mut marked = None;
    if !contested.is_empty() {
        marked = Some(distinct_schemas(store, files, format_of, |source| {
            let mut fields = source.schema.fields().to_vec();
            let is_contested =
                |&column: &usize| contested.contains(&fields[column].name().to_lowercase());
            let columns: Vec<_> = (0..fields.len()).filter(is_contested).collect();
            for (&column, field) in columns.iter().zip(source.marking_only_nulls(&columns)) {
                fields[column] = Arc::new(field);
            }
            Schema::new_with_metadata(fields, source.schema.metadata().clone())
        })?);
    }
    plan.unify(marked.as_ref().unwrap_or(&schemas), survey.with_nulls, &partitions(input, files))
        .map_err(|error| Error::cast(input, error))?;
    plan.notices.extend(survey.conflicts.into_values());
    check_options(&plan, &schemas)?;
    Ok(plan)
}

/// The keys, in lower case, of the folders such as `year=2024` below the input.
fn partitions(input: &Path, files: &[PathBuf]) -> HashSet<String> {
    let folders = files.iter().filter_map(|file| file.strip_prefix(input).ok()?.parent());
    let key = |name: &OsStr| Some(name.to_str()?.split_once('=')?.0.to_lowercase());
    folders.flatten().filter_map(key).collect()
}

/// Each schema once, with the first file that has it.
fn distinct_schemas<'a>(
    store: &Store,
    files: &'a [PathBuf],
    format_of: &dyn Fn(&Source) -> Format,
    mut schema_of: impl FnMut(&Source) -> Schema,
) -> Result<Vec<FileSchema<'a>>, Error> {
    let mut schemas = Vec::new();
    let mut seen = HashSet::new();
    for (path, source) in
        files.iter().zip(store.request_each(files, |path| Source::open(store, path)))
    {
        let source = source?;
        let (schema, int96, output) =
            (Arc::new(schema_of(&source)), source.int96(), format_of(&source));
        let orders = dictionary_orders(&schema);
        if seen.insert((schema.fields().clone(), orders, int96.clone(), source.format, output)) {
            schemas.push(FileSchema { path, schema, int96, input: source.format, output });
        }
    }
    Ok(schemas)
}

/// The names, in lower case, of the columns whose type or metadata is not the same in all files.
fn contested_columns(schemas: &[FileSchema<'_>]) -> HashSet<String> {
    let mut firsts = HashMap::new();
    let mut contested = HashSet::new();
    for field in schemas.iter().flat_map(|file| file.schema.fields()) {
        let first = firsts.entry(field.name().to_lowercase()).or_insert(field);
        if (first.data_type(), first.metadata()) != (field.data_type(), field.metadata()) {
            contested.insert(field.name().to_lowercase());
        }
    }
    contested
}

/// What the footers tell beside the schemas. Columns go by their names in lower case.
#[derive(Default)]
struct Survey {
    /// Only those that pandas may read in a dtype without NULL.
    with_nulls: HashSet<String>,
    /// For a column and a property, its first value and the file that has it.
    meanings: HashMap<(String, &'static str), (Value, PathBuf)>,
    conflicts: BTreeMap<(String, &'static str), Notice>,
}

impl Survey {
    fn add(&mut self, source: &Source) {
        for (column, field) in source.schema.fields().iter().enumerate() {
            if field.data_type().is_integer() && source.has_nulls(column) {
                self.with_nulls.insert(field.name().to_lowercase());
            }
        }
        for (name, property, value) in meanings(source.schema.metadata()) {
            match self.meanings.entry((name.to_lowercase(), property)) {
                Entry::Vacant(free) => _ = free.insert((value, source.path.clone())),
                Entry::Occupied(first) if first.get().0 == value => {}
                Entry::Occupied(first) => {
                    let (first_value, first_path) = first.get();
                    let message = format!(
                        "its {property} is {} in {} and {} in {}; each file keeps its own, so do not read them as one table",
                        shorten(&first_value.to_string()),
                        first_path.display(),
                        shorten(&value.to_string()),
                        source.path.display()
                    );
                    self.conflicts
                        .entry(first.key().clone())
                        .or_insert(Notice::about(&name, message, None));
                }
            }
        }
    }
}

/// A format or an epoch must have a use in some file, unless the files that needed it are done.
fn check_options(plan: &RunPlan<'_>, schemas: &[FileSchema<'_>]) -> Result<(), Error> {
    let mut by_name = BTreeMap::new();
    for file in schemas {
        for column in plan.of_file(file)?.casts {
            for cast in column.casts.iter().filter(|cast| column.entries[cast.entry].is_requested) {
                let name = column.entries[cast.entry].name.clone();
                let checked =
                    column.check_options(cast).map_err(|error| Error::cast(file.path, error));
                if checked.is_ok() || !by_name.contains_key(&name) {
                    by_name.insert(name, checked);
                }
            }
        }
    }
    if plan.resumes_in_place { Ok(()) } else { by_name.into_values().collect() }
}
