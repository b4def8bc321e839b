//! Primitives are called at the types in their table. That gives T-Array, T-Load and T-Store.

use std::iter::zip;
use std::rc::Rc;

use dislang_base::Span;
use dislang_core::{Expr, Kind, Prim, Representation, Signature, Slot, Stamp, Type, TypeParam};

use crate::context::Checker;
use crate::refusal::{Judged, ensure};
use crate::subtiming::Relation;

impl Checker<'_> {
    /// T-Prim
    pub fn t_prim(
        &mut self,
        prim: Prim,
        types: &[Type],
        stamps: &[Stamp],
        args: &[Expr],
        span: Span,
    ) -> Judged<Type> {
        let allowed = !prim.is_library_only() || self.sources.in_library(span);
        ensure(allowed, "T-Prim", "only the library may name this primitive")?;
        let (params, signature) = &*self.primitive(prim)?;
        ensure(params.len() == types.len(), "T-Prim", "there must be one type for each that is quantified")?;
        let types = zip(params, types).map(|(&param, ty)| Ok((param, self.instance(param, ty)?)));
        let types = types.collect::<Judged<Vec<_>>>()?;
        if prim.params().contains(&Slot::Comparand) {
            // A comparison only reads, so its operands may differ in their timestamps.
            self.relate(Relation::Shape, &types[0].1, &types[1].1)?;
        }
        if let Prim::Cas | Prim::CasRef = prim {
            self.t_cas(&types[0].1)?;
        }
        self.call(signature, &types, stamps, args)
    }

    fn primitive(&mut self, prim: Prim) -> Judged<Rc<(Vec<TypeParam>, Signature)>> {
        if let Some(known) = self.primitives.get(&prim) {
            return Ok(Rc::clone(known));
        }
        if prim.params().contains(&Slot::Cell) {
            ensure(self.reference_is_a_cell(), "T-Prim", "`ref` must be one mutable field")?;
        }
        let kinded = Rc::new(self.scoped(|this| -> Judged<_> {
            let params =
                prim.type_params().into_iter().map(|param| this.bind_type(param)).collect::<Judged<_>>()?;
            Ok((params, this.k_arrow(&prim.signature())?))
        })?);
        self.primitives.insert(prim, Rc::clone(&kinded));
        Ok(kinded)
    }

    fn reference_is_a_cell(&self) -> bool {
        let Some(reference) = self.datatypes.get(Prim::reference_type()) else { return false };
        let ([(param, _)], [constructor]) = (&reference.type_params[..], &reference.constructors[..]) else {
            return false;
        };
        reference.representation == Representation::Boxed
            && param.kind == Kind::GROUND
            && matches!(&constructor.fields[..], [field] if field.mutable && field.ty == Type::Var(param.var))
    }
}
