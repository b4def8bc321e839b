//! Makes prefetches, for which Cranelift has no instruction, out of loads that are marked for it.

use cranelift_codegen::CompiledCode;
use cranelift_codegen::ir::TrapCode;
use dislang_base::Diagnostic;

use crate::internal;

/// The trap code of a load of one byte that nothing uses, and whose address need not be valid.
pub const PREFETCH: TrapCode = TrapCode::unwrap_user(2);

/// `movzx` from a byte and `prefetcht0` differ only in their opcode and in the field that names a register.
pub fn patch(compiled: &mut CompiledCode) -> Result<(), Diagnostic> {
    let marked = compiled.buffer.traps().iter().filter(|trap| trap.code == PREFETCH);
    for start in marked.map(|trap| trap.offset as usize).collect::<Vec<_>>() {
        match &mut compiled.buffer.data_mut()[start..] {
            [0x40..=0x4f, 0x0f, opcode @ 0xb6, operands, ..] | [0x0f, opcode @ 0xb6, operands, ..] => {
                (*opcode, *operands) = (0x18, *operands & 0b1100_0111 | 0b0000_1000);
            }
            _ => return Err(internal(format_args!("the prefetch at {start} is no load of a byte"))),
        }
    }
    Ok(())
}
