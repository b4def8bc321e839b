//! Improves the machine code that Cranelift made, and lays it out again.
//!
//! Cranelift looks at nothing once it has allocated registers. It leaves copies that nothing needs
//! (one for each use of the pinned register), saves registers on paths that never touch them, gives
//! every jump four bytes and aligns no loop. So its code is decoded into blocks, goes through the
//! passes below, and is encoded anew. The frame's layout never changes.

mod copies;
mod decode;
mod encode;
mod graph;
mod inst;
mod peepholes;
mod places;
mod sink;

use cranelift_codegen::CompiledCode;
use cranelift_codegen::ir::{Function, SourceLoc};
use cranelift_module::{FuncId, ModuleReloc};
use dislang_base::Diagnostic;

use self::{graph::Graph, inst::Editor};

/// Sinking a copy shows that a register is never changed on the other path, so that its restoring can
/// go and its saving can sink too. That takes several rounds.
const PASSES: &[fn(&mut Graph, &mut Editor)] = &[
    |graph, _| graph.copy_short_returns(),
    |graph, _| graph.tidy(),
    peepholes::run,
    copies::run,
    peepholes::run,
    sink::run,
    copies::run,
    peepholes::run,
    sink::run,
    copies::run,
    peepholes::run,
    |graph, _| graph.tidy(),
];

/// One function, finished. Offsets are from its start.
#[derive(Default)]
pub struct Code {
    pub bytes: Vec<u8>,
    pub alignment: usize,
    pub relocations: Vec<ModuleReloc>,
    pub calls: Vec<Call>,
    /// Where each run of instructions with one mark begins.
    pub marks: Vec<(u32, SourceLoc)>,
}

pub struct Call {
    pub return_address: u32,
    pub mark: SourceLoc,
    pub handler: Option<u32>,
}

/// Every call in `clif` must have a source location of its own.
pub fn finish(id: FuncId, clif: &Function, compiled: &CompiledCode) -> Result<Code, Diagnostic> {
    let (mut graph, mut editor) = decode::function(id, clif, compiled)?;
    PASSES.iter().for_each(|pass| pass(&mut graph, &mut editor));
    encode::function(&graph)
}
