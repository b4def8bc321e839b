//! The left of the judgment `δ | Δ | Γ ⊢ e : ρ`.

use std::rc::Rc;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use dislang_base::Sources;
use dislang_core::{
    DataId, Datatype, Exception, ExnId, Expr, Kind, LabelId, Precedes, Prim, Program, Signature, Stamp,
    StampVar, Type, TypeParam, TypeVar, VarId,
};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::graph::Graph;
use crate::refusal::{Judged, Refusal, ensure};
use crate::substitution::Variables;
use crate::{Premise, Premises};

pub(crate) struct Checker<'a> {
    pub program: &'a Program,
    pub sources: &'a Sources,
    pub premises: Premises,
    pub allows_external: bool,
    pub variables: Variables,

    // The program's declarations and the primitives' types, after kinding.
    pub datatypes: PrimaryMap<DataId, Datatype>,
    pub exceptions: PrimaryMap<ExnId, Exception>,
    pub primitives: FxHashMap<Prim, Rc<(Vec<TypeParam>, Signature)>>,

    pub internal: FxHashSet<VarId>,

    /// δ
    pub now: Stamp,
    /// Δ
    pub graph: Graph,
    /// Γ. Written type and timestamp variables map to the kernel's own.
    terms: SecondaryMap<VarId, Term>,
    pub stamps: FxHashMap<StampVar, StampVar>,
    pub types: FxHashMap<TypeVar, TypeVar>,
    /// What leaving each scope must undo.
    trail: Vec<Undo>,

    /// How many static functions enclose the expression.
    pub static_depth: u32,
    pub join_points: FxHashMap<LabelId, JoinPoint>,
    /// How many `join`s enclose the expression.
    pub join_depth: usize,
    /// The subjects whose mutable fields are read, which veryPure cannot tell without their types.
    pub mutable_reads: FxHashSet<*const Expr>,
    /// While D-Variance tries a type parameter: the assumption `α ⊆ α′`, and the timestamp that bounds it.
    pub widened: Option<(TypeVar, TypeVar, Stamp)>,
}

#[derive(Clone, Default)]
enum Term {
    #[default]
    Unseen,
    InScope(Bound),
    OutOfScope,
}

#[derive(Clone)]
pub(crate) struct Bound {
    pub ty: Type,
    pub home: Home,
    pub static_depth: u32,
}

/// Where a variable's value is kept, which decides whether a static function may name it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Home {
    TopLevel,
    /// A local name for a static function with this timestamp.
    Static(Stamp),
    Local,
}

#[derive(Clone)]
pub(crate) struct JoinPoint {
    /// How many others enclose it.
    pub depth: usize,
    pub params: Vec<Type>,
    pub result: Type,
}

enum Undo {
    Term(VarId),
    Stamp(StampVar, Option<StampVar>),
    Type(TypeVar, Option<TypeVar>),
    JoinPoint(LabelId, Option<JoinPoint>),
}

impl<'a> Checker<'a> {
    pub fn new(program: &'a Program, sources: &'a Sources, premises: Premises) -> Self {
        Checker {
            program,
            sources,
            premises,
            allows_external: false,
            variables: Variables::default(),
            datatypes: PrimaryMap::new(),
            exceptions: PrimaryMap::new(),
            primitives: FxHashMap::default(),
            internal: program.internal.iter().copied().collect(),
            now: Stamp::Root,
            graph: Graph::default(),
            terms: SecondaryMap::new(),
            stamps: FxHashMap::default(),
            types: FxHashMap::default(),
            trail: Vec::new(),
            static_depth: 0,
            join_points: FxHashMap::default(),
            join_depth: 0,
            mutable_reads: FxHashSet::default(),
            widened: None,
        }
    }

    /// Runs `inside`, and then forgets all that it bound and assumed.
    pub fn scoped<T>(&mut self, inside: impl FnOnce(&mut Self) -> T) -> T {
        let (trail, edges) = (self.trail.len(), self.graph.edge_count());
        let outside = (self.now, self.static_depth, self.join_depth, self.widened);
        let result = inside(self);
        (self.now, self.static_depth, self.join_depth, self.widened) = outside;
        self.graph.truncate(edges);
        for undo in self.trail.drain(trail..).rev() {
            match undo {
                Undo::Term(var) => self.terms[var] = Term::OutOfScope,
                Undo::Stamp(written, shadowed) => restore(&mut self.stamps, written, shadowed),
                Undo::Type(written, shadowed) => restore(&mut self.types, written, shadowed),
                Undo::JoinPoint(label, shadowed) => restore(&mut self.join_points, label, shadowed),
            }
        }
        result
    }

