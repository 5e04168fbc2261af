//! Conversions with Arrow IPC on either side, which decode every column.

mod ipc_sink;
mod parquet_sink;

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use arrow_array::{Array, NullArray, RecordBatch, RecordBatchOptions};
use arrow_ipc::CompressionType;
use arrow_schema::{ArrowError, Field, Metadata, Schema, SchemaRef};
use castiron::internal::rearrange;
use castiron::internal::walk::value_type;
use castiron_store::OutputFile;
use parquet::basic::ConvertedType;

use self::ipc_sink::IpcSink;
use self::parquet_sink::ParquetSink;
use crate::error::guarded;
use crate::format::Format;
use crate::read::{IpcSource, ParquetSource};
use crate::schema::calendar::Calendar;
use crate::schema::casts::FileCast;
use crate::schema::fields::map_leaves;
use crate::schema::metadata::{cast_schema, updated};
use crate::schema::plan::{FilePlan, Slot};
use crate::work::{Applied, FileRun, Tally, all_or_earliest, in_order, in_pieces};
use crate::{Error, Settings};

trait Sink {
    fn write(&mut self, batch: &RecordBatch) -> Result<(), ArrowError>;
    fn close(self: Box<Self>) -> Result<(), ArrowError>;
}

/// What an output keeps of its input, beside the rows.
struct Frame {
    schema: Schema,
    /// That of an IPC file's footer.
    footer_metadata: Metadata,
    ipc_compression: Option<CompressionType>,
}

/// Parquet to Arrow IPC.
pub(crate) fn from_parquet(
    source: &ParquetSource,
    format: Format,
    run: FileRun<'_>,
) -> Result<(), Error> {
    let cast_of: HashMap<_, _> = run.plan.casts.iter().map(|cast| (cast.index, cast)).collect();
    let fields = (0..source.leaves.len())
        .map(|column| field_in_ipc(source, column, cast_of.get(&Some(column)).copied()))
        .collect::<Result<Vec<_>, _>>()?;
    let mut plan = run.plan.clone();
    for cast in &mut plan.casts {
        *cast = cast.reading(cast.index.map_or(&cast.field, |index| &fields[index]))?;
    }
    // A single file has one schema as it is, and the fields that IPC needs are these.
    plan.unified = None;
    let schema =
        Schema::new_with_metadata(fields, Calendar::without_markers(source.schema.metadata()));
    let batches = source.read_all(0, schema.fields().clone());
    let frame = Frame { schema, footer_metadata: Metadata::default(), ipc_compression: None };
    let run = FileRun { plan: &plan, record: &mut *run.record, ..run };
    rewrite(&source.path, frame, batches, format, run)
}

/// The field to read a Parquet column as, unless Arrow cannot hold its values.
fn field_in_ipc(
    source: &ParquetSource,
    column: usize,
    cast: Option<&FileCast>,
) -> Result<Field, Error> {
    let refuse = |problem: &str| {
        let name = source.schema.field(column).name();
        Err(Error::read(&source.path, format!("column {name} {problem}; convert to Parquet")))
    };
    let leaves =
        &source.metadata.file_metadata().schema_descr().columns()[source.leaves[column].clone()];
    if leaves.iter().any(|leaf| leaf.converted_type() == ConvertedType::INTERVAL) {
        return refuse("is an INTERVAL, whose months would be lost in Arrow");
    }
    let field = match cast {
        Some(cast) => cast.field.clone(),
        None => match source.lossless_field(column)? {
            read if read.loses_nanoseconds => {
                return refuse(
                    "is an INT96 with both nanoseconds and distant dates, which no Arrow type holds",
                );
            }
            read => read.field,
        },
    };
    // Each row group has its own dictionary, and an IPC file can hold only one.
    Ok(map_leaves(&field, &mut |leaf| value_type(leaf).clone()))
}

/// Arrow IPC to either format.
pub(crate) fn from_ipc(source: &IpcSource, format: Format, run: FileRun<'_>) -> Result<(), Error> {
    let mut schema = source.schema.as_ref().clone();
    if format == Format::Parquet {
        // Arrow's dates are Gregorian, whatever a key says that came along from some Parquet file.
        schema.metadata = Calendar::without_markers(&schema.metadata);
    }
    let frame = Frame {
        schema,
        footer_metadata: source.footer_metadata(),
        ipc_compression: source.compression(),
    };
    rewrite(&source.path, frame, source.batches(None)?, format, run)
}

