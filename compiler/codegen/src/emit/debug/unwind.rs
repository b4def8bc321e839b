//! The unwinding tables.

use gimli::Encoding;
use gimli::write::{CommonInformationEntry, FrameDescriptionEntry, FrameTable};

use super::{ENCODING, address};
use crate::compile::Compiled;
use crate::emit::Starts;
use crate::machine::{PROCESSOR, Unwinding};

pub fn frames(code: &[Compiled], starts: &Starts) -> FrameTable {
    let Unwinding { return_address, on_entry, prologue } = PROCESSOR.unwinding;
    let mut common = CommonInformationEntry::new(Encoding { version: 1, ..ENCODING }, 1, -8, return_address);
    common.fde_address_encoding = gimli::DW_EH_PE_pcrel | gimli::DW_EH_PE_sdata4;
    on_entry.iter().cloned().for_each(|rule| common.add_instruction(rule));
    let mut table = FrameTable::default();
    let common = table.add_cie(common);
    for Compiled { about, code, .. } in code {
        let mut entry = FrameDescriptionEntry::new(address(starts[about.id]), code.bytes.len() as u32);
        prologue.iter().cloned().for_each(|(offset, rule)| entry.add_instruction(offset, rule));
        table.add_fde(common, entry);
    }
    table
}
