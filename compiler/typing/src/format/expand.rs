//! The code that a format stands for.
//!
//! A format becomes a function of its arguments, which turns each into a string, joins them and
//! writes once. So `printf "%s: %3d\n"` is
//!
//! ```text
//! fun a b -> output_string stdout (Printf.join [| a; ": "; Printf.pad 0 3 (string_of_int b); "\n" |])
//! ```
//!
//! and `apply` removes that function again where all its arguments are given.

use dislang_base::Span;
use dislang_core::{Const, Prim, Scalar, VarId};
use dislang_ml::{Binding, Expr, ExprKind};

use super::parse::{ALTERNATE, Amount, Conversion, DECORATIONS, Kind, Piece};
use super::{PRINTF, Sink};
use crate::build;
use crate::checker::Checker;
use crate::names::STDLIB;
use crate::types::{self, Head, Ty};

pub struct Expansion<'e, 'a> {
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

impl<'e, 'a> Expansion<'e, 'a> {
    pub fn new(
        checker: &'e mut Checker<'a>,
        sink: Sink,
        target: Expr,
        [handle, printed]: [Ty; 2],
        span: Span,
    ) -> Self {
        let (holes, texts, effects) = Default::default();
        Expansion { checker, sink, target, handle, printed, holes, texts, effects, span }
    }

    pub fn function(mut self, pieces: &[Piece]) -> Expr {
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
