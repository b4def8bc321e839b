//! Improves the machine code that Cranelift made, and lays it out again.
//!
//! Cranelift looks at nothing once it has allocated registers. It leaves copies that nothing needs
//! (one for each use of the pinned register), saves registers on paths that never touch them, gives
//! every jump four bytes and aligns no loop. So its code is decoded into blocks, goes through the
//! passes below, and is encoded anew. The frame's layout never changes.
//!
//! # What it assumes of Cranelift
//!
//! None of this is promised by Cranelift, so the manifest names one exact release, and `conventions`
//! tests each point against the code that it makes. `--internal-skip machine` turns the pass off.
//!
//! 1. Arguments come in `rdi rsi rdx rcx r8 r9` and `xmm0` to `xmm7`, after any pointer for results.
//! 2. The `tail` convention returns in `rax rcx rdx rsi rdi r8 r9 r10` and `xmm0` to `xmm7`.
//! 3. A call keeps `rbx` and `r12` to `r14`; one to `preserve_all` keeps every register, and one with a
//!    handler none. `r15` is pinned, and never allocated.
//! 4. A function begins `push rbp; mov rbp, rsp`. Then `rsp` stays at the bottom of the frame, and is
//!    back at `rbp` before `mov rsp, rbp`. A callee's popping is undone at once.
//! 5. From `rsp` up, a frame holds outgoing arguments and results, the function's own slots, and then
//!    spills and saved registers, whose addresses are never taken.
//! 6. A tail call moves the frame only if it or its function has arguments on the stack.
//! 7. A jump table follows its jump, within that jump's source location, as 32-bit distances.
//! 8. Constants follow the code. They and all symbols are reached by 32-bit relative addresses.

#[cfg(test)]
mod conventions;
mod copies;
mod decode;
mod encode;
mod graph;
mod inst;
mod parts;
mod peepholes;
mod places;
mod prefetch;
mod sink;
mod verbatim;

use cranelift_codegen::CompiledCode;
use cranelift_codegen::ir::{Function, SourceLoc};
use cranelift_module::{FuncId, ModuleReloc};
use dislang_base::Diagnostic;

use self::parts::Part;
pub use self::parts::Skipped;
pub use self::prefetch::PREFETCH;
use self::{graph::Graph, inst::Editor};

/// Whether the processor never lets a load pass an earlier one, so that `Op::LoadFence` needs no fence.
pub const KEEPS_LOADS_IN_ORDER: bool = cfg!(target_arch = "x86_64");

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
pub fn finish(
    id: FuncId,
    clif: &Function,
    compiled: &mut CompiledCode,
    skipped: Skipped,
) -> Result<Code, Diagnostic> {
    prefetch::patch(compiled)?;
    if !skipped.keeps(Part::Machine) {
        return Ok(verbatim::function(id, clif, compiled));
    }
    let (mut graph, mut editor) = decode::function(id, clif, compiled)?;
    if skipped.keeps(Part::Returns) {
        graph.copy_short_returns();
    }
    if skipped.keeps(Part::Tidy) {
        graph.tidy();
    }
    peepholes::run(&mut graph, &mut editor, skipped);
    propagate(&mut graph, &mut editor, skipped);
    if skipped.keeps(Part::Sink) {
        sink::run(&mut graph);
    }
    // Sinking a copy shows that a register is never changed on the other path, so its restoring can go.
    propagate(&mut graph, &mut editor, skipped);
    if skipped.keeps(Part::Tidy) {
        graph.tidy();
    }
    encode::function(&graph, skipped)
}

fn propagate(graph: &mut Graph, editor: &mut Editor, skipped: Skipped) {
    if skipped.keeps(Part::Copies) {
        copies::run(graph, editor);
    }
    peepholes::run(graph, editor, skipped);
}
