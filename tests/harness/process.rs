//! Runs a child process to its end, with a time limit, and measures its memory.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};

use wait4::Wait4;

pub struct Outcome {
    pub status: ExitStatus,
    pub stdout: Vec<u8>,
    pub stderr: String,
    pub peak_mb: u64,
}

/// A command that is killed after `seconds`.
pub fn limited(program: impl AsRef<OsStr>, seconds: u64) -> Command {
    let mut command = Command::new("timeout");
    command.args(["--foreground", "--signal=KILL", "--verbose", &seconds.to_string()]).arg(program);
    command
}

/// Runs in `folder`, which also takes the child's output, so that no pipe can fill.
pub fn execute(command: &mut Command, folder: &Path) -> Outcome {
    let (stdout, stderr) = (folder.join("stdout"), folder.join("stderr"));
    let create = |path| File::create(path).expect("a writable folder");
    command.current_dir(folder).stdin(Stdio::null()).stdout(create(&stdout)).stderr(create(&stderr));
    let usage = command.spawn().and_then(|mut child| child.wait4()).expect("`timeout` is installed");
    let read = |path| fs::read(path).expect("the file was just made");
    Outcome {
        status: usage.status,
        stdout: read(&stdout),
        stderr: String::from_utf8_lossy(&read(&stderr)).into(),
        peak_mb: usage.rusage.maxrss >> 20,
    }
}
