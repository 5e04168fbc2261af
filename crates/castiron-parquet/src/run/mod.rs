//! A whole run: every file is checked first, and then they are converted.

mod dry_run;
mod file;
mod folder;
#[cfg(feature = "internal")]
pub(crate) mod in_memory;
mod job;
mod ledger;
mod meter;
mod recipe;
mod rejects;
mod resume;
mod tables;
mod targets;
pub(crate) mod warnings;

use std::path::Path;

use castiron::Mode;
use castiron_store::{OutputFile, Store};

pub use self::dry_run::dry_run;
use self::file::{Output, convert_file};
use self::folder::for_each_file;
use self::job::{Job, Task};
use self::meter::Meter;
use self::rejects::Rejects;
use crate::read::Source;
use crate::{Error, Settings, Summary};

/// Converts a file, or mirrors a folder of them into another.
///
/// With the feature `s3`, any path may be `s3://bucket/key`.
///
/// An input's format is told by its content. A single output's is told by `.parquet` or `.arrow`;
/// the files of a folder, and a file that changes in place, keep their names and formats.
///
/// # Errors
///
/// Any [`Error`]. Unknown columns, refused casts, existing outputs and tables with a log are found for
/// all files before the first is written. After a later error, the files that were finished stay, and
/// [`Settings::with_resume`] goes on from there.
pub fn convert(
    input: impl AsRef<Path>,
    output: impl AsRef<Path>,
    settings: &Settings,
) -> Result<Summary, Error> {
    let mut paths = vec![input.as_ref(), output.as_ref()];
    paths.extend(settings.rejects.as_deref());
    Store::with(&paths, settings.stop.clone(), |store| {
        let job = Job::plan(store, input.as_ref(), output.as_ref(), settings)?;
        run(&job, &paths).map(|summary| completed(summary, job))
    })
}

/// `paths` are those that the user gave.
fn run(job: &Job<'_>, paths: &[&Path]) -> Result<Summary, Error> {
    let settings = job.recipe.settings;
    let mut summary = Summary::default();
    let Some(path) = &settings.rejects else {
        let meter = Meter::new(job.store, settings, job.pending.iter().map(|task| &task.input));
        return write_all(job, &mut summary, &meter).map(|()| summary);
    };
    let before = job.store.stamp(path);
    let rejects = Rejects::start(path, job)?;
    let result = write_with_rejects(job, rejects, &mut summary);
    if result.is_err() {
        // The first error is the one to tell. If this fails too, the next run does the same.
        // The run's own access may have a fault, and then changes nothing any more.
        _ = Store::with(paths, None, |store| match store.stamp(path) == before {
            true => Ok(()),
            false => Rejects::withdraw(store, path, job, before.is_some()),
        });
    }
    result.map(|()| summary)
}

fn completed(summary: Summary, job: Job<'_>) -> Summary {
    Summary {
        resumed_files: job.finished.len() as u64,
        left_out: job.listing.left_out,
        ..ledger::close(summary, job.warnings)
    }
}

/// A folder's rejects are all gathered first, so that they are on disk before any file is replaced.
fn write_with_rejects(
    job: &Job<'_>,
    mut rejects: Rejects,
    summary: &mut Summary,
) -> Result<(), Error> {
    let settings = job.recipe.settings;
    let inputs = || job.pending.iter().map(|task| &task.input);
    if let (false, [task]) = (job.is_folder, &job.pending[..]) {
        let meter = Meter::new(job.store, settings, inputs());
        let (file, of_file) = write(job, task, settings.threads(), Some(&mut rejects), &meter)?;
        *summary = of_file;
        // The rejects are on disk before the values that they keep are gone.
        rejects.commit()?;
        return Ok(file.commit()?);
    }
    // Beside an untouched input, the rejects of a finished file can still be found.
    let finished = job.finished.iter().filter(|_| !job.in_place).map(|input| (input, None));
    let pending = job.pending.iter().map(|task| (&task.input, Some(&*task.output)));
    let mut all_options = settings.casts.iter().map(|(.., options)| options).chain(&settings.unify);
    let can_lose = all_options.any(|options| options.mode() == Mode::NonStrict);
    let scanned: Vec<_> = finished.chain(pending).filter(|_| can_lose).collect();
    let meter =
        Meter::new(job.store, settings, inputs().chain(scanned.iter().map(|(input, _)| *input)));
    for (input, output) in scanned {
        let of_file = Some(rejects.start_file(input, output));
        convert_file(
            &Source::open_to_read(job.store, input)?,
            None,
            &job.recipe,
            settings.threads(),
            of_file,
            &meter,
        )?;
    }
    rejects.commit()?;
    write_all(job, summary, &meter)
}

fn write_all(job: &Job<'_>, summary: &mut Summary, meter: &Meter<'_>) -> Result<(), Error> {
    let work = |task: &Task, threads| write(job, task, threads, None, meter);
    for_each_file(
        job.store,
        &job.pending,
        |task| &task.input,
        job.recipe.settings.threads(),
        work,
        |done| {
            let (files, summaries): (Vec<_>, Vec<_>) = done.into_iter().unzip();
            summaries.into_iter().for_each(|of_file| ledger::merge(summary, of_file));
            Ok(job.store.commit(files)?)
        },
    )
}

/// Converts one file, whose output has yet to be committed.
fn write(
    job: &Job<'_>,
    task: &Task,
    threads: usize,
    rejects: Option<&mut Rejects>,
    meter: &Meter<'_>,
) -> Result<(OutputFile, Summary), Error> {
    let source = Source::open_to_read(job.store, &task.input)?;
    if job.is_folder {
        job.store.create_folder_of(&task.output)?;
    }
    let file = OutputFile::create(job.store, &task.output, job.recipe.settings.overwrite)?;
    file.set_receipt(&match job.in_place {
        true => resume::receipt_in_place(&job.recipe),
        false => resume::receipt(&source, &job.recipe)?,
    });
    let asked = targets::asked_format(&task.input, source.format, &task.output);
    let format = asked.filter(|_| !job.is_folder && !job.in_place).unwrap_or(source.format);
    let output = Output { file: &file, format, has_siblings: job.is_folder };
    let of_file = rejects.map(|rejects| rejects.start_file(&task.input, Some(&task.output)));
    let summary = convert_file(&source, Some(output), &job.recipe, threads, of_file, meter)?;
    file.seal();
    Ok((file, summary))
}
