//! Structural hashing, generated for each type.
//!
//! A hasher takes a state, fuel and a value, and gives the new state and the fuel that is left. An
//! ordinary key is read whole. If the fuel runs out, `hash_sample` goes on to read some of every part.
//!
//! Costs depend only on what is read, never on addresses, so values that `compare` finds equal hash
//! alike however they share or cycle. The interpreter gives the same numbers.

use dislang_core::Container;
use dislang_ir::Comparison::{Equal, Less, LessEqual};
use dislang_ir::Operand::Int;
use dislang_ir::*;

use super::compare_strings::Characters;
use super::helpers::Helper;
use super::layouts::{Held, Variant};
use super::types::{Form, Mono};
use super::{Lowerer, Val};
use crate::builder::Builder;

/// Each element of an array costs one unit. Scalars, constant constructors and strings are free.
const FUEL: i64 = 1 << 14;
pub const BLOCK_COST: i64 = 4;
/// Held while an array or a mutable record is read, and then given back. A cycle through one of those
/// runs out after `FUEL / DEPOSIT` laps at most. One that `let rec` made may pay only `BLOCK_COST` a block.
const DEPOSIT: i64 = 256;
/// So far below zero that no deposits can make up for it.
const EXHAUSTED: i64 = -2 * FUEL;
const SEED: i64 = 0x243f_6a88_85a3_08d3;
/// 2⁶⁴ over the golden ratio.
const MULTIPLIER: i64 = 0x9e37_79b9_7f4a_7c15_u64 as i64;
/// As in OCaml, so that programs may do arithmetic on hashes without overflow.
const HASH_BITS: i64 = 30;

/// The state and the fuel.
pub type Progress = [Operand; 2];

impl Builder {
    pub(super) fn mix(&mut self, state: Operand, word: Operand) -> Operand {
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

    /// Returns from the hasher unless there is this much fuel.
    fn spend(&mut self, [state, fuel]: Progress, cost: Operand) -> Progress {
        let short = self.compare(Less, fuel, cost);
        self.leave_if(short, |builder| builder.ret(&[state, Int(EXHAUSTED)]));
        [state, self.binary(Binary::Sub, fuel, cost)]
    }

    fn return_with_refund(&mut self, [state, fuel]: Progress, deposit: i64) {
        let fuel = if deposit == 0 { fuel } else { self.binary(Binary::Add, fuel, Int(deposit)) };
        self.ret(&[state, fuel]);
    }

    fn hash_string(&mut self, [state, fuel]: Progress, string: Characters) {
        let length = string.length;
        let state = self.mix(state, length);
        let empty = self.compare(Equal, length, Int(0));
        self.leave_if(empty, |builder| builder.ret(&[state, fuel]));
        let (header, variables) = self.begin_loop(&[Int(0), state]);
        let word = self.word_of(string, variables[0]);
        let next = self.binary(Binary::Add, variables[0], Int(8));
        let more = self.compare(Less, next, length);
        self.leave_if(more, |builder| {
            let state = builder.mix(variables[1], word);
            builder.jump(header, &[next, state]);
        });
        let own = self.own_bytes(string, word, variables[0]);
        let state = self.mix(variables[1], own);
        self.ret(&[state, fuel]);
    }
}

impl Lowerer<'_> {
    pub fn hash(&mut self, value: &Val) -> Operand {
        let readers = self.readers(value.ty);
        let builder = self.b();
        let state = builder.digest(readers, [Int(SEED), Int(FUEL)], &value.operands);
        let spread = builder.binary(Binary::Mul, state, Int(MULTIPLIER));
        builder.binary(Binary::ShiftRightLogical, spread, Int(64 - HASH_BITS))
    }

    pub fn absorb(
        &mut self,
        builder: &mut Builder,
        progress: Progress,
        ty: Mono,
        value: &[Operand],
    ) -> Progress {
        let results =
            builder.call(self.helper(Helper::Hash, ty), &[&progress, value].concat(), &[Ty::Int; 2]);
        [results[0], results[1]]
    }

