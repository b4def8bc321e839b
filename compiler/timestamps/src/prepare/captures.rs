//! The free local variables of each function: one that has none is static.

use dislang_core::VarId;
use dislang_ml::{Binding, Expr, ExprKind, Function};
use rustc_hash::FxHashMap;

pub(super) fn captures(items: &mut [Binding]) -> FxHashMap<VarId, Vec<VarId>> {
    let mut finder = Finder::default();
    items.iter_mut().for_each(|item| finder.binding(item));
    finder.captures
}

#[derive(Default)]
struct Finder {
    /// How many functions enclose the binder of each local variable.
    depths: FxHashMap<VarId, usize>,
    /// What each enclosing function has captured so far.
    open: Vec<Vec<VarId>>,
    captures: FxHashMap<VarId, Vec<VarId>>,
}

impl Finder {
    fn binding(&mut self, binding: &mut Binding) {
        match binding {
            Binding::Value { value, .. } | Binding::Discard(value) => self.expr(value),
            Binding::Functions { functions, .. } => {
                functions.iter_mut().for_each(|named| self.function(&mut named.function));
            }
        }
    }

    fn function(&mut self, function: &mut Function) {
        self.open.push(Vec::new());
        self.bind(function.params.iter().copied());
        self.expr(&mut function.body);
        let mut captured = self.open.pop().expect("pushed above");
        captured.sort_unstable();
        captured.dedup();
        captured.iter().for_each(|&var| self.mention(var));
        self.captures.insert(function.params[0], captured);
    }

    fn expr(&mut self, expr: &mut Expr) {
        self.bind(expr.binders());
        match &mut expr.kind {
            ExprKind::Var { var, .. } => self.mention(*var),
            ExprKind::Function(function) => self.function(function),
            ExprKind::Let { binding, body } => {
                self.binding(binding);
                self.expr(body);
            }
            _ => expr.children_mut().into_iter().for_each(|child| self.expr(child)),
        }
    }

    fn bind(&mut self, vars: impl IntoIterator<Item = VarId>) {
        let depth = self.open.len();
        self.depths.extend(vars.into_iter().map(|var| (var, depth)));
    }

    fn mention(&mut self, var: VarId) {
        let outside = self.depths.get(&var).is_some_and(|&depth| depth < self.open.len());
        if let Some(captured) = self.open.last_mut().filter(|_| outside) {
            captured.push(var);
        }
    }
}
