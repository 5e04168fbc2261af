//! A whole run: every file is checked first, and then they are converted.

mod dry_run;
mod file;
mod folder;
#[cfg(feature = "internal")]
pub(crate) mod in_memory;
mod job;
mod ledger;
mod meter;
mod plan;
mod receipt;
mod rejects;
mod resume;
mod tables;
mod targets;

use std::path::Path;

use castiron::{Mode, Options};
use castiron_store::{OutputFile, Store};

use self::file::{Output, convert_file};
use self::folder::for_each_file;
use self::job::{Job, Task};
use self::meter::Meter;
use self::receipt::IN_PLACE;
use self::rejects::Rejects;
use crate::read::Source;
use crate::{Error, Settings, Summary};

/// Converts a file, or mirrors a folder of them into another. Without an output it is a dry run,
/// which counts the values that would fail in either mode.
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
pub fn run(input: &Path, output: Option<&Path>, settings: &Settings) -> Result<Summary, Error> {
    let stop = settings.stop.clone();
    let Some(output) = output else {
        return Store::with(&[input], stop, |store| dry_run::check_all(store, input, settings));
    };
    let mut paths = vec![input, output];
    paths.extend(settings.rejects.as_deref());
    Store::with(&paths, stop, |store| {
        let job = Job::plan(store, input, output, settings)?;
        let summary = ledger::close(run_job(&job, &paths)?, job.notices);
        Ok(Summary {
            resumed_files: job.finished.len() as u64,
            left_out: job.listing.left_out,
            ..summary
        })
    })
}

/// [`run`] with an output.
///
/// # Errors
///
/// Those of [`run`], with [`Error::Usage`] in place of [`Error::Table`] and [`Error::TableWithLog`].
pub fn convert(
    input: impl AsRef<Path>,
    output: impl AsRef<Path>,
    settings: &Settings,
) -> Result<Summary, Error> {
    run(input.as_ref(), Some(output.as_ref()), settings).map_err(Error::into_usage)
}

/// [`run`] without an output. Its errors are those of [`convert`].
pub fn dry_run(input: impl AsRef<Path>, settings: &Settings) -> Result<Summary, Error> {
    run(input.as_ref(), None, settings).map_err(Error::into_usage)
}

/// `paths` are those that the user gave.
fn run_job(job: &Job<'_>, paths: &[&Path]) -> Result<Summary, Error> {
    let settings = job.plan.settings;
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

/// A folder's rejects are all gathered first, so that they are on disk before any file is replaced.
fn write_with_rejects(
    job: &Job<'_>,
    mut rejects: Rejects,
    summary: &mut Summary,
) -> Result<(), Error> {
    let settings = job.plan.settings;
    let inputs = || job.pending.iter().map(|task| &task.input);
    if let (false, [task]) = (job.is_folder, &job.pending[..]) {
        let meter = Meter::new(job.store, settings, inputs());
        let (file, of_file) = write(job, task, settings.threads(), Some(&mut rejects), &meter)?;
        *summary = of_file;
        // The rejects are on disk before the values that they keep are gone.
        rejects.commit()?;
        return Ok(file.commit()?);
    }
    let may_lose = |options: &Options| options.mode() == Mode::NonStrict;
    let mut scanned = Vec::new();
    if settings.spec.columns().any(|(.., options)| may_lose(options))
        || (settings.unify && may_lose(settings.spec.options()))
    {
        // Beside an untouched input, the rejects of a finished file can still be found.
        if !job.in_place {
            scanned.extend(job.finished.iter().map(|input| (input, None)));
        }
        scanned.extend(job.pending.iter().map(|task| (&task.input, Some(&*task.output))));
    }
    let meter =
        Meter::new(job.store, settings, inputs().chain(scanned.iter().map(|(input, _)| *input)));
    for (input, output) in scanned {
        let of_file = Some(rejects.start_file(input, output));
        convert_file(
            &Source::open_to_read(job.store, input)?,
            None,
            &job.plan,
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
        job.plan.settings.threads(),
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
    let file = OutputFile::create(job.store, &task.output, job.plan.settings.overwrite)?;
    let input = if job.in_place { IN_PLACE.to_owned() } else { source.fingerprint()? };
    file.set_receipt(&job.receipts.of(&input));
    let format = if job.is_folder || job.in_place {
        source.format
    } else {
        targets::asked_format(&task.input, source.format, &task.output).unwrap_or(source.format)
    };
    let output = Output { file: &file, format, has_siblings: job.is_folder };
    let of_file = rejects.map(|rejects| rejects.start_file(&task.input, Some(&task.output)));
    let summary = convert_file(&source, Some(output), &job.plan, threads, of_file, meter)?;
    file.seal();
    Ok((file, summary))
}
