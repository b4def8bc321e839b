//! Questions about the IR that several passes ask.

pub mod calls;
pub mod cost;
pub mod effects;
pub mod loops;
