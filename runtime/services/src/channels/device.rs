//! What lies behind a channel.

use std::ffi::OsStr;
use std::fs::{File, OpenOptions};
use std::io::{self, Cursor, ErrorKind, IsTerminal, Read, Seek, SeekFrom, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::thread;
use std::time::Duration;

use crate::{Failure, Outcome, c_library};

#[derive(Debug)]
pub enum Device {
    File(File),
    Memory(Cursor<Vec<u8>>),
}

trait Stream: Read + Write + Seek {}
impl<T: Read + Write + Seek> Stream for T {}

impl Device {
    pub fn memory(contents: Vec<u8>) -> Device {
        Device::Memory(Cursor::new(contents))
    }

    pub(super) fn open(path: &[u8], flags: i64, permissions: i64) -> Outcome<Device> {
        let writes = flags as i32 & libc::O_WRONLY != 0;
        let mut options = OpenOptions::new();
        options.read(!writes).write(writes).custom_flags(flags as i32).mode(permissions as u32);
        Ok(Device::File(options.open(OsStr::from_bytes(path))?))
    }

    fn stream(&mut self) -> &mut dyn Stream {
        match self {
            Device::File(file) => file,
            Device::Memory(cursor) => cursor,
        }
    }

    /// Reads at least one byte, unless the input has ended.
    pub(super) fn read(&mut self, target: &mut [u8]) -> Outcome<usize> {
        persist(|| self.stream().read(target))
    }

    /// Another handle on the same contents, for `read_at`.
    pub(super) fn duplicate(&self) -> Outcome<Device> {
        Ok(match self {
            Device::File(file) => Device::File(file.try_clone()?),
            Device::Memory(cursor) => Device::Memory(cursor.clone()),
        })
    }

    /// As `read`, from a given position. The device's own stays as it is.
    pub(super) fn read_at(&self, target: &mut [u8], position: u64) -> Outcome<usize> {
        persist(|| match self {
            Device::File(file) => file.read_at(target, position),
            Device::Memory(cursor) => cursor.get_ref().get(position as usize..).unwrap_or(&[]).read(target),
        })
    }

    /// Writes all of `rest`. After a failure, `rest` is what was not written.
    pub(super) fn write(&mut self, rest: &mut &[u8]) -> Outcome<()> {
        while !rest.is_empty() {
            match persist(|| self.stream().write(rest))? {
                0 => return Err(Failure(libc::EIO)),
                written => *rest = &rest[written..],
            }
        }
        Ok(())
    }

    /// A pipe or a terminal counts from 0.
    pub(super) fn position(&mut self) -> i64 {
        self.stream().stream_position().unwrap_or(0) as i64
    }

    pub(super) fn seek(&mut self, position: i64) -> Outcome<()> {
        let position = position.try_into().map_err(|_| Failure::INVALID)?;
        self.stream().seek(SeekFrom::Start(position))?;
        Ok(())
    }

    pub(super) fn length(&mut self) -> Outcome {
        let here = self.stream().stream_position()?;
        let end = self.stream().seek(SeekFrom::End(0))?;
        self.seek(here as i64)?;
        Ok(end as i64)
    }

    pub(super) fn is_terminal(&self) -> bool {
        matches!(self, Device::File(file) if file.is_terminal())
    }

    pub(super) fn close(self) -> Outcome<()> {
        match self {
            Device::File(file) => Ok(c_library::close(file)?),
            Device::Memory(_) => Ok(()),
        }
    }
}

/// Tries again after a signal, and for as long as a descriptor that does not block is not ready.
fn persist(mut attempt: impl FnMut() -> io::Result<usize>) -> Outcome<usize> {
    loop {
        match attempt() {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) if error.kind() == ErrorKind::WouldBlock => thread::sleep(Duration::from_millis(2)),
            result => return Ok(result?),
        }
    }
}
