//! Formats. A literal that is given straight to a function of `Printf`, `Format` or `Scanf` is expanded
//! into the code that it stands for. Any other becomes a value, which the library interprets.

mod functions;
mod layout;
mod parse;
mod print;
mod scan;
mod value;

use dislang_base::{Diagnostic, Span};
use dislang_core::{Prim, Scalar, VarId};
use dislang_ml::Expr;
use dislang_syntax::ast::{self, ExprKind as Syntax, Literal};
use functions::{Action, BY_VALUE, Device, SCANF};
pub use functions::{Function, is_helper};
use parse::{Fault, Piece, Purpose};
use print::Printing;
use scan::Scanning;
pub use value::representation;

use crate::build;
use crate::checker::{Checker, unsupported};
use crate::declare::External;
use crate::infer::{Expected, Reason};
use crate::types::{self, Ty};

impl<'a> Checker<'a> {
    /// If `var` is a function that expands literal formats, the definition that serves for all others.
    pub fn format_definition(&mut self, var: VarId) -> Option<VarId> {
        let Some(External::Format(function)) = self.defs.variables[var].external else { return None };
        self.library_value(function.module, self.arena.alloc_str(&format!("{}{BY_VALUE}", function.name)))
    }

    /// A use of such a function, whose format is only known when the program runs.
    pub fn format_function(&mut self, var: VarId, span: Span) -> Expr {
        let definition = self.format_definition(var).expect("the library defines each function by value");
        let (definition, declared) = (self.variable(definition, span), self.declared(var, span));
        self.expect(definition.ty, declared.into(), span);
        Expr { ty: declared, ..definition }
    }

    fn declared(&mut self, var: VarId, span: Span) -> Ty {
        let variable = &self.defs.variables[var];
        self.types.instantiate(variable.params, variable.ty, span).1
    }

