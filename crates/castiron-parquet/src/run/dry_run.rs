//! A run that writes nothing.

use std::path::{Path, PathBuf};

use castiron_store::Store;

use super::file::convert_file;
use super::folder::for_each_file;
use super::ledger;
use super::meter::Meter;
use super::plan::plan_run;
use super::tables::LogFinder;
use crate::read::{Source, list};
use crate::rewrite::check_codec;
use crate::{Error, Settings, Summary};

pub(super) fn check_all(
    store: &Store,
    input: &Path,
    settings: &Settings,
) -> Result<Summary, Error> {
    let listing = list(store, input)?;
    let meter = Meter::new(store, settings, listing.inputs.iter());
    // It is not told the output, so a run that resumes may be one in place.
    let plan = plan_run(store, input, &listing.inputs, &|source| source.format, settings, true)?;
    let is_folder = store.is_folder(input);
    let mut summary = Summary::default();
    let mut logs = LogFinder::new(store, input, &listing.left_out);
    let in_table = listing.inputs.iter().find_map(|file| {
        logs.log_of(file)
            .filter(|log| log.hides_rows() && !settings.raw_files)
            .map(|log| log.warn_of_deleted_rows(file))
    });
    summary.notices.extend(in_table.map(Into::into));
    if let Some(rejects) = &settings.rejects {
        summary.notices.push(
            format!("a dry run writes no file of rejects, such as {}", rejects.display()).into(),
        );
    }
    let check = |file: &PathBuf, threads| {
        let source = Source::open_to_read(store, file)?;
        if is_folder {
            check_codec(source.format, settings)?;
        }
        convert_file(&source, None, &plan, threads, None, &meter)
    };
    for_each_file(
        store,
        &listing.inputs,
        |file| file,
        settings.threads(),
        check,
        |done| {
            done.into_iter().for_each(|of_file| ledger::merge(&mut summary, of_file));
            Ok(())
        },
    )?;
    Ok(Summary { left_out: listing.left_out, ..ledger::close(summary, plan.notices) })
}
