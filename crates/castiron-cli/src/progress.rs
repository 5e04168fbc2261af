//! The progress bar, and Ctrl-C.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use castiron_parquet::Settings;
use indicatif::{ProgressBar, ProgressStyle};

use crate::failure::INTERRUPTED;

/// Runs `work` with settings that show its progress, and that stop it at Ctrl-C.
pub fn shown<T>(settings: Settings, work: impl FnOnce(&Settings) -> T) -> T {
    // It draws on standard error, and only if that is a terminal.
    let bar = ProgressBar::no_length();
    bar.set_style(
        ProgressStyle::with_template("{wide_bar} {percent:>3}%  {bytes_per_sec}  {eta} left")
            .unwrap_or_else(|_| ProgressStyle::default_bar()),
    );
    let shown = bar.clone();
    let settings = settings.with_stop_flag(stop_on_signals()).with_progress(move |progress| {
        if shown.length() != Some(progress.total) {
            shown.set_length(progress.total);
        }
        shown.set_position(progress.done);
        ControlFlow::Continue(())
    });
    let result = work(&settings);
    bar.finish_and_clear();
    result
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
