//! What generated code calls. `dislang_layout::entry` gives the contract of each function, which is
//! what makes it safe.

use dislang_layout::block::Header;
use dislang_layout::fork::{GAUGED, STATE};

use crate::memory::{Address, Moment};
use crate::program::Program;
use crate::report::gauges;
use crate::runtime::Runtime;
use crate::worker::Worker;
use crate::{barrier, collect, ending, exception, probe_stack, safepoint, schedule};

#[unsafe(no_mangle)]
unsafe extern "C" fn dl_start(code: Address, tables: *const u32) -> ! {
    ending::report_panics();
    // SAFETY: by the contract.
    match Runtime::start(unsafe { Program::new(code, tables) }) {
        Ok(runtime) => schedule::run_program(&runtime.workers[0]),
        Err(message) => crate::fail(&message),
    }
}

macro_rules! safepoints {
    ($(fn $name:ident($worker:ident $(, $argument:ident: $type:ty)*) $(-> $result:ty)? $body:block)*) => {$(
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name($worker: &Worker $(, $argument: $type)*) $(-> $result)? {
            probe_stack();
            // SAFETY: by the contract.
            unsafe { $worker.reach_safepoint() };
            $body
        }
    )*};
}

safepoints! {
    fn dl_poll(worker) {
        safepoint::poll(worker, 0)
    }

    fn dl_refill(worker, bytes: usize) {
        safepoint::poll(worker, bytes)
    }

    fn dl_allocate(worker, header: Header) -> Address {
        safepoint::allocate(worker, header)
    }

    fn dl_join(worker, record: Address) -> Address {
        // SAFETY: by the contract.
        if unsafe { (record + STATE).load() } == Address(GAUGED) {
            return gauges::end_left_branch(worker, record);
        }
        if let Some(raised) = schedule::join(worker, record) {
            exception::raise_from_branch(worker, raised)
        }
        Address::NULL
    }

    fn dl_raise(worker, raised: Address) -> ! {
        worker.task().backtrace.borrow_mut().clear();
        exception::unwind(worker, raised)
    }

    fn dl_raise_again(worker, raised: Address) -> ! {
        exception::unwind(worker, raised)
    }

    fn dl_note_raise(worker) {
        exception::note_raise(worker.task())
    }
}

#[unsafe(no_mangle)]
extern "C" fn dl_joined(worker: &Worker) {
    probe_stack();
    gauges::end_right_branch(worker);
}

#[unsafe(no_mangle)]
unsafe extern "C" fn dl_end_region(worker: &Worker, epoch: usize, cursor: Address) {
    probe_stack();
    // SAFETY: by the contract.
    unsafe { collect::end_region(worker, Moment { epoch, cursor }) }
}

#[unsafe(no_mangle)]
extern "C" fn dl_drain_remembered(worker: &Worker) {
    probe_stack();
    worker.drain_remembered();
    barrier::bound_remembered(worker);
}

#[unsafe(no_mangle)]
unsafe extern "C" fn dl_copy(
    worker: &Worker,
    source: Address,
    from: usize,
    target: Address,
    to: usize,
    count: usize,
) {
    probe_stack();
    // SAFETY: by the contract.
    unsafe { barrier::copy_elements(worker, source, from, target, to, count) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn dl_append(target: *mut u8, source: *const u8, bytes: usize) {
    // SAFETY: by the contract.
    unsafe { crate::text::append(target, source, bytes) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn dl_exception_text(raised: Address, bytes: Address) -> usize {
    probe_stack();
    // SAFETY: by the contract.
    unsafe { exception::write_text(raised, bytes) }
}
