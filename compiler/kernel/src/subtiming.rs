//! The subtiming judgment `Δ ⊢ ρ₁ ⊆δ ρ₂`, and the two equivalences that share its shape.
//!
//! One walk serves all three, and its [`Relation`] changes on the way down. With `a ≼ d`, take
//! `(string@a * string@a array@a)@a ⊆d (string@d * string@a array@d)@d`. The tuple advances to `d`,
//! which becomes the bound for its parts, so the first string and the array may advance too. Under
//! the array the relation is `Same`, so its strings must stay at `a`.

use std::iter::zip;
use std::rc::Rc;

use dislang_core::{
    Block, Kind, Named, Representation, Signature, Stamp, Type, TypeParam, TypeVar, Variance,
};

use crate::Premise::{self, *};
use crate::context::Checker;
use crate::instantiation::instantiation;
use crate::refusal::{Judged, Refusal, ensure};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Relation {
    /// Subtiming, with the latest timestamp allowed.
    Within(Stamp),
    /// S-Refl, up to timestamps that precede each other; with the premise that asks for it.
    Same(Premise),
    /// Equality once timestamps are erased.
    Shape,
}

use Relation::*;

impl Relation {
    /// The relation between the contents of two blocks, of which the second has this timestamp.
    fn under(self, stamp: Stamp) -> Relation {
        if let Within(_) = self { Within(stamp) } else { self }
    }

    fn invariant(self, premise: Premise) -> Relation {
        if let Within(_) = self { Same(premise) } else { self }
    }
}

fn mismatch(old: &Type, new: &Type) -> Box<Refusal> {
    let refusal = Refusal::new("T-Subtiming", "the types must be the same but for their timestamps");
    refusal.showing("one part is", old).showing("its counterpart is", new)
}

