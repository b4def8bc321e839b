//! The rewrites of a function's graph that passes are built from.
//!
//! Between passes a function is *tidy*: its blocks are all reachable, and in reverse postorder. A
//! pass may copy code as it stands, so that values have several definitions, and call `repair`.

mod origins;
mod repair;
mod splice;
mod tidy;

use cranelift_entity::SecondaryMap;
use dislang_ir::*;
use smallvec::smallvec;

pub use origins::History;
pub use repair::repair;
pub use splice::{inline_calls, splice};
pub use tidy::{renumber, tidy};

/// An instruction that gives `target` the value of `source`. Folding removes it.
pub fn assign(target: Value, source: Operand, origin: Origin) -> Inst {
    Inst {
        op: Op::Select,
        args: smallvec![Operand::Int(1), source, source],
        results: smallvec![target],
        origin,
    }
}

/// Replacements for values, which may be replaced in their turn.
#[derive(Default)]
pub struct Substitution(SecondaryMap<Value, Option<Operand>>);

impl Substitution {
    pub fn insert(&mut self, value: Value, by: Operand) {
        self.0[value] = Some(by);
    }

    pub fn replaces(&self, value: Value) -> bool {
        self.0[value].is_some()
    }

    pub fn resolve(&self, mut operand: Operand) -> Operand {
        while let Some(next) = operand.value().and_then(|value| self.0[value]) {
            operand = next;
        }
        operand
    }
}

/// Makes each edge of a block's exit pass through a new block, so that jumps may share its targets.
/// The targets must have no parameters.
pub fn split_edges(function: &mut Function, block: Block) {
    let (mut exit, origin) = (function.blocks[block].exit.clone(), function.blocks[block].origin);
    if !matches!(exit, Exit::Jump(..)) {
        exit.retarget(|target| {
            function.blocks.push(BlockData::new(Values::new(), Exit::Jump(target, Operands::new()), origin))
        });
        function.blocks[block].exit = exit;
    }
}

/// Removes the block parameters that `is_gone` picks, and the arguments that jumps pass for them.
pub fn remove_params(function: &mut Function, is_gone: impl Fn(Value) -> bool) {
    let mut changed = Vec::new();
    for block in function.blocks.keys() {
        let Exit::Jump(target, _) = function.blocks[block].exit else { continue };
        if function.blocks[target].params.iter().any(|&param| is_gone(param)) {
            let mut params = function.blocks[target].params.clone().into_iter();
            if let Exit::Jump(_, args) = &mut function.blocks[block].exit {
                args.retain(|_| params.next().is_some_and(|param| !is_gone(param)));
            }
            changed.push(target);
        }
    }
    for target in changed {
        function.blocks[target].params.retain(|param| !is_gone(*param));
    }
}
