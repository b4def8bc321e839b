//! The comparison of strings, a word at a time.

use dislang_ir::Comparison::{Below, Equal, Less, LessEqual, NotEqual};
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

    /// Eight bytes from an offset up to the length. Those past the end of a whole string are zero, if the offset
    /// is a multiple of eight, and otherwise unspecified.
    pub(super) fn word_of(
        &mut self,
        Characters { string, start, .. }: Characters,
        offset: Operand,
    ) -> Operand {
        let index = start.map_or(offset, |start| self.binary(Binary::Add, start, offset));
        self.value(Op::LoadWord, &[string, index], Ty::Int)
    }

    pub(super) fn compare_strings(&mut self, mode: Mode, strings: [Characters; 2]) {
        if mode.orders() { self.order_strings(strings) } else { self.equate_strings(strings) }
    }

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
        let own = self.own_bytes(strings[0], difference, offset[0]);
        let differ = self.compare(NotEqual, own, Int(0));
        self.ret(&[differ]);
    }

    /// The word at an offset, without what lies past the end. A whole string is padded with zeros already.
    pub fn own_bytes(&mut self, string: Characters, word: Operand, offset: Operand) -> Operand {
        if string.start.is_none() {
            return word;
        }
        let left = self.binary(Binary::Sub, string.length, offset);
        let count = self.min(left, Int(8));
        // A shift by 64 would do nothing, so it takes two.
        let half = self.binary(Binary::ShiftLeft, count, Int(2));
        let excess = (0..2).fold(Int(-1), |mask, _| self.binary(Binary::ShiftLeft, mask, half));
        let mask = self.binary(Binary::Xor, excess, Int(-1));
        self.binary(Binary::And, word, mask)
    }

    /// Up to eight bytes from an offset, padded with zeros, as a number that orders as they do.
    fn key_of(&mut self, string: Characters, offset: Operand) -> Operand {
        let word = self.word_of(string, offset);
        let own = self.own_bytes(string, word, offset);
        self.unary(Unary::SwapBytes, own)
    }

    /// The first keys mostly decide, even where one string is the other's start. The lengths are then not read.
    fn order_strings(&mut self, strings: [Characters; 2]) {
        let decided = self.new_block(&[Ty::Int; 2]);
        let decide_at = |builder: &mut Builder, offset: Operand| {
            let keys = strings.map(|string| builder.key_of(string, offset));
            let differ = builder.compare(NotEqual, keys[0], keys[1]);
            builder.leave_if(differ, |builder| builder.jump(decided, &keys));
        };
        decide_at(self, Int(0));
        let lengths = strings.map(|string| string.length);
        let common = self.min(lengths[0], lengths[1]);
        let (header, offset) = self.begin_loop(&[Int(8)]);
        let is_over = self.compare(LessEqual, common, offset[0]);
        self.leave_if(is_over, |builder| builder.jump(decided, &lengths));
        decide_at(self, offset[0]);
        let next = self.binary(Binary::Add, offset[0], Int(8));
        self.jump(header, &[next]);

        let keys = self.enter(decided);
        let (above, below) = (self.compare(Below, keys[1], keys[0]), self.compare(Below, keys[0], keys[1]));
        let order = self.binary(Binary::Sub, above, below);
        self.ret(&[order]);
    }
}
