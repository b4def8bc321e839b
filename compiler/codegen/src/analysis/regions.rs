//! Finds the stretches of code after which all that they allocated is garbage.
//!
//! ```text
//! for i = 1 to n do
//!   let t = build i in              a region starts before the call that allocates,
//!   total := !total + sum t         and ends after the last use of t
//! done
//! ```
//!
//! A walk over the function carries the *sites* of allocation that no region has covered. Each pointer has a *birth*: a
//! point after which its block cannot have been made. The sites that follow the births of all live pointers make a
//! region, unless something there stores a pointer into an older block. A call, a loop's turn, a branch of a fork and
//! a few lines in a row are all found in this way.
//!
//! Blocks are in reverse postorder, so of two points that both dominate a third, the greater is the later.

use std::collections::{BTreeMap, BinaryHeap};

use cranelift_entity::{EntityRef, SecondaryMap};
use dislang_ir::{Block, Callee, Dominators, Exit, FuncId, Function, Inst, Op, Operand, Program, Ty, Value};
use rustc_hash::FxHashSet;

use super::stores::{Point, Stores, Stretch};
use super::{Flow, Liveness};

/// A region that frees fewer words does not repay its dozen instructions.
const LEAST_WORDS: u32 = 32;
const UNBOUNDED: u32 = u32::MAX;
/// Further sites are counted with earlier ones.
const MOST_SITES: usize = 16;

/// Of one function. Each region's start dominates its ends.
#[derive(Clone, Default)]
pub struct Regions {
    /// Each end, with the start of its region.
    pub ends: BTreeMap<Point, Point>,
}

impl Regions {
    pub fn of_all(program: &Program) -> SecondaryMap<FuncId, Regions> {
        let (stores, mut all) = (Stores::new(program), SecondaryMap::new());
        // The words that a call of each node may leave allocated.
        let mut litter = vec![0; stores.callees.len()];
        for nodes in stores.components.iter().filter(|nodes| stores.allocates(nodes[0])) {
            // A recursion that gives no pointer is taken to clear up after itself, so that each level has one region.
            let gives_pointer =
                |node| stores.function(node).is_none_or(|function| function.results.contains(&Ty::Ptr));
            nodes.iter().for_each(|&node| litter[node] = if gives_pointer(node) { UNBOUNDED } else { 0 });
            for &node in nodes {
                let words = match stores.function(node) {
                    Some(function) => {
                        let mut finder = Finder::new(program, &stores, &litter, function);
                        finder.leave_out_base_cases(nodes);
                        function.blocks.keys().for_each(|block| finder.walk(block));
                        all[FuncId::new(node)] = finder.regions;
                        finder.left_over
                    }
                    None => stores.callees[node].iter().map(|&entry| litter[entry]).max().unwrap_or(0),
                };
                litter[node] = if words > 0 && stores.is_recursive(nodes) { UNBOUNDED } else { words };
            }
        }
        all
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Site {
    /// Just before the allocation.
    at: Point,
    /// An estimate, which decides only whether a region is worth having.
    words: u32,
}

fn total(sites: &[Site]) -> u32 {
    sites.iter().fold(0, |words, site| words.saturating_add(site.words))
}

#[derive(Clone, Default)]
struct State {
    /// In order.
    sites: Vec<Site>,
    /// Where each open fork was opened. Where paths meet, it is the greatest such point.
    forks: Vec<Point>,
}

impl State {
    fn add(&mut self, at: Point, words: u32) {
        match self.sites.binary_search_by_key(&at, |site| site.at) {
            _ if words == 0 => {}
            Ok(index) => self.sites[index].words = self.sites[index].words.max(words),
            Err(index) => self.sites.insert(index, Site { at, words }),
        }
        if self.sites.len() > MOST_SITES {
            self.sites[0].words = total(&self.sites[..2]);
            self.sites.remove(1);
        }
    }

    fn meet(&mut self, other: &State) {
        other.sites.iter().for_each(|site| self.add(site.at, site.words));
        self.forks.resize(other.forks.len(), (Function::entry(), 0));
        self.forks.iter_mut().zip(&other.forks).for_each(|(ours, &theirs)| *ours = theirs.max(*ours));
    }
}

struct Finder<'a> {
    program: &'a Program,
    stores: &'a Stores<'a>,
    litter: &'a [u32],
    function: &'a Function,
    flow: Flow,
    liveness: Liveness,
    dominators: Dominators,
    /// The header of the innermost loop around each block.
    headers: SecondaryMap<Block, Option<Block>>,
    on_entry: SecondaryMap<Block, State>,
    open_forks: SecondaryMap<Block, Vec<FuncId>>,
    /// The places in each block at which it opens one.
    forks: SecondaryMap<Block, Vec<usize>>,
    births: SecondaryMap<Value, Point>,
    /// The blocks whose sites are left to the function's caller.
    is_left_out: SecondaryMap<Block, bool>,
    regions: Regions,
    left_over: u32,
}

impl<'a> Finder<'a> {
    fn new(program: &'a Program, stores: &'a Stores<'a>, litter: &'a [u32], function: &'a Function) -> Self {
        let (flow, mut headers) = (Flow::new(function), SecondaryMap::new());
        for (header, blocks) in flow.loops.iter() {
            blocks.iter().for_each(|&block| headers[block] = Some(header));
        }
        let mut forks = SecondaryMap::new();
        for (block, data) in &function.blocks {
            forks[block] =
                (0..data.insts.len()).filter(|&at| matches!(data.insts[at].op, Op::Fork(_))).collect();
        }
        Finder {
            forks,
            program,
            stores,
            litter,
            function,
            liveness: Liveness::new(function, &flow),
            flow,
            dominators: Dominators::new(function),
            headers,
            on_entry: SecondaryMap::new(),
            open_forks: function.open_forks(),
            births: SecondaryMap::with_default((Function::entry(), 0)),
            is_left_out: SecondaryMap::new(),
            regions: Regions::default(),
            left_over: 0,
        }
    }

