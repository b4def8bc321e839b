//! Input, output, number formatting and calls to the system.

/// Flushes every channel.
pub fn flush_all() -> Result<(), String> {
    Ok(())
}
