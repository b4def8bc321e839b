//! Open channels by number. Finding one takes no lock but the channel's own.
//!
//! A number is a slot's index and, above it, how often the slot has been vacated. So the number of a
//! closed channel never names the channel that takes its place.

use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use crate::{Failure, Outcome};

const INDEX_BITS: u32 = 32;

struct Slot<T> {
    number: i64,
    channel: Option<T>,
}

#[derive(Default)]
struct Numbers {
    vacated: Vec<i64>,
    fresh: i64,
}

/// Segment k has 2^k slots, and never moves.
type Segment<T> = OnceLock<Box<[Mutex<Slot<T>>]>>;

pub(crate) struct Table<T> {
    segments: [Segment<T>; INDEX_BITS as usize + 1],
    numbers: Mutex<Numbers>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<T> Slot<T> {
    fn open(&mut self, number: i64) -> Outcome<&mut T> {
        self.channel.as_mut().filter(|_| self.number == number).ok_or(Failure::CLOSED)
    }
}

impl<T> Table<T> {
    pub fn new() -> Self {
        Table { segments: [const { OnceLock::new() }; _], numbers: Mutex::default() }
    }

    #[inline]
    fn slot(&self, number: i64) -> &Mutex<Slot<T>> {
        let rank = number as u32 as usize + 1;
        let size = 1 << rank.ilog2();
        let vacant = |_| Mutex::new(Slot { number: -1, channel: None });
        &self.segments[rank.ilog2() as usize].get_or_init(|| (0..size).map(vacant).collect())[rank - size]
    }

    pub fn insert(&self, channel: T) -> i64 {
        let number = {
            let mut numbers = lock(&self.numbers);
            numbers.vacated.pop().unwrap_or_else(|| {
                numbers.fresh += 1;
                numbers.fresh - 1
            })
        };
        *lock(self.slot(number)) = Slot { number, channel: Some(channel) };
        number
    }

    /// Gives `None` if the channel is closed already.
    pub fn remove(&self, number: i64) -> Option<T> {
        let mut slot = lock(self.slot(number));
        slot.open(number).ok()?;
        lock(&self.numbers).vacated.push(number.wrapping_add(1 << INDEX_BITS) & i64::MAX);
        slot.channel.take()
    }

    /// Waits for the channel's lock.
    pub fn with<R>(&self, number: i64, action: impl FnOnce(&mut T) -> Outcome<R>) -> Outcome<R> {
        action(lock(self.slot(number)).open(number)?)
    }

    /// Gives `None` if the channel is busy or closed, or if `action` declines.
    #[inline(always)]
    pub fn without_waiting<R>(&self, number: i64, action: impl FnOnce(&mut T) -> Option<R>) -> Option<R> {
        action(self.slot(number).try_lock().ok()?.open(number).ok()?)
    }

    pub fn for_each(&self, mut action: impl FnMut(&mut T)) {
        for slot in self.segments.iter().filter_map(OnceLock::get).flatten() {
            lock(slot).channel.iter_mut().for_each(&mut action);
        }
    }
}
