//! Works out what is to become of every file, which under one schema takes a look at them all.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use castiron::internal::unused_option;
use castiron_store::Store;

use crate::read::Source;
use crate::schema::plan::{FileSchema, Recipe};
use crate::schema::unify::Unified;
use crate::{Error, Settings};

pub(super) fn recipe<'a>(
    store: &Store,
    input: &Path,
    files: &[PathBuf],
    settings: &'a Settings,
    in_place: bool,
) -> Result<Recipe<'a>, Error> {
    let Some(options) = &settings.unify else { return Ok(Recipe::new(settings, None, in_place)) };
    // Each schema once, with the first file that has it.
    let mut schemas = Vec::new();
    let mut seen = HashSet::new();
    for (path, source) in
        files.iter().zip(store.request_each(files, |path| Source::open(store, path)))
    {
        let source = source?;
        let FileSchema { schema, int96, .. } = source.described();
        if seen.insert((schema.fields().clone(), int96.clone())) {
            schemas.push(FileSchema { path, schema, int96 });
        }
    }
    let recipe =
        Recipe::new(settings, Some(Unified::of(input, &schemas, settings, options)?), in_place);
    check_options(&recipe, &schemas)?;
    Ok(recipe)
}

/// A format or an epoch must have a use in some file, unless the files that needed it are done.
fn check_options(recipe: &Recipe<'_>, schemas: &[FileSchema<'_>]) -> Result<(), Error> {
    let mut complaints = BTreeMap::new();
    for file in schemas {
        for cast in recipe.plan(file)?.casts {
            for part in cast.parts.iter().filter(|part| cast.lines[part.line].is_asked) {
                let label = cast.lines[part.line].label.clone();
                match unused_option(&part.cast) {
                    Some(error) => {
                        _ = complaints
                            .entry(label)
                            .or_insert(Some(cast.line_error(part.line, error)))
                    }
                    None => _ = complaints.insert(label, None),
                }
            }
        }
    }
    complaints.into_values().flatten().find(|_| !recipe.resumes_in_place).map_or(Ok(()), Err)
}