    /// A region takes two words of every frame, so one in the base case would only make a deep recursion overflow
    /// sooner. A recursion that forks is seldom deep, and does its work in its base cases.
    fn leave_out_base_cases(&mut self, component: &[usize]) {
        let recurs =
            |callee| self.stores.node(callee).is_some_and(|node| component.binary_search(&node).is_ok());
        let blocks = &self.function.blocks;
        let mut leads_to = SecondaryMap::<Block, bool>::new();
        for (block, data) in blocks {
            leads_to[block] = data.insts.iter().filter_map(Inst::callee).any(recurs)
                || matches!(data.exit, Exit::TryCall { callee, .. } if recurs(callee));
        }
        if !leads_to.values().any(|&it| it) || blocks.values().any(|data| data.forks().next().is_some()) {
            return;
        }
        let mut follows = leads_to.clone();
        for block in blocks.keys() {
            follows[block] |= self.flow.predecessors[block].iter().any(|&before| follows[before]);
        }
        for (block, data) in blocks.iter().rev() {
            leads_to[block] |= data.exit.successors().into_iter().any(|next| leads_to[next]);
            self.is_left_out[block] = !leads_to[block] && !follows[block];
        }
    }

    fn add_site(&mut self, state: &mut State, block: Block, at: Point, words: u32) {
        if self.is_left_out[block] {
            self.left_over = self.left_over.max(words);
        } else {
            state.add(at, words);
        }
    }

    fn walk(&mut self, block: Block) {
        let data = &self.function.blocks[block];
        let mut state = std::mem::take(&mut self.on_entry[block]);
        data.params.iter().for_each(|&param| self.births[param] = (block, 0));
        let function = self.function;
        let is_pointer = |value: &&Value| function.values[**value] == Ty::Ptr;
        if data.params.iter().any(|param| is_pointer(&param)) {
            // A loop may carry what it makes from turn to turn, and be left before the walk has seen the body.
            let mut body =
                self.flow.loops[block].iter().flat_map(|&inner| &self.function.blocks[inner].insts);
            if body.any(|inst| self.words_of(inst) > 0) {
                let before = self.dominators.parent(block);
                self.add_site(&mut state, block, (before, self.exit_of(before)), UNBOUNDED);
            }
        }
        let last_uses = self.liveness.last_uses(self.function, data);
        let pointers = self.liveness.on_entry[block].iter().chain(&data.params).filter(is_pointer);
        let mut live: BinaryHeap<_> = pointers.map(|&value| (self.births[value], value)).collect();
        for index in 0..=data.insts.len() {
            while live.peek().is_some_and(|&(_, value)| !last_uses.is_needed_from(index, value)) {
                live.pop();
            }
            // The pointers of an open fork are roots, and a region is over within one turn.
            let turn = self.headers[block].map(|header| (header, 0));
            let floor = live.peek().map(|newest| newest.0).max(state.forks.last().copied()).max(turn);
            if !self.flow.cold[block] {
                self.end_regions(&mut state.sites, floor.unwrap_or((Function::entry(), 0)), (block, index));
            }
            let Some(inst) = data.insts.get(index) else { break };
            self.add_site(&mut state, block, (block, index), self.words_of(inst));
            state.forks.extend(matches!(inst.op, Op::Fork(_)).then_some((block, index + 1)));
            for &result in inst.results.iter().filter(is_pointer) {
                self.births[result] = self.birth(inst, (block, index + 1));
                live.push((self.births[result], result));
            }
        }
        self.leave(block, state);
    }

    fn exit_of(&self, block: Block) -> usize {
        self.function.blocks[block].insts.len()
    }

    fn leave(&mut self, block: Block, mut state: State) {
        let exit = &self.function.blocks[block].exit;
        self.add_site(&mut state, block, (block, self.exit_of(block)), self.words_of_call(exit.callee()));
        if let Exit::Join { .. } = exit {
            // A region that ends after a join starts before the fork.
            let (opened_in, after) = state.forks.pop().expect("a fork is open");
            let inside =
                state.sites.split_off(state.sites.partition_point(|site| site.at < (opened_in, after - 1)));
            state.add((opened_in, after - 1), total(&inside));
        }
        if matches!(exit, Exit::Return(_) | Exit::TailCall(..)) && !self.flow.cold[block] {
            self.left_over = self.left_over.max(self.words_seen_from(&state.sites, block));
        }
        for next in exit.successors().into_iter().filter(|&next| next > block) {
            self.on_entry[next].meet(&state);
        }
    }

