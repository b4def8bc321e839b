//! From checked Core to optimised first-order IR.
//!
//! `lower` specialises the whole program by type, and the list in `passes` then rewrites it. No pass
//! changes a result, an exception or `==`, and none makes a block younger: an allocation may vanish
//! or become static, but it is never repeated, and only fusion moves one.

mod analysis;
mod builder;
mod edit;
mod loops;
mod lower;
mod passes;
mod simplify;
mod stage;
#[cfg(test)]
mod tests;
mod unit;

use dislang_base::{Diagnostic, Sources};
use dislang_core as core;
use dislang_ir as ir;

use unit::Unit;

/// `program` must have passed the kernel, which may have been told to allow entanglement.
pub fn compile(
    program: &core::Program,
    sources: &Sources,
    is_disentangled: bool,
) -> Result<ir::Program, Diagnostic> {
    let mut unit = lower::lower(program, sources)?;
    unit.is_disentangled = is_disentangled;
    for (name, pass) in passes::PIPELINE {
        pass(&mut unit);
        if cfg!(debug_assertions)
            && let Err(fault) = ir::verify(&unit.program)
        {
            panic!("the pass `{name}` broke the IR: {fault}");
        }
    }
    Ok(unit.program)
}
