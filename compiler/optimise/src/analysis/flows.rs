//! How values flow through parameters and results, across the whole program.

use std::ops::Range;

use cranelift_entity::SecondaryMap;
use dislang_ir::*;

use crate::Unit;
use crate::analysis::calls::entries;

/// A value or a result of some function.
pub type Node = usize;

/// What is done with a node's value, here and wherever it flows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Usage {
    None,
    /// Only immutable fields are read: those whose bits are set.
    Fields(LayoutId, u64),
    Whole,
}

/// What reaches a node.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    Nothing,
    Constant(Operand),
    Various,
}

pub struct Flows {
    /// Where each function's nodes start: first its values, then its results.
    starts: SecondaryMap<FuncId, (Node, Node)>,
    targets: Vec<Vec<u32>>,
    origins: Vec<Vec<u32>>,
    pub usages: Vec<Usage>,
    pub sources: Vec<Source>,
    /// The results of `Op::New`.
    allocations: Vec<Node>,
}

/// For each block that takes the results of a stolen task, that task.
pub fn stolen_tasks(function: &Function) -> Vec<(Block, FuncId)> {
    let open = function.open_forks();
    let joined = |(block, data): (Block, &BlockData)| match data.exit {
        Exit::Join { stolen, .. } => Some((stolen, data.forks().last().or(open[block].last().copied())?)),
        _ => None,
    };
    function.blocks.iter().filter_map(joined).collect()
}

impl Flows {
    pub fn new(unit: &Unit) -> Self {
        let (mut starts, mut count) = (SecondaryMap::new(), 0);
        for (id, function) in &unit.program.functions {
            starts[id] = (count, count + function.values.len());
            count += function.values.len() + function.results.len();
        }
        let mut flows = Flows {
            starts,
            targets: vec![Vec::new(); count],
            origins: vec![Vec::new(); count],
            usages: vec![Usage::None; count],
            sources: vec![Source::Nothing; count],
            allocations: Vec::new(),
        };
        for id in entries(&unit.program) {
            let params: Vec<Node> =
                unit.program.functions[id].params().iter().map(|&each| flows.value(id, each)).collect();
            params.into_iter().chain(flows.results(&unit.program, id)).for_each(|node| flows.fix(node));
        }
        unit.program.functions.keys().for_each(|id| flows.scan(unit, id));
        flows.spread_sources();
        flows.spread_usages((0..count).filter(|&node| flows.usages[node] != Usage::None).collect());
        flows
    }

    pub fn value(&self, function: FuncId, value: Value) -> Node {
        self.starts[function].0 + value.as_u32() as usize
    }

    pub fn results(&self, program: &Program, function: FuncId) -> Range<Node> {
        self.starts[function].1..self.starts[function].1 + program.functions[function].results.len()
    }

    /// Unknown code gives or takes the node's value.
    fn fix(&mut self, node: Node) {
        (self.usages[node], self.sources[node]) = (Usage::Whole, Source::Various);
    }

    fn edge(&mut self, from: Node, to: Node) {
        self.targets[from].push(to as u32);
        self.origins[to].push(from as u32);
    }

    /// The two nodes must be passed in the same way.
    fn tie(&mut self, one: Node, other: Node) {
        self.edge(one, other);
        self.edge(other, one);
    }

    fn flow(&mut self, id: FuncId, operand: Operand, to: Node) {
        match operand {
            Operand::Value(value) => self.edge(self.value(id, value), to),
            constant => self.sources[to] = self.sources[to].meet(Source::Constant(constant)),
        }
    }

    fn consume(&mut self, id: FuncId, operands: &[Operand], usage: Usage) {
        for value in operands.iter().filter_map(|operand| operand.value()) {
            let node = self.value(id, value);
            self.usages[node] = self.usages[node].join(usage);
        }
    }

    fn call(&mut self, program: &Program, id: FuncId, callee: Callee, args: &[Operand], results: Vec<Node>) {
        let (target, given) = match callee {
            Callee::Direct(target) => (target, args),
            Callee::Each(target) => {
                self.consume(id, &args[..2], Usage::Whole);
                self.fix(self.value(target, program.functions[target].params()[0]));
                (target, &args[1..])
            }
            Callee::Closure(_) => {
                self.consume(id, args, Usage::Whole);
                return results.into_iter().for_each(|node| self.fix(node));
            }
        };
        for (&arg, &param) in given.iter().zip(program.functions[target].params()) {
            self.flow(id, arg, self.value(target, param));
        }
        self.results(program, target).zip(results).for_each(|(result, node)| self.tie(result, node));
    }

