//! A whole run: every file is checked first, and then they are converted.

mod dry_run;
mod file;
mod folder;
#[cfg(feature = "internal")]
pub(crate) mod in_memory;
mod job;
mod ledger;
mod limits;
mod meter;
mod plan;
mod receipt;
mod rejects;
mod resume;
mod suggest;
mod tables;
mod targets;

use std::path::Path;
use std::time::SystemTime;

use castiron::{Mode, Notice, Options};
use castiron_store::{OutputFile, Store};

use self::file::{Output, convert_file};
use self::folder::for_each_file;
use self::job::{Job, Task};
use self::meter::Meter;
use self::receipt::IN_PLACE;
use self::rejects::Rejects;
pub use self::suggest::suggest;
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
pub fn run(
    input: impl AsRef<Path>,
    output: Option<&Path>,
    settings: &Settings,
) -> Result<Summary, Error> {
    let mut summary = Summary::default();
    run_into(input.as_ref(), output, settings, &mut summary).map(|()| summary)
}

/// [`run`], which also after an error leaves a summary of the files that it did write.
pub(crate) fn run_into(
    input: &Path,
    output: Option<&Path>,
    settings: &Settings,
    summary: &mut Summary,
) -> Result<(), Error> {
    let stop = settings.stop.clone();
    let Some(output) = output else {
        *summary = Store::with(&[input], stop, |store| dry_run::check_all(store, input, settings))?;
        return Ok(());
    };
    let mut paths = vec![input, output];
    paths.extend(settings.rejects.as_deref());
    Store::with(&paths, stop, |store| {
        // It comes before the plan, which must see what a run that held it has finished.
        let lock = settings.rejects.as_deref().map(|path| store.lock(path)).transpose()?;
        let mut job = Job::plan(store, input, output, settings)?;
        if let Some(lock) = &lock {
            job.listing.left_out.retain(|path| !lock.is_at(path));
        }
        let result = run_job(&job, &paths, summary);
        let has_written = result.is_ok() || summary.files > 0;
        let mut notices = if has_written { job.notices } else { Vec::new() };
        notices.extend(store.take_warnings().into_iter().map(Notice::from));
        *summary = Summary {
            resumed_files: job.finished.len() as u64,
            left_out: job.listing.left_out,
            ..ledger::close(std::mem::take(summary), notices)
        };
        result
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
    run(input, Some(output.as_ref()), settings).map_err(Error::into_usage)
}

/// [`run`] without an output. Its errors are those of [`convert`].
pub fn dry_run(input: impl AsRef<Path>, settings: &Settings) -> Result<Summary, Error> {
    run(input, None, settings).map_err(Error::into_usage)
}

/// `paths` are those that the user gave.
fn run_job(job: &Job<'_>, paths: &[&Path], summary: &mut Summary) -> Result<(), Error> {
    let settings = job.plan.settings;
    // The files of a folder are committed as they are done, so all are counted first, finished ones too.
    if limits::has_limit(settings) && (job.is_folder || job.pending.is_empty()) {
        let all = dry_run::count_all(job.store, &job.input, &job.listing.inputs, &job.plan)?;
        limits::check(&job.input, settings, &all)?;
    }
    let Some(path) = &settings.rejects else {
        let meter = Meter::new(job.store, settings, job.pending.iter().map(|task| &task.input));
        return write_all(job, summary, &meter);
    };
    let before = job.store.stamp(path);
    let receipt = format!("rejects {} {:?}", std::process::id(), SystemTime::now());
    let result = write_with_rejects(job, Rejects::start(path, job, &receipt)?, summary);
    if result.is_err() {
        // The first error is the one to tell. If this fails too, the next run does the same.
        // The run's own access may have a fault, and then changes nothing any more.
        _ = Store::with(paths, None, |store| {
            // In S3, another run may have written it meanwhile.
            let is_ours = store.stamp(path) != before
                && store.receipt(path).is_none_or(|found| found == receipt);
            if is_ours { Rejects::withdraw(store, path, job, before.is_some()) } else { Ok(()) }
        });
    }
    result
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
        file.check_input()?;
        // The rejects are on disk before the values that they keep are gone.
        rejects.commit()?;
        file.commit()?;
        *summary = of_file;
        return Ok(());
    }
    let may_lose = |options: &Options| options.mode() == Mode::NonStrict;
    let mut scanned = Vec::new();
    if settings.any_options(may_lose) {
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
            let (committed, result) = job.store.commit(files);
            for of_file in summaries.into_iter().take(committed) {
                ledger::merge(summary, of_file);
            }
            Ok(result?)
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
    let mut file = OutputFile::create(job.store, &task.output, job.plan.settings.overwrite)?;
    if let Some(version) = &task.version {
        file.set_input(&task.input, version.clone());
    }
    let input = if job.in_place { IN_PLACE.to_owned() } else { source.fingerprint()? };
    file.set_receipt(&job.receipts.of(&input));
    let format = targets::output_format(&source, job.named_output.as_deref());
    let output = Output { file: &file, format, has_siblings: job.is_folder };
    let of_file = rejects.map(|rejects| rejects.start_file(&task.input, Some(&task.output)));
    let summary = convert_file(&source, Some(output), &job.plan, threads, of_file, meter);
    // A file that is written over looks damaged, or has bad values.
    if matches!(summary, Err(Error::Read { .. } | Error::Cast { .. })) {
        file.check_input()?;
    }
    let summary = summary?;
    if !job.is_folder {
        limits::check(&task.input, job.plan.settings, &summary)?;
    }
    file.seal();
    Ok((file, summary))
}
