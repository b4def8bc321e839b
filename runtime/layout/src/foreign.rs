//! Calls of C.
//!
//! A call only says where it is. If it lasts and another worker cannot wait, that one does the rest: it makes
//! the caller a blocked worker, as if this were a service.
//!
//! ```text
//! every live pointer, and each argument that is one, is in its root slot
//! context.foreign.frame = the frame pointer
//! context.foreign.site = the call's Site
//! if context.foreign.is_wanted != 0:  cold: STEP_ASIDE()
//! call C, on the worker's stack
//! context.foreign.site = 0
//! if context.foreign.is_wanted != 0:  cold: COME_BACK()
//! ```
//!
//! All these are plain loads and stores, on any processor: the other worker pays for the fences. From the
//! first store of the site to the end, blocks may move and forks be published, as at a safepoint. The roots of
//! this one frame stay where they are.
//!
//! Code that runs *alone*, under no fork, has only the two stores of the site, for the report of a fault.

use std::mem::offset_of;
use std::sync::atomic::AtomicUsize;

use crate::context::Context;
use crate::tables::CodeOffset;

#[derive(Default)]
#[repr(C)]
pub struct Call {
    pub frame: AtomicUsize,
    pub site: AtomicUsize,
    pub is_wanted: AtomicUsize,
    /// Where this thread's `errno` is. A program that reads it clears it before each call, and copies it after.
    pub errno_address: AtomicUsize,
    pub errno: AtomicUsize,
}

pub const FRAME: i32 = offset_of!(Context, foreign.frame) as i32;
pub const SITE: i32 = offset_of!(Context, foreign.site) as i32;
pub const IS_WANTED: i32 = offset_of!(Context, foreign.is_wanted) as i32;
pub const ERRNO_ADDRESS: i32 = offset_of!(Context, foreign.errno_address) as i32;
pub const ERRNO: i32 = offset_of!(Context, foreign.errno) as i32;

/// `()`. A program that calls C calls this before `START`.
pub const PREPARE: &str = "dl_prepare_for_c";
/// `(context)`. Its wrapper is no site: the frame is that of the call of C.
pub const STEP_ASIDE: &str = "dl_step_aside";
/// `(context)`, likewise.
pub const COME_BACK: &str = "dl_come_back";

/// What the tables list a call of C under, since no other thread could find its return address. It is beyond all code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Site(pub CodeOffset);

impl Site {
    const FIRST: CodeOffset = 1 << 30;

    pub const fn new(number: u32, is_alone: bool) -> Site {
        Site(Site::FIRST + 2 * number + is_alone as u32)
    }

    /// The call of C that an offset stands for, if it stands for one.
    pub fn at(offset: usize) -> Option<Site> {
        offset.try_into().ok().filter(|&offset| offset >= Site::FIRST).map(Site)
    }

    pub const fn is_alone(self) -> bool {
        self.0 & 1 != 0
    }
}
