//! The code that prints by a literal format.
//!
//! A format becomes a function of its arguments, which turns each into a string, joins them and
//! writes once. So `printf "%s: %3d\n"` is
//!
//! ```text
//! fun a b -> output_string stdout (Printf.join [| a; ": "; Printf.pad 0 3 (string_of_int b); "\n" |])
//! ```
//!
//! and `apply` removes that function again where all its arguments are given. A formatter gets a call
//! for each text and for each `@` directive.

use dislang_base::Span;
use dislang_core::{Const, Prim, Scalar, VarId};
use dislang_ml::{Binding, Expr, ExprKind};

use super::functions::{FORMAT, PRINTF, Sink};
use super::layout::{Step, steps};
use super::parse::{ALTERNATE, Amount, Conversion, DECORATIONS, Kind, Piece};
use super::to_int;
use crate::build;
use crate::checker::Checker;
use crate::names::STDLIB;
use crate::types::{self, Head, Ty};

pub struct Printing<'e, 'a> {
    checker: &'e mut Checker<'a>,
    sink: Sink,
    /// An atom: the channel, buffer or formatter.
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

impl<'e, 'a> Printing<'e, 'a> {
    pub fn new(
        checker: &'e mut Checker<'a>,
        sink: Sink,
        target: Expr,
        [handle, printed]: [Ty; 2],
        span: Span,
    ) -> Self {
        let (holes, texts, effects) = Default::default();
        Printing { checker, sink, target, handle, printed, holes, texts, effects, span }
    }

    pub fn function(mut self, pieces: &[Piece], continuation: Option<Expr>) -> Expr {
        let span = self.span;
        // What a continuation is given.
        let result = match self.sink {
            Sink::Formatter => {
                self.lay_out(pieces);
                self.target.clone()
            }
            Sink::Later => {
                let formatter;
                (formatter, self.target) = self.checker.parameter(self.handle, span);
                self.lay_out(pieces);
                let body = build::lets_in(std::mem::take(&mut self.effects), build::unit(span), span);
                self.checker.function_of(vec![formatter], body, span)
            }
            Sink::LaidOut if pieces.iter().any(|piece| self.needs_formatter(piece)) => {
                let formatter = self.call(FORMAT, "string_formatter", vec![build::unit(span)]);
                self.target = self.checker.atom(formatter, &mut self.effects);
                self.lay_out(pieces);
                self.call(FORMAT, "string_written", vec![self.target.clone()])
            }
            Sink::String | Sink::LaidOut => {
                pieces.iter().for_each(|piece| self.piece(piece));
                self.joined()
            }
            Sink::Channel | Sink::Buffer | Sink::Nowhere => {
                pieces.iter().for_each(|piece| self.piece(piece));
                self.write();
                self.target.clone()
            }
        };
        let result = match (continuation, self.sink) {
            (Some(continuation), _) => self.checker.call_of(continuation, vec![result], span),
            (None, Sink::String | Sink::LaidOut | Sink::Later) => result,
            (None, _) => build::unit(span),
        };
        self.checker.function_of(self.holes, build::lets_in(self.effects, result, span), span)
    }

    fn printers_give_text(&self) -> bool {
        self.sink != Sink::Nowhere && self.checker.types.head(self.printed) == Some(Head::String)
    }

    fn needs_formatter(&self, piece: &Piece) -> bool {
        match piece {
            Piece::Text(text) => text.contains(&b'@'),
            Piece::Conversion(it) if matches!(it.kind, Kind::Printer | Kind::PrinterAndValue) => {
                !self.printers_give_text()
            }
            _ => false,
        }
    }

    fn piece(&mut self, piece: &Piece) {
        match piece {
            Piece::Text(text) => self.text(text),
            Piece::Quoted(byte) => self.text(&[*byte]),
            Piece::Conversion(conversion) => self.conversion(conversion),
            Piece::Flush if self.sink == Sink::Channel => {
                self.write();
                self.effect(STDLIB, "flush", Vec::new());
            }
            Piece::Flush | Piece::Nothing => {}
        }
    }

    fn text(&mut self, text: &[u8]) {
        match self.texts.last_mut() {
            Some(Expr { kind: ExprKind::Const(Const::String(last)), .. }) => {
                *last = [last, text].concat().into()
            }
            _ => self.texts.push(build::string(text, self.span)),
        }
    }