impl Checker<'_> {
    /// T-Subtiming
    pub fn t_subtiming(&mut self, found: &Type, expected: &Type) -> Judged {
        self.relate(Within(self.now), found, expected)
            .map_err(|refusal| refusal.showing("found", found).showing("expected", expected))
    }

    /// Both types have kind ★.
    pub fn relate(&mut self, relation: Relation, old: &Type, new: &Type) -> Judged {
        self.variables.limits.spend()?;
        match (old, new) {
            // S-Refl
            (Type::Scalar(a), Type::Scalar(b)) if a == b => Ok(()),
            (Type::Var(a), Type::Var(b)) if a == b => Ok(()),
            (Type::At(a, at_a), Type::At(b, at_b)) if Rc::ptr_eq(a, b) && at_a == at_b => Ok(()),

            // S-Param: what D-Variance assumes of a covariant type parameter.
            (Type::Var(a), Type::Var(b)) => match (self.widened, relation) {
                (Some((narrow, wide, bound)), Within(latest)) if (narrow, wide) == (*a, *b) => {
                    self.require_precedes(ParameterUnderLater, bound, latest)
                }
                (Some((narrow, wide, _)), Shape) if [(narrow, wide), (wide, narrow)].contains(&(*a, *b)) => {
                    Ok(())
                }
                _ => Err(mismatch(old, new)),
            },
            (Type::Apply(a, at_a), Type::Apply(b, at_b)) => {
                self.relate(relation.invariant(ApplyInvariant), a, b)?;
                match **a {
                    // S-Advance
                    Type::Var(var) if self.variables.types[var].advances => {
                        self.advance(relation, *at_a, *at_b, [AdvancePrecedes, AdvanceBounded])
                    }
                    _ => self.keep(relation.invariant(ApplyInvariant), *at_a, *at_b),
                }
            }
            (Type::Forall(a, in_a), Type::Forall(b, in_b)) if a.kind == b.kind => {
                self.s_tabs(relation, (*a, in_a), (*b, in_b))
            }
            // S-At
            (Type::At(a, at_a), Type::At(b, at_b)) if same_head(a, b) => {
                self.advance(relation, *at_a, *at_b, [AtPrecedes, AtBounded])?;
                self.relate_blocks(relation.under(*at_b), (a, *at_a), (b, *at_b))
            }
            (Type::Rec(a, in_a, at_a), Type::Rec(b, in_b, at_b)) if same_head(in_a, in_b) => {
                self.s_rec(relation, (*a, in_a, *at_a), (*b, in_b, *at_b))
            }
            (Type::Unboxed(a), Type::Unboxed(b)) if a.data == b.data => self.s_unboxed(relation, a, b),
            _ => Err(mismatch(old, new)),
        }
    }

    /// The premises of S-At about its timestamps.
    fn advance(
        &self,
        relation: Relation,
        old: Stamp,
        new: Stamp,
        [precedes, bounded]: [Premise; 2],
    ) -> Judged {
        let Within(latest) = relation else { return self.keep(relation, old, new) };
        self.require_precedes(precedes, old, new)?;
        self.require_precedes(bounded, new, latest)
            .or_else(|refusal| if self.graph.precedes(new, old) { Ok(()) } else { Err(refusal) })
    }

    fn keep(&self, relation: Relation, old: Stamp, new: Stamp) -> Judged {
        if let Same(premise) = relation { self.require_equivalent(premise, old, new) } else { Ok(()) }
    }

    /// The blocks have the same head.
    fn relate_blocks(&mut self, relation: Relation, old: (&Block, Stamp), new: (&Block, Stamp)) -> Judged {
        match (old.0, new.0) {
            // S-ReflAt
            (Block::Array(a), Block::Array(b)) => self.relate(relation.invariant(ArrayInvariant), a, b),
            (Block::String, _) | (Block::Bytes, _) | (Block::Exn, _) => Ok(()),
            // S-Pair
            (Block::Tuple(a), Block::Tuple(b)) => {
                zip(a, b).try_for_each(|(a, b)| self.relate(relation, a, b))
            }
            // S-Sum
            (Block::Sum(left_a, right_a), Block::Sum(left_b, right_b)) => {
                self.relate(relation, left_a, left_b)?;
                self.relate(relation, right_a, right_b)
            }
            (Block::Function(a), Block::Function(b)) => self.s_abs(relation, a, b, new.1),
            (Block::Named(a), Block::Named(b)) => self.s_named(relation, (a, old.1), (b, new.1)),
            _ => unreachable!("the heads were compared"),
        }
    }

    /// S-TAbs
    fn s_tabs(&mut self, relation: Relation, old: (TypeParam, &Type), new: (TypeParam, &Type)) -> Judged {
        match relation {
            Within(_) => self.require(TAbsAdvances, new.0.advances || !old.0.advances)?,
            Same(premise) => self.require(premise, new.0.advances == old.0.advances)?,
            Shape => {}
        }
        let swaps = [old.0, new.0].map(|param| self.variables.types[param.var].is_swapped);
        let premise = "a type that `cas` works on must not become one that may be a flat record";
        ensure(swaps[0] == swaps[1] || relation == Shape, "S-TAbs", premise)?;
        let shared = Type::Var(self.variables.copy_type(new.0.var));
        let [old, new] = [old, new].map(|(param, body)| {
            self.variables.substitute().types([(param.var, shared.clone())]).in_type(body)
        });
        self.relate(relation, &old, &new)
    }

    /// S-Rec
    fn s_rec(
        &mut self,
        relation: Relation,
        old: (TypeVar, &Block, Stamp),
        new: (TypeVar, &Block, Stamp),
    ) -> Judged {
        self.advance(relation, old.2, new.2, [RecPrecedes, RecBounded])?;
        let shared = self.variables.copy_type(new.0);
        let [old_block, new_block] = [old, new].map(|(var, block, _)| {
            self.variables.substitute().types([(var, Type::Var(shared))]).in_block(block)
        });
        let (old, new) = ((&old_block, old.2), (&new_block, new.2));
        self.relate_blocks(relation.under(new.1), old, new)?;
        let Within(_) = relation else { return Ok(()) };
        self.valid_in_block(shared, new.1, new.1, new.0).or_else(|refusal| {
            // S-Refl asks nothing of the variable.
            let same = Same(RecPrecedes);
            self.keep(same, old.1, new.1)
                .and_then(|()| self.relate_blocks(same, old, new))
                .map_err(|_| refusal)
        })
    }

    /// S-Abs. Whoever calls the closure holds it, so its timestamp `own` precedes the running one.
    fn s_abs(&mut self, relation: Relation, old: &Signature, new: &Signature, own: Stamp) -> Judged {
        let instantiates = matches!(relation, Within(_)) && old.stamps.len() > new.stamps.len();
        if relation != Shape && !instantiates {
            self.ensure_stamp_count("S-Abs", old.stamps.len(), new.stamps.len())?;
        }
        let shared: Vec<_> =
            new.stamps.iter().map(|&var| Stamp::Var(self.variables.copy_stamp(var))).collect();
        let new = self.opened(new, &shared);
        // S-Inst comes first, where the old type quantifies over more.
        let old = self.opened(old, &if instantiates { instantiation(old, &new) } else { shared });
        if instantiates {
            self.admit(&Block::Function(old.clone()).at(own))?;
        }
        let entail =
            |this: &mut Self, given: &Signature, wanted: &Signature, [graph, runs_at]: [Premise; 2]| {
                this.graph.enter(own, given.runs_at);
                given.graph.iter().for_each(|&edge| this.graph.assume(edge));
                this.require_graph(graph, &wanted.graph)?;
                this.require_equivalent(runs_at, given.runs_at, wanted.runs_at)
            };
        if let Same(premise) = relation {
            self.scoped(|this| entail(this, &old, &new, [premise; 2]))?;
        }
        self.scoped(|this| {
            match relation {
                Within(_) => entail(this, &new, &old, [AbsGraph, AbsRunsAt])?,
                Same(premise) => entail(this, &new, &old, [premise; 2])?,
                Shape => {}
            }
            let relation = relation.under(new.runs_at);
            zip(&new.params, &old.params).try_for_each(|(new, old)| this.relate(relation, new, old))?;
            this.relate(relation, &old.result, &new.result)
        })
    }

    fn opened(&mut self, signature: &Signature, stamps: &[Stamp]) -> Signature {
        let stamps = zip(signature.stamps.iter().copied(), stamps.iter().copied());
        self.variables.substitute().stamps(stamps).open(signature)
    }

    /// S-Named: by the variances that D-Variance has checked.
    fn s_named(&mut self, relation: Relation, old: (&Named, Stamp), new: (&Named, Stamp)) -> Judged {
        let datatype = &self.program.datatypes[old.0.data];
        let stamps = || zip(&old.0.stamps, &new.0.stamps).map(|(&a, &b)| (a, b));
        for ((a, b), &(_, variance)) in zip(stamps(), &datatype.stamp_params) {
            match (variance, relation) {
                (Variance::Covariant, _) => {
                    self.advance(relation, a, b, [CovariantPrecedes, CovariantBounded])?
                }
                (Variance::UpperBound, Within(_)) => self.require_precedes(BoundTightens, b, a)?,
                _ => self.keep(relation.invariant(StampInvariant), a, b)?,
            }
        }
        for ((a, b), &(param, variance)) in zip(zip(&old.0.args, &new.0.args), &datatype.type_params) {
            let covariant = variance == Variance::Covariant;
            let between = if covariant { relation } else { relation.invariant(ArgumentInvariant) };
            self.relate_at_kind(between, param.kind, a, b)?;
            // D-Variance took the parameter's word that it advances, which matters once a timestamp moves.
            let moves = || stamps().chain([(old.1, new.1)]).any(|(a, b)| !self.graph.equivalent(a, b));
            if param.advances && matches!(relation, Within(_)) && moves() {
                self.require_advances(ArgumentAdvances, b)?;
            }
        }
        Ok(())
    }

    /// S-Flat: a flat record is no more than its fields.
    fn s_unboxed(&mut self, relation: Relation, old: &Named, new: &Named) -> Judged {
        let datatype = &self.program.datatypes[old.data];
        for ((a, b), (param, _)) in zip(zip(&old.args, &new.args), &datatype.type_params) {
            self.relate_at_kind(Shape, param.kind, a, b)?;
        }
        if datatype.representation != Representation::Flat || relation == Shape || old == new {
            return Ok(());
        }
        (0..datatype.constructors[0].fields.len()).try_for_each(|index| {
            let [a, b] = [old, new].map(|named| self.field_type(named, Stamp::Root, 0, index));
            self.relate(relation, &a, &b)
        })
    }

    /// Type-level functions are compared by their values at a new timestamp.
    fn relate_at_kind(&mut self, relation: Relation, kind: Kind, old: &Type, new: &Type) -> Judged {
        if kind == Kind::GROUND {
            return self.relate(relation, old, new);
        }
        let stamp = self.variables.new_stamp();
        let [old, new] = [old, new].map(|function| self.variables.apply(function, stamp));
        self.relate_at_kind(relation, Kind(kind.0 - 1), &old, &new)
    }

    /// φ advances: `φ δ₁ ⊆δ₂ φ δ₂` for all `δ₁ ≼ δ₂`.
    pub fn require_advances(&mut self, premise: Premise, function: &Type) -> Judged {
        let advances = self.scoped(|this| {
            let stamps = [this.variables.new_stamp(), this.variables.new_stamp()];
            this.assume(stamps[0], stamps[1]);
            let [old, new] = stamps.map(|stamp| this.variables.apply(function, stamp));
            this.relate(Within(stamps[1]), &old, &new).is_ok()
        });
        self.require(premise, advances).map_err(|refusal| refusal.showing("this does not advance:", function))
    }
}

fn same_head(a: &Block, b: &Block) -> bool {
    match (a, b) {
        (Block::Tuple(a), Block::Tuple(b)) => a.len() == b.len(),
        (Block::Function(a), Block::Function(b)) => a.params.len() == b.params.len(),
        (Block::Named(a), Block::Named(b)) => a.data == b.data,
        _ => std::mem::discriminant(a) == std::mem::discriminant(b),
    }
}
