//! The runtime's entry points. All follow the C calling convention.
//!
//! Generated functions use Cranelift's tail convention, and always keep the frame pointer. They must
//! not read their own return address, which the runtime may replace to mark the depth of the stack.
//!
//! # Safepoints
//!
//! At a *safepoint* the runtime may walk the stack, move blocks and publish forks. Every call of a
//! generated function is one. A safepoint in the runtime is called through a generated *wrapper* with
//! a frame of its own, which stores its frame pointer in `context.frame` and then calls the entry
//! point. The call of the wrapper is a [`Site`](crate::tables::Site). Every pointer that is live
//! after it, or in its handler, is in a root slot, and is loaded again afterwards.
//!
//! # Exceptions
//!
//! The unwinder pops frames, settling their open forks, up to the first site with a handler. It
//! enters that with the frame pointer, the stack pointer and the context restored, and the exception in
//! `rax` or `x0`. The forks open at that site stay open.
//!
//! # Services
//!
//! Service `NAME` is `dl_NAME`, and takes no context. One that may block is a safepoint, whose
//! wrapper also fills all of `context.pinned`: with its string and bytes operands, and then zeros.
//! Those blocks stay alive and in place until it returns.

/// `(code: *const u8, tables: *const u32) -> !`. All that C's `main` does. The tables give each place
/// in the code as its offset from `code`.
pub const START: &str = "dl_start";

/// Safepoint `(context)`.
pub const POLL: &str = "dl_poll";
/// Safepoint `(context, bytes)`. Afterwards `bytes` fit at the cursor, whatever the limit says.
pub const REFILL: &str = "dl_refill";
/// Safepoint `(context, header) -> block`, for a record or an array of any size. It has the header,
/// its pointers are 0 and its scalars are unspecified. Stores need no barrier until the next safepoint.
pub const ALLOCATE: &str = "dl_allocate";
/// Safepoint `(context, record) -> task`. Sees the right branch run, raises its exception if it has one, and gives 0.
/// Or it gives the fork's task, which the wrapper must call at once, as a site with no roots, and then [`JOINED`].
pub const JOIN: &str = "dl_join";
/// `(context)`. Not a safepoint.
pub const JOINED: &str = "dl_joined";
/// Safepoint `(context, exception) -> !`.
pub const RAISE: &str = "dl_raise";
/// Safepoint `(context, exception) -> !`. The place of the latest raise stands.
pub const RAISE_AGAIN: &str = "dl_raise_again";
/// `(context)`, called as a safepoint is, though nothing moves. Records the place, as a raise would.
pub const NOTE_RAISE: &str = "dl_note_raise";

/// `(context, epoch, cursor)`, of which the last two are from the region's start. Not a safepoint.
pub const END_REGION: &str = "dl_end_region";
/// `(context)`. Not a safepoint.
pub const DRAIN_REMEMBERED: &str = "dl_drain_remembered";
/// `(context, source, offset, target, offset, count)`. Not a safepoint. Copies elements between
/// arrays that hold pointers, with the barrier; the ranges may overlap. For scalars, use `memmove`.
pub const COPY: &str = "dl_copy";
/// `(target, source, bytes)`. Not a safepoint. As `memmove`, but it may clear the rest of the target's last word.
pub const APPEND: &str = "dl_append";
/// `(exception, bytes) -> length`. Not a safepoint. Writes as much of the text as fits.
pub const EXCEPTION_TEXT: &str = "dl_exception_text";
