//! A file that appears whole or not at all.
//!
//! It is written while it has no name, so not even a killed process leaves a part behind, and takes its
//! place by one rename.

use std::fs::{self, File, OpenOptions};
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, fchown};
use std::path::{self, Path, PathBuf};

use crate::c_library;

/// Dropping it leaves the target as it was.
#[derive(Debug)]
pub struct Replacement {
    target: PathBuf,
    draft: Draft,
}

#[derive(Debug)]
enum Draft {
    Unnamed(File),
    Named(PathBuf),
    Placed,
}

/// A path by which this process can open a file that has no name.
pub fn path_of(file: &File) -> PathBuf {
    format!("/proc/self/fd/{}", file.as_raw_fd()).into()
}

fn unused_name_beside(target: &Path) -> PathBuf {
    target.with_file_name(format!(".tmp{:016x}", RandomState::new().hash_one(())))
}

impl Replacement {
    /// Gives the file to write. A link at `target` would itself be replaced.
    pub fn begin(target: &Path, mode: u32) -> io::Result<(File, Replacement)> {
        let target = path::absolute(target)?;
        let mut options = OpenOptions::new();
        options.write(true).mode(mode);
        let unnamed = options.clone().custom_flags(libc::O_TMPFILE).open(target.parent().unwrap_or(&target));
        let (file, draft) = match unnamed {
            Ok(file) if path_of(&file).exists() => (file.try_clone()?, Draft::Unnamed(file)),
            // Some file systems have no unnamed files, and only `/proc` can give one a name.
            _ => {
                let name = unused_name_beside(&target);
                (options.create_new(true).open(&name)?, Draft::Named(name))
            }
        };
        Ok((file, Replacement { target, draft }))
    }

    pub fn finish(mut self) -> io::Result<()> {
        if let Draft::Unnamed(file) = &self.draft {
            // A link cannot replace a file, so there is a second name until the rename.
            let name = unused_name_beside(&self.target);
            c_library::link_following(&path_of(file), &name)?;
            self.draft = Draft::Named(name);
        }
        if let Draft::Named(name) = &self.draft {
            fs::rename(name, &self.target)?;
        }
        self.draft = Draft::Placed;
        Ok(())
    }

    /// As `begin`, for a path that a user gave. Links are followed, and an older file passes on its
    /// permissions. A device, a pipe or an open stream such as `/dev/stdout` is written to, never replaced.
    pub(crate) fn begin_at(path: &Path) -> io::Result<(File, Option<Replacement>)> {
        // Opening it also refuses a file that is protected from writing, which a rename would not.
        let older = match OpenOptions::new().append(true).open(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            opened => Some(opened?),
        };
        let metadata = older.as_ref().map(File::metadata).transpose()?;
        let target = follow_links(path).filter(|_| metadata.as_ref().is_none_or(fs::Metadata::is_file));
        let Some(target) = target else {
            return Ok((older.ok_or(io::Error::from_raw_os_error(libc::ENOENT))?, None));
        };
        let (file, replacement) = Replacement::begin(&target, if older.is_some() { 0o600 } else { 0o666 })?;
        if let Some(older) = metadata {
            // Only root may give a file away, and some file systems keep no permissions.
            _ = fchown(&file, None, Some(older.gid())).and_then(|()| fchown(&file, Some(older.uid()), None));
            _ = file.set_permissions(older.permissions());
        }
        Ok((file, Some(replacement)))
    }
}

impl Drop for Replacement {
    fn drop(&mut self) {
        if let Draft::Named(name) = &self.draft {
            _ = fs::remove_file(name);
        }
    }
}

/// Where a path leads, whether or not a file is there; or `None` if it leads to an open stream.
fn follow_links(path: &Path) -> Option<PathBuf> {
    const MOST_LINKS: usize = 40;
    let mut path = path::absolute(path).ok()?;
    for _ in 0..MOST_LINKS {
        let Ok(link) = fs::read_link(&path) else { return Some(path) };
        let folder = fs::canonicalize(path.parent()?).ok().filter(|folder| !folder.starts_with("/proc"))?;
        path = folder.join(link);
    }
    None
}