    fn lay_out(&mut self, pieces: &[Piece]) {
        let (span, mut next_width) = (self.span, None);
        for step in steps(pieces) {
            let width = next_width.take();
            match step {
                Step::Piece(Piece::Nothing) => next_width = width,
                Step::Width(width) => next_width = Some(build::int(width, span)),
                Step::Piece(Piece::Flush) => self.effect(FORMAT, "pp_print_flush", vec![build::unit(span)]),
                Step::Piece(piece) => {
                    self.piece(&piece);
                    match (self.texts.pop(), width) {
                        (Some(text), Some(width)) => self.effect(FORMAT, "pp_print_as", vec![width, text]),
                        (Some(text), None) => self.effect(FORMAT, "pp_print_string", vec![text]),
                        (None, _) => {}
                    }
                }
                Step::Call(name, numbers) if numbers.is_empty() => {
                    self.effect(FORMAT, name, vec![build::unit(span)])
                }
                Step::Call(name, numbers) => {
                    self.effect(FORMAT, name, numbers.iter().map(|&n| build::int(n, span)).collect())
                }
                Step::Described(name, pieces) => {
                    pieces.iter().for_each(|piece| self.piece(piece));
                    let description = self.joined();
                    self.effect(FORMAT, name, vec![description]);
                }
            }
        }
    }

    fn hole(&mut self, ty: Ty) -> Expr {
        let (var, hole) = self.checker.parameter(ty, self.span);
        self.holes.push(var);
        hole
    }

    fn call(&mut self, module: &str, name: &'a str, args: Vec<Expr>) -> Expr {
        self.checker.library_call(module, name, args, self.span)
    }

    /// Calls a function of the library on the target, and then `args`.
    fn effect(&mut self, module: &str, name: &'a str, mut args: Vec<Expr>) {
        args.insert(0, self.target.clone());
        let call = self.call(module, name, args);
        self.effects.push(Binding::Discard(call));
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
        match self.sink {
            Sink::Buffer => {
                for text in std::mem::take(&mut self.texts) {
                    self.effect("Buffer", "add_string", vec![text]);
                }
            }
            Sink::Channel if !self.texts.is_empty() => {
                let text = self.joined();
                self.effect(STDLIB, "output_string", vec![text]);
            }
            _ => {}
        }
    }

    fn amount(&mut self, amount: Option<Amount>) -> Option<Expr> {
        amount.map(|amount| match amount {
            Amount::Fixed(value) => build::int(value, self.span),
            Amount::Argument => self.hole(types::int()),
        })
    }

    fn conversion(&mut self, conversion: &Conversion) {
        let Conversion { kind, letter, flags, .. } = *conversion;
        let letter = if b"nlNL".contains(&letter) { b'u' } else { letter };
        let (width, precision) = (self.amount(conversion.width), self.amount(conversion.precision));
        let is_plain = flags & DECORATIONS == 0 && precision.is_none();
        let span = self.span;
        let style = |default_precision: i64, value: Expr| {
            let precision = precision.unwrap_or(build::int(default_precision, span));
            vec![build::constant(Const::Char(letter), span), build::int(flags, span), precision, value]
        };
        let text = match (kind, letter) {
            (Kind::PrinterAndValue | Kind::Printer, _) => return self.printer(kind == Kind::PrinterAndValue),
            (Kind::Reader, _) => unreachable!("it was refused"),
            (Kind::String, b's') => self.hole(types::string()),
            (Kind::String, _) => self.converted(types::string(), PRINTF, "quoted_string"),
            (Kind::Scalar(Scalar::Char), b'c') => self.converted(types::char(), PRINTF, "character"),
            (Kind::Scalar(Scalar::Char), _) => self.converted(types::char(), PRINTF, "quoted_character"),
            (Kind::Scalar(Scalar::Bool), _) => self.converted(types::bool(), STDLIB, "string_of_bool"),
            (Kind::Scalar(Scalar::Float), _) => {
                let value = self.hole(types::scalar(Scalar::Float));
                let is_decimal_literal = letter == b'F' && flags & ALTERNATE == 0;
                self.call(PRINTF, "real", style(if is_decimal_literal { 12 } else { -6 }, value))
            }
            (Kind::Scalar(size), b'd' | b'i') if is_plain => {
                let value = self.integer(size, true);
                self.call(STDLIB, "string_of_int", vec![value])
            }
            (Kind::Scalar(size), _) => {
                let value = self.integer(size, matches!(letter, b'd' | b'i'));
                self.call(PRINTF, "integer", style(0, value))
            }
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
        let (value, span) = (to_int(size, self.hole(types::scalar(size))), self.span);
        if size != Scalar::Int32 || is_signed {
            return value;
        }
        build::prim(Prim::IntAnd, vec![value, build::int(u32::MAX.into(), span)], types::int(), span)
    }

    fn printer(&mut self, has_value: bool) {
        let value = has_value.then(|| self.checker.types.unknown());
        let params: Vec<Ty> = std::iter::once(self.handle).chain(value).collect();
        let ty = self.checker.types.arrows(&params, self.printed);
        let (printer, value) = (self.hole(ty), value.map(|ty| self.hole(ty)));
        let gives_text = self.printers_give_text();
        let handle = if gives_text { build::unit(self.span) } else { self.target.clone() };
        let call = self.checker.call_of(printer, std::iter::once(handle).chain(value).collect(), self.span);
        if gives_text {
            self.texts.push(call);
        } else if self.sink != Sink::Nowhere {
            self.write();
            self.effects.push(Binding::Discard(call));
        }
    }
}
