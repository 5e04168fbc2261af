//! Outputs that appear whole or not at all, as files or as objects.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use crate::Error;
use crate::local_output::{self, LocalOutput};
use crate::paths::folder_of;
use crate::remote::{Upload, is_remote};
use crate::{OutputWriter, Store, Version};

/// It takes its name only when it is committed.
pub struct OutputFile {
    store: Store,
    /// As the user gave it.
    path: PathBuf,
    destination: Destination,
    input: Option<(PathBuf, Version)>,
}

enum Destination {
    File(LocalOutput),
    Object(Arc<dyn Upload>),
}

impl OutputFile {
    pub fn create(store: &Store, path: &Path, overwrite: bool) -> Result<Self, Error> {
        let destination = match store.remote_for(path) {
            Some(remote) => {
                store.check_target(path, overwrite)?;
                Destination::Object(remote.create(path, overwrite)?)
            }
            None => Destination::File(LocalOutput::create(path, overwrite)?),
        };
        Ok(Self { store: store.clone(), path: path.to_owned(), destination, input: None })
    }

    /// With the bytes that it will be given.
    #[cfg(feature = "internal")]
    pub fn in_memory(store: &Store, path: &Path) -> (Self, Arc<crate::memory::Written>) {
        let written = Arc::<crate::memory::Written>::default();
        let destination = Destination::Object(written.clone());
        (Self { store: store.clone(), path: path.to_owned(), destination, input: None }, written)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn writer(&self) -> OutputWriter {
        match &self.destination {
            Destination::File(file) => file.writer(),
            Destination::Object(upload) => OutputWriter::to_object(upload),
        }
    }

    /// Lets nobody read a file who cannot read all of `inputs`. Of an object, its bucket decides.
    pub fn restrict_to_readers_of(&self, inputs: &[PathBuf]) -> Result<(), Error> {
        let Destination::File(file) = &self.destination else { return Ok(()) };
        file.restrict_to_readers_of(inputs).map_err(|cause| Error::write(&self.path, cause))
    }

    /// The commit fails unless the input is still this version. It comes before the first byte.
    pub fn set_input(&mut self, path: &Path, version: Version) {
        if let Destination::Object(upload) = &self.destination {
            upload.set_input_size(version.size);
            // The upload itself looks at the object that it replaces.
            if path == self.path {
                return;
            }
        }
        self.input = Some((path.to_owned(), version));
    }

    /// Fails if another writer has changed the input.
    pub fn check_input(&self) -> Result<(), Error> {
        self.store.check_input(&self.input)
    }

    /// Notes what the output is made from. It comes before the first byte.
    pub fn set_receipt(&self, receipt: &str) {
        match &self.destination {
            Destination::File(file) => file.set_receipt(receipt),
            Destination::Object(upload) => upload.set_receipt(receipt),
        }
    }

    /// Says that the contents are complete, so that the disk can work until they are committed.
    pub fn seal(&self) {
        if let Destination::File(file) = &self.destination {
            file.seal();
        }
    }

    /// Stores the contents, and only then gives them the name.
    pub fn commit(self) -> Result<(), Error> {
        self.store.clone().commit(vec![self]).1
    }
}

impl Store {
    /// Refuses a path that [`OutputFile::create`] would, without touching anything.
    pub fn check_target(&self, path: &Path, overwrite: bool) -> Result<(), Error> {
        if !is_remote(path) {
            local_output::check_target(path, overwrite)
        } else if self.is_folder(path) {
            Err(Error::write(path, io::Error::other("it is a folder")))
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

    /// Commits the outputs of a folder. The error is that of the first that fails, and the count
    /// is of the outputs up to the last that did not.
    pub fn commit(&self, outputs: Vec<OutputFile>) -> (usize, Result<(), Error>) {
        if let Err(fault) = self.check() {
            return (0, Err(fault));
        }
        let (mut files, mut inputs) = (Vec::new(), Vec::new());
        let mut objects = Vec::new();
        for OutputFile { path, destination, input, .. } in outputs {
            match destination {
                Destination::File(file) => {
                    files.push(file);
                    inputs.push(input);
                }
                Destination::Object(upload) => objects.push((path, upload, input)),
            }
        }
        if objects.is_empty() {
            return local_output::commit_in_order(files, |index| self.check_input(&inputs[index]));
        }
        let mut results = Vec::new();
        for some in objects.chunks(self.request_threads(1)) {
            results.extend(self.request_each(some, |(path, upload, input)| {
                self.check_input(input)?;
                upload.complete().map_err(|cause| Error::commit(path, cause))
            }));
            if results.iter().any(Result::is_err) {
                break;
            }
        }
        let count = results.iter().rposition(Result::is_ok).map_or(0, |last| last + 1);
        (count, results.into_iter().collect())
    }

    fn check_input(&self, input: &Option<(PathBuf, Version)>) -> Result<(), Error> {
        let Some((path, version)) = input else { return Ok(()) };
        self.check_version(path, version)
    }

    pub fn remove(&self, path: &Path) -> Result<(), Error> {
        self.check()?;
        match self.remote_for(path) {
            Some(remote) => remote.remove(path),
            None => fs::remove_file(path).map_err(|cause| Error::write(path, cause)),
        }
    }
}
