//! Primitives on arrays, strings and cells, with their checks.

use dislang_core::{Prim, Scalar};
use dislang_ir::*;

use super::helpers::Helper;
use super::types::{Form, Mono};
use super::{Lowered, Lowerer, Val};
use crate::builder::{Builder, prepend};

/// A new array is filled in parallel, in pieces of two to this power elements.
const FILL_PIECE_BITS: i64 = 17;
/// A type with more parts than this, as a recursive one has, is taken to hold a pointer.
const MAX_POINTERLESS_PARTS: usize = 32;

impl Builder {
    /// An unfilled array. A bad length raises `failure`.
    pub fn new_array(&mut self, layout: LayoutId, length: Operand, failure: Operand) -> Operand {
        let sane = self.compare(Comparison::BelowEqual, length, Operand::Int(Op::MAX_LENGTH));
        self.effect(Op::Check, &[sane, failure]);
        self.value(Op::NewArray(layout), &[length], Ty::Ptr)
    }

    pub fn load_element(
        &mut self,
        layout: LayoutId,
        array: Operand,
        index: Operand,
        types: &[Ty],
    ) -> Operands {
        types
            .iter()
            .zip(0..)
            .map(|(&ty, field)| self.value(Op::Load(layout, field), &[array, index], ty))
            .collect()
    }

    pub fn store_element(&mut self, layout: LayoutId, array: Operand, index: Operand, value: &[Operand]) {
        for (&operand, field) in value.iter().zip(0..) {
            self.effect(Op::Store(layout, field), &[array, index, operand]);
        }
    }
}

