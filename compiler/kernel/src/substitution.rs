//! Substitution in β-normal types. It renames every binder and reduces every redex that it makes.

use std::rc::Rc;

use cranelift_entity::PrimaryMap;
use dislang_core::{Block, Kind, Named, Precedes, Signature, Stamp, StampVar, Type, TypeParam, TypeVar};
use rustc_hash::FxHashMap;

use crate::limits::Limits;

/// The kernel's own variables. Each remembers the written variable that it stands for, for messages.
#[derive(Default)]
pub(crate) struct Variables {
    pub stamps: PrimaryMap<StampVar, Option<StampVar>>,
    pub types: PrimaryMap<TypeVar, TypeVariable>,
    pub limits: Limits,
}

#[derive(Clone, Copy)]
pub(crate) struct TypeVariable {
    pub origin: TypeVar,
    pub kind: Kind,
    pub advances: bool,
    /// Whether `cas` works on this type, which therefore must not become a flat record.
    pub is_swapped: bool,
}

impl Variables {
    pub fn new_stamp(&mut self) -> Stamp {
        Stamp::Var(self.stamps.push(None))
    }

    pub fn copy_stamp(&mut self, var: StampVar) -> StampVar {
        self.stamps.push(self.stamps[var])
    }

    pub fn type_for(&mut self, written: TypeParam) -> TypeParam {
        let TypeParam { var: origin, kind, advances } = written;
        TypeParam {
            var: self.types.push(TypeVariable { origin, kind, advances, is_swapped: false }),
            ..written
        }
    }

    pub fn copy_type(&mut self, var: TypeVar) -> TypeVar {
        self.types.push(self.types[var])
    }

    /// An empty substitution.
    pub fn substitute(&mut self) -> Substitution<'_> {
        Substitution { variables: self, stamps: FxHashMap::default(), types: FxHashMap::default() }
    }

    /// `ρ δ`, in normal form.
    pub fn apply(&mut self, function: &Type, stamp: Stamp) -> Type {
        match function {
            Type::Lambda(var, body) => self.substitute().stamps([(*var, stamp)]).in_type(body),
            neutral => Type::Apply(Rc::new(neutral.clone()), stamp),
        }
    }
}

/// A simultaneous substitution.
pub(crate) struct Substitution<'a> {
    variables: &'a mut Variables,
    stamps: FxHashMap<StampVar, Stamp>,
    types: FxHashMap<TypeVar, Type>,
}

impl Substitution<'_> {
    pub fn stamps(mut self, pairs: impl IntoIterator<Item = (StampVar, Stamp)>) -> Self {
        self.stamps.extend(pairs);
        self
    }

    pub fn types(mut self, pairs: impl IntoIterator<Item = (TypeVar, Type)>) -> Self {
        self.types.extend(pairs);
        self
    }

    pub fn in_type(&mut self, ty: &Type) -> Type {
        if self.variables.limits.spend().is_err() {
            // The program is refused, so any type of the right kind will do.
            return ty.clone();
        }
        match ty {
            Type::Scalar(_) => ty.clone(),
            Type::Var(var) => self.types.get(var).unwrap_or(ty).clone(),
            Type::Lambda(var, body) => {
                self.under_stamps(&[*var], |this, vars| Type::Lambda(vars[0], Rc::new(this.in_type(body))))
            }
            Type::Apply(function, stamp) => {
                let (function, stamp) = (self.in_type(function), self.in_stamp(*stamp));
                self.variables.apply(&function, stamp)
            }
            Type::Forall(param, body) => self.under_type(param.var, |this, var| {
                Type::Forall(TypeParam { var, ..*param }, Rc::new(this.in_type(body)))
            }),
            Type::Rec(var, block, stamp) => self.under_type(*var, |this, var| {
                Type::Rec(var, Rc::new(this.in_block(block)), this.in_stamp(*stamp))
            }),
            Type::At(block, stamp) => self.in_block(block).at(self.in_stamp(*stamp)),
            Type::Unboxed(named) => Type::Unboxed(Rc::new(self.in_named(named))),
        }
    }

    pub fn in_block(&mut self, block: &Block) -> Block {
        match block {
            Block::Array(element) => Block::Array(self.in_type(element)),
            Block::Tuple(parts) => Block::Tuple(self.in_types(parts)),
            Block::Sum(left, right) => Block::Sum(self.in_type(left), self.in_type(right)),
            Block::Function(signature) => {
                Block::Function(self.under_stamps(&signature.stamps, |this, stamps| Signature {
                    stamps,
                    ..this.open(signature)
                }))
            }
            Block::Named(named) => Block::Named(self.in_named(named)),
            Block::String | Block::Bytes | Block::Exn => block.clone(),
        }
    }

    /// Drops a signature's binders, which this substitution is meant to replace.
    pub fn open(&mut self, signature: &Signature) -> Signature {
        let in_edge = |edge: &Precedes| Precedes {
            earlier: self.in_stamp(edge.earlier),
            later: self.in_stamp(edge.later),
        };
        Signature {
            stamps: Vec::new(),
            graph: signature.graph.iter().map(in_edge).collect(),
            params: self.in_types(&signature.params),
            runs_at: self.in_stamp(signature.runs_at),
            result: self.in_type(&signature.result),
        }
    }

    fn in_types(&mut self, types: &[Type]) -> Vec<Type> {
        types.iter().map(|ty| self.in_type(ty)).collect()
    }

    fn in_named(&mut self, named: &Named) -> Named {
        let stamps = named.stamps.iter().map(|&stamp| self.in_stamp(stamp)).collect();
        Named { data: named.data, stamps, args: self.in_types(&named.args) }
    }

    fn in_stamp(&self, stamp: Stamp) -> Stamp {
        match stamp {
            Stamp::Var(var) => self.stamps.get(&var).copied().unwrap_or(stamp),
            Stamp::Root | Stamp::Top => stamp,
        }
    }

    fn under_stamps<T>(
        &mut self,
        vars: &[StampVar],
        inside: impl FnOnce(&mut Self, Vec<StampVar>) -> T,
    ) -> T {
        let renamed: Vec<_> = vars.iter().map(|&var| self.variables.copy_stamp(var)).collect();
        let shadowed: Vec<_> =
            vars.iter().zip(&renamed).map(|(&var, &new)| self.stamps.insert(var, Stamp::Var(new))).collect();
        let result = inside(self, renamed);
        for (&var, outer) in vars.iter().zip(shadowed) {
            self.stamps.insert(var, outer.unwrap_or(Stamp::Var(var)));
        }
        result
    }

    fn under_type<T>(&mut self, var: TypeVar, inside: impl FnOnce(&mut Self, TypeVar) -> T) -> T {
        let renamed = self.variables.copy_type(var);
        let outer = self.types.insert(var, Type::Var(renamed));
        let result = inside(self, renamed);
        self.types.insert(var, outer.unwrap_or(Type::Var(var)));
        result
    }
}
