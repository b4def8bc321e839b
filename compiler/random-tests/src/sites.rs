//! Visits the places in a Core expression that a mutation can change.

use std::rc::Rc;

use dislang_core::{
    Binding, Block, Closure, Expr, ExprKind, Function, Named, Prim, Signature, Stamp, Type, VarId,
};

pub(crate) enum Site<'a> {
    Stamp(&'a mut Stamp),
    /// Visited with its own timestamps in scope.
    Signature(&'a mut Signature),
    Closure(&'a mut Closure),
    Expr(&'a mut Expr),
}

/// What is in scope at a site.
pub(crate) struct Scope {
    pub now: Stamp,
    pub stamps: Vec<Stamp>,
    /// Some of these may have gone out of scope, which the kernel then finds.
    pub vars: Vec<VarId>,
    /// Whether the site is within the operands of a store.
    pub in_store: bool,
    /// Where the innermost expression starts and ends.
    pub extent: (u32, u32),
}

pub(crate) fn visit(items: &mut [Binding], action: &mut dyn FnMut(Site, &Scope)) {
    let scope = Scope {
        now: Stamp::Root,
        stamps: vec![Stamp::Root, Stamp::Top],
        vars: Vec::new(),
        in_store: false,
        extent: (0, 0),
    };
    let mut visitor = Visitor { scope, action };
    items.iter_mut().for_each(|item| visitor.binding(item));
}

struct Visitor<'a> {
    scope: Scope,
    action: &'a mut dyn FnMut(Site, &Scope),
}

impl Visitor<'_> {
    fn site(&mut self, site: Site) {
        (self.action)(site, &self.scope);
    }

    fn stamps<'s>(&mut self, stamps: impl IntoIterator<Item = &'s mut Stamp>) {
        stamps.into_iter().for_each(|stamp| self.site(Site::Stamp(stamp)));
    }

    fn types<'t>(&mut self, types: impl IntoIterator<Item = &'t mut Type>) {
        for ty in types {
            match ty {
                Type::Scalar(_) | Type::Var(_) => {}
                Type::Lambda(var, body) => {
                    self.scope.stamps.push(Stamp::Var(*var));
                    self.types([Rc::make_mut(body)]);
                    self.scope.stamps.pop();
                }
                Type::Forall(_, body) => self.types([Rc::make_mut(body)]),
                Type::Apply(function, stamp) => {
                    self.types([Rc::make_mut(function)]);
                    self.stamps([stamp]);
                }
                Type::Rec(_, block, stamp) | Type::At(block, stamp) => {
                    self.block(Rc::make_mut(block));
                    self.stamps([stamp]);
                }
                Type::Unboxed(named) => self.named(Rc::make_mut(named)),
            }
        }
    }

    fn block(&mut self, block: &mut Block) {
        match block {
            Block::Array(element) => self.types([element]),
            Block::Tuple(parts) => self.types(parts),
            Block::Sum(left, right) => self.types([left, right]),
            Block::Function(signature) => self.signature(signature, None),
            Block::Named(named) => self.named(named),
            Block::String | Block::Bytes | Block::Exn => {}
        }
    }

    fn named(&mut self, named: &mut Named) {
        self.stamps(&mut named.stamps);
        self.types(&mut named.args);
    }

    fn signature(&mut self, signature: &mut Signature, body: Option<&mut Expr>) {
        let (outer, now) = (self.scope.stamps.len(), self.scope.now);
        self.scope.stamps.extend(signature.stamps.iter().map(|&var| Stamp::Var(var)));
        self.site(Site::Signature(signature));
        self.stamps(signature.graph.iter_mut().flat_map(|edge| [&mut edge.earlier, &mut edge.later]));
        self.types(signature.params.iter_mut().chain([&mut signature.result]));
        self.stamps([&mut signature.runs_at]);
        self.scope.now = signature.runs_at;
        self.exprs(body);
        self.scope.now = now;
        self.scope.stamps.truncate(outer);
    }

    fn function(&mut self, function: &mut Function) {
        self.site(Site::Closure(&mut function.closure));
        let outer = self.scope.vars.len();
        self.scope.vars.extend(&function.params);
        self.signature(&mut function.signature, Some(&mut function.body));
        self.scope.vars.truncate(outer);
    }

    fn binding(&mut self, binding: &mut Binding) {
        match binding {
            Binding::Value { value, .. } | Binding::Discard(value) => self.exprs([value]),
            Binding::Rec { functions, .. } => {
                for (_, function) in functions {
                    self.scope.extent = (function.body.span.start, function.body.span.end);
                    self.function(function);
                }
            }
        }
        self.scope.vars.extend(binding.vars());
    }

    fn exprs<'e>(&mut self, exprs: impl IntoIterator<Item = &'e mut Expr>) {
        for expr in exprs {
            let outer = (self.scope.vars.len(), self.scope.extent, self.scope.in_store);
            self.scope.in_store |= matches!(
                expr.kind,
                ExprKind::SetField { .. } | ExprKind::Prim { prim: Prim::Store | Prim::Cas, .. }
            );
            self.scope.extent = (expr.span.start, expr.span.end);
            self.parts(&mut expr.kind);
            self.site(Site::Expr(expr));
            self.scope.vars.truncate(outer.0);
            (self.scope.extent, self.scope.in_store) = (outer.1, outer.2);
        }
    }

    fn parts(&mut self, kind: &mut ExprKind) {
        match kind {
            ExprKind::Let { binding, body } => {
                self.binding(binding);
                self.exprs([&mut **body]);
            }
            ExprKind::Function(function) | ExprKind::Eta { expansion: function, .. } => {
                self.function(function)
            }
            ExprKind::If { condition, then, otherwise, result } => {
                self.typed([result], [&mut **condition, then, otherwise])
            }
            ExprKind::Call { callee, stamps, args } => {
                self.stamps(stamps);
                self.exprs([&mut **callee].into_iter().chain(args));
            }
            ExprKind::Prim { types, stamps, args, .. } => {
                self.stamps(stamps);
                self.typed(types, args);
            }
            ExprKind::Foreign { args, result, .. } => self.typed(std::slice::from_mut(result), args),
            ExprKind::Construct { named, args, .. } => {
                self.named(named);
                self.exprs(args);
            }
            ExprKind::Tuple(args) | ExprKind::Exception { args, .. } | ExprKind::Jump { args, .. } => {
                self.exprs(args)
            }
            ExprKind::Project { tuple: part, .. }
            | ExprKind::Field { record: part, .. }
            | ExprKind::TypeAbs { body: part, .. } => {
                self.exprs([&mut **part]);
            }
            ExprKind::Par { branches, results } => self.typed(&mut **results, &mut **branches),
            ExprKind::TypeApp { value, args } => self.typed(args, [&mut **value]),
            ExprKind::Subtime { value, to: ty } | ExprKind::Raise { exception: value, result: ty } => {
                self.typed([ty], [&mut **value])
            }
            ExprKind::SetField { record: first, value: second, .. }
            | ExprKind::While { condition: first, body: second } => {
                self.exprs([&mut **first, second]);
            }
            ExprKind::Array { element, items } => self.typed([element], items),
            ExprKind::Case { subject, arms, default, result } => {
                self.scope.vars.extend(arms.iter().flat_map(|arm| arm.fields.iter().flatten()));
                self.typed(
                    [result],
                    [&mut **subject]
                        .into_iter()
                        .chain(arms.iter_mut().map(|arm| &mut arm.body))
                        .chain(default.as_deref_mut()),
                );
            }
            ExprKind::Join { params, target, body, result, .. } => {
                self.typed(
                    params.iter_mut().map(|param| &mut param.1).chain([result]),
                    [&mut **target, body],
                );
            }
            ExprKind::For { first, last, body, .. } => self.exprs([&mut **first, last, body]),
            ExprKind::Try { body, returned, raised, result } => {
                self.scope.vars.push(raised.0);
                self.typed(
                    [result],
                    [&mut **body, &mut raised.1].into_iter().chain(returned.as_mut().map(|arm| &mut arm.1)),
                );
            }
            // The rest have no parts, or are forms that inference never writes.
            _ => {}
        }
    }

    fn typed<'t, 'e>(
        &mut self,
        types: impl IntoIterator<Item = &'t mut Type>,
        exprs: impl IntoIterator<Item = &'e mut Expr>,
    ) {
        self.types(types);
        self.exprs(exprs);
    }
}
