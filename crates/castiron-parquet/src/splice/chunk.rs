//! Decodes, casts and encodes one column of one Parquet row group.

use std::path::Path;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, NullArray, RecordBatch};
use arrow_schema::DataType;
use arrow_select::take::take;
use castiron::Review;
use parquet::arrow::arrow_reader::ArrowReaderMetadata;
use parquet::arrow::arrow_writer::{ArrowColumnChunk, ArrowColumnWriter, compute_leaves};
use parquet::basic::{Compression as Codec, Encoding, PageType, Type as PhysicalType};
use parquet::errors::ParquetError;
use parquet::file::metadata::ColumnChunkMetaData;

use super::encoders::{column_writers, is_dictionary};
use super::shape::Shape;
use crate::error::guarded;
use crate::read::{Arrays, BATCH_ROWS, ParquetSource};
use crate::schema::calendar::CalendarError;
use crate::schema::casts::ColumnCast;
use crate::schema::fields::value_type;
use crate::schema::leaves::Leaf;
use crate::work::{Applied, Tally, in_pieces};
use crate::{Error, Settings};

/// The cast of one column, for as much of it as must be decoded.
#[derive(Clone)]
struct Work {
    cast: ColumnCast,
    /// The leaves of the file to read, unless they are all of the column's.
    pruned_to: Option<Vec<usize>>,
    /// For each leaf of the cast's output: `None` if it is copied instead.
    encoded: Vec<Option<Encoded>>,
}

#[derive(Clone, Copy)]
struct Encoded {
    /// The leaf of the file that it takes after.
    like: Option<usize>,
}

impl Work {
    fn new(source: &ParquetSource, cast: &ColumnCast, shape: &Shape) -> Result<Self, Error> {
        let first = cast.index.map_or(0, |column| source.leaves[column].start);
        let leaves = cast.leaves();
        let is_kept = |leaf: &Leaf| matches!(leaf, Leaf::Kept(_));
        let copies_all_kept = leaves
            .iter()
            .zip(&shape.copied)
            .all(|(leaf, copied)| is_kept(leaf) == copied.is_some());
        // The legacy calendar goes by the places of a column's leaves.
        if copies_all_kept
            && !source.calendar.is_legacy()
            && let Some((cast, read)) = cast.pruned()?
        {
            let read: Vec<_> = read.into_iter().map(|leaf| first + leaf).collect();
            let encoded = |leaf: Leaf| {
                (!is_kept(&leaf)).then(|| Encoded { like: leaf.source().map(|leaf| read[leaf]) })
            };
            return Ok(Self {
                encoded: cast.leaves().into_iter().map(encoded).collect(),
                cast,
                pruned_to: Some(read),
            });
        }
        let encoded = leaves.iter().zip(&shape.copied).map(|(leaf, copied)| {
            copied.is_none().then(|| Encoded { like: leaf.source().map(|leaf| first + leaf) })
        });
        Ok(Self { cast: cast.clone(), pruned_to: None, encoded: encoded.collect() })
    }
}

/// The work of a file for one way of reading its text: as views, or through dictionaries.
struct Layout {
    reading: ArrowReaderMetadata,
    columns: Vec<Work>,
}

impl Layout {
    /// `retype` gets the plain and the view type of each top-level column of text that is cast.
    fn new(
        source: &ParquetSource,
        casts: &[ColumnCast],
        mut columns: Vec<Work>,
        retype: fn(DataType, DataType) -> DataType,
    ) -> Result<Self, Error> {
        let mut fields = Vec::new();
        for (cast, work) in casts.iter().zip(&mut columns) {
            let Some(column) = cast.index else { continue };
            let mut field = cast.field.clone();
            if cast.whole().is_some() {
                let leaf = source
                    .metadata
                    .file_metadata()
                    .schema_descr()
                    .column(source.leaves[column].start);
                field.set_data_type(match value_type(cast.field.data_type()) {
                    values if leaf.physical_type() != PhysicalType::BYTE_ARRAY => values.clone(),
                    text if text.is_string() => retype(DataType::Utf8, DataType::Utf8View),
                    DataType::Binary | DataType::LargeBinary | DataType::BinaryView => {
                        retype(DataType::Binary, DataType::BinaryView)
                    }
                    values => values.clone(),
                });
                work.cast = cast.reading(&field)?;
            }
            fields.push((column, field));
        }
        Ok(Self { reading: source.reading(fields)?, columns })
    }
}

