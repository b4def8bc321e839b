//! Finds the classes that are stored in a cell while another task may use it. A value of several parts
//! could be torn there, where the program must see one that was written.
//!
//! A store cannot race if:
//!
//! 1. no fork is open;
//! 2. its block is the task's *own*: made since the innermost open fork. No concurrent task can hold
//!    such a block, since the program is disentangled;
//! 3. the library vouches for its array, with `Op::Exclusive`; or
//! 4. it is at the index of the turn, in a parallel loop that no fork surrounds. Other turns then store
//!    elsewhere. They cannot load the element either if the value is the turn's own, for that would
//!    entangle them; or if they load that class of arrays only at their own index. The index
//!    may also be the turn's plus a fixed number, if the loop uses no other in that class of arrays.
//!
//! Each function is read once for each `Context` that it runs in. What can go wrong with each pointer is
//! a few facts, which spread along implications.

use cranelift_entity::{EntityRef, SecondaryMap};
use dislang_ir::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Entries;
use super::classes::{Class, Classes};
use super::facts::{Implications, Place};
use super::offsets::Offsets;
use crate::Unit;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Context {
    /// No fork is open.
    Alone,
    /// A turn of a parallel loop is the only open fork.
    Turn,
    Task,
}

/// A function or an application of closures, in a context.
struct Instance {
    callee: Callee,
    context: Context,
    params: Place,
    results: Place,
    calls: Vec<usize>,
    loops: Loops,
    /// Whether it runs in any other way than as the body of a loop that no fork surrounds.
    is_called: bool,
}

/// Under which of the parallel loops that no fork surrounds some code runs.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Loops {
    None,
    Only(FuncId),
    Several,
}

/// A load or store, under a fork, of a cell that holds a candidate.
struct Access {
    instance: usize,
    /// The classes of the value, and of the block that it is in.
    cell: (Class, Option<Class>),
    block: Place,
    index: Place,
    /// The index, if it is the function's first parameter plus what only its others decide.
    shifted: Option<Value>,
    stored: Option<Place>,
}

struct Analysis<'a> {
    unit: &'a Unit<'a>,
    classes: &'a Classes,
    facts: Implications,
    instances: Vec<Instance>,
    numbers: FxHashMap<(Callee, Context), usize>,
    /// For each field: all that is put in it, and then what is put in it under a fork.
    fields: FxHashMap<(LayoutId, u32), Place>,
    accesses: Vec<Access>,
}

pub fn racy_classes(unit: &Unit, entries: &Entries, classes: &Classes) -> FxHashSet<Class> {
    let insts = || unit.program.functions.values().flat_map(Function::insts);
    let forks = insts().any(|inst| matches!(inst.op, Op::Fork(_) | Op::Call(Callee::Each(_))));
    let stores_candidate = |inst: &Inst| {
        matches!(inst.op, Op::Set(layout, field) | Op::Store(layout, field)
            if classes.is_candidate(classes.class(classes.field(layout, field))))
    };
    if !forks || !insts().any(stores_candidate) {
        return FxHashSet::default();
    }
    let (facts, instances, numbers, fields, accesses) = Default::default();
    let mut analysis = Analysis { unit, classes, facts, instances, numbers, fields, accesses };
    analysis.facts.places(2);
    analysis.instance(Callee::Direct(Program::main()), Context::Alone);
    let mut next = 0;
    while let Some(&Instance { callee, context, .. }) = analysis.instances.get(next) {
        match callee {
            Callee::Closure(application) => analysis.dispatch(next, &entries[&application]),
            Callee::Direct(id) | Callee::Each(id) => Walk::new(&mut analysis, next, id, context).function(),
        }
        next += 1;
    }
    analysis.facts.solve();
    analysis.spread_loops();
    analysis.verdict()
}

