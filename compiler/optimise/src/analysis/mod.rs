//! Questions about the IR that the passes ask.

pub mod calls;
pub mod cost;
pub mod effects;
pub mod flows;
pub mod loops;
pub mod termination;
