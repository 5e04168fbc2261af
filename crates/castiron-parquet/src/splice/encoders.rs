//! The writers of a cast column, which takes after the old one.

use std::io;
use std::sync::Arc;

use arrow_schema::{Field, Schema};
use parquet::arrow::ArrowSchemaConverter;
use parquet::arrow::arrow_writer::{ArrowColumnWriter, ArrowRowGroupWriterFactory};
use parquet::basic::{Compression as Codec, Encoding, Type as PhysicalType};
use parquet::errors::ParquetError;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::{SchemaDescriptor, TypePtr};

/// A Parquet schema with one column. Lists and maps get the names that the format prescribes.
pub(super) fn parquet_schema(field: &Field) -> Result<TypePtr, ParquetError> {
    Ok(ArrowSchemaConverter::new()
        .with_coerce_types(true)
        .convert(&Schema::new(vec![field.clone()]))?
        .root_schema_ptr())
}

pub(super) fn is_dictionary(encoding: Encoding) -> bool {
    matches!(encoding, Encoding::PLAIN_DICTIONARY | Encoding::RLE_DICTIONARY)
}

/// The encoding of the `new` type that is most like one of the old chunk's. `None` is PLAIN.
fn like_encoding(old: &ColumnChunkMetaData, new: PhysicalType) -> Option<Encoding> {
    use Encoding::{
        BYTE_STREAM_SPLIT, DELTA_BINARY_PACKED, DELTA_BYTE_ARRAY, DELTA_LENGTH_BYTE_ARRAY,
    };
    use PhysicalType::{BYTE_ARRAY, DOUBLE, FIXED_LEN_BYTE_ARRAY, FLOAT, INT32, INT64};
    // From the last, since some writers list the encodings of a DELTA_BYTE_ARRAY's parts too.
    let mut encodings: Vec<_> = old.encodings().collect();
    encodings.reverse();
    encodings.into_iter().find_map(|encoding| match (encoding, new) {
        (DELTA_BINARY_PACKED | DELTA_BYTE_ARRAY | DELTA_LENGTH_BYTE_ARRAY, INT32 | INT64) => {
            Some(DELTA_BINARY_PACKED)
        }
        (DELTA_LENGTH_BYTE_ARRAY, BYTE_ARRAY) => Some(DELTA_LENGTH_BYTE_ARRAY),
        (DELTA_BINARY_PACKED | DELTA_BYTE_ARRAY, BYTE_ARRAY) => Some(DELTA_BYTE_ARRAY),
        (BYTE_STREAM_SPLIT, FLOAT | DOUBLE | INT32 | INT64) => Some(BYTE_STREAM_SPLIT),
        // The format allows both, but Polars reads neither. A column that had one is no worse off.
        (DELTA_BYTE_ARRAY | BYTE_STREAM_SPLIT, FIXED_LEN_BYTE_ARRAY)
            if old.column_type() == new =>
        {
            Some(encoding)
        }
        _ => None,
    })
}

/// A writer for each leaf of `field`. Each takes the encodings and the bloom filter of its `old`
/// chunk, if it has one.
pub(super) fn column_writers(
    field: &Field,
    old: &[Option<&ColumnChunkMetaData>],
    rows: i64,
    codec: Codec,
) -> Result<Vec<ArrowColumnWriter>, ParquetError> {
    let mut properties =
        WriterProperties::builder().set_compression(codec).set_dictionary_enabled(false);
    let schema = parquet_schema(field)?;
    for (leaf, chunk) in SchemaDescriptor::new(Arc::clone(&schema)).columns().iter().zip(old) {
        let Some(chunk) = chunk else { continue };
        let path = || leaf.path().clone();
        properties =
            properties.set_column_dictionary_enabled(path(), chunk.encodings().any(is_dictionary));
        if let Some(encoding) = like_encoding(chunk, leaf.physical_type()) {
            properties = properties.set_column_encoding(path(), encoding);
        }
        if chunk.bloom_filter_offset().is_some() {
            let values = chunk.num_values().max(rows).max(1);
            properties = properties
                .set_column_bloom_filter_enabled(path(), true)
                .set_column_bloom_filter_max_ndv(path(), values as u64);
        }
    }
    let nowhere = SerializedFileWriter::new(io::sink(), schema, Arc::new(properties.build()))?;
    ArrowRowGroupWriterFactory::try_new(&nowhere, Arc::new(Schema::new(vec![field.clone()])))?
        .create_column_writers(0)
}
