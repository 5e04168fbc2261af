//! Writes the output's row groups, from new chunks and copied ones.

use std::sync::Arc;

use parquet::arrow::arrow_writer::ArrowColumnChunk;
use parquet::bloom_filter::Sbbf;
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::ParquetError;
use parquet::file::metadata::{ColumnChunkMetaData, ColumnChunkMetaDataBuilder, SortingColumn};
use parquet::file::page_index::index_reader::{decode_column_index, decode_offset_index};
use parquet::file::properties::WriterProperties;
use parquet::file::reader::ChunkReader;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::{ColumnDescPtr, Type};

use super::bounds::Bounds;
use super::footer::{self, Origin};
use super::shape::Shape;
use crate::Error;
use crate::encode::TailKeeper;
use crate::error::guarded;
use crate::read::ParquetSource;
use crate::schema::metadata::key_values;
use crate::schema::plan::{FilePlan, Slot};
use crate::store::{BulkReader, OutputFile};

pub(super) struct Writer<'a> {
    source: &'a ParquetSource,
    plan: FilePlan,
    target: &'a OutputFile,
    file: SerializedFileWriter<TailKeeper>,
    /// For each leaf column of the output. `None` if it is encoded anew.
    origins: Vec<Option<Origin>>,
}

impl<'a> Writer<'a> {
    /// There is a shape for each cast.
    pub fn new(
        source: &'a ParquetSource,
        plan: &FilePlan,
        shapes: &[Shape],
        target: &'a OutputFile,
    ) -> Result<Self, Error> {
        let open = || -> Result<_, ParquetError> {
            let root = source.metadata.file_metadata().schema();
            let column = |slot: &Slot| match *slot {
                // Copied chunks need the very nodes that they were written under.
                Slot::Copied(column) => (
                    Arc::clone(&root.get_fields()[column]),
                    source.leaves[column].clone().map(Some).collect(),
                ),
                Slot::Changed(cast) => {
                    (Arc::clone(&shapes[cast].node), shapes[cast].copied.clone())
                }
            };
            let (nodes, copied): (Vec<_>, Vec<Vec<_>>) = plan.slots.iter().map(column).unzip();
            let origins: Vec<_> =
                copied.concat().into_iter().map(|leaf| Some(origin(source, leaf?))).collect();
            let properties =
                WriterProperties::builder().set_sorting_columns(surviving_sort(source, &origins));
            let root = Arc::new(Type::group_type_builder(root.name()).with_fields(nodes).build()?);
            let file = SerializedFileWriter::new(
                TailKeeper::new(target.writer()),
                root,
                Arc::new(properties.build()),
            )?;
            Ok(Self { source, plan: plan.clone(), target, file, origins })
        };
        guarded(open).map_err(|cause| target.error(cause))
    }

    /// `encoded` has the new chunks of each cast.
    pub fn row_group(
        &mut self,
        group: usize,
        encoded: Vec<Vec<ArrowColumnChunk>>,
    ) -> Result<(), Error> {
        let source = self.source;
        let unwritable = |cause| self.target.error(cause);
        for (cast, chunks) in self.plan.casts.iter_mut().zip(&encoded) {
            cast.may_hold_nulls |= chunks.iter().any(|chunk| {
                chunk.close().metadata.statistics().and_then(|counts| counts.null_count_opt())
                    > Some(0)
            });
        }
        let leaves = self.file.schema_descr().columns().to_vec();
        let mut writer = self.file.next_row_group().map_err(unwritable)?;
        let mut encoded = encoded.into_iter().flatten();
        for (leaf, origin) in leaves.into_iter().zip(&self.origins) {
            let Some(origin) = *origin else {
                let chunk =
                    encoded.next().ok_or_else(|| self.target.error("a column was not encoded"))?;
                chunk.append_to_row_group(&mut writer).map_err(unwritable)?;
                continue;
            };
            let copied = guarded(|| describe_copy(source, group, origin, leaf))
                .map_err(|cause| Error::damaged(&source.path, cause))?;
            writer.append_column(&BulkReader(&source.file), copied).map_err(unwritable)?;
        }
        writer.close().map(drop).map_err(unwritable)
    }

