//! Converts bytes on the calling thread, for the fuzzers, which cannot wait for threads or a disk.

use std::path::Path;

use arrow_schema::Schema;
use bytes::Bytes;
use castiron_store::{InputFile, OutputFile, Store};

use super::file::{Output, convert_file};
use super::ledger;
use super::meter::Meter;
use crate::read::Source;
use crate::schema::plan::RunPlan;
use crate::{Error, Settings, Summary};

/// A Parquet or Arrow IPC file.
pub struct InMemory(Source);

impl InMemory {
    /// Reads its footer.
    pub fn open(bytes: Bytes) -> Result<Self, Error> {
        let path = Path::new("input");
        Source::of(path, InputFile::of_bytes(bytes).loaded(path)?).map(Self)
    }

    /// As [`read_schema`](crate::read_schema) gives it.
    pub fn schema(&self) -> &Schema {
        &self.0.schema
    }

    /// The output, in the same format.
    pub fn convert(&self, settings: &Settings) -> Result<(Bytes, Summary), Error> {
        Store::with(&[], None, |store| {
            let (file, written) = OutputFile::in_memory(store, Path::new("output"));
            let output = Output { file: &file, format: self.0.format, has_siblings: false };
            let plan = RunPlan::new(settings, false);
            let meter = Meter::new(store, settings, std::iter::empty());
            let summary = convert_file(&self.0, Some(output), &plan, 0, None, &meter)?;
            let bytes = std::mem::take(&mut *written.bytes());
            Ok((bytes.into(), ledger::close(summary, Vec::new())))
        })
    }
}
