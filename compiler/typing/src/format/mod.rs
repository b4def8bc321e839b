//! Calls of `Printf`, which are checked and expanded at compile time.

mod expand;
mod parse;

use dislang_base::{Diagnostic, Span};
use dislang_core::VarId;
use dislang_ml::Expr;
use dislang_syntax::ast::{self, ExprKind as Syntax, Literal};
use expand::Expansion;
use parse::{Fault, Piece};

use crate::build;
use crate::checker::{Checker, unsupported};
use crate::infer::{Expected, Reason};
use crate::names::STDLIB;

const PRINTF: &str = "Printf";

/// The internal values that formats expand to. Emitted Core names them, so each is safe with any arguments.
pub(crate) fn is_helper(path: &str) -> bool {
    let helpers = ["join", "pad", "integer", "real", "character", "quoted_character", "quoted_string"];
    path.split_once('.').is_some_and(|(module, name)| module == PRINTF && helpers.contains(&name))
}

/// Where the text goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sink {
    Stdout,
    Stderr,
    Channel,
    Buffer,
    Nowhere,
    String,
    Continuation,
}

impl Sink {
    pub fn named(name: &str) -> Option<Sink> {
        Some(match name {
            "printf" => Sink::Stdout,
            "eprintf" => Sink::Stderr,
            "fprintf" => Sink::Channel,
            "bprintf" => Sink::Buffer,
            "ifprintf" => Sink::Nowhere,
            "sprintf" => Sink::String,
            "ksprintf" => Sink::Continuation,
            _ => return None,
        })
    }

    /// How many arguments come before the format.
    pub fn format_position(self) -> usize {
        usize::from(!matches!(self, Sink::Stdout | Sink::Stderr | Sink::String))
    }
}

impl<'a> Checker<'a> {
    pub fn refuse_format_value(&mut self, span: Span, message: &str) -> Expr {
        let mut error = unsupported("formats as values", span)
            .note("a format is a string literal, which is checked and expanded where it stands")
            .hint("let your own function take a string, and call it on `Printf.sprintf \"…\" …`");
        error.labels[0].message = message.into();
        self.report(error);
        build::broken(span)
    }

    pub fn format_call(
        &mut self,
        var: VarId,
        sink: Sink,
        callee: Span,
        args: &'a [ast::Expr<'a>],
        span: Span,
    ) -> Expr {
        let position = sink.format_position();
        let Some(format) = args.get(position) else {
            self.unreadable(args, span);
            return self.refuse_format_value(span, "this needs its format right here, as a literal");
        };
        let (leading, rest) = (&args[..position], &args[position + 1..]);
        let Some(pieces) = self.read_format(format) else {
            return self.unreadable(leading.iter().chain(rest), span);
        };

        let ty = self.variable(var, callee).ty;
        let (params, _) = self.types.spine(ty);
        let &[_, handle, printed] = self.types.parts(params[position]) else {
            unreachable!("the library declares the format as `('a, 'handle, 'printed) format`")
        };
        let mut bindings = Vec::new();
        let target = match (sink, leading) {
            (Sink::Stdout, _) => self.library_use(STDLIB, "stdout", span),
            (Sink::Stderr, _) => self.library_use(STDLIB, "stderr", span),
            (_, [first]) => {
                let first =
                    self.check(first, Expected { ty: params[0], reason: Reason::Argument { callee, ty } });
                self.atom(Expr { ty: params[0], ..first }, &mut bindings)
            }
            _ => build::unit(span),
        };
        let expansion = Expansion::new(self, sink, target, [handle, printed], span);
        let function = Expr { span: format.span, ..expansion.function(&pieces) };
        let is_bare = rest.is_empty();
        let call = self.applied_to(function, rest, span);
        build::lets_in(bindings, if is_bare { Expr { span, ..call } } else { call }, span)
    }

    fn read_format(&mut self, format: &'a ast::Expr<'a>) -> Option<Vec<Piece>> {
        let text = match format.kind {
            Syntax::Literal(Literal::String(text)) => text,
            Syntax::Error => return None,
            _ => {
                self.refuse_format_value(format.span, "this is not a literal");
                self.diagnostics
                    .last_mut()?
                    .hints
                    .insert(0, "to print a string, use the format `\"%s\"`".into());
                return None;
            }
        };
        let (title, hint) = match parse::parse(text) {
            Ok(pieces) => return Some(pieces),
            Err(Fault::Unfinished(text)) => {
                (format!("the conversion `{text}` is unfinished"), "write `%%` for a percent sign")
            }
            Err(Fault::TooWide(text)) => {
                (format!("the number in `{text}` is too large"), "give a smaller width or precision")
            }
            Err(Fault::Unknown(text)) => (
                format!("the conversion `{text}` is not supported"),
                "use `%d` for an int, `%ld` and `%Ld` for an int32 and int64, `%f`, `%s`, `%c`, `%b`, `%a`, or `%%` for a percent sign",
            ),
        };
        self.report(Diagnostic::error("format", title).label(format.span, "in this format").hint(hint));
        None
    }

    fn library_use(&mut self, module: &str, name: &'a str, span: Span) -> Expr {
        let var = self.library_value(module, name);
        self.variable(var.unwrap_or_else(|| panic!("formats need the library's {module}.{name}")), span)
    }
}
