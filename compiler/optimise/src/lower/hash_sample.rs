//! Hashes the keys that are too large to read whole, by sharing the fuel out among their parts.
//!
//! In `(huge, (x, y))` each component gets a quarter. That is plenty for `(x, y)`, and `huge` shares its
//! own quarter out in turn. The parts' shares sum to half of the whole, so all levels together cost
//! a small multiple of the fuel. A sampler takes a state, fuel and a value, and gives the new state.

use dislang_ir::Binary::{Add, Div, Mul, Sub};
use dislang_ir::Comparison::{Less, LessEqual};
use dislang_ir::Operand::Int;
use dislang_ir::*;

use super::Lowerer;
use super::hash::{BLOCK_COST, Progress};
use super::helpers::Helper;
use super::types::{Form, Mono};
use crate::builder::Builder;

/// The last field of a variant keeps all but one part in so many of the fuel, so a sample runs far
/// along a list.
const SPINE: i64 = 32;
/// An array gives up to this many elements from its start, its middle and its end.
const RUN: i64 = 32;
/// The fuel that it takes to add an element to each of those runs.
const RUN_COST: i64 = 8;

/// The hasher and the sampler of a type.
pub struct Readers(FuncId, FuncId);

impl Builder {
    /// Reads a value whole, and samples it too if the fuel does not last. Gives the state.
    pub(super) fn digest(&mut self, readers: Readers, progress: Progress, value: &[Operand]) -> Operand {
        let read = self.call(readers.0, &[&progress, value].concat(), &[Ty::Int; 2]);
        let (done, ran_out) = (self.new_block(&[Ty::Int]), self.compare(Less, read[1], Int(0)));
        self.leave_if(ran_out, |builder| {
            builder.function.blocks[builder.block].cold = true;
            let state = builder.call(readers.1, &[&[read[0], progress[1]], value].concat(), &[Ty::Int]);
            builder.jump(done, &state);
        });
        self.jump(done, &read[..1]);
        self.enter(done)[0]
    }
}

impl Lowerer<'_> {
    pub fn readers(&mut self, ty: Mono) -> Readers {
        Readers(self.helper(Helper::Hash, ty), self.helper(Helper::Sample, ty))
    }

    pub fn build_sample(&mut self, ty: Mono) -> Builder {
        let params = [vec![Ty::Int; 2], self.registers(ty)].concat();
        let mut builder = Builder::new("hash.sample", self.nowhere, &params, &[Ty::Int]);
        let params = builder.params();
        let (mut state, fuel, value) = (params[0], params[1], &params[2..]);
        let ty = self.types.unfold(ty);
        if let Some(witness) = self.witness(ty) {
            let sample = self.helper(Helper::Sample, witness.ty);
            state = builder.call(sample, &[&[state, fuel], &value[witness.range]].concat(), &[Ty::Int])[0];
        } else if let Some(members) = self.flat_members(ty).filter(|_| !self.is_piece_of_text(ty)) {
            let share = builder.binary(Div, fuel, Int(2 * members.len().max(1) as i64));
            for member in members {
                state = builder.digest(self.readers(member.ty), [state, share], &value[member.range]);
            }
        } else if builder.types(value) == [Ty::Ptr]
            && !matches!(self.types.form(ty), Form::Text | Form::Arrow(..))
        {
            self.sample_block(&mut builder, [state, fuel], ty, value[0]);
            return builder;
        } else {
            state = self.absorb(&mut builder, [state, fuel], ty, value)[0];
        }
        builder.ret(&[state]);
        builder
    }

    fn sample_block(&mut self, builder: &mut Builder, [state, fuel]: Progress, ty: Mono, block: Operand) {
        let short = builder.compare(Less, fuel, Int(BLOCK_COST));
        builder.leave_if(short, |builder| builder.ret(&[state]));
        if let Form::Array(_) = self.types.form(ty) {
            return self.sample_array(builder, [state, fuel], ty, block);
        }
        if self.container(ty).is_some() {
            let elements = self.hashed_elements(builder, fuel, ty, block);
            return builder
                .tail_call(self.helper(Helper::Sample, elements.ty), &[state, fuel, elements.one()]);
        }
        let has_spine = self.variants(ty).len() > 1;
        self.each_constructor(builder, state, ty, block, |this, builder, mut state, variant| {
            let count = variant.members.len();
            let shares = count.max(1) as i64 * if has_spine { SPINE } else { 2 };
            let share = builder.binary(Div, fuel, Int(shares));
            for (index, member) in variant.members.iter().enumerate() {
                let value = builder.get_member(block, variant.layout(), member, &this.registers(member.ty));
                if has_spine && index + 1 == count {
                    let given = builder.binary(Div, fuel, Int(SPINE));
                    let spent = builder.binary(Add, given, Int(1));
                    let args = [&[state, builder.binary(Sub, fuel, spent)], &value[..]].concat();
                    return builder.tail_call(this.helper(Helper::Sample, member.ty), &args);
                }
                state = builder.digest(this.readers(member.ty), [state, share], &value);
            }
            builder.ret(&[state]);
        });
    }

    fn sample_array(&mut self, builder: &mut Builder, [state, fuel]: Progress, ty: Mono, array: Operand) {
        let (element, layout) = self.element(ty);
        let length = builder.length(array);
        let state = builder.mix(state, length);
        let affordable = builder.binary(Div, fuel, Int(RUN_COST));
        let affordable = builder.binary(Add, affordable, Int(1));
        let run = builder.min(affordable, Int(RUN));
        let most = builder.binary(Mul, run, Int(3));
        let count = builder.min(length, most);
        let last_run = builder.binary(Sub, length, run);
        let stride = builder.binary(Div, length, run);
        let stride = builder.binary(Add, stride, Int(1));
        let is_short = builder.compare(LessEqual, length, most);
        let stride = builder.select(is_short, Int(1), stride);

        let (header, variables) = builder.begin_loop(&[Int(0), state]);
        let (index, state) = (variables[0], variables[1]);
        let finished = builder.compare(LessEqual, length, index);
        builder.leave_if(finished, |builder| builder.ret(&[state]));
        // Here the array has an element, so the divisor is not zero.
        let shares = builder.binary(Mul, count, Int(2));
        let share = builder.binary(Div, fuel, shares);
        let value = builder.load_element(layout, array, index, &self.registers(element));
        let state = builder.digest(self.readers(element), [state, share], &value);
        let (is_past_first, is_before_last) =
            (builder.compare(LessEqual, run, index), builder.compare(Less, index, last_run));
        let is_middle = builder.binary(Binary::And, is_past_first, is_before_last);
        let (step, leap) = (builder.binary(Add, index, Int(1)), builder.binary(Add, index, stride));
        let leap = builder.min(leap, last_run);
        let next = builder.select(is_middle, leap, step);
        builder.jump(header, &[next, state]);
    }
}
