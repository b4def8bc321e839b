//! The code that scans by a literal format. `bscanf input "%d %s"` is
//!
//! ```text
//! fun receiver ->
//!   match let a = read_integer input … in skip_blanks input; let b = read_word input … in (a, b) with
//!   | values -> receiver (fst values) (snd values)
//!   | exception failure -> raise (refuse input failure)
//! ```

use dislang_base::Span;
use dislang_core::{Const, Scalar, VarId};
use dislang_ml::{Binding, Expr, ExprKind};

use super::functions::{OnFailure, SCANF};
use super::of_int;
use super::parse::{Amount, Conversion, Kind, Piece, ZEROS};
use crate::build;
use crate::checker::Checker;
use crate::declare::predefined::{NONE, Predefined, SOME};
use crate::types::{self, Ty};

pub struct Scanning<'e, 'a> {
    checker: &'e mut Checker<'a>,
    /// An atom: the scanning buffer.
    input: Expr,
    /// The parameters of the function: a reader for each `%r`, and then the receiver.
    holes: Vec<VarId>,
    steps: Vec<Binding>,
    /// Atoms for what the receiver is given.
    values: Vec<Expr>,
    span: Span,
}

impl<'e, 'a> Scanning<'e, 'a> {
    pub fn new(checker: &'e mut Checker<'a>, input: Expr, span: Span) -> Self {
        Scanning { checker, input, holes: Vec::new(), steps: Vec::new(), values: Vec::new(), span }
    }

    pub fn function(mut self, pieces: &[Piece], on_failure: OnFailure, handler: Option<Expr>) -> Expr {
        self.read(pieces);
        let span = self.span;
        let result = match &handler {
            Some(handler) => self.checker.types.result_after(handler.ty, 2),
            None => self.checker.types.unknown(),
        };
        let types: Vec<Ty> = self.values.iter().map(|value| value.ty).collect();
        let receiver = self.checker.types.arrows(&types, result);
        let receiver = self.hole(receiver);

        let all = match self.values.len() {
            0 => build::unit(span),
            1 => self.values.remove(0),
            _ => self.checker.tuple_of(std::mem::take(&mut self.values), span),
        };
        let (returned, values) = self.checker.parameter(all.ty, span);
        let argument = |(index, &ty): (usize, &Ty)| match types.len() {
            1 => values.clone(),
            _ => Expr { kind: ExprKind::Project { tuple: values.clone().into(), index }, ty, span },
        };
        let mut received =
            self.checker.call_of(receiver, types.iter().enumerate().map(argument).collect(), span);

        let (raised, failure) = self.checker.parameter(types::exn(), span);
        let failed = if on_failure == OnFailure::Raise {
            build::raise(self.call("refuse", vec![failure]), result, span)
        } else {
            let check = self.checker.library_call(SCANF, "give_up", vec![failure.clone()], span);
            let instead = if let Some(handler) = handler {
                self.checker.call_of(handler, vec![self.input.clone(), failure], span)
            } else {
                let option = self.checker.types.shape(Predefined::Option.head(), &[result]);
                received = build::construct(SOME, vec![received], option, span);
                build::construct(NONE, Vec::new(), option, span)
            };
            build::let_in(Binding::Discard(check), instead, span)
        };
        let ty = received.ty;
        let kind = ExprKind::Try {
            body: build::lets_in(self.steps, all, span).into(),
            returned: Some((returned, received).into()),
            raised: (raised, failed).into(),
        };
        self.checker.function_of(self.holes, Expr { kind, ty, span }, span)
    }

