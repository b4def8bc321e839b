//! Links a program's object with the runtime, through the system's `cc`.

use std::fs::{self, File};
use std::io;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

use dislang_base::Diagnostic;

use crate::scratch::Scratch;

const RUNTIME: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/runtime.o"));

/// Rust's standard library refers to the unwinder, which would otherwise bring in libgcc_s.
const OPTIONS: [&str; 6] =
    ["-fno-lto", "-static-libgcc", "-Wl,--as-needed,--build-id", "-lm", "-lpthread", "-ldl"];

/// The executable. No file is left, even by an interrupt.
pub fn link(object: &[u8]) -> Result<Vec<u8>, Diagnostic> {
    let unwritable = |error: io::Error| {
        Diagnostic::error("link", format!("cannot write a temporary file for the linker: {error}"))
            .hint("set TMPDIR to a folder with free space")
    };
    // lld and mold write beside their output and then rename, so it needs a name in a real folder.
    let scratch = Scratch::new().map_err(unwritable)?;
    let [program, runtime, executable, complaints] =
        ["program.o", "runtime.o", "program", "complaints"].map(|name| scratch.path().join(name));
    fs::write(&program, object).and_then(|()| fs::write(&runtime, RUNTIME)).map_err(unwritable)?;
    let status = Command::new("cc")
        .args([&program, &runtime])
        .args(OPTIONS)
        .arg("-o")
        .arg(&executable)
        .env("TMPDIR", scratch.path())
        .stdin(Stdio::null())
        .stdout(scratch.lease().map_err(unwritable)?)
        // A pipe would kill `cc` if this process died first.
        .stderr(File::create(&complaints).map_err(unwritable)?)
        // A `cc` that ignores TMPDIR leaves its files if it is killed, so it is kept from an interrupt.
        .process_group(0)
        .status()
        .map_err(cannot_start)?;
    if status.success() {
        return fs::read(executable)
            .map_err(|error| Diagnostic::error("link", format!("cannot read what `cc` linked: {error}")));
    }
    let failure = Diagnostic::error("link", format!("`cc` could not link the program ({status})"));
    Err(match String::from_utf8_lossy(&fs::read(complaints).unwrap_or_default()).trim() {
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
