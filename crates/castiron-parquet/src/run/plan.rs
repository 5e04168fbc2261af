//! Works out what is to become of every file, which under one schema takes a look at them all.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use castiron_store::Store;

use crate::read::Source;
use crate::schema::plan::{FileSchema, RunPlan};
use crate::{Error, Settings};

pub(super) fn plan_run<'a>(
    store: &Store,
    input: &Path,
    files: &[PathBuf],
    settings: &'a Settings,
    in_place: bool,
) -> Result<RunPlan<'a>, Error> {
    let mut plan = RunPlan::new(settings, in_place);
    if !settings.unify {
        return Ok(plan);
    }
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
    plan.unify(&schemas).map_err(|error| Error::cast(input, error))?;
    check_options(&plan, &schemas)?;
    Ok(plan)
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
