//! `castiron convert`.

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use castiron_parquet::Settings;
use indicatif::{ProgressBar, ProgressStyle};

use crate::arguments::Convert;
use crate::failure::{Failure, INTERRUPTED};
use crate::{hints, report};

pub fn run(arguments: Convert) -> Result<String, Failure> {
    // It draws on standard error, and only if that is a terminal.
    let bar = ProgressBar::no_length();
    bar.set_style(
        ProgressStyle::with_template("{wide_bar} {percent:>3}%  {bytes_per_sec}  {eta} left")
            .unwrap_or_else(|_| ProgressStyle::default_bar()),
    );
    let stop = stop_on_signals();
    let shown = bar.clone();
    let settings = settings(&arguments)?.with_progress(move |progress| {
        if shown.length().is_none() {
            shown.set_length(progress.total);
        }
        shown.set_position(progress.done);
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
    bar.finish_and_clear();
    let summary = result.map_err(|error| {
        let hints = hints::for_error(&error, &arguments);
        Failure::from(error).with_hints(hints)
    })?;
    summary.warnings.iter().for_each(|warning| report::warn(warning));
    Ok(if arguments.json {
        report::json(&summary, &arguments)
    } else {
        report::text(&summary, &arguments)
    })
}

fn settings(arguments: &Convert) -> Result<Settings, Failure> {
    let options = arguments.session.options(arguments.mode.mode())?;
    let models = by_column(arguments, &arguments.number_formats, "--number-format", "MODEL")?;
    let formats = by_column(arguments, &arguments.date_formats, "--date-format", "FORMAT")?;
    let epochs = by_column(arguments, &arguments.epochs, "--epoch", "UNIT")?;
    let mut settings = Settings::new()
        .with_overwrite(arguments.overwrite)
        .with_resume(arguments.resume)
        .with_raw_files(arguments.raw_files);
    for (column, to) in &arguments.casts {
        let mut options = options.clone();
        if let Some(model) = models.get(column.as_str()) {
            options = options.with_number_format(model);
        }
        if let Some(format) = formats.get(column.as_str()) {
            options = options.with_date_format(format);
        }
        if let Some(unit) = epochs.get(column.as_str()) {
            options = options.with_epoch(unit.parse()?);
        }
        settings = settings.with_cast_to(column, to.clone(), options);
    }
    if arguments.unify {
        settings = settings.with_unify(options);
    }
    settings = arguments.compression.into_iter().fold(settings, Settings::with_compression);
    settings = arguments.threads.into_iter().fold(settings, Settings::with_threads);
    Ok(arguments.rejects.iter().fold(settings, Settings::with_rejects))
}

/// The values of a flag that takes `NAME=VALUE`. Both may hold `=`, so the name is found among the
/// cast columns.
fn by_column<'a>(
    arguments: &'a Convert,
    all_given: &'a [String],
    flag: &str,
    value_name: &str,
) -> Result<HashMap<&'a str, &'a str>, Failure> {
    let mut values = HashMap::new();
    for given in all_given {
        let readings = arguments.casts.iter().filter_map(|(name, _)| {
            Some((name.as_str(), given.strip_prefix(name)?.strip_prefix('=')?))
        });
        let Some((name, value)) = readings.max_by_key(|(name, _)| name.len()) else {
            let names: Vec<_> =
                arguments.casts.iter().map(|(name, _)| format!("{name:?}")).collect();
            return Err(Failure::usage(format!(
                "{flag} {given:?} is not NAME={value_name} for a cast column: {}",
                if names.is_empty() { "there is none".to_owned() } else { names.join(", ") }
            )));
        };
        if values.insert(name, value).is_some() {
            let what = flag.trim_start_matches('-').replace('-', " ");
            return Err(Failure::usage(format!("column {name:?} has two {what}s")));
        }
    }
    Ok(values)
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
