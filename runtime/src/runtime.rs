//! What all the workers share, and how it is set up.

use std::sync::{Mutex, OnceLock};

use dislang_layout::tables::Collector;

use crate::caretaker::Caretaker;
use crate::collect::{Budget, Crews, SharedHeap};
use crate::memory::{Address, PageMap, Pool, Run, Stock};
use crate::processor::has_feature;
use crate::program::Program;
use crate::protocol::World;
use crate::report::Reports;
use crate::schedule::Scheduler;
use crate::system::config::Config;
use crate::system::{descriptors, mapping, signals};
use crate::worker::Worker;

/// Aligned to any size that the heap may have, so that immediates share a rank with its unused first page.
/// A kernel with fewer bits of address puts the heap elsewhere, and the barrier then records some slots needlessly.
const HEAP_START: Address = Address(1 << 45);
const MIN_RESERVATION: usize = 4 << 20;

pub struct Runtime {
    pub program: Program,
    pub config: Config,
    pub map: PageMap,
    pub pool: Pool,
    pub budget: Budget,
    pub workers: Box<[Worker]>,
    pub scheduler: Scheduler,
    pub crews: Crews,
    pub world: World,
    /// Present under the global collector.
    pub shared_heap: Option<SharedHeap>,
    /// The slots of the top-level values that are pointers.
    pub globals: Mutex<Vec<Address>>,
    pub reports: Reports,
    pub caretaker: Caretaker,
}

static RUNTIME: OnceLock<Runtime> = OnceLock::new();

#[inline]
pub fn runtime() -> &'static Runtime {
    RUNTIME.get().expect("the runtime starts before the program")
}

impl Runtime {
    pub fn get() -> Option<&'static Runtime> {
        RUNTIME.get()
    }

    pub fn start(program: Program) -> Result<&'static Runtime, String> {
        descriptors::occupy_closed_ones();
        if let Some(feature) = program.tables.cpu_features().iter().find(|name| !has_feature(name)) {
            return Err(format!(
                "this program was built for a processor with {feature}, which this one lacks"
            ));
        }
        let config = Config::from_environment()?;
        if config.is_address_space_limited {
            // SAFETY: no other thread exists. Each would otherwise reserve an arena of 64 MB.
            unsafe { libc::mallopt(libc::M_ARENA_MAX, 1) };
        }
        let reports = Reports::new(&config)?;
        let (map, heap) = reserve_heap(config.heap_reservation)?;
        let budget = Budget::new(&config, heap.bytes());
        let (stocks, unowned) = Stock::share_out(heap, budget.limit(), config.workers);
        let pool = Pool::new(heap, unowned, budget.limit(), config.memory.ceiling());
        let worker = |(index, stock)| Worker::new(index, &config, map, stock, &budget, &reports);
        let workers: Box<[Worker]> = stocks.into_iter().enumerate().map(worker).collect();
        let scheduler = Scheduler::new(&workers, config.processors);
        let crews = Crews::new(config.workers, config.processors);
        let shared_heap =
            (program.tables.collector() == Collector::Global).then(|| SharedHeap::new(&config, &budget));
        let (globals, caretaker) = Default::default();
        let runtime = Runtime {
            program,
            config,
            map,
            pool,
            budget,
            workers,
            scheduler,
            crews,
            world: World::default(),
            shared_heap,
            globals,
            reports,
            caretaker,
        };
        let runtime = RUNTIME.get_or_init(|| runtime);
        if runtime.reports.are_wanted() && runtime.caretaker.start() {
            signals::defer_interruptions();
        }
        Ok(runtime)
    }
}

/// Settles for less than `bytes` if the system refuses that much.
fn reserve_heap(mut bytes: usize) -> Result<(PageMap, Run), String> {
    while bytes >= MIN_RESERVATION {
        if let Some(heap) = mapping::reserve(HEAP_START, bytes) {
            if let Some(map) = PageMap::new(heap) {
                return Ok((map, heap));
            }
            // SAFETY: the mapping is new.
            unsafe { mapping::unmap(heap) };
        }
        bytes = bytes / 2 / mapping::GRANULE * mapping::GRANULE;
    }
    Err("out of memory: the system refuses address space for the heap".into())
}
