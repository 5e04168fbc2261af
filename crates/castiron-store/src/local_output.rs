//! Local files that appear whole or not at all.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use tempfile::TempPath;

use crate::Error;
use crate::early_sync::EarlySync;
use crate::paths::folder_of;
use crate::version::changed;
use crate::writer::start_writing_back;
use crate::{InputFile, OutputWriter, Version, access, checksum, lock, receipt, unnamed};

/// A file that takes its name only when it is committed. On Linux it has no name at all until then;
/// elsewhere it has a hidden one.
pub(crate) struct LocalOutput {
    file: Arc<File>,
    early_sync: Arc<EarlySync>,
    temporary: Option<TempPath>,
    /// As the user gave it.
    shown: PathBuf,
    /// With links followed, so that a link stays one.
    target: PathBuf,
    overwrite: bool,
    /// What had the name at the start. Nothing else is replaced.
    replaced: Option<Version>,
    receipt: OnceLock<String>,
}

pub(crate) const HIDDEN_PREFIX: &str = ".castiron-";

fn hidden_name<'a>() -> tempfile::Builder<'a, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(HIDDEN_PREFIX).suffix(".tmp");
    builder
}

/// Not every system can sync a folder, and its names have changed either way.
fn sync_folder_of(path: &Path) {
    _ = File::open(folder_of(path)).and_then(|folder| folder.sync_all());
}

fn version_at(path: &Path) -> Option<Version> {
    Some(Version::of_file(&path.symlink_metadata().ok()?))
}

/// Refuses a path that [`LocalOutput::create`] would, without touching anything.
pub(crate) fn check_target(path: &Path, overwrite: bool) -> Result<(), Error> {
    match fs::metadata(path) {
        Ok(existing) if !existing.is_file() => {
            Err(Error::write(path, io::Error::other("it is not a regular file")))
        }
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
            replaced: if overwrite { version_at(&target) } else { None },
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
        let _lock = self.replaced.as_ref().and_then(|_| lock::for_replacing(&self.target));
        match (&self.replaced, version_at(&self.target)) {
            (None, None) => {}
            (Some(before), Some(now)) if before.is_same(&now) => {}
            _ if self.overwrite => return Err(changed()),
            _ => return Err(io::ErrorKind::AlreadyExists.into()),
        }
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
        let replaces = self.replaced.is_some();
        let temporary = match self.temporary {
            Some(name) => name,
            None => match unnamed::link(&self.file, &self.target) {
                // A link never replaces a file. Only a rename does.
                Err(cause) if replaces && cause.kind() == io::ErrorKind::AlreadyExists => {
                    self.link_beside_target()?
                }
                linked => return linked,
            },
        };
        if replaces {
            temporary.persist(&self.target)?;
        } else {
            temporary.persist_noclobber(&self.target)?;
        }
        Ok(())
    }

    /// A kill before the rename leaves this name behind. So it follows from the file to be replaced,
    /// and the next run that replaces that file takes it over.
    fn link_beside_target(&self) -> io::Result<TempPath> {
        let link = |name: &Path| unnamed::link(&self.file, name);
        let folder = folder_of(&self.target);
        // The lock tells other runs that the name is in use, and ends with this process.
        _ = self.file.try_lock();
        let prefix = format!("{HIDDEN_PREFIX}{}", unnamed::inode(&self.target));
        let take_over = |name: &Path| {
            if File::open(name).is_ok_and(|left| left.try_lock().is_ok()) {
                fs::remove_file(name)?;
            }
            link(name)
        };
        let linked = hidden_name().prefix(&prefix).rand_bytes(0).make_in(folder, take_over);
        Ok(linked.or_else(|_| hidden_name().make_in(folder, link))?.into_temp_path())
    }
}

/// Commits files one after another, up to the first that fails. All are synced before the first
/// is named, and each folder once at the end, which saves most of the waits for the disk.
/// `last_check` gets the index of each just before it is named. Returns how many were.
pub(crate) fn commit_in_order(
    files: Vec<LocalOutput>,
    last_check: impl Fn(usize) -> Result<(), Error>,
) -> (usize, Result<(), Error>) {
    let mut count = 0;
    let synced: Vec<_> = files.iter().map(LocalOutput::sync).collect();
    let mut named: Vec<_> = files.iter().map(|file| file.target.clone()).collect();
    let result = files.into_iter().zip(synced).try_for_each(|(file, synced)| {
        last_check(count)?;
        let shown = file.shown.clone();
        synced.and_then(|()| file.publish()).map_err(|cause| Error::commit(&shown, cause))?;
        count += 1;
        Ok(())
    });
    named.dedup_by(|one, other| one.parent() == other.parent());
    named.iter().for_each(|path| sync_folder_of(path));
    (count, result)
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use std::io::Write;

    use super::*;

    fn output(path: &Path, content: &str) -> LocalOutput {
        let output = LocalOutput::create(path, true).unwrap();
        (&*output.file).write_all(content.as_bytes()).unwrap();
        output
    }

    #[test]
    fn a_killed_runs_hidden_name_is_taken_over_and_a_live_runs_is_not() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("data");
        fs::write(&path, "old").unwrap();

        let killed = output(&path, "killed");
        let left = killed.link_beside_target().unwrap().keep().unwrap();
        drop(killed);
        let live = output(&path, "live");
        let in_use = live.link_beside_target().unwrap();
        assert_eq!(*in_use, *left);

        commit_in_order(vec![output(&path, "new")], |_| Ok(())).1.unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), "new");
        assert_eq!(fs::read_to_string(&in_use).unwrap(), "live");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
    }
}
