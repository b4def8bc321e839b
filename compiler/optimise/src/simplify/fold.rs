//! One walk of the dominator tree that folds constants, reuses computations and loads, and decides
//! the branches and checks that earlier ones imply.

use cranelift_entity::SecondaryMap;
use dislang_core::Prim;
use dislang_ir::*;

use super::evaluate::{evaluate, taken};
use super::facts::Facts;
use super::induction::{Counters, counters};
use super::range::Range;
use crate::Unit;
use crate::analysis::calls::{edit_exit_call, edit_inst_call};
use crate::analysis::effects::Effect;
use crate::edit::Substitution;
use crate::unit::{Behaviour, GlobalFacts};

/// How many mutable fields have their contents remembered.
const MAX_REMEMBERED: usize = 16;

/// A load of a mutable field, and what it would give.
#[derive(Clone)]
struct Remembered {
    load: Op,
    args: Operands,
    contents: Operand,
}

/// What the forward edges into a block have brought so far.
#[derive(Clone, Default)]
struct Arrival {
    /// For each parameter: its argument if they all agree, and its range.
    params: Vec<(Option<Operand>, Range)>,
    memory: Vec<Remembered>,
    /// A value, and what it is on the only edge.
    assumed: Option<(Operand, i64)>,
}

pub struct Folder<'a, 'unit> {
    pub unit: &'a mut Unit<'unit>,
    pub function: &'a mut Function,
    pub facts: Facts,
    counters: Counters,
    substitution: Substitution,
    arrivals: SecondaryMap<Block, Option<Arrival>>,
    memory: Vec<Remembered>,
    output: Vec<Inst>,
    origin: Origin,
    reshaped: bool,
}

/// Tells whether the graph changed, in which case it needs tidying.
pub fn fold(unit: &mut Unit, function: &mut Function) -> bool {
    let dominators = Dominators::new(function);
    let counters = counters(function, &dominators);
    let (facts, origin) = (Facts::new(function.values.len()), function.span.into());
    let (substitution, arrivals, memory, output) = Default::default();
    let mut folder = Folder {
        unit,
        function,
        facts,
        counters,
        substitution,
        arrivals,
        memory,
        output,
        origin,
        reshaped: false,
    };
    folder.arrivals[Function::entry()] = Some(Arrival::default());
    let mut scopes: Vec<(Block, usize)> = Vec::new();
    for &block in &dominators.preorder {
        let Some(arrival) = folder.arrivals[block].take() else { continue };
        while let Some((_, mark)) = scopes.pop_if(|scope| !dominators.dominates(scope.0, block)) {
            folder.facts.rewind(mark);
        }
        scopes.push((block, folder.facts.mark()));
        folder.enter(block, arrival);
        folder.block(block);
    }
    folder.reshaped
}

impl Folder<'_, '_> {
    fn enter(&mut self, block: Block, arrival: Arrival) {
        // A block comes after all its forward predecessors. A back edge may bring anything, so a header
        // keeps only what induction shows.
        let is_header = self.counters[block].is_some();
        self.memory = if is_header { Vec::new() } else { arrival.memory };
        for (index, (only, range)) in arrival.params.into_iter().enumerate() {
            let param = self.function.blocks[block].params[index];
            match (&self.counters[block], only) {
                (Some(counters), _) => {
                    if let Some(counter) = counters[index] {
                        counter.assume(&mut self.facts, &self.substitution, param.into(), only, range);
                    }
                }
                (None, Some(only)) => self.substitution.insert(param, only),
                (None, None) => self.facts.narrow(param.into(), range),
            }
        }
        match arrival.assumed {
            Some((condition, value @ 0..=1)) if self.facts.range(condition) == Range::BOOLEAN => {
                self.facts.assume(self.function, condition, value == 1);
            }
            Some((subject, value)) => self.facts.narrow(subject, Range(value, value)),
            None => {}
        }
    }

    fn resolve(&self, operand: Operand) -> Operand {
        let operand = self.substitution.resolve(operand);
        match self.facts.range(operand) {
            Range(least, greatest) if least == greatest => Operand::Int(least),
            _ => operand,
        }
    }

    fn block(&mut self, block: Block) {
        let insts = std::mem::take(&mut self.function.blocks[block].insts);
        self.output = Vec::with_capacity(insts.len());
        let mut exit = std::mem::replace(&mut self.function.blocks[block].exit, Exit::Unreachable);
        match insts.into_iter().find_map(|inst| self.inst(inst)) {
            Some(early) => {
                self.reshaped |= !exit.successors().is_empty();
                exit = early;
            }
            None => {
                self.origin = self.function.blocks[block].origin;
                exit = self.exit(exit);
            }
        }
        self.depart(block, &exit);
        let data = &mut self.function.blocks[block];
        (data.insts, data.exit, data.origin) = (std::mem::take(&mut self.output), exit, self.origin);
    }

