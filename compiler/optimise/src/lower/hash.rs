//! Structural hashing, generated for each type.
//!
//! A hasher takes a state, fuel and a value, and gives the new state and the fuel that is left. Each
//! block and array element costs one unit, so long and cyclic values are read only in part.

use dislang_core::Container;
use dislang_ir::Comparison::{Equal, LessEqual};
use dislang_ir::Operand::Int;
use dislang_ir::*;

use super::helpers::Helper;
use super::layouts::Held;
use super::types::{Form, Mono};
use super::{Lowerer, Val};
use crate::builder::Builder;

const FUEL: i64 = 64;
const SEED: i64 = 0x243f_6a88_85a3_08d3;
/// 2⁶⁴ over the golden ratio.
const MULTIPLIER: i64 = 0x9e37_79b9_7f4a_7c15_u64 as i64;
/// As in OCaml, so that programs may do arithmetic on hashes without overflow.
const HASH_BITS: i64 = 30;

/// The state and the fuel.
type Progress = [Operand; 2];

impl Builder {
    fn mix(&mut self, state: Operand, word: Operand) -> Operand {
        let both = self.binary(Binary::Xor, state, word);
        let product = self.binary(Binary::Mul, both, Int(MULTIPLIER));
        let high = self.binary(Binary::ShiftRightLogical, product, Int(32));
        self.binary(Binary::Xor, product, high)
    }

    /// Floats that `compare` finds equal give the same word.
    fn hashed_word(&mut self, number: Operand) -> Operand {
        if self.function.ty(number) == Ty::Int {
            return number;
        }
        let unsigned_zero = self.binary(Binary::FloatAdd, number, Operand::Float(0));
        let bits = self.unary(Unary::BitsOfFloat, unsigned_zero);
        let high = self.binary(Binary::ShiftRightLogical, bits, Int(32));
        let folded = self.binary(Binary::Xor, bits, high);
        let is_number = self.compare(Equal, number, number);
        self.select(is_number, folded, Int(-1))
    }

    fn spend(&mut self, [state, fuel]: Progress) -> Progress {
        let empty = self.compare(LessEqual, fuel, Int(0));
        self.leave_if(empty, |builder| builder.ret(&[state, fuel]));
        [state, self.binary(Binary::Sub, fuel, Int(1))]
    }

    fn hash_string(&mut self, [state, fuel]: Progress, string: Operand) {
        let length = self.length(string);
        let state = self.mix(state, length);
        let empty = self.compare(Equal, length, Int(0));
        self.leave_if(empty, |builder| builder.ret(&[state, fuel]));
        let (header, variables) = self.begin_loop(&[Int(0), state]);
        let word = self.value(Op::LoadWord, &[string, variables[0]], Ty::Int);
        let next = self.binary(Binary::Add, variables[0], Int(8));
        let more = self.compare(Comparison::Less, next, length);
        self.leave_if(more, |builder| {
            let state = builder.mix(variables[1], word);
            builder.jump(header, &[next, state]);
        });
        let excess = self.binary(Binary::Sub, next, length);
        let excess_bits = self.binary(Binary::ShiftLeft, excess, Int(3));
        let mask = self.binary(Binary::ShiftRightLogical, Int(-1), excess_bits);
        let own = self.binary(Binary::And, word, mask);
        let state = self.mix(variables[1], own);
        self.ret(&[state, fuel]);
    }
}

impl Lowerer<'_> {
    pub fn hash(&mut self, value: &Val) -> Operand {
        let function = self.helper(Helper::Hash, value.ty);
        let builder = self.b();
        let state =
            builder.call(function, &[&[Int(SEED), Int(FUEL)], &value.operands[..]].concat(), &[Ty::Int; 2])
                [0];
        let spread = builder.binary(Binary::Mul, state, Int(MULTIPLIER));
        builder.binary(Binary::ShiftRightLogical, spread, Int(64 - HASH_BITS))
    }

    fn absorb(&mut self, builder: &mut Builder, progress: Progress, ty: Mono, value: &[Operand]) -> Progress {
        let results =
            builder.call(self.helper(Helper::Hash, ty), &[&progress, value].concat(), &[Ty::Int; 2]);
        [results[0], results[1]]
    }

    pub fn build_hash(&mut self, ty: Mono) -> Builder {
        let params = [vec![Ty::Int; 2], self.registers(ty)].concat();
        let mut builder = Builder::new("hash", self.nowhere, &params, &[Ty::Int; 2]);
        let params = builder.params();
        let (mut progress, value) = ([params[0], params[1]], &params[2..]);
        if let Some(members) = self.flat_members(ty) {
            for member in members {
                progress = self.absorb(&mut builder, progress, member.ty, &value[member.range]);
            }
        } else if self.is_number(ty) {
            let word = builder.hashed_word(value[0]);
            progress[0] = builder.mix(progress[0], word);
        } else if let [block] = *value {
            self.hash_block(&mut builder, progress, ty, block);
            return builder;
        }
        builder.ret(&progress);
        builder
    }

    fn hash_block(&mut self, builder: &mut Builder, progress: Progress, ty: Mono, block: Operand) {
        let ty = self.types.unfold(ty);
        if self.container(ty).is_some() {
            let elements = self.elements_of(builder, ty, block, Container::MOST_HASHED);
            return self.hash_block(builder, progress, elements.ty, elements.one());
        }
        match self.types.form(ty) {
            Form::Text => builder.hash_string(progress, block),
            Form::Arrow(..) | Form::Polymorphic => builder.ret(&progress),
            Form::Array(_) => {
                let (element, layout) = self.element(ty);
                let length = builder.length(block);
                let state = builder.mix(progress[0], length);
                let (header, variables) = builder.begin_loop(&[Int(0), state, progress[1]]);
                let finished = builder.compare(LessEqual, length, variables[0]);
                builder.leave_if(finished, |builder| builder.ret(&variables[1..]));
                let progress = builder.spend([variables[1], variables[2]]);
                let value = builder.load_element(layout, block, variables[0], &self.registers(element));
                let [state, fuel] = self.absorb(builder, progress, element, &value);
                let next = builder.binary(Binary::Add, variables[0], Int(1));
                builder.jump(header, &[next, state, fuel]);
            }
            _ => {
                let [state, fuel] = builder.spend(progress);
                let variants = self.variants(ty);
                let targets: Vec<_> =
                    (0..variants.len()).map(|index| (index, builder.new_block(&[]))).collect();
                builder.dispatch(&self.unit.program, block, &variants, &targets, None);
                for (variant, (index, target)) in variants.iter().zip(targets) {
                    builder.enter(target);
                    let state =
                        if variants.len() > 1 { builder.mix(state, Int(index as i64)) } else { state };
                    let mut progress = [state, fuel];
                    if let Held::Block(layout) = variant.held {
                        for member in &variant.members {
                            let value = builder.get_member(block, layout, member, &self.registers(member.ty));
                            progress = self.absorb(builder, progress, member.ty, &value);
                        }
                    }
                    builder.ret(&progress);
                }
            }
        }
    }
}