impl Lowerer<'_> {
    pub fn memory_prim(&mut self, prim: Prim, args: &[Val]) -> Lowered<Val> {
        let arg = |index: usize| args[index].one();
        if let Prim::Load
        | Prim::Store
        | Prim::Cas
        | Prim::FetchAdd
        | Prim::StringGet
        | Prim::StringGetWord
        | Prim::BytesGet
        | Prim::BytesSet = prim
        {
            self.check_index(arg(0), arg(1));
        }
        match prim {
            Prim::Load
            | Prim::LoadUnchecked
            | Prim::Store
            | Prim::StoreUnchecked
            | Prim::StoreResult
            | Prim::Blit
            | Prim::Fill => {
                let (element, _) = self.element(args[0].ty);
                self.access_cells(element, |this| this.checked_memory_prim(prim, args))
            }
            _ => self.checked_memory_prim(prim, args),
        }
    }

    fn checked_memory_prim(&mut self, prim: Prim, args: &[Val]) -> Lowered<Val> {
        let arg = |index: usize| args[index].one();
        Ok(match prim {
            Prim::Load | Prim::LoadUnchecked | Prim::StringGet | Prim::BytesGet => {
                let (ty, layout) = self.element(args[0].ty);
                let registers = self.registers(ty);
                Val { operands: self.b().load_element(layout, arg(0), arg(1), &registers), ty }
            }
            Prim::Store | Prim::StoreUnchecked | Prim::StoreResult | Prim::BytesSet => {
                let (_, layout) = self.element(args[0].ty);
                self.b().store_element(layout, arg(0), arg(1), &args[2].operands);
                self.unit_value()
            }
            Prim::Prefetch => {
                let (_, layout) = self.element(args[0].ty);
                self.b().effect(Op::Prefetch(layout), &[arg(0), arg(1)]);
                self.unit_value()
            }
            Prim::StringGetWord => {
                let last = self.b().binary(Binary::Add, arg(1), Operand::Int(7));
                self.check_index(arg(0), last);
                Val::single(self.b().value(Op::LoadWord, &[arg(0), arg(1)], Ty::Int), args[1].ty)
            }
            Prim::StringFirstWord => {
                let word = self.b().value(Op::LoadWord, &[arg(0), Operand::Int(0)], Ty::Int);
                Val::single(word, self.types.scalar(Scalar::Int))
            }
            Prim::FetchAdd => {
                let (ty, layout) = self.element(args[0].ty);
                Val::single(self.b().value(Op::FetchAdd(layout), &[arg(0), arg(1), arg(2)], Ty::Int), ty)
            }
            Prim::Cas => {
                let op = Op::Cas(self.element(args[0].ty).1);
                self.swap(op, args)?
            }
            Prim::CasRef => {
                let op = Op::CasField(self.variants(args[0].ty)[0].layout(), 0);
                self.swap(op, args)?
            }
            Prim::Alloc | Prim::AllocUnfilled => {
                let ty = self.types.intern(Form::Array(args[1].ty));
                let array = self.new_array(ty, arg(0), "Array.make");
                if prim == Prim::Alloc {
                    let fill = self.helper(Helper::FillNew, ty);
                    let args = prepend(self.exclusive(&array), &prepend(arg(0), &args[1].operands));
                    self.b().call(fill, &args, &[]);
                }
                array
            }
            Prim::BytesCreate => {
                let ty = self.types.intern(Form::Text);
                self.new_array(ty, arg(0), "Bytes.create")
            }
            Prim::BytesFreeze => args[0].clone(),
            Prim::Blit | Prim::StringBlit | Prim::StringAppend => {
                let (_, layout) = self.element(args[2].ty);
                let op = if prim == Prim::StringAppend { Op::Append(layout) } else { Op::Copy(layout) };
                self.b().effect(op, &[arg(0), arg(1), arg(2), arg(3), arg(4)]);
                self.unit_value()
            }
            Prim::BytesSetWord => {
                let (_, layout) = self.element(args[0].ty);
                self.b().effect(Op::StoreWord(layout), &[arg(0), arg(1), arg(2)]);
                self.unit_value()
            }
            Prim::Fill | Prim::BytesFill => {
                let fill = self.helper(Helper::Fill, args[0].ty);
                let end = self.b().binary(Binary::Add, arg(1), arg(2));
                self.b().call(fill, &[&[arg(0), arg(1), end], &args[3].operands[..]].concat(), &[]);
                self.unit_value()
            }
            _ => unreachable!("`{}` is not a primitive on memory", prim.name()),
        })
    }

    /// Whether a value of the type holds no pointer, or may come to hold none once data is flattened.
    fn may_be_pointerless(&mut self, ty: Mono) -> bool {
        let mut pending = vec![ty];
        for _ in 0..MAX_POINTERLESS_PARTS {
            let Some(ty) = pending.pop() else { return true };
            if !self.registers(ty).contains(&Ty::Ptr) {
                continue;
            }
            if !self.may_be_flattened(ty) && self.flat_members(ty).is_none() {
                return false;
            }
            pending.extend(self.constructors(ty).into_iter().flatten().map(|field| field.0));
        }
        false
    }

    pub fn is_pointerless(&mut self, element: Mono) -> Operand {
        let has_pointer = self.registers(element).contains(&Ty::Ptr);
        if !has_pointer || !self.may_be_pointerless(element) {
            return Operand::Int((!has_pointer).into());
        }
        let array = self.types.intern(Form::Array(element));
        let (_, layout) = self.element(array);
        self.b().value(Op::Hint(Hint::Pointerless(layout)), &[], Ty::Int)
    }

    pub fn exclusive(&mut self, array: &Val) -> Operand {
        let (_, layout) = self.element(array.ty);
        self.unit.exclusive(&mut self.frames[self.frame].builder, layout, array.one())
    }

    fn check_index(&mut self, array: Operand, index: Operand) {
        let failure = self.invalid_argument("index out of bounds");
        let builder = self.b();
        let length = builder.length(array);
        let within = builder.compare(Comparison::Below, index, length);
        builder.effect(Op::Check, &[within, failure]);
    }

    fn swap(&mut self, op: Op, args: &[Val]) -> Lowered<Val> {
        let value = &args[args.len() - 1];
        if self.flat_members(value.ty).is_some() {
            return Err(self.cas_on_flat_record(value.ty));
        }
        self.observe_identity(value.ty);
        let swapped = match value.operands.is_empty() {
            true => Operand::Int(1),
            false if self.is_wide(value.ty) => self.swap_wide(op, args),
            false => self.b().value(op, &super::expr::flatten(args.to_vec()), Ty::Int),
        };
        Ok(Val::single(swapped, self.types.scalar(Scalar::Bool)))
    }

    /// An unfilled array. A bad length is reported in the name of `function`.
    pub fn new_array(&mut self, ty: Mono, length: Operand, function: &str) -> Val {
        let (failure, (_, layout)) = (self.invalid_argument(function), self.element(ty));
        Val::single(self.b().new_array(layout, length, failure), ty)
    }

    /// A function of the given parameters and then an element of the array type `ty`.
    fn filler(&mut self, ty: Mono, leading: &[Ty]) -> (Builder, Operands) {
        let (element, _) = self.element(ty);
        let builder = Builder::new("fill", self.nowhere, &[leading, &self.registers(element)].concat(), &[]);
        let params = builder.params();
        (builder, params)
    }

    pub fn build_fill(&mut self, ty: Mono) -> Builder {
        let (_, layout) = self.element(ty);
        let (mut builder, params) = self.filler(ty, &[Ty::Ptr, Ty::Int, Ty::Int]);
        builder.for_range(params[1], params[2], |builder, index| {
            builder.store_element(layout, params[0], index, &params[3..]);
        });
        builder.ret(&[]);
        builder
    }

    pub fn build_fill_new(&mut self, ty: Mono) -> Builder {
        let (fill, piece) = (self.helper(Helper::Fill, ty), self.helper(Helper::FillPiece, ty));
        let (mut builder, params) = self.filler(ty, &[Ty::Ptr, Ty::Int]);
        let (array, length, value) = (params[0], params[1], &params[2..]);
        if builder.types(value) == [Ty::Ptr] {
            let already = builder.value(Op::Hint(Hint::Initial(self.element(ty).1)), value, Ty::Int);
            builder.leave_if(already, |builder| builder.ret(&[]));
        }
        let last = builder.binary(Binary::ShiftRight, length, Operand::Int(FILL_PIECE_BITS));
        let short = builder.compare(Comparison::Less, length, Operand::Int(2 << FILL_PIECE_BITS));
        builder.leave_if(short, |builder| {
            builder.tail_call(fill, &[&[array, Operand::Int(0), length], value].concat())
        });
        let pieces = builder.binary(Binary::Add, last, Operand::Int(1));
        builder.effect(Op::Call(Callee::Each(piece)), &[&[Operand::Int(0), pieces, array], value].concat());
        builder.ret(&[]);
        builder
    }

    pub fn build_fill_piece(&mut self, ty: Mono) -> Builder {
        let fill = self.helper(Helper::Fill, ty);
        let (mut builder, params) = self.filler(ty, &[Ty::Int, Ty::Ptr]);
        let start = builder.binary(Binary::ShiftLeft, params[0], Operand::Int(FILL_PIECE_BITS));
        let full = builder.binary(Binary::Add, start, Operand::Int(1 << FILL_PIECE_BITS));
        let length = builder.length(params[1]);
        let end = builder.min(full, length);
        builder.tail_call(fill, &[&[params[1], start, end], &params[2..]].concat());
        builder
    }
}
