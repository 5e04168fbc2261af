//! Finds the data files of an input.

use std::path::{Path, PathBuf};

use arrow_schema::Schema;
use castiron_store::{Entry, InputFile, Store, Walk};

use super::field_ids::FILE_SCHEMA;
use super::footer;
use super::source::Source;
use super::thrift::Struct;
use crate::Error;
use crate::format::Format;

#[derive(Default)]
pub(crate) struct Listing {
    /// Never empty. In the order of their names.
    pub inputs: Vec<PathBuf>,
    pub left_out: Vec<PathBuf>,
}

/// The columns of a file of rejects.
pub(crate) const REJECT_COLUMNS: [&str; 6] = ["file", "row", "column", "value", "cause", "path"];

pub(crate) fn holds_rejects(schema: &Schema) -> bool {
    schema.fields().iter().map(|field| field.name()).eq(REJECT_COLUMNS)
}

/// A file that cannot be opened is none, so that its own error is told later.
pub(crate) fn is_file_of_rejects(store: &Store, path: &Path) -> bool {
    // Counting a schema's nodes is far quicker than decoding the whole footer.
    let count_nodes = || {
        let footer = footer::read(path, &InputFile::open(store, path).ok()?).ok()?;
        Struct::read(&mut &footer[..])?.list_length(FILE_SCHEMA)
    };
    count_nodes() == Some(1 + REJECT_COLUMNS.len() as u64)
        && Source::open(store, path)
            .is_ok_and(|source| source.format == Format::Parquet && holds_rejects(&source.schema))
}

/// A file of rejects among other files is left out.
pub(crate) fn list(store: &Store, input: &Path) -> Result<Listing, Error> {
    let mut listing = list_by_format(store, input)?;
    if listing.inputs.len() > 1 {
        let mut are_rejects =
            store.request_each(&listing.inputs, |path| is_file_of_rejects(store, path));
        let (rejects, data): (Vec<_>, Vec<_>) =
            listing.inputs.iter().cloned().partition(|_| are_rejects.next() == Some(true));
        drop(are_rejects);
        if !data.is_empty() {
            listing.inputs = data;
            listing.left_out.extend(rejects);
        }
    }
    Ok(listing)
}

/// The first input of [`list`], without opening all the others.
pub(super) fn first(store: &Store, input: &Path) -> Result<PathBuf, Error> {
    let mut inputs = list_by_format(store, input)?.inputs;
    let first = inputs.iter().position(|path| !is_file_of_rejects(store, path));
    Ok(inputs.swap_remove(first.unwrap_or(0)))
}

fn list_by_format(store: &Store, input: &Path) -> Result<Listing, Error> {
    if !store.is_folder(input) {
        return Ok(Listing { inputs: vec![input.to_owned()], left_out: Vec::new() });
    }
    let mut listing = Listing::default();
    store.walk(input, &mut |entry| {
        if is_hidden(&entry) {
            listing.left_out.push(entry.path);
        } else if entry.is_folder {
            return Ok(Walk::Enter);
        } else if entry.is_file && holds_data(store, &entry.path)? {
            listing.inputs.push(entry.path);
        } else {
            listing.left_out.push(entry.path);
        }
        Ok(Walk::Pass)
    })?;
    if listing.inputs.is_empty() {
        return Err(Error::read(input, "the folder holds no Parquet or Arrow IPC file"));
    }
    Ok(listing)
}

/// Readers of Hive folders pass over such names, as markers, checksums and logs.
fn is_hidden(entry: &Entry) -> bool {
    let is_partition = entry.is_folder && entry.name.contains('=');
    entry.name.starts_with(['.', '_']) && !is_partition
}

fn holds_data(store: &Store, path: &Path) -> Result<bool, castiron_store::Error> {
    let file = InputFile::open(store, path)?;
    // Writers leave a file of no bytes for a part that had no rows.
    Ok(file.size() > 0
        && (Format::of_name(path).is_some() || Format::of_content(path, &file)?.is_some()))
}
