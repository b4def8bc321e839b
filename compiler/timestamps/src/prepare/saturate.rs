//! Makes every use of a named function a call with exactly its written arity.
//!
//! A named function's timestamps are chosen at each call, so the call has to stand where the last
//! argument arrives. With `f` of arity two:
//!
//! | written | becomes |
//! | --- | --- |
//! | `f` | `fun x y -> f x y`, marked as a mere name for `f` |
//! | `f a` | `let x = a in fun y -> f x y` |
//! | `let g = f a` | `let x = a in let g y = f x y`, so that `g` is generalised afresh |
//! | `let g = f` | nothing: `g` is read as `f` |
//! | `f a b c` | `let x, y, z = a, b, c in (f x y) z` |

use dislang_base::Sources;
use dislang_base::Span;
use dislang_core::{Const, Name, TypeVar, VarId};
use dislang_ml::{Binding, Expr, ExprKind, Function, NamedFunction, Program, Type, TypeId};
use rustc_hash::FxHashMap;

use super::order::callees_first;
use super::{Expansion, Prepared};

pub(super) fn saturate(program: &Program, sources: &Sources) -> Prepared {
    let (items, expansions, captures, has_written_stamps) = Default::default();
    let out = Prepared {
        items,
        types: program.types.clone(),
        vars: program.vars.clone(),
        expansions,
        captures,
        has_written_stamps,
    };
    let mut pass = Saturate {
        sources,
        out,
        arities: FxHashMap::default(),
        aliases: FxHashMap::default(),
        mentions: Vec::new(),
    };
    let mut items = Vec::new();
    for item in &program.items {
        pass.binding(item.clone(), true, &mut items);
    }
    Prepared { items, ..pass.out }
}

struct Alias {
    type_params: Vec<TypeVar>,
    function: VarId,
    type_args: Vec<TypeId>,
}

struct Saturate<'a> {
    sources: &'a Sources,
    out: Prepared,
    arities: FxHashMap<VarId, usize>,
    aliases: FxHashMap<VarId, Alias>,
    /// Every use of a named function so far.
    mentions: Vec<VarId>,
}

fn take(expr: &mut Expr) -> Expr {
    std::mem::replace(expr, Expr { kind: ExprKind::Const(Const::Unit), ..*expr })
}

fn wrap(bindings: Vec<Binding>, body: Expr) -> Expr {
    bindings.into_iter().rfold(body, |body, binding| {
        let (ty, span) = (body.ty, body.span);
        Expr { kind: ExprKind::Let { binding: Box::new(binding), body: Box::new(body) }, ty, span }
    })
}

/// Whether evaluating it earlier or later goes unnoticed.
fn is_inert(expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::Const(_) | ExprKind::Var { .. } | ExprKind::Function(_))
}

