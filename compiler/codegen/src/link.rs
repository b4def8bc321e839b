//! Links a program's object with the runtime, through the system's `cc`.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;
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
    // A pipe would kill `cc` if this process died first.
    let complaints = Unnamed::holding(&[]).map_err(unwritable)?;
    let status = Command::new("cc")
        .args([&program.path, &runtime.path])
        .args(["-fno-lto", "-Wl,--as-needed,--build-id", "-lm", "-lpthread", "-ldl", "-o"])
        // With a folder in front, no name can be read as an option or a response file.
        .arg(Path::new(".").join(output))
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(complaints.file.try_clone().map_err(unwritable)?)
        // gcc leaves its temporary files if it is killed, so it is kept from the signals that end a build.
        .process_group(0)
        .status()
        .map_err(cannot_start)?;
    if status.success() {
        return Ok(());
    }
    let failure = Diagnostic::error("link", format!("`cc` could not link the program ({status})"));
    Err(match String::from_utf8_lossy(&fs::read(&complaints.path).unwrap_or_default()).trim() {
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
    file: File,
    path: PathBuf,
}

impl Unnamed {
    fn holding(contents: &[u8]) -> io::Result<Self> {
        let mut file = tempfile::tempfile()?;
        file.write_all(contents)?;
        let path = fs::canonicalize("/proc/self/fd")?.join(file.as_raw_fd().to_string());
        Ok(Unnamed { file, path })
    }
}
