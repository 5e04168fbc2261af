//! A Parquet input: its footer, its Arrow schema, and readers for parts of it.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_schema::{DataType, Field, Fields, Schema, SchemaRef, TimeUnit};
use bytes::Bytes;
use castiron::internal::walk::{children, holds, map_children};
use castiron_store::InputFile;
use parquet::arrow::arrow_reader::ParquetRecordBatchReader;
use parquet::arrow::{
    ARROW_SCHEMA_META_KEY, PARQUET_FIELD_ID_META_KEY, ProjectionMask,
    parquet_to_arrow_field_levels, parquet_to_arrow_schema,
};
use parquet::basic::Type as PhysicalType;
use parquet::errors::ParquetError;
use parquet::file::metadata::{ColumnChunkMetaData, KeyValue, ParquetMetaData};
use parquet::schema::types::{SchemaDescriptor, Type, TypePtr};

use super::batches::checked_batches;
use super::checked_pages::CheckedGroup;
use super::pages::{decoded_size, first_page};
use super::writer_version::WriterVersion;
use super::{footer, repair};
use crate::Error;
use crate::error::guarded;
use crate::schema::calendar::{Calendar, CalendarError};
use crate::schema::fields::map_leaves;
use crate::schema::metadata::decode_arrow_schema;

pub(crate) const BATCH_ROWS: i64 = 8192;
/// Batches of long values have fewer rows, to stay near this size.
const BATCH_BYTES: i64 = 16 << 20;

pub(crate) struct ParquetSource {
    pub path: PathBuf,
    /// It and `metadata` are as the writer should have made them. `footer` is as it did.
    pub file: InputFile,
    pub footer: Bytes,
    pub metadata: Arc<ParquetMetaData>,
    /// With INT96 in microseconds, in which dates after 2262 do not wrap, and with all field ids.
    pub schema: SchemaRef,
    /// The schema as the library reads it by default.
    pub stated_schema: SchemaRef,
    /// The leaf columns of each top-level one.
    pub leaves: Vec<Range<usize>>,
    pub writer: WriterVersion,
    pub calendar: Calendar,
}

/// Adds the ids that only the Parquet schema, `bare`, has.
fn with_field_ids(field: &Field, bare: &Field) -> Field {
    let mut field = map_children(field, &mut |index, child| {
        children(bare).get(index).map_or(child.clone(), |bare| with_field_ids(child, bare))
    });
    if let Some(id) = bare.metadata().get(PARQUET_FIELD_ID_META_KEY) {
        field.metadata_mut().insert(PARQUET_FIELD_ID_META_KEY, id);
    }
    field
}

/// pyarrow stores seconds as milliseconds. The library then passes over the type that it `wrote`,
/// and with it the zone.
fn with_written_zones(field: &Field, wrote: &Field) -> Field {
    match (field.data_type(), wrote.data_type()) {
        (DataType::Timestamp(unit, Some(_)), DataType::Timestamp(_, zone @ Some(_))) => {
            field.clone().with_data_type(DataType::Timestamp(*unit, zone.clone()))
        }
        _ => map_children(field, &mut |index, child| {
            children(wrote)
                .get(index)
                .map_or(child.clone(), |wrote| with_written_zones(child, wrote))
        }),
    }
}

