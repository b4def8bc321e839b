//! Tests of `dlc` as its users meet it: each runs the executable in an empty folder.

mod bad_input;
mod code_map;
mod commands;
mod dlcore;
mod effects;
mod foreign;
mod formats;
mod fusion;
mod host;
mod inference;
mod interp;
mod library;
mod limits;
mod lsp;
#[cfg(target_arch = "x86_64")]
mod machine;
mod manual;
mod memory;
mod native;
mod ocaml_files;
mod optimiser;
mod outputs;
mod protocol;
mod refactoring;
mod runtime;
mod surroundings;
mod text;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

const DLC: &str = env!("CARGO_BIN_EXE_dlc");

const HELLO: &str = "let () = print_endline \"hello\"\n";
const ENTANGLED: &str = "let r = ref \"\"
let store i = r := string_of_int i; !r
let _ = par (fun () -> store 1) (fun () -> store 1)
let () = print_endline !r
";

fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).unwrap()
}

/// The programs in a folder of the repository, but for those with the given names.
fn programs_in(folder: &str, except: &[&str]) -> Vec<PathBuf> {
    let files = fs::read_dir(repository().join(folder)).unwrap().map(|entry| entry.unwrap().path());
    let outputs = files.filter(|path| path.extension().is_some_and(|extension| extension == "out"));
    let wanted = outputs.filter(|path| !except.iter().any(|name| path.file_stem().unwrap() == *name));
    wanted.map(|path| path.with_extension("dl")).collect()
}

/// A temporary folder to work in.
struct Folder(tempfile::TempDir);

impl Folder {
    fn with(files: &[(&str, &str)]) -> Self {
        let folder = Folder(tempfile::tempdir().unwrap());
        for (name, text) in files {
            folder.write(name, text);
        }
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    fn listing(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.0).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Temporary files go to this folder too, so that a test sees any that are left.
    fn command(&self, program: &str) -> Command {
        let tools = Path::new(DLC).parent().unwrap().display();
        let mut command = Command::new(program);
        command.current_dir(&self.0).env("TMPDIR", self.0.path()).env_remove("NO_COLOR");
        command.env("PATH", format!("{tools}:{}", std::env::var("PATH").unwrap()));
        command
    }

    /// Runs a shell command line, in which `dlc` is the one under test.
    fn run(&self, line: &str) -> Finished {
        let Output { status, stdout, stderr } = self.command("bash").args(["-c", line]).output().unwrap();
        let text = |bytes: Vec<u8>| String::from_utf8_lossy(&bytes).into_owned();
        Finished { line: line.into(), status: status.code(), stdout: text(stdout), stderr: text(stderr) }
    }
}

#[derive(Debug)]
struct Finished {
    line: String,
    status: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Finished {
    /// Gives the standard output.
    #[track_caller]
    fn succeeds(self) -> String {
        assert_eq!(self.status, Some(0), "{}\n{}{}", self.line, self.stdout, self.stderr);
        self.stdout
    }

    /// Gives the standard error.
    #[track_caller]
    fn fails(self, status: i32, message: &str) -> String {
        assert!(
            self.status == Some(status) && self.stderr.contains(message),
            "expected {message:?}: {self:#?}"
        );
        self.stderr
    }
}
