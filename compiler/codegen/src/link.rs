//! Links a program's object with the runtime, through the system's `cc`.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use dislang_base::Diagnostic;

const RUNTIME: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/runtime.o"));

/// Writes the executable to `output`, and leaves no other file, even if interrupted.
pub fn link(object: &[u8], output: &Path) -> Result<(), Diagnostic> {
    let unwritable = |error: io::Error| {
        Diagnostic::error("link", format!("cannot write a temporary file for the linker: {error}"))
            .hint("set TMPDIR to a folder with free space")
    };
    let program = Unnamed::holding(object).map_err(unwritable)?;
    let runtime = Unnamed::holding(RUNTIME).map_err(unwritable)?;
    let linked = Command::new("cc")
        .args([&program.path, &runtime.path])
        .args(["-fno-lto", "-Wl,--as-needed,--build-id", "-lm", "-lpthread", "-ldl", "-o"])
        // With a folder in front, no name can be read as an option or a response file.
        .arg(Path::new(".").join(output))
        .stdin(Stdio::null())
        .output()
        .map_err(cannot_start)?;
    if linked.status.success() {
        return Ok(());
    }
    let failure = Diagnostic::error("link", format!("`cc` could not link the program ({})", linked.status));
    Err(match String::from_utf8_lossy(&linked.stderr).trim() {
        "" => failure,
        said => failure.note(format!("`cc` said: {said}")),
    })
}

fn cannot_start(error: io::Error) -> Diagnostic {
    let title = match error.kind() {
        io::ErrorKind::NotFound => "cannot find `cc`, which links the program".to_owned(),
        _ => format!("cannot run `cc`, which links the program: {error}"),
    };
    Diagnostic::error("link", title).hint("install gcc or clang, and check that `cc` is on the PATH")
}

/// A file in no folder, which other processes can open by `path` for as long as this one holds it.
struct Unnamed {
    _file: File,
    path: PathBuf,
}

impl Unnamed {
    fn holding(contents: &[u8]) -> io::Result<Self> {
        let mut file = tempfile::tempfile()?;
        file.write_all(contents)?;
        let path = fs::canonicalize("/proc/self/fd")?.join(file.as_raw_fd().to_string());
        Ok(Unnamed { _file: file, path })
    }
}