    pub fn build_hash(&mut self, ty: Mono) -> Builder {
        let params = [vec![Ty::Int; 2], self.registers(ty)].concat();
        let mut builder = Builder::new("hash", self.nowhere, &params, &[Ty::Int; 2]);
        let params = builder.params();
        let (mut progress, value) = ([params[0], params[1]], &params[2..]);
        if self.is_piece_of_text(ty) {
            let string = self.characters_of_piece(&mut builder, ty, value);
            builder.hash_string(progress, string);
            return builder;
        } else if let Some(members) = self.compared_members(ty) {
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
            let elements = self.hashed_elements(builder, progress[1], ty, block);
            return self.hash_block(builder, progress, elements.ty, elements.one());
        }
        match self.types.form(ty) {
            Form::Text => {
                let string = builder.characters(block);
                builder.hash_string(progress, string);
            }
            Form::Arrow(..) => builder.ret(&progress),
            Form::Array(_) => self.hash_array(builder, progress, ty, block),
            _ => self.hash_variants(builder, progress, ty, block),
        }
    }

    /// No more elements are copied than the fuel could pay for, or each lap of a cycle would copy them all.
    pub fn hashed_elements(
        &mut self,
        builder: &mut Builder,
        fuel: Operand,
        ty: Mono,
        container: Operand,
    ) -> Val {
        let (is_spent, most) =
            (builder.compare(Less, fuel, Int(0)), builder.min(fuel, Int(Container::MOST_HASHED)));
        let most = builder.select(is_spent, Int(0), most);
        self.elements_of(builder, ty, container, most)
    }

    fn hash_array(&mut self, builder: &mut Builder, [state, fuel]: Progress, ty: Mono, array: Operand) {
        let (element, layout) = self.element(ty);
        let (registers, length) = (self.registers(element), builder.length(array));
        let state = builder.mix(state, length);
        let cost = builder.binary(Binary::Add, length, Int(BLOCK_COST + DEPOSIT));
        let [state, fuel] = builder.spend([state, fuel], cost);
        let (header, variables) = builder.begin_loop(&[Int(0), state, fuel]);
        let (index, progress) = (variables[0], [variables[1], variables[2]]);
        let finished = builder.compare(LessEqual, length, index);
        builder.leave_if(finished, |builder| builder.return_with_refund(progress, DEPOSIT));
        let value = builder.load_element(layout, array, index, &registers);
        let [state, fuel] = self.absorb(builder, progress, element, &value);
        if registers.contains(&Ty::Ptr) {
            builder.spend([state, fuel], Int(0));
        }
        let next = builder.binary(Binary::Add, index, Int(1));
        builder.jump(header, &[next, state, fuel]);
    }

    fn hash_variants(&mut self, builder: &mut Builder, [state, fuel]: Progress, ty: Mono, block: Operand) {
        let deposit = if self.is_mutable_record(ty) { DEPOSIT } else { 0 };
        self.each_constructor(builder, state, ty, block, |this, builder, state, variant| {
            let (Held::Block(layout), Some((last, others))) = (variant.held, variant.members.split_last())
            else {
                return builder.ret(&[state, fuel]);
            };
            let mut progress = builder.spend([state, fuel], Int(BLOCK_COST + deposit));
            for member in others {
                let value = builder.get_member(block, layout, member, &this.registers(member.ty));
                progress = this.absorb(builder, progress, member.ty, &value);
            }
            let value = builder.get_member(block, layout, last, &this.registers(last.ty));
            // A list becomes a loop. A tree gains more from plain calls, which are then unfolded.
            if deposit == 0 && others.iter().all(|member| member.ty != last.ty) {
                return builder
                    .tail_call(this.helper(Helper::Hash, last.ty), &[&progress, &value[..]].concat());
            }
            let progress = this.absorb(builder, progress, last.ty, &value);
            builder.return_with_refund(progress, deposit);
        });
    }

    /// Branches on the constructor, and mixes it into the state unless the type is a tuple or a record.
    pub fn each_constructor(
        &mut self,
        builder: &mut Builder,
        state: Operand,
        ty: Mono,
        block: Operand,
        mut finish: impl FnMut(&mut Self, &mut Builder, Operand, &Variant),
    ) {
        let variants = self.variants(ty);
        let targets: Vec<_> = (0..variants.len()).map(|index| (index, builder.new_block(&[]))).collect();
        builder.dispatch(&self.unit.program, block, &variants, &targets, None);
        for (variant, (index, target)) in variants.iter().zip(targets) {
            builder.enter(target);
            let is_record = variants.len() == 1 && !variant.members.is_empty();
            let state = if is_record { state } else { builder.mix(state, Int(index as i64)) };
            finish(self, builder, state, variant);
        }
    }

    fn is_mutable_record(&self, ty: Mono) -> bool {
        let Form::Named(data, _) = self.types.form(ty) else { return false };
        matches!(&self.core.datatypes[data].constructors[..], [only] if only.fields.iter().any(|field| field.mutable))
    }
}
