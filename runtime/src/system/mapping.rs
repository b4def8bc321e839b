//! Address space.

use crate::memory::{Address, PAGE, Run};

/// Maps zeros, at `hint` if that is free. No memory is committed until it is touched.
pub fn reserve(hint: Address, bytes: usize) -> Option<Run> {
    let access = libc::PROT_READ | libc::PROT_WRITE;
    let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
    // SAFETY: without `MAP_FIXED` no existing mapping is touched.
    let start = unsafe { libc::mmap(hint.pointer(), bytes, access, flags, -1, 0) };
    (start != libc::MAP_FAILED).then(|| Run::new(Address::of(start), bytes))
}

/// # Safety
/// Nothing uses the run.
pub unsafe fn unmap(run: Run) {
    // SAFETY: the caller's promise.
    unsafe { libc::munmap(run.start.pointer(), run.bytes()) };
}

/// Gives the run's memory back to the system. It then reads as zeros.
///
/// # Safety
/// Nothing needs the contents.
pub unsafe fn release(run: Run) {
    // SAFETY: the caller's promise.
    unsafe { libc::madvise(run.start.pointer(), run.bytes(), libc::MADV_DONTNEED) };
}

pub fn is_resident(page: Address) -> bool {
    let mut flags = 0;
    // SAFETY: there is room for the flags of one page.
    unsafe { libc::mincore(page.pointer(), PAGE, &mut flags) == 0 && flags & 1 != 0 }
}

/// Makes every access to the run fault, and tells whether the system agreed.
///
/// # Safety
/// Nothing uses the run.
pub unsafe fn forbid(run: Run) -> bool {
    // SAFETY: the caller's promise.
    unsafe { libc::mprotect(run.start.pointer(), run.bytes(), libc::PROT_NONE) == 0 }
}

/// Undoes `forbid`, and tells whether the system agreed.
pub fn allow(run: Run) -> bool {
    // SAFETY: more access breaks nothing.
    unsafe { libc::mprotect(run.start.pointer(), run.bytes(), libc::PROT_READ | libc::PROT_WRITE) == 0 }
}

/// Only advice, so a refusal does not matter.
pub fn prefer_huge_pages(run: Run) {
    // SAFETY: the advice changes no contents.
    unsafe { libc::madvise(run.start.pointer(), run.bytes(), libc::MADV_HUGEPAGE) };
}
