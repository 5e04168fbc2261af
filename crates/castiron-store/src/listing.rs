//! Walks a folder.

use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use crate::Error;
use crate::Store;
use crate::remote::Remote;

/// Something in a folder. A link counts as what it points to.
pub struct Entry {
    pub path: PathBuf,
    pub name: String,
    pub is_folder: bool,
    pub is_file: bool,
}

/// Whether a walk goes into the folder that it just met.
#[derive(PartialEq)]
pub enum Walk {
    Enter,
    Pass,
}

type Visit<'a> = &'a mut dyn FnMut(Entry) -> Result<Walk, Error>;

impl Store {
    /// Visits what lies below `folder`, depth first and in the order of the names.
    pub fn walk(&self, folder: &Path, visit: Visit<'_>) -> Result<(), Error> {
        match self.remote_for(folder) {
            Some(remote) => walk_objects(remote, folder, visit),
            None => walk_files(folder, visit),
        }
    }

    /// The names directly in a folder. None if it is no folder, or cannot be read.
    pub fn names_in(&self, folder: &Path) -> Box<dyn Iterator<Item = String>> {
        let Some(remote) = self.remote_for(folder) else {
            let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
            return Box::new(entries.map(|entry| entry.file_name().to_string_lossy().into_owned()));
        };
        let names = remote.look(folder).is_folder.then(|| remote.names_in(folder));
        Box::new(names.into_iter().flatten().flatten().map(|(name, _)| name))
    }

    /// Says that many paths below `folder` will be asked about, so that one listing can answer for all.
    pub fn list_ahead(&self, folder: &Path) {
        if let Some(remote) = self.remote_for(folder) {
            _ = remote.names_in(folder);
        }
    }
}

fn walk_objects(remote: &dyn Remote, folder: &Path, visit: Visit<'_>) -> Result<(), Error> {
    for (name, found) in remote.names_in(folder)? {
        let path = folder.join(&name);
        let entry = |is_folder| Entry {
            path: path.clone(),
            name: name.clone(),
            is_folder,
            is_file: !is_folder,
        };
        if found.file.is_some() {
            visit(entry(false))?;
        }
        if found.is_folder && visit(entry(true))? == Walk::Enter {
            walk_objects(remote, &path, visit)?;
        }
    }
    Ok(())
}

fn walk_files(folder: &Path, visit: Visit<'_>) -> Result<(), Error> {
    let mut entries =
        WalkDir::new(folder).min_depth(1).follow_links(true).sort_by_file_name().into_iter();
    while let Some(entry) = entries.next() {
        let entry = entry.map_err(|cause| {
            Error::Read(cause.path().unwrap_or(folder).to_owned(), cause.into())
        })?;
        let is_folder = entry.file_type().is_dir();
        let next = visit(Entry {
            name: entry.file_name().to_string_lossy().into_owned(),
            is_folder,
            is_file: entry.file_type().is_file(),
            path: entry.into_path(),
        })?;
        if is_folder && next == Walk::Pass {
            entries.skip_current_dir();
        }
    }
    Ok(())
}
