//! Makes a program that uses `at_exit` run its handlers, however it ends. Others are left alone.
//!
//! Handlers run only at the top level, since they may store into its blocks. So `exit` becomes a raise
//! that every `try` passes on, and `let x = f ()` becomes
//! `let x = try f () with e -> before_ending e; raise e`. A last item runs them at a normal end.

use dislang_base::{Sources, Span};
use dislang_core::{Const, Name, Scalar, VarId};
use dislang_ml::{Binding, Expr, ExprKind, Program, Type, TypeId};
use rustc_hash::FxHashMap;

use crate::build::TEMPORARY;
use crate::checker::Checker;
use crate::names::STDLIB;

const MODULE: &str = "Exit_handlers";
const HELPERS: [&str; 4] = ["run", "exit", "pass_on_exit", "before_ending"];

/// Emitted Core names these, and each is safe with any arguments.
pub fn is_helper(path: &str) -> bool {
    path.split_once('.').is_some_and(|(module, name)| module == MODULE && HELPERS.contains(&name))
}

impl Checker<'_> {
    /// As `finish`. The program ends at `end`, unless it is written Core that is yet to be added, which
    /// calls the helpers itself.
    pub fn finish_running_handlers(
        &mut self,
        items: Vec<Binding>,
        roots: &[VarId],
        end: Option<Span>,
    ) -> Option<Program> {
        if !self.has_loaded_library(MODULE) {
            return self.finish(items, roots);
        }
        let helpers = HELPERS.map(|name| self.library_value(MODULE, name).expect("the library has it"));
        let plain_exit = self.library_value(STDLIB, "exit")?;
        let mut program = self.finish(items, &[roots, &helpers].concat())?;
        let [run, exit, pass_on_exit, before_ending] = helpers;
        let mut items = std::mem::take(&mut program.items);
        // Any item may come to call the helpers, and they need nothing from another file.
        let is_own = |var: &VarId| program.vars[*var].span.file == program.vars[run].span.file;
        items.sort_by_key(|item| !item.vars().iter().any(is_own));
        let (unit, exn) = (program.types.intern(Type::Scalar(Scalar::Unit)), program.types.intern(Type::Exn));
        let mut rewriter = Rewriter { program: &mut program, unit, exn, arities: FxHashMap::default() };

        let nothing = end.map(|span| Expr { kind: ExprKind::Const(Const::Unit), ty: unit, span });
        items.extend(nothing.map(|nothing| Binding::Discard(rewriter.call(run, nothing))));
        for item in items.iter_mut().filter(|item| item.vars() != [before_ending]) {
            for code in item.children_mut() {
                code.walk_mut(|expr| match &mut expr.kind {
                    ExprKind::Var { var, .. } if *var == plain_exit => *var = exit,
                    ExprKind::Try { raised, .. } => {
                        rewriter.call_first(pass_on_exit, raised.0, &mut raised.1)
                    }
                    _ => {}
                });
            }
            rewriter.guard(item, before_ending, self.loader.sources());
        }
        program.items = items;
        Some(program)
    }
}

struct Rewriter<'p> {
    program: &'p mut Program,
    unit: TypeId,
    exn: TypeId,
    /// How many arguments each top-level function takes before it does anything.
    arities: FxHashMap<VarId, usize>,
}

fn variable(var: VarId, ty: TypeId, span: Span) -> Expr {
    Expr { kind: ExprKind::Var { var, type_args: Vec::new() }, ty, span }
}

fn replace(expr: &mut Expr, around: impl FnOnce(Box<Expr>) -> ExprKind) {
    let kind = std::mem::replace(&mut expr.kind, ExprKind::Const(Const::Unit));
    expr.kind = around(Box::new(Expr { kind, ty: expr.ty, span: expr.span }));
}

impl Rewriter<'_> {
    fn call(&mut self, function: VarId, argument: Expr) -> Expr {
        let span = argument.span;
        let callee = variable(function, self.program.types.intern(Type::Arrow(argument.ty, self.unit)), span);
        Expr { kind: ExprKind::Apply { callee: Box::new(callee), args: vec![argument] }, ty: self.unit, span }
    }

    /// Makes `handler` start by giving the exception that it `caught` to `function`.
    fn call_first(&mut self, function: VarId, caught: VarId, handler: &mut Expr) {
        let call = self.call(function, variable(caught, self.exn, handler.span));
        replace(handler, |body| ExprKind::Let { binding: Box::new(Binding::Discard(call)), body });
    }

    fn guard(&mut self, item: &mut Binding, before_ending: VarId, sources: &Sources) {
        let value = match item {
            Binding::Functions { functions, .. } => {
                return self.arities.extend(functions.iter().map(|it| (it.var, it.function.params.len())));
            }
            Binding::Value { var, type_params, value } => {
                self.arities.insert(*var, self.arity(value));
                if !type_params.is_empty() {
                    return;
                }
                value
            }
            Binding::Discard(value) => value,
        };
        let span = value.span;
        if sources.in_library(span) || self.is_value(value) {
            return;
        }
        let caught = self.program.vars.push(Name { text: TEMPORARY.into(), span });
        let again = ExprKind::Raise(Box::new(variable(caught, self.exn, span)));
        let mut handler = Expr { kind: again, ty: value.ty, span };
        self.call_first(before_ending, caught, &mut handler);
        replace(value, |body| ExprKind::Try { body, returned: None, raised: Box::new((caught, handler)) });
    }

    fn arity(&self, expr: &Expr) -> usize {
        match &expr.kind {
            ExprKind::Var { var, .. } => self.arities.get(var).copied().unwrap_or(0),
            ExprKind::Apply { callee, args } => self.arity(callee).saturating_sub(args.len()),
            _ => 0,
        }
    }

    /// These cannot raise, and a `try` would hide from inference that a partial application is one.
    fn is_value(&self, expr: &Expr) -> bool {
        match &expr.kind {
            ExprKind::Const(_) | ExprKind::Var { .. } | ExprKind::Function(_) => true,
            ExprKind::Construct { args, .. } => args.iter().all(|arg| self.is_value(arg)),
            ExprKind::Apply { callee, args } => {
                self.arity(expr) > 0 && self.is_value(callee) && args.iter().all(|arg| self.is_value(arg))
            }
            _ => false,
        }
    }
}
