//! A worker: one thread's context, nursery, deque and current task.

use std::cell::{Cell, RefCell};
use std::ptr;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use dislang_layout::WORD;
use dislang_layout::context::Context;

use crate::collect::{Budget, NurseryPolicy, Scope, Tracer};
use crate::memory::{Address, Moment, Nursery, PageMap, Stock};
use crate::protocol::Signal;
use crate::report::gauges::Throttle;
use crate::report::{Meter, Reports};
use crate::schedule::{JobRef, Proxy, Rest, Task};
use crate::stack::Frame;
use crate::stack::guard::GuardedStack;
use crate::stack::trim::Trimming;
use crate::stress::Stress;
use crate::system::config::Config;

const REMEMBERED_BUFFER_SLOTS: usize = 1024;

/// Generated code points to this as its context.
#[repr(C, align(128))]
pub struct Worker {
    pub context: Context,
    is_watching: AtomicBool,
    pub index: usize,
    task: Cell<*const Task>,
    pub stack: Cell<GuardedStack>,
    pub trimming: Trimming,
    pub deque: crossbeam_deque::Worker<JobRef>,
    pub rest: Rest,
    pub proxy: Proxy,
    pub nursery: RefCell<Nursery>,
    pub stock: Mutex<Stock>,
    /// When it last published a fork.
    pub published_at: Cell<Moment>,
    /// When the heap tree was last moved into its root.
    pub flattened_at: Cell<Moment>,
    pub nursery_policy: RefCell<NurseryPolicy>,
    remembered_buffer: Box<[AtomicUsize]>,
    pub tracer: RefCell<Tracer>,
    pub activity: Activities,
    /// What its next collection is to include, whether or not that is due.
    pub wanted_scope: Cell<Option<Scope>>,
    pub meter: Meter,
    pub throttle: Throttle,
    pub stress: Option<Stress>,
}

// SAFETY: the cells are used by the worker's own thread, by the holder of its proxy while it is blocked,
// by a collector while both are outside the world, or by the top level while there is no other task. The proxy's
// lock, entering and leaving the world, and the deques and latches order those uses. The rest is atomic or constant.
unsafe impl Sync for Worker {}
// SAFETY: a worker is made before its thread, and holds no task until that runs.
unsafe impl Send for Worker {}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Activity {
    Idle,
    Running,
    /// In a service, or set aside in a call of C, whose blocks are pinned.
    Blocked,
    /// Has made way for a collection that stops the world, and will help it.
    Yielding,
}

/// A worker's activity, which others may read.
pub struct Activities(AtomicUsize);

impl Activities {
    pub fn set(&self, activity: Activity) {
        self.0.store(activity as usize, Relaxed);
    }

    pub fn is(&self, activity: Activity) -> bool {
        self.0.load(Relaxed) == activity as usize
    }
}

thread_local! {
    static CURRENT: Cell<Option<&'static Worker>> = const { Cell::new(None) };
}

impl Worker {
    pub fn new(
        index: usize,
        config: &Config,
        map: PageMap,
        stock: Stock,
        budget: &Budget,
        reports: &Reports,
    ) -> Worker {
        let remembered_buffer: Box<[_]> = (0..REMEMBERED_BUFFER_SLOTS).map(|_| AtomicUsize::new(0)).collect();
        let buffer = Address::of(remembered_buffer.as_ptr());
        let (ranks, page_mask) = map.rank_table();
        let context = Context {
            remembered: buffer.0.into(),
            remembered_end: buffer.0 + REMEMBERED_BUFFER_SLOTS * WORD,
            epoch: 1.into(),
            rewind_mask: if config.frees_regions { usize::MAX } else { 0 },
            ranks: ranks.0,
            page_mask,
            workers: config.workers,
            ..Context::default()
        };
        Worker {
            context,
            is_watching: AtomicBool::new(false),
            index,
            task: Cell::new(ptr::null()),
            stack: Cell::default(),
            trimming: Trimming::default(),
            deque: crossbeam_deque::Worker::new_lifo(),
            rest: Rest::default(),
            proxy: Proxy::default(),
            nursery: RefCell::default(),
            stock: Mutex::new(stock),
            published_at: Cell::default(),
            flattened_at: Cell::default(),
            nursery_policy: RefCell::new(NurseryPolicy::new(budget)),
            remembered_buffer,
            tracer: RefCell::new(Tracer::new(map, index)),
            activity: Activities(AtomicUsize::new(Activity::Idle as usize)),
            wanted_scope: Cell::new(None),
            meter: reports.meter(index, config),
            throttle: Throttle::default(),
            stress: config.stress.then(Stress::new),
        }
    }

