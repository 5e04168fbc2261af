//! A run that writes nothing.

use std::path::{Path, PathBuf};

use castiron_store::Store;

use super::file::convert_file;
use super::folder::for_each_file;
use super::meter::Meter;
use super::plan::plan_run;
use super::tables::LogFinder;
use super::{ledger, limits};
use crate::read::{Source, list};
use crate::rewrite::check_codec;
use crate::schema::plan::RunPlan;
use crate::{Error, Settings, Summary};

pub(super) fn check_all(
    store: &Store,
    input: &Path,
    settings: &Settings,
) -> Result<Summary, Error> {
    let listing = list(store, input)?;
    // It is not told the output, so a run that resumes may be one in place.
    let plan = plan_run(store, input, &listing.inputs, &|source| source.format, settings, true)?;
    let mut summary = count_all(store, input, &listing.inputs, &plan)?;
    limits::check(input, settings, &summary)?;
    let mut logs = LogFinder::new(store, input, &listing.left_out);
    let in_table = listing.inputs.iter().find_map(|file| {
        logs.log_of(file)
            .filter(|log| log.hides_rows() && !settings.raw_files)
            .map(|log| log.warn_of_deleted_rows(file))
    });
    let mut notices = plan.notices;
    notices.extend(in_table.map(Into::into));
    if let Some(rejects) = &settings.rejects {
        notices.push(
            format!("a dry run writes no file of rejects, such as {}", rejects.display()).into(),
        );
    }
    summary.left_out = listing.left_out;
    Ok(ledger::close(summary, notices))
}

/// Counts the values that fail or change in these files of an input.
pub(super) fn count_all(
    store: &Store,
    input: &Path,
    files: &[PathBuf],
    plan: &RunPlan<'_>,
) -> Result<Summary, Error> {
    let settings = plan.settings;
    let is_folder = store.is_folder(input);
    let meter = Meter::new(store, settings, files.iter());
    let mut summary = Summary::default();
    let check = |file: &PathBuf, threads| {
        let source = Source::open_to_read(store, file)?;
        if is_folder {
            check_codec(source.format, settings)?;
        }
        convert_file(&source, None, plan, threads, None, &meter)
    };
    for_each_file(
        store,
        files,
        |file| file,
        settings.threads(),
        check,
        |done| {
            done.into_iter().for_each(|of_file| ledger::merge(&mut summary, of_file));
            Ok(())
        },
    )?;
    Ok(summary)
}
