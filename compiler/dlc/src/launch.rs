//! The end of `dlc run`: the program takes this process's place.

use std::convert::Infallible;
use std::ffi::CString;
use std::fs::File;
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;

use dislang_base::Diagnostic;
use dislang_driver::describe_io_error;
use dislang_services::path_of;
use rustix::fs::{MemfdFlags, memfd_create};

use crate::arguments::Run;
use crate::inherited;

/// Returns only if the program cannot be started.
pub fn launch(executable: &[u8], options: &Run) -> Diagnostic {
    let Err(error) = exec(executable, options);
    Diagnostic::error("system", format!("cannot start the program: {}", describe_io_error(&error)))
}

fn exec(executable: &[u8], options: &Run) -> io::Result<Infallible> {
    // The file is in no folder, so nothing can be left behind.
    let mut writable = File::from(memfd_create("program", MemfdFlags::CLOEXEC)?);
    writable.write_all(executable)?;
    // A file that is open for writing cannot be run.
    let readable = File::open(path_of(&writable))?;
    drop(writable);
    let path = CString::new(path_of(&readable).as_os_str().as_bytes())?;
    let arguments = options.command_line().map(CString::new).collect::<Result<Vec<_>, _>>()?;
    inherited::restore_sigpipe();
    // The standard library's `exec` would stop ignoring SIGPIPE.
    Ok(nix::unistd::execv(&path, &arguments)?)
}
