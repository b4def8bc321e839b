//! The C library's functions that Rust's does not offer, or rounds differently.

#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_int};
use std::fs::File;
use std::os::fd::IntoRawFd;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::{io, ptr};

macro_rules! libm {
    ($($name:ident($($param:ident),+)),+ $(,)?) => {
        // SAFETY: these are the signatures of `math.h`, and its functions are defined for every argument.
        unsafe extern "C" {
            $(pub safe fn $name($($param: f64),+) -> f64;)+
            pub safe fn ldexp(x: f64, exponent: c_int) -> f64;
        }
    };
}

libm! {
    exp(x), exp2(x), expm1(x), log(x), log2(x), log10(x), log1p(x), cbrt(x), erf(x), erfc(x), round(x),
    sin(x), cos(x), tan(x), asin(x), acos(x), atan(x), sinh(x), cosh(x), tanh(x), asinh(x), acosh(x), atanh(x),
    pow(x, y), hypot(x, y), atan2(y, x), fmod(x, y), nextafter(x, y), fma(x, y, z),
}

/// The float that the whole of `text` spells.
pub fn strtod(text: &CStr) -> Option<f64> {
    let mut end = ptr::null_mut();
    // SAFETY: `text` ends in a zero byte, and `end` is ours to write.
    let value = unsafe { libc::strtod(text.as_ptr(), &mut end) };
    (!text.is_empty() && end.addr() - text.as_ptr().addr() == text.count_bytes()).then_some(value)
}

pub fn processor_seconds() -> f64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `time` is ours to write.
    unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time) };
    time.tv_sec as f64 + time.tv_nsec as f64 / 1e9
}

/// Dropping a `File` ignores errors, and some file systems report a full disk only on closing.
pub fn close(file: File) -> io::Result<()> {
    // SAFETY: we own the descriptor, and it is not used again.
    if unsafe { libc::close(file.into_raw_fd()) } == 0 {
        return Ok(());
    }
    let error = io::Error::last_os_error();
    if error.kind() == io::ErrorKind::Interrupted { Ok(()) } else { Err(error) }
}

/// Gives another name to the file that `link` leads to. `fs::hard_link` would name the link itself.
pub fn link_following(link: &Path, name: &Path) -> io::Result<()> {
    let (link, name) =
        (CString::new(link.as_os_str().as_bytes())?, CString::new(name.as_os_str().as_bytes())?);
    let here = libc::AT_FDCWD;
    // SAFETY: both paths end in a zero byte.
    let result = unsafe { libc::linkat(here, link.as_ptr(), here, name.as_ptr(), libc::AT_SYMLINK_FOLLOW) };
    if result == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}
