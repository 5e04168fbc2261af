//! Outputs that appear whole or not at all, as files or as objects.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::local_output::{self, LocalOutput};
use super::paths::folder_of;
use super::remote::{Upload, is_remote};
use super::{OutputWriter, Store};
use crate::Error;

/// It takes its name only when it is committed.
pub(crate) struct OutputFile {
    store: Store,
    /// As the user gave it.
    path: PathBuf,
    place: Place,
}

enum Place {
    File(LocalOutput),
    Object(Arc<dyn Upload>),
}

impl OutputFile {
    pub fn create(store: &Store, path: &Path, overwrite: bool) -> Result<Self, Error> {
        let place = match store.remote_for(path) {
            Some(remote) => {
                store.check_target(path, overwrite)?;
                Place::Object(remote.create(path, overwrite)?)
            }
            None => Place::File(LocalOutput::create(path, overwrite)?),
        };
        Ok(Self { store: store.clone(), path: path.to_owned(), place })
    }

    /// With the bytes that it will be given.
    #[cfg(feature = "internal")]
    pub fn in_memory(store: &Store, path: &Path) -> (Self, Arc<super::memory::Written>) {
        let written = Arc::<super::memory::Written>::default();
        let place = Place::Object(written.clone());
        (Self { store: store.clone(), path: path.to_owned(), place }, written)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn writer(&self) -> OutputWriter {
        match &self.place {
            Place::File(file) => file.writer(),
            Place::Object(upload) => OutputWriter::to_object(upload),
        }
    }

    pub fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::write(&self.path, cause)
    }

    /// Lets nobody read a file who cannot read all of `inputs`. Of an object, its bucket decides.
    pub fn restrict_to_readers_of(&self, inputs: &[PathBuf]) -> Result<(), Error> {
        let Place::File(file) = &self.place else { return Ok(()) };
        file.restrict_to_readers_of(inputs).map_err(|cause| self.error(cause))
    }

    /// Notes what the output is made from. It comes before the first byte.
    pub fn set_receipt(&self, receipt: &str) {
        match &self.place {
            Place::File(file) => file.set_receipt(receipt),
            Place::Object(upload) => upload.set_receipt(receipt),
        }
    }

    /// Says that the contents are complete, so that the disk can work until they are committed.
    pub fn seal(&self) {
        if let Place::File(file) = &self.place {
            file.seal();
        }
    }

    /// Stores the contents, and only then gives them the name.
    pub fn commit(self) -> Result<(), Error> {
        self.store.clone().commit(vec![self])
    }
}

impl Store {
    /// Refuses a path that [`OutputFile::create`] would, without touching anything.
    pub fn check_target(&self, path: &Path, overwrite: bool) -> Result<(), Error> {
        if !is_remote(path) {
            local_output::check_target(path, overwrite)
        } else if self.is_folder(path) {
            Err(Error::write(path, "it is a folder"))
        } else if !overwrite && self.exists(path) {
            Err(Error::Exists(path.to_owned()))
        } else {
            self.check()
        }
    }

    /// Makes the folders above a file. An object needs none.
    pub fn create_folder_of(&self, path: &Path) -> Result<(), Error> {
        if is_remote(path) {
            return Ok(());
        }
        fs::create_dir_all(folder_of(path)).map_err(|cause| Error::write(folder_of(path), cause))
    }

    /// Commits the outputs of a folder. The error is that of the first that fails.
    pub fn commit(&self, outputs: Vec<OutputFile>) -> Result<(), Error> {
        self.check()?;
        let mut files = Vec::new();
        let mut objects = Vec::new();
        for OutputFile { path, place, .. } in outputs {
            match place {
                Place::File(file) => files.push(file),
                Place::Object(upload) => objects.push((path, upload)),
            }
        }
        local_output::commit_in_order(files)?;
        self.ask_each(&objects, |(path, upload)| {
            upload.complete().map_err(|cause| Error::commit(path, cause))
        })
        .collect()
    }

    pub fn remove(&self, path: &Path) -> Result<(), Error> {
        self.check()?;
        match self.remote_for(path) {
            Some(remote) => remote.remove(path),
            None => fs::remove_file(path).map_err(|cause| Error::write(path, cause)),
        }
    }
}
