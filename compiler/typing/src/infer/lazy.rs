//! `lazy`, which is short for the library's `Lazy.from_fun` and `Lazy.force`.

use dislang_base::Span;
use dislang_ml::Expr;
use dislang_syntax::ast;

use crate::build;
use crate::checker::Checker;
use crate::types::{self, Ty};

pub const LAZY: &str = "Lazy";

impl<'a> Checker<'a> {
    /// A use of a function of `Lazy`, with the types of its parameter and result.
    pub fn lazy_function(&mut self, name: &'a str, span: Span) -> (Expr, Ty, Ty) {
        let var = self
            .library_value(LAZY, name)
            .unwrap_or_else(|| panic!("`lazy` needs the library's {LAZY}.{name}"));
        let function = self.variable(var, span);
        let (param, result) = self.types.as_arrow(function.ty).expect("it is a function");
        (function, param, result)
    }

    pub(super) fn lazy(&mut self, delayed: &'a ast::Expr<'a>, expected: Ty, span: Span) -> Expr {
        let (from_fun, thunk, ty) = self.lazy_function("from_fun", span);
        self.anticipate(ty, expected, span);
        let body = self.check(delayed, self.types.result_after(thunk, 1).into());
        let thunk = build::function(vec![self.temporary(types::unit(), span)], body, thunk, span);
        self.apply(from_fun, vec![thunk], ty, span)
    }

    /// `Lazy.force suspension`, which has type `ty`.
    pub fn forced_lazy(&mut self, suspension: Expr, ty: Ty, span: Span) -> Expr {
        let (force, param, _) = self.lazy_function("force", span);
        self.expect(suspension.ty, param.into(), span);
        self.apply(force, vec![suspension], ty, span)
    }
}
