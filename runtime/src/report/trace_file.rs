//! The file of `DL_TRACE`. It is whole JSON after every write, so it can be opened however the program ends.

use std::fs::{File, TryLockError};
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use crate::system::Lock;

const ENDING: &str = "\n]}\n";

/// Holds the first failure in place of the file.
pub struct TraceFile(Mutex<io::Result<Sink>>);

enum Sink {
    /// With the place of the ending, which the next events overwrite.
    Regular(File, u64),
    /// A pipe or a device, which can have its ending only once.
    Stream(File),
    Closed,
}

impl TraceFile {
    pub fn create(path: &Path, workers: usize) -> Result<TraceFile, String> {
        let sink = Sink::open(path).map_err(|error| {
            format!("DL_TRACE is {path:?}, but must name a file that can be written: {error}")
        })?;
        let trace = TraceFile(Mutex::new(Ok(sink)));
        let names = (0..workers).map(|worker| {
            format!(r#"{{"ph":"M","pid":1,"tid":{worker},"name":"thread_name","args":{{"name":"worker {worker}"}}}}"#)
        });
        trace.append(&format!("{{\"traceEvents\":[\n{}", names.collect::<Vec<_>>().join(",\n")));
        Ok(trace)
    }

    pub fn append(&self, text: &str) {
        let mut sink = self.0.hold();
        if let Ok(Err(error)) = sink.as_mut().map(|sink| sink.append(text)) {
            *sink = Err(error);
        }
    }

    pub fn close(&self) -> Result<(), String> {
        let ended = match std::mem::replace(&mut *self.0.hold(), Ok(Sink::Closed)) {
            Ok(Sink::Stream(mut file)) => file.write_all(ENDING.as_bytes()),
            other => other.map(drop),
        };
        ended.map_err(|error| format!("cannot write the file of DL_TRACE: {error}"))
    }
}

impl Sink {
    /// A program that this one starts inherits `DL_TRACE`. It finds the file locked, and takes `FILE.2`.
    fn open(path: &Path) -> io::Result<Sink> {
        let mut name = PathBuf::from(path);
        for number in 2.. {
            let file = File::options().write(true).create(true).truncate(false).open(&name)?;
            if !file.metadata()?.is_file() {
                return Ok(Sink::Stream(file));
            } else if !matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
                return file.set_len(0).map(|()| Sink::Regular(file, 0));
            }
            name = path.with_added_extension(number.to_string());
        }
        unreachable!("only so many programs can be running")
    }

    fn append(&mut self, text: &str) -> io::Result<()> {
        match self {
            Sink::Regular(file, end) => {
                file.write_all_at([text, ENDING].concat().as_bytes(), *end)?;
                *end += text.len() as u64;
                Ok(())
            }
            Sink::Stream(file) => file.write_all(text.as_bytes()),
            Sink::Closed => Ok(()),
        }
    }
}
