//! Decodes, casts and encodes one column of one Parquet row group.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, NullArray, RecordBatch, new_empty_array};
use arrow_schema::DataType;
use arrow_select::take::take;
use castiron::CastReport;
use castiron::internal::walk::value_type;
use castiron_store::scratch_folder;
use parquet::basic::Compression as Codec;
use parquet::errors::ParquetError;
use parquet::file::metadata::ColumnChunkMetaData;

use super::dictionary::Chunk;
use super::encoders::{NewChunk, Storage, Writers};
use super::shape::Shape;
use super::spill::Spill;
use super::work::{TextLayout, Work, field_in};
use crate::error::{Source, guarded};
use crate::read::pages::{headers, is_all_dictionary};
use crate::read::text_pages::{Doubt, TextPages};
use crate::read::{Arrays, BATCH_ROWS, ParquetSource};
use crate::schema::calendar::CalendarError;
use crate::schema::casts::FileCast;
use crate::work::{Applied, Spool, Tally, Threads, in_pieces};
use crate::{Error, Settings};

pub(super) struct ChunkCaster<'a> {
    source: &'a ParquetSource,
    settings: &'a Settings,
    casts: &'a [FileCast],
    shapes: &'a [Shape],
    /// One for each cast.
    work: Vec<Work>,
    spill: Arc<Spill>,
    threads: &'a Threads,
    rejects: Option<&'a Spool>,
    /// `None` in a dry run.
    output: Option<&'a Path>,
}

/// Fails if the work is to stop.
type KeepGoing<'a> = &'a dyn Fn() -> Result<(), Error>;

impl<'a> ChunkCaster<'a> {
    pub fn new(
        source: &'a ParquetSource,
        casts: &'a [FileCast],
        shapes: &'a [Shape],
        settings: &'a Settings,
        threads: &'a Threads,
        rejects: Option<&'a Spool>,
        output: Option<&'a Path>,
    ) -> Result<Self, Error> {
        let work = casts.iter().zip(shapes).map(|(cast, shape)| Work::new(source, cast, shape));
        let work = work.collect::<Result<_, _>>()?;
        let spill = Arc::new(Spill::new(&scratch_folder(output.unwrap_or(&source.path))));
        Ok(Self { source, settings, casts, shapes, work, spill, threads, rejects, output })
    }

    /// The chunks of the leaves that are not copied, for the cast at `index`.
    pub fn run(
        &self,
        group: usize,
        first_row: usize,
        index: usize,
        keep_going: KeepGoing<'_>,
    ) -> Result<(Vec<NewChunk>, Tally), Error> {
        let work @ Work { cast, encoded, .. } = &self.work[index];
        let new_tally = || Tally::new(cast, self.rejects);
        if encoded.iter().all(Option::is_none) {
            return Ok((Vec::new(), new_tally()));
        }
        let is_dictionary = cast
            .index
            .is_some_and(|column| self.source.chunks(group, column).iter().all(is_all_dictionary));
        // Pages that are copied keep their codec.
        if is_dictionary && cast.whole().is_some() && self.settings.compression.is_none() {
            let cast = &self.cast_in(TextLayout::Views, index)?;
            let chunk = Chunk { source: self.source, group, cast, node: &self.shapes[index].node };
            let mut tally = new_tally();
            if let Ok(Some(rebuilt)) =
                guarded(|| Ok::<_, Error>(chunk.rebuild(&mut tally, keep_going)))
            {
                return Ok((vec![NewChunk::Rebuilt(rebuilt)], tally));
            }
        }
        let encode = |cast: &FileCast, arrays| {
            let mut tally = new_tally();
            let start = (group, first_row);
            let chunks = self.encode_rows(start, work, cast, arrays, &mut tally, keep_going)?;
            Ok((chunks, tally))
        };
        let has_doubts = AtomicBool::new(false);
        if !is_dictionary && let Some(arrays) = self.short_texts(group, cast, &has_doubts) {
            let plain = cast.reading(&cast.field.clone().with_data_type(DataType::Utf8))?;
            let encoded = encode(&plain, arrays);
            if !has_doubts.load(Ordering::Relaxed) {
                return encoded;
            }
        }
        let layout = if is_dictionary { TextLayout::Dictionary } else { TextLayout::Views };
        encode(&self.cast_in(layout, index)?, self.read(layout, group, index)?)
    }

