//! Calls of `Printf`, which are checked and expanded at compile time.
//!
//! A format becomes a function of its arguments, which turns each into a string, joins them and
//! writes once. So `printf "%s: %3d\n"` is
//!
//! ```text
//! fun a b -> output_string stdout (Printf.join [| a; ": "; Printf.pad 0 3 (string_of_int b); "\n" |])
//! ```
//!
//! and `apply` removes that function again where all its arguments are given.

mod parse;

use dislang_base::{Diagnostic, Span};
use dislang_core::{Const, Prim, Scalar, VarId};
use dislang_ml::{Binding, Expr, ExprKind};
use dislang_syntax::ast::{self, ExprKind as Syntax, Literal};
use parse::{ALTERNATE, Amount, Conversion, DECORATIONS, Fault, Kind, Piece};

use crate::build;
use crate::checker::{Checker, unsupported};
use crate::infer::{Expected, Reason};
use crate::names::STDLIB;
use crate::types::{self, Head, Ty};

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
        let (holes, texts, effects) = Default::default();
        let expansion =
            Expansion { checker: self, sink, target, handle, printed, holes, texts, effects, span };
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

struct Expansion<'e, 'a> {
    checker: &'e mut Checker<'a>,
    sink: Sink,
    /// An atom: the channel, buffer or continuation.
    target: Expr,
    /// What the printers of `%a` and `%t` take and give.
    handle: Ty,
    printed: Ty,
    /// The parameters of the function.
    holes: Vec<VarId>,
    /// The strings that are not yet written.
    texts: Vec<Expr>,
    effects: Vec<Binding>,
    span: Span,
}

