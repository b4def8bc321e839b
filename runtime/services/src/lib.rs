//! What the library asks of the outside world, for compiled programs and the interpreter alike.
//!
//! A service takes scalars and byte slices, and returns one scalar. It never allocates a block and
//! never raises: text goes into bytes that the library supplies, and a [`Failure`] is a negative
//! result. [`with_services!`] lists them all.

mod c_library;
mod channels;
pub mod compute;
mod failure;
mod float_text;
mod introspection;
mod last_match;
mod list;
pub mod literals;
mod replacement;
mod system;

pub use channels::Device;
use channels::{Reader, Table, Writer};
pub use failure::{Failure, Outcome, Returned};
pub use introspection::Statistic;
pub use last_match::LastMatch;
pub use list::{Operand, Scalar};
pub use replacement::{Replacement, path_of};

/// How the services share a thread with a collector.
#[derive(Clone, Copy)]
pub struct Host {
    /// Runs something that may wait for long. The service's operands stay in place meanwhile.
    pub blocking: fn(&mut dyn FnMut()),
    pub collect: fn(everything: bool),
    pub statistic: fn(Statistic) -> usize,
    /// The lines that say where the calling task last raised.
    pub raise_text: fn() -> String,
}

impl Host {
    /// For a host with no collector.
    pub const PLAIN: Host =
        Host { blocking: |wait| wait(), collect: |_| {}, statistic: |_| 0, raise_text: String::new };

    fn blocking<T>(self, wait: impl FnOnce() -> T) -> T {
        let (mut wait, mut result) = (Some(wait), None);
        (self.blocking)(&mut || result = wait.take().map(|wait| wait()));
        result.expect("the host runs what it is given, once")
    }
}

/// The state of one running program. Any number of tasks may call it at once.
pub struct Services {
    host: Host,
    arguments: Vec<Vec<u8>>,
    inputs: Table<Reader>,
    outputs: Table<Writer>,
}

impl Services {
    /// `arguments` start with the program's name.
    pub fn new(arguments: Vec<Vec<u8>>, stdin: Device, stdout: Device, stderr: Device, host: Host) -> Self {
        let services = Services { host, arguments, inputs: Table::new(), outputs: Table::new() };
        services.inputs.insert(Reader::new(stdin));
        services.outputs.insert(Writer::new(stdout, "standard output".into()));
        services.outputs.insert(Writer::new(stderr, "standard error".into()));
        services
    }
}

/// Writes as much of `text` as fits, and gives its whole length.
fn deliver(text: &[u8], room: &mut [u8]) -> i64 {
    let count = text.len().min(room.len());
    room[..count].copy_from_slice(&text[..count]);
    text.len() as i64
}
