//! Buffered, locked channels, which the library knows by number.
//!
//! A call that the buffer can serve takes the channel's lock without waiting, and returns. Any other
//! call waits, for the lock or for the device, wholly inside [`Host::blocking`](crate::Host). So no
//! collection waits for a channel, and nothing that holds a channel waits for a collection.

mod device;
mod input;
mod output;
mod table;

use std::ops::Range;

pub use device::Device;
pub(crate) use input::Reader;
pub(crate) use output::Writer;
pub(crate) use table::Table;

/// The size of a buffer, which is also that of a pipe.
const CAPACITY: usize = 64 << 10;

/// The library has checked the range; a bad one would still be refused when it is used.
fn range(offset: i64, count: i64) -> Range<usize> {
    offset as usize..(offset as usize).saturating_add(count as usize)
}
