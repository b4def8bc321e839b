//! Sharing one collection among workers.
//!
//! Work changes hands in packets. The collection is over when no packet is on offer or in hand, so a helper may
//! join at any time, one that is slow to come holds nobody up, and one may leave by offering what it has left.
//! Whoever offers a packet or finishes the last then wakes the collector, which is the only one that waits.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

use super::sync::{AtomicUsize, Mutex};

#[repr(align(128))]
pub struct Crew<P> {
    packets: Mutex<Vec<P>>,
    /// The length of `packets`, for those that only look.
    offered: AtomicUsize,
    /// Packets on offer or in hand.
    outstanding: AtomicUsize,
}

impl<P> Default for Crew<P> {
    fn default() -> Self {
        Crew { packets: Mutex::default(), offered: AtomicUsize::new(0), outstanding: AtomicUsize::new(0) }
    }
}

impl<P> Crew<P> {
    /// For the collector, which then has a packet in hand: the roots.
    pub fn begin(&self) {
        self.outstanding.fetch_add(1, AcqRel);
    }

    /// For one that has a packet in hand, so that the collection cannot end meanwhile.
    pub fn offer(&self, packet: P) {
        self.outstanding.fetch_add(1, AcqRel);
        let mut packets = self.packets.lock().expect("a panic ends the process");
        packets.push(packet);
        self.offered.store(packets.len(), Relaxed);
    }

    /// Takes the packet that `prefer` picks, or else the oldest.
    pub fn take(&self, prefer: impl Fn(&P) -> bool) -> Option<P> {
        let mut packets = self.packets.lock().expect("a panic ends the process");
        self.offered.store(packets.len().checked_sub(1)?, Relaxed);
        let index = packets.iter().position(prefer).unwrap_or(0);
        Some(packets.remove(index))
    }

    /// Lets go of the packet in hand, and hands over all that was written for it. Tells whether it was the last.
    pub fn finish(&self) -> bool {
        self.outstanding.fetch_sub(1, AcqRel) == 1
    }

    pub fn offered(&self) -> usize {
        self.offered.load(Relaxed)
    }

    /// If this is 1 for one that has a packet in hand, it is alone until it offers another, since nobody else can.
    pub fn outstanding(&self) -> usize {
        self.outstanding.load(Acquire)
    }
}
