//! An `external` outside the library: a function whose body is a call of C.
//!
//! The kernel decides whether the program may have one, and checks its types again.

use dislang_base::{Diagnostic, Span};
use dislang_core::{ERRNO, Representation, Scalar, VarId, is_c_name};
use dislang_ml::{Binding, Expr, ExprKind};
use dislang_syntax::ast;

use crate::build;
use crate::checker::{Checker, unsupported};
use crate::types::{Head, Ty};

impl<'a> Checker<'a> {
    pub(super) fn foreign_function(
        &mut self,
        declared: &ast::External<'a>,
        var: VarId,
        span: Span,
    ) -> Option<Binding> {
        let ty = self.defs.variables[var].ty;
        let (params, result) = self.types.spine(ty);
        self.defs.variables[var].arity = params.len();
        if let Some(error) = self.fault_of_prototype(declared, &params, result) {
            self.report(error);
            return None;
        }
        let params: Vec<_> = params.iter().map(|&ty| self.temporary(ty, span)).collect();
        let args = params.iter().map(|&param| self.variable(param, span)).collect();
        let kind = ExprKind::Foreign { symbol: declared.primitive.text.into(), args };
        Some(build::binding(
            var,
            Vec::new(),
            build::function(params, Expr { kind, ty: result, span }, ty, span),
        ))
    }

    fn fault_of_prototype(&self, declared: &ast::External, params: &[Ty], result: Ty) -> Option<Diagnostic> {
        let (symbol, written) = (declared.primitive, declared.ty.span);
        let fault = |title: String, label: &str| Diagnostic::error("external", title).label(written, label);
        let is = |ty, scalar| self.types.head(ty) == Some(Head::Scalar(scalar));
        let show = |ty| self.printer().show(ty);
        Some(if symbol.text.starts_with('%') {
            unsupported("OCaml's primitives", symbol.span).hint("define the function with `let`")
        } else if !is_c_name(symbol.text) {
            Diagnostic::error("external", format!("`{}` is not the name of a C function", symbol.text))
                .label(symbol.span, "expected letters, digits and `_`")
        } else if params.is_empty() && !self.types.is_error(result) {
            fault("an `external` must be a function".into(), "this is no function type")
                .hint("a C function with no parameters takes `unit`")
        } else if let Some(&param) = params.iter().find(|&&param| !self.is_c_argument(param)) {
            fault(format!("a value of type `{}` cannot be passed to C", show(param)), "in this type").note(
                "an argument is a scalar, a string, bytes, an array of scalars, or one of those three with an offset, \
                 as in `bytes * int`",
            )
        } else if !self.is_c_scalar(result) {
            fault(format!("C cannot return a value of type `{}`", show(result)), "in this type")
                .note("a result is a scalar")
                .hint("pass bytes or an array for C to fill, or take a pointer as an `int`")
        } else if symbol.text == ERRNO
            && !(matches!(params, &[only] if is(only, Scalar::Unit)) && is(result, Scalar::Int))
        {
            fault("`errno` has the type `unit -> int`".into(), "not this")
        } else {
            return None;
        })
    }

    fn is_c_scalar(&self, ty: Ty) -> bool {
        match self.types.head(ty) {
            Some(Head::Scalar(_)) => true,
            Some(Head::Data(data)) => {
                let datatype = &self.defs.datatypes[data];
                datatype.representation == Representation::Enumeration
                    && !datatype.is_abstract
                    && !datatype.constructors.is_empty()
                    && datatype.arity == 0
            }
            _ => self.types.is_error(ty),
        }
    }

    fn is_c_array(&self, ty: Ty) -> bool {
        match (self.types.head(ty), self.types.parts(ty)) {
            (Some(Head::String | Head::Bytes), _) => true,
            (Some(Head::Array), &[element]) => {
                self.is_c_scalar(element) && self.types.head(element) != Some(Head::Scalar(Scalar::Unit))
            }
            _ => false,
        }
    }

    fn is_c_argument(&self, ty: Ty) -> bool {
        match (self.types.head(ty), self.types.parts(ty)) {
            (Some(Head::Tuple), &[array, offset]) => {
                self.is_c_array(array) && self.types.head(offset) == Some(Head::Scalar(Scalar::Int))
            }
            _ => self.is_c_scalar(ty) || self.is_c_array(ty),
        }
    }
}
