//! The kinding judgment `Γ ⊢ ρ :: κ`, which also turns a written type into the kernel's own.

use std::rc::Rc;

use dislang_core::{Block, Kind, Named, Precedes, Representation, Signature, Stamp, Type, TypeParam};

use crate::context::Checker;
use crate::refusal::{Judged, Refusal, ensure};
use crate::{Premise, Premises};

impl Checker<'_> {
    /// A type that is written in an expression or a declaration.
    pub fn annotation(&mut self, written: &Type, kind: Kind) -> Judged<Type> {
        self.variables.limits.start_rule();
        let ty = self.of_kind(written, kind)?;
        self.admit(&ty)?;
        Ok(ty)
    }

    /// K-Top and the limits, which hold of every type that is written or that a rule gives to a value.
    pub fn admit(&mut self, ty: &Type) -> Judged {
        self.variables.limits.admit(ty)?;
        let holds = self.top_only_bounds(ty);
        self.require(Premise::TopOnlyBounds, holds).map_err(|refusal| refusal.showing("the type is", ty))
    }

    pub fn ground(&mut self, written: &Type) -> Judged<Type> {
        self.annotation(written, Kind::GROUND)
    }

    pub fn stamp(&self, written: Stamp) -> Judged<Stamp> {
        let Stamp::Var(var) = written else { return Ok(written) };
        let own =
            self.stamps.get(&var).ok_or_else(|| Refusal::new("K-At", "the timestamp must be in scope"))?;
        Ok(Stamp::Var(*own))
    }

    fn of_kind(&mut self, written: &Type, expected: Kind) -> Judged<Type> {
        match self.kind(written)? {
            (ty, kind) if kind == expected => Ok(ty),
            (ty, Kind(found)) if found > expected.0 => {
                Err(Refusal::new("K-App", "the type must be given more timestamps")
                    .showing("the type is", &ty))
            }
            // Without timestamps a type is as good as the function that ignores one and gives it.
            (ty, Kind(found)) if self.premises == Premises::SkipTimestamps => Ok((found..expected.0)
                .fold(ty, |body, _| Type::Lambda(self.variables.stamps.push(None), Rc::new(body)))),
            (ty, _) => {
                Err(Refusal::new("K-Lam", "the type must take more timestamps").showing("the type is", &ty))
            }
        }
    }

    fn kind(&mut self, written: &Type) -> Judged<(Type, Kind)> {
        self.variables.limits.spend()?;
        let ty = match written {
            // K-Unboxed
            Type::Scalar(_) => written.clone(),
            // K-Var
            Type::Var(var) => {
                let own = self.types.get(var);
                let own = *own.ok_or_else(|| Refusal::new("K-Var", "the type variable must be in scope"))?;
                return Ok((Type::Var(own), self.variables.types[own].kind));
            }
            // K-Lam
            Type::Lambda(var, body) => {
                return self.scoped(|this| {
                    let var = this.bind_stamp(*var);
                    let (body, Kind(stamps)) = this.kind(body)?;
                    ensure(stamps < u8::MAX, "K-Lam", "a type must take at most 255 timestamps")?;
                    Ok((Type::Lambda(var, Rc::new(body)), Kind(stamps + 1)))
                });
            }
            // K-App
            Type::Apply(function, stamp) => {
                let ((function, Kind(stamps)), stamp) = (self.kind(function)?, self.stamp(*stamp)?);
                ensure(stamps > 0, "K-App", "a type that is given a timestamp must take one")
                    .map_err(|refusal| refusal.showing("the type is", &function))?;
                return Ok((self.variables.apply(&function, stamp), Kind(stamps - 1)));
            }
            // K-TAbs
            Type::Forall(param, body) => self.scoped(|this| -> Judged<_> {
                Ok(Type::Forall(this.bind_type(*param)?, Rc::new(this.of_kind(body, Kind::GROUND)?)))
            })?,
            // K-Rec
            Type::Rec(var, block, stamp) => self.scoped(|this| -> Judged<_> {
                let param = this.bind_type(TypeParam { var: *var, kind: Kind::GROUND, advances: false })?;
                Ok(Type::Rec(param.var, Rc::new(this.block(block)?), this.stamp(*stamp)?))
            })?,
            // K-At
            Type::At(block, stamp) => self.block(block)?.at(self.stamp(*stamp)?),
            Type::Unboxed(named) => Type::Unboxed(Rc::new(self.k_named(named, false)?)),
        };
        Ok((ty, Kind::GROUND))
    }

    fn block(&mut self, written: &Block) -> Judged<Block> {
        Ok(match written {
            // K-Array
            Block::Array(element) => Block::Array(self.of_kind(element, Kind::GROUND)?),
            // K-Pair
            Block::Tuple(parts) => {
                ensure(parts.len() >= 2, "K-Pair", "a tuple must have two or more components")?;
                Block::Tuple(self.all_ground(parts)?)
            }
            // K-Sum
            Block::Sum(left, right) => {
                Block::Sum(self.of_kind(left, Kind::GROUND)?, self.of_kind(right, Kind::GROUND)?)
            }
            Block::Function(signature) => Block::Function(self.k_arrow(signature)?),
            Block::Named(named) => Block::Named(self.k_named(named, true)?),
            Block::String | Block::Bytes | Block::Exn => written.clone(),
        })
    }

    fn all_ground(&mut self, written: &[Type]) -> Judged<Vec<Type>> {
        written.iter().map(|ty| self.of_kind(ty, Kind::GROUND)).collect()
    }

    /// K-Arrow
    pub fn k_arrow(&mut self, written: &Signature) -> Judged<Signature> {
        self.scoped(|this| {
            let stamps = written.stamps.iter().map(|&var| this.bind_stamp(var)).collect();
            let edge = |edge: &Precedes| {
                Ok(Precedes { earlier: this.stamp(edge.earlier)?, later: this.stamp(edge.later)? })
            };
            Ok(Signature {
                stamps,
                graph: written.graph.iter().map(edge).collect::<Judged<_>>()?,
                params: this.all_ground(&written.params)?,
                runs_at: this.stamp(written.runs_at)?,
                result: this.of_kind(&written.result, Kind::GROUND)?,
            })
        })
    }

    /// K-Named
    fn k_named(&mut self, written: &Named, has_timestamp: bool) -> Judged<Named> {
        let datatype = self.program.datatypes.get(written.data);
        let datatype = datatype.ok_or_else(|| Refusal::new("K-Named", "the type must be declared"))?;
        let boxed = datatype.representation == Representation::Boxed;
        ensure(boxed == has_timestamp, "K-Named", "a type must have a timestamp exactly if it is boxed")?;
        self.ensure_stamp_count("K-Named", datatype.stamp_params.len(), written.stamps.len())?;
        let counts_match = datatype.type_params.len() == written.args.len();
        ensure(counts_match, "K-Named", "there must be one argument for each type parameter")?;
        let stamps = written.stamps.iter().map(|&stamp| self.stamp(stamp)).collect::<Judged<_>>()?;
        let args = written.args.iter().zip(&datatype.type_params);
        let args = args.map(|(arg, (param, _))| self.of_kind(arg, param.kind)).collect::<Judged<_>>()?;
        Ok(Named { data: written.data, stamps, args })
    }

    /// K-Top: ⊤ occurs only in logical graphs, and as the argument for an upper bound.
    pub fn top_only_bounds(&self, ty: &Type) -> bool {
        let holds_here = match ty {
            Type::Scalar(_) | Type::Var(_) | Type::Lambda(..) | Type::Forall(..) => true,
            Type::Apply(_, stamp) => *stamp != Stamp::Top,
            Type::Unboxed(named) => self.top_only_for_bounds(named),
            Type::Rec(_, _, Stamp::Top) | Type::At(_, Stamp::Top) => false,
            Type::Rec(_, block, _) | Type::At(block, _) => match &**block {
                Block::Function(signature) => signature.runs_at != Stamp::Top,
                Block::Named(named) => self.top_only_for_bounds(named),
                _ => true,
            },
        };
        holds_here && ty.parts().all(|part| self.top_only_bounds(part))
    }

    fn top_only_for_bounds(&self, named: &Named) -> bool {
        let mut stamps = named.stamps.iter().zip(&self.program.datatypes[named.data].stamp_params);
        stamps.all(|(&stamp, &(_, variance))| stamp != Stamp::Top || variance.may_be_top())
    }
}
