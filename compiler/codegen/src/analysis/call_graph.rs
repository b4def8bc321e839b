//! Which calls can recur, and which functions can run while a fork is open.

use cranelift_entity::EntityRef;
use dislang_ir::{Callee, Exit, FuncId, Function, Op, Program};

/// The nodes are the functions, and then one that stands for every closure: it calls all their entries.
pub struct CallGraph {
    any_closure: usize,
    cycles: Vec<usize>,
    tail_cycles: Vec<usize>,
    under_fork: Vec<bool>,
}

type Edges = Vec<Vec<usize>>;

impl CallGraph {
    pub fn new(program: &Program) -> Self {
        let any_closure = program.functions.len();
        let mut calls: Edges = vec![Vec::new(); any_closure + 1];
        let entries = program.codes.values().flat_map(|code| code.entries.iter().flatten());
        calls[any_closure].extend(entries.map(|entry| entry.index()));
        let mut tail_calls = calls.clone();
        let mut forked = Vec::new();
        for (id, function) in program.functions.iter() {
            each_call(function, |callee, is_tail, open_forks| {
                let callee = node(callee, any_closure);
                calls[id.index()].push(callee);
                tail_calls[id.index()].extend(is_tail.then_some(callee));
                forked.extend((open_forks > 0).then_some(callee));
            });
        }
        let under_fork = reachable(&calls, forked);
        CallGraph {
            any_closure,
            cycles: components(&calls),
            tail_cycles: components(&tail_calls),
            under_fork,
        }
    }

    /// Whether the callee may come to call the caller again.
    pub fn may_recur(&self, caller: FuncId, callee: Callee) -> bool {
        self.cycles[caller.index()] == self.cycles[node(callee, self.any_closure)]
    }

    /// Whether it may do so by tail calls alone, so that this one must take no stack.
    pub fn may_loop(&self, caller: FuncId, callee: Callee) -> bool {
        self.tail_cycles[caller.index()] == self.tail_cycles[node(callee, self.any_closure)]
    }

    /// Any other function runs alone, so no worker can be waiting for it to poll.
    pub fn may_run_under_fork(&self, function: FuncId) -> bool {
        self.under_fork[function.index()]
    }
}

fn node(callee: Callee, any_closure: usize) -> usize {
    match callee {
        Callee::Direct(function) | Callee::Each(function) => function.index(),
        Callee::Closure(_) => any_closure,
    }
}

/// Gives each callee, whether it is called in tail position, and how many forks are open meanwhile.
fn each_call(function: &Function, mut visit: impl FnMut(Callee, bool, usize)) {
    let open_forks = function.open_forks();
    for (block, data) in function.blocks.iter() {
        let mut open = open_forks[block].len();
        for inst in &data.insts {
            match inst.op {
                Op::Call(callee) => visit(callee, false, open),
                Op::Fork(task) => {
                    open += 1;
                    visit(Callee::Direct(task), false, open);
                }
                _ => {}
            }
        }
        match data.exit {
            Exit::TailCall(callee, _) => visit(callee, true, open),
            Exit::TryCall { callee, .. } => visit(callee, false, open),

            _ => {}
        }
    }
}

fn reachable(edges: &Edges, mut pending: Vec<usize>) -> Vec<bool> {
    let mut reached = vec![false; edges.len()];
    while let Some(node) = pending.pop() {
        if !std::mem::replace(&mut reached[node], true) {
            pending.extend(&edges[node]);
        }
    }
    reached
}

/// Numbers each node's strongly connected component.
fn components(edges: &Edges) -> Vec<usize> {
    let mut numbers = vec![0; edges.len()];
    let all = dislang_base::components(edges.len(), |node| edges[node].iter().copied());
    for (number, nodes) in all.into_iter().enumerate() {
        nodes.into_iter().for_each(|node| numbers[node] = number);
    }
    numbers
}
