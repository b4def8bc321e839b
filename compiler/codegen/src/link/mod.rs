//! Links a program's object with the runtime, through the system's `cc`.

mod complaints;

use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::os::unix::process::CommandExt;
use std::path::{self, Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};

use dislang_base::Diagnostic;
use dislang_ir::Program;

use crate::scratch::Scratch;

const RUNTIME: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/runtime.o"));

/// Rust's standard library refers to the unwinder, which would otherwise bring in libgcc_s.
/// A missing symbol must be reported as the `external` spells it.
const OPTIONS: [&str; 6] =
    ["-fno-lto", "-static-libgcc", "-Wl,--as-needed,--build-id,--no-demangle", "-lm", "-lpthread", "-ldl"];

/// What a program that calls C is linked with.
#[derive(Clone, Default)]
pub struct Linked {
    /// Objects, archives, shared libraries and C sources.
    pub files: Vec<PathBuf>,
    /// As `-l` names them.
    pub libraries: Vec<String>,
    pub folders: Vec<PathBuf>,
    /// Whether the executable is to find its shared libraries where the linker did.
    pub is_run_in_place: bool,
}

impl Linked {
    fn arguments(&self) -> Vec<OsString> {
        let mut arguments = Vec::new();
        for folder in &self.folders {
            arguments.extend(["-L".into(), as_operand(folder)]);
        }
        let files =
            self.files.iter().filter_map(|file| Some(path::absolute(file).ok()?.parent()?.to_owned()));
        let folders = self.folders.iter().filter_map(|folder| path::absolute(folder).ok());
        for folder in folders.chain(files).filter(|_| self.is_run_in_place) {
            arguments.extend(["-Xlinker".into(), "-rpath".into(), "-Xlinker".into(), folder.into()]);
        }
        if !(self.files.is_empty() && self.libraries.is_empty()) {
            // In a group their order does not matter. `-O2` is for the C sources.
            arguments.extend(["-O2".into(), "-Wl,--start-group".into()]);
            arguments.extend(self.files.iter().map(|file| as_operand(file)));
            arguments.extend(self.libraries.iter().map(|name| format!("-l{name}").into()));
            arguments.push("-Wl,--end-group".into());
        }
        arguments
    }
}

/// `cc` would take a name that starts with one of these for an option, or a file of options.
fn as_operand(path: &Path) -> OsString {
    let is_ambiguous = matches!(path.as_os_str().as_encoded_bytes(), [b'-' | b'@', ..]);
    if is_ambiguous { Path::new(".").join(path).into() } else { path.into() }
}

/// How `cc` ended, and what it said.
struct Failure(ExitStatus, String);

/// The executable of `program`, whose object is given. No file is left, even by an interrupt.
pub fn link(program: &Program, object: &[u8], linked: &Linked) -> Result<Vec<u8>, Diagnostic> {
    let Failure(status, said) = match run_cc(object, linked)? {
        Ok(executable) => return Ok(executable),
        Err(failure) => failure,
    };
    let is_missing = |name: &String| complaints::lacks_library(&said, name);
    let (missing, found): (Vec<_>, _) = linked.libraries.iter().cloned().partition(is_missing);
    if !missing.is_empty() {
        // Only a link without them tells which functions they were to define.
        let rest = run_cc(object, &Linked { libraries: found, ..linked.clone() })?;
        return Err(complaints::missing_libraries(
            program,
            &missing,
            &rest.err().map_or(said, |rest| rest.1),
        ));
    }
    Err(complaints::missing_functions(program, &said).unwrap_or_else(|| {
        let failure = Diagnostic::error("link", format!("`cc` could not link the program ({status})"));
        if said.is_empty() { failure } else { failure.note(format!("`cc` said: {said}")) }
    }))
}

fn run_cc(object: &[u8], linked: &Linked) -> Result<Result<Vec<u8>, Failure>, Diagnostic> {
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
        .args(linked.arguments())
        .args(OPTIONS)
        .arg("-o")
        .arg(&executable)
        .env("TMPDIR", scratch.path())
        // Its complaints are read.
        .env("LC_ALL", "C")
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
            .map(Ok)
            .map_err(|error| Diagnostic::error("link", format!("cannot read what `cc` linked: {error}")));
    }
    Ok(Err(Failure(status, String::from_utf8_lossy(&fs::read(complaints).unwrap_or_default()).trim().into())))
}

fn cannot_start(error: io::Error) -> Diagnostic {
    let title = match error.kind() {
        io::ErrorKind::NotFound => "cannot find `cc`, which links the program".to_owned(),
        _ => format!("cannot run `cc`, which links the program: {error}"),
    };
    Diagnostic::error("link", title).hint("install gcc or clang, and check that `cc` is on the PATH")
}
