//! Freeing the large tables of a finished stage later, when nobody is waiting.

use std::any::Any;
use std::cell::RefCell;

thread_local! {
    static KEPT: RefCell<Option<Discards>> = const { RefCell::new(None) };
}

/// Dropping this frees them.
#[derive(Default)]
pub struct Discards(Vec<Box<dyn Any>>);

/// Drops a value, now or else with the [`Discards`] of the work that is running.
pub fn discard(value: impl Any) {
    KEPT.with_borrow_mut(|kept| kept.as_mut().map(|kept| kept.0.push(Box::new(value))));
}

impl Discards {
    /// Runs `work`, which must not panic, and keeps what it discards.
    pub fn keep<T>(&mut self, work: impl FnOnce() -> T) -> T {
        KEPT.set(Some(std::mem::take(self)));
        let result = work();
        *self = KEPT.take().unwrap_or_default();
        result
    }
}

#[cfg(test)]
mod tests {
    use std::rc::Rc;

    use super::*;

    #[test]
    fn a_value_lives_on_only_if_discards_are_kept() {
        let (value, mut discards) = (Rc::new(()), Discards::default());
        discards.keep(|| discard(value.clone()));
        discard(value.clone());
        assert_eq!(Rc::strong_count(&value), 2);
        drop(discards);
        assert_eq!(Rc::strong_count(&value), 1);
    }
}
