//! `castiron convert`.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use castiron_parquet::internal::with_stop_flag;
use castiron_parquet::{Progress, Settings, Summary};
use indicatif::{ProgressBar, ProgressStyle};

use crate::arguments::Convert;
use crate::failure::{Failure, INTERRUPTED};
use crate::{casts, hints, report};

pub fn run(arguments: Convert) -> Result<String, Failure> {
    // It draws on standard error, and only if that is a terminal.
    let bar = ProgressBar::no_length();
    bar.set_style(
        ProgressStyle::with_template("{wide_bar} {percent:>3}%  {bytes_per_sec}  {eta} left")
            .unwrap_or_else(|_| ProgressStyle::default_bar()),
    );
    let shown = bar.clone();
    let summary = summarize(&arguments, stop_on_signals(), move |progress| {
        if shown.length().is_none() {
            shown.set_length(progress.total);
        }
        shown.set_position(progress.done);
    });
    bar.finish_and_clear();
    let summary = summary?;
    summary.warnings.iter().for_each(|warning| report::warn(warning));
    Ok(if arguments.json {
        report::json(&summary, &arguments)
    } else {
        report::text(&summary, &arguments)
    })
}

/// Converts, or makes the dry run, and prints nothing. Setting `stop` ends it.
pub fn summarize(
    arguments: &Convert,
    stop: Arc<AtomicBool>,
    show: impl Fn(Progress) + Send + Sync + 'static,
) -> Result<Summary, Failure> {
    let settings =
        with_stop_flag(settings(arguments)?, Arc::clone(&stop)).with_progress(move |progress| {
            show(progress);
            if stop.load(Ordering::Relaxed) {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
    let result = match arguments.output.as_ref().filter(|_| !arguments.dry_run) {
        Some(output) => castiron_parquet::convert(&arguments.input, output, &settings),
        None => castiron_parquet::dry_run(&arguments.input, &settings),
    };
    result.map_err(|error| {
        let hints = hints::for_error(&error, arguments);
        Failure::from(error).with_hints(hints)
    })
}

fn settings(arguments: &Convert) -> Result<Settings, Failure> {
    let mut settings = Settings::new()
        .with_overwrite(arguments.overwrite)
        .with_resume(arguments.resume)
        .with_raw_files(arguments.raw_files);
    for (column, to, options) in casts::with_options(&arguments.asked)? {
        settings = settings.with_cast_to(column, to.clone(), options);
    }
    if arguments.unify {
        settings =
            settings.with_unify(arguments.asked.session.options(arguments.asked.mode.mode())?);
    }
    settings = arguments.compression.into_iter().fold(settings, Settings::with_compression);
    settings = arguments.threads.into_iter().fold(settings, Settings::with_threads);
    Ok(arguments.rejects.iter().fold(settings, Settings::with_rejects))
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
