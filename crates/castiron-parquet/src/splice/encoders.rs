//! The writers of a cast column, which takes after the old one.

use std::io;
use std::sync::Arc;

use arrow_array::{Array, ArrayRef};
use arrow_schema::{DataType, Field, Schema};
use parquet::arrow::ArrowSchemaConverter;
use parquet::arrow::arrow_writer::{
    ArrowColumnChunk, ArrowColumnWriter, ArrowRowGroupWriterFactory, compute_leaves,
};
use parquet::basic::{Compression as Codec, Encoding, Type as PhysicalType};
use parquet::column::page_store::PageStoreFactory;
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::ParquetError;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::{SchemaDescriptor, TypePtr};

use super::checksums::Checksums;
use super::decimals::DecimalWriter;
use super::dictionary::Rebuilt;
use super::distinct::outgrows_dictionary;
use super::spill::Spill;
use super::stored_pages::StoredPages;
use super::work::Work;
use crate::read::data_page::is_dictionary;
use crate::read::pages::is_all_dictionary;
use crate::schema::fields::map_leaves;

/// A Parquet schema with one column. Lists and maps get the names that the format prescribes.
pub(super) fn parquet_schema(field: &Field) -> Result<TypePtr, ParquetError> {
    Ok(ArrowSchemaConverter::new()
        .with_coerce_types(true)
        .convert(&Schema::new(vec![field.clone()]))?
        .root_schema_ptr())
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
        (BYTE_STREAM_SPLIT, FLOAT | DOUBLE) => Some(BYTE_STREAM_SPLIT),
        // The format allows these, but not every reader does. A column that had one is no worse off.
        (DELTA_BYTE_ARRAY, FIXED_LEN_BYTE_ARRAY)
        | (BYTE_STREAM_SPLIT, INT32 | INT64 | FIXED_LEN_BYTE_ARRAY)
            if old.column_type() == new =>
        {
            Some(encoding)
        }
        _ => None,
    })
}

pub(super) enum NewChunk {
    Encoded(ArrowColumnChunk),
    Stored(ColumnCloseResult, StoredPages),
    Rebuilt(Rebuilt),
}

/// How the pages of a column are kept.
pub(super) struct Storage<'a> {
    pub codec: Codec,
    pub has_checksums: bool,
    pub spill: &'a Arc<Spill>,
}

pub(super) enum Writers {
    /// The parquet crate's, for each leaf that is not copied.
    Leaves(Vec<Option<ArrowColumnWriter>>, Option<Arc<Checksums>>),
    Decimals(Box<DecimalWriter>),
}

impl Writers {
    /// Each leaf takes the encodings and the bloom filter of its `old` chunk, if it has one.
    /// `first_rows` are the first of the `rows` that will be written.
    pub fn new(
        work: &Work,
        old: &[Option<&ColumnChunkMetaData>],
        (rows, first_rows): (i64, &dyn Array),
        Storage { codec, has_checksums, spill }: Storage<'_>,
    ) -> Result<Self, ParquetError> {
        let field = &work.cast.output;
        let schema = parquet_schema(field)?;
        let leaves = SchemaDescriptor::new(Arc::clone(&schema));
        let properties = properties(field, &leaves, old, (rows, first_rows), codec);
        if matches!(field.data_type(), DataType::Decimal128(..) | DataType::Decimal256(..))
            && let [leaf] = leaves.columns()
            && leaf.physical_type() == PhysicalType::FIXED_LEN_BYTE_ARRAY
            && !properties.dictionary_enabled(leaf.path())
            && properties.encoding(leaf.path()).is_none()
            && properties.bloom_filter_properties(leaf.path()).is_none()
            && rows > 0
        {
            let pages = StoredPages::new(spill.store());
            let writer = DecimalWriter::new(Arc::clone(leaf), codec, has_checksums, pages);
            return Ok(Self::Decimals(Box::new(writer)));
        }
        let checksums = has_checksums.then(|| Arc::new(Checksums::new(Arc::clone(spill))));
        let pages: Arc<dyn PageStoreFactory> = match &checksums {
            Some(checksums) => checksums.clone(),
            None => spill.clone(),
        };
        let nowhere = SerializedFileWriter::new(io::sink(), schema, Arc::new(properties))?;
        let arrow_schema = Arc::new(Schema::new(vec![field.clone()]));
        let writers = ArrowRowGroupWriterFactory::try_new(&nowhere, arrow_schema)?
            .with_page_store_factory(pages)
            .create_column_writers(0)?;
        let writers = writers.into_iter().zip(&work.encoded);
        Ok(Self::Leaves(writers.map(|(writer, leaf)| leaf.map(|_| writer)).collect(), checksums))
    }

