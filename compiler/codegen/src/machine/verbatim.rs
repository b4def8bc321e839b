//! Cranelift's code as it is, for when the pass is off. This assumes none of its conventions.

use cranelift_codegen::ir::Function;
use cranelift_codegen::{CompiledCode, FinalizedMachCallSite};
use cranelift_module::{FuncId, ModuleReloc};

use super::decode::{handler, mark_at};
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
