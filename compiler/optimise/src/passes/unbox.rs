//! Changes what parameters and results carry: nothing if they are unused or constant, and the fields
//! of a block if only those are read.
//!
//! This lifts the captured variables of known functions into arguments, returns tuples in registers,
//! and leaves `par` with no closure and no pair. A block is split only if nothing downstream needs
//! it whole, so none is ever boxed again, which would make it younger.

use cranelift_entity::EntitySet;
use dislang_ir::*;

use super::prune::prune;
use crate::Unit;
use crate::analysis::calls::{callees, references};
use crate::analysis::flows::{Flows, Node, Source, Usage};
use crate::builder::{Builder, placeholder};
use crate::edit::assign;
use crate::simplify::simplify;

/// Each round opens one more level of nested blocks.
const MAX_ROUNDS: usize = 6;
/// The integers and pointers that a function may come to take. A closure is usually made once for
/// many calls, so it is split only while its fields fit in registers; a fork's is made for one.
const MAX_WITH_CLOSURE: usize = 6;
const MAX_WITH_RECORD: usize = 10;
const MAX_FOR_TASK: usize = 16;
/// The floats of a function that calls itself, and so saves them all at each level.
const MAX_FLOATS_IN_RECURSION: usize = 8;
/// The results that a function may come to give.
const MAX_RESULTS: usize = 6;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Passing {
    Whole,
    /// Not passed: the receiver uses this constant, or no value at all.
    Omitted(Option<Operand>),
    Fields(LayoutId, u64),
}

struct Plan {
    flows: Flows,
    avoidable: Vec<bool>,
}

pub fn run(unit: &mut Unit) {
    for _ in 0..MAX_ROUNDS {
        let plan = Plan::new(unit);
        let rewritten: Vec<_> = unit
            .program
            .functions
            .keys()
            .filter_map(|id| Some((id, plan.rewrite(&unit.program, id)?)))
            .collect();
        if rewritten.is_empty() {
            break;
        }
        for (id, mut function) in rewritten {
            simplify(unit, &mut function);
            unit.program.functions[id] = function;
        }
    }
    prune(unit);
}

fn fields(mask: u64) -> impl Iterator<Item = u32> {
    (0..u64::BITS).filter(move |field| mask >> field & 1 == 1)
}

impl Plan {
    fn new(unit: &Unit) -> Plan {
        let program = &unit.program;
        let flows = Flows::new(unit);
        let mut plan = Plan { avoidable: flows.avoidable(), flows };
        let mut tasks = EntitySet::new();
        for inst in program.functions.values().flat_map(Function::insts) {
            if let Op::Fork(task) | Op::Call(Callee::Each(task)) = inst.op {
                tasks.insert(task);
            }
        }
        for (id, function) in &program.functions {
            let params: Vec<_> = function
                .params()
                .iter()
                .map(|&param| (plan.flows.value(id, param), function.values[param]))
                .collect();
            plan.limit(program, params.clone(), false, |layout| match program.layouts[layout].is_closure {
                _ if tasks.contains(id) => MAX_FOR_TASK,
                true => MAX_WITH_CLOSURE,
                false => MAX_WITH_RECORD,
            });
            if references(function).any(|callee| callee == id) && !tasks.contains(id) {
                plan.limit(program, params, true, |_| MAX_FLOATS_IN_RECURSION);
            }
            let results = plan.flows.results(program, id).zip(function.results.iter().copied());
            plan.limit(program, results.collect(), false, |_| MAX_RESULTS);
        }
        plan.avoidable = plan.flows.avoidable();
        plan
    }

    /// Keeps blocks whole where their fields would make a list of parameters or results too long: in floats,
    /// or else in integers and pointers.
    fn limit(
        &mut self,
        program: &Program,
        nodes: Vec<(Node, Ty)>,
        floats: bool,
        limit: impl Fn(LayoutId) -> usize,
    ) {
        let width = |plan: &Plan, (node, ty)| {
            plan.types(program, node, ty).iter().filter(|&&ty| (ty == Ty::Float) == floats).count()
        };
        let mut total: usize = nodes.iter().map(|&each| width(self, each)).sum();
        for each in nodes {
            if let Passing::Fields(layout, _) = self.passing(each.0)
                && let own @ 2.. = width(self, each)
                && total > limit(layout)
            {
                self.flows.keep_whole(each.0);
                total -= own - 1;
            }
        }
    }

    fn passing(&self, node: Node) -> Passing {
        match (self.flows.sources[node], self.flows.usages[node]) {
            (Source::Constant(constant), _) => Passing::Omitted(Some(constant)),
            (_, Usage::None) => Passing::Omitted(None),
            (_, Usage::Fields(layout, mask)) if self.avoidable[node] => Passing::Fields(layout, mask),
            _ => Passing::Whole,
        }
    }

    /// What a node of type `ty` comes to be passed as.
    fn types(&self, program: &Program, node: Node, ty: Ty) -> Vec<Ty> {
        match self.passing(node) {
            Passing::Whole => vec![ty],
            Passing::Omitted(_) => Vec::new(),
            Passing::Fields(layout, mask) => {
                fields(mask).map(|at| program.layouts[layout].fields[at as usize].repr.ty()).collect()
            }
        }
    }

