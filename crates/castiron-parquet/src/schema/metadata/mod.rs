//! Keeps the metadata that describes a file's schema true after a cast.

mod geo;
mod hugging_face;
mod json_text;
mod pandas;
mod spark;

use std::collections::HashMap;

use arrow_schema::{DataType, Field, Metadata, Schema, SchemaRef, TimeUnit};
use base64::Engine;
use castiron::internal::walk::holds;
use parquet::arrow::{ARROW_SCHEMA_META_KEY, PARQUET_FIELD_ID_META_KEY, encode_arrow_schema};
use parquet::file::metadata::KeyValue;
use serde_json::Value;

pub(crate) use self::pandas::lost_index;
pub use self::pandas::without_pandas_types;
use super::casts::FileCast;
use super::plan::FilePlan;

/// Copies of the schema that cannot be edited. Without them, each tool reads the Parquet schema.
const DROPPED: [&str; 6] = [
    "parquet.avro.schema",
    "avro.schema",
    "iceberg.schema",
    "parquet.proto.descriptor",
    "thrift.descriptor",
    "pig.schema",
];

/// The new value of a key, or `None` to drop it. A description that cannot be read is dropped too.
fn updated_value(key: &str, value: &str, plan: &FilePlan) -> Option<String> {
    let casts = &plan.casts[..];
    match key {
        "pandas" => pandas::updated(value, plan),
        _ if casts.is_empty() && plan.is_in_order() => Some(value.to_owned()),
        "geo" => geo::updated(value, &by_old_name(casts), &plan.dropped),
        "huggingface" => hugging_face::updated(value, casts, &plan.dropped),
        "org.apache.spark.sql.parquet.row.metadata" => spark::updated(value, plan),
        _ => (!DROPPED.contains(&key)).then(|| value.to_owned()),
    }
}

/// What a file says that the values of its columns mean: each column, a property's name, and its value.
pub(crate) fn meanings(metadata: &Metadata) -> Vec<(String, &'static str, Value)> {
    let parsed =
        |key| metadata.get(key).and_then(|text| text.parse::<Value>().ok()).unwrap_or_default();
    let mut all = geo::meanings(&parsed("geo"));
    all.extend(hugging_face::meanings(&parsed("huggingface")));
    all
}

/// As NumPy and pyarrow write it.
fn unit_name(unit: TimeUnit) -> &'static str {
    match unit {
        TimeUnit::Second => "s",
        TimeUnit::Millisecond => "ms",
        TimeUnit::Microsecond => "us",
        TimeUnit::Nanosecond => "ns",
    }
}

/// The casts of a file, by the old names of their columns. Of two with one name, it has the first.
type Casts<'a> = HashMap<&'a str, &'a FileCast>;

fn by_old_name(casts: &[FileCast]) -> Casts<'_> {
    casts.iter().rev().map(|cast| (cast.field.name().as_str(), cast)).collect()
}

impl FileCast {
    /// The column's old name, if it has a new one.
    fn former_name(&self) -> Option<&str> {
        Some(self.field.name().as_str()).filter(|name| name != self.output.name())
    }
}

pub(crate) fn updated(metadata: &Metadata, plan: &FilePlan) -> Metadata {
    metadata
        .iter()
        .filter_map(|(key, value)| Some((key.clone(), updated_value(key, value, plan)?)))
        .collect()
}

/// The output's schema, from the input's.
pub(crate) fn cast_schema(schema: &Schema, plan: &FilePlan) -> Schema {
    let fields = plan.unified.clone().unwrap_or_else(|| plan.fields(schema));
    Schema::new_with_metadata(fields, updated(schema.metadata(), plan))
}

/// The key-value metadata of a Parquet file's converted copy.
pub(crate) fn key_values(old: &[KeyValue], schema: &SchemaRef, plan: &FilePlan) -> Vec<KeyValue> {
    let mut kept = Vec::new();
    let mut arrow_schema = None;
    for KeyValue { key, value } in old {
        match value {
            // The writer's own schema says more of the other columns than our reading of it would.
            _ if key == ARROW_SCHEMA_META_KEY => {
                arrow_schema = value.as_deref().and_then(decode_arrow_schema)
            }
            Some(value) => kept.extend(
                updated_value(key, value, plan).map(|value| KeyValue::new(key.clone(), value)),
            ),
            None => kept.push(KeyValue::new(key.clone(), None)),
        }
    }
    let is_needed = plan.unified.is_some()
        || plan.casts.iter().any(|cast| holds(&cast.output, &needs_arrow_schema));
    let stated = arrow_schema.filter(|stated| stated.fields().len() == schema.fields().len());
    if let Some(old) = stated.as_ref().or(is_needed.then_some(schema)) {
        let encoded = encode_arrow_schema(&cast_schema(old, plan));
        kept.push(KeyValue::new(ARROW_SCHEMA_META_KEY.to_owned(), encoded));
    }
    kept
}

/// Whether a field has a tag, a scale or a layout which Parquet's own schema cannot hold.
fn needs_arrow_schema(field: &Field) -> bool {
    use DataType::*;
    field.metadata().keys().any(|key| key != PARQUET_FIELD_ID_META_KEY)
        || matches!(field.data_type(), Timestamp(_, Some(zone)) if &**zone != "UTC")
        || matches!(
            field.data_type(),
            Duration(_)
                | Date64
                | Dictionary(..)
                | LargeUtf8
                | Utf8View
                | LargeBinary
                | BinaryView
                | LargeList(_)
                | FixedSizeList(..)
        )
}

pub(crate) fn decode_arrow_schema(encoded: &str) -> Option<Schema> {
    let bytes = base64::engine::general_purpose::STANDARD.decode(encoded).ok()?;
    arrow_ipc::convert::try_schema_from_ipc_buffer(&bytes).ok()
}
