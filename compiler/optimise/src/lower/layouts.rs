//! How the values of each type are held: in which registers, and in which blocks.

use std::ops::Range;
use std::rc::Rc;

use dislang_core::{self as core, Representation, Scalar, StandardExn};
use dislang_ir::*;

use super::Lowerer;
use super::types::{Form, Mono, TypeEnv};
use crate::unit::Leaf;

/// The most scalars and pointers in one flat record: an array's header has room for no more.
pub const MAX_FLAT_WIDTH: usize = 500;

/// A constructor of a boxed type. A tuple has one, a sum two, and `exn` one for each exception.
pub struct Variant {
    pub held: Held,
    pub members: Vec<Member>,
}

#[derive(Clone, Copy)]
pub enum Held {
    Immediate(u32),
    Block(LayoutId),
}

impl Variant {
    pub fn layout(&self) -> LayoutId {
        match self.held {
            Held::Block(layout) => layout,
            Held::Immediate(_) => unreachable!("a constructor with fields has a block"),
        }
    }
}

/// A field as the source sees it, and the scalars of the block or flat record that hold it.
#[derive(Clone)]
pub struct Member {
    pub ty: Mono,
    pub range: Range<usize>,
}

/// The types of a constructor's fields, and whether each is mutable.
type Declared = Vec<(Mono, bool)>;

