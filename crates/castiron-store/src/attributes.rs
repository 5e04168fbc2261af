//! Extended attributes, where Linux keeps a file's ACL. Elsewhere a file has none.

pub(crate) use system::{get, names, remove, set};

pub(crate) const ACL: &str = "system.posix_acl_access";
/// Says what an output was made from. No reader of the file sees it.
pub(crate) const RECEIPT: &str = "user.castiron.receipt";

#[cfg(target_os = "linux")]
mod system {
    use std::fs::File;
    use std::io;
    use std::path::Path;

    use rustix::fs::{XattrFlags, fgetxattr, fremovexattr, fsetxattr, getxattr, listxattr};

    /// Linux allows no longer value, and no longer list of names.
    const LONGEST: usize = 64 << 10;

    fn sized(read: impl Fn(&mut [u8]) -> rustix::io::Result<usize>) -> Option<Vec<u8>> {
        let mut bytes = vec![0; LONGEST];
        let length = read(&mut bytes).ok()?;
        bytes.truncate(length);
        Some(bytes)
    }

    pub fn names(path: &Path) -> Vec<String> {
        let list = sized(|bytes| listxattr(path, bytes)).unwrap_or_default();
        String::from_utf8_lossy(&list).split_terminator('\0').map(str::to_owned).collect()
    }

    pub fn get(path: &Path, name: &str) -> Option<Vec<u8>> {
        sized(|bytes| getxattr(path, name, bytes))
    }

    pub fn set(file: &File, name: &str, value: &[u8]) -> io::Result<()> {
        Ok(fsetxattr(file, name, value, XattrFlags::empty())?)
    }

    /// Returns whether it was there.
    pub fn remove(file: &File, name: &str) -> bool {
        // Removing an ACL succeeds even if there is none.
        let was_there = sized(|bytes| fgetxattr(file, name, bytes)).is_some();
        _ = fremovexattr(file, name);
        was_there
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    use std::fs::File;
    use std::io;
    use std::path::Path;

    pub fn names(_: &Path) -> Vec<String> {
        Vec::new()
    }

    pub fn get(_: &Path, _: &str) -> Option<Vec<u8>> {
        None
    }

    pub fn set(_: &File, _: &str, _: &[u8]) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn remove(_: &File, _: &str) -> bool {
        false
    }
}