    /// What comes out of a block is no younger than that block, in any region that this leads to: none stores into it.
    fn birth(&self, inst: &Inst, after: Point) -> Point {
        let node = inst.callee().and_then(|callee| self.stores.node(callee));
        if matches!(inst.op, Op::New(_) | Op::NewArray(_))
            || node.is_some_and(|node| self.stores.allocates(node))
        {
            return after;
        }
        let pointers = inst
            .args
            .iter()
            .filter_map(|arg| arg.value())
            .filter(|&arg| self.function.values[arg] == Ty::Ptr);
        pointers.map(|arg| self.births[arg]).max().unwrap_or((Function::entry(), 0))
    }

    fn words_of(&self, inst: &Inst) -> u32 {
        match (inst.op, inst.args.first()) {
            (Op::New(_), _) => 1 + inst.args.len() as u32,
            (Op::NewArray(layout), Some(&Operand::Int(length))) => {
                let element: u32 = self.program.layouts[layout].bytes();
                1 + u32::try_from(length).unwrap_or(UNBOUNDED).saturating_mul(element) / 8
            }
            (Op::NewArray(_), _) => UNBOUNDED,
            _ => self.words_of_call(inst.callee()),
        }
    }

    fn words_of_call(&self, callee: Option<Callee>) -> u32 {
        callee.and_then(|callee| self.stores.node(callee)).map_or(0, |node| self.litter[node])
    }

    /// A site in a loop that has been left may have run any number of times.
    fn words_seen_from(&self, sites: &[Site], block: Block) -> u32 {
        let is_repeated = |site: &Site| self.flow.depth[site.at.0] > self.flow.depth[block];
        if sites.iter().any(is_repeated) { UNBOUNDED } else { total(sites) }
    }

    /// Ends a region here if the sites from `floor` on are worth one.
    fn end_regions(&mut self, sites: &mut Vec<Site>, floor: Point, end: Point) {
        let first = sites.partition_point(|site| site.at < floor);
        while self.words_seen_from(&sites[first..], end.0) >= LEAST_WORDS {
            let start = self.start_for(&sites[first..], end).max(floor);
            let Some(obstacle) = self.obstacle(start, end) else {
                self.regions.ends.insert(end, start);
                return sites.truncate(first);
            };
            // What was stored may yet go with the block that holds it, here or in a caller.
            let stuck = sites.partition_point(|site| site.at <= obstacle).max(first + 1);
            let words = self.words_seen_from(&sites[first..stuck], Function::entry());
            sites.drain(first..stuck);
            let holder = sites[..first].last_mut().map_or(&mut self.left_over, |site| &mut site.words);
            *holder = holder.saturating_add(words);
        }
    }

    /// The last point that dominates the sites and the end, and is in no loop that the end is not in.
    fn start_for(&self, sites: &[Site], end: Point) -> Point {
        let mut start = sites[0].at;
        let is_fit = |block: Block| {
            let mut all = sites.iter().map(|site| site.at.0).chain([end.0]);
            self.headers[block] == self.headers[end.0]
                && all.all(|other| self.dominators.dominates(block, other))
        };
        while !is_fit(start.0) && start.0 != Function::entry() {
            let above = self.dominators.parent(start.0);
            start = (above, self.exit_of(above));
        }
        start
    }

    /// The last point that keeps the code from `start` to `end` from being a region, if any does.
    fn obstacle(&self, start: Point, end: Point) -> Option<Point> {
        let open_forks = |(block, index): Point| {
            self.open_forks[block].len() + self.forks[block].partition_point(|&at| at < index)
        };
        if !self.dominators.dominates(start.0, end.0) || open_forks(start) != open_forks(end) {
            return Some(start);
        }
        let (stretches, depth) = (self.between(start, end), open_forks(end));
        // A loop may join an older fork and open another in its place, whose pointers are then roots.
        let joins_older = stretches[1..].iter().any(|(block, _)| self.open_forks[*block].len() < depth);
        if joins_older { Some(start) } else { self.stores.last_escape(self.function, &stretches) }
    }

    /// All that may run from `start` to `end`, in order. The start is in every loop that the end is in.
    fn between(&self, start: Point, end: Point) -> Vec<Stretch> {
        let (mut seen, mut pending) = (FxHashSet::default(), vec![end.0]);
        while let Some(block) = pending.pop() {
            if seen.insert(block) && block != start.0 {
                pending.extend(&self.flow.predecessors[block]);
            }
        }
        let mut blocks: Vec<_> = seen.into_iter().collect();
        blocks.sort_unstable();
        let stretch = |block| {
            let first = if block == start.0 { start.1 } else { 0 };
            (block, first..if block == end.0 { end.1 } else { self.exit_of(block) + 1 })
        };
        blocks.into_iter().map(stretch).collect()
    }
}
