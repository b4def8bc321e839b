//! The comparison of strings, a word at a time.

use dislang_ir::Comparison::{Below, Equal, Less, NotEqual};
use dislang_ir::Operand::Int;
use dislang_ir::*;

use super::compare::Mode;
use crate::builder::Builder;

/// The bytes of a string, or of a part of one.
#[derive(Clone, Copy)]
pub struct Characters {
    pub string: Operand,
    /// None for the whole string.
    pub start: Option<Operand>,
    pub length: Operand,
}

impl Builder {
    pub(super) fn characters(&mut self, string: Operand) -> Characters {
        Characters { string, start: None, length: self.length(string) }
    }

    /// Eight bytes from an offset, which is a multiple of eight within the characters. Those past their end
    /// are unspecified.
    pub(super) fn word_of(
        &mut self,
        Characters { string, start, .. }: Characters,
        offset: Operand,
    ) -> Operand {
        let Some(start) = start else { return self.value(Op::LoadWord, &[string, offset], Ty::Int) };
        // The padding only fills the string's last word, so a load may start no later than that does.
        let (wanted, length) = (self.binary(Binary::Add, start, offset), self.length(string));
        let last_byte = self.binary(Binary::Sub, length, Int(1));
        let last_word = self.binary(Binary::And, last_byte, Int(-8));
        let index = self.min(wanted, last_word);
        let word = self.value(Op::LoadWord, &[string, index], Ty::Int);
        let early = self.binary(Binary::Sub, wanted, index);
        let early_bits = self.binary(Binary::ShiftLeft, early, Int(3));
        self.binary(Binary::ShiftRightLogical, word, early_bits)
    }

    pub(super) fn compare_strings(&mut self, mode: Mode, strings: [Characters; 2]) {
        if mode.orders() { self.order_strings(strings) } else { self.equate_strings(strings) }
    }

    /// Reads whole words, and shifts out what the last one holds past the end.
    fn equate_strings(&mut self, strings: [Characters; 2]) {
        let lengths = strings.map(|string| string.length);
        self.return_unless_equal(Mode::Equality, lengths[0], lengths[1]);
        let empty = self.compare(Equal, lengths[0], Int(0));
        self.leave_if(empty, |builder| builder.ret(&[Int(0)]));
        let (header, offset) = self.begin_loop(&[Int(0)]);
        let words = strings.map(|string| self.word_of(string, offset[0]));
        let next = self.binary(Binary::Add, offset[0], Int(8));
        let more = self.compare(Less, next, lengths[0]);
        self.leave_if(more, |builder| {
            builder.return_unless_equal(Mode::Equality, words[0], words[1]);
            builder.jump(header, &[next]);
        });
        let difference = self.binary(Binary::Xor, words[0], words[1]);
        let excess_bits = self.binary(Binary::Mul, lengths[0], Int(-8));
        let own = self.binary(Binary::ShiftLeft, difference, excess_bits);
        let differ = self.compare(NotEqual, own, Int(0));
        self.ret(&[differ]);
    }

    /// With its bytes swapped, a word orders as they do.
    fn order_strings(&mut self, strings: [Characters; 2]) {
        let lengths = strings.map(|string| string.length);
        let common = self.min(lengths[0], lengths[1]);
        let (exhausted, decided) = (self.new_block(&[]), self.new_block(&[Ty::Int; 2]));
        let empty = self.compare(Equal, common, Int(0));
        self.leave_if(empty, |builder| builder.jump(exhausted, &[]));
        let (header, offset) = self.begin_loop(&[Int(0)]);
        let words = strings.map(|string| {
            let word = self.word_of(string, offset[0]);
            self.unary(Unary::SwapBytes, word)
        });
        let decide_if_different = |builder: &mut Builder, words: [Operand; 2]| {
            let differ = builder.compare(NotEqual, words[0], words[1]);
            builder.leave_if(differ, |builder| builder.jump(decided, &words));
        };
        let next = self.binary(Binary::Add, offset[0], Int(8));
        let more = self.compare(Less, next, common);
        self.leave_if(more, |builder| {
            decide_if_different(builder, words);
            builder.jump(header, &[next]);
        });
        let excess_bits = self.binary(Binary::Mul, common, Int(-8));
        let own = words.map(|word| self.binary(Binary::ShiftRightLogical, word, excess_bits));
        decide_if_different(self, own);
        self.jump(exhausted, &[]);

        let words = self.enter(decided);
        let (above, below) =
            (self.compare(Below, words[1], words[0]), self.compare(Below, words[0], words[1]));
        let order = self.binary(Binary::Sub, above, below);
        self.ret(&[order]);

        self.enter(exhausted);
        let order = self.sign(lengths[0], lengths[1]);
        self.ret(&[order]);
    }
}
