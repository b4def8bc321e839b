//! The program's static data: the tables of closure entries, and the blocks that lie outside the heap.

use cranelift_module::{DataDescription, Module};
use dislang_ir::{Operand, Static};
use dislang_layout::WORD;
use dislang_layout::block::{CONTENTS, Header};

use super::Emitter;
use crate::symbols::Symbols;

impl Emitter<'_> {
    pub(super) fn statics(&self, symbols: &mut Symbols) -> DataDescription {
        let mut data = DataDescription::new();
        for (id, code) in self.program.codes.iter() {
            for (index, entry) in code.entries.iter().enumerate() {
                let Some(entry) = entry.map(|entry| symbols.function(entry)) else { continue };
                let entry = symbols.module.declare_func_in_data(entry, &mut data);
                data.write_function_addr((self.shapes.codes[id] + index * WORD) as u32, entry);
            }
        }

        let itself = symbols.module.declare_data_in_data(symbols.statics, &mut data);
        let mut bytes = vec![0; self.shapes.static_bytes];
        let mut write = |at: usize, part: &[u8]| bytes[at..at + part.len()].copy_from_slice(part);
        for (id, block) in self.program.statics.iter() {
            let start = self.shapes.statics[id];
            match block {
                Static::String(text) => {
                    write(start, &Header::string(text.len()).0.to_le_bytes());
                    write(start + CONTENTS, text);
                }
                Static::Record(layout, operands) => {
                    let shape = &self.shapes.layouts[*layout];
                    write(start, &shape.record.0.to_le_bytes());
                    for (field, &operand) in shape.fields.iter().zip(operands) {
                        let at = start + field.offset as usize;
                        match self.constant(operand) {
                            Constant::Bits(bits) => {
                                write(at, &bits.to_le_bytes()[..field.repr.bytes() as usize])
                            }
                            Constant::Address(offset) => {
                                data.write_data_addr(at as u32, itself, offset as i64)
                            }
                        }
                    }
                }
            }
        }
        data.define(bytes.into());
        data.set_align(WORD as u64);
        data
    }

    fn constant(&self, operand: Operand) -> Constant {
        match operand {
            Operand::Int(value) | Operand::Packed(value) => Constant::Bits(value.cast_unsigned()),
            Operand::Float(bits) => Constant::Bits(bits),
            Operand::Immediate(value) => Constant::Bits(value.into()),
            Operand::Static(block) => Constant::Address(self.shapes.statics[block]),
            Operand::Code(code) => Constant::Address(self.shapes.codes[code]),
            Operand::Value(_) => unreachable!("a static block holds only constants"),
        }
    }
}

enum Constant {
    Bits(u64),
    /// An offset in the static data.
    Address(usize),
}