    pub fn current() -> Option<&'static Worker> {
        CURRENT.get()
    }

    pub fn set_current(worker: Option<&'static Worker>) -> Option<&'static Worker> {
        CURRENT.replace(worker)
    }

    pub fn signal(&self) -> Signal<'_> {
        Signal {
            limit: &self.context.limit,
            fork_limit: &self.context.fork_limit,
            is_watching: &self.is_watching,
        }
    }

    #[inline]
    pub fn task(&self) -> &Task {
        self.tasks().next().expect("generated code runs in a task")
    }

    /// The current task, and then those that wait at joins further down the worker's stack.
    #[inline]
    pub fn tasks(&self) -> impl Iterator<Item = &Task> {
        // SAFETY: `with_task` keeps each on this list only while it lives.
        std::iter::successors(unsafe { self.task.get().as_ref() }, |task| unsafe {
            task.beneath.get().as_ref()
        })
    }

    pub fn with_task<T>(&self, task: &Task, body: impl FnOnce() -> T) -> T {
        task.beneath.set(self.task.replace(task));
        let result = body();
        self.task.set(task.beneath.get());
        result
    }

    /// Lets the current task's stack be walked.
    ///
    /// # Safety
    /// The runtime was called through a safepoint's wrapper.
    #[inline]
    pub unsafe fn reach_safepoint(&self) {
        let wrapper = Address(self.context.frame.load(Relaxed));
        // SAFETY: the wrapper stored its frame pointer, and its caller waits at a site.
        unsafe { self.task().stack.borrow_mut().set_top(Some(Frame::calling(wrapper))) };
    }

    pub fn cursor(&self) -> Address {
        Address(self.context.cursor.load(Relaxed))
    }

    pub fn set_cursor(&self, cursor: Address) {
        self.context.cursor.store(cursor.0, Relaxed);
    }

    pub fn now(&self) -> Moment {
        Moment { epoch: self.context.epoch.load(Relaxed), cursor: self.cursor() }
    }

    /// Gives a moment that is later than `earlier` and all of this worker's so far, and earlier than any to come.
    pub fn moment_after(&self, earlier: Moment) -> Moment {
        let between = self.now().epoch.max(earlier.epoch) + 1;
        self.context.epoch.store(between + 1, Relaxed);
        // Under stress the runtime ends every region, so that it can overwrite what is freed.
        self.context.rewindable_epoch.store(if self.stress.is_some() { 0 } else { between + 1 }, Relaxed);
        Moment { epoch: between, cursor: Address::NULL }
    }

    pub fn new_moment(&self) -> Moment {
        self.moment_after(Moment::default())
    }

    /// Moves the slots in the context's buffer to the nursery's list.
    pub fn drain_remembered(&self) {
        let start = Address::of(self.remembered_buffer.as_ptr());
        let count = (Address(self.context.remembered.load(Relaxed)) - start) / WORD;
        // SAFETY: those entries are in the buffer, and only this worker's code writes it, which is not running.
        let slots = unsafe { std::slice::from_raw_parts(start.pointer(), count) };
        self.nursery.borrow_mut().remembered.add_all(slots);
        self.context.remembered.store(start.0, Relaxed);
    }
}
