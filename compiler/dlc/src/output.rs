//! Writes results so that a failed or interrupted build changes nothing.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use dislang_base::Diagnostic;
use dislang_driver::{SOURCE_EXTENSIONS, describe_io_error};
use dislang_services::Replacement;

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

pub struct Destination<'a> {
    path: &'a Path,
    /// The path with its links followed.
    target: PathBuf,
    mode: u32,
}

impl<'a> Destination<'a> {
    /// Refuses a source file.
    pub fn new<'i>(
        path: &'a Path,
        contents: Contents,
        mut inputs: impl Iterator<Item = &'i Path>,
    ) -> Result<Self, Diagnostic> {
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let inode = |path: &Path| fs::metadata(path).ok().map(|file| (file.dev(), file.ino()));
        let is_input = inode(path).is_some_and(|output| inputs.any(|input| inode(input) == Some(output)));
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
        let (mut file, replacement) = Replacement::begin(&self.target, self.mode)?;
        file.write_all(bytes)?;
        // An executable cannot run while it is open for writing.
        drop(file);
        replacement.finish()
    }
}

fn unwritable(path: &Path, cause: &str) -> Diagnostic {
    Diagnostic::error("output", format!("cannot write `{}`: {cause}", path.display()))
}
