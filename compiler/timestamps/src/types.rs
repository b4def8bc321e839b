//! ML types decorated with timestamps.

use std::rc::Rc;

use dislang_core as core;
use dislang_core::{DataId, Scalar, TypeVar};

use crate::blame::Blame;
use crate::stamps::{Choice, Node, Time};

#[derive(Clone)]
pub(crate) enum Ty {
    Scalar(Scalar),
    /// `φ δ`. The timestamp is dropped from Core if φ turns out not to need it.
    Var(TypeVar, Time),
    At(Rc<Block>, Time),
    Unboxed(Rc<Named>),
    /// `λδ. ρ`
    Lambda(Node, Rc<Ty>),
}

pub(crate) enum Block {
    String,
    Bytes,
    Exn,
    Array(Ty),
    Tuple(Vec<Ty>),
    Arrow(Arrow),
    Named(Rc<Named>),
}

/// `∀δ′ {δ′ ≼ until}. param →δ′ result`. The closure's own timestamp is the lower bound of δ′.
pub(crate) struct Arrow {
    pub binder: Node,
    pub until: Time,
    pub param: Ty,
    pub result: Ty,
}

pub(crate) struct Named {
    pub data: DataId,
    pub stamps: Vec<Time>,
    pub args: Vec<Ty>,
}

/// A rewrite of the timestamps and type variables of a type.
pub(crate) trait Rewrite {
    fn time(&mut self, time: &Time) -> Time;

    fn var(&mut self, var: TypeVar, time: Time) -> Ty {
        Ty::Var(var, time)
    }

    /// Whether what lies under this binder is to be left alone.
    fn is_shadowed_by(&self, _binder: Node) -> bool {
        false
    }
}

struct Substitution<'a> {
    binder: Node,
    by: &'a Time,
}

impl Rewrite for Substitution<'_> {
    fn time(&mut self, time: &Time) -> Time {
        time.substitute(|node| (node == self.binder).then_some(self.by))
    }

    fn is_shadowed_by(&self, binder: Node) -> bool {
        binder == self.binder
    }
}

impl<F: FnMut(&Time) -> Time> Rewrite for F {
    fn time(&mut self, time: &Time) -> Time {
        self(time)
    }
}

impl Block {
    pub fn at(self, time: impl Into<Time>) -> Ty {
        Ty::At(Rc::new(self), time.into())
    }
}

impl Ty {
    pub const UNIT: Ty = Ty::Scalar(Scalar::Unit);
    pub const BOOL: Ty = Ty::Scalar(Scalar::Bool);
    pub const INT: Ty = Ty::Scalar(Scalar::Int);

    pub fn block(&self) -> (&Block, &Time) {
        let Ty::At(block, time) = self else { unreachable!("the ML type is that of a block") };
        (block, time)
    }

    pub fn arrow(&self) -> &Arrow {
        let (Block::Arrow(arrow), _) = self.block() else { unreachable!("the ML type is an arrow") };
        arrow
    }

    /// A record or variant type, and the timestamp of its block if it has one.
    pub fn named(&self) -> (&Rc<Named>, Option<&Time>) {
        if let Ty::Unboxed(named) = self {
            return (named, None);
        }
        let (Block::Named(named), time) = self.block() else { unreachable!("the ML type is a named type") };
        (named, Some(time))
    }

    /// The same block at another timestamp.
    pub fn restamped(&self, time: Time) -> Ty {
        match self {
            Ty::At(block, _) => Ty::At(block.clone(), time),
            _ => self.clone(),
        }
    }

    pub fn rewrite(&self, with: &mut impl Rewrite) -> Ty {
        match self {
            Ty::Scalar(_) => self.clone(),
            Ty::Var(var, time) => {
                let time = with.time(time);
                with.var(*var, time)
            }
            Ty::Unboxed(named) => Ty::Unboxed(named.rewrite(with)),
            Ty::Lambda(binder, _) if with.is_shadowed_by(*binder) => self.clone(),
            Ty::Lambda(binder, body) => Ty::Lambda(*binder, Rc::new(body.rewrite(with))),
            Ty::At(block, time) => {
                let block = match &**block {
                    Block::String | Block::Bytes | Block::Exn | Block::Array(Ty::Scalar(_)) => block.clone(),
                    Block::Array(element) => Rc::new(Block::Array(element.rewrite(with))),
                    Block::Tuple(parts) => {
                        Rc::new(Block::Tuple(parts.iter().map(|ty| ty.rewrite(with)).collect()))
                    }
                    Block::Named(named) => Rc::new(Block::Named(named.rewrite(with))),
                    Block::Arrow(Arrow { binder, until, param, result }) => {
                        let until = with.time(until);
                        let (param, result) = match with.is_shadowed_by(*binder) {
                            true => (param.clone(), result.clone()),
                            false => (param.rewrite(with), result.rewrite(with)),
                        };
                        Rc::new(Block::Arrow(Arrow { binder: *binder, until, param, result }))
                    }
                };
                Ty::At(block, with.time(time))
            }
        }
    }

