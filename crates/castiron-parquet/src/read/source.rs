//! An input of either format.

use std::path::{Path, PathBuf};

use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::{Field, SchemaRef};
use castiron_store::{InputFile, Store};

use super::ipc::IpcSource;
use super::parquet::ParquetSource;
use crate::Error;
use crate::format::Format;
use crate::schema::plan::FileSchema;

pub(crate) struct Source {
    pub path: PathBuf,
    pub format: Format,
    pub schema: SchemaRef,
    pub contents: Contents,
    file: InputFile,
}

pub(crate) enum Contents {
    Parquet(ParquetSource),
    Arrow(IpcSource),
}

pub(crate) type Arrays<'a> = Box<dyn Iterator<Item = Result<ArrayRef, Error>> + Send + 'a>;

impl Source {
    pub fn open(store: &Store, path: &Path) -> Result<Self, Error> {
        Self::of(path, InputFile::open(store, path)?)
    }

    /// For a file whose rows are about to be read.
    pub fn open_to_read(store: &Store, path: &Path) -> Result<Self, Error> {
        Self::of(path, InputFile::open(store, path)?.loaded(path)?)
    }

    pub fn of(path: &Path, file: InputFile) -> Result<Self, Error> {
        let Some(format) = Format::of_content(path, &file)? else {
            return Err(Error::read(path, "it is neither a Parquet file nor an Arrow IPC file"));
        };
        let (schema, contents) = if format == Format::Parquet {
            let parquet = ParquetSource::open(path, file.clone())?;
            (parquet.schema.clone(), Contents::Parquet(parquet))
        } else {
            let ipc = IpcSource::open(path, file.clone(), format)?;
            (ipc.schema.clone(), Contents::Arrow(ipc))
        };
        Ok(Self { path: path.to_owned(), format, schema, contents, file })
    }

    pub fn size(&self) -> u64 {
        self.file.size()
    }

    /// What planning needs to know of it, for an output of this format.
    pub fn described(&self, output: Format) -> FileSchema<'_> {
        FileSchema {
            path: &self.path,
            schema: self.schema.clone(),
            int96: self.int96(),
            input: self.format,
            output,
        }
    }

    /// For each column, the leaves in it that are stored as INT96.
    pub fn int96(&self) -> Vec<Vec<usize>> {
        let int96 = |column| match &self.contents {
            Contents::Parquet(parquet) => parquet
                .int96_leaves(column)
                .enumerate()
                .filter_map(|(leaf, is)| is.then_some(leaf))
                .collect(),
            Contents::Arrow(_) => Vec::new(),
        };
        (0..self.schema.fields().len()).map(int96).collect()
    }

    /// All values of one top-level column, and the field that they have.
    pub fn column(&self, column: usize) -> Result<(Field, Arrays<'_>), Error> {
        let only_column = |batch: Result<RecordBatch, Error>| Ok(batch?.column(0).clone());
        Ok(match &self.contents {
            Contents::Parquet(parquet) => {
                let field = parquet.lossless_field(column)?.field;
                let batches = parquet.read_all(column, vec![field.clone()].into());
                (field, Box::new(batches.map(only_column)))
            }
            Contents::Arrow(ipc) => (
                self.schema.field(column).clone(),
                Box::new(ipc.batches(Some(vec![column]))?.map(only_column)),
            ),
        })
    }

    /// A text that differs for nearly any other file.
    pub fn fingerprint(&self) -> Result<String, Error> {
        self.fingerprint_of(&self.file, 0, self.file.size())
    }

    /// The same for each chunk of a Parquet column, which a copy of it shares. `None` for IPC.
    pub fn chunk_fingerprints(&self, column: usize) -> Option<Vec<String>> {
        let Contents::Parquet(parquet) = &self.contents else { return None };
        let chunks =
            (0..parquet.metadata.num_row_groups()).flat_map(|group| parquet.chunks(group, column));
        chunks
            .map(|chunk| {
                let (start, length) = chunk.byte_range();
                self.fingerprint_of(&parquet.file, start, length).ok()
            })
            .collect()
    }

    /// The length, and a checksum of both ends.
    fn fingerprint_of(&self, file: &InputFile, start: u64, length: u64) -> Result<String, Error> {
        let end = length.min(64 << 10);
        let mut sum = crc32fast::Hasher::new();
        for start in [start, start + length - end] {
            let bytes = file.bytes(start, end as usize);
            sum.update(&bytes.map_err(|cause| Error::read(&self.path, cause))?);
        }
        Ok(format!("{length}:{:08x}", sum.finalize()))
    }
}
