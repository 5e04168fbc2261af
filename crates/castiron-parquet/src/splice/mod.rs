//! Parquet to Parquet: cast columns are encoded anew on all threads, and the others are copied
//! between them byte for byte.

mod bounds;
mod checksums;
mod chunk;
mod copy;
mod decimals;
mod description;
mod dictionary;
mod distinct;
mod encoders;
mod footer;
mod page;
mod shape;
mod spill;
mod stored_pages;
mod work;
mod writer;

use std::sync::atomic::{AtomicBool, Ordering};

use castiron_store::OutputFile;

use self::chunk::ChunkCaster;
use self::shape::Shape;
pub(crate) use self::shape::has_new_names;
use self::writer::Writer;
use crate::Error;
use crate::error::guarded;
use crate::read::ParquetSource;
use crate::work::{FileRun, Threads, all_or_earliest, in_order};

pub(crate) fn splice(source: &ParquetSource, run: FileRun<'_>) -> Result<(), Error> {
    let FileRun { plan, settings, threads, rejects, record, output, progress } = run;
    let casts = &plan.casts;
    let output_path = output.map(OutputFile::path);
    let shapes: Vec<_> =
        guarded(|| casts.iter().map(|cast| Shape::new(source, cast)).collect::<Result<_, _>>())
            .map_err(|cause| Error::write(output_path.unwrap_or(&source.path), cause))?;
    let workers = Threads::new(threads);
    let caster =
        ChunkCaster::new(source, casts, &shapes, settings, &workers, rejects, output_path)?;
    let mut writer = output.map(|target| Writer::new(source, plan, &shapes, target)).transpose()?;
    let groups = source.metadata.row_groups();
    let first_rows = groups.iter().scan(0usize, |next, group| {
        Some(std::mem::replace(next, next.saturating_add(group.num_rows() as usize)))
    });
    let tasks = first_rows
        .enumerate()
        .flat_map(|(group, first_row)| (0..casts.len()).map(move |cast| (group, first_row, cast)));
    let work = |(group, first_row, cast), abandoned: &AtomicBool| {
        let keep_going =
            || if abandoned.load(Ordering::Relaxed) { Err(Error::Stopped) } else { progress(0) };
        workers.during(|| caster.run(group, first_row, cast, &keep_going))
    };
    // A whole row group, and enough after it to keep the threads busy while it is written, though
    // most of those tasks may be dictionaries, which take no time.
    let window = casts.len() + 2 * threads + 4;
    in_order(tasks, (threads, window), work, |next| {
        for (index, group) in groups.iter().enumerate() {
            let mut results = std::iter::from_fn(&mut *next).take(casts.len());
            let mut tallies = Vec::new();
            // Each column is written as soon as it is done, which frees its memory.
            let mut next_chunks = || {
                let (chunks, tally) = results.next().unwrap_or(Err(Error::Stopped))?;
                tallies.push(tally);
                Ok(chunks)
            };
            let written = match &mut writer {
                Some(writer) => writer.row_group(index, &mut next_chunks),
                None => casts.iter().try_for_each(|_| next_chunks().map(drop)),
            };
            // A later column may fail in an earlier row.
            all_or_earliest(
                std::iter::once(written).chain(results.map(|result| result.map(drop))),
            )?;
            record(group.num_rows() as usize, &tallies)?;
            progress(group.compressed_size() as u64)?;
        }
        writer.map_or(Ok(()), Writer::close)
    })
}