    /// `[by/binder] self`
    pub fn substitute(&self, binder: Node, by: &Time) -> Ty {
        self.rewrite(&mut Substitution { binder, by })
    }

    /// The instance of a type variable, at the timestamp where the variable stands.
    pub fn apply(&self, time: &Time) -> Ty {
        match self {
            Ty::Lambda(binder, body) => body.substitute(*binder, time),
            ground => ground.clone(),
        }
        .stored(time.blame.on_arrival())
    }

    /// Blames a store for whatever flows here. What lies deeper is older than the outermost blocks.
    pub fn stored(self, store: Blame) -> Ty {
        let blamed = |time: Time| Time { blame: time.blame.then(store), ..time };
        match self {
            _ if store == Blame::default() => self,
            Ty::Var(var, time) => Ty::Var(var, blamed(time)),
            Ty::At(block, time) => Ty::At(block, blamed(time)),
            flat => flat.rewrite(&mut |time: &Time| blamed(time.clone())),
        }
    }

    /// The Core type, with nodes as its timestamp variables until `resolve` replaces them.
    pub fn to_core(&self) -> core::Type {
        match self {
            Ty::Scalar(scalar) => core::Type::Scalar(*scalar),
            Ty::Var(var, time) => core::Type::timed(*var, time.node.stamp()),
            Ty::Unboxed(named) => core::Type::Unboxed(Rc::new(named.to_core())),
            Ty::Lambda(binder, body) => core::Type::Lambda(binder.var(), Rc::new(body.to_core())),
            Ty::At(block, time) => block.to_core().at(time.node.stamp()),
        }
    }
}

impl Block {
    fn to_core(&self) -> core::Block {
        match self {
            Block::String => core::Block::String,
            Block::Bytes => core::Block::Bytes,
            Block::Exn => core::Block::Exn,
            Block::Array(element) => core::Block::Array(element.to_core()),
            Block::Tuple(parts) => core::Block::Tuple(parts.iter().map(Ty::to_core).collect()),
            Block::Named(named) => core::Block::Named(named.to_core()),
            Block::Arrow(arrow) => core::Block::Function(arrow.to_core()),
        }
    }
}

impl Arrow {
    /// The parameter and the result when the closure is called at `time`.
    pub fn called_at(&self, time: &Time) -> (Ty, Ty) {
        (self.param.substitute(self.binder, time), self.result.substitute(self.binder, time))
    }

    pub fn to_core(&self) -> core::Signature {
        let runs_at = self.binder.stamp();
        core::Signature {
            stamps: vec![self.binder.var()],
            graph: vec![core::Precedes { earlier: runs_at, later: self.until.node.stamp() }],
            params: vec![self.param.to_core()],
            runs_at,
            result: self.result.to_core(),
        }
    }
}

impl Named {
    fn rewrite(self: &Rc<Self>, with: &mut impl Rewrite) -> Rc<Named> {
        if self.stamps.is_empty() && self.args.iter().all(|arg| matches!(arg, Ty::Scalar(_))) {
            return self.clone();
        }
        let stamps = self.stamps.iter().map(|time| with.time(time)).collect();
        Rc::new(Named {
            data: self.data,
            stamps,
            args: self.args.iter().map(|arg| arg.rewrite(with)).collect(),
        })
    }

    pub fn to_core(&self) -> core::Named {
        let stamps = self.stamps.iter().map(|time| time.node.stamp()).collect();
        core::Named { data: self.data, stamps, args: self.args.iter().map(Ty::to_core).collect() }
    }
}

impl Time {
    /// Replaces nodes, both the one that this is and those that it could become.
    pub fn substitute<'a>(&self, replacement: impl Fn(Node) -> Option<&'a Time>) -> Time {
        let choice = self.choice.as_ref().map(|choice| {
            if choice.binders.iter().all(|&(_, binder)| replacement(binder).is_none()) {
                return choice.clone();
            }
            let replace =
                |&(rank, binder): &(u32, Node)| (rank, replacement(binder).map_or(binder, |by| by.node));
            Rc::new(Choice {
                position: choice.position,
                binders: choice.binders.iter().map(replace).collect(),
            })
        });
        match replacement(self.node) {
            None => Time { node: self.node, choice, blame: self.blame },
            Some(by) => {
                let choice = choice.or_else(|| by.choice.clone());
                Time { node: by.node, choice, blame: self.blame.then(by.blame) }
            }
        }
    }
}
