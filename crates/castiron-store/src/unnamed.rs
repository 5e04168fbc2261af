//! Files without a name, which not even a kill can leave behind. Only Linux has them.

use std::fs::File;
use std::io;
use std::path::Path;

#[cfg(target_os = "linux")]
fn handle(file: &File) -> std::path::PathBuf {
    format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(file)).into()
}

#[cfg(target_os = "linux")]
pub(crate) fn create(folder: &Path) -> Option<File> {
    use rustix::fs::{Mode, OFlags, open};
    let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
    let file = File::from(open(folder, flags, Mode::from(0o666)).ok()?);
    // Without /proc, it could never be given a name.
    handle(&file).exists().then_some(file)
}

#[cfg(target_os = "linux")]
pub(crate) fn link(file: &File, name: &Path) -> io::Result<()> {
    use rustix::fs::{AtFlags, CWD, linkat};
    Ok(linkat(CWD, handle(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
}

/// Zero if nothing has that name.
#[cfg(target_os = "linux")]
pub(crate) fn inode(name: &Path) -> u64 {
    name.symlink_metadata().map_or(0, |found| std::os::unix::fs::MetadataExt::ino(&found))
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn inode(_: &Path) -> u64 {
    0
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn create(_: &Path) -> Option<File> {
    None
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn link(_: &File, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}