impl Lowerer<'_> {
    /// The scalars and pointers that make up a value. `unit` has none.
    pub fn reprs(&mut self, ty: Mono) -> Rc<[Repr]> {
        if let Some(reprs) = self.reprs.get(&ty) {
            return reprs.clone();
        }
        let reprs: Rc<[Repr]> = match self.types.form(ty) {
            Form::Scalar(Scalar::Unit) => [].into(),
            Form::Scalar(Scalar::Bool | Scalar::Char) => [Repr::U8].into(),
            Form::Scalar(Scalar::Int32) => [Repr::I32].into(),
            Form::Scalar(Scalar::Int | Scalar::Int64) => [Repr::I64].into(),
            Form::Scalar(Scalar::Float) => [Repr::F64].into(),
            Form::Named(data, _) => match self.core.datatypes[data].representation {
                Representation::Boxed => [Repr::Ptr].into(),
                Representation::Enumeration => match self.core.datatypes[data].constructors.len() {
                    0..=0x100 => [Repr::U8].into(),
                    0x101..=0x1_0000 => [Repr::U16].into(),
                    _ => [Repr::I32].into(),
                },
                Representation::Flat => self.flatten(ty).1.iter().map(|field| field.repr).collect(),
            },
            Form::Forall(_) => {
                let instances =
                    self.instance_types(ty).into_iter().map(|instance| (instance, false)).collect();
                self.flatten_as(ty, &instances).1.iter().map(|field| field.repr).collect()
            }
            _ => [Repr::Ptr].into(),
        };
        self.reprs.insert(ty, reprs.clone());
        reprs
    }

    pub fn registers(&mut self, ty: Mono) -> Vec<Ty> {
        self.reprs(ty).iter().map(|repr| repr.ty()).collect()
    }

    pub fn registers_of_all(&mut self, types: &[Mono]) -> Vec<Ty> {
        types.iter().flat_map(|&ty| self.registers(ty)).collect()
    }

    pub fn representation(&self, ty: Mono) -> Option<Representation> {
        match self.types.form(ty) {
            Form::Named(data, _) => Some(self.core.datatypes[data].representation),
            _ => None,
        }
    }

    /// Whether the type has just one kind of block, which never changes.
    pub fn may_be_flattened(&mut self, ty: Mono) -> bool {
        let is_data = matches!(self.types.form(ty), Form::Tuple(_))
            || self.representation(ty) == Some(Representation::Boxed);
        is_data && {
            let mut blocks = self.constructors(ty);
            blocks.retain(|declared| !declared.is_empty());
            matches!(&blocks[..], [only] if only.iter().all(|field| !field.1))
        }
    }

    /// The fields of a flat record, or nothing for any other type.
    pub fn flat_members(&mut self, ty: Mono) -> Option<Vec<Member>> {
        (self.representation(ty) == Some(Representation::Flat)).then(|| self.flatten(ty).0)
    }

    /// The types of the fields of a flat record. Any other type has none.
    pub fn flat_field_types(&mut self, ty: Mono) -> Vec<Mono> {
        if self.representation(ty) != Some(Representation::Flat) {
            return Vec::new();
        }
        self.constructors(ty)[0].iter().map(|field| field.0).collect()
    }

    fn flatten(&mut self, ty: Mono) -> (Vec<Member>, Vec<Field>) {
        let declared = self.constructors(ty).swap_remove(0);
        self.flatten_as(ty, &declared)
    }

    /// A value that is too wide is reported after the current expression, and is empty until then.
    fn flatten_as(&mut self, ty: Mono, declared: &Declared) -> (Vec<Member>, Vec<Field>) {
        let (members, fields) = self.place(declared);
        if fields.len() > MAX_FLAT_WIDTH {
            self.too_wide = Some(ty);
            return Default::default();
        }
        (members, fields)
    }

    fn place(&mut self, declared: &Declared) -> (Vec<Member>, Vec<Field>) {
        let (mut members, mut fields) = (Vec::new(), Vec::new());
        for &(ty, mutable) in declared {
            let start = fields.len();
            fields.extend(self.reprs(ty).iter().map(|&repr| Field { repr, mutable }));
            members.push(Member { ty, range: start..fields.len() });
        }
        (members, fields)
    }

    pub fn constructors(&mut self, ty: Mono) -> Vec<Declared> {
        let core = self.core;
        match self.types.form(ty) {
            Form::Tuple(items) => vec![items.iter().map(|&item| (item, false)).collect()],
            Form::Sum(left, right) => vec![vec![(left, false)], vec![(right, false)]],
            Form::Exn => {
                let mut erase = |ty: &core::Type| (self.types.erase(ty, &TypeEnv::new()), false);
                core.exceptions.values().map(|exn| exn.fields.iter().map(&mut erase).collect()).collect()
            }
            Form::Named(data, args) => {
                let datatype = &core.datatypes[data];
                let env =
                    datatype.type_params.iter().map(|param| param.0.var).zip(args.iter().copied()).collect();
                let mut erase = |field: &core::Field<_>| (self.types.erase(&field.ty, &env), field.mutable);
                datatype
                    .constructors
                    .iter()
                    .map(|each| each.fields.iter().map(&mut erase).collect())
                    .collect()
            }
            _ => unreachable!("the type has no constructors"),
        }
    }

    /// Constant constructors are immediates where they fit. Immediates and then tags count up in the
    /// order that `compare` gives; the tag of an exception is its number.
    pub fn variants(&mut self, ty: Mono) -> Rc<[Variant]> {
        if let Some(variants) = self.variants.get(&ty) {
            return variants.clone();
        }
        let constructors = self.constructors(ty);
        let is_exn = self.types.form(ty) == Form::Exn;
        let is_constant = |declared: &Declared| declared.is_empty() && !is_exn;
        let constants = constructors.iter().filter(|declared| is_constant(declared)).count() as u32;
        // The last immediate marks a vacant slot.
        let fit = constants < Operand::IMMEDIATE_LIMIT;
        let (mut next_constant, mut next_block) = (0, if fit { 0 } else { constants });
        if constructors.len() > 1 {
            self.unit.variant_families.insert(ty.as_u32());
        }
        let mut variants = Vec::new();
        for declared in &constructors {
            let counter = if is_constant(declared) { &mut next_constant } else { &mut next_block };
            let number = std::mem::replace(counter, *counter + 1);
            let (members, fields) = self.place(declared);
            let held = match is_constant(declared) && fit {
                true => Held::Immediate(number),
                false => Held::Block(self.new_layout(ty, number, fields)),
            };
            if let (Held::Block(layout), &[(only, _)]) = (held, &declared[..])
                && !is_exn
            {
                let kind = match self.types.form(only) {
                    Form::Scalar(Scalar::Int) if constructors.len() > 1 => Some(Leaf::Integer),
                    Form::Text | Form::Array(_) if constructors.len() > constants as usize + 1 => {
                        Some(Leaf::Array)
                    }
                    _ => None,
                };
                self.unit.leaves.extend(kind.map(|kind| (layout, kind)));
            }
            variants.push(Variant { held, members });
        }
        self.variants.entry(ty).or_insert(variants.into()).clone()
    }

    pub fn new_layout(&mut self, ty: Mono, tag: u32, fields: Vec<Field>) -> LayoutId {
        let is_closure = matches!(self.types.form(ty), Form::Arrow(..));
        let span = match self.types.form(ty) {
            Form::Named(data, _) => self.core.datatypes[data].name.span,
            Form::Exn => self.core.exceptions[core::ExnId::from_u32(tag)].name.span,
            _ => self.user_span,
        };
        self.unit.program.layouts.push(Layout { tag, is_closure, fields, family: ty.as_u32(), span })
    }

    /// The type and layout of the elements of an array or string.
    pub fn element(&mut self, array: Mono) -> (Mono, LayoutId) {
        let element = match self.types.form(array) {
            Form::Array(element) => element,
            _ => self.types.scalar(Scalar::Char),
        };
        if !self.elements.contains_key(&array) {
            let (_, fields) = self.place(&vec![(element, true)]);
            let layout = self.new_layout(array, 0, fields);
            self.elements.insert(array, layout);
            if self.types.form(element) == Form::Scalar(Scalar::Bool) {
                self.unit.boolean_arrays.insert(layout);
            }
        }
        (element, self.elements[&array])
    }

    /// The value of a constructor that has no fields.
    pub fn constant(&mut self, variant: &Variant) -> Operand {
        match variant.held {
            Held::Immediate(number) => Operand::Immediate(number),
            Held::Block(layout) => self.unit.shared(Static::Record(layout, Vec::new())),
        }
    }

    fn exception_variants(&mut self) -> Rc<[Variant]> {
        let exn = self.types.intern(Form::Exn);
        self.variants(exn)
    }

    pub fn invalid_argument(&mut self, message: &str) -> Operand {
        let layout = self.exception_variants()[StandardExn::InvalidArgument as usize].layout();
        let message = self.unit.shared(Static::String(message.as_bytes().into()));
        self.unit.shared(Static::Record(layout, vec![message]))
    }

    pub fn division_by_zero(&mut self) -> Operand {
        let variants = self.exception_variants();
        self.constant(&variants[StandardExn::DivisionByZero as usize])
    }

    pub fn describe_exceptions(&mut self) {
        let variants = self.exception_variants();
        for ((id, exception), variant) in self.core.exceptions.iter().zip(variants.iter()) {
            let located = [StandardExn::MatchFailure.id(), StandardExn::AssertFailure.id()].contains(&id);
            let (name, count) = exception.printed();
            let arguments =
                variant.members[..count].iter().map(|member| self.shown(member, located)).collect();
            self.unit.local_exceptions.extend((count < exception.fields.len()).then(|| variant.layout()));
            let name = name.into();
            self.unit.program.exceptions.push(Exception { name, layout: variant.layout(), arguments });
        }
    }

    fn shown(&mut self, member: &Member, located: bool) -> Shown {
        if let Some(witness) = self.witness(member.ty) {
            return self.shown(&Member { ty: witness.ty, range: member.range.clone() }, located);
        }
        let field = member.range.start as u32;
        match self.types.form(member.ty) {
            Form::Scalar(Scalar::Int | Scalar::Char | Scalar::Bool) => Shown::Int(field),
            Form::Scalar(Scalar::Float) => Shown::Float(field),
            Form::Text => Shown::String(field),
            Form::Tuple(_) if located => Shown::Location(field, self.variants(member.ty)[0].layout()),
            _ if self.representation(member.ty) == Some(Representation::Enumeration) => Shown::Int(field),
            _ => Shown::Hidden,
        }
    }
}
