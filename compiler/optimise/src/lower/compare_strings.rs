//! The comparison of strings, a word at a time.

use dislang_ir::Comparison::{Below, Equal, Less, NotEqual};
use dislang_ir::Operand::Int;
use dislang_ir::*;

use super::compare::Mode;
use crate::builder::Builder;

impl Builder {
    /// Reads whole words, and shifts out what the last one holds past the end.
    pub(super) fn equate_strings(&mut self, strings: [Operand; 2]) {
        let lengths = strings.map(|string| self.length(string));
        self.return_unless_equal(Mode::Equality, lengths[0], lengths[1]);
        let empty = self.compare(Equal, lengths[0], Int(0));
        self.leave_if(empty, |builder| builder.ret(&[Int(0)]));
        let (header, offset) = self.begin_loop(&[Int(0)]);
        let words = strings.map(|string| self.value(Op::LoadWord, &[string, offset[0]], Ty::Int));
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
    pub(super) fn order_strings(&mut self, strings: [Operand; 2]) {
        let lengths = strings.map(|string| self.length(string));
        let common = self.min(lengths[0], lengths[1]);
        let (exhausted, decided) = (self.new_block(&[]), self.new_block(&[Ty::Int; 2]));
        let empty = self.compare(Equal, common, Int(0));
        self.leave_if(empty, |builder| builder.jump(exhausted, &[]));
        let (header, offset) = self.begin_loop(&[Int(0)]);
        let words = strings.map(|string| {
            let word = self.value(Op::LoadWord, &[string, offset[0]], Ty::Int);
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
