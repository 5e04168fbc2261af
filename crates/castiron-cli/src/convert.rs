//! `castiron convert`.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use castiron_parquet::Settings;
use castiron_parquet::internal::Job;
use indicatif::{ProgressBar, ProgressStyle};

use crate::arguments::Convert;
use crate::casts;
use crate::failure::{Failure, INTERRUPTED, warn};

pub fn run(arguments: Convert) -> Result<String, Failure> {
    // It draws on standard error, and only if that is a terminal.
    let bar = ProgressBar::no_length();
    bar.set_style(
        ProgressStyle::with_template("{wide_bar} {percent:>3}%  {bytes_per_sec}  {eta} left")
            .unwrap_or_else(|_| ProgressStyle::default_bar()),
    );
    let shown = bar.clone();
    let settings =
        settings(&arguments)?.with_stop_flag(stop_on_signals()).with_progress(move |progress| {
            if shown.length().is_none() {
                shown.set_length(progress.total);
            }
            shown.set_position(progress.done);
            ControlFlow::Continue(())
        });
    let output = if arguments.dry_run { None } else { arguments.output.as_deref() };
    let job = Job { input: &arguments.input, output, settings: &settings, spell: casts::flag };
    let (warnings, result) = job.run();
    bar.finish_and_clear();
    warnings.iter().for_each(|warning| warn(warning));
    let summary = result.map_err(|error| {
        let hints = job.hints(&error);
        Failure::from(error).with_hints(hints)
    })?;
    Ok(if arguments.json { job.json(&summary) } else { job.text(&summary) })
}

fn settings(arguments: &Convert) -> Result<Settings, Failure> {
    let spec = casts::spec(&arguments.columns)?;
    let options = spec.options().clone();
    let mut settings = Settings::new()
        .with_spec(spec)
        .with_overwrite(arguments.overwrite)
        .with_resume(arguments.resume)
        .with_raw_files(arguments.raw_files);
    if arguments.unify {
        settings = settings.with_unify(options);
    }
    if let Some(compression) = arguments.compression {
        settings = settings.with_compression(compression);
    }
    if let Some(threads) = arguments.threads {
        settings = settings.with_threads(threads);
    }
    if let Some(path) = &arguments.rejects {
        settings = settings.with_rejects(path);
    }
    Ok(settings)
}

/// The first Ctrl-C lets the run clean up, and a second ends it at once. If a handler cannot be
/// set, the signal ends the process, which leaves no half-written output either.
fn stop_on_signals() -> Arc<AtomicBool> {
    // Blocked, a limit on file size is an error of the write, with a message.
    #[cfg(unix)]
    let _ = nix::sys::signal::SigSet::from(nix::sys::signal::SIGXFSZ).thread_block();
    let stop = Arc::new(AtomicBool::new(false));
    let requested = Arc::clone(&stop);
    _ = ctrlc::set_handler(move || {
        if requested.swap(true, Ordering::Relaxed) {
            std::process::exit(INTERRUPTED.into());
        }
    });
    stop
}
