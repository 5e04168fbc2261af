//! Writes whole batches as Parquet.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{
    Time32MillisecondType, Time32SecondType, TimestampMillisecondType, TimestampSecondType,
};
use arrow_array::{Array, ArrayRef, RecordBatch};
use arrow_schema::{ArrowError, DataType, Field, Schema, SchemaRef};
use arrow_select::take::take;
use castiron::internal::walk::{map_children, value_type};
use castiron_store::OutputFile;
use parquet::arrow::arrow_writer::ArrowWriterOptions;
use parquet::arrow::{ARROW_SCHEMA_META_KEY, ArrowWriter};
use parquet::basic::Compression as Codec;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;

use super::Sink;
use crate::encode::TailKeeper;
use crate::schema::arrays::map_leaf_arrays;
use crate::schema::fields::map_leaves;
use crate::schema::storable::in_milliseconds;

pub(super) struct ParquetSink {
    writer: ArrowWriter<TailKeeper>,
    stored: SchemaRef,
}

impl ParquetSink {
    pub fn open(
        target: &OutputFile,
        schema: &Schema,
        codec: Option<Codec>,
    ) -> Result<Box<dyn Sink>, ArrowError> {
        let pairs = schema.metadata().iter().filter(|(key, _)| *key != ARROW_SCHEMA_META_KEY);
        let pairs = pairs.map(|(key, value)| KeyValue::new(key.clone(), value.clone()));
        let properties = WriterProperties::builder()
            .set_compression(codec.unwrap_or(Codec::SNAPPY))
            .set_coerce_types(true)
            .set_max_row_group_bytes(Some(128 << 20))
            .set_key_value_metadata(Some(pairs.collect()));
        let options = ArrowWriterOptions::new().with_properties(properties.build());
        let fields: Vec<_> = schema
            .fields()
            .iter()
            .map(|field| without_order(&map_leaves(field, &mut stored_type)))
            .collect();
        let stored = Arc::new(Schema::new_with_metadata(fields, schema.metadata().clone()));
        let file = TailKeeper::new(target.writer());
        let writer = ArrowWriter::try_new_with_options(file, Arc::clone(&stored), options)?;
        Ok(Box::new(Self { writer, stored }))
    }
}

impl Sink for ParquetSink {
    fn write(&mut self, batch: &RecordBatch) -> Result<(), ArrowError> {
        let columns = batch.columns().iter().zip(self.stored.fields()).map(|(column, field)| {
            map_leaf_arrays(column, &mut |leaf| stored_values(leaf, field.name()))
        });
        let batch =
            RecordBatch::try_new(Arc::clone(&self.stored), columns.collect::<Result<_, _>>()?)?;
        Ok(self.writer.write(&batch)?)
    }

    fn close(mut self: Box<Self>) -> Result<(), ArrowError> {
        self.writer.flush()?;
        self.writer.inner_mut().hold();
        Ok(self.writer.into_inner()?.finish(|_| false, |_| Some(()))?)
    }
}

/// The writer lists a dictionary's values as they first appear, so their order must not be claimed.
fn without_order(field: &Field) -> Field {
    map_children(field, &mut |_, child| without_order(child)).with_dict_is_ordered(false)
}

/// Other readers restore a duration or a zone only in a plain column, so times are taken out of
/// their dictionaries.
fn stored_type(leaf: &DataType) -> DataType {
    match value_type(leaf) {
        values if values.is_temporal() => in_milliseconds(values).unwrap_or_else(|| values.clone()),
        _ => leaf.clone(),
    }
}

/// The values of a leaf in its [`stored_type`].
fn stored_values(leaf: &ArrayRef, column: &str) -> Result<ArrayRef, ArrowError> {
    let too_large = || {
        ArrowError::ComputeError(format!(
            "{column:?} holds more seconds than Parquet's milliseconds can"
        ))
    };
    let stored = stored_type(leaf.data_type());
    Ok(match leaf.data_type() {
        same if *same == stored => Arc::clone(leaf),
        DataType::Dictionary(..) => {
            let dictionary = leaf.as_any_dictionary();
            stored_values(&take(dictionary.values(), dictionary.keys(), None)?, column)?
        }
        DataType::Time32(_) => {
            let seconds = leaf.as_primitive::<Time32SecondType>();
            Arc::new(seconds.try_unary::<_, Time32MillisecondType, _>(|value| {
                value.checked_mul(1000).ok_or_else(too_large)
            })?)
        }
        _ => {
            let seconds = leaf.as_primitive::<TimestampSecondType>();
            let scaled = seconds.try_unary::<_, TimestampMillisecondType, _>(|value| {
                value.checked_mul(1000).ok_or_else(too_large)
            })?;
            Arc::new(scaled.with_data_type(stored))
        }
    })
}
