//! Replaces each unknown in the elaborated program by its solution.

use std::cell::RefCell;
use std::rc::Rc;

use cranelift_entity::SecondaryMap;
use dislang_core::{
    Binding, Block, Closure, Expr, ExprKind, Function, Named, Precedes, Program, Signature, Stamp, Type,
    TypeVar,
};

use crate::Check;
use crate::datatypes::Datatypes;
use crate::stamps::{Node, Nodes};

pub(crate) struct Resolver<'a> {
    pub nodes: &'a Nodes,
    pub ground: &'a SecondaryMap<TypeVar, bool>,
    pub datatypes: &'a Datatypes,
    pub check: Check,
    /// For display: contents as old as their block are not mentioned, and a closure that only its own
    /// task may call is shown to run there. These are the binders left out so far, each with that task.
    pub abbreviated: Option<RefCell<Vec<(Stamp, Stamp)>>>,
}

impl Resolver<'_> {
    pub fn program(&self, program: &mut Program) {
        let constructors = program.datatypes.values_mut().flat_map(|data| &mut data.constructors);
        constructors.flat_map(|constructor| &mut constructor.fields).for_each(|field| self.ty(&mut field.ty));
        program.exceptions.values_mut().for_each(|exception| self.types(&mut exception.fields));
        program.items.iter_mut().for_each(|item| self.binding(item));
    }

    fn stamp(&self, stamp: &mut Stamp) {
        *stamp = match (*stamp, self.check) {
            (_, Check::Skip) => Stamp::Root,
            (Stamp::Var(var), _) => self.nodes.resolve(Node::from_u32(var.as_u32())).stamp(),
            (known, _) => known,
        };
        if let Some(abbreviated) = &self.abbreviated {
            *stamp = abbreviated.borrow().iter().rfind(|pair| pair.0 == *stamp).map_or(*stamp, |pair| pair.1);
        }
    }

    fn stamps(&self, stamps: &mut [Stamp]) {
        stamps.iter_mut().for_each(|stamp| self.stamp(stamp));
    }

    fn types(&self, types: &mut [Type]) {
        types.iter_mut().for_each(|ty| self.ty(ty));
    }

    pub fn ty(&self, ty: &mut Type) {
        match ty {
            Type::Scalar(_) | Type::Var(_) => {}
            Type::Apply(function, _) if matches!(**function, Type::Var(var) if self.ground[var]) => {
                *ty = (**function).clone();
            }
            Type::Apply(_, stamp) => self.stamp(stamp),
            Type::Lambda(_, body) | Type::Forall(_, body) => self.ty(Rc::make_mut(body)),
            Type::Unboxed(named) => self.named(Rc::make_mut(named)),
            Type::At(block, stamp) | Type::Rec(_, block, stamp) => {
                self.stamp(stamp);
                match Rc::make_mut(block) {
                    Block::String | Block::Bytes | Block::Exn => {}
                    Block::Array(element) => self.ty(element),
                    Block::Tuple(parts) => self.types(parts),
                    Block::Named(named) => {
                        self.named(named);
                        let contents = self.datatypes[named.data].contents();
                        if self.abbreviated.is_some() && named.stamps[..contents].iter().all(|at| at == stamp)
                        {
                            named.stamps.drain(..contents);
                        }
                    }
                    Block::Function(signature) => self.arrow(signature, *stamp),
                    Block::Sum(..) => unreachable!("inference uses named variants"),
                }
            }
        }
    }

    fn named(&self, named: &mut Named) {
        self.stamps(&mut named.stamps);
        self.types(&mut named.args);
    }

    fn arrow(&self, signature: &mut Signature, own: Stamp) {
        if let (Some(abbreviated), [_], [only]) =
            (&self.abbreviated, &signature.stamps[..], &signature.graph[..])
        {
            let mut until = only.later;
            self.stamp(&mut until);
            if until == own && only.earlier == signature.runs_at {
                abbreviated.borrow_mut().push((signature.runs_at, own));
                signature.stamps.clear();
                self.signature(signature);
                abbreviated.borrow_mut().pop();
                return;
            }
        }
        self.signature(signature);
    }

    fn signature(&self, signature: &mut Signature) {
        for Precedes { earlier, later } in &mut signature.graph {
            self.stamp(earlier);
            self.stamp(later);
        }
        signature.graph.retain(|edge| {
            edge.earlier != edge.later && edge.earlier != Stamp::Root && edge.later != Stamp::Top
        });
        signature.graph.sort_unstable();
        signature.graph.dedup();
        self.types(&mut signature.params);
        self.stamp(&mut signature.runs_at);
        self.ty(&mut signature.result);
    }

    fn binding(&self, binding: &mut Binding) {
        match binding {
            Binding::Value { value, .. } | Binding::Discard(value) => self.expr(value),
            Binding::Rec { functions, .. } => {
                functions.iter_mut().for_each(|(_, function)| self.function(function))
            }
        }
    }

    fn function(&self, function: &mut Function) {
        self.signature(&mut function.signature);
        if let Closure::Placed(stamp) = &mut function.closure {
            self.stamp(stamp);
        }
        self.expr(&mut function.body);
    }

    fn exprs<'e>(&self, exprs: impl IntoIterator<Item = &'e mut Expr>) {
        exprs.into_iter().for_each(|expr| self.expr(expr));
    }

    fn expr(&self, expr: &mut Expr) {
        use ExprKind::*;
        match &mut expr.kind {
            Const(_) | Var(_) => {}
            Let { binding, body } => {
                self.binding(binding);
                self.expr(body);
            }
            If { condition, then, otherwise, result } => {
                self.ty(result);
                self.exprs([&mut **condition, then, otherwise]);
            }
            Function(function) | Eta { expansion: function, .. } => self.function(function),
            Call { callee, stamps, args } => {
                self.stamps(stamps);
                self.exprs(args.iter_mut().chain([&mut **callee]));
            }
            Prim { types, stamps, args, .. } => {
                self.types(types);
                self.stamps(stamps);
                self.exprs(args);
            }
            Foreign { args, result, .. } => {
                self.ty(result);
                self.exprs(args);
            }
            Par { branches, results } => {
                self.types(&mut **results);
                self.exprs(&mut **branches);
            }
            Tuple(args) | Exception { args, .. } | Jump { args, .. } => self.exprs(args),
            Project { tuple: only, .. } | Field { record: only, .. } | TypeAbs { body: only, .. } => {
                self.expr(only)
            }
            TypeApp { value, args } => {
                self.types(args);
                self.expr(value);
            }
            Subtime { value, to: ty } | Raise { exception: value, result: ty } => {
                self.ty(ty);
                self.expr(value);
            }
            Construct { named, args, .. } => {
                self.named(named);
                self.exprs(args);
            }
            Array { element, items } => {
                self.ty(element);
                self.exprs(items);
            }
            SetField { record: first, value: second, .. } | While { condition: first, body: second } => {
                self.exprs([&mut **first, second]);
            }
            For { first, last, body, .. } => self.exprs([&mut **first, last, body]),
            Case { subject, arms, default, result } => {
                self.ty(result);
                self.exprs(
                    arms.iter_mut()
                        .map(|arm| &mut arm.body)
                        .chain(default.as_deref_mut())
                        .chain([&mut **subject]),
                );
            }
            Join { params, target, body, result, .. } => {
                params.iter_mut().map(|(_, ty)| ty).chain([result]).for_each(|ty| self.ty(ty));
                self.exprs([&mut **target, body]);
            }
            Try { body, returned, raised, result } => {
                self.ty(result);
                self.exprs(returned.iter_mut().chain([raised]).map(|arm| &mut arm.1).chain([&mut **body]));
            }
            Inject { .. }
            | CaseSum { .. }
            | Fold { .. }
            | Unfold(_)
            | GetRoot { .. }
            | Instantiate { .. } => {
                unreachable!("inference does not write this form")
            }
        }
    }
}
