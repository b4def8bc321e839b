//! Which older blocks a piece of code may store a pointer into.
//!
//! Each pointer has a set of *sources*: the blocks from before that code which it may be. A new block has none.
//!
//! ```text
//! let fill a x = a.(0) <- Some x         stores into its first parameter
//! let make x = let a = [| None |] in fill a x; a        stores into nothing older
//! ```
//!
//! Blocks are not told apart beyond that: whatever was put into any of them may come out of any other.

use std::ops::Range;

use cranelift_entity::EntityRef;
use dislang_ir::{
    Application, Block, Callee, Exit, FuncId, Function, Inst, Op, Operand, Program, Repr, Ty, Value,
};
use rustc_hash::FxHashMap;

/// Two bits for each of the first parameters: one for the block itself, and one for all that it leads to.
type Sources = u64;

const PARAMETERS: usize = 31;
const THEMSELVES: Sources = 0x1555_5555_5555_5555;
const ANYWHERE: Sources = 1 << 63;

/// A place between instructions: the block, and how many of its instructions have run.
pub type Point = (Block, usize);

/// Some of a block's instructions. The index after the last stands for the exit.
pub type Stretch = (Block, Range<usize>);

/// What a call does, in terms of its parameters.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Summary {
    allocates: bool,
    written: Sources,
    /// What it puts into blocks.
    held: Sources,
    results: Sources,
}

/// The nodes are the functions, and then each way of applying a closure, which stands for all the entries that fit.
pub struct Stores<'p> {
    program: &'p Program,
    applications: FxHashMap<Application, usize>,
    pub callees: Vec<Vec<usize>>,
    /// The strongly connected components of the nodes, callees first.
    pub components: Vec<Vec<usize>>,
    summaries: Vec<Summary>,
}

impl<'p> Stores<'p> {
    pub fn new(program: &'p Program) -> Self {
        let (mut applications, mut callees) =
            (FxHashMap::default(), vec![Vec::new(); program.functions.len()]);
        for code in program.codes.values() {
            for (entry, count) in code.entries.iter().zip(1..) {
                let Some(entry) = entry else { continue };
                let node =
                    *applications.entry(Application { arrow: code.arrow, count }).or_insert(callees.len());
                callees.resize(callees.len().max(node + 1), Vec::new());
                callees[node].push(entry.index());
            }
        }
        let summaries = vec![Summary::default(); callees.len()];
        let mut stores = Stores { program, applications, callees, components: Vec::new(), summaries };
        for (id, function) in program.functions.iter() {
            let in_exits = function.blocks.values().filter_map(|block| block.exit.callee());
            let called = function.insts().filter_map(Inst::callee).chain(in_exits);
            stores.callees[id.index()] = called.filter_map(|callee| stores.node(callee)).collect();
        }
        let components =
            dislang_base::components(stores.callees.len(), |node| stores.callees[node].iter().copied());
        for nodes in &components {
            let is_recursive = stores.is_recursive(nodes);
            while nodes.iter().filter(|&&node| stores.summarise(node)).count() > 0 && is_recursive {}
        }
        Stores { components, ..stores }
    }

    /// None if no closure can be so applied, so that the call never runs.
    pub fn node(&self, callee: Callee) -> Option<usize> {
        match callee {
            Callee::Direct(function) => Some(function.index()),
            Callee::Closure(application) => self.applications.get(&application).copied(),
            Callee::Each(_) => unreachable!("the optimiser expands parallel loops"),
        }
    }