    pub fn write(&mut self, field: &Field, array: &ArrayRef) -> Result<(), ParquetError> {
        let writers = match self {
            Self::Leaves(writers, _) => writers,
            Self::Decimals(writer) => return writer.write(array),
        };
        for (leaf, writer) in compute_leaves(field, array)?.iter().zip(writers) {
            if let Some(writer) = writer {
                writer.write(leaf)?;
            }
        }
        Ok(())
    }

    pub fn close(self) -> Result<Vec<NewChunk>, ParquetError> {
        let (writers, checksums) = match self {
            Self::Leaves(writers, checksums) => (writers, checksums),
            Self::Decimals(writer) => {
                let (description, pages) = writer.close()?;
                return Ok(vec![NewChunk::Stored(description, pages)]);
            }
        };
        let mut chunks = Vec::new();
        for (leaf, writer) in writers.into_iter().enumerate() {
            let Some(chunk) = writer.map(ArrowColumnWriter::close).transpose()? else { continue };
            chunks.push(match checksums.as_ref().map(|checksums| checksums.leaf(leaf)) {
                Some(pages) => NewChunk::Stored(pages.describe(chunk.close().clone())?, pages),
                None => NewChunk::Encoded(chunk),
            });
        }
        Ok(chunks)
    }
}

fn properties(
    field: &Field,
    leaves: &SchemaDescriptor,
    old: &[Option<&ColumnChunkMetaData>],
    (rows, first_rows): (i64, &dyn Array),
    codec: Codec,
) -> WriterProperties {
    let mut properties =
        WriterProperties::builder().set_compression(codec).set_dictionary_enabled(false);
    let mut are_dictionaries = Vec::new();
    map_leaves(field, &mut |leaf| {
        are_dictionaries.push(matches!(leaf, DataType::Dictionary(..)));
        leaf.clone()
    });
    for ((leaf, chunk), is_read_as_dictionary) in
        leaves.columns().iter().zip(old).zip(are_dictionaries)
    {
        let Some(chunk) = chunk else { continue };
        let path = || leaf.path().clone();
        let stored_width = match leaf.physical_type() {
            PhysicalType::INT32 | PhysicalType::FLOAT => 4,
            PhysicalType::FIXED_LEN_BYTE_ARRAY => leaf.type_length() as usize,
            _ => 8,
        };
        // Where the old dictionary held every value, no cast makes more of them.
        let keeps_dictionary = chunk.encodings().any(is_dictionary)
            && (is_all_dictionary(chunk)
                || !outgrows_dictionary(first_rows, stored_width, rows as usize));
        properties = properties
            .set_column_dictionary_enabled(path(), keeps_dictionary || is_read_as_dictionary);
        // pyarrow reads no DELTA page into a dictionary.
        if !is_read_as_dictionary && let Some(encoding) = like_encoding(chunk, leaf.physical_type())
        {
            properties = properties.set_column_encoding(path(), encoding);
        }
        if chunk.bloom_filter_offset().is_some() {
            let values = chunk.num_values().max(rows).max(1);
            properties = properties
                .set_column_bloom_filter_enabled(path(), true)
                .set_column_bloom_filter_max_ndv(path(), values as u64);
        }
    }
    properties.build()
}
