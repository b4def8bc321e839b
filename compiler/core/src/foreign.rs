//! The names that a call of C may have.

/// Names no function: a call of it gives C's `errno`, as the task's latest call of C left it.
pub const ERRNO: &str = "errno";

pub fn is_c_name(name: &str) -> bool {
    name.starts_with(|first: char| !first.is_ascii_digit())
        && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_')
}
