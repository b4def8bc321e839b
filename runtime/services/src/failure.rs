//! Failures, and how a service's result becomes one scalar.

use std::{fmt, io};

/// An `errno`, or `AT_END`. The library sees its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Failure(pub(crate) i32);

/// A count or a handle, which is never negative, or else a failure.
pub type Outcome<T = i64> = Result<T, Failure>;

impl Failure {
    /// The input has ended, or the thing sought does not exist.
    pub const AT_END: Failure = Failure(4096);
    pub const CLOSED: Failure = Failure(libc::EBADF);
    pub const INVALID: Failure = Failure(libc::EINVAL);
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        // The errors with no number are about arguments, such as a zero byte in a path.
        error.raw_os_error().map_or(Failure::INVALID, Failure)
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = io::Error::from_raw_os_error(self.0).to_string();
        formatter.write_str(text.split_once(" (os error").map_or(&text, |(words, _)| words))
    }
}

/// A service's result, which the library receives as a `Raw`.
pub trait Returned<Raw> {
    fn raw(self) -> Raw;
}

impl<Raw> Returned<Raw> for Raw {
    fn raw(self) -> Raw {
        self
    }
}

impl Returned<i64> for Outcome {
    fn raw(self) -> i64 {
        self.unwrap_or_else(|failure| -i64::from(failure.0))
    }
}

impl Returned<i64> for Outcome<()> {
    fn raw(self) -> i64 {
        self.map(|()| 0i64).raw()
    }
}