impl<'a> Expansion<'_, 'a> {
    fn function(mut self, pieces: &[Piece]) -> Expr {
        for piece in pieces {
            match piece {
                Piece::Text(text) => self.texts.push(build::string(text, self.span)),
                Piece::Conversion(conversion) => self.conversion(*conversion),
                Piece::Flush if matches!(self.sink, Sink::Stdout | Sink::Stderr | Sink::Channel) => {
                    self.write();
                    let flush = self.call(STDLIB, "flush", vec![self.target.clone()]);
                    self.effects.push(Binding::Discard(flush));
                }
                Piece::Flush => {}
            }
        }
        let body = match self.sink {
            Sink::Nowhere => build::unit(self.span),
            Sink::String => self.joined(),
            Sink::Continuation => {
                let (text, ty) = (self.joined(), self.checker.types.result_after(self.target.ty, 1));
                self.checker.apply(self.target.clone(), vec![text], ty, self.span)
            }
            Sink::Stdout | Sink::Stderr | Sink::Channel | Sink::Buffer => {
                self.write();
                build::lets_in(self.effects, build::unit(self.span), self.span)
            }
        };
        if self.holes.is_empty() {
            return body;
        }
        let params: Vec<Ty> = self.holes.iter().map(|&hole| self.checker.defs.variables[hole].ty).collect();
        let ty = self.checker.types.arrows(&params, body.ty);
        build::function(self.holes, body, ty, self.span)
    }

    fn hole(&mut self, ty: Ty) -> Expr {
        let var = self.checker.temporary(ty, self.span);
        self.holes.push(var);
        self.checker.variable(var, self.span)
    }

    /// Of a monomorphic function of the library.
    fn call(&mut self, module: &str, name: &'a str, args: Vec<Expr>) -> Expr {
        let callee = self.checker.library_use(module, name, self.span);
        let ty = self.checker.types.result_after(callee.ty, args.len());
        self.checker.apply(callee, args, ty, self.span)
    }

    fn joined(&mut self) -> Expr {
        let mut texts = std::mem::take(&mut self.texts);
        match texts.len() {
            0 => build::string(b"", self.span),
            1 => texts.remove(0),
            2 => self.call(STDLIB, "^", texts),
            _ => {
                let ty = self.checker.types.shape(Head::Array, &[types::string()]);
                self.call(PRINTF, "join", vec![Expr { kind: ExprKind::Array(texts), ty, span: self.span }])
            }
        }
    }

    fn write(&mut self) {
        let (texts, module, name) = match self.sink {
            _ if self.texts.is_empty() => return,
            Sink::Buffer => (std::mem::take(&mut self.texts), "Buffer", "add_string"),
            _ => (vec![self.joined()], STDLIB, "output_string"),
        };
        for text in texts {
            let write = self.call(module, name, vec![self.target.clone(), text]);
            self.effects.push(Binding::Discard(write));
        }
    }

    fn amount(&mut self, amount: Option<Amount>) -> Option<Expr> {
        amount.map(|amount| match amount {
            Amount::Fixed(value) => build::int(value, self.span),
            Amount::Argument => self.hole(types::int()),
        })
    }

    fn conversion(&mut self, conversion: Conversion) {
        let Conversion { kind, letter, flags, .. } = conversion;
        let (width, precision) = (self.amount(conversion.width), self.amount(conversion.precision));
        let is_plain = flags & DECORATIONS == 0 && precision.is_none();
        let span = self.span;
        let style = |default_precision: i64, value: Expr| {
            let precision = precision.unwrap_or(build::int(default_precision, span));
            vec![build::constant(Const::Char(letter), span), build::int(flags, span), precision, value]
        };
        let text = match (kind, letter) {
            (Kind::PrinterAndValue | Kind::Printer, _) => return self.printer(kind == Kind::PrinterAndValue),
            (Kind::Integer(size), b'd' | b'i') if is_plain => {
                let value = self.integer(size, true);
                self.call(STDLIB, "string_of_int", vec![value])
            }
            (Kind::Integer(size), _) => {
                let value = self.integer(size, matches!(letter, b'd' | b'i'));
                self.call(PRINTF, "integer", style(0, value))
            }
            (Kind::Float, _) => {
                let value = self.hole(types::scalar(Scalar::Float));
                let is_decimal_literal = letter == b'F' && flags & ALTERNATE == 0;
                self.call(PRINTF, "real", style(if is_decimal_literal { 12 } else { -6 }, value))
            }
            (Kind::String, b's') => self.hole(types::string()),
            (Kind::String, _) => self.converted(types::string(), PRINTF, "quoted_string"),
            (Kind::Char, b'c') => self.converted(types::char(), PRINTF, "character"),
            (Kind::Char, _) => self.converted(types::char(), PRINTF, "quoted_character"),
            (Kind::Bool, _) => self.converted(types::bool(), STDLIB, "string_of_bool"),
        };
        let text = match width {
            Some(width) => self.call(PRINTF, "pad", vec![build::int(flags, span), width, text]),
            None => text,
        };
        self.texts.push(text);
    }

    fn converted(&mut self, ty: Ty, module: &str, name: &'a str) -> Expr {
        let value = self.hole(ty);
        self.call(module, name, vec![value])
    }

    /// The next argument, as an `int`.
    fn integer(&mut self, size: Scalar, is_signed: bool) -> Expr {
        let (value, span) = (self.hole(types::scalar(size)), self.span);
        let compute = |prim, args| build::prim(prim, args, types::int(), span);
        match size {
            Scalar::Int32 if is_signed => compute(Prim::IntOfInt32, vec![value]),
            Scalar::Int32 => compute(
                Prim::IntAnd,
                vec![compute(Prim::IntOfInt32, vec![value]), build::int(u32::MAX.into(), span)],
            ),
            Scalar::Int64 => compute(Prim::IntOfInt64, vec![value]),
            _ => value,
        }
    }

    fn printer(&mut self, has_value: bool) {
        let value = has_value.then(|| self.checker.types.unknown());
        let params: Vec<Ty> = std::iter::once(self.handle).chain(value).collect();
        let ty = self.checker.types.arrows(&params, self.printed);
        let (printer, value) = (self.hole(ty), value.map(|ty| self.hole(ty)));
        let gives_text = matches!(self.sink, Sink::String | Sink::Continuation);
        let handle = if gives_text { build::unit(self.span) } else { self.target.clone() };
        let call = self.checker.apply(
            printer,
            std::iter::once(handle).chain(value).collect(),
            self.printed,
            self.span,
        );
        if gives_text {
            self.texts.push(call);
        } else if self.sink != Sink::Nowhere {
            self.write();
            self.effects.push(Binding::Discard(call));
        }
    }
}
