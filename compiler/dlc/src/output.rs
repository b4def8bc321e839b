//! Writes results so that a failed or interrupted build changes nothing.
//!
//! A file is written while it has no name, and is given one only when it is whole.

use std::fs::{self, File, OpenOptions, Permissions};
use std::io::{self, ErrorKind, Write};
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use dislang_base::Diagnostic;
use dislang_driver::{Files, SOURCE_EXTENSIONS, describe_io_error};
use rustix::fs::{AtFlags, CWD, Mode, OFlags};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Contents {
    Executable,
    Core,
    Data,
}

pub fn print(text: &[u8]) -> Result<(), Diagnostic> {
    // Writing through `Stdout` would hide that the stream is closed.
    match io::stdout().as_fd().try_clone_to_owned().and_then(|stream| File::from(stream).write_all(text)) {
        // A reader that has seen enough, such as `head`, is no fault.
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(Diagnostic::error(
            "output",
            format!("cannot write to standard output: {}", describe_io_error(&error)),
        )),
        _ => Ok(()),
    }
}

/// A path by which this process can open a file that has no name.
pub fn path_of(file: &File) -> PathBuf {
    format!("/proc/self/fd/{}", file.as_raw_fd()).into()
}

pub struct Destination<'a> {
    path: &'a Path,
    /// The path with its links followed.
    target: PathBuf,
    mode: u32,
}

impl<'a> Destination<'a> {
    /// Refuses a source file.
    pub fn new(path: &'a Path, contents: Contents, files: &Files) -> Result<Self, Diagnostic> {
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let inode = |path: &Path| fs::metadata(path).ok().map(|file| (file.dev(), file.ino()));
        let is_input =
            inode(path).is_some_and(|output| files.paths().any(|input| inode(input) == Some(output)));
        let is_named_as_source =
            [path, &target].iter().filter_map(|path| path.extension()).any(|extension| {
                SOURCE_EXTENSIONS.iter().any(|source| extension == *source)
                    || (extension == "dlcore" && contents != Contents::Core)
            });
        if is_input || is_named_as_source {
            let cause = if target.exists() { "it is a source file" } else { "that is a source file's name" };
            return Err(unwritable(path, cause).hint("name another output with `-o`"));
        }
        Ok(Destination { path, target, mode: if contents == Contents::Executable { 0o777 } else { 0o666 } })
    }

    pub fn write(&self, bytes: &[u8]) -> Result<(), Diagnostic> {
        let outcome = match fs::metadata(self.path) {
            // A device or a pipe is written to, never replaced.
            Ok(existing) if !existing.is_file() => {
                OpenOptions::new().write(true).open(self.path).and_then(|mut file| file.write_all(bytes))
            }
            _ => self.replace(bytes),
        };
        outcome.map_err(|error| unwritable(self.path, &describe_io_error(&error)))
    }

    fn replace(&self, bytes: &[u8]) -> io::Result<()> {
        let folder = self.target.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
        let mut builder = tempfile::Builder::new();
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let whole = match rustix::fs::open(folder, flags, Mode::from(self.mode)) {
            Ok(unnamed) => {
                let mut unnamed = File::from(unnamed);
                unnamed.write_all(bytes)?;
                // A link cannot replace a file, so there is a second name until the rename below.
                let link = |name: &Path| {
                    rustix::fs::linkat(CWD, path_of(&unnamed), CWD, name, AtFlags::SYMLINK_FOLLOW)
                };
                builder.make_in(folder, |name| Ok(link(name)?))?.into_temp_path()
            }
            // Some file systems have no unnamed files.
            Err(_) => {
                let mut named = builder.permissions(Permissions::from_mode(self.mode)).tempfile_in(folder)?;
                named.write_all(bytes)?;
                named.into_temp_path()
            }
        };
        Ok(whole.persist(&self.target)?)
    }
}

fn unwritable(path: &Path, cause: &str) -> Diagnostic {
    Diagnostic::error("output", format!("cannot write `{}`: {cause}", path.display()))
}
