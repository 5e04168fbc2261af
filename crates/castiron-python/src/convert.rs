//! Converts files as the command does.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use castiron_cli::arguments::Convert;
use castiron_cli::convert::summarize;
use castiron_cli::report;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::keywords::Keywords;
use crate::problem::{Problem, guarded, warn};

/// How often to look for Ctrl-C.
const POLL: Duration = Duration::from_millis(10);

/// The summary, as JSON and as text.
#[pyfunction]
pub fn convert(
    input: PathBuf,
    output: Option<PathBuf>,
    casts: &Bound<'_, PyAny>,
    keywords: &Bound<'_, PyDict>,
) -> PyResult<(String, String)> {
    let py = casts.py();
    let keywords = Keywords::new(keywords)?;
    let compression = keywords.take::<String>("compression", "a str")?;
    let arguments = Convert {
        input,
        output,
        asked: keywords.casts(casts, None)?,
        unify: keywords.flag("unify")?,
        compression: compression
            .map(|name| name.parse())
            .transpose()
            .map_err(Problem::wrong_value)?,
        threads: keywords.threads()?,
        overwrite: keywords.flag("overwrite")?,
        resume: keywords.flag("resume")?,
        raw_files: keywords.flag("raw_files")?,
        dry_run: keywords.flag("dry_run")?,
        rejects: keywords.take("rejects", "a path")?,
        json: false,
    };
    keywords.finish()?;
    if arguments.output.is_none() && !arguments.dry_run {
        return Err(PyTypeError::new_err("give an output, or dry_run=True"));
    }
    if arguments.asked.casts.is_empty() && !arguments.unify {
        return Err(PyTypeError::new_err("give the columns to cast, or unify=True"));
    }
    let (warnings, told) = until_interrupted(py, |stop| {
        let summary = summarize(&arguments, stop, |_| {})?;
        let told = (report::json(&summary, &arguments), report::text(&summary, &arguments));
        Ok((summary.warnings, told))
    })?;
    warn(py, &warnings, 2).map(|()| told)
}

/// Runs `work` on another thread, since only this one can run Python's signal handlers. If one
/// raises, the flag is set, and the exception waits for `work` to clean up.
fn until_interrupted<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(Arc<AtomicBool>) -> Result<T, Problem> + Send,
) -> PyResult<T> {
    let stop = Arc::new(AtomicBool::new(false));
    let flag = Arc::clone(&stop);
    py.detach(|| {
        std::thread::scope(|scope| {
            let (sender, receiver) = channel();
            // As much stack as the command's main thread has, for deeply nested types.
            let thread = std::thread::Builder::new().stack_size(8 << 20);
            thread.spawn_scoped(scope, move || {
                _ = sender.send(guarded(Problem::bug, || work(flag)))
            })?;
            loop {
                match receiver.recv_timeout(POLL) {
                    Ok(result) => return Ok(result?),
                    Err(RecvTimeoutError::Timeout) => {
                        let checked = Python::try_attach(|py| py.check_signals()).unwrap_or(Ok(()));
                        checked.inspect_err(|_| stop.store(true, Ordering::Relaxed))?;
                    }
                    Err(lost) => return Err(Problem::bug(lost).into()),
                }
            }
        })
    })
}
