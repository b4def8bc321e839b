//! x86-64, and its pass that improves the machine code that Cranelift made, and lays it out again.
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
mod peepholes;
mod places;
mod sink;

use cranelift_codegen::CompiledCode;
use cranelift_codegen::ir::Function;
use cranelift_module::FuncId;
use dislang_base::Diagnostic;
use gimli::X86_64;
use gimli::write::CallFrameInstruction::{Cfa, CfaOffset, CfaRegister, Offset};

use self::{graph::Graph, inst::Editor};
use super::parts::{self, Part};
use super::{Call, Code, Processor, Skipped, Unwinding};
use crate::target::Cpu;

pub const PROCESSOR: Processor = Processor {
    triple: "x86_64-unknown-linux-gnu",
    features,
    reorders_memory: false,
    selects_floats: false,
    swaps_by_whole_register: false,
    // `push rbp; mov rbp, rsp`
    unwinding: Unwinding {
        return_address: X86_64::RA,
        on_entry: &[Cfa(X86_64::RSP, 8), Offset(X86_64::RA, -8)],
        prologue: &[(1, CfaOffset(16)), (1, Offset(X86_64::RBP, -16)), (4, CfaRegister(X86_64::RBP))],
    },
    make_prefetch,
    improve: Some(improve),
};

fn features(cpu: Cpu) -> Vec<&'static str> {
    macro_rules! detected {
        ($($name:tt)*) => { [$(($name, std::is_x86_feature_detected!($name))),*] };
    }
    let baseline = detected!("sse3" "ssse3" "sse4.1" "sse4.2" "popcnt");
    let later = detected!("avx" "avx2" "bmi1" "bmi2" "lzcnt");
    match cpu {
        Cpu::Baseline => baseline.map(|(name, _)| name).into(),
        Cpu::Native => {
            baseline.iter().chain(&later).filter(|(_, here)| *here).map(|(name, _)| *name).collect()
        }
    }
}

/// `movzx` from a byte and `prefetcht0` differ only in their opcode and in the field that names a register.
fn make_prefetch(code: &mut [u8]) -> Option<()> {
    let ([0x40..=0x4f, 0x0f, opcode @ 0xb6, operands, ..] | [0x0f, opcode @ 0xb6, operands, ..]) = code
    else {
        return None;
    };
    (*opcode, *operands) = (0x18, *operands & 0b1100_0111 | 0b0000_1000);
    Some(())
}

fn improve(
    id: FuncId,
    clif: &Function,
    compiled: &CompiledCode,
    skipped: Skipped,
) -> Result<Code, Diagnostic> {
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
