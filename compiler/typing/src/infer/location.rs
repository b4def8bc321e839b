//! `__LINE__` and its like, whose values depend on where they stand.

use dislang_base::Span;
use dislang_ml::{Expr, ExprKind};
use dislang_syntax::ast;

use crate::build;
use crate::checker::Checker;
use crate::names::{Namespace, Place, STDLIB};
use crate::types::Head;

const CONSTANTS: [&str; 6] = ["__FILE__", "__LINE__", "__LOC__", "__POS__", "__MODULE__", "__FUNCTION__"];

/// Each pairs its argument with that argument's place.
const FUNCTIONS: [(&str, &str); 3] =
    [("__LINE_OF__", "__LINE__"), ("__LOC_OF__", "__LOC__"), ("__POS_OF__", "__POS__")];

impl<'a> Checker<'a> {
    pub(super) fn is_location(&self, path: &ast::Path<'a>) -> bool {
        let name = path.name.text;
        name.starts_with("__")
            && (CONSTANTS.contains(&name) || FUNCTIONS.iter().any(|function| function.0 == name))
            && match path.modules {
                [] => self.find(Place::Scope, Namespace::Value, name, |_| true).is_none(),
                [only] => only.text == STDLIB,
                _ => false,
            }
    }

    pub(super) fn location(&mut self, name: &str, span: Span) -> Expr {
        let source = &self.loader.sources()[span.file];
        let (file, (line, first)) = (source.name.as_str(), source.line_and_column(span.start));
        let last = first + (span.end - span.start);
        let text = |text: &str| build::string(text.as_bytes(), span);
        let number = |number: u32| build::int(number.into(), span);
        match name {
            "__FILE__" => text(file),
            "__LINE__" => number(line),
            "__LOC__" => text(&format!("File \"{file}\", line {line}, characters {first}-{last}")),
            "__POS__" => self.tuple_of(vec![text(file), number(line), number(first), number(last)], span),
            "__MODULE__" => text(self.here.module_name),
            "__FUNCTION__" => {
                let module = if self.main == Some(self.here.file) { self.here.module_name } else { "" };
                let modules = [module].into_iter().chain(self.here.path.split('.'));
                let names = modules.chain(self.here.enclosing_functions.iter().map(|name| name.text));
                text(&names.filter(|name| !name.is_empty()).collect::<Vec<_>>().join("."))
            }
            _ => {
                let ty = self.types.unknown();
                let (var, value) = self.parameter(ty, span);
                let body = self.with_location(name, value, span);
                let ty = self.types.arrows(&[ty], body.ty);
                build::function(vec![var], body, ty, span)
            }
        }
    }

    /// The location called `name`, applied to `value`.
    pub(super) fn located(&mut self, name: &str, value: &'a ast::Expr<'a>, span: Span) -> Expr {
        if CONSTANTS.contains(&name) {
            let constant = self.location(name, span);
            return self.applied_to(constant, std::slice::from_ref(value), span);
        }
        let value = self.infer(value);
        self.with_location(name, value, span)
    }

    fn with_location(&mut self, name: &str, value: Expr, span: Span) -> Expr {
        let function = FUNCTIONS.iter().find(|function| function.0 == name);
        let place = self.location(function.expect("the name is a location").1, span);
        self.tuple_of(vec![place, value], span)
    }

    pub fn tuple_of(&mut self, parts: Vec<Expr>, span: Span) -> Expr {
        let ty = self.types.shape(Head::Tuple, &parts.iter().map(|part| part.ty).collect::<Vec<_>>());
        Expr { kind: ExprKind::Tuple(parts), ty, span }
    }
}
