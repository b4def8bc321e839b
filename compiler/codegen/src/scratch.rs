//! A private temporary folder that is removed even if this process is killed.
//!
//! A shell, the sweeper, reads a pipe whose other end is held by all who use the folder. The pipe
//! ends when the last of them has gone, however it went, and then the sweeper removes the folder.

use std::fs::{self, DirBuilder};
use std::io::{self, PipeWriter};
use std::os::unix::fs::DirBuilderExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

const SWEEP: &str = r#"trap '' HUP INT TERM; while read -r line; do :; done; command -p rm -rf -- "$0""#;

pub struct Scratch {
    /// Absolute, so that no name in it can be read as an option or a response file.
    path: PathBuf,
    sweeper: Sweeper,
}

struct Sweeper {
    /// Without a shell, only a killed build leaves its folder.
    shell: Option<Child>,
    lease: PipeWriter,
}

impl Scratch {
    pub fn new() -> io::Result<Self> {
        let made = tempfile::Builder::new().prefix("dlc-").disable_cleanup(true).make(|path| {
            // The sweeper comes first, so that the folder is never without one.
            let (path, sweeper) = (std::path::absolute(path)?, Sweeper::of(path)?);
            DirBuilder::new().mode(0o700).create(&path)?;
            Ok(Scratch { path, sweeper })
        })?;
        Ok(made.into_file())
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// For another process's output, which is thrown away. The sweeper waits for that process too.
    pub fn lease(&self) -> io::Result<PipeWriter> {
        self.sweeper.lease.try_clone()
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        _ = fs::remove_dir_all(&self.path);
    }
}

impl Sweeper {
    fn of(folder: &Path) -> io::Result<Self> {
        let (watched, lease) = io::pipe()?;
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", SWEEP]).arg(folder).stdin(watched).stdout(Stdio::null()).stderr(Stdio::null());
        // In a group of its own, it is out of reach of what interrupts the build.
        Ok(Sweeper { shell: shell.env_clear().process_group(0).spawn().ok(), lease })
    }
}

/// By now the folder is gone, or its name turned out to be another's.
impl Drop for Sweeper {
    fn drop(&mut self) {
        if let Some(shell) = &mut self.shell {
            _ = shell.kill();
            _ = shell.wait();
        }
    }
}