impl ParquetSource {
    pub fn open(path: &Path, mut file: InputFile) -> Result<Self, Error> {
        let footer = footer::read(path, &file)?;
        let mut metadata = footer::decode(path, &footer)?;
        check_chunks(path, &file, &metadata)?;
        let writer = WriterVersion::parse(metadata.file_metadata().created_by());
        if writer.cuts_chunks_short() {
            metadata = repair::with_whole_chunks(&file, metadata)
                .map_err(|cause| Error::damaged(path, cause))?;
        }
        if writer.mislabels_v2_pages() {
            file = repair::with_true_v2_labels(file, &metadata);
        }

        let descriptor = metadata.file_metadata().schema_descr();
        let to_arrow = |keys| {
            guarded(|| parquet_to_arrow_schema(descriptor, keys))
                .map_err(|cause| Error::damaged(path, cause))
        };
        let stated = to_arrow(metadata.file_metadata().key_value_metadata())?;
        let bare = to_arrow(None)?;

        let roots: Vec<_> = (0..descriptor.num_columns())
            .map(|leaf| descriptor.get_column_root_idx(leaf))
            .collect();
        let leaves_before = |root| roots.partition_point(|&other| other < root);
        let leaves: Vec<_> = (0..descriptor.root_schema().get_fields().len())
            .map(|root| leaves_before(root)..leaves_before(root + 1))
            .collect();
        if leaves.len() != stated.fields().len() {
            return Err(Error::damaged(path, "it has a group without columns"));
        }
        let pairs = metadata.file_metadata().key_value_metadata().into_iter().flatten();
        // Spark writes only instants as INT96.
        let is_sparks = pairs.clone().any(|pair| pair.key.starts_with("org.apache.spark."));
        let fields = stated.fields().iter().zip(bare.fields()).zip(&leaves).map(
            |((field, bare), leaves)| {
                let mut are_int96 = are_int96(&metadata, leaves.clone());
                map_leaves(&with_field_ids(field, bare), &mut |leaf| match (are_int96.next(), leaf)
                {
                    (Some(true), DataType::Timestamp(_, zone)) => {
                        let zone = zone.clone().or(is_sparks.then(|| "UTC".into()));
                        DataType::Timestamp(TimeUnit::Microsecond, zone)
                    }
                    _ => leaf.clone(),
                })
            },
        );
        let mut fields: Vec<_> = fields.collect();
        let encoded = pairs.clone().find(|pair| pair.key == ARROW_SCHEMA_META_KEY);
        let is_zoned = |field: &Field| {
            matches!(field.data_type(), DataType::Timestamp(TimeUnit::Millisecond, Some(_)))
        };
        if fields.iter().any(|field| holds(field, &is_zoned))
            && let Some(written) =
                encoded.and_then(|pair| decode_arrow_schema(pair.value.as_deref()?))
        {
            fields
                .iter_mut()
                .zip(written.fields())
                .for_each(|(field, wrote)| *field = with_written_zones(field, wrote));
        }
        let schema = Schema::new_with_metadata(fields, stated.metadata().clone());
        // Spark reads the file's own keys, and not those inside an Arrow schema.
        let markers = pairs.filter_map(|pair| Some((pair.key.clone(), pair.value.clone()?)));
        Ok(Self {
            path: path.to_owned(),
            file,
            footer,
            calendar: Calendar::of(&markers.collect()),
            metadata: Arc::new(metadata),
            schema: Arc::new(schema),
            stated_schema: Arc::new(stated),
            leaves,
            writer,
        })
    }

    /// For each leaf of a column, whether it is INT96.
    pub fn int96_leaves(&self, column: usize) -> impl Iterator<Item = bool> {
        are_int96(&self.metadata, self.leaves[column].clone())
    }

    pub fn key_values(&self) -> &[KeyValue] {
        self.metadata.file_metadata().key_value_metadata().map_or(&[], Vec::as_slice)
    }

    pub fn chunks(&self, group: usize, column: usize) -> &[ColumnChunkMetaData] {
        &self.metadata.row_group(group).columns()[self.leaves[column].clone()]
    }

    /// The batches of all row groups. They have `fields`, for the columns from `first_column` on.
    pub fn read_all(
        &self,
        first_column: usize,
        fields: Fields,
    ) -> impl Iterator<Item = Result<RecordBatch, Error>> {
        (0..self.metadata.num_row_groups()).flat_map(move |group| {
            let (batches, error) = match self.read(group, first_column, &fields) {
                Ok(batches) => (Some(batches), None),
                Err(error) => (None, Some(Err(error))),
            };
            batches.into_iter().flatten().chain(error)
        })
    }

