//! Which exceptions can leave each function.

use cranelift_entity::{EntitySet, SecondaryMap};
use dislang_ir::*;
use rustc_hash::FxHashMap;

use super::handlers::Handlers;
use crate::Unit;
use crate::analysis::calls::{applied_entries, block_callees, forks, named_function};

/// A set of constructors of exceptions, by tag. The last bit stands for all the rest.
pub type Tags = u128;
const OTHERS: Tags = 1 << (Tags::BITS - 1);
const ANY: Tags = !0;

pub fn members(tags: Tags) -> impl Iterator<Item = u32> {
    (0..Tags::BITS).filter(move |tag| tags >> tag & 1 == 1)
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Escaping {
    /// All that can.
    pub any: Tags,
    /// Those from a raise that names its constructor, by calls outside any fork.
    pub plain: Tags,
}

pub struct Escapes {
    callees: FxHashMap<Callee, Escaping>,
    /// By the first block of each handler.
    pub caught: FxHashMap<(FuncId, Block), Caught>,
}

#[derive(Clone, Default)]
pub struct Caught {
    pub always: Tags,
    /// Local exceptions, each with the block that passes another instance on.
    pub if_own: Vec<(Tags, Block)>,
}

/// Finds the constructors that values of one function may have.
pub struct Constructors<'a> {
    unit: &'a Unit<'a>,
    function: &'a Function,
    predecessors: Predecessors,
    layouts: SecondaryMap<Value, Option<LayoutId>>,
    params: SecondaryMap<Value, Option<(Block, usize)>>,
}

impl<'a> Constructors<'a> {
    pub fn new(unit: &'a Unit<'a>, function: &'a Function) -> Self {
        let (mut layouts, mut params) = (SecondaryMap::new(), SecondaryMap::new());
        for (block, data) in function.blocks.iter() {
            data.params.iter().enumerate().for_each(|(at, &param)| params[param] = Some((block, at)));
            for inst in &data.insts {
                if let Op::New(layout) = inst.op {
                    layouts[inst.results[0]] = Some(layout);
                }
            }
        }
        Constructors { unit, function, predecessors: function.predecessors(), layouts, params }
    }

    /// The one constructor that an exception is made with just there.
    pub fn only(&self, exception: Operand) -> Option<Tags> {
        let layout = match exception {
            Operand::Value(value) => self.layouts[value],
            _ => self.unit.static_record(exception).map(|record| record.0),
        };
        Some(1 << self.unit.program.layouts[layout?].tag.min(Tags::BITS - 1))
    }

    /// Leaves out what a handler caught, which counts at its call.
    fn of(&self, exception: Operand) -> Escaping {
        let (mut found, mut pending, mut seen) = (Escaping::default(), vec![exception], EntitySet::new());
        while let Some(operand) = pending.pop() {
            let param = operand.value().and_then(|value| self.params[value]);
            if let Some(tag) = self.only(operand) {
                found = Escaping { any: found.any | tag, plain: found.plain | (tag & !OTHERS) };
            } else if let Some((block, at)) = param.filter(|param| param.0 != Function::entry()) {
                let is_new = operand.value().is_some_and(|value| seen.insert(value));
                for &from in self.predecessors[block].iter().filter(|_| is_new) {
                    match &self.function.blocks[from].exit {
                        Exit::Jump(_, args) => pending.push(args[at]),
                        Exit::TryCall { raised, .. } if *raised == block => {}
                        _ => found.any = ANY,
                    }
                }
            } else {
                found.any = ANY;
            }
        }
        found
    }
}

impl Escapes {
    pub fn new(unit: &Unit) -> Self {
        let mut escapes = Escapes { callees: FxHashMap::default(), caught: FxHashMap::default() };
        // For each callee its callers, each with what passes through it. An application calls its entries.
        let mut callers = FxHashMap::<Callee, Vec<(Callee, Escaping)>>::default();
        for (application, _, entry) in applied_entries(&unit.program) {
            let caller = (Callee::Closure(application), Escaping { any: ANY, plain: ANY });
            callers.entry(Callee::Direct(entry)).or_default().push(caller);
        }
        for (id, function) in &unit.program.functions {
            let (mut constructors, mut handlers) = (None, None);
            let (mut own, plain) = (Escaping::default(), if forks(function) { 0 } else { ANY });
            for block in function.blocks.values() {
                let checks = block.insts.iter().filter(|inst| inst.op == Op::Check).map(|inst| inst.args[1]);
                let raise = matches!(block.exit, Exit::Raise { .. }).then(|| block.exit.operands()[0]);
                for exception in checks.chain(raise) {
                    let found =
                        constructors.get_or_insert_with(|| Constructors::new(unit, function)).of(exception);
                    own = Escaping { any: own.any | found.any, plain: own.plain | (found.plain & plain) };
                }
                let mut caught = 0;
                if let Exit::TryCall { raised, .. } = block.exit {
                    let found =
                        ending(unit, handlers.get_or_insert_with(|| Handlers::new(unit, function)), raised);
                    caught = found.always;
                    escapes.caught.insert((id, raised), found);
                }
                let inner = block_callees(block).count() - block.exit.callee().iter().count();
                for (at, callee) in block_callees(block).enumerate() {
                    let passing = if at < inner { ANY } else { !caught };
                    let caller = (Callee::Direct(id), Escaping { any: passing, plain: passing & plain });
                    callers
                        .entry(named_function(callee).map_or(callee, Callee::Direct))
                        .or_default()
                        .push(caller);
                }
            }
            escapes.callees.insert(Callee::Direct(id), own);
        }
        let mut pending: Vec<Callee> = unit.program.functions.keys().map(Callee::Direct).collect();
        while let Some(callee) = pending.pop() {
            let from = escapes.of(callee);
            for &(caller, passing) in callers.get(&callee).into_iter().flatten() {
                let old = escapes.of(caller);
                let new = Escaping {
                    any: old.any | (from.any & passing.any),
                    plain: old.plain | (from.plain & passing.plain),
                };
                if new != old {
                    escapes.callees.insert(caller, new);
                    pending.push(caller);
                }
            }
        }
        escapes
    }

    pub fn of(&self, callee: Callee) -> Escaping {
        self.callees.get(&callee).copied().unwrap_or_default()
    }
}

/// The exceptions that end in a handler. One that tests nothing has the answer for all at once.
fn ending(unit: &Unit, handlers: &mut Handlers, raised: Block) -> Caught {
    let (first, mut caught) = (handlers.dispatch(raised, 0), Caught::default());
    if first.path.len() == 1 {
        return Caught { always: if handlers.ends(&first) { ANY } else { 0 }, ..caught };
    }
    for (exception, tag) in unit.program.exceptions.iter().zip(0..Tags::BITS - 1) {
        let dispatch = handlers.dispatch(raised, tag);
        if handlers.ends(&dispatch) {
            caught.always |= 1 << tag;
        } else if unit.local_exceptions.contains(&exception.layout) {
            caught
                .if_own
                .extend(handlers.other_instance(dispatch, exception.layout).map(|other| (1 << tag, other)));
        }
    }
    caught
}