    /// The parameters of a callee, as the call's arguments line up with them.
    fn receivers(&self, program: &Program, callee: Callee) -> Option<Vec<Node>> {
        let (Callee::Direct(id) | Callee::Each(id)) = callee else { return None };
        let mut nodes: Vec<Node> =
            program.functions[id].params().iter().map(|&param| self.flows.value(id, param)).collect();
        if let Callee::Each(_) = callee {
            // Both bounds are passed as the index is: whole.
            nodes.insert(0, nodes[0]);
        }
        Some(nodes)
    }

    fn affects(&self, program: &Program, id: FuncId) -> bool {
        let function = &program.functions[id];
        let changes = |node: Node| self.passing(node) != Passing::Whole;
        let callees = callees(function).filter_map(|callee| self.receivers(program, callee));
        let call_results =
            function.insts().filter(|inst| matches!(inst.op, Op::Call(_))).flat_map(|inst| &inst.results);
        let received = function.blocks.values().flat_map(|block| &block.params).chain(call_results);
        received
            .map(|&value| self.flows.value(id, value))
            .chain(self.flows.results(program, id))
            .chain(callees.flatten())
            .any(changes)
    }

    fn rewrite(&self, program: &Program, id: FuncId) -> Option<Function> {
        if !self.affects(program, id) {
            return None;
        }
        let old = &program.functions[id];
        let mut function = old.clone();
        let results = self.flows.results(program, id);
        function.results =
            results.clone().zip(&old.results).flat_map(|(node, &ty)| self.types(program, node, ty)).collect();
        Builder::edit(&mut function, |builder| {
            for (block, data) in &old.blocks {
                (builder.block, builder.origin) = (block, data.origin);
                let (params, rebuilt) = self.receive(program, id, builder, &data.params);
                (builder.function.blocks[block].params, builder.function.blocks[block].insts) =
                    (params, rebuilt);
                for mut inst in data.insts.iter().cloned() {
                    builder.origin = inst.origin;
                    let mut rebuilt = Vec::new();
                    if let Some(receivers) = inst.callee().and_then(|callee| self.receivers(program, callee))
                    {
                        inst.args = self.send(program, builder, &inst.args, receivers);
                        (inst.results, rebuilt) = self.receive(program, id, builder, &inst.results);
                    }
                    builder.function.blocks[block].insts.extend([inst].into_iter().chain(rebuilt));
                }
                builder.origin = data.origin;
                let mut exit = data.exit.clone();
                let (args, receivers) = match &mut exit {
                    Exit::Jump(target, args) => (
                        args,
                        Some(
                            old.blocks[*target]
                                .params
                                .iter()
                                .map(|&param| self.flows.value(id, param))
                                .collect(),
                        ),
                    ),
                    Exit::Return(args) => (args, Some(results.clone().collect())),
                    Exit::TailCall(callee, args) | Exit::TryCall { callee, args, .. } => {
                        (args, self.receivers(program, *callee))
                    }
                    _ => continue,
                };
                if let Some(receivers) = receivers {
                    *args = self.send(program, builder, args, receivers);
                }
                builder.end(exit);
            }
        });
        Some(function)
    }

    fn send(
        &self,
        program: &Program,
        builder: &mut Builder,
        args: &[Operand],
        receivers: Vec<Node>,
    ) -> Operands {
        let mut sent = Operands::new();
        for (&arg, node) in args.iter().zip(receivers) {
            match self.passing(node) {
                Passing::Whole => sent.push(arg),
                Passing::Omitted(_) => {}
                Passing::Fields(layout, mask) => {
                    let typed = fields(mask).zip(self.types(program, node, Ty::Ptr));
                    sent.extend(typed.map(|(field, ty)| builder.value(Op::Get(layout, field), &[arg], ty)));
                }
            }
        }
        sent
    }

    /// Gives the values to receive in place of `old`, and instructions that define the old ones from
    /// them. The blocks that those allocate are only read, so `simplify` removes them.
    fn receive(
        &self,
        program: &Program,
        id: FuncId,
        builder: &mut Builder,
        old: &[Value],
    ) -> (Values, Vec<Inst>) {
        let (mut received, mut rebuilt, origin) = (Values::new(), Vec::new(), builder.origin);
        for &value in old {
            match self.passing(self.flows.value(id, value)) {
                Passing::Whole => received.push(value),
                Passing::Omitted(constant) => {
                    rebuilt.push(assign(
                        value,
                        constant.unwrap_or(placeholder(builder.function.values[value])),
                        origin,
                    ));
                }
                Passing::Fields(layout, mask) => {
                    let all = &program.layouts[layout].fields;
                    let mut args: Operands = all.iter().map(|field| placeholder(field.repr.ty())).collect();
                    for field in fields(mask).map(|field| field as usize) {
                        let part = builder.function.values.push(all[field].repr.ty());
                        received.push(part);
                        args[field] = part.into();
                    }
                    rebuilt.push(Inst { op: Op::New(layout), args, results: [value][..].into(), origin });
                }
            }
        }
        (received, rebuilt)
    }
}
