//! The frames of generated code: walking them, and not walking the old ones again.
//!
//! A deep stack gets a *mark* every few hundred frames: a return address is replaced by that of a
//! stub, which removes the mark when the stack shrinks to it. While a mark stands, no frame behind it
//! has run, so whatever was once found true of those frames still is. A tail call carries the stub's
//! address along like any other return address.

pub mod guard;
pub mod trim;

use dislang_layout::WORD;
use dislang_layout::fork::{GAUGED, STATE};
use dislang_layout::tables::{Fork, SiteView};

use crate::memory::Address;
use crate::processor;
use crate::runtime::runtime;

/// So that the shallow stacks of most programs look ordinary to debuggers and profilers.
const FRAMES_BETWEEN_MARKS: usize = 256;

pub const EVERY_CALL_IS_A_SITE: &str = "every call of generated code is a site";

/// A frame that is waiting for a call to return.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frame {
    pub pointer: Address,
    pub return_address: Address,
}

impl Frame {
    /// # Safety
    /// `callee` is the frame pointer of a function that has not returned.
    #[inline]
    pub unsafe fn calling(callee: Address) -> Frame {
        // SAFETY: a frame pointer points to the caller's, and the return address follows that.
        unsafe { Frame { pointer: callee.load(), return_address: (callee + WORD).load() } }
    }

    #[inline]
    pub fn site(self) -> SiteView<'static> {
        runtime().program.site(self.return_address).expect(EVERY_CALL_IS_A_SITE)
    }
}

/// The frames of one task, which are valid only while it is at a safepoint.
#[derive(Default)]
pub struct Stack {
    /// The newest frame. There is none before the task starts, or once it has ended.
    top: Option<Frame>,
    /// The newest frame behind each mark, with its true return address. Oldest first.
    marks: Vec<Frame>,
    /// The frames behind this many of the marks point to nothing young.
    marks_of_old: usize,
    /// The frames behind this many of the marks have no latent fork.
    marks_of_published: usize,
}

/// Goes from newer frames to older ones.
pub struct Frames<'a> {
    next: Option<Frame>,
    /// The marks yet to pass.
    marks: &'a [Frame],
    /// The walk ends at a mark if that would leave fewer.
    marks_to_leave: usize,
}

impl Iterator for Frames<'_> {
    type Item = Frame;

    #[inline]
    fn next(&mut self) -> Option<Frame> {
        let frame = self.next?;
        // SAFETY: the task is at a safepoint, so `frame` is live.
        let caller = unsafe { Frame::calling(frame.pointer) };
        self.next = if caller.return_address == processor::mark_stub() {
            let (&mark, older) = self.marks.split_last().expect("the stub stands for a mark");
            self.marks = older;
            (older.len() >= self.marks_to_leave).then_some(mark)
        } else {
            (caller.return_address != processor::task_return()).then_some(caller)
        };
        Some(frame)
    }
}

impl Stack {
    #[inline]
    pub fn top(&self) -> Option<Frame> {
        self.top
    }

    /// # Safety
    /// `top` is the task's newest frame, and it waits at a safepoint whenever this stack is read.
    #[inline]
    pub unsafe fn set_top(&mut self, top: Option<Frame>) {
        self.top = top;
    }

    pub fn frames(&self) -> Frames<'_> {
        self.frames_before(0)
    }

    /// The frames that are not behind any of the oldest `marks`.
    fn frames_before(&self, marks: usize) -> Frames<'_> {
        Frames { next: self.top, marks: &self.marks, marks_to_leave: marks }
    }

    /// The frames that may point to young blocks.
    pub fn young_frames(&self) -> Frames<'_> {
        self.frames_before(self.marks_of_old)
    }

    /// Notes that no frame points to a young block now.
    pub fn age(&mut self) {
        self.place_marks();
        self.marks_of_old = self.marks.len();
    }

    fn place_marks(&mut self) {
        let callees =
            self.frames_before(self.marks.len()).skip(FRAMES_BETWEEN_MARKS).step_by(FRAMES_BETWEEN_MARKS);
        for callee in callees.collect::<Vec<_>>().into_iter().rev() {
            // SAFETY: `callee` is live, and its return address is read only by its return and by `Frames`.
            unsafe {
                let caller = Frame::calling(callee.pointer);
                if ![processor::mark_stub(), processor::task_return()].contains(&caller.return_address) {
                    self.marks.push(caller);
                    (callee.pointer + WORD).store(processor::mark_stub());
                }
            }
        }
    }

    /// Removes the newest mark, and gives the return address that it replaced.
    pub fn pop_mark(&mut self) -> Address {
        let mark = self.marks.pop().expect("the stub stands for a mark");
        self.marks_of_old = self.marks_of_old.min(self.marks.len());
        self.marks_of_published = self.marks_of_published.min(self.marks.len());
        mark.return_address
    }

    /// Abandons frames until the newest is one to `stop` at, and gives that.
    #[inline]
    pub fn pop_until(&mut self, mut stop: impl FnMut(Frame) -> bool) -> Option<Frame> {
        let mut frames = self.frames();
        while frames.next.is_some_and(|frame| !stop(frame)) {
            frames.next();
        }
        let (top, marks) = (frames.next, frames.marks.len());
        while self.marks.len() > marks {
            self.pop_mark();
        }
        self.top = top;
        top
    }

    /// The oldest fork that is not yet published, and the frame that holds it.
    pub fn oldest_latent_fork(&mut self) -> Option<(Frame, Fork)> {
        self.place_marks();
        loop {
            let passed = self.marks_of_published;
            let stretch = match self.marks.get(passed) {
                Some(&mark) => {
                    Frames { next: Some(mark), marks: &self.marks[..passed], marks_to_leave: passed }
                }
                None => self.frames_before(passed),
            };
            let latent_in = |frame: Frame| {
                // SAFETY: the record of an open fork is initialised.
                let is_latent =
                    |fork: &Fork| unsafe { (frame.pointer.offset(fork.record) + STATE).load() }.0 <= GAUGED;
                Some((frame, frame.site().forks().find(is_latent)?))
            };
            let oldest = stretch.filter_map(latent_in).last();
            if oldest.is_some() || passed == self.marks.len() {
                return oldest;
            }
            self.marks_of_published += 1;
        }
    }
}
