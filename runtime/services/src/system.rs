//! Files by name, the environment, other programs and clocks.

use std::ffi::OsStr;
use std::hash::{BuildHasher, RandomState};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::DirBuilderExt;
use std::time::SystemTime;
use std::{env, fs, process};

use crate::{Failure, Outcome, Services, c_library, deliver};

fn os(text: &[u8]) -> &OsStr {
    OsStr::from_bytes(text)
}

fn deliver_list(items: &[Vec<u8>], room: &mut [u8]) -> i64 {
    let text: Vec<u8> = items.iter().flat_map(|item| item.iter().copied().chain([0])).collect();
    deliver(&text, room)
}

impl Services {
    pub fn is_directory(&self, path: &[u8]) -> Outcome {
        Ok(fs::metadata(os(path))?.is_dir().into())
    }

    pub fn is_regular_file(&self, path: &[u8]) -> Outcome {
        Ok(fs::metadata(os(path))?.is_file().into())
    }

    pub fn remove_file(&self, path: &[u8]) -> Outcome<()> {
        Ok(fs::remove_file(os(path))?)
    }

    pub fn rename(&self, from: &[u8], to: &[u8]) -> Outcome<()> {
        Ok(fs::rename(os(from), os(to))?)
    }

    pub fn make_directory(&self, path: &[u8], permissions: i64) -> Outcome<()> {
        Ok(fs::DirBuilder::new().mode(permissions as u32).create(os(path))?)
    }

    pub fn remove_directory(&self, path: &[u8]) -> Outcome<()> {
        Ok(fs::remove_dir(os(path))?)
    }

    pub fn read_directory(&self, path: &[u8], room: &mut [u8]) -> Outcome {
        let names = fs::read_dir(os(path))?.map(|entry| Ok(entry?.file_name().into_encoded_bytes()));
        Ok(deliver_list(&names.collect::<Outcome<Vec<_>>>()?, room))
    }

    pub fn change_directory(&self, path: &[u8]) -> Outcome<()> {
        Ok(env::set_current_dir(os(path))?)
    }

    pub fn current_directory(&self, room: &mut [u8]) -> Outcome {
        Ok(deliver(env::current_dir()?.as_os_str().as_bytes(), room))
    }

    pub fn arguments(&self, room: &mut [u8]) -> i64 {
        deliver_list(&self.arguments, room)
    }

    pub fn executable_name(&self, room: &mut [u8]) -> i64 {
        // An executable that `dlc run` made has no name, but `/proc` still leads to it. Our own process
        // id may name another process there, if `/proc` belongs to an outer PID namespace.
        let in_proc = || fs::canonicalize("/proc/self").unwrap_or_else(|_| "/proc/self".into()).join("exe");
        let named = env::current_exe().ok().filter(|path| path.exists());
        let path = named.unwrap_or_else(in_proc);
        deliver(path.as_os_str().as_bytes(), room)
    }

    pub fn environment(&self, name: &[u8], room: &mut [u8]) -> Outcome {
        Ok(deliver(env::var_os(os(name)).ok_or(Failure::AT_END)?.as_bytes(), room))
    }

    /// A command that a signal ends has the status 255, as in OCaml.
    pub fn command(&self, line: &[u8]) -> Outcome {
        let mut shell = process::Command::new("/bin/sh");
        shell.arg("-c").arg(os(line));
        Ok(self.host.blocking(|| shell.status())?.code().unwrap_or(255).into())
    }

    pub fn wall_time(&self) -> f64 {
        SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64()
    }

    pub fn processor_time(&self) -> f64 {
        c_library::processor_seconds()
    }

    pub fn entropy(&self) -> i64 {
        // Each `RandomState` has new keys, which start from the system's randomness.
        RandomState::new().hash_one(()) as i64
    }
}
