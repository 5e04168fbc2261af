//! The file of rejects. It holds every value that an output lost, once, and nothing else.

mod earlier;
mod origins;
mod writer;

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};
use std::path::Path;

use castiron_store::{OutputFile, Store};

use self::earlier::{EarlierRejects, Seen};
use self::origins::{Origin, name_of};
use self::writer::RejectsWriter;
use super::job::Job;
use crate::Error;
use crate::read::{Contents, ParquetSource, Source, holds_rejects};
use crate::work::Tally;

pub(super) struct Rejects {
    store: Store,
    writer: RejectsWriter,
    earlier: EarlierRejects,
    origins: Vec<Origin>,
    in_place: bool,
}

/// The rejects of one input, as they come in the order of their rows.
pub(super) struct FileRejects<'a> {
    name: String,
    writer: &'a mut RejectsWriter,
    seen: Seen<'a>,
    origin: Option<&'a mut Origin>,
}

fn open_earlier(store: &Store, path: &Path) -> Option<ParquetSource> {
    match Source::open(store, path).ok()?.contents {
        Contents::Parquet(old) if holds_rejects(&old.schema) => Some(old),
        _ => None,
    }
}

impl Rejects {
    /// Starts the file for a run, with the earlier rejects that still hold. `receipt` tells it from
    /// that of any other run.
    pub fn start(path: &Path, job: &Job<'_>, receipt: &str) -> Result<Self, Error> {
        let (store, settings) = (job.store, job.plan.settings);
        let adds = job.in_place || settings.resume;
        // It comes first, so that it replaces no later version than is read.
        let target = OutputFile::create(store, path, adds || settings.overwrite)?;
        target.set_receipt(receipt);
        let old = open_earlier(store, path);
        if adds && old.is_none() && store.exists(path) {
            return Err(Error::Usage(format!(
                "{} exists, and is no file of rejects to add to",
                path.display()
            )));
        }
        // Leave to overwrite is given for the outputs, and must not cost the only copy of a value.
        let old =
            old.filter(|old| adds || origins::decode(old).iter().any(|origin| origin.in_place));
        // A mirror's output is made anew from its input, and so are its rejects.
        let is_void = |origin: &Origin| {
            origin.is_still_unwritten(store) || !(origin.in_place || job.in_place)
        };
        Self::create(target, old, job, &is_void)
    }

    /// After an error, takes back the rejects of the outputs that were not written.
    pub fn withdraw(
        store: &Store,
        path: &Path,
        job: &Job<'_>,
        was_there: bool,
    ) -> Result<(), Error> {
        let target = OutputFile::create(store, path, true)?;
        let Some(old) = open_earlier(store, path) else { return Ok(()) };
        let rest =
            Self::create(target, Some(old), job, &|origin| origin.is_still_unwritten(store))?;
        if rest.writer.rows() == 0 && !was_there { Ok(store.remove(path)?) } else { rest.commit() }
    }

    /// `is_void` is asked about the earlier rejects of each output that the job is to write.
    fn create(
        target: OutputFile,
        old: Option<ParquetSource>,
        job: &Job<'_>,
        is_void: &dyn Fn(&Origin) -> bool,
    ) -> Result<Self, Error> {
        target.restrict_to_readers_of(&job.listing.inputs)?;
        let mut earlier = EarlierRejects::new(target.path(), &job.listing.inputs);
        let mut writer = RejectsWriter::new(target)?;
        let mut kept = Vec::new();
        if let Some(old) = old {
            let pending: HashSet<_> =
                job.pending.iter().map(|task| name_of(&task.output)).collect();
            let mut dropped = Vec::new();
            let mut shift = 0;
            for mut origin in origins::decode(&old) {
                if pending.contains(&origin.output) && is_void(&origin) {
                    shift = origin.rows.end.saturating_sub(origin.rows.start).saturating_add(shift);
                    dropped.push(origin.rows);
                } else {
                    origin.rows = origin.rows.start.saturating_sub(shift)
                        ..origin.rows.end.saturating_sub(shift);
                    kept.push(origin);
                }
            }
            earlier.carry_over(&old, &dropped, &mut writer)?;
        }
        Ok(Self {
            store: job.store.clone(),
            writer,
            earlier,
            origins: kept,
            in_place: job.in_place,
        })
    }

    /// `pending` is the input's output, unless that is there already.
    pub fn start_file(&mut self, input: &Path, pending: Option<&Path>) -> FileRejects<'_> {
        let origin = pending
            .map(|output| Origin::new(&self.store, output, self.in_place, self.writer.rows()));
        FileRejects {
            name: input.to_string_lossy().into_owned(),
            seen: self.earlier.of_file(input),
            writer: &mut self.writer,
            origin: origin.map(|origin| self.origins.push_mut(origin)),
        }
    }

    pub fn commit(self) -> Result<(), Error> {
        let key = origins::encode(&self.origins, self.writer.rows());
        self.writer.commit(key)
    }
}

impl FileRejects<'_> {
    /// Merges the tallies of the same rows, one for each cast column.
    pub fn add(&mut self, tallies: &[Tally]) -> Result<(), Error> {
        let spools = tallies.iter().filter_map(|tally| tally.lost.as_ref());
        let mut columns: Vec<_> = spools.map(|spool| spool.read(0..spool.end())).collect();
        let mut heads = BinaryHeap::new();
        for (index, column) in columns.iter_mut().enumerate() {
            heads.extend(column.next().transpose()?.map(|lost| Reverse((lost.row, index, lost))));
        }
        while let Some(Reverse((_, index, lost))) = heads.pop() {
            if !self.seen.contains(&lost)? {
                self.writer.push(
                    &self.name,
                    lost.row,
                    lost.texts.each_ref().map(String::as_str),
                )?;
            }
            heads.extend(
                columns[index].next().transpose()?.map(|lost| Reverse((lost.row, index, lost))),
            );
        }
        if let Some(origin) = &mut self.origin {
            origin.rows.end = self.writer.rows();
        }
        Ok(())
    }
}
