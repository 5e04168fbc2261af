//! Absolute and resolved paths, for files and objects alike.

use std::path::{Component, Path, PathBuf};

use crate::remote::is_remote;

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Where to set bytes aside while `path` is written. The system's own folder may be small, or in
/// memory, so it serves only for objects.
pub fn scratch_folder(path: &Path) -> PathBuf {
    if is_remote(path) { std::env::temp_dir() } else { folder_of(path).to_owned() }
}

/// From the nearest up to the root, or the bucket.
pub fn folders_above(path: &Path) -> impl Iterator<Item = &Path> {
    path.ancestors().skip(1).filter(|folder| is_remote(folder) == is_remote(path))
}

/// The absolute path as it is written: `..` is taken out, but no link is followed.
pub fn absolute(path: &Path) -> PathBuf {
    if is_remote(path) {
        return path.to_owned();
    }
    let mut plain = PathBuf::new();
    for part in std::path::absolute(path).unwrap_or_else(|_| path.to_owned()).components() {
        if part == Component::ParentDir {
            plain.pop();
        } else {
            plain.push(part);
        }
    }
    plain
}

/// The absolute path with links followed, as far as it exists.
pub fn resolved(path: &Path) -> PathBuf {
    if is_remote(path) {
        return path.to_owned();
    }
    path.canonicalize().unwrap_or_else(|_| match path.components().next_back() {
        Some(Component::Normal(name)) => resolved(folder_of(path)).join(name),
        // After a folder that has yet to be made.
        Some(Component::ParentDir) => absolute(&resolved(folder_of(path)).join("..")),
        _ => path.to_owned(),
    })
}
