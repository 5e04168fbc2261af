//! Opens an input, whose format is told by its content.

mod batches;
mod checked_pages;
mod chunk_reader;
pub(crate) mod data_page;
mod delta;
pub(crate) mod field_ids;
pub(crate) mod footer;
mod int96;
mod ipc;
mod listing;
mod only_nulls;
pub(crate) mod pages;
mod parquet;
mod repair;
mod source;
pub(crate) mod text_pages;
pub(crate) mod thrift;
mod thrift_types;
mod writer_version;

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use arrow_schema::SchemaRef;
use castiron::internal::toml::LONGEST_SPEC;
use castiron_store::Store;

pub(crate) use self::checked_pages::{one_chunk, plain_entries};
pub(crate) use self::chunk_reader::Chunks;
pub(crate) use self::ipc::IpcSource;
pub(crate) use self::listing::{Listing, REJECT_COLUMNS, holds_rejects, is_file_of_rejects, list};
pub(crate) use self::parquet::{BATCH_ROWS, ParquetSource, schema_of};
pub(crate) use self::source::{Arrays, Contents, Source};
pub(crate) use self::writer_version::WriterVersion;
use crate::schema::stored_types;
use crate::{Description, Error};

/// The schema of a Parquet or Arrow IPC file, as a conversion sees it. For a folder, that of its
/// first file: [`describe`] tells of all.
///
/// # Errors
///
/// [`Error::Read`] if there is no such file, or it is damaged or encrypted.
pub fn read_schema(path: impl AsRef<Path>) -> Result<SchemaRef, Error> {
    let path = path.as_ref();
    Store::with(&[path], None, |store| {
        Ok(Source::open(store, &listing::first(store, path)?)?.schema)
    })
}

/// The columns of a file, or of all files in a folder, with each type that they have.
///
/// # Errors
///
/// Those of [`read_schema`], for any of the files.
pub fn describe(path: impl AsRef<Path>) -> Result<Description, Error> {
    Store::with(&[path.as_ref()], None, |store| {
        describe_files(store, &list(store, path.as_ref())?.inputs)
    })
}

/// The bytes of a spec file. Of one that is too long, it gives just enough to tell.
pub fn read_spec(path: &Path) -> Result<Vec<u8>, Error> {
    Store::with(&[path], None, |store| {
        let bytes = castiron_store::read_start(store, path, LONGEST_SPEC + 1)?;
        // A failed `castiron suggest > FILE` leaves such a file, which would convert nothing.
        if bytes.is_empty() {
            return Err(Error::Usage(format!("the spec {} is empty", path.display())));
        }
        Ok(bytes)
    })
}

fn describe_files(store: &Store, files: &[PathBuf]) -> Result<Description, Error> {
    let mut description = Description::default();
    // A file may have a name twice, so a column is a name and a count of those before it.
    let mut column_indices = HashMap::new();
    for source in store.request_each(files, |path| Source::open(store, path)) {
        let Source { path, schema, .. } = source?;
        description.files += 1;
        let mut seen = HashMap::new();
        for field in schema.fields() {
            let repeats = seen.entry(field.name()).and_modify(|count| *count += 1).or_insert(0);
            let column_index =
                *column_indices.entry((field.name().clone(), *repeats)).or_insert_with(|| {
                    description.columns.push(Vec::new());
                    description.columns.len() - 1
                });
            stored_types::count(&mut description.columns[column_index], field, &path);
        }
    }
    Ok(description)
}