    pub fn function(&self, node: usize) -> Option<&'p Function> {
        self.program.functions.get(FuncId::new(node))
    }

    pub fn is_recursive(&self, component: &[usize]) -> bool {
        component.len() > 1 || self.callees[component[0]].contains(&component[0])
    }

    pub fn allocates(&self, node: usize) -> bool {
        self.summaries[node].allocates
    }

    /// The last of the instructions that may store a pointer into a block which they did not make, or into a global.
    pub fn last_escape(&self, function: &Function, stretches: &[Stretch]) -> Option<Point> {
        let mut flows = Flows::new(self, function);
        for (block, range) in stretches {
            let data = &function.blocks[*block];
            let params = data.params.iter().filter(|_| *block != stretches[0].0);
            let insts = data.insts.iter().take(range.end).skip(range.start);
            params.chain(insts.flat_map(|inst| &inst.results)).for_each(|&value| flows.define(value, 0));
        }
        flows.settle(stretches);
        flows.last_write
    }

    /// Tells whether the summary has grown.
    fn summarise(&mut self, node: usize) -> bool {
        let summary = match self.function(node) {
            Some(function) => {
                let mut flows = Flows::new(self, function);
                function.values.keys().for_each(|value| flows.define(value, 0));
                for (index, &param) in function.params().iter().enumerate() {
                    flows.define(param, if index < PARAMETERS { 1 << (2 * index) } else { ANYWHERE });
                }
                let all: Vec<_> =
                    function.blocks.iter().map(|(block, data)| (block, 0..data.insts.len() + 1)).collect();
                flows.settle(&all);
                flows.summary
            }
            None => self.callees[node].iter().map(|&entry| self.summaries[entry]).fold(
                Summary::default(),
                |a, b| Summary {
                    allocates: a.allocates || b.allocates,
                    written: a.written | b.written,
                    held: a.held | b.held,
                    results: a.results | b.results,
                },
            ),
        };
        std::mem::replace(&mut self.summaries[node], summary) != summary
    }
}

/// The sources of the pointers in some code.
struct Flows<'a> {
    stores: &'a Stores<'a>,
    function: &'a Function,
    /// A pointer that is not here is defined outside the code, and may be anything.
    sources: FxHashMap<Value, Sources>,
    /// What the right branch of any fork may give.
    joined: Sources,
    summary: Summary,
    last_write: Option<Point>,
    has_grown: bool,
}

impl<'a> Flows<'a> {
    fn new(stores: &'a Stores<'a>, function: &'a Function) -> Self {
        let (sources, summary) = Default::default();
        Flows { stores, function, sources, joined: 0, summary, last_write: None, has_grown: false }
    }

    fn define(&mut self, value: Value, sources: Sources) {
        if self.function.values[value] == Ty::Ptr {
            self.sources.insert(value, sources);
        }
    }

    /// No static block changes, or leads to one that does.
    fn of(&self, operand: Operand) -> Sources {
        let pointer = operand.value().filter(|&value| self.function.values[value] == Ty::Ptr);
        pointer.map_or(0, |value| self.sources.get(&value).copied().unwrap_or(ANYWHERE))
    }

    fn of_all(&self, operands: &[Operand]) -> Sources {
        operands.iter().fold(0, |sources, &operand| sources | self.of(operand))
    }

    /// Of all that such blocks lead to.
    fn behind(&self, sources: Sources) -> Sources {
        let all = sources | self.summary.held;
        self.summary.held | (all & !THEMSELVES) | (all & THEMSELVES) << 1
    }

    fn flow(&mut self, sources: Sources, values: &[Value]) {
        for value in values.iter().filter(|_| sources != 0) {
            if let Some(known) = self.sources.get_mut(value) {
                self.has_grown |= sources & !*known != 0;
                *known |= sources;
            }
        }
    }

    fn write(&mut self, at: Point, target: Sources, contents: Sources) {
        self.summary.written |= target;
        self.summary.held |= contents;
        self.last_write = self.last_write.max(Some(at).filter(|_| target != 0));
    }

    fn settle(&mut self, stretches: &[Stretch]) {
        loop {
            let before = (self.summary.held, self.joined);
            for (block, range) in stretches {
                let data = &self.function.blocks[*block];
                for index in range.clone() {
                    match data.insts.get(index) {
                        Some(inst) => self.instruction((*block, index), inst),
                        None => self.exit((*block, index), &data.exit),
                    }
                }
            }
            if !std::mem::take(&mut self.has_grown) && before == (self.summary.held, self.joined) {
                return;
            }
        }
    }