    /// The same for one row group. The batches are in Arrow's calendar.
    pub fn read(
        &self,
        group: usize,
        first_column: usize,
        fields: &Fields,
    ) -> Result<impl Iterator<Item = Result<RecordBatch, Error>> + use<'_>, Error> {
        let columns = first_column..first_column + fields.len();
        let leaves = self.leaves_of(columns.clone());
        let batches = self.read_as_stored(group, first_column, fields, &leaves)?;
        Ok(batches.map(move |batch| self.in_arrows_calendar(batch?, columns.clone())))
    }

    pub fn leaves_of(&self, columns: Range<usize>) -> Vec<usize> {
        self.leaves[columns].iter().cloned().flatten().collect()
    }

    fn in_arrows_calendar(
        &self,
        batch: RecordBatch,
        columns: Range<usize>,
    ) -> Result<RecordBatch, Error> {
        if !self.calendar.is_legacy() || columns.is_empty() {
            return Ok(batch);
        }
        let arrays = columns.zip(batch.columns()).map(|(column, array)| {
            let mut leaves = self.int96_leaves(column);
            self.calendar.read(array, || leaves.next() == Some(true)).map_err(
                |CalendarError(cause)| {
                    Error::read(
                        &self.path,
                        format!("column {:?}: {cause}", self.schema.field(column).name()),
                    )
                },
            )
        });
        RecordBatch::try_new(batch.schema(), arrays.collect::<Result<_, _>>()?)
            .map_err(|cause| Error::damaged(&self.path, cause))
    }

    fn refuse_chained_pages(&self, group: usize, leaves: &[usize]) -> Result<(), Error> {
        let group = self.metadata.row_group(group);
        let rows = group.num_rows() as usize;
        for chunk in leaves.iter().map(|&leaf| group.column(leaf)) {
            let is_chained = guarded(|| repair::has_chained_pages(&self.file, chunk, rows));
            if is_chained.map_err(|cause| Error::damaged(&self.path, cause))? {
                let problem = format!(
                    "column {} has a fault of parquet-mr before 1.8 (PARQUET-246), so it can be copied but not decoded; \
                 have Spark or pyarrow write the file again",
                    chunk.column_path()
                );
                return Err(Error::read(&self.path, problem));
            }
        }
        Ok(())
    }

    /// Like [`Self::read`], but of only these `leaves` of the columns, in the file's own calendar.
    pub fn read_as_stored(
        &self,
        group: usize,
        first_column: usize,
        fields: &Fields,
        leaves: &[usize],
    ) -> Result<impl Iterator<Item = Result<RecordBatch, Error>> + use<'_>, Error> {
        if self.writer.may_chain_delta_pages() {
            self.refuse_chained_pages(group, leaves)?;
        }
        let chunks = leaves.iter().map(|&leaf| self.metadata.row_group(group).column(leaf));
        let bytes =
            chunks.map(|chunk| decoded_size(&self.file, chunk)).fold(0, i64::saturating_add);
        let rows = self.metadata.row_group(group).num_rows();
        let batch_rows =
            (BATCH_BYTES / (bytes / rows.max(1)).max(1)).min(rows).clamp(1, BATCH_ROWS);
        let build = || self.reader(group, first_column, fields, leaves, batch_rows as usize);
        let mut batches = checked_batches(
            &self.path,
            guarded(build).map_err(|cause| Error::damaged(&self.path, cause))?,
        );
        let mut left = rows;
        Ok(std::iter::from_fn(move || match batches.next() {
            Some(batch) => Some(batch.inspect(|batch| left -= batch.num_rows() as i64)),
            None if std::mem::take(&mut left) == 0 => None,
            None => Some(Err(Error::damaged(
                &self.path,
                format!("row group {group} does not hold the {rows} rows that it claims"),
            ))),
        }))
    }

    /// The crate visits every column of the schema that it is given, so it gets only those to read.
    fn reader(
        &self,
        group: usize,
        first_column: usize,
        fields: &Fields,
        leaves: &[usize],
        batch_rows: usize,
    ) -> Result<ParquetRecordBatchReader, ParquetError> {
        let nodes = self.metadata.file_metadata().schema().get_fields();
        let stored = schema_of(&nodes[first_column..][..fields.len()])?;
        let first_leaf = self.leaves.get(first_column).map_or(0, |leaves| leaves.start);
        let wanted = ProjectionMask::leaves(&stored, leaves.iter().map(|leaf| leaf - first_leaf));
        let levels = parquet_to_arrow_field_levels(&stored, wanted, Some(fields))?;
        let pages = CheckedGroup { file: &self.file, metadata: &self.metadata, group, first_leaf };
        let reader =
            ParquetRecordBatchReader::try_new_with_row_groups(&levels, &pages, batch_rows, None)?;
        if leaves.len() == stored.num_columns() {
            check_types(fields, reader.schema().fields())?;
        }
        Ok(reader)
    }
}

/// A schema of these top-level columns.
pub(crate) fn schema_of(nodes: &[TypePtr]) -> Result<SchemaDescriptor, ParquetError> {
    let root = Type::group_type_builder("schema").with_fields(nodes.to_vec()).build()?;
    Ok(SchemaDescriptor::new(Arc::new(root)))
}

/// The crate takes a type as a hint, and passes over one that does not fit the column.
fn check_types(wanted: &Fields, read: &Fields) -> Result<(), ParquetError> {
    for (wanted, read) in wanted.iter().zip(read) {
        if wanted.data_type() != read.data_type() {
            return Err(ParquetError::General(format!(
                "column {:?} is {}, and not {}",
                read.name(),
                read.data_type(),
                wanted.data_type()
            )));
        }
    }
    Ok(())
}

fn are_int96(metadata: &ParquetMetaData, leaves: Range<usize>) -> impl Iterator<Item = bool> {
    let columns = &metadata.file_metadata().schema_descr().columns()[leaves];
    columns.iter().map(|column| column.physical_type() == PhysicalType::INT96)
}

fn check_chunks(path: &Path, file: &InputFile, metadata: &ParquetMetaData) -> Result<(), Error> {
    for group in metadata.row_groups() {
        for chunk in group.columns() {
            if chunk.file_path().is_some() {
                return Err(Error::read(path, "its columns are stored in other files"));
            }
            let start = u64::try_from(first_page(chunk)).ok();
            let size = u64::try_from(chunk.compressed_size()).ok();
            let is_inside =
                start.zip(size).is_some_and(|(start, size)| start + size <= file.size());
            if group.num_rows() < 0 || !is_inside {
                return Err(Error::damaged(
                    path,
                    format!("column {} lies outside the file", chunk.column_path()),
                ));
            }
        }
    }
    Ok(())
}
