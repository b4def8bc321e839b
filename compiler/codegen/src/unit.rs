//! One function on its way to machine code, with what the tables must say about it.

use cranelift_codegen::ir::{Function, Inst, SigRef, SourceLoc, StackSlot};
use cranelift_module::FuncId;
use dislang_base::Span;
use dislang_ir::Origin;
use dislang_layout::fork;
use dislang_layout::tables::CodeOffset;

pub struct Unit {
    pub clif: Function,
    pub about: About,
}

/// Tail calls too.
pub fn calls(clif: &Function) -> impl Iterator<Item = (Inst, SigRef)> {
    let insts = clif.layout.blocks().flat_map(|block| clif.layout.block_insts(block));
    insts.filter_map(|inst| Some((inst, clif.dfg.call_signature(inst)?)))
}

pub struct About {
    pub id: FuncId,
    pub name: String,
    /// A stub has no place in the source.
    pub span: Option<Span>,
    /// Indexed by the source locations of the instructions, which Cranelift carries to the machine code.
    pub marks: Vec<Mark>,
}

impl About {
    pub fn mark(&self, location: SourceLoc) -> Option<&Mark> {
        self.marks.get(location.bits() as usize)
    }
}

pub struct Mark {
    pub origin: Option<Origin>,
    /// Present if the mark is that of one call, at which the runtime may walk this frame.
    pub frame: Option<Frame>,
}

/// What a frame holds during a call.
#[derive(Default)]
pub struct Frame {
    pub roots: Vec<StackSlot>,
    /// Outermost first.
    pub forks: Vec<OpenFork>,
    /// For a call of C, what the tables have in place of its return address.
    pub foreign_site: Option<CodeOffset>,
}

#[derive(Clone, Copy)]
pub struct OpenFork {
    pub record: StackSlot,
    /// The stub through which another worker runs the right branch.
    pub task: FuncId,
    pub shape: fork::Shape,
}
