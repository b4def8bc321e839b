//! Locking, in a process that no panic outlives.

use std::sync::{Mutex, MutexGuard};

pub trait Lock<T> {
    fn hold(&self) -> MutexGuard<'_, T>;
}

impl<T> Lock<T> for Mutex<T> {
    fn hold(&self) -> MutexGuard<'_, T> {
        self.lock().expect("a panic ends the process")
    }
}