fn open_sink(
    target: &OutputFile,
    format: Format,
    frame: Frame,
    run: &FileRun<'_>,
) -> Result<Box<dyn Sink>, Error> {
    let codec = run.settings.compression.map(|chosen| chosen.0);
    let mut schema = cast_schema(&frame.schema, run.plan);
    let mut footer = updated(&frame.footer_metadata, run.plan);
    // Only an IPC file has a place for two sets of metadata.
    if format != Format::ArrowFile {
        footer.extend(schema.metadata);
        schema.metadata = std::mem::take(&mut footer);
    }
    if format == Format::Parquet {
        return guarded(|| ParquetSink::open(target, &schema, codec))
            .map_err(|cause| Error::write(target.path(), cause));
    }
    let compression = codec.map_or(Ok(frame.ipc_compression), ipc_sink::compression)?;
    guarded(|| IpcSink::open(target, format, &schema, footer, compression))
        .map_err(|cause| Error::write(target.path(), cause))
}

/// Refuses a codec that an output of this format cannot have.
pub(crate) fn check_codec(format: Format, settings: &Settings) -> Result<(), Error> {
    match settings.compression {
        Some(chosen) if format != Format::Parquet => ipc_sink::compression(chosen.0).map(drop),
        _ => Ok(()),
    }
}

fn rewrite(
    path: &Path,
    frame: Frame,
    batches: impl Iterator<Item = Result<RecordBatch, Error>>,
    format: Format,
    run: FileRun<'_>,
) -> Result<(), Error> {
    let schema = Arc::new(cast_schema(&frame.schema, run.plan));
    let mut sink = match run.output {
        Some(target) => Some((open_sink(target, format, frame, &run)?, target)),
        None => None,
    };
    let FileRun { plan, threads, rejects, record, output, progress, .. } = run;
    let mut next_row = 0;
    let tasks = batches.map(|batch| {
        let first_row = next_row;
        batch.inspect(|batch| next_row += batch.num_rows()).map(|batch| (first_row, batch))
    });
    let work = |task: Result<(usize, RecordBatch), Error>, _: &_| {
        let (first_row, batch) = task?;
        let mut tallies: Vec<_> = plan.casts.iter().map(|cast| Tally::new(cast, rejects)).collect();
        let pieces =
            cast_batch(path, &batch, first_row, plan, output.map(|_| &schema), &mut tallies)?;
        let sizes = batch
            .columns()
            .iter()
            .filter_map(|column| column.to_data().get_slice_memory_size().ok());
        Ok((pieces, tallies, batch.num_rows(), sizes.sum::<usize>()))
    };
    in_order(tasks, (threads, threads + 1), work, |next| {
        while let Some((pieces, tallies, rows, bytes)) = next().transpose()? {
            record(rows, &tallies)?;
            if let Some((sink, target)) = &mut sink {
                guarded(|| pieces.iter().try_for_each(|piece| sink.write(piece)))
                    .map_err(|cause| Error::write(target.path(), cause))?;
            }
            progress(bytes as u64)?;
        }
        sink.map_or(Ok(()), |(sink, target)| {
            guarded(|| sink.close()).map_err(|cause| Error::write(target.path(), cause))
        })
    })
}

/// Without a schema this is a dry run, which gives no batches.
fn cast_batch(
    path: &Path,
    batch: &RecordBatch,
    first_row: usize,
    plan: &FilePlan,
    schema: Option<&SchemaRef>,
    tallies: &mut [Tally],
) -> Result<Vec<RecordBatch>, Error> {
    let mut pieces = Vec::new();
    in_pieces(0, batch.num_rows(), &mut |offset, rows| {
        let piece = batch.slice(offset, rows);
        let applied = all_or_earliest(plan.casts.iter().zip(&*tallies).map(|(cast, tally)| {
            let input = match cast.index {
                Some(index) => Arc::clone(piece.column(index)),
                None => Arc::new(NullArray::new(rows)),
            };
            Applied::new(cast, input, first_row + offset, schema.is_none(), tally)
        }))?;
        let results =
            applied.into_iter().zip(&mut *tallies).map(|(applied, tally)| applied.count(tally));
        let results: Vec<_> =
            results.collect::<Result<Vec<_>, _>>()?.into_iter().flatten().collect();
        if let Some(schema) = schema {
            // Under one schema, a copied struct may have other metadata inside.
            let columns = plan.slots.iter().zip(schema.fields()).map(|(slot, field)| match *slot {
                Slot::Copied(index) => rearrange(piece.column(index), field),
                Slot::Changed(cast) => Ok(Arc::clone(&results[cast])),
            });
            let columns =
                columns.collect::<Result<_, _>>().map_err(|cause| Error::damaged(path, cause))?;
            let options = RecordBatchOptions::new().with_row_count(Some(rows));
            let piece = RecordBatch::try_new_with_options(Arc::clone(schema), columns, &options);
            pieces.push(piece.map_err(|cause| Error::damaged(path, cause))?);
        }
        Ok(())
    })?;
    Ok(pieces)
}
