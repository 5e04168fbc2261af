//! Who may read a new file.

#[cfg(unix)]
use std::fs;
use std::fs::{File, Metadata};
use std::io;
#[cfg(unix)]
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use crate::attributes::{self, ACL, RECEIPT};

/// Gives `file` the owner, group, permissions and attributes of the file that it will replace.
pub(crate) fn inherit(file: &File, replaced: &Path, old: &Metadata) -> io::Result<()> {
    let names = attributes::names(replaced);
    #[cfg(unix)]
    keep_owners(file, old, names.iter().any(|name| name == ACL))?;
    // The folder may have given it one.
    attributes::remove(file, ACL);
    for name in names.iter().filter(|name| *name != RECEIPT) {
        let decides_access = name.starts_with("system.");
        if decides_access || name.starts_with("user.") || name == "security.selinux" {
            let value = attributes::get(replaced, name).unwrap_or_default();
            if let Err(cause) = attributes::set(file, name, &value)
                && decides_access
            {
                return Err(io::Error::other(format!("its ACL cannot be kept: {cause}")));
            }
        }
    }
    file.set_permissions(old.permissions())
}

/// Only a privileged user may keep another's ownership, but any member may keep the group.
#[cfg(unix)]
fn keep_owners(file: &File, old: &Metadata, has_acl: bool) -> io::Result<()> {
    if fchown(file, Some(old.uid()), Some(old.gid())).is_err() {
        _ = fchown(file, None, Some(old.gid()));
    }
    let group_matters = has_acl || (old.mode() >> 3) & 0o7 != old.mode() & 0o7;
    if group_matters && file.metadata()?.gid() != old.gid() {
        let problem = format!(
            "only a member of its group, {}, can replace it without changing who may use it",
            old.gid()
        );
        return Err(io::Error::other(problem));
    }
    Ok(())
}

/// Takes away the rights to `file`, which will be at `path`, of any who cannot read all of `inputs`.
#[cfg(unix)]
pub(crate) fn restrict(file: &File, path: &Path, inputs: &[PathBuf]) -> io::Result<()> {
    const READ: u32 = 0o4;
    const ENTER: u32 = 0o1;
    let own = file.metadata()?;
    let path = crate::resolved(path);
    let mut open_to_all = true;
    let mut open_to_group = true;
    let mut seen = std::collections::HashSet::new();
    for input in inputs.iter().map(|input| crate::resolved(input)) {
        // There is no telling who may read an object.
        if crate::remote::is_remote(&input) {
            (open_to_all, open_to_group) = (false, false);
            break;
        }
        // The folders above both guard both alike.
        let folders = input.ancestors().skip(1).take_while(|folder| !path.starts_with(folder));
        let folders = folders.take_while(|folder| seen.insert(folder.to_path_buf()));
        for (gate, right) in folders.map(|folder| (folder, ENTER)).chain([(&*input, READ)]) {
            let metadata = fs::metadata(gate)?;
            // An ACL can shut out anyone.
            let mode = if attributes::get(gate, ACL).is_some() { 0 } else { metadata.mode() };
            let lets_its_group = mode & (right << 3) != 0;
            let lets_all = lets_its_group && mode & right != 0;
            open_to_all &= lets_all;
            open_to_group &= lets_all || (lets_its_group && metadata.gid() == own.gid());
        }
    }
    if open_to_all {
        return Ok(());
    }
    // With an ACL, the group's bits stand for all whom it names.
    let had_acl = attributes::remove(file, ACL);
    let kept = if open_to_group && !had_acl { 0o770 } else { 0o700 };
    file.set_permissions(fs::Permissions::from_mode(own.mode() & kept))
}

#[cfg(not(unix))]
pub(crate) fn restrict(_: &File, _: &Path, _: &[PathBuf]) -> io::Result<()> {
    Ok(())
}