    pub fn format_call(
        &mut self,
        var: VarId,
        function: &Function,
        callee: Span,
        args: &'a [ast::Expr<'a>],
        span: Span,
    ) -> Expr {
        let position = function.format_position();
        let Some(&ast::Expr { kind: Syntax::Literal(Literal::String(text)), span: format, .. }) =
            args.get(position)
        else {
            let callee = self.format_function(var, callee);
            return self.applied_to(callee, args, span);
        };
        let (leading, rest) = (&args[..position], &args[position + 1..]);
        let purpose = if let Action::Scan(_) = function.action { Purpose::Scan } else { Purpose::Print };
        let Some(pieces) = self.read_format(text, purpose, format) else {
            return self.unreadable(leading.iter().chain(rest), span);
        };

        let ty = self.declared(var, callee);
        let (params, _) = self.types.spine(ty);
        let (mut bindings, mut given) = (Vec::new(), Vec::new());
        for (arg, &param) in leading.iter().zip(&params) {
            let arg = self.check(arg, Expected { ty: param, reason: Reason::Argument { callee, ty } });
            given.push(self.atom(Expr { ty: param, ..arg }, &mut bindings));
        }
        let continuation = matches!(function.action, Action::PrintThen(_)).then(|| given.remove(0));
        let device = match function.device {
            Device::None => build::unit(span),
            Device::Given => given.remove(0),
            Device::GivenString => {
                let input = self.library_call(SCANF, "string_input", vec![given.remove(0)], span);
                self.atom(input, &mut bindings)
            }
            Device::Standard(module, name) => self.library_use(module, name, span),
        };
        let &[_, handle, printed, ..] = self.types.parts(params[position]) else {
            unreachable!("the library declares this parameter as a format")
        };
        let expansion = match function.action {
            Action::Print(sink) | Action::PrintThen(sink) => {
                Printing::new(self, sink, device, [handle, printed], span).function(&pieces, continuation)
            }
            Action::Scan(failure) => {
                Scanning::new(self, device, span).function(&pieces, failure, given.pop())
            }
        };
        let is_bare = rest.is_empty();
        let call = self.applied_to(Expr { span: format, ..expansion }, rest, span);
        build::lets_in(bindings, if is_bare { Expr { span, ..call } } else { call }, span)
    }

    fn read_format(&mut self, text: &[u8], purpose: Purpose, span: Span) -> Option<Vec<Piece>> {
        let (title, hint) = match parse::parse(text, purpose) {
            Ok(pieces) => return Some(pieces),
            Err(Fault::Unfinished(text)) => {
                (format!("the conversion `{text}` is unfinished"), "write `%%` for a percent sign")
            }
            Err(Fault::OpenRange(text)) => (
                format!("the range `{text}` is not closed"),
                "end it with `]`, which is a member if it comes first",
            ),
            Err(Fault::TooWide(text)) => {
                (format!("the number in `{text}` is too large"), "give a smaller width or precision")
            }
            Err(Fault::Unknown(text)) => (
                format!("the conversion `{text}` is not supported"),
                "use `%d` for an int, `%ld` and `%Ld` for an int32 and int64, `%f`, `%s`, `%c`, `%b`, `%a`, or `%%` for a percent sign",
            ),
            Err(Fault::OnlyScans(text)) => (
                format!("the conversion `{text}` is only for scanning"),
                "print a string with `%s` and a value of your own with `%a`, or write `%%` for a percent sign",
            ),
            Err(Fault::OnlyPrints(text)) => (
                format!("the conversion `{text}` is only for printing"),
                "read a value of your own with `%r`, and skip one with `_`, as in `%_d`",
            ),
            Err(Fault::Nested) => {
                let hint = "join formats with `^^`, or print a part with `%t`";
                self.report(unsupported("formats within formats, `%(…%)` and `%{…%}`,", span).hint(hint));
                return None;
            }
        };
        self.report(Diagnostic::error("format", title).label(span, "in this format").hint(hint));
        None
    }

    fn library_use(&mut self, module: &str, name: &'a str, span: Span) -> Expr {
        let var = self.library_value(module, name);
        self.variable(var.unwrap_or_else(|| panic!("formats need the library's {module}.{name}")), span)
    }

    /// Of a monomorphic function of the library.
    fn library_call(&mut self, module: &str, name: &'a str, args: Vec<Expr>, span: Span) -> Expr {
        let callee = self.library_use(module, name, span);
        self.call_of(callee, args, span)
    }

    fn call_of(&mut self, callee: Expr, args: Vec<Expr>, span: Span) -> Expr {
        let ty = self.types.result_after(callee.ty, args.len());
        self.apply(callee, args, ty, span)
    }

    /// `fun params -> body`, or the body itself if there are none.
    fn function_of(&mut self, params: Vec<VarId>, body: Expr, span: Span) -> Expr {
        if params.is_empty() {
            return body;
        }
        let types: Vec<Ty> = params.iter().map(|&param| self.defs.variables[param].ty).collect();
        let ty = self.types.arrows(&types, body.ty);
        build::function(params, body, ty, span)
    }
}

/// The bits of a scalar, as an `int`.
fn to_int(scalar: Scalar, value: Expr) -> Expr {
    let prim = match scalar {
        Scalar::Int32 => Prim::IntOfInt32,
        Scalar::Int64 => Prim::IntOfInt64,
        Scalar::Char => Prim::IntOfChar,
        Scalar::Bool => Prim::IntOfBool,
        Scalar::Float => Prim::BitsOfFloat,
        Scalar::Int | Scalar::Unit => return value,
    };
    let span = value.span;
    build::prim(prim, vec![value], types::int(), span)
}

/// The inverse of `to_int`.
fn of_int(scalar: Scalar, bits: Expr) -> Expr {
    let span = bits.span;
    let (prim, args) = match scalar {
        Scalar::Int32 => (Prim::Int32OfInt, vec![bits]),
        Scalar::Int64 => (Prim::Int64OfInt, vec![bits]),
        Scalar::Char => (Prim::CharOfInt, vec![bits]),
        Scalar::Bool => (Prim::NotEqual, vec![bits, build::int(0, span)]),
        Scalar::Float => (Prim::FloatOfBits, vec![bits]),
        Scalar::Int | Scalar::Unit => return bits,
    };
    build::prim(prim, args, types::scalar(scalar), span)
}