impl Analysis<'_> {
    /// The numbers of its parameters and results.
    fn widths(&self, callee: Callee) -> (usize, usize) {
        let model = &self.unit.program.functions[self.classes.model(callee).expect("it can be called")];
        (model.params().len(), model.results.len())
    }

    fn instance(&mut self, callee: Callee, context: Context) -> usize {
        if let Some(&number) = self.numbers.get(&(callee, context)) {
            return number;
        }
        let (params, results) = self.widths(callee);
        let (params, results) = (self.facts.places(params), self.facts.places(results));
        self.instances.push(Instance {
            callee,
            context,
            params,
            results,
            calls: Vec::new(),
            loops: Loops::None,
            is_called: false,
        });
        self.numbers.insert((callee, context), self.instances.len() - 1);
        self.instances.len() - 1
    }

    fn dispatch(&mut self, caller: usize, entries: &[FuncId]) {
        let Instance { callee, context, params, results, .. } = self.instances[caller];
        let widths = self.widths(callee);
        for &entry in entries {
            let number = self.instance(Callee::Direct(entry), context);
            self.instances[caller].calls.push(number);
            self.instances[number].is_called = true;
            let entry = &self.instances[number];
            (0..widths.0).for_each(|at| self.facts.flow(params.plus(at), entry.params.plus(at)));
            (0..widths.1).for_each(|at| self.facts.flow(entry.results.plus(at), results.plus(at)));
        }
    }

    fn field(&mut self, layout: LayoutId, field: u32) -> (Place, Place) {
        let all = *self.fields.entry((layout, field)).or_insert_with(|| self.facts.places(2));
        (all, all.plus(1))
    }

    /// Only stores under a fork can have filled a block that is a task's own.
    fn load(&mut self, block: Place, layout: LayoutId, field: u32) -> Place {
        let ((all, under_fork), loaded) = (self.field(layout, field), self.facts.places(2));
        let unless_exclusive = loaded.plus(1).shared();
        self.facts.missing[loaded.shared()] = 2;
        for (premise, consequence) in [
            (block.foreign(), loaded.foreign()),
            (under_fork.foreign(), loaded.foreign()),
            (all.ordinary(), loaded.ordinary()),
            (block.foreign(), unless_exclusive),
            (under_fork.shared(), unless_exclusive),
            (unless_exclusive, loaded.shared()),
            (all.ordinary(), loaded.shared()),
        ] {
            self.facts.imply(premise, consequence);
        }
        loaded
    }

    fn spread_loops(&mut self) {
        let mut pending: Vec<usize> = (0..self.instances.len()).collect();
        while let Some(caller) = pending.pop() {
            let loops = self.instances[caller].loops;
            for callee in self.instances[caller].calls.clone() {
                pending.extend(self.instances[callee].loops.add(loops).then_some(callee));
            }
        }
    }

    fn verdict(&self) -> FxHashSet<Class> {
        let exposed = || self.accesses.iter().filter(|access| self.facts.holds(access.block.shared()));
        let is_elsewhere = |access: &Access| self.facts.holds(access.index.foreign());
        let loops = |access: &Access| self.instances[access.instance].loops;
        let stray = || exposed().filter(|load| load.stored.is_none() && is_elsewhere(load));
        let stray_loads: FxHashSet<_> = stray().map(|load| (load.cell, loops(load))).collect();
        let in_some_loop: FxHashSet<_> =
            stray_loads.iter().filter(|each| each.1 != Loops::None).map(|each| each.0).collect();
        let mut indices: FxHashMap<_, FxHashSet<_>> = FxHashMap::default();
        for access in exposed() {
            indices
                .entry((access.cell, loops(access)))
                .or_default()
                .insert((access.instance, access.shifted));
        }
        let is_only_index = |store: &Access| {
            store.shifted.is_some()
                && !self.instances[store.instance].is_called
                && indices[&(store.cell, loops(store))].len() == 1
                && !indices.contains_key(&(store.cell, Loops::Several))
        };
        let races = |store: &&Access| {
            let Some(stored) = store.stored.filter(|_| !is_only_index(store)) else { return false };
            let is_own =
                !self.facts.holds(stored.foreign()) && !self.classes.is_tagged(self.unit, store.cell.0);
            let may_be_loaded = match loops(store) {
                Loops::Several => in_some_loop.contains(&store.cell),
                own => [own, Loops::Several].iter().any(|&loops| stray_loads.contains(&(store.cell, loops))),
            };
            is_elsewhere(store) || (may_be_loaded && !is_own)
        };
        exposed().filter(races).map(|store| store.cell.0).collect()
    }
}

impl Loops {
    /// Tells whether that changed it.
    fn add(&mut self, more: Loops) -> bool {
        let all = match (*self, more) {
            (Loops::None, any) | (any, Loops::None) => any,
            (one, other) if one == other => one,
            _ => Loops::Several,
        };
        std::mem::replace(self, all) != all
    }
}

/// A fork that the function opens.
struct Fork {
    outer: Option<usize>,
    results: Place,
}

/// The reading of one function in one context.
struct Walk<'a, 'unit> {
    analysis: &'a mut Analysis<'unit>,
    instance: usize,
    id: FuncId,
    context: Context,
    function: &'unit Function,
    /// Each value's facts, and the innermost fork that is open where it is defined.
    values: Vec<(Place, Option<usize>)>,
    forks: Vec<Fork>,
    open: Option<usize>,
    offsets: Offsets,
}

