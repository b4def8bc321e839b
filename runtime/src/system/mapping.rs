//! Address space. The heap's pages are the runtime's own unit, and the system's may be larger.

use crate::memory::{Address, PAGE, Run};

/// The largest page that Linux has on any of our processors. What is protected or released is a multiple of it long.
pub const GRANULE: usize = 64 << 10;

fn system_page() -> usize {
    // SAFETY: `sysconf` has no precondition, and only reads a variable for this.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}

/// Linux would round a ragged end up, and so take in memory that is in use.
fn whole_pages(run: Run) -> Run {
    assert!((run.start.0 | run.end.0).is_multiple_of(system_page()), "{run:?} splits a page of the system");
    run
}

/// Maps zeros, at `hint` if that is free. No memory is committed until it is touched.
pub fn reserve(hint: Address, bytes: usize) -> Option<Run> {
    let access = libc::PROT_READ | libc::PROT_WRITE;
    let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
    // SAFETY: without `MAP_FIXED` no existing mapping is touched.
    let start = unsafe { libc::mmap(hint.pointer(), bytes, access, flags, -1, 0) };
    let run = (start != libc::MAP_FAILED).then(|| Run::new(Address::of(start), bytes))?;
    if !has_usable_huge_pages() {
        advise(run, libc::MADV_NOHUGEPAGE);
    }
    Some(run)
}

/// # Safety
/// Nothing uses the run.
pub unsafe fn unmap(run: Run) {
    // SAFETY: the caller's promise.
    unsafe { libc::munmap(whole_pages(run).start.pointer(), run.bytes()) };
}

/// Gives the run's memory back to the system. It then reads as zeros.
///
/// # Safety
/// Nothing needs the contents.
pub unsafe fn release(run: Run) {
    // SAFETY: the caller's promise.
    unsafe { libc::madvise(whole_pages(run).start.pointer(), run.bytes(), libc::MADV_DONTNEED) };
}

pub fn is_resident(address: Address) -> bool {
    let (page, mut flags) = (address - address.0 % system_page(), 0);
    // SAFETY: there is room for the flags of one page.
    unsafe { libc::mincore(page.pointer(), PAGE, &mut flags) == 0 && flags & 1 != 0 }
}

/// Makes every access to the run fault, and tells whether the system agreed.
///
/// # Safety
/// Nothing uses the run.
pub unsafe fn forbid(run: Run) -> bool {
    // SAFETY: the caller's promise.
    unsafe { libc::mprotect(whole_pages(run).start.pointer(), run.bytes(), libc::PROT_NONE) == 0 }
}

/// Undoes `forbid`, and tells whether the system agreed.
pub fn allow(run: Run) -> bool {
    // SAFETY: more access breaks nothing.
    unsafe {
        libc::mprotect(whole_pages(run).start.pointer(), run.bytes(), libc::PROT_READ | libc::PROT_WRITE) == 0
    }
}

/// Over pages of 16 or 64 KB a huge page has 32 or 512 MB, which the first touch of a heap or a stack would take.
fn has_usable_huge_pages() -> bool {
    system_page() == PAGE
}

pub fn prefer_huge_pages(run: Run) {
    if has_usable_huge_pages() {
        advise(run, libc::MADV_HUGEPAGE);
    }
}

/// Only advice about huge pages, so a refusal does not matter.
fn advise(run: Run, advice: i32) {
    // SAFETY: such advice changes no contents.
    unsafe { libc::madvise(run.start.pointer(), run.bytes(), advice) };
}
