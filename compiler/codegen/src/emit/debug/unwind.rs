//! The unwinding tables.

use gimli::write::{CallFrameInstruction, CommonInformationEntry, FrameDescriptionEntry, FrameTable};
use gimli::{Encoding, X86_64};

use super::{ENCODING, address};
use crate::compile::Compiled;
use crate::emit::Starts;

/// Every function begins with `push rbp; mov rbp, rsp`, and that is all a backtrace needs to know.
pub fn frames(code: &[Compiled], starts: &Starts) -> FrameTable {
    use CallFrameInstruction::{Cfa, CfaOffset, CfaRegister, Offset};
    let mut common = CommonInformationEntry::new(Encoding { version: 1, ..ENCODING }, 1, -8, X86_64::RA);
    common.fde_address_encoding = gimli::DW_EH_PE_pcrel | gimli::DW_EH_PE_sdata4;
    common.add_instruction(Cfa(X86_64::RSP, 8));
    common.add_instruction(Offset(X86_64::RA, -8));
    let mut table = FrameTable::default();
    let common = table.add_cie(common);
    for Compiled { about, code, .. } in code {
        let mut entry = FrameDescriptionEntry::new(address(starts[about.id]), code.bytes.len() as u32);
        entry.add_instruction(1, CfaOffset(16));
        entry.add_instruction(1, Offset(X86_64::RBP, -16));
        entry.add_instruction(4, CfaRegister(X86_64::RBP));
        table.add_fde(common, entry);
    }
    table
}
