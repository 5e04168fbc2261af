//! Shares the chunks of a table's columns among threads.

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, make_array};
use arrow_select::concat::concat;

use super::ColumnCast;
use crate::driver::map_in_parallel;
use crate::{CastReport, Error, RunOptions};

/// Gets each chunk before its cast, with the index of its column, and whether it may use threads.
pub type Prepare<'a> = &'a (dyn Fn(usize, &ArrayRef, bool) -> Result<ArrayRef, Error> + Sync);

/// The results of some chunks, and a report for each entry of their column.
#[derive(Default)]
pub(super) struct Done {
    pub chunks: Vec<ArrayRef>,
    pub reports: Vec<CastReport>,
    rows: usize,
}

impl Done {
    fn append(&mut self, next: Result<Self, Error>) -> Result<(), Error> {
        let next = next.map_err(|error| error.after_rows(self.rows))?;
        if self.chunks.is_empty() {
            *self = next;
            return Ok(());
        }
        self.chunks.extend(next.chunks);
        for (whole, report) in self.reports.iter_mut().zip(next.reports) {
            whole.append(report, self.rows);
        }
        self.rows += next.rows;
        Ok(())
    }
}

/// So many chunks that are cast as one also stay one, since handing each back costs more than its cast.
const MANY_CHUNKS: usize = 32;

/// One chunk, or several in a row that are cast as one.
struct Task<'a> {
    /// Among the columns that are cast.
    position: usize,
    column: &'a ColumnCast,
    chunks: &'a [ArrayRef],
}

/// Casts each column. The error is that of the first bad row in any of them.
pub(super) fn run_columns<'a>(
    columns: impl Iterator<Item = (&'a ColumnCast, &'a [ArrayRef])>,
    options: RunOptions,
    prepare: Prepare<'_>,
) -> Result<Vec<Done>, Error> {
    let (mut tasks, mut done, mut all_rows) = (Vec::new(), Vec::new(), 0);
    for (position, (column, mut rest)) in columns.enumerate() {
        let mut of_column = Done::default();
        if rest.is_empty() {
            of_column.reports.resize(column.entries.len(), CastReport::default());
        }
        done.push(of_column);
        all_rows += rest.iter().map(|chunk| chunk.len()).sum::<usize>();
        while !rest.is_empty() {
            let chunks;
            (chunks, rest) = rest.split_at(count_together(rest));
            tasks.push(Task { position, column, chunks });
        }
    }
    let results: Vec<_> = if options.parallel && tasks.len() > 1 {
        // Only a large share of the work is worth splitting further.
        let is_large =
            |task: &Task<'_>| task.chunks[0].len() > all_rows / (2 * rayon::current_num_threads());
        map_in_parallel(tasks.iter(), |task| {
            task.run(options.with_parallel(is_large(task)), prepare)
        })
    } else {
        tasks.iter().map(|task| task.run(options, prepare)).collect()
    };
    let mut errors: Vec<(usize, Error)> = Vec::new();
    for (Task { position, .. }, result) in tasks.into_iter().zip(results) {
        let has_failed = errors.last().is_some_and(|(failed, _)| *failed == position);
        if !has_failed && let Err(error) = done[position].append(result) {
            errors.push((position, error));
        }
    }
    match errors.into_iter().map(|(_, error)| error).min_by_key(Error::row) {
        Some(first) => Err(first),
        None => Ok(done),
    }
}

/// How many of the first chunks to cast together: those that share a dictionary, or are short.
fn count_together(chunks: &[ArrayRef]) -> usize {
    const SHORT: usize = 512;
    let entries = |chunk: &ArrayRef| Some(chunk.as_any_dictionary_opt()?.values().to_data());
    let is_short = |chunk: &ArrayRef| {
        chunk.len() <= SHORT && (chunk.data_type().is_primitive() || chunk.data_type().is_string())
    };
    let [first, rest @ ..] = chunks else { return 0 };
    let shared = if rest.is_empty() { None } else { entries(first) };
    // With so many rows the entries no longer count, and another thread can take the next.
    let enough = shared.as_ref().map_or(8 * SHORT, |shared| (16 * shared.len()).max(1 << 17));
    let mut rows = first.len();
    let joins = |next: &&ArrayRef| {
        rows += next.len();
        match &shared {
            _ if rows > enough || next.data_type() != first.data_type() => false,
            Some(shared) => entries(next).is_some_and(|own| own.ptr_eq(shared)),
            None => is_short(first) && is_short(next),
        }
    };
    1 + rest.iter().take_while(joins).count()
}

impl Task<'_> {
    fn run(&self, options: RunOptions, prepare: Prepare<'_>) -> Result<Done, Error> {
        let prepare = |chunk| prepare(self.position, chunk, options.parallel);
        let run = |chunk: &ArrayRef| {
            let (result, reports) = self.column.run(chunk, options)?;
            Ok(Done { chunks: vec![result], reports, rows: chunk.len() })
        };
        if let [only] = self.chunks {
            return run(&prepare(only)?);
        }
        let chunks = self.chunks.iter().map(prepare).collect::<Result<Vec<_>, _>>()?;
        if let Ok(mut done) = joined(&chunks).and_then(|joined| run(&joined)) {
            if !options.dry_run && chunks.len() < MANY_CHUNKS {
                done.chunks = self.split(&done.chunks[0]);
            }
            return Ok(done);
        }
        // Apart they may still fit their offsets or keys.
        let mut done = Done::default();
        chunks.iter().try_for_each(|chunk| done.append(run(chunk)))?;
        Ok(done)
    }

    fn split(&self, whole: &dyn Array) -> Vec<ArrayRef> {
        let mut end = 0;
        let next = |chunk: &ArrayRef| {
            end += chunk.len();
            whole.slice(end - chunk.len(), chunk.len())
        };
        self.chunks.iter().map(next).collect()
    }
}

/// Chunks of a dictionary must have the same entries.
fn joined(chunks: &[ArrayRef]) -> Result<ArrayRef, Error> {
    let Some(first) = chunks[0].as_any_dictionary_opt() else {
        return Ok(concat(&Vec::from_iter(chunks.iter().map(AsRef::as_ref)))?);
    };
    let keys: Vec<_> = chunks.iter().map(|chunk| chunk.as_any_dictionary().keys()).collect();
    let data = concat(&keys)?.to_data().into_builder().data_type(first.data_type().clone());
    Ok(make_array(data.child_data(vec![first.values().to_data()]).build()?))
}
