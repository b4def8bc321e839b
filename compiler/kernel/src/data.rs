//! Named types and exceptions: building their values, and taking them apart.

use std::iter::zip;
use std::rc::Rc;

use dislang_base::Span;
use dislang_core::{
    Arm, Block, Const, Constructor, ExnId, Expr, Field, Named, Representation, Scalar, Stamp, Test, Type,
};
use rustc_hash::FxHashSet;

use crate::context::{Checker, Home};
use crate::refusal::{Judged, Refusal, ensure};
use crate::typing::{Tail, block_of, not_a, t_const};

impl<'a> Checker<'a> {
    /// T-Construct. A constructor with no fields is static.
    pub fn t_construct(&mut self, named: &Named, tag: usize, args: &[Expr], span: Span) -> Judged<Type> {
        let datatype = self.program.datatypes.get(named.data);
        let ty = match datatype.map(|datatype| datatype.representation) {
            Some(Representation::Boxed) => Block::Named(named.clone()).at(Stamp::Root),
            _ => Type::Unboxed(Rc::new(named.clone())),
        };
        let ty = self.ground(&ty)?;
        let (named, _) = named_of(&ty).expect("kinding keeps a named type");
        let constructor = self.constructors("T-Construct", named, span)?.get(tag);
        let constructor =
            constructor.ok_or_else(|| not_a("T-Construct", "the type must have that constructor", &ty))?;
        let fields: Vec<_> =
            (0..constructor.fields.len()).map(|index| self.field_type(named, self.now, tag, index)).collect();
        self.check_all("T-Construct", args, &fields)?;
        Ok(match ty {
            Type::At(block, _) if !fields.is_empty() => Type::At(block, self.now),
            _ => ty,
        })
    }

    /// T-Field
    pub fn t_field(&mut self, record: &Expr, index: usize, span: Span) -> Judged<Field<Type>> {
        let ty = self.type_of(record)?;
        let no_field = || not_a("T-Field", "the operand must be a record with that field", &ty);
        let (named, own) = named_of(&ty).ok_or_else(no_field)?;
        let [constructor] = self.constructors("T-Field", named, span)? else { return Err(no_field()) };
        let field = constructor.fields.get(index).ok_or_else(no_field)?;
        if field.mutable {
            self.mutable_reads.insert(record);
        }
        Ok(Field { name: None, mutable: field.mutable, ty: self.field_type(named, own, 0, index) })
    }

    /// T-SetField, which is T-Store for a field.
    pub fn t_set_field(&mut self, record: &Expr, index: usize, value: &Expr, span: Span) -> Judged<Type> {
        let field = self.t_field(record, index, span)?;
        ensure(field.mutable, "T-SetField", "the field must be mutable")?;
        self.check(value, &field.ty)?;
        Ok(Type::UNIT)
    }

    /// T-Array, for an array that lists its items.
    pub fn t_array_of(&mut self, element: &Type, items: &[Expr]) -> Judged<Type> {
        let element = self.ground(element)?;
        items.iter().try_for_each(|item| self.check(item, &element))?;
        Ok(Block::Array(element).at(self.now))
    }

    /// T-Exception. An exception with no payload is static.
    pub fn t_exception(&mut self, exn: ExnId, args: &[Expr]) -> Judged<Type> {
        let payload = self.payload(exn, self.now)?;
        self.check_all("T-Exception", args, &payload)?;
        Ok(Block::Exn.at(if payload.is_empty() { Stamp::Root } else { self.now }))
    }

