//! `par`, `parfor` and `Par.init`, as ordinary higher-order functions around the IR's forks.
//!
//! Specialising and inlining them is what removes their closures and pairs. Until then a fork is in
//! a function of its own, and so never under a handler of the same function.

use dislang_core::Scalar;
use dislang_ir::*;

use super::helpers::Helper;
use super::types::{Form, Mono};
use super::{Lowerer, Val};
use crate::builder::{Branch, Builder};

impl Lowerer<'_> {
    fn result_of(&self, function: Mono) -> Mono {
        self.types.uncurry(function, 1).1
    }

    pub fn par(&mut self, branches: &[Val]) -> Val {
        let results = branches.iter().map(|branch| self.result_of(branch.ty)).collect();
        let ty = self.types.intern(Form::Tuple(results));
        let par = self.helper(Helper::Par, ty);
        Val { operands: self.b().call(par, &[branches[0].one(), branches[1].one()], &[Ty::Ptr]), ty }
    }

    pub fn parfor(&mut self, args: &[Val]) -> Val {
        let turn = self.helper(Helper::Turn, args[2].ty);
        self.b().effect(Op::Call(Callee::Each(turn)), &[args[0].one(), args[1].one(), args[2].one()]);
        self.unit_value()
    }

    pub fn par_init(&mut self, args: &[Val]) -> Val {
        let (length, generator) = (&args[0], &args[1]);
        let ty = self.types.intern(Form::Array(self.result_of(generator.ty)));
        let init = self.helper(Helper::Init, generator.ty);
        let rest = self.types.intern(Form::Arrow(generator.ty, ty));
        let whole = self.types.intern(Form::Arrow(length.ty, rest));
        self.describe_stage("Par.init", init, whole, 2);
        Val { operands: self.b().call(init, &[Operand::NULL, length.one(), generator.one()], &[Ty::Ptr]), ty }
    }

    pub fn build_init(&mut self, generator: Mono) -> Builder {
        let ty = self.types.intern(Form::Array(self.result_of(generator)));
        let mut builder = Builder::new("Par.init", self.nowhere, &[Ty::Ptr, Ty::Int, Ty::Ptr], &[Ty::Ptr]);
        let params = builder.params();
        let array = builder.new_array(self.element(ty).1, params[1], self.invalid_argument("Par.init"));
        let turn = self.helper(Helper::InitTurn, generator);
        let target = self.unit.exclusive(&mut builder, self.elements[&ty], array);
        builder.effect(Op::Call(Callee::Each(turn)), &[Operand::Int(0), params[1], target, params[2]]);
        builder.ret(&[array]);
        builder
    }

    pub fn build_par(&mut self, pair: Mono) -> Builder {
        let variant = &self.variants(pair)[0];
        let mut builder = Builder::new("par", self.nowhere, &[Ty::Ptr, Ty::Ptr], &[Ty::Ptr]);
        let closures = builder.params();
        let sides = [0, 1].map(|side| variant.members[side].ty);
        let (tasks, results) =
            (sides.map(|ty| self.helper(Helper::Task, ty)), sides.map(|ty| self.registers(ty)));
        let branch = |side: usize| Branch {
            function: tasks[side],
            args: &closures[side..=side],
            results: &results[side],
        };
        let [left, right] = builder.par(branch(0), branch(1));
        let both = builder.value(Op::New(variant.layout()), &[&left[..], &right].concat(), Ty::Ptr);
        builder.ret(&[both]);
        builder
    }

    pub fn build_task(&mut self, result: Mono) -> Builder {
        let unit = self.types.scalar(Scalar::Unit);
        let ty = self.types.intern(Form::Arrow(unit, result));
        let mut builder = Builder::new("par.task", self.nowhere, &[Ty::Ptr], &self.registers(result));
        builder.end(Exit::TailCall(self.application(ty, 1), builder.params()));
        builder
    }

    pub fn build_turn(&mut self, body: Mono) -> Builder {
        let mut builder = Builder::new("parfor", self.nowhere, &[Ty::Int, Ty::Ptr], &[]);
        let params = builder.params();
        builder.end(Exit::TailCall(self.application(body, 1), [params[1], params[0]][..].into()));
        builder
    }

    pub fn build_init_turn(&mut self, generator: Mono) -> Builder {
        let element = self.result_of(generator);
        let array = self.types.intern(Form::Array(element));
        let mut builder = Builder::new("Par.init", self.nowhere, &[Ty::Int, Ty::Ptr, Ty::Ptr], &[]);
        let params = builder.params();
        let generate = Op::Call(self.application(generator, 1));
        let value = builder.emit(generate, &[params[2], params[0]], &self.registers(element));
        builder.store_element(self.element(array).1, params[1], params[0], &value);
        builder.ret(&[]);
        builder
    }
}
