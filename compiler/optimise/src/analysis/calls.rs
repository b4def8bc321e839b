//! Which functions refer to which, and which are reachable.

use cranelift_entity::EntitySet;
use dislang_ir::*;
use rustc_hash::FxHashMap;

pub fn block_callees(block: &BlockData) -> impl Iterator<Item = Callee> {
    block.insts.iter().filter_map(Inst::callee).chain(block.exit.callee())
}

pub fn callees(function: &Function) -> impl Iterator<Item = Callee> {
    function.blocks.values().flat_map(block_callees)
}

pub fn forks(function: &Function) -> bool {
    function.blocks.values().any(|block| block.forks().next().is_some())
}

pub fn named_function(callee: Callee) -> Option<FuncId> {
    match callee {
        Callee::Direct(function) | Callee::Each(function) => Some(function),
        Callee::Closure(_) => None,
    }
}

/// The functions that `function` names, once for each time.
pub fn references(function: &Function) -> impl Iterator<Item = FuncId> {
    callees(function).filter_map(named_function)
}

/// Lets `edit` change the callee and arguments of a call or fork, if `inst` is one.
pub fn edit_inst_call(inst: &mut Inst, edit: impl FnOnce(&mut Callee, &mut Operands)) {
    let Some(mut callee) = inst.callee() else { return };
    edit(&mut callee, &mut inst.args);
    inst.op = match (inst.op, callee) {
        (Op::Fork(_), Callee::Direct(task)) => Op::Fork(task),
        _ => Op::Call(callee),
    };
}

pub fn edit_exit_call(exit: &mut Exit, edit: impl FnOnce(&mut Callee, &mut Operands)) {
    if let Exit::TailCall(callee, args) | Exit::TryCall { callee, args, .. } = exit {
        edit(callee, args);
    }
}

/// Finds the entries of closures that can be called: those of a code that live code mentions, for an
/// application of its type that live code makes.
#[derive(Default)]
pub struct LiveEntries {
    codes: EntitySet<CodeId>,
    statics: EntitySet<StaticId>,
    by_arrow: FxHashMap<ArrowId, (Vec<CodeId>, Vec<u32>)>,
    /// Codes, each with the index of an entry.
    found: Vec<(CodeId, usize)>,
}

impl LiveEntries {
    pub fn scan(&mut self, program: &Program, function: &Function) {
        for callee in callees(function) {
            let Callee::Closure(Application { arrow, count }) = callee else { continue };
            let (codes, counts) = self.by_arrow.entry(arrow).or_default();
            if !counts.contains(&count) {
                counts.push(count);
                self.found.extend(codes.iter().map(|&code| (code, count as usize - 1)));
            }
        }
        let is_data = |operand: &Operand| matches!(operand, Operand::Static(_) | Operand::Code(_));
        let mut pending: Vec<Operand> =
            function.blocks.values().flat_map(BlockData::operands).filter(is_data).collect();
        while let Some(operand) = pending.pop() {
            match operand {
                Operand::Static(id) if self.statics.insert(id) => {
                    if let Static::Record(_, fields) = &program.statics[id] {
                        pending.extend(fields);
                    }
                }
                Operand::Code(code) if self.codes.insert(code) => {
                    let (codes, counts) = self.by_arrow.entry(program.codes[code].arrow).or_default();
                    codes.push(code);
                    self.found.extend(counts.iter().map(|&count| (code, count as usize - 1)));
                }
                _ => {}
            }
        }
    }

    /// An entry that has not been given before: its code, its index and its function.
    pub fn next(&mut self, program: &Program) -> Option<(CodeId, usize, FuncId)> {
        let entry =
            |(code, index): (CodeId, usize)| Some((code, index, (*program.codes[code].entries.get(index)?)?));
        std::iter::from_fn(|| self.found.pop()).find_map(entry)
    }
}

/// The functions that closures can run, whose parameters and results are therefore fixed.
pub fn entries(program: &Program) -> impl Iterator<Item = FuncId> {
    program.codes.values().flat_map(|code| code.entries.iter().flatten().copied())
}

/// Each entry, with the application that calls it and its code.
pub fn applied_entries(program: &Program) -> impl Iterator<Item = (Application, CodeId, FuncId)> {
    program.codes.iter().flat_map(|(id, code)| {
        let entries = code.entries.iter().zip(1..);
        entries
            .filter_map(move |(&entry, count)| Some((Application { arrow: code.arrow, count }, id, entry?)))
    })
}

/// Every function, each after those that it names unless they lead back to it. The top level's items
/// come in the order in which they run.
pub fn callees_first(program: &Program) -> Vec<FuncId> {
    let (mut order, mut seen) = (Vec::new(), EntitySet::new());
    for root in program.functions.keys() {
        let mut stack = Vec::new();
        if seen.insert(root) {
            stack.push((root, references(&program.functions[root])));
        }
        while let Some((function, rest)) = stack.last_mut() {
            match rest.find(|&callee| seen.insert(callee)) {
                Some(callee) => stack.push((callee, references(&program.functions[callee]))),
                None => {
                    order.push(*function);
                    stack.pop();
                }
            }
        }
    }
    order
}