impl Saturate<'_> {
    fn binding(&mut self, binding: Binding, top_level: bool, out: &mut Vec<Binding>) {
        match binding {
            Binding::Functions { type_params, mut functions } => {
                self.arities.extend(functions.iter().map(|named| (named.var, named.function.params.len())));
                let mut calls = Vec::new();
                for named in &mut functions {
                    let first = self.mentions.len();
                    self.expr(&mut named.function.body);
                    calls.push(first..self.mentions.len());
                }
                let functions = callees_first(functions, |caller| &self.mentions[calls[caller].clone()]);
                out.push(Binding::Functions { type_params, functions });
            }
            Binding::Discard(mut value) => {
                self.expr(&mut value);
                out.push(Binding::Discard(value));
            }
            Binding::Value { var, type_params, value } => self.value(var, type_params, value, top_level, out),
        }
    }

    fn value(
        &mut self,
        var: VarId,
        type_params: Vec<TypeVar>,
        mut value: Expr,
        top: bool,
        out: &mut Vec<Binding>,
    ) {
        let ty = value.ty;
        let missing = self.missing_arguments(&mut value);
        let function = match value.kind {
            ExprKind::Function(function) => *function,
            ExprKind::Var { var: function, ref type_args } if missing > 0 => {
                let alias =
                    Alias { type_params: type_params.clone(), function, type_args: type_args.clone() };
                // What a library name stands for may be internal, which emitted Core could not name.
                if !top || !self.sources.in_library(self.out.vars[var].span) {
                    self.aliases.insert(var, alias);
                }
                if !top {
                    return;
                }
                // Even if nothing calls this function, tools ask for the type of each top-level name.
                self.expand(value, missing, out)
            }
            ExprKind::Apply { .. } if missing > 0 => {
                let function = self.expand(value, missing, out);
                self.out.expansions.insert(function.params[0], Expansion::PartialApplication);
                function
            }
            _ => {
                self.expr(&mut value);
                return out.push(Binding::Value { var, type_params, value });
            }
        };
        let functions = vec![NamedFunction { var, ty, function, written: None }];
        self.binding(Binding::Functions { type_params, functions }, top, out);
    }

    fn expr(&mut self, expr: &mut Expr) {
        let missing = self.missing_arguments(expr);
        if missing > 0 {
            let expansion = match expr.kind {
                ExprKind::Var { var, .. } => Expansion::Naming(var),
                _ => Expansion::PartialApplication,
            };
            let (mut bindings, ty, span) = (Vec::new(), expr.ty, expr.span);
            let mut function = self.expand(take(expr), missing, &mut bindings);
            self.out.expansions.insert(function.params[0], expansion);
            self.expr(&mut function.body);
            *expr = wrap(bindings, Expr { kind: ExprKind::Function(Box::new(function)), ty, span });
            return;
        }
        match &mut expr.kind {
            ExprKind::Let { binding, body } => {
                let mut bindings = Vec::new();
                let placeholder = Binding::Functions { type_params: Vec::new(), functions: Vec::new() };
                self.binding(std::mem::replace(binding, placeholder), false, &mut bindings);
                self.expr(body);
                *expr = wrap(bindings, take(body));
            }
            ExprKind::Apply { .. } => self.apply(expr),
            _ => expr.children_mut().into_iter().for_each(|child| self.expr(child)),
        }
    }

    /// An application with at least as many arguments as the callee is known to take.
    fn apply(&mut self, expr: &mut Expr) {
        let ExprKind::Apply { callee, args } = &mut expr.kind else {
            unreachable!("called on an application")
        };
        let arity = self.arity(callee);
        let first_call = arity.unwrap_or(1);
        let mut bindings = Vec::new();
        if arity.is_none() {
            self.expr(callee);
        }
        if args[first_call..].iter().all(is_inert) {
            args.iter_mut().for_each(|arg| self.expr(arg));
        } else {
            if !is_inert(callee) {
                let value = take(callee);
                let var = self.fresh_var(value.span);
                callee.kind = ExprKind::Var { var, type_args: Vec::new() };
                bindings.push(Binding::Value { var, type_params: Vec::new(), value });
            }
            for arg in args.iter_mut() {
                if !is_inert(arg) {
                    self.evaluate_now(arg, &mut bindings);
                }
                self.expr(arg);
            }
        }
        if arity.is_some() && args.len() > first_call {
            let ty = self.out.types.split_arrows(callee.ty, first_call).1;
            let kind =
                ExprKind::Apply { callee: Box::new(take(callee)), args: args.drain(..first_call).collect() };
            **callee = Expr { kind, ty, span: expr.span };
        }
        *expr = wrap(bindings, take(expr));
    }

    /// The arity of the named function that `expr` is, after reading through an alias.
    fn arity(&mut self, expr: &mut Expr) -> Option<usize> {
        let ExprKind::Var { var, type_args } = &mut expr.kind else { return None };
        if let Some(alias) = self.aliases.get(var) {
            let substitute = |&arg: &TypeId| self.out.types.substitute(arg, &alias.type_params, type_args);
            *type_args = alias.type_args.iter().map(substitute).collect();
            *var = alias.function;
        }
        self.arities.get(var).copied().inspect(|_| self.mentions.push(*var))
    }

    /// How many more arguments a named function needs in `expr`. Joins `(f a) b` into `f a b`.
    fn missing_arguments(&mut self, expr: &mut Expr) -> usize {
        let ExprKind::Apply { callee, args } = &mut expr.kind else { return self.arity(expr).unwrap_or(0) };
        let missing = self.missing_arguments(callee);
        let remaining = missing.saturating_sub(args.len());
        if let (true, ExprKind::Apply { callee: inner, args: earlier }) = (missing > 0, &mut callee.kind) {
            args.splice(..0, std::mem::take(earlier));
            **callee = take(inner);
        }
        remaining
    }

    /// The function that supplies `missing` more arguments to `partial`. Its body is not yet rewritten.
    fn expand(&mut self, partial: Expr, missing: usize, bindings: &mut Vec<Binding>) -> Function {
        let (span, (param_types, ty)) = (partial.span, self.out.types.split_arrows(partial.ty, missing));
        let (callee, mut args) = match partial.kind {
            ExprKind::Apply { callee, args } => (callee, args),
            _ => (Box::new(partial), Vec::new()),
        };
        args.iter_mut().for_each(|arg| self.name_argument(arg, bindings));
        let params: Vec<VarId> = (0..missing).map(|_| self.fresh_var(span)).collect();
        let pass = |(&var, ty)| Expr { kind: ExprKind::Var { var, type_args: Vec::new() }, ty, span };
        args.extend(params.iter().zip(param_types).map(pass));
        Function { params, body: Expr { kind: ExprKind::Apply { callee, args }, ty, span } }
    }

    /// Leaves what may be evaluated at each call. The `None` or `Some` around an optional argument stays,
    /// since a binding would fix the timestamps of the function in it, as in `let print = list ~sep item`.
    fn name_argument(&mut self, arg: &mut Expr, bindings: &mut Vec<Binding>) {
        match &mut arg.kind {
            ExprKind::Const(_) | ExprKind::Var { .. } => {}
            ExprKind::Construct { args, .. } if args.is_empty() => {}
            ExprKind::Construct { args, .. }
                if matches!(self.out.types[args[0].ty], Type::Arrow(..))
                    && self.sources.text(arg.span).starts_with('~') =>
            {
                self.name_argument(&mut args[0], bindings)
            }
            _ => self.evaluate_now(arg, bindings),
        }
    }

    /// Moves `arg` into a binding, and leaves its name.
    fn evaluate_now(&mut self, arg: &mut Expr, bindings: &mut Vec<Binding>) {
        let value = take(arg);
        let var = self.fresh_var(value.span);
        arg.kind = ExprKind::Var { var, type_args: Vec::new() };
        self.value(var, Vec::new(), value, false, bindings);
    }

    fn fresh_var(&mut self, span: Span) -> VarId {
        self.out.vars.push(Name { text: "_arg".into(), span })
    }
}
