//! Cranelift's code as it is, where there is no pass to improve it or that is off. This assumes none of its conventions.

use cranelift_codegen::ir::{Function, SourceLoc};
use cranelift_codegen::{CompiledCode, FinalizedMachCallSite, FinalizedMachExceptionHandler};
use cranelift_module::{FuncId, ModuleReloc};

use super::{Call, Code};

/// What Cranelift itself prefers.
const FUNCTION_ALIGNMENT: usize = 32;

pub fn function(id: FuncId, clif: &Function, compiled: &CompiledCode) -> Code {
    let buffer = &compiled.buffer;
    let call = |site: FinalizedMachCallSite| Call {
        return_address: site.ret_addr,
        mark: mark_at(compiled, site.ret_addr as usize - 1).0,
        handler: handler(&site),
    };
    Code {
        bytes: buffer.data().to_vec(),
        alignment: FUNCTION_ALIGNMENT.max(buffer.alignment as usize),
        relocations: buffer
            .relocs()
            .iter()
            .map(|each| ModuleReloc::from_mach_reloc(each, clif, id))
            .collect(),
        calls: buffer.call_sites().map(call).collect(),
        marks: buffer.get_srclocs_sorted().iter().map(|run| (run.start, run.loc)).collect(),
    }
}

pub fn handler(call: &FinalizedMachCallSite) -> Option<u32> {
    match call.exception_handlers {
        &[FinalizedMachExceptionHandler::Default(handler)] => Some(handler),
        _ => None,
    }
}

/// The mark of the code at an offset, and where its run ends. No run goes past the end of a block.
pub fn mark_at(compiled: &CompiledCode, offset: usize) -> (SourceLoc, usize) {
    let runs = compiled.buffer.get_srclocs_sorted();
    let run = runs.get(runs.partition_point(|run| run.end as usize <= offset));
    run.filter(|run| run.start as usize <= offset)
        .map_or((SourceLoc::default(), offset), |run| (run.loc, run.end as usize))
}
