//! Prints or stores a result. Nothing appears until all of it has arrived.

use std::io::{ErrorKind, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use castiron::{Cast, Mode, Options, SqlType};
use castiron_store::{Error as StoreError, OutputFile, Store};
use datafusion::arrow::array::{ArrayRef, RecordBatch};
use datafusion::arrow::datatypes::{DataType, Field, SchemaRef};
use datafusion::arrow::util::display::FormatOptions;
use datafusion::arrow::util::pretty::pretty_format_batches_with_options;
use datafusion::common::config::ConfigOptions;
use datafusion::execution::SendableRecordBatchStream;
use datafusion::parquet::arrow::ArrowWriter;
use datafusion::parquet::arrow::arrow_writer::ArrowWriterOptions;
use datafusion::parquet::basic::Compression;
use datafusion::parquet::file::properties::WriterProperties;
use futures::TryStreamExt;

use crate::Error;
use crate::annotations::parquet_schema;

pub fn print(text: &str) -> Result<(), Error> {
    match writeln!(std::io::stdout(), "{}", text.trim_end()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => Err(cause.into()),
        _ => Ok(()),
    }
}

pub async fn print_table(
    schema: &SchemaRef,
    batches: SendableRecordBatchStream,
    settings: &ConfigOptions,
) -> Result<(), Error> {
    let mut batches: Vec<RecordBatch> = batches.try_collect().await?;
    if schema.fields().is_empty() {
        return Ok(());
    }
    batches.push(RecordBatch::new_empty(Arc::clone(schema)));
    let is_doris = settings
        .entries()
        .iter()
        .any(|entry| entry.key == "doris.expressions" && entry.value.as_deref() == Some("true"));
    let options = Options::new(Mode::NonStrict)
        .with_exact_floats(!is_doris)
        .with_time_zone(settings.execution.time_zone.as_deref().unwrap_or("UTC"))?;
    let as_text = |batch: &RecordBatch| {
        let columns = schema
            .fields()
            .iter()
            .zip(batch.columns())
            .map(|(field, column)| (field.name(), readable(field, column, &options), true));
        RecordBatch::try_from_iter_with_nullable(columns)
    };
    let shown = batches.iter().map(as_text).collect::<Result<Vec<_>, _>>()?;
    print(
        &pretty_format_batches_with_options(&shown, &FormatOptions::new().with_null("NULL"))?
            .to_string(),
    )
}

/// Our types as Doris prints them, and any other as Arrow does.
fn readable(field: &Field, column: &ArrayRef, options: &Options) -> ArrayRef {
    let to = match SqlType::from_field(field) {
        Ok(SqlType::Json | SqlType::Variant) => SqlType::Json,
        // A duration without a scale is a difference of timestamps, and no TIME.
        Ok(SqlType::Time { .. })
            if matches!(field.data_type(), DataType::Duration(_))
                && !field.metadata().contains_key(castiron::internal::SCALE_KEY) =>
        {
            return Arc::clone(column);
        }
        Ok(SqlType::Boolean) | Err(_) => return Arc::clone(column),
        Ok(_) => SqlType::String,
    };
    Cast::new(&field.clone().with_nullable(true), &to, options)
        .and_then(|cast| cast.apply(column))
        .unwrap_or_else(|_| Arc::clone(column))
}

pub async fn write_parquet(
    schema: &SchemaRef,
    batches: SendableRecordBatchStream,
    path: &Path,
    overwrite: bool,
) -> Result<(), Error> {
    let stop = Arc::new(AtomicBool::new(false));
    let store = Store::open(&[path], Some(Arc::clone(&stop)))?;
    // The store blocks this thread, so another listens.
    let interrupted = tokio::spawn(async move {
        _ = tokio::signal::ctrl_c().await;
        stop.store(true, Ordering::Relaxed);
    });
    let with_hint = |error| match error {
        StoreError::Exists(_) => Error::from(format!("{error}; --overwrite replaces it")),
        other => other.into(),
    };
    let output = OutputFile::create(&store, path, overwrite).map_err(with_hint)?;
    // By this, an upload whose response was lost knows its own object.
    output.set_receipt(&format!("query {} {:?}", std::process::id(), std::time::SystemTime::now()));
    let write = async move {
        let rows = tokio::select! {
            rows = fill(&output, schema, batches) => rows?,
            _ = interrupted => return Err(StoreError::Stopped.into()),
        };
        output.commit().map_err(with_hint).map(|()| rows)
    };
    let written = write.await;
    for warning in store.take_warnings() {
        _ = writeln!(std::io::stderr(), "warning: {warning}");
    }
    print(&format!("Wrote {} rows to {}", written?, path.display()))
}

/// Writes the whole result as Parquet, and returns its count of rows.
async fn fill(
    output: &OutputFile,
    schema: &SchemaRef,
    mut batches: SendableRecordBatchStream,
) -> Result<i64, Error> {
    let unwritable = |cause| format!("cannot write {}: {cause}", output.path().display());
    let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
    let annotated = parquet_schema(schema).map_err(unwritable)?;
    let options =
        ArrowWriterOptions::new().with_properties(properties).with_parquet_schema(annotated);
    // The plan's schema, since batches from a worker may have lost the tags of our types.
    let mut writer =
        ArrowWriter::try_new_with_options(output.writer(), Arc::clone(schema), options)
            .map_err(unwritable)?;
    while let Some(batch) = batches.try_next().await? {
        writer.write(&batch).map_err(unwritable)?;
    }
    // This also flushes the output.
    Ok(writer.close().map_err(unwritable)?.file_metadata().num_rows())
}
