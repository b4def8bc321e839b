//! All that the code generator knows of the processor, beyond what Cranelift hides.
//!
//! On both processors a frame pointer points to the caller's, with the return address after it, and the context is in
//! Cranelift's pinned register. The runtime's `processor` module is the other half of this one.

mod aarch64;
mod parts;
mod verbatim;
#[cfg(target_arch = "x86_64")]
mod x86_64;

use cranelift_codegen::CompiledCode;
use cranelift_codegen::ir::{Function, SourceLoc, TrapCode};
use cranelift_module::{FuncId, ModuleReloc};
use dislang_base::Diagnostic;
use gimli::Register;
use gimli::write::CallFrameInstruction;

pub use self::parts::Skipped;
use crate::target::Cpu;

/// The one that this compiler makes code for.
pub const PROCESSOR: &Processor = cfg_select! {
    target_arch = "x86_64" => {
        if cfg!(feature = "internal-cross-aarch64") { &aarch64::PROCESSOR } else { &x86_64::PROCESSOR }
    }
    target_arch = "aarch64" => &aarch64::PROCESSOR,
};

/// The trap code of a load of one byte that nothing uses, and whose address need not be valid. Cranelift has no
/// prefetch, so `finish` makes one of each such load.
pub const PREFETCH: TrapCode = TrapCode::unwrap_user(2);

pub struct Processor {
    pub triple: &'static str,
    /// What the code may use, named as for `is_x86_feature_detected!` and its like.
    pub features: fn(Cpu) -> Vec<&'static str>,
    /// Whether others may see its loads, or its stores, out of order. `docs/ordering.md` says what needs a fence then.
    pub reorders_memory: bool,
    /// Whether one instruction chooses between two floats.
    pub selects_floats: bool,
    /// Whether Cranelift's 32-bit compare-and-swap also looks at the upper half of the expected value's register.
    pub swaps_by_whole_register: bool,
    pub unwinding: Unwinding,
    /// Rewrites the load that the bytes begin with, unless it is no load of a byte.
    make_prefetch: fn(&mut [u8]) -> Option<()>,
    improve: Option<Pass>,
}

type Pass = fn(FuncId, &Function, &CompiledCode, Skipped) -> Result<Code, Diagnostic>;

/// How a debugger finds a function's caller. Every function begins alike, and that is all a backtrace needs to know.
pub struct Unwinding {
    pub return_address: Register,
    pub on_entry: &'static [CallFrameInstruction],
    /// Each with the offset from which it holds.
    pub prologue: &'static [(u32, CallFrameInstruction)],
}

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
    let marked = compiled.buffer.traps().iter().filter(|trap| trap.code == PREFETCH);
    for start in marked.map(|trap| trap.offset as usize).collect::<Vec<_>>() {
        (PROCESSOR.make_prefetch)(&mut compiled.buffer.data_mut()[start..])
            .ok_or_else(|| crate::internal(format_args!("the prefetch at {start} is no load of a byte")))?;
    }
    match PROCESSOR.improve.filter(|_| skipped.keeps(parts::Part::Machine)) {
        Some(improve) => improve(id, clif, compiled, skipped),
        None => Ok(verbatim::function(id, clif, compiled)),
    }
}