pub(crate) struct ChunkCaster<'a> {
    source: &'a ParquetSource,
    settings: &'a Settings,
    views: Layout,
    dictionaries: Layout,
    rejects: Option<&'a Path>,
    /// `None` in a dry run.
    output: Option<&'a Path>,
}

/// Whether every page refers to the dictionary. Reading other pages as one means hashing each value.
fn is_all_dictionary(chunk: &ColumnChunkMetaData) -> bool {
    /// Writers give up on a dictionary only once it is larger than this.
    const SMALL: i64 = 128 << 10;
    match chunk.page_encoding_stats() {
        Some(pages) => pages.iter().all(|page| {
            page.page_type == PageType::DICTIONARY_PAGE || is_dictionary(page.encoding)
        }),
        None => {
            let is_small = chunk
                .dictionary_page_offset()
                .is_none_or(|start| chunk.data_page_offset() - start < SMALL);
            chunk.encodings().any(is_dictionary)
                && (is_small || chunk.encodings().all(|encoding| encoding != Encoding::PLAIN))
        }
    }
}

impl<'a> ChunkCaster<'a> {
    pub(super) fn new(
        source: &'a ParquetSource,
        casts: &[ColumnCast],
        shapes: &[Shape],
        settings: &'a Settings,
        rejects: Option<&'a Path>,
        output: Option<&'a Path>,
    ) -> Result<Self, Error> {
        let columns = casts.iter().zip(shapes).map(|(cast, shape)| Work::new(source, cast, shape));
        let columns = columns.collect::<Result<Vec<_>, _>>()?;
        let views = Layout::new(source, casts, columns.clone(), |_, view| view)?;
        let dictionaries = Layout::new(source, casts, columns, |plain, _| {
            DataType::Dictionary(Box::new(DataType::Int32), Box::new(plain))
        })?;
        Ok(Self { source, settings, views, dictionaries, rejects, output })
    }

    /// The chunks of the leaves that are not copied. `keep_going` is asked before each batch.
    pub fn run(
        &self,
        group: usize,
        mut first_row: usize,
        cast: usize,
        keep_going: &dyn Fn() -> Result<(), Error>,
    ) -> Result<(Vec<ArrowColumnChunk>, Tally), Error> {
        let column = self.views.columns[cast].cast.index;
        let is_dictionary = column
            .is_some_and(|column| self.source.chunks(group, column).iter().all(is_all_dictionary));
        let layout = if is_dictionary { &self.dictionaries } else { &self.views };
        let work = &layout.columns[cast];
        let cast = &work.cast;
        let mut tally = Tally::new(cast, self.rejects);
        if work.encoded.iter().all(Option::is_none) {
            return Ok((Vec::new(), tally));
        }
        let mut known = KnownDictionary::default();
        let field = &cast.output;
        let unwritable =
            |cause: String| Error::write(self.output.unwrap_or(&self.source.path), cause);
        let mut writers = match self.output {
            Some(_) => guarded(|| self.writers(group, work)).map_err(unwritable)?,
            None => Vec::new(),
        };

        for array in self.read(&layout.reading, group, work)? {
            keep_going()?;
            let array = array?;
            in_pieces(0, array.len(), &mut |offset, rows| {
                let piece = array.slice(offset, rows);
                let result = match known.cast(cast, &piece) {
                    Some(result) => self.output.map(|_| result),
                    None => Applied::new(cast, piece, first_row + offset, self.output.is_none())?
                        .count(&mut tally)?,
                };
                let Some(result) = result else { return Ok(()) };
                let result =
                    self.source.calendar.write(&result).map_err(|CalendarError(cause)| {
                        unwritable(format!("column {:?}: {cause}", field.name()))
                    })?;
                guarded(|| {
                    let leaves = compute_leaves(field, &result)?;
                    leaves.iter().zip(&mut writers).try_for_each(|(leaf, writer)| {
                        writer.as_mut().map_or(Ok(()), |writer| writer.write(leaf))
                    })
                })
                .map_err(unwritable)
            })?;
            first_row += array.len();
        }
        let close = || {
            writers.into_iter().flatten().map(ArrowColumnWriter::close).collect::<Result<_, _>>()
        };
        Ok((guarded(close).map_err(unwritable)?, tally))
    }

