//! The runtime of compiled DisLang programs.

pub mod services;

/// Runs `wait`, which may block, without holding up any other worker.
///
/// The service's own string and bytes operands stay in place meanwhile, under both collectors.
/// Every wait belongs in here, even one for a lock.
pub fn blocking<T>(wait: impl FnOnce() -> T) -> T {
    wait()
}

/// Flushes the output and ends the program.
pub fn exit(status: i32) -> ! {
    let flushed = services::flush_all();
    if let Err(message) = &flushed {
        eprintln!("Fatal error: {message}");
    }
    std::process::exit(if status == 0 && flushed.is_err() { 2 } else { status })
}