    /// Gives an exit if control never passes the instruction.
    fn inst(&mut self, mut inst: Inst) -> Option<Exit> {
        self.origin = inst.origin;
        inst.args.iter_mut().for_each(|arg| *arg = self.resolve(*arg));
        edit_inst_call(&mut inst, |callee, args| self.resolve_callee(callee, args));
        if let Some(known) = self.known_result(&inst) {
            self.substitution.insert(inst.results[0], known);
            return None;
        }
        let mut early = None;
        match (inst.op, &inst.args[..]) {
            (Op::Check, &[Operand::Int(0), exception]) => {
                return Some(Exit::Raise { exception, again: false });
            }
            (Op::Check, [Operand::Int(_), _]) => return None,
            // Left out, it is as if it had followed the load at once.
            (Op::Store(layout, field), &[array, index, value])
                if self.remembered(Op::Load(layout, field), &[array, index]) == Some(value) =>
            {
                return None;
            }
            (Op::Check, &[condition, _]) => self.facts.assume(self.function, condition, true),
            (Op::SetGlobal(global), &[value]) => {
                let length = match self.facts.definition(value) {
                    Some((Op::NewArray(_), &[Operand::Int(length)])) => Some(length),
                    _ => None,
                };
                self.unit.globals[global] =
                    GlobalFacts { constant: value.value().is_none().then_some(value), length };
                self.facts.provide(Op::GetGlobal(global), &[], value);
            }
            (Op::Call(callee), _) if self.behaviour(callee).never_returns => early = Some(Exit::Unreachable),
            (Op::Service(Prim::Exit), _) => early = Some(Exit::Unreachable),
            _ => {}
        }
        self.keep(inst);
        early
    }

    fn known_result(&mut self, inst: &Inst) -> Option<Operand> {
        match (self.unit.effect(inst.op), inst.op) {
            (Effect::Pure, op) => self.simpler(op, &inst.args),
            (Effect::Reads(_), op) => {
                self.remembered(op, &inst.args).or_else(|| evaluate(self.unit, op, &inst.args))
            }
            (_, Op::New(layout))
                if inst.args.iter().all(|arg| arg.value().is_none()) && self.unit.is_shareable(layout) =>
            {
                Some(self.unit.shared(Static::Record(layout, inst.args.to_vec())))
            }
            _ => None,
        }
    }

    fn simpler(&mut self, op: Op, args: &[Operand]) -> Option<Operand> {
        evaluate(self.unit, op, args)
            .or_else(|| self.rewrite(op, args))
            .or_else(|| self.facts.available(op, args))
    }

    /// The result of a pure operation, for which an instruction is added only if need be.
    pub fn compute(&mut self, op: Op, args: &[Operand], ty: Ty) -> Operand {
        // The operands may come from earlier instructions, and a branch may have decided them since.
        let args: Operands = args.iter().map(|&arg| self.resolve(arg)).collect();
        self.simpler(op, &args).unwrap_or_else(|| {
            let result = self.function.values.push(ty);
            self.keep(Inst { op, args, results: [result][..].into(), origin: self.origin });
            result.into()
        })
    }

    fn keep(&mut self, inst: Inst) {
        let (op, args) = (inst.op, &inst.args[..]);
        if let [result] = inst.results[..] {
            self.facts.define(&self.unit.program, result, op, args);
        }
        match self.unit.effect(op) {
            Effect::Pure => self.facts.provide(op, args, inst.results[0].into()),
            Effect::Reads(_) => self.remember(op, args, inst.results[0].into()),
            Effect::Writes(_) => self.store(op, args),
            Effect::Unknown => self.memory.clear(),
            Effect::Allocates | Effect::Ordered => {}
        }
        self.output.push(inst);
    }

    fn store(&mut self, op: Op, args: &[Operand]) {
        let load = match op {
            Op::Set(layout, field) => Op::Get(layout, field),
            Op::Store(layout, field) => Op::Load(layout, field),
            // A copy writes many elements, and an atomic operation may show the writes of other tasks.
            _ => return self.memory.clear(),
        };
        self.memory.retain(|each| each.load != load && !matches!(each.load, Op::Vector(..)));
        self.remember(load, &args[..args.len() - 1], args[args.len() - 1]);
    }