    fn read(&mut self, pieces: &[Piece]) {
        // How many bytes of the coming text belong to the `@c` of the conversion before it.
        let mut taken: usize = 0;
        for (index, piece) in pieces.iter().enumerate() {
            let text = match piece {
                Piece::Text(text) => text,
                Piece::Quoted(byte) => std::slice::from_ref(byte),
                Piece::Nothing => continue,
                Piece::Flush => {
                    self.step("match_end", Vec::new());
                    continue;
                }
                Piece::Conversion(conversion) => {
                    let stop = stop_of(&pieces[index + 1..]).filter(|_| b"s[".contains(&conversion.letter));
                    taken = if stop.is_some() { 2 } else { 0 };
                    self.conversion(conversion, stop);
                    continue;
                }
            };
            match text[taken.min(text.len())..] {
                [] => {}
                [b' '] => self.step("skip_blanks", Vec::new()),
                [byte] => self.step("match_char", vec![build::constant(Const::Char(byte), self.span)]),
                ref text => self.step("match_text", vec![build::string(text, self.span)]),
            }
            taken = taken.saturating_sub(text.len());
        }
    }

    fn conversion(&mut self, conversion: &Conversion, stop: Option<u8>) {
        let span = self.span;
        let limit = |amount| build::int(if let Some(Amount::Fixed(n)) = amount { n } else { i64::MAX }, span);
        let (letter, width) =
            (build::constant(Const::Char(conversion.letter), span), limit(conversion.width));
        let stop = build::int(stop.map_or(-1, i64::from), span);
        let value = match (conversion.kind, conversion.letter) {
            (Kind::Printer | Kind::PrinterAndValue, _) => unreachable!("it was refused"),
            (Kind::Reader, _) => {
                let value = self.checker.types.unknown();
                let reader = self.checker.types.arrows(&[self.input.ty], value);
                let reader = self.hole(reader);
                self.checker.call_of(reader, vec![self.input.clone()], span)
            }
            (_, b's') => self.call("read_word", vec![width, stop]),
            (_, b'[') => self.call("read_range", vec![build::string(&conversion.members, span), width, stop]),
            (Kind::String, _) => self.call("read_quoted_string", vec![width]),
            (_, b'c') if conversion.flags & ZEROS != 0 => self.call("peek_character", Vec::new()),
            (_, b'c') => self.call("read_character", Vec::new()),
            (_, b'C') => self.call("read_quoted_character", Vec::new()),
            (_, b'b' | b'B') => self.call("read_boolean", Vec::new()),
            (_, b'n' | b'l' | b'N' | b'L') => self.call("read_count", vec![letter]),
            (Kind::Scalar(Scalar::Float), _) => {
                self.call("read_real", vec![letter, width, limit(conversion.precision)])
            }
            (Kind::Scalar(size), _) => {
                let name = match size {
                    Scalar::Int32 => b'l',
                    Scalar::Int64 => b'L',
                    _ => b' ',
                };
                let name = build::constant(Const::Char(name), span);
                of_int(size, self.call("read_integer", vec![name, letter, width]))
            }
        };
        if conversion.is_skipped() {
            self.steps.push(Binding::Discard(value));
        } else {
            self.values.push(self.checker.atom(value, &mut self.steps));
        }
    }

    fn hole(&mut self, ty: Ty) -> Expr {
        let (var, hole) = self.checker.parameter(ty, self.span);
        self.holes.push(var);
        hole
    }

    /// Calls a function of `Scanf` on the input, and then `args`.
    fn call(&mut self, name: &'a str, mut args: Vec<Expr>) -> Expr {
        args.insert(0, self.input.clone());
        self.checker.library_call(SCANF, name, args, self.span)
    }

    fn step(&mut self, name: &'a str, args: Vec<Expr>) {
        let call = self.call(name, args);
        self.steps.push(Binding::Discard(call));
    }
}

/// The `c` of an `@c` that opens these pieces.
fn stop_of(pieces: &[Piece]) -> Option<u8> {
    match pieces {
        [Piece::Text(text), Piece::Quoted(b'%'), ..] if text == b"@" => Some(b'%'),
        [Piece::Text(text), ..] => text.strip_prefix(b"@")?.first().copied(),
        _ => None,
    }
}