    pub fn bind(&mut self, var: VarId, ty: Type, home: Home) -> Judged {
        let is_new = self.program.vars.is_valid(var) && matches!(self.terms[var], Term::Unseen);
        ensure(is_new, "T-Let", "a variable must be declared, and bound only once")?;
        self.terms[var] = Term::InScope(Bound { ty, home, static_depth: self.static_depth });
        self.trail.push(Undo::Term(var));
        Ok(())
    }

    /// Binds again a function whose `Rec` group has been checked and left.
    pub fn rebind(&mut self, var: VarId, ty: Type, home: Home) -> Judged {
        self.terms[var] = Term::Unseen;
        self.bind(var, ty, home)
    }

    pub fn lookup(&self, var: VarId) -> Judged<&Bound> {
        match &self.terms[var] {
            Term::InScope(bound) => Ok(bound),
            Term::Unseen | Term::OutOfScope => Err(Refusal::new("T-Var", "the variable must be in scope")),
        }
    }

    pub fn alias_stamp(&mut self, written: StampVar, own: StampVar) {
        let shadowed = self.stamps.insert(written, own);
        self.trail.push(Undo::Stamp(written, shadowed));
    }

    pub fn bind_stamp(&mut self, written: StampVar) -> StampVar {
        let own = self.variables.stamps.push(Some(written));
        self.alias_stamp(written, own);
        own
    }

    pub fn bind_type(&mut self, written: TypeParam) -> Judged<TypeParam> {
        let takes_one = written.kind == Kind::TIMED;
        ensure(takes_one || !written.advances, "K-TAbs", "only a type of one timestamp can advance")?;
        let own = self.variables.type_for(written);
        let shadowed = self.types.insert(written.var, own.var);
        self.trail.push(Undo::Type(written.var, shadowed));
        Ok(own)
    }

    pub fn bind_label(&mut self, label: LabelId, params: Vec<Type>, result: Type) {
        let shadowed = self.join_points.insert(label, JoinPoint { depth: self.join_depth, params, result });
        self.join_depth += 1;
        self.trail.push(Undo::JoinPoint(label, shadowed));
    }

    pub fn assume(&mut self, earlier: Stamp, later: Stamp) {
        self.graph.assume(Precedes { earlier, later });
    }

    pub fn require(&self, premise: Premise, holds: bool) -> Judged {
        if holds || !self.premises.include(premise) { Ok(()) } else { Err(Refusal::of(premise, None)) }
    }

    /// `Δ ⊢ earlier ≼ later`
    pub fn require_precedes(&self, premise: Premise, earlier: Stamp, later: Stamp) -> Judged {
        if !self.premises.include(premise) || self.graph.precedes(earlier, later) {
            return Ok(());
        }
        Err(Refusal::of(premise, Some(Precedes { earlier, later })))
    }

    pub fn require_equivalent(&self, premise: Premise, a: Stamp, b: Stamp) -> Judged {
        self.require_precedes(premise, a, b)?;
        self.require_precedes(premise, b, a)
    }

    /// R-Logical
    pub fn require_graph(&self, premise: Premise, graph: &[Precedes]) -> Judged {
        graph.iter().try_for_each(|edge| self.require_precedes(premise, edge.earlier, edge.later))
    }

    /// Two lists of timestamps must be as long as each other, unless timestamps are skipped.
    pub fn ensure_stamp_count(&self, rule: &'static str, expected: usize, found: usize) -> Judged {
        let holds = expected == found || self.premises == Premises::SkipTimestamps;
        ensure(holds, rule, "there must be one timestamp for each that is quantified")
    }
}

fn restore<K: std::hash::Hash + Eq, V>(scope: &mut FxHashMap<K, V>, written: K, shadowed: Option<V>) {
    match shadowed {
        Some(own) => scope.insert(written, own),
        None => scope.remove(&written),
    };
}
