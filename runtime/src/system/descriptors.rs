//! The three standard descriptors.

/// Fills any that the process was started without, or the first file that it opens would take that place and
/// get its output. Reading and writing the stand-in fail as they do on a closed descriptor, and other
/// programs do not inherit it.
pub fn occupy_closed_ones() {
    for descriptor in 0..3 {
        // SAFETY: neither call touches memory but the path. `open` gives the lowest free number.
        unsafe {
            if libc::fcntl(descriptor, libc::F_GETFD) < 0 {
                libc::open(c"/".as_ptr(), libc::O_PATH | libc::O_CLOEXEC);
            }
        }
    }
}