    /// Gives the sources of the results.
    fn call(&mut self, at: Point, callee: Callee, args: &[Operand]) -> Sources {
        let summary =
            self.stores.node(callee).map_or_else(Summary::default, |node| self.stores.summaries[node]);
        let here = |theirs: Sources| {
            args.iter().take(PARAMETERS).enumerate().fold(theirs & ANYWHERE, |ours, (index, &arg)| {
                let has = |bit: usize| theirs >> (2 * index + bit) & 1 != 0;
                ours | if has(0) { self.of(arg) } else { 0 }
                    | if has(1) { self.behind(self.of(arg)) } else { 0 }
            })
        };
        let [written, held, results] = [summary.written, summary.held, summary.results].map(here);
        self.summary.allocates |= summary.allocates;
        self.write(at, written, held);
        results
    }

    fn instruction(&mut self, at: Point, inst: &Inst) {
        let args = &inst.args[..];
        match inst.op {
            Op::New(_) | Op::NewArray(_) => {
                self.summary.allocates = true;
                self.write(at, 0, self.of_all(args));
            }
            Op::Set(..) | Op::CasField(..) | Op::Store(..) | Op::Cas(_) => {
                let stored = args[args.len() - 1];
                if stored.value().is_some() && self.function.ty(stored) == Ty::Ptr {
                    self.write(at, self.of(args[0]), self.of(stored));
                }
            }
            Op::Copy(layout) => {
                if self.stores.program.layouts[layout].fields.iter().any(|field| field.repr == Repr::Ptr) {
                    self.write(at, self.of(args[2]), self.behind(self.of(args[0])));
                }
            }
            Op::SetGlobal(_) if self.function.ty(args[0]) == Ty::Ptr => self.write(at, ANYWHERE, 0),
            Op::GetGlobal(_) => self.flow(ANYWHERE, &inst.results),
            Op::Get(..) | Op::Load(..) => self.flow(self.behind(self.of(args[0])), &inst.results),
            Op::Select | Op::Opaque | Op::Guarded | Op::Exclusive => {
                self.flow(self.of_all(args), &inst.results)
            }
            Op::Call(callee) => {
                let results = self.call(at, callee, args);
                self.flow(results, &inst.results);
            }
            Op::Fork(branch) => self.joined |= self.call(at, Callee::Direct(branch), args),
            // These neither store a pointer nor give a block. They are listed so that a new operation must be thought about.
            Op::Unary(_)
            | Op::Binary(_)
            | Op::Compare(_)
            | Op::Vector(..)
            | Op::Tag(_)
            | Op::IsArray
            | Op::Length
            | Op::LoadWord
            | Op::StoreWord(_)
            | Op::Append(_)
            | Op::Hint(_)
            | Op::LoadFence
            | Op::Prefetch(_)
            | Op::FetchAdd(_)
            | Op::SetGlobal(_)
            | Op::Service(_)
            | Op::Foreign(_)
            | Op::ExnText
            | Op::Workers
            | Op::Check
            | Op::NoteRaise
            | Op::Advance => {}
        }
    }

    fn exit(&mut self, at: Point, exit: &Exit) {
        let function = self.function;
        let params = |block: Block| &function.blocks[block].params[..];
        match *exit {
            Exit::Jump(target, ref args) => {
                params(target).iter().zip(args).for_each(|(&param, &arg)| self.flow(self.of(arg), &[param]))
            }
            Exit::Return(ref results) => self.summary.results |= self.of_all(results),
            Exit::TailCall(callee, ref args) => self.summary.results |= self.call(at, callee, args),
            Exit::TryCall { callee, ref args, returned, raised } => {
                let results = self.call(at, callee, args);
                self.flow(results, params(returned));
                self.flow(ANYWHERE, params(raised));
            }
            Exit::Join { stolen, .. } => self.flow(self.joined, params(stolen)),
            Exit::Branch(..) | Exit::Switch { .. } | Exit::Raise { .. } | Exit::Unreachable => {}
        }
    }
}