    /// The batches of a chunk that [`TextPages`] reads. They fail if it comes to have doubts.
    fn short_texts<'b>(
        &self,
        group: usize,
        cast: &FileCast,
        has_doubts: &'b AtomicBool,
    ) -> Option<Arrays<'b>> {
        if cast.whole().is_none() || !value_type(cast.field.data_type()).is_string() {
            return None;
        }
        let column = cast.index?;
        let open = || Ok::<_, Error>(TextPages::new(self.source, group, column));
        let mut pages = guarded(open).ok()??;
        Some(Box::new(std::iter::from_fn(move || {
            let next = guarded(|| pages.next().transpose().map_err(|Doubt| Error::Stopped));
            next.inspect_err(|_| has_doubts.store(true, Ordering::Relaxed))
                .map_err(|_| Error::Stopped)
                .transpose()
        })))
    }

    fn cast_in(&self, layout: TextLayout, index: usize) -> Result<FileCast, Error> {
        let cast = &self.work[index].cast;
        cast.index.map_or(Ok(cast.clone()), |column| {
            cast.reading(&field_in(layout, self.source, column, cast))
        })
    }

    /// The ordinary way.
    fn encode_rows(
        &self,
        (group, mut first_row): (usize, usize),
        work: &Work,
        cast: &FileCast,
        arrays: Arrays<'_>,
        tally: &mut Tally,
        keep_going: KeepGoing<'_>,
    ) -> Result<Vec<NewChunk>, Error> {
        let field = &cast.output;
        let unwritable =
            |cause: Source| Error::write(self.output.unwrap_or(&self.source.path), cause);
        let mut known = KnownDictionary::default();
        // They are made for the first rows, which tell whether a dictionary is worth building.
        let mut writers = None;
        let mut write = |result: &ArrayRef| match &mut writers {
            Some(writers) => Writers::write(writers, field, result),
            None => writers.insert(self.writers(group, work, result)?).write(field, result),
        };

        self.threads.for_each(arrays, |array| {
            keep_going()?;
            let array = array?;
            in_pieces(0, array.len(), &mut |offset, rows| {
                let piece = array.slice(offset, rows);
                let result = match known.cast(cast, &piece) {
                    Some(result) => self.output.map(|_| result),
                    None => {
                        Applied::new(cast, piece, first_row + offset, self.output.is_none(), tally)?
                            .count(tally)?
                    }
                };
                let Some(result) = result else { return Ok(()) };
                let result =
                    self.source.calendar.write(&result).map_err(|CalendarError(cause)| {
                        unwritable(format!("column {:?}: {cause}", field.name()).into())
                    })?;
                guarded(|| write(&result)).map_err(unwritable)
            })?;
            first_row += array.len();
            Ok(())
        })?;
        let close = || match writers {
            Some(writers) => writers.close(),
            None if self.output.is_none() => Ok(Vec::new()),
            None => self.writers(group, work, &new_empty_array(field.data_type()))?.close(),
        };
        guarded(close).map_err(unwritable)
    }

    /// The old chunk whose codec and checksums the new ones take after.
    fn model(&self, group: usize, work: &Work) -> Option<&ColumnChunkMetaData> {
        let leaf = work.encoded.iter().find_map(|leaf| leaf.as_ref()?.like);
        self.source.metadata.row_group(group).columns().get(leaf.unwrap_or(0))
    }

    fn writers(
        &self,
        group: usize,
        work: &Work,
        first_rows: &dyn Array,
    ) -> Result<Writers, ParquetError> {
        let model = self.model(group, work);
        let first_page = model.and_then(|old| headers(&self.source.file, old).next());
        let has_checksums = first_page.is_some_and(|page| page.has_checksum);
        let group = self.source.metadata.row_group(group);
        let old: Vec<_> =
            work.encoded.iter().map(|leaf| Some(group.column(leaf.as_ref()?.like?))).collect();
        let codec = self
            .settings
            .compression
            .map(|chosen| chosen.0)
            .or(model.map(ColumnChunkMetaData::compression))
            .unwrap_or(Codec::UNCOMPRESSED);
        let storage = Storage { codec, has_checksums, spill: &self.spill };
        Writers::new(work, &old, (group.num_rows(), first_rows), storage)
    }

    fn read(&self, layout: TextLayout, group: usize, index: usize) -> Result<Arrays<'a>, Error> {
        let cast = &self.casts[index];
        let Some(column) = cast.index else {
            let rows = self.source.metadata.row_group(group).num_rows();
            let sizes = (0..rows)
                .step_by(BATCH_ROWS as usize)
                .map(move |first| BATCH_ROWS.min(rows - first));
            let nulls = |size| Ok(Arc::new(NullArray::new(size as usize)) as ArrayRef);
            return Ok(Box::new(sizes.map(nulls)));
        };
        let fields = vec![field_in(layout, self.source, column, cast)].into();
        let only_column = |batch: Result<RecordBatch, Error>| Ok(Arc::clone(batch?.column(0)));
        Ok(match &self.work[index].pruned_to {
            Some(leaves) => Box::new(
                self.source.read_as_stored(group, column, &fields, leaves)?.map(only_column),
            ),
            None => Box::new(self.source.read(group, column, &fields)?.map(only_column)),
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
    fn cast(&mut self, cast: &FileCast, array: &dyn Array) -> Option<ArrayRef> {
        let dictionary = array.as_any_dictionary_opt()?;
        let values = dictionary.values();
        if !self.values.as_ref().is_some_and(|known| known.to_data().ptr_eq(&values.to_data())) {
            let plain = cast
                .reading(&cast.field.clone().with_data_type(values.data_type().clone()))
                .ok()?;
            let reviewed = plain.whole()?.cast.apply_with_review(values).ok();
            let clean = reviewed
                .filter(|(_, review)| *review == CastReport::default() && !values.is_empty());
            self.values = Some(Arc::clone(values));
            self.results = clean.map(|(results, _)| results);
        }
        let result = take(self.results.as_ref()?, dictionary.keys(), None).ok()?;
        (cast.output.is_nullable() || result.null_count() == 0).then_some(result)
    }
}