    /// T-Match, which is T-Case for named types, exceptions and scalars.
    pub fn t_match(
        &mut self,
        subject: &Expr,
        arms: &[Arm<Expr>],
        default: Option<&Expr>,
        result: &Type,
        span: Span,
        tail: Tail,
    ) -> Judged<Type> {
        let (ty, result) = (self.type_of(subject)?, self.ground(result)?);
        let possibilities = match (&ty, named_of(&ty)) {
            (_, Some((named, _))) => Some(self.constructors("T-Match", named, span)?.len()),
            (Type::Scalar(Scalar::Bool), _) => Some(2),
            (Type::Scalar(Scalar::Char), _) => Some(256),
            _ => None,
        };
        let distinct = arms.iter().map(|arm| &arm.test).collect::<FxHashSet<_>>().len() == arms.len();
        ensure(distinct, "T-Match", "no two arms may have the same test")?;
        for arm in arms {
            let fields = self.tested_fields(subject, &ty, arm)?;
            ensure(fields.len() == arm.fields.len(), "T-Match", "an arm must have one name for each field")?;
            self.scoped(|this| {
                for (var, ty) in zip(&arm.fields, fields) {
                    let Some(var) = *var else { continue };
                    this.admit(&ty)?;
                    this.bind(var, ty, Home::Local)?;
                }
                this.branch(&arm.body, &result, tail)
            })?;
        }
        match default {
            Some(default) => self.branch(default, &result, tail)?,
            None => ensure(possibilities == Some(arms.len()), "T-Match", "the arms must cover every value")?,
        }
        Ok(result)
    }

    /// The types of the fields of a subject that passes an arm's test.
    fn tested_fields(&mut self, subject: &Expr, ty: &Type, arm: &Arm<Expr>) -> Judged<Vec<Type>> {
        let unfit = || not_a("T-Match", "each test must fit the subject's type", ty);
        match &arm.test {
            Test::Tag(tag) => {
                let (named, own) = named_of(ty).ok_or_else(unfit)?;
                let fields =
                    &self.program.datatypes[named.data].constructors.get(*tag).ok_or_else(unfit)?.fields;
                if zip(fields, &arm.fields).any(|(field, var)| field.mutable && var.is_some()) {
                    self.mutable_reads.insert(subject);
                }
                Ok((0..fields.len()).map(|index| self.field_type(named, own, *tag, index)).collect())
            }
            Test::Exception(exn) => match block_of(ty) {
                Some((Block::Exn, own)) => self.payload(*exn, own),
                _ => Err(unfit()),
            },
            Test::Const(Const::Unit | Const::Float(_) | Const::String(_)) => Err(unfit()),
            Test::Const(constant) if t_const(constant) == *ty => Ok(Vec::new()),
            Test::Const(_) => Err(unfit()),
        }
    }

    /// The library's unchecked operations rely on what it keeps in its abstract types.
    fn constructors(&self, rule: &'static str, named: &Named, span: Span) -> Judged<&'a [Constructor<Type>]> {
        let datatype = &self.program.datatypes[named.data];
        let visible = !datatype.is_abstract || self.sources.in_library(span);
        ensure(visible, rule, "only the library may look inside an abstract type")?;
        Ok(&datatype.constructors)
    }

    /// The type of a field in a block with timestamp `own`.
    pub fn field_type(&mut self, named: &Named, own: Stamp, tag: usize, index: usize) -> Type {
        let datatype = &self.datatypes[named.data];
        let stamps = zip(&datatype.stamp_params, &named.stamps).map(|(&(var, _), &stamp)| (var, stamp));
        (self.variables.substitute())
            .stamps(stamps.chain([(datatype.own_stamp, own)]))
            .types(zip(&datatype.type_params, &named.args).map(|((param, _), arg)| (param.var, arg.clone())))
            .in_type(&datatype.constructors[tag].fields[index].ty)
    }

    fn payload(&mut self, exn: ExnId, own: Stamp) -> Judged<Vec<Type>> {
        let exception = self.exceptions.get(exn);
        let exception =
            exception.ok_or_else(|| Refusal::new("T-Exception", "the exception must be declared"))?;
        let mut substitution = self.variables.substitute().stamps([(exception.own_stamp, own)]);
        Ok(exception.fields.iter().map(|ty| substitution.in_type(ty)).collect())
    }
}

/// With the block's timestamp, which an unboxed type's fields do not mention.
fn named_of(ty: &Type) -> Option<(&Named, Stamp)> {
    match (ty, block_of(ty)) {
        (Type::Unboxed(named), _) => Some((named, Stamp::Root)),
        (_, Some((Block::Named(named), own))) => Some((named, own)),
        _ => None,
    }
}
