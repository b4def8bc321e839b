//! The instruction set to compile for, and Cranelift's settings.

use cranelift_codegen::isa::{self, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use dislang_base::Diagnostic;
use dislang_layout::context::STACK_PROBE_BYTES;

use crate::internal;
use crate::machine::PROCESSOR;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cpu {
    /// x86-64-v2, or Armv8.0-A.
    Baseline,
    /// The processor that the compiler runs on.
    Native,
}

pub struct Target {
    pub isa: OwnedTargetIsa,
    /// What the code needs of the processor, which the runtime checks at the start.
    pub features: Vec<&'static str>,
}

impl Target {
    pub fn new(cpu: Cpu) -> Result<Self, Diagnostic> {
        let mut isa = isa::lookup_by_name(PROCESSOR.triple).map_err(internal)?;
        let features = (PROCESSOR.features)(cpu);
        for feature in &features {
            isa.enable(&format!("has_{}", feature.replace('.', ""))).map_err(internal)?;
        }
        Ok(Target { isa: isa.finish(flags()?).map_err(internal)?, features })
    }
}

fn flags() -> Result<settings::Flags, Diagnostic> {
    let mut flags = settings::builder();
    for (name, value) in [
        // The IR comes optimised. Cranelift's optimiser would move each pure instruction to its first use
        // and repeat additions of constants, which keeps more values alive and makes loops slower.
        ("opt_level", "none"),
        ("enable_verifier", if cfg!(debug_assertions) { "true" } else { "false" }),
        ("enable_pinned_reg", "true"),
        ("preserve_frame_pointers", "true"),
        ("enable_multi_ret_implicit_sret", "true"),
        ("unwind_info", "false"),
        ("enable_probestack", "true"),
        ("probestack_strategy", "inline"),
        ("probestack_size_log2", &STACK_PROBE_BYTES.ilog2().to_string()),
    ] {
        flags.set(name, value).map_err(internal)?;
    }
    Ok(settings::Flags::new(flags))
}
