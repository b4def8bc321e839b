//! How workers signal to each other, sleep and wake.
//!
//! These files know nothing of heaps or stacks, and reach the standard library's synchronisation
//! only through `sync`. So the tests in `tests/` compile them unchanged against loom's.
//!
//! One argument recurs. Each of two threads stores, passes a sequentially consistent fence, and loads
//! what the other stores. Whichever fence comes second is followed by a load that sees the other
//! thread's store, so they cannot both miss each other.

mod crew;
pub mod forwarding;
mod idle;
mod signal;
mod world;

pub use crew::Crew;
pub use idle::{Host, Idle, Latch};
pub use signal::Signal;
pub use world::World;

mod sync {
    pub use std::sync::atomic::{AtomicBool, AtomicU8, AtomicUsize, fence};
    pub use std::sync::{Condvar, Mutex};
}