impl<'a, 'unit> Walk<'a, 'unit> {
    fn new(analysis: &'a mut Analysis<'unit>, instance: usize, id: FuncId, context: Context) -> Self {
        let function = &analysis.unit.program.functions[id];
        let mut values = vec![(Place::UNKNOWN, None); function.values.len()];
        for (at, param) in function.params().iter().enumerate() {
            values[param.index()].0 = analysis.instances[instance].params.plus(at);
        }
        for param in function.blocks.values().skip(1).flat_map(|block| &block.params) {
            if function.values[*param] == Ty::Ptr {
                values[param.index()].0 = analysis.facts.places(1);
            }
        }
        let offsets =
            if context == Context::Turn { Offsets::new(analysis.unit, function) } else { Offsets::default() };
        Walk { analysis, instance, id, context, function, values, forks: Vec::new(), open: None, offsets }
    }

    fn context(&self) -> Context {
        if self.open.is_some() { Context::Task } else { self.context }
    }

    fn place(&mut self, operand: Operand) -> Place {
        let value = match operand {
            Operand::Value(value) => value,
            Operand::Immediate(_) => return Place::SAFE,
            _ => return Place::UNKNOWN,
        };
        let (place, home) = self.values[value.index()];
        if self.function.values[value] != Ty::Ptr {
            return if self.context() == Context::Turn { place } else { Place::UNKNOWN };
        }
        let mut around_home = std::iter::successors(home, |&fork| self.forks[fork].outer);
        match self.open {
            Some(open) if around_home.all(|fork| fork != open) => self.analysis.facts.across_fork(place),
            _ => place,
        }
    }

    fn define(&mut self, value: Value, place: Place) {
        if self.function.values[value] == Ty::Ptr {
            self.values[value.index()] = (place, self.open);
        }
    }

    /// Gives the parameters of a block the facts of these places.
    fn pass(&mut self, block: Block, mut source: impl FnMut(&mut Self, usize) -> Place) {
        let function = self.function;
        for (at, param) in function.blocks[block].params.iter().enumerate() {
            if function.values[*param] == Ty::Ptr {
                let source = source(self, at);
                self.analysis.facts.flow(source, self.values[param.index()].0);
            }
        }
    }

    fn function(&mut self) {
        let (function, results) = (self.function, self.analysis.instances[self.instance].results);
        let mut open_at = SecondaryMap::<Block, Option<usize>>::new();
        for (block, data) in &function.blocks {
            self.open = open_at[block];
            data.params.iter().for_each(|param| self.values[param.index()].1 = self.open);
            data.insts.iter().for_each(|inst| self.inst(inst));
            match &data.exit {
                Exit::Jump(target, args) => self.pass(*target, |this, at| this.place(args[at])),
                Exit::Return(values) => {
                    for (at, &value) in values.iter().enumerate() {
                        let place = self.place(value);
                        self.analysis.facts.flow(place, results.plus(at));
                    }
                }
                Exit::TailCall(callee, args) => {
                    let Some(given) = self.call(*callee, args) else { continue };
                    for at in 0..function.results.len() {
                        self.analysis.facts.flow(given.plus(at), results.plus(at));
                    }
                }
                Exit::TryCall { callee, args, returned, raised } => {
                    let given = self.call(*callee, args);
                    self.pass(*returned, |_, at| given.map_or(Place::SAFE, |given| given.plus(at)));
                    self.pass(*raised, |_, _| Place::UNKNOWN);
                }
                Exit::Join { stolen, .. } => {
                    let Fork { outer, results } = self.forks[self.open.expect("a join has a fork")];
                    self.open = outer;
                    self.pass(*stolen, |_, at| results.plus(at));
                }
                Exit::Branch(..) | Exit::Switch { .. } | Exit::Raise { .. } | Exit::Unreachable => {}
            }
            data.exit.successors().into_iter().for_each(|next| open_at[next] = self.open);
        }
    }

    /// Gives the places of the results, unless there is nothing to call.
    fn call(&mut self, callee: Callee, args: &[Operand]) -> Option<Place> {
        self.analysis.classes.model(callee)?;
        let Callee::Each(body) = callee else {
            let args: Vec<Place> = args.iter().map(|&arg| self.place(arg)).collect();
            let number = self.enter(callee, self.context(), &args);
            self.analysis.instances[number].is_called = true;
            return Some(self.analysis.instances[number].results);
        };
        let is_outermost = self.context() == Context::Alone;
        let args = [vec![Place::SAFE], self.across_fork(&args[2..])].concat();
        let number =
            self.enter(Callee::Direct(body), if is_outermost { Context::Turn } else { Context::Task }, &args);
        if is_outermost {
            self.analysis.instances[number].loops.add(Loops::Only(body));
        }
        Some(self.analysis.instances[number].results)
    }

    fn across_fork(&mut self, args: &[Operand]) -> Vec<Place> {
        let outside: Vec<Place> = args.iter().map(|&arg| self.place(arg)).collect();
        outside.into_iter().map(|place| self.analysis.facts.across_fork(place)).collect()
    }

