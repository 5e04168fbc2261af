//! Reads the text columns of an input for a suggestion.

use std::cmp::Reverse;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use arrow_schema::DataType;
use castiron::internal::walk::value_type;
use castiron_store::Store;
use castiron_suggest::{Suggester, Suggestion};

use super::meter::Meter;
use crate::error::guarded;
use crate::read::pages::is_all_dictionary;
use crate::read::text_pages::{Doubt, TextPages};
use crate::read::{Contents, IpcSource, ParquetSource, Source, list};
use crate::work::in_order;
use crate::{Error, Settings};

/// Takes the bytes that were just done, and fails if the work is to stop.
type Progress<'a> = &'a (dyn Fn(u64) -> Result<(), Error> + Sync);

/// Suggests a spec for the text columns of a file, or of all files in a folder.
///
/// It reads every row of a column, until no type is left that could fit. Of the `settings`, it uses
/// the threads, the progress callback and the stop flag.
///
/// # Errors
///
/// [`Error::Read`] for a file that cannot be read, and [`Error::Stopped`].
pub fn suggest(input: impl AsRef<Path>, settings: &Settings) -> Result<Suggestion, Error> {
    let input = input.as_ref();
    Store::with(&[input], settings.stop.clone(), |store| {
        let files = list(store, input)?.inputs;
        let meter = Meter::new(store, settings, files.iter());
        let mut suggester = Suggester::default();
        for path in &files {
            let source = Source::open_to_read(store, path)?;
            suggester.start(&source.schema);
            let columns =
                (0..source.schema.fields().len()).filter(|&column| suggester.wants(column));
            let progress = meter.of_file(source.size());
            match &source.contents {
                Contents::Parquet(parquet) => read_parquet(
                    parquet,
                    columns.collect(),
                    &suggester,
                    settings.threads(),
                    &progress,
                )?,
                Contents::Arrow(ipc) => read_ipc(ipc, columns.collect(), &suggester, &progress)?,
            }
            progress(u64::MAX)?;
        }
        Ok(suggester.finish())
    })
}

fn read_ipc(
    source: &IpcSource,
    columns: Vec<usize>,
    suggester: &Suggester,
    progress: Progress<'_>,
) -> Result<(), Error> {
    let mut batches = source.batches(Some(columns.clone()))?;
    while columns.iter().any(|&column| suggester.wants(column))
        && let Some(batch) = batches.next().transpose()?
    {
        for (&column, array) in columns.iter().zip(batch.columns()) {
            suggester.add(column, array);
            progress(array.to_data().get_slice_memory_size().unwrap_or(0) as u64)?;
        }
    }
    Ok(())
}

/// A column is read by one thread in the order of its rows, so the result does not depend on timing.
fn read_parquet(
    source: &ParquetSource,
    mut columns: Vec<usize>,
    suggester: &Suggester,
    threads: usize,
    progress: Progress<'_>,
) -> Result<(), Error> {
    let groups = || 0..source.metadata.num_row_groups();
    let size = |group, column| -> u64 {
        source.chunks(group, column).iter().map(|chunk| chunk.compressed_size() as u64).sum()
    };
    // The largest first, so that no thread is left alone with one at the end.
    columns.sort_by_cached_key(|&column| {
        Reverse(groups().map(|group| size(group, column)).sum::<u64>())
    });
    let work = |column: usize, abandoned: &AtomicBool| {
        for group in groups() {
            let keep_going = || {
                progress(0)?;
                Ok(suggester.wants(column) && !abandoned.load(Ordering::Relaxed))
            };
            read_chunk(source, group, column, suggester, &keep_going)?;
            progress(size(group, column))?;
        }
        Ok(())
    };
    let window = columns.len().max(1);
    in_order(columns.into_iter(), (threads, window), work, |next| {
        std::iter::from_fn(next).collect()
    })
}

fn read_chunk(
    source: &ParquetSource,
    group: usize,
    column: usize,
    suggester: &Suggester,
    keep_going: &dyn Fn() -> Result<bool, Error>,
) -> Result<(), Error> {
    if !keep_going()? {
        return Ok(());
    }
    let mut field = source.schema.field(column).clone();
    if value_type(field.data_type()).is_string() {
        if source.chunks(group, column).iter().all(is_all_dictionary) {
            field
                .set_data_type(DataType::Dictionary(DataType::Int32.into(), DataType::Utf8.into()));
        } else {
            let read_pages = || {
                for texts in TextPages::new(source, group, column).ok_or(Error::Stopped)? {
                    suggester.add(column, &texts.map_err(|Doubt| Error::Stopped)?);
                    if !keep_going()? {
                        break;
                    }
                }
                Ok::<_, Error>(())
            };
            // Otherwise the ordinary reader starts again. It does no harm to see a row twice.
            if guarded(read_pages).is_ok() {
                return Ok(());
            }
            field.set_data_type(DataType::Utf8View);
        }
    }
    let mut batches = source.read(group, column, &vec![field].into())?;
    while keep_going()?
        && let Some(batch) = batches.next().transpose()?
    {
        suggester.add(column, batch.column(0));
    }
    Ok(())
}
