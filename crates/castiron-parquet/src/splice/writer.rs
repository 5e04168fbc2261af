//! Writes the output's row groups, from new chunks and copied ones.

use std::io::Read;
use std::sync::Arc;
use std::sync::mpsc::Sender;

use bytes::Bytes;
use castiron_store::OutputFile;
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::ParquetError;
use parquet::file::metadata::SortingColumn;
use parquet::file::properties::WriterProperties;
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::types::Type;

use super::bounds::Bounds;
use super::copy::describe_copy;
use super::dictionary::Rebuilt;
use super::encoders::NewChunk;
use super::footer::{self, Origin};
use super::shape::Shape;
use crate::Error;
use crate::encode::{Replacement, TailKeeper};
use crate::error::guarded;
use crate::read::ParquetSource;
use crate::schema::fields::leaf_count;
use crate::schema::metadata::key_values;
use crate::schema::plan::{FilePlan, Slot};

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
        guarded(open).map_err(|cause| Error::write(target.path(), cause))
    }

    /// `next_chunks` gives the new chunks of each cast in turn.
    pub fn row_group(
        &mut self,
        group: usize,
        next_chunks: &mut dyn FnMut() -> Result<Vec<NewChunk>, Error>,
    ) -> Result<(), Error> {
        let Self { source, target, plan, file, origins } = self;
        let mut leaves = file.schema_descr().columns().to_vec().into_iter().zip(&*origins);
        let mut chunks = GroupWriter {
            source,
            replacements: file.inner().replacements(),
            offset: file.bytes_written() as u64,
            group: file.next_row_group().map_err(|cause| Error::write(target.path(), cause))?,
        };
        for slot in &plan.slots {
            let (mut new_chunks, count) = match *slot {
                Slot::Copied(column) => (Vec::new().into_iter(), source.leaves[column].len()),
                Slot::Changed(index) => {
                    let cast = &mut plan.casts[index];
                    let new_chunks = next_chunks()?;
                    cast.may_hold_nulls |= new_chunks.iter().any(has_nulls);
                    (new_chunks.into_iter(), leaf_count(&cast.output))
                }
            };
            for (leaf, origin) in leaves.by_ref().take(count) {
                let chunk = match *origin {
                    Some(origin) => {
                        let copied = guarded(|| describe_copy(source, group, origin, leaf));
                        NewChunk::Rebuilt(
                            copied.map_err(|cause| Error::damaged(&source.path, cause))?,
                        )
                    }
                    None => new_chunks
                        .next()
                        .ok_or_else(|| Error::write(target.path(), "a column was not encoded"))?,
                };
                chunks.append(chunk).map_err(|cause| Error::write(target.path(), cause))?;
            }
        }
        chunks.group.close().map(drop).map_err(|cause| Error::write(target.path(), cause))
    }

    pub fn close(self) -> Result<(), Error> {
        let Self { source, plan, target, mut file, origins } = self;
        key_values(source.key_values(), &source.stated_schema, &plan)
            .into_iter()
            .for_each(|pair| file.append_key_value_metadata(pair));
        file.flush().map_err(|cause| Error::write(target.path(), cause))?;
        file.inner_mut().hold();
        let file =
            guarded(|| file.into_inner()).map_err(|cause| Error::write(target.path(), cause))?;
        let is_copied = |leaf: usize| origins[leaf].is_some();
        file.finish(is_copied, |new| footer::mend(new, source, &origins, &plan.slots))
            .map_err(|cause| Error::write(target.path(), cause))
    }
}

fn description(chunk: &NewChunk) -> &ColumnCloseResult {
    match chunk {
        NewChunk::Encoded(chunk) => chunk.close(),
        NewChunk::Stored(description, _) => description,
        NewChunk::Rebuilt(chunk) => &chunk.description,
    }
}

fn has_nulls(chunk: &NewChunk) -> bool {
    description(chunk).metadata.statistics().and_then(|counts| counts.null_count_opt()) > Some(0)
}

struct GroupWriter<'a> {
    source: &'a ParquetSource,
    group: SerializedRowGroupWriter<'a, TailKeeper>,
    replacements: Sender<Replacement>,
    /// Where the next chunk starts in the output.
    offset: u64,
}

impl GroupWriter<'_> {
    fn append(&mut self, chunk: NewChunk) -> Result<(), ParquetError> {
        let start = self.offset;
        self.offset += description(&chunk).metadata.compressed_size() as u64;
        match chunk {
            NewChunk::Encoded(chunk) => chunk.append_to_row_group(&mut self.group),
            NewChunk::Stored(description, pages) => self.group.append_column(&pages, description),
            NewChunk::Rebuilt(Rebuilt { description, pieces }) => {
                // The receiver lives in the file that `group` writes to.
                _ = self.replacements.send(Replacement {
                    start,
                    input: self.source.file.clone(),
                    pieces,
                });
                self.group.append_column(&Blank, description)
            }
        }
    }
}

/// What the crate copies where a [`Replacement`] has the real bytes.
struct Blank;

impl Read for Blank {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        Ok(buffer.len())
    }
}

impl Length for Blank {
    fn len(&self) -> u64 {
        u64::MAX
    }
}

impl ChunkReader for Blank {
    type T = Self;

    fn get_read(&self, _: u64) -> Result<Self, ParquetError> {
        Ok(Self)
    }

    fn get_bytes(&self, _: u64, length: usize) -> Result<Bytes, ParquetError> {
        Ok(vec![0; length].into())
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

/// The sort keys that all row groups declare, up to the first that is cast, with their new indices.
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