    fn enter(&mut self, callee: Callee, context: Context, args: &[Place]) -> usize {
        let number = self.analysis.instance(callee, context);
        self.analysis.instances[self.instance].calls.push(number);
        let params = self.analysis.instances[number].params;
        args.iter().enumerate().for_each(|(at, &arg)| self.analysis.facts.flow(arg, params.plus(at)));
        number
    }

    fn inst(&mut self, inst: &Inst) {
        let args = &inst.args[..];
        let place = match inst.op {
            Op::Call(callee) => {
                let given = self.call(callee, args);
                for (at, &result) in inst.results.iter().enumerate() {
                    self.define(result, given.map_or(Place::SAFE, |given| given.plus(at)));
                }
                return;
            }
            Op::Fork(task) => {
                let args = self.across_fork(args);
                let number = self.enter(Callee::Direct(task), Context::Task, &args);
                self.forks.push(Fork { outer: self.open, results: self.analysis.instances[number].results });
                self.open = Some(self.forks.len() - 1);
                return;
            }
            Op::Select if self.function.ty(args[1]) == Ty::Ptr => {
                let (arms, either) = ([1, 2].map(|arm| self.place(args[arm])), self.analysis.facts.places(1));
                arms.into_iter().for_each(|arm| self.analysis.facts.flow(arm, either));
                either
            }
            Op::Opaque | Op::Guarded => self.place(args[0]),
            Op::Exclusive => self.with_only(Place::foreign),
            Op::New(_) | Op::NewArray(_) => {
                if let Op::New(layout) = inst.op {
                    for (&arg, field) in args.iter().zip(0..) {
                        let value = self.place(arg);
                        self.put(layout, field, value);
                    }
                }
                if self.analysis.unit.is_disentangled {
                    self.with_only(Place::ordinary)
                } else {
                    Place::UNKNOWN
                }
            }
            Op::Get(layout, field) => self.load(layout, field, args[0], None),
            Op::Load(layout, field) => self.load(layout, field, args[0], Some(args[1])),
            Op::Set(layout, field) | Op::CasField(layout, field) | Op::Store(layout, field) => {
                let value = self.place(args[args.len() - 1]);
                return self.store(
                    layout,
                    field,
                    args[0],
                    matches!(inst.op, Op::Store(..)).then(|| args[1]),
                    value,
                );
            }
            Op::Cas(layout) => {
                let value = self.place(args[3]);
                return self.store(layout, 0, args[0], None, value);
            }
            Op::Copy(layout) => {
                for field in 0..self.analysis.unit.program.layouts[layout].fields.len() as u32 {
                    let value = self.load(layout, field, args[0], None);
                    self.store(layout, field, args[2], None, value);
                }
                return;
            }
            _ => return,
        };
        self.define(inst.results[0], place);
    }

    /// A new place, of which just one fact holds.
    fn with_only(&mut self, fact: fn(Place) -> usize) -> Place {
        let place = self.analysis.facts.places(1);
        self.analysis.facts.imply(fact(Place::UNKNOWN), fact(place));
        place
    }

    fn is_pointer(&self, layout: LayoutId, field: u32) -> bool {
        self.analysis.unit.program.layouts[layout].fields[field as usize].repr == Repr::Ptr
    }

    fn put(&mut self, layout: LayoutId, field: u32, value: Place) {
        if self.is_pointer(layout, field) {
            let (all, under_fork) = self.analysis.field(layout, field);
            self.analysis.facts.flow(value, all);
            if self.context() != Context::Alone {
                self.analysis.facts.flow(value, under_fork);
            }
        }
    }

    fn load(&mut self, layout: LayoutId, field: u32, block: Operand, index: Option<Operand>) -> Place {
        if !self.is_pointer(layout, field) {
            return Place::UNKNOWN;
        }
        if self.analysis.unit.is_mutable(layout, field) {
            self.note_access(layout, field, block, index, None);
        }
        let block = self.place(block);
        self.analysis.load(block, layout, field)
    }

    fn store(&mut self, layout: LayoutId, field: u32, block: Operand, index: Option<Operand>, value: Place) {
        self.put(layout, field, value);
        self.note_access(layout, field, block, index, Some(value));
    }

    fn note_access(
        &mut self,
        layout: LayoutId,
        field: u32,
        block: Operand,
        index: Option<Operand>,
        stored: Option<Place>,
    ) {
        let classes = self.analysis.classes;
        let class = classes.class(classes.field(layout, field));
        if self.context() != Context::Alone && classes.is_candidate(class) {
            let cell = (class, classes.operand(self.id, block).map(|node| classes.class(node)));
            let shifted = index
                .and_then(Operand::value)
                .filter(|&index| self.open.is_none() && self.offsets.is_shifted(index));
            let (block, index) = (self.place(block), index.map_or(Place::UNKNOWN, |index| self.place(index)));
            self.analysis.accesses.push(Access {
                instance: self.instance,
                cell,
                block,
                index,
                shifted,
                stored,
            });
        }
    }
}
