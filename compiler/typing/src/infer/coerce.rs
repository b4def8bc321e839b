//! `(e :> t)`. A private abbreviation is what it stands for, so a coercion makes no code.

use dislang_base::{Diagnostic, Span};
use dislang_ml::Expr;
use dislang_syntax::ast;

use crate::checker::Checker;
use crate::types::{Head, Node, Ty};

impl<'a> Checker<'a> {
    pub(super) fn coerce(&mut self, value: &'a ast::Expr<'a>, target: &'a ast::Type<'a>, span: Span) -> Expr {
        let (value, ty) = (self.infer(value), self.type_expr(target));
        let [from, to] = [value.ty, ty].map(|ty| self.within_size_limit(ty, span));
        if !self.is_subtype(from, to, span) {
            let mut printer = self.printer();
            let error = Diagnostic::error("type", "this cannot be coerced")
                .label(value.span, format!("it has type `{}`", printer.show(from)))
                .label(target.span, format!("which is no subtype of `{}`", printer.show(to)))
                .note("`:>` only forgets that a type is `private`");
            self.report(error);
        }
        Expr { ty, ..value }
    }

    fn is_subtype(&mut self, sub: Ty, sup: Ty, span: Span) -> bool {
        let (Node::Shape(head, these), Node::Shape(other, those)) =
            (self.types.view(sub), self.types.view(sup))
        else {
            return self.types.unify(sub, sup, span).is_ok();
        };
        if head != other || these.len() != those.len() {
            return self.supertype(sub).is_some_and(|wider| self.is_subtype(wider, sup, span));
        }
        self.types.tie_labels(head, other);
        these.iter().zip(those).enumerate().all(|(index, (&this, &that))| match head {
            Head::Arrow | Head::Labelled(_) if index == 0 => self.is_subtype(that, this, span),
            Head::Arrow | Head::Labelled(_) | Head::Tuple => self.is_subtype(this, that, span),
            Head::Data(data) if self.is_covariant_parameter(data, index) => self.is_subtype(this, that, span),
            _ => self.types.unify(this, that, span).is_ok(),
        })
    }
}
