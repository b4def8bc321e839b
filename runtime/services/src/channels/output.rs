//! Output channels. Each write holds its channel's lock throughout, so it is atomic.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use super::{CAPACITY, Device, range};
use crate::{Failure, Outcome, Replacement, Services};

const STDOUT: i64 = 0;

pub(crate) struct Writer {
    device: Device,
    name: String,
    buffer: Vec<u8>,
    buffered: bool,
    /// The program has been told that the whole of the buffer could not be written.
    failure_reported: bool,
    /// Where the buffer starts in the file.
    position: i64,
    /// What gives the file its name, if it is to appear whole.
    replacement: Option<Replacement>,
}

impl Writer {
    pub fn new(mut device: Device, name: String) -> Writer {
        let position = device.position();
        Writer {
            device,
            name,
            buffer: Vec::new(),
            buffered: true,
            failure_reported: false,
            position,
            replacement: None,
        }
    }

    #[inline]
    fn append(&mut self, bytes: &[u8]) {
        self.buffer.extend_from_slice(bytes);
        self.failure_reported = false;
    }

    #[inline]
    fn has_room_for(&self, bytes: &[u8]) -> bool {
        self.buffer.len() + bytes.len() <= CAPACITY
    }

    /// What cannot be written stays in the buffer.
    fn drain(&mut self) -> Outcome<()> {
        let mut rest = &self.buffer[..];
        let outcome = self.device.write(&mut rest);
        let written = self.buffer.len() - rest.len();
        self.buffer.drain(..written);
        self.position += written as i64;
        outcome
    }

    /// As `drain`, for a caller that passes a failure on to the program.
    fn flush(&mut self) -> Outcome<()> {
        self.drain().inspect_err(|_| self.failure_reported = true)
    }

    fn write(&mut self, bytes: &[u8]) -> Outcome<()> {
        if !self.has_room_for(bytes) {
            self.flush()?;
        }
        if self.has_room_for(bytes) {
            self.append(bytes);
            return if self.buffered { Ok(()) } else { self.flush() };
        }
        let mut rest = bytes;
        let outcome = self.device.write(&mut rest);
        self.position += (bytes.len() - rest.len()) as i64;
        outcome
    }

    fn close(mut self) -> Outcome<()> {
        self.drain().and(self.device.close())
    }
}

impl Services {
    fn with_writer<T>(&self, channel: i64, action: impl FnOnce(&mut Writer) -> Outcome<T>) -> Outcome<T> {
        self.host.blocking(|| self.outputs.with(channel, action))
    }

    #[inline(always)]
    fn write(&self, channel: i64, bytes: &[u8]) -> Outcome<()> {
        let append = |writer: &mut Writer| {
            (writer.buffered && writer.has_room_for(bytes)).then(|| writer.append(bytes))
        };
        self.outputs.without_waiting(channel, append).map_or_else(|| self.wait_to_write(channel, bytes), Ok)
    }

    #[cold]
    fn wait_to_write(&self, channel: i64, bytes: &[u8]) -> Outcome<()> {
        self.with_writer(channel, |writer| writer.write(bytes))
    }

    pub fn output_open(&self, path: &[u8], flags: i64, permissions: i64) -> Outcome {
        let name = String::from_utf8_lossy(path).into_owned();
        let open = || Ok(self.outputs.insert(Writer::new(Device::open(path, flags, permissions)?, name)));
        self.host.blocking(open)
    }

    pub fn output_open_whole(&self, path: &[u8]) -> Outcome {
        self.host.blocking(|| {
            let (file, replacement) = Replacement::begin_at(OsStr::from_bytes(path).as_ref())?;
            let writer = Writer::new(Device::File(file), String::from_utf8_lossy(path).into_owned());
            Ok(self.outputs.insert(Writer { replacement, ..writer }))
        })
    }

    pub fn output_commit(&self, channel: i64) -> Outcome<()> {
        self.host.blocking(|| {
            let mut writer = self.outputs.remove(channel).ok_or(Failure::CLOSED)?;
            let replacement = writer.replacement.take();
            writer.close()?;
            Ok(replacement.map_or(Ok(()), Replacement::finish)?)
        })
    }

    pub fn output_close(&self, channel: i64) -> Outcome<()> {
        self.host.blocking(|| self.outputs.remove(channel).map_or(Ok(()), Writer::close))
    }

    pub fn output_write(&self, channel: i64, source: &[u8], offset: i64, count: i64) -> Outcome<()> {
        self.write(channel, source.get(range(offset, count)).ok_or(Failure::INVALID)?)
    }

    pub fn output_write_byte(&self, channel: i64, byte: i64) -> Outcome<()> {
        self.write(channel, &[byte as u8])
    }

    pub fn output_write_line(&self, channel: i64, line: &[u8]) -> Outcome<()> {
        self.with_writer(channel, |writer| {
            writer.write(line)?;
            writer.append(b"\n");
            writer.flush()
        })
    }

    /// Flushing a closed channel does nothing, as in OCaml.
    pub fn output_flush(&self, channel: i64) -> Outcome<()> {
        self.with_writer(channel, |writer| Ok(writer.flush())).unwrap_or(Ok(()))
    }

    pub fn output_flush_all(&self) -> i64 {
        // A buffer that cannot be written stays, so its failure is met again later.
        self.host.blocking(|| self.outputs.for_each(|writer| _ = writer.drain()));
        0
    }

    pub fn output_is_buffered(&self, channel: i64) -> Outcome {
        self.with_writer(channel, |writer| Ok(writer.buffered.into()))
    }

    pub fn output_set_buffered(&self, channel: i64, buffered: i64) -> Outcome<()> {
        self.with_writer(channel, |writer| {
            writer.buffered = buffered != 0;
            if writer.buffered { Ok(()) } else { writer.flush() }
        })
    }

    pub fn output_seek(&self, channel: i64, position: i64) -> Outcome<()> {
        self.with_writer(channel, |writer| {
            writer.flush()?;
            writer.device.seek(position)?;
            writer.position = position;
            Ok(())
        })
    }

    pub fn output_position(&self, channel: i64) -> Outcome {
        self.with_writer(channel, |writer| Ok(writer.position + writer.buffer.len() as i64))
    }

    pub fn output_is_terminal(&self, channel: i64) -> Outcome {
        self.with_writer(channel, |writer| Ok(writer.device.is_terminal().into()))
    }

    pub fn output_length(&self, channel: i64) -> Outcome {
        self.with_writer(channel, |writer| writer.device.length())
    }

    /// Flushes every channel at the end of the program, and describes the first loss of output that
    /// the program has not been told of. It waits without telling the host.
    pub fn finish(&self) -> Result<(), String> {
        let mut first_loss = None;
        self.outputs.for_each(|writer| {
            // A file that was to appear whole, and is not, is dropped.
            writer.replacement = None;
            if let (Err(failure), false) = (writer.drain(), writer.failure_reported) {
                first_loss.get_or_insert(format!("cannot write to {}: {failure}", writer.name));
            }
        });
        first_loss.map_or(Ok(()), Err)
    }

    /// All that has been written to a standard output that lies in memory and is still open.
    pub fn captured_stdout(&self) -> Option<Vec<u8>> {
        let contents = self.outputs.with(STDOUT, |writer| match &writer.device {
            Device::Memory(cursor) => Ok([&cursor.get_ref()[..], &writer.buffer].concat()),
            Device::File(_) => Err(Failure::INVALID),
        });
        contents.ok()
    }
}