    fn remembered(&self, load: Op, args: &[Operand]) -> Option<Operand> {
        self.memory.iter().find(|each| each.load == load && each.args[..] == *args).map(|each| each.contents)
    }

    fn remember(&mut self, load: Op, args: &[Operand], contents: Operand) {
        if self.memory.len() == MAX_REMEMBERED {
            self.memory.remove(0);
        }
        self.memory.push(Remembered { load, args: args.into(), contents });
    }

    fn behaviour(&self, callee: Callee) -> Behaviour {
        if let Callee::Direct(function) = callee {
            self.unit.behaviours[function]
        } else {
            Behaviour::default()
        }
    }

    fn resolve_callee(&self, callee: &mut Callee, args: &[Operand]) {
        let Callee::Closure(application) = *callee else { return };
        let fields = match self.facts.definition(args[0]) {
            Some((Op::New(_), fields)) => Some(fields),
            _ => self.unit.static_record(args[0]).map(|record| record.1),
        };
        if let Some(entry) = fields.and_then(|fields| self.unit.entry(fields[0], application)) {
            *callee = Callee::Direct(entry);
        }
    }

    fn exit(&mut self, mut exit: Exit) -> Exit {
        exit.operands_mut().iter_mut().for_each(|operand| *operand = self.resolve(*operand));
        edit_exit_call(&mut exit, |callee, args| self.resolve_callee(callee, args));
        if let Some(target) = exit.operands().first().and_then(|&operand| taken(&exit, operand)) {
            self.reshaped = true;
            return Exit::Jump(target, Operands::new());
        }
        match exit {
            Exit::Branch(condition, [then, otherwise]) => match self.facts.definition(condition) {
                Some((Op::Compare(Comparison::Equal), &[negated, Operand::Int(0)]))
                | Some((Op::Binary(Binary::Xor), &[negated, Operand::Int(1)]))
                    if self.facts.range(negated) == Range::BOOLEAN =>
                {
                    self.reshaped = true;
                    Exit::Branch(negated, [otherwise, then])
                }
                _ => exit,
            },
            Exit::TailCall(callee, args) if self.behaviour(callee).never_returns => {
                self.plain_call(callee, args, self.function.results.clone());
                Exit::Unreachable
            }
            Exit::TryCall { callee, args, returned, .. } if self.behaviour(callee).never_raises => {
                let types =
                    self.function.blocks[returned].params.iter().map(|&param| self.function.values[param]);
                self.reshaped = true;
                Exit::Jump(returned, self.plain_call(callee, args, types.collect()))
            }
            _ => exit,
        }
    }

    fn plain_call(&mut self, callee: Callee, args: Operands, types: Vec<Ty>) -> Operands {
        let results: Values = types.into_iter().map(|ty| self.function.values.push(ty)).collect();
        let given = crate::builder::operands(&results);
        self.keep(Inst { op: Op::Call(callee), args, results, origin: self.origin });
        given
    }

    /// Tells the successors what is known on the way to them.
    fn depart(&mut self, block: Block, exit: &Exit) {
        let memory = std::mem::take(&mut self.memory);
        let mut assume = |target: Block, assumed| {
            self.arrivals[target] = Some(Arrival { params: Vec::new(), memory: memory.clone(), assumed });
        };
        match *exit {
            Exit::Jump(target, _) if target <= block => {}
            Exit::Jump(target, ref args) => {
                let given = args.iter().map(|&arg| (Some(arg), self.facts.range(arg)));
                let Some(arrival) = &mut self.arrivals[target] else {
                    self.arrivals[target] = Some(Arrival { params: given.collect(), memory, assumed: None });
                    return;
                };
                for (param, (arg, range)) in arrival.params.iter_mut().zip(given) {
                    *param = (param.0.filter(|_| param.0 == arg), param.1.union(range));
                }
                let same = |a: &Remembered, b: &Remembered| {
                    (a.load, &a.args, a.contents) == (b.load, &b.args, b.contents)
                };
                arrival.memory.retain(|kept| memory.iter().any(|each| same(kept, each)));
            }
            Exit::Branch(condition, [then, otherwise]) => {
                assume(then, Some((condition, 1)));
                assume(otherwise, Some((condition, 0)));
            }
            Exit::Switch { subject, ref cases, default } => {
                cases.iter().for_each(|&(value, target)| assume(target, Some((subject, value))));
                assume(default, None);
            }
            _ => exit
                .successors()
                .into_iter()
                .for_each(|target| self.arrivals[target] = Some(Arrival::default())),
        }
    }
}
