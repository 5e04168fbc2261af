//! Local files that appear whole or not at all.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use tempfile::TempPath;

use super::early_sync::EarlySync;
use super::paths::folder_of;
use super::writer::start_writing_back;
use super::{InputFile, OutputWriter, access, checksum, receipt, unnamed};
use crate::Error;

/// A file that takes its name only when it is committed. On Linux it has no name at all until then,
/// so not even a kill leaves anything behind; elsewhere it has a hidden one.
pub(super) struct LocalOutput {
    file: Arc<File>,
    early_sync: Arc<EarlySync>,
    temporary: Option<TempPath>,
    /// As the user gave it.
    shown: PathBuf,
    /// With links followed, so that a link stays one.
    target: PathBuf,
    overwrite: bool,
    receipt: OnceLock<String>,
}

fn hidden_name() -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".castiron-").suffix(".tmp");
    builder
}

/// Not every system can sync a folder, and its names have changed either way.
fn sync_folder_of(path: &Path) {
    _ = File::open(folder_of(path)).and_then(|folder| folder.sync_all());
}

/// Refuses a path that [`LocalOutput::create`] would, without touching anything.
pub(super) fn check_target(path: &Path, overwrite: bool) -> Result<(), Error> {
    match fs::metadata(path) {
        Ok(existing) if !existing.is_file() => Err(Error::write(path, "it is not a regular file")),
        _ if !overwrite && path.symlink_metadata().is_ok() => Err(Error::Exists(path.to_owned())),
        _ => Ok(()),
    }
}

impl LocalOutput {
    pub fn create(path: &Path, overwrite: bool) -> Result<Self, Error> {
        check_target(path, overwrite)?;
        Self::open(path, overwrite).map_err(|cause| Error::write(path, cause))
    }

    fn open(path: &Path, overwrite: bool) -> io::Result<Self> {
        let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let folder = folder_of(&target);
        let (file, temporary) = match unnamed::create(folder) {
            Some(file) => (file, None),
            None => {
                // For a plainer message than the temporary name's.
                fs::metadata(folder)?;
                let (file, name) =
                    hidden_name().make_in(folder, |name| File::create_new(name))?.into_parts();
                (file, Some(name))
            }
        };
        if let Ok(existing) = fs::metadata(&target) {
            access::inherit(&file, &target, &existing)?;
        }
        Ok(Self {
            file: Arc::new(file),
            early_sync: Arc::default(),
            temporary,
            shown: path.to_owned(),
            target,
            overwrite,
            receipt: OnceLock::new(),
        })
    }

    pub fn writer(&self) -> OutputWriter {
        OutputWriter::to_file(&self.file, &self.early_sync)
    }

    pub fn seal(&self) {
        if let Some(receipt) = self.receipt.get() {
            receipt::attach(&self.file, receipt);
        }
        start_writing_back(&self.file, 0);
    }

    pub fn restrict_to_readers_of(&self, inputs: &[PathBuf]) -> io::Result<()> {
        access::restrict(&self.file, &self.target, inputs)
    }

    pub fn set_receipt(&self, receipt: &str) {
        _ = self.receipt.set(receipt.to_owned());
    }

    fn sync(&self) -> io::Result<()> {
        self.early_sync.finish()?;
        self.file.sync_all()
    }

    /// Hadoop's checksums go before the old file does, and come back after the new one is in place.
    /// A kill can then leave a file without checksums, but never one with wrong ones.
    fn publish(self) -> io::Result<()> {
        let checksums = self.new_checksums()?;
        for old in &checksums {
            fs::remove_file(&old.target)?;
            sync_folder_of(&old.target);
        }
        let target = self.target.clone();
        self.take_name()?;
        for new in checksums {
            sync_folder_of(&target);
            _ = new.sync().and_then(|()| new.take_name());
        }
        Ok(())
    }

    /// For each of the file's two names that has checksums beside it.
    fn new_checksums(&self) -> io::Result<Vec<Self>> {
        let sidecars = [&self.shown, &self.target].map(|name| checksum::beside(name));
        let mut existing: Vec<_> = sidecars
            .iter()
            .filter_map(|path| path.canonicalize().ok())
            .filter(|path| path.is_file())
            .collect();
        existing.dedup();
        let renewed = |path: &PathBuf| {
            let sums = Self::open(path, true)?;
            let data = InputFile::of(&self.file, self.file.metadata()?.len());
            checksum::write(data.cursor(0), sums.writer())?;
            Ok(sums)
        };
        existing.iter().map(renewed).collect()
    }

    fn take_name(self) -> io::Result<()> {
        let temporary = match self.temporary {
            Some(name) => name,
            // A link never replaces a file.
            None if !self.overwrite => return unnamed::link(&self.file, &self.target),
            None => {
                let link = |name: &Path| unnamed::link(&self.file, name);
                hidden_name().make_in(folder_of(&self.target), link)?.into_temp_path()
            }
        };
        if self.overwrite {
            temporary.persist(&self.target)?;
        } else {
            temporary.persist_noclobber(&self.target)?;
        }
        Ok(())
    }
}

/// Commits files one after another, up to the first that fails. All are synced before the first
/// is named, and each folder once at the end, which saves most of the waits for the disk.
pub(super) fn commit_in_order(files: Vec<LocalOutput>) -> Result<(), Error> {
    let synced: Vec<_> = files.iter().map(LocalOutput::sync).collect();
    let mut named: Vec<_> = files.iter().map(|file| file.target.clone()).collect();
    let result = files.into_iter().zip(synced).try_for_each(|(file, synced)| {
        let shown = file.shown.clone();
        synced.and_then(|()| file.publish()).map_err(|cause| Error::commit(&shown, cause))
    });
    named.dedup_by(|one, other| one.parent() == other.parent());
    named.iter().for_each(|path| sync_folder_of(path));
    result
}