    pub fn close(self) -> Result<(), Error> {
        let Self { source, plan, target, mut file, origins } = self;
        key_values(source.key_values(), &source.stated_schema, &plan)
            .into_iter()
            .for_each(|pair| file.append_key_value_metadata(pair));
        file.inner_mut().hold();
        let file = guarded(|| file.into_inner()).map_err(|cause| target.error(cause))?;
        let is_copied = |leaf: usize| origins[leaf].is_some();
        file.finish(is_copied, |new| footer::mend(new, source, &origins, &plan.slots))
            .map_err(|cause| target.error(cause))
    }
}

fn origin(source: &ParquetSource, leaf: usize) -> Origin {
    let file = source.metadata.file_metadata();
    let has_order = file.column_orders().is_some();
    Origin {
        leaf,
        bounds: Bounds::of(&file.schema_descr().column(leaf), &source.writer, has_order),
    }
}

/// The same chunk under another name. These are all the facts that a copy passes on.
fn as_chunk_of(leaf: ColumnDescPtr, chunk: &ColumnChunkMetaData) -> ColumnChunkMetaDataBuilder {
    let mut builder = ColumnChunkMetaData::builder(leaf)
        .set_compression_codec(chunk.compression_codec())
        .set_encodings_mask(*chunk.encodings_mask())
        .set_total_compressed_size(chunk.compressed_size())
        .set_total_uncompressed_size(chunk.uncompressed_size())
        .set_num_values(chunk.num_values())
        .set_data_page_offset(chunk.data_page_offset())
        .set_dictionary_page_offset(chunk.dictionary_page_offset())
        .set_unencoded_byte_array_data_bytes(chunk.unencoded_byte_array_data_bytes())
        .set_repetition_level_histogram(chunk.repetition_level_histogram().cloned())
        .set_definition_level_histogram(chunk.definition_level_histogram().cloned());
    if let Some(statistics) = chunk.statistics() {
        builder = builder.set_statistics(statistics.clone());
    }
    if let Some(statistics) = chunk.geo_statistics() {
        builder = builder.set_geo_statistics(Box::new(statistics.clone()));
    }
    if let Some(counts) = chunk.page_encoding_stats() {
        builder = builder.set_page_encoding_stats(counts.clone());
    }
    builder
}

/// A chunk's metadata, with its page indexes and bloom filter.
fn describe_copy(
    source: &ParquetSource,
    group: usize,
    Origin { leaf, bounds }: Origin,
    new_leaf: ColumnDescPtr,
) -> Result<ColumnCloseResult, ParquetError> {
    let row_group = source.metadata.row_group(group);
    let chunk = row_group.column(leaf);
    let read = |range: std::ops::Range<u64>| {
        source.file.get_bytes(range.start, (range.end - range.start) as usize)
    };
    let mut metadata = as_chunk_of(new_leaf, chunk);
    // An empty chunk has no data page, and some writers then give zero as its offset.
    if let Some(start) = chunk.dictionary_page_offset().filter(|_| chunk.data_page_offset() == 0) {
        metadata = metadata.set_data_page_offset(start + chunk.compressed_size());
    }
    Ok(ColumnCloseResult {
        bytes_written: chunk.compressed_size() as u64,
        rows_written: row_group.num_rows() as u64,
        metadata: metadata.build()?,
        bloom_filter: Sbbf::read_from_column_chunk(chunk, &source.file)?,
        column_index: chunk
            .column_index_range()
            .filter(|_| bounds.keeps_column_index())
            .map(|range| decode_column_index(&read(range)?, chunk.column_type()))
            .transpose()?,
        offset_index: chunk
            .offset_index_range()
            .map(|range| decode_offset_index(&read(range)?))
            .transpose()?,
    })
}

/// The sort keys that all row groups declare, up to the first that is cast, with their new places.
fn surviving_sort(
    source: &ParquetSource,
    origins: &[Option<Origin>],
) -> Option<Vec<SortingColumn>> {
    let groups = source.metadata.row_groups();
    let keys = groups
        .first()?
        .sorting_columns()
        .filter(|keys| groups.iter().all(|group| group.sorting_columns() == Some(keys)))?;
    let moved = |key: &SortingColumn| {
        let leaf = usize::try_from(key.column_idx).ok()?;
        let column_idx =
            origins.iter().position(|origin| origin.is_some_and(|origin| origin.leaf == leaf))?
                as i32;
        Some(SortingColumn { column_idx, ..*key })
    };
    Some(keys.iter().map_while(moved).collect::<Vec<_>>()).filter(|keys| !keys.is_empty())
}
