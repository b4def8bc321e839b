//! Input channels.

use std::io::BufRead;

use super::{CAPACITY, Device, range};
use crate::{Failure, Outcome, Services};

pub(crate) struct Reader {
    device: Device,
    /// `buffer[start..end]` is unread. The buffer grows to hold the longest line.
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    /// How many unread bytes are known not to be newlines.
    scanned: usize,
    /// The device has reported its end, and no read has been answered since.
    ended: bool,
    /// Where the first unread byte lies in the file.
    position: i64,
}

impl Reader {
    pub fn new(mut device: Device) -> Reader {
        let position = device.position();
        Reader { device, buffer: Vec::new(), start: 0, end: 0, scanned: 0, ended: false, position }
    }

    fn unread(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// A file may grow and a terminal may give more, so an end that was met counts for one read only.
    fn consume(&mut self, count: usize) {
        self.ended = false;
        self.start += count;
        self.scanned = self.scanned.saturating_sub(count);
        self.position += count as i64;
    }

    fn fill(&mut self) -> Outcome<()> {
        if self.start > 0 {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
        }
        if self.end == self.buffer.len() {
            self.buffer.resize(CAPACITY.max(2 * self.end), 0);
        }
        let count = self.device.read(&mut self.buffer[self.end..])?;
        self.end += count;
        self.ended = count == 0;
        Ok(())
    }

    fn has_bytes(&mut self) -> bool {
        self.start < self.end || self.ended
    }

    /// Afterwards `scanned` is the length of the line.
    fn has_line(&mut self) -> bool {
        let mut rest = &self.unread()[self.scanned..];
        let skipped = rest.skip_until(b'\n').unwrap_or(0);
        let found = skipped > 0 && self.unread()[self.scanned + skipped - 1] == b'\n';
        self.scanned += skipped - usize::from(found);
        found || self.ended
    }

    #[inline]
    fn take_bytes(&mut self, target: &mut [u8]) -> usize {
        let count = target.len().min(self.unread().len());
        target[..count].copy_from_slice(&self.unread()[..count]);
        self.consume(count);
        count
    }

    fn take_byte(&mut self) -> Outcome {
        let Some(&byte) = self.unread().first() else {
            self.ended = false;
            return Err(Failure::AT_END);
        };
        self.consume(1);
        Ok(byte.into())
    }

    fn take_line(&mut self, room: &mut [u8]) -> Outcome {
        let length = self.scanned;
        if self.unread().is_empty() {
            return self.take_byte();
        }
        if room.len() == length {
            room.copy_from_slice(&self.unread()[..length]);
            self.consume(self.unread().len().min(length + 1));
        }
        Ok(length as i64)
    }

    /// Bypasses the buffer if that is empty.
    fn read_in_place(&mut self, target: &mut [u8]) -> Outcome<usize> {
        if self.has_bytes() {
            return Ok(self.take_bytes(target));
        }
        let count = self.device.read(target)?;
        (self.start, self.end) = (0, 0);
        self.position += count as i64;
        Ok(count)
    }

    fn seek(&mut self, position: i64) -> Outcome<()> {
        let ahead = position.saturating_sub(self.position);
        match self.start.checked_add_signed(ahead as isize) {
            Some(start) if start < self.end => self.start = start,
            _ => {
                self.device.seek(position)?;
                (self.start, self.end) = (0, 0);
            }
        }
        (self.position, self.scanned, self.ended) = (position, 0, false);
        Ok(())
    }
}

impl Services {
    fn with_reader<T>(&self, channel: i64, action: impl FnOnce(&mut Reader) -> Outcome<T>) -> Outcome<T> {
        self.host.blocking(|| self.inputs.with(channel, action))
    }

    /// Runs `take` as soon as the channel is `ready`.
    #[inline]
    fn when_ready(
        &self,
        channel: i64,
        ready: impl Fn(&mut Reader) -> bool,
        mut take: impl FnMut(&mut Reader) -> Outcome,
    ) -> Outcome {
        if let Some(taken) =
            self.inputs.without_waiting(channel, |reader| ready(reader).then(|| take(reader)))
        {
            return taken;
        }
        self.with_reader(channel, |reader| {
            while !ready(reader) {
                reader.fill()?;
            }
            take(reader)
        })
    }

    pub fn input_open(&self, path: &[u8], flags: i64, permissions: i64) -> Outcome {
        self.host.blocking(|| Ok(self.inputs.insert(Reader::new(Device::open(path, flags, permissions)?))))
    }

    pub fn input_close(&self, channel: i64) -> Outcome<()> {
        self.host.blocking(|| self.inputs.remove(channel).map_or(Ok(()), |reader| reader.device.close()))
    }

    pub fn input_read(&self, channel: i64, target: &mut [u8], offset: i64, count: i64) -> Outcome {
        let target = target.get_mut(range(offset, count)).ok_or(Failure::INVALID)?;
        if target.is_empty() {
            Ok(0)
        } else if target.len() >= CAPACITY {
            self.with_reader(channel, |reader| Ok(reader.read_in_place(target)? as i64))
        } else {
            self.when_ready(channel, Reader::has_bytes, |reader| Ok(reader.take_bytes(target) as i64))
        }
    }

    pub fn input_read_ahead(&self, channel: i64, target: &mut [u8], offset: i64, count: i64) -> Outcome {
        let target = target.get_mut(range(offset, count)).ok_or(Failure::INVALID)?;
        self.host.blocking(|| {
            // The channel's lock is given up before the read, which others then need not wait for.
            let (device, position) =
                self.inputs.with(channel, |reader| Ok((reader.device.duplicate()?, reader.position)))?;
            Ok(device.read_at(target, (position + offset) as u64)? as i64)
        })
    }

    pub fn input_read_byte(&self, channel: i64) -> Outcome {
        self.when_ready(channel, Reader::has_bytes, Reader::take_byte)
    }

    pub fn input_read_line(&self, channel: i64, room: &mut [u8]) -> Outcome {
        self.when_ready(channel, Reader::has_line, |reader| reader.take_line(room))
    }

    pub fn input_seek(&self, channel: i64, position: i64) -> Outcome<()> {
        self.with_reader(channel, |reader| reader.seek(position))
    }

    pub fn input_position(&self, channel: i64) -> Outcome {
        self.with_reader(channel, |reader| Ok(reader.position))
    }

    pub fn input_is_terminal(&self, channel: i64) -> Outcome {
        self.with_reader(channel, |reader| Ok(reader.device.is_terminal().into()))
    }

    pub fn input_length(&self, channel: i64) -> Outcome {
        self.with_reader(channel, |reader| reader.device.length())
    }
}
