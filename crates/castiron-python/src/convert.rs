//! Converts files.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use castiron::internal::Key;
use castiron_parquet::Settings;
use castiron_parquet::internal::Job;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::keywords::{self, Keywords, spec_text};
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
    let dry_run = keywords.flag("dry_run")?.unwrap_or(false);
    let settings = settings(casts, keywords)?;
    if output.is_none() && !dry_run {
        return Err(PyTypeError::new_err("give an output, or dry_run=True"));
    }
    let output = if dry_run { None } else { output.as_deref() };
    let (warnings, summary) = until_interrupted(py, |stop| {
        let settings = settings.with_stop_flag(stop);
        let job = Job {
            input: &input,
            output,
            settings: &settings,
            spell: keywords::keywords,
            shares_separators: false,
        };
        let (warnings, result) = job.run();
        let summary = match result {
            Ok(summary) => Ok((job.json(&summary), job.text(&summary))),
            Err(error) => {
                let hints = job.hints(&error);
                let mut problem = Problem::from(error);
                problem.hints = hints;
                Err(problem)
            }
        };
        Ok((warnings, summary))
    })?;
    // A warning that a filter makes an error must not hide that the run failed.
    let warned = warn(py, &warnings, 2);
    let summary = summary?;
    warned.map(|()| summary)
}

fn settings<'py>(casts: &Bound<'py, PyAny>, keywords: Keywords<'py>) -> PyResult<Settings> {
    let spec =
        keywords.spec(casts, None, &[Key::Unify, Key::Overwrite, Key::Resume, Key::RawFiles])?;
    let has_casts =
        spec.columns().next().is_some() || spec.schema().is_some() || spec_text(casts)?.is_some();
    if !has_casts && !spec.job_keys().is_on(Key::Unify) {
        return Err(PyTypeError::new_err("give the columns to cast, or unify=True"));
    }
    let mut settings = Settings::new().with_spec(spec).map_err(Problem::from)?;
    if let Some(name) = keywords.take::<String>("compression", "a str")? {
        settings = settings.with_compression(name.parse().map_err(Problem::wrong_value)?);
    }
    if let Some(threads) = keywords.threads()? {
        settings = settings.with_threads(threads);
    }
    if let Some(path) = keywords.take::<PathBuf>("rejects", "a path")? {
        settings = settings.with_rejects(path);
    }
    keywords.finish().map(|()| settings)
}

/// Runs `work` on another thread, since only this one can run Python's signal handlers. If one
/// raises, the flag is set, and the exception waits for `work` to clean up.
pub fn until_interrupted<T: Send>(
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
