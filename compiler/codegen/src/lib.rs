//! From the first-order IR to a linked executable.
//!
//! - `shapes` gives each field its offset, and `analysis` finds what is live, what must poll and the regions.
//! - `lower` turns each function into Cranelift's IR, adding allocation, roots, barriers and polls.
//! - `compile` has Cranelift make machine code of them, on several threads, and `machine` finishes it.
//!   That is the only module that knows one processor from another.
//! - `emit` writes the object: code, static data, the runtime's tables and debugging information.
//! - `link` joins that to the runtime, in a `scratch` folder.
//!
//! What generated code and the runtime agree on is defined in `dislang_layout`, and only there.

mod analysis;
mod compile;
mod emit;
mod link;
mod lower;
mod machine;
mod scratch;
mod shapes;
mod symbols;
mod target;
mod unit;

use dislang_base::{Diagnostic, Sources};
use dislang_ir::Program;
pub use dislang_layout::tables::Collector;

pub use crate::link::{Linked, link};
pub use crate::machine::Skipped;
pub use crate::target::Cpu;
use crate::{shapes::Shapes, symbols::Symbols, target::Target, unit::Unit};

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub collector: Collector,
    pub cpu: Cpu,
    /// Whether a task may see a block that a concurrent one allocated.
    pub may_entangle: bool,
    /// The parts of the machine-code pass to leave out.
    pub skipped: Skipped,
}

/// The program as an ELF object, for [`link`]. The same input always gives the same bytes.
pub fn object(program: &Program, sources: &Sources, options: &Options) -> Result<Vec<u8>, Diagnostic> {
    let Lowered { target, shapes, symbols, units } = Lowered::new(program, sources, options)?;
    let compiled = compile::all(units, &*target.isa, options.skipped)?;
    let emitter = emit::Emitter { program, sources, shapes: &shapes, target: &target };
    emitter.object(symbols, &compiled, options.collector)
}

/// The text of the Cranelift IR that the program is lowered to.
pub fn clif(program: &Program, sources: &Sources, options: &Options) -> Result<String, Diagnostic> {
    let Lowered { units, .. } = Lowered::new(program, sources, options)?;
    Ok(units.iter().map(|unit| format!("; {}\n{}\n", unit.about.name, unit.clif)).collect())
}

struct Lowered {
    target: Target,
    shapes: Shapes,
    symbols: Symbols,
    units: Vec<Unit>,
}

impl Lowered {
    fn new(program: &Program, sources: &Sources, options: &Options) -> Result<Self, Diagnostic> {
        let target = Target::new(options.cpu)?;
        let shapes = Shapes::new(program)?;
        let mut symbols = Symbols::new(&target)?;
        let units = lower::program(program, sources, &shapes, &mut symbols, options);
        Ok(Lowered { target, shapes, symbols, units })
    }
}

/// A failure that no program should be able to cause.
fn internal(cause: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::error("internal", format!("the code generator failed: {cause}"))
        .note("this is a bug in dlc, not in your program")
}