    fn scan(&mut self, unit: &Unit, id: FuncId) {
        let (program, start) = (&unit.program, self.starts[id].0);
        let function = &program.functions[id];
        let nodes =
            |values: &[Value]| values.iter().map(|value| start + value.as_u32() as usize).collect::<Vec<_>>();
        for (block, task) in stolen_tasks(function) {
            self.call(program, id, Callee::Direct(task), &[], nodes(&function.blocks[block].params));
        }
        for block in function.blocks.values() {
            for inst in &block.insts {
                if let Some(callee) = inst.callee() {
                    self.call(program, id, callee, &inst.args, nodes(&inst.results));
                    continue;
                }
                let usage = match inst.op {
                    Op::Get(layout, field @ 0..64) if unit.is_speculable(inst) => {
                        Usage::Fields(layout, 1 << field)
                    }
                    _ => Usage::Whole,
                };
                self.consume(id, &inst.args, usage);
                for &result in &inst.results {
                    let node = self.value(id, result);
                    self.sources[node] = Source::Various;
                    self.allocations.extend(matches!(inst.op, Op::New(_)).then_some(node));
                }
            }
            match &block.exit {
                Exit::Jump(target, args) => {
                    let params = &function.blocks[*target].params;
                    args.iter()
                        .zip(params)
                        .for_each(|(&arg, &param)| self.flow(id, arg, self.value(id, param)));
                }
                Exit::Return(values) => {
                    values
                        .iter()
                        .zip(self.results(program, id))
                        .for_each(|(&value, node)| self.flow(id, value, node));
                }
                Exit::TailCall(callee, args) => {
                    self.call(program, id, *callee, args, self.results(program, id).collect())
                }
                Exit::TryCall { callee, args, returned, raised } => {
                    self.call(program, id, *callee, args, nodes(&function.blocks[*returned].params));
                    self.fix(self.value(id, function.blocks[*raised].params[0]));
                }
                exit => self.consume(id, exit.operands(), Usage::Whole),
            }
        }
    }

    fn spread_sources(&mut self) {
        let mut pending: Vec<Node> =
            (0..self.sources.len()).filter(|&node| !self.targets[node].is_empty()).collect();
        while let Some(node) = pending.pop() {
            for target in self.targets[node].iter().map(|&target| target as Node) {
                let met = self.sources[target].meet(self.sources[node]);
                if std::mem::replace(&mut self.sources[target], met) != met {
                    pending.push(target);
                }
            }
        }
    }

    fn spread_usages(&mut self, mut pending: Vec<Node>) {
        while let Some(node) = pending.pop() {
            for origin in self.origins[node].iter().map(|&origin| origin as Node) {
                let joined = self.usages[origin].join(self.usages[node]);
                if std::mem::replace(&mut self.usages[origin], joined) != joined {
                    pending.push(origin);
                }
            }
        }
    }

    /// The node stays a block, and so must whatever flows into it.
    pub fn keep_whole(&mut self, node: Node) {
        self.usages[node] = Usage::Whole;
        self.spread_usages(vec![node]);
    }

    /// For each node, whether a new block reaches it that is never needed whole.
    pub fn avoidable(&self) -> Vec<bool> {
        let mut reached = vec![false; self.usages.len()];
        let mut pending: Vec<Node> =
            self.allocations.iter().copied().filter(|&node| self.usages[node] != Usage::Whole).collect();
        while let Some(node) = pending.pop() {
            let targets = self.targets[node].iter().map(|&target| target as Node);
            pending.extend(targets.filter(|&target| !std::mem::replace(&mut reached[target], true)));
        }
        reached
    }
}

impl Usage {
    fn join(self, other: Usage) -> Usage {
        match (self, other) {
            (Usage::None, only) | (only, Usage::None) => only,
            (Usage::Fields(layout, some), Usage::Fields(same, more)) if layout == same => {
                Usage::Fields(layout, some | more)
            }
            _ => Usage::Whole,
        }
    }
}

impl Source {
    fn meet(self, other: Source) -> Source {
        match (self, other) {
            (Source::Nothing, only) | (only, Source::Nothing) => only,
            _ if self == other => self,
            _ => Source::Various,
        }
    }
}