    /// `None` for a leaf that is copied.
    fn writers(
        &self,
        group: usize,
        work: &Work,
    ) -> Result<Vec<Option<ArrowColumnWriter>>, ParquetError> {
        let group = self.source.metadata.row_group(group);
        let old: Vec<_> =
            work.encoded.iter().map(|leaf| Some(group.column(leaf.as_ref()?.like?))).collect();
        let old_codec = old
            .iter()
            .flatten()
            .copied()
            .chain(group.columns())
            .next()
            .map(ColumnChunkMetaData::compression);
        let codec = self
            .settings
            .compression
            .map(|chosen| chosen.0)
            .or(old_codec)
            .unwrap_or(Codec::UNCOMPRESSED);
        let writers = column_writers(&work.cast.output, &old, group.num_rows(), codec)?;
        Ok(writers
            .into_iter()
            .zip(&work.encoded)
            .map(|(writer, leaf)| leaf.map(|_| writer))
            .collect())
    }

    fn read(
        &self,
        reading: &ArrowReaderMetadata,
        group: usize,
        work: &Work,
    ) -> Result<Arrays<'a>, Error> {
        let only_column = |batch: Result<RecordBatch, Error>| Ok(Arc::clone(batch?.column(0)));
        Ok(match (work.cast.index, &work.pruned_to) {
            (_, Some(leaves)) => Box::new(
                self.source.read_as_stored(reading, group, leaves.clone())?.map(only_column),
            ),
            (Some(column), _) => {
                Box::new(self.source.read(reading, group, column..column + 1)?.map(only_column))
            }
            (None, _) => {
                let rows = self.source.metadata.row_group(group).num_rows();
                let sizes = (0..rows)
                    .step_by(BATCH_ROWS as usize)
                    .map(move |first| BATCH_ROWS.min(rows - first));
                Box::new(sizes.map(|size| Ok(Arc::new(NullArray::new(size as usize)) as ArrayRef)))
            }
        })
    }
}

/// A chunk's batches share one dictionary, so it is cast once for all of them.
#[derive(Default)]
struct KnownDictionary {
    values: Option<ArrayRef>,
    /// `None` if some value fails or changes: each batch must then find out whether it uses that one.
    results: Option<ArrayRef>,
}

impl KnownDictionary {
    fn cast(&mut self, cast: &ColumnCast, array: &dyn Array) -> Option<ArrayRef> {
        let dictionary = array.as_any_dictionary_opt()?;
        let values = dictionary.values();
        if !self.values.as_ref().is_some_and(|known| known.to_data().ptr_eq(&values.to_data())) {
            let plain = cast
                .reading(&cast.field.clone().with_data_type(values.data_type().clone()))
                .ok()?;
            let reviewed = plain.whole()?.cast.apply_with_review(values).ok();
            let clean =
                reviewed.filter(|(_, review)| *review == Review::default() && !values.is_empty());
            self.values = Some(Arc::clone(values));
            self.results = clean.map(|(results, _)| results);
        }
        take(self.results.as_ref()?, dictionary.keys(), None).ok()
    }
}
