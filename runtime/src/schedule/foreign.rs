//! Workers that are in C. `dislang_layout::foreign` has the code around a call.
//!
//! A call tells nobody, so a short one costs a few stores. A worker that has tripped the caller and had no answer
//! *sets it aside*: makes it a blocked worker, whose forks anyone may publish and for which no collection waits.
//!
//! The caller stores its site and then loads `is_wanted`, on the way in and on the way out. The other stores
//! `is_wanted`, makes every thread pass a fence, and loads the site. So it is the usual race, with both fences paid by one side:
//!
//! - If the other finds no site, the caller's next call finds that it is wanted, and sets itself aside.
//! - If it finds one, the caller finds that it is wanted as it returns, and waits for its proxy's lock.
//!
//! `is_wanted` changes only under that lock. Where the system offers no such fence it is always set, so each
//! call sets itself aside, and nobody else needs to.

use std::sync::MutexGuard;
use std::sync::atomic::Ordering::Relaxed;

use dislang_layout::foreign::Site;

use crate::collect;
use crate::foreign;
use crate::memory::Address;
use crate::runtime::runtime;
use crate::stack::Frame;
use crate::system::{Lock, fences};
use crate::worker::{Activity, Worker};

/// Whether a worker that does not answer may be in C, and must then be set aside by another.
pub fn may_be_in_c() -> bool {
    foreign::is_called() && fences::are_offered()
}

/// Under stress a poll may leave a hungry worker unanswered, so that counts too.
pub fn always_steps_aside(worker: &Worker) -> bool {
    !fences::are_offered() || worker.stress.is_some()
}

/// Sets aside those of the workers that are in C. The caller has tripped them, and gives them in order.
pub fn set_aside<'a>(workers: impl Iterator<Item = &'a Worker>) {
    let mut held: Vec<_> = workers.map(|worker| (worker, worker.proxy.0.hold())).collect();
    held.retain(|(_, is_open)| !**is_open);
    held.iter().for_each(|(worker, _)| worker.context.foreign.is_wanted.store(1, Relaxed));
    if held.is_empty() {
        return;
    }
    fences::in_every_thread();
    let in_c = held.into_iter().filter_map(|(worker, is_open)| {
        Some((worker, foreign::current_site(worker).filter(|site| !site.is_alone())?, is_open))
    });
    let in_c: Vec<_> = in_c.collect();
    if !in_c.is_empty() {
        // A call may have begun since that fence, and all that was stored before its site must be seen.
        fences::in_every_thread();
    }
    for (worker, site, mut is_open) in in_c {
        open(worker, site, &mut is_open);
        collect::leave_heap(worker, Activity::Blocked);
    }
}

/// The worker is in the call at `site`, or on its way out and waiting for this lock.
fn open(worker: &Worker, site: Site, is_open: &mut MutexGuard<bool>) {
    let pointer = Address(worker.context.foreign.frame.load(Relaxed));
    let top = Frame { pointer, return_address: runtime().program.address(site.0) };
    // SAFETY: that is its newest frame, which it does not use again until `come_back` has returned.
    unsafe { worker.task().stack.borrow_mut().set_top(Some(top)) };
    // These are the blocks of some earlier service.
    worker.context.pinned.iter().for_each(|slot| slot.store(0, Relaxed));
    **is_open = true;
}

/// For a worker that finds itself wanted as it is about to call C.
pub fn step_aside(worker: &Worker) {
    let mut is_open = worker.proxy.0.hold();
    if !*is_open {
        open(worker, foreign::current_site(worker).expect("the site is stored first"), &mut is_open);
        super::blocked::announce_block(worker);
        collect::leave_heap(worker, Activity::Blocked);
    }
}

/// For a worker that finds itself wanted when C has returned.
pub fn come_back(worker: &Worker) {
    let mut is_open = worker.proxy.0.hold();
    // Whoever tripped it has had no answer yet, and another call may come before the next poll.
    let is_wanted = worker.signal().is_tripped() || always_steps_aside(worker);
    worker.context.foreign.is_wanted.store(is_wanted.into(), Relaxed);
    let was_set_aside = std::mem::take(&mut *is_open);
    drop(is_open);
    if was_set_aside {
        collect::approach_heap(worker);
    }
}

/// What the frame that called C points to, if that is where the blocked worker is. The arguments are among it.
pub fn blocks_in_c(worker: &Worker) -> impl Iterator<Item = Address> {
    let is_in_c = |top: &Frame| Site::at(top.return_address - runtime().program.address(0)).is_some();
    let top = worker.task().stack.borrow().top().filter(is_in_c);
    // SAFETY: the frame waits for the call, and its roots are initialised.
    top.into_iter()
        .flat_map(|top| top.site().roots().map(move |root| unsafe { top.pointer.offset(root).load() }))
}
