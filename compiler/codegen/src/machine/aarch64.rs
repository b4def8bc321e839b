//! aarch64. Cranelift's code is used as it is.

use gimli::AArch64;
use gimli::write::CallFrameInstruction::{Cfa, CfaOffset, CfaRegister, Offset};

use super::{Processor, Unwinding};
use crate::target::Cpu;

pub const PROCESSOR: Processor = Processor {
    triple: "aarch64-unknown-linux-gnu",
    features,
    reorders_memory: true,
    selects_floats: true,
    swaps_by_whole_register: true,
    // `stp x29, x30, [sp, #-16]!; mov x29, sp`
    unwinding: Unwinding {
        return_address: AArch64::X30,
        on_entry: &[Cfa(AArch64::SP, 0)],
        prologue: &[
            (4, CfaOffset(16)),
            (4, Offset(AArch64::X29, -16)),
            (4, Offset(AArch64::X30, -8)),
            (8, CfaRegister(AArch64::X29)),
        ],
    },
    make_prefetch,
    improve: None,
};

/// Return addresses are never signed, since the runtime reads and replaces them.
fn features(cpu: Cpu) -> Vec<&'static str> {
    let has_atomics = cfg_select! {
        target_arch = "aarch64" => std::arch::is_aarch64_feature_detected!("lse"),
        _ => false,
    };
    if cpu == Cpu::Native && has_atomics { vec!["lse"] } else { Vec::new() }
}

/// `ldrb` and `prfm` have the same three forms of address, but `prfm` scales as a load of eight bytes does.
fn make_prefetch(code: &mut [u8]) -> Option<()> {
    const UNSCALED: u32 = 0xf880_0000;
    const SCALED: u32 = 0xf980_0000;
    const INDEXED: u32 = 0xf8a0_0800;
    let code = code.first_chunk_mut()?;
    let load = u32::from_le_bytes(*code);
    // Zero in place of the target register asks for `pldl1keep`.
    let base = load & 0x3e0;
    let prefetch = if load & 0xffc0_0000 == 0x3940_0000 {
        // A few bytes less make no difference to a hint.
        SCALED | ((load >> 10 & 0xfff) / 8) << 10
    } else if load & 0xffe0_0c00 == 0x3840_0000 {
        UNSCALED | load & 0x001f_f000
    } else if load & 0xffe0_0c00 == 0x3860_0800 {
        INDEXED | load & 0x001f_e000
    } else {
        return None;
    };
    *code = (prefetch | base).to_le_bytes();
    Some(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_form_of_load_becomes_a_prefetch_of_its_address() {
        let patched = |load: u32| {
            let mut code = load.to_le_bytes();
            make_prefetch(&mut code).map(|()| u32::from_le_bytes(code))
        };
        // The words are the GNU assembler's.
        assert_eq!(patched(0x3950_0ca3), Some(0xf982_00a0), "ldrb w3, [x5, #1027]");
        assert_eq!(patched(0x385f_90a3), Some(0xf89f_90a0), "ldurb w3, [x5, #-7]");
        assert_eq!(patched(0x3869_78a3), Some(0xf8a9_68a0), "ldrb w3, [x5, x9, lsl #0]");
        assert_eq!(patched(0x3869_c8a3), Some(0xf8a9_c8a0), "ldrb w3, [x5, w9, sxtw]");
        assert_eq!(patched(0xf940_00a3), None, "ldr x3, [x5]");
        assert_eq!(patched(0x3840_14a3), None, "ldrb w3, [x5], #1");
    }
}
