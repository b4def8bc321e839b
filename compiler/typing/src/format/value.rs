//! A format as a value: its text, which the library interprets, and two functions that carry its type.
//!
//! One gathers a printer's arguments, and the other hands what was scanned to a receiver. Between
//! them and the library a value is an `int * string`: the bits of a scalar, or a string. `"%d %a"` is
//!
//! ```text
//! fun () -> "%d %a", (fun k n p x -> k ([n, ""], [fun device -> p device x])), (fun k -> k …)
//! ```
//!
//! A `format6` is only a name for such a function, which `finish` writes out. So it is polymorphic in
//! timestamps as any function is, and a closure in a record would not be.

use dislang_base::Span;
use dislang_core::{Scalar, StandardExn, VarId};
use dislang_ml::{self as ml, Binding, Expr, ExprKind, Type, TypeId};

use super::parse::{Conversion, Kind, Piece, Purpose};
use super::{of_int, to_int};
use crate::build;
use crate::checker::Checker;
use crate::declare::predefined::{CONS, NIL, Predefined};
use crate::types::{self, Head, Ty};

/// What `('a, 'b, 'c, 'd, 'e, 'f) format6` stands for, as `stdlib/prelude/formats.dl` also says:
///
/// ```text
/// unit -> string * ((value list * ('b -> 'c) list -> 'f) -> 'a) * ((('b * (unit -> value) -> 'a -> 'f) -> 'e) -> 'd)
/// ```
pub fn representation(types: &mut ml::Types, parts: &[TypeId]) -> Type {
    let &[a, b, c, d, e, f] = parts else { unreachable!("a format has six parameters") };
    let [unit, int, string] =
        [Type::Scalar(Scalar::Unit), Type::Scalar(Scalar::Int), Type::String].map(|leaf| types.intern(leaf));
    let mut of = |ty| types.intern(ty);
    let (value, printer) = (of(Type::Tuple(vec![int, string])), of(Type::Arrow(b, c)));
    let lists = [value, printer].map(|item| of(Type::Named(Predefined::List.id(), vec![item])));
    let arguments = of(Type::Tuple(lists.into()));
    let print = of(Type::Arrow(arguments, f));
    let (next, give) = (of(Type::Arrow(unit, value)), of(Type::Arrow(a, f)));
    let supply = of(Type::Tuple(vec![b, next]));
    let read = of(Type::Arrow(supply, give));
    let scan = of(Type::Arrow(read, e));
    let all = vec![string, of(Type::Arrow(print, a)), of(Type::Arrow(scan, d))];
    Type::Arrow(unit, of(Type::Tuple(all)))
}

/// A conversion, and the types of its arguments or of what it scans.
struct Slot<'p> {
    conversion: &'p Conversion,
    /// Of a `%a` or `%r`, the value of the user's own.
    own: Ty,
}

struct Literal<'e, 'a> {
    checker: &'e mut Checker<'a>,
    /// The `'b`, `'c` and `'f` of its type.
    device: Ty,
    printed: Ty,
    result: Ty,
    /// `int * string`
    value: Ty,
    span: Span,
}

impl<'a> Checker<'a> {
    /// A string literal where a format is expected.
    pub fn format_literal(&mut self, text: &[u8], span: Span) -> Expr {
        let Some(pieces) = self.read_format(text, Purpose::Either, span) else { return build::broken(span) };
        let mut slots = Vec::new();
        for piece in &pieces {
            if let Piece::Conversion(conversion) = piece {
                slots.push(Slot { conversion, own: self.types.unknown() });
            }
        }
        let [device, printed, scanned, result] = [(); 4].map(|()| self.types.unknown());
        let value = self.types.shape(Head::Tuple, &[types::int(), types::string()]);
        let mut literal = Literal { checker: self, device, printed, result, value, span };
        let gather = literal.gather(&slots);
        let receiver = literal.checker.types.result_after(gather.ty, 1);
        let scan = literal.scan(&slots, receiver, scanned);
        let readers = self.types.result_after(scan.ty, 1);
        let parts = self.tuple_of(vec![build::string(text, span), gather, scan], span);
        let ty = self.types.shape(Head::Format, &[receiver, device, printed, readers, scanned, result]);
        build::function(vec![self.temporary(types::unit(), span)], parts, ty, span)
    }
}

impl Literal<'_, '_> {
    fn hole(&mut self, ty: Ty, holes: &mut Vec<VarId>) -> Expr {
        let (var, hole) = self.checker.parameter(ty, self.span);
        holes.push(var);
        hole
    }

    fn list(&mut self, item: Ty, items: Vec<Expr>) -> Expr {
        let (ty, span) = (self.checker.types.shape(Predefined::List.head(), &[item]), self.span);
        let empty = build::construct(NIL, Vec::new(), ty, span);
        items.into_iter().rfold(empty, |rest, item| build::construct(CONS, vec![item, rest], ty, span))
    }

    fn scalar_value(&mut self, scalar: Scalar, holes: &mut Vec<VarId>) -> Expr {
        let bits = to_int(scalar, self.hole(types::scalar(scalar), holes));
        self.checker.tuple_of(vec![bits, build::string(b"", self.span)], self.span)
    }

    /// `fun k arguments… -> k (values, printers)`
    fn gather(&mut self, slots: &[Slot]) -> Expr {
        let (span, mut holes, mut values, mut printers) = (self.span, Vec::new(), Vec::new(), Vec::new());
        let printer = self.checker.types.arrows(&[self.device], self.printed);
        for &Slot { conversion, own } in slots.iter().filter(|slot| !slot.conversion.is_skipped()) {
            (0..conversion.stars()).for_each(|_| values.push(self.scalar_value(Scalar::Int, &mut holes)));
            match conversion.kind {
                Kind::Scalar(scalar) => values.push(self.scalar_value(scalar, &mut holes)),
                Kind::String => {
                    let text = self.hole(types::string(), &mut holes);
                    values.push(self.checker.tuple_of(vec![build::int(0, span), text], span));
                }
                Kind::Printer => printers.push(self.hole(printer, &mut holes)),
                Kind::PrinterAndValue => {
                    let ty = self.checker.types.arrows(&[self.device, own], self.printed);
                    let (print, value) = (self.hole(ty, &mut holes), self.hole(own, &mut holes));
                    let (param, device) = self.checker.parameter(self.device, span);
                    let call = self.checker.call_of(print, vec![device, value], span);
                    printers.push(self.checker.function_of(vec![param], call, span));
                }
                Kind::Reader => _ = self.hole(own, &mut holes),
            }
        }
        let lists = vec![self.list(self.value, values), self.list(printer, printers)];
        let arguments = self.checker.tuple_of(lists, span);
        self.continued(holes, arguments, self.result)
    }

    /// `fun k holes… -> k argument`
    fn continued(&mut self, mut holes: Vec<VarId>, argument: Expr, result: Ty) -> Expr {
        let ty = self.checker.types.arrows(&[argument.ty], result);
        let (param, continuation) = self.checker.parameter(ty, self.span);
        holes.insert(0, param);
        let call = self.checker.call_of(continuation, vec![argument], self.span);
        self.checker.function_of(holes, call, self.span)
    }

    /// `fun k readers… -> k (fun (input, next) -> let a = next () in … fun receiver -> receiver a …)`.
    /// The library's `next` scans up to the next value that is kept, or to the next `%r`.
    fn scan(&mut self, slots: &[Slot], receiver: Ty, scanned: Ty) -> Expr {
        let (span, mut holes, mut steps, mut values) = (self.span, Vec::new(), Vec::new(), Vec::new());
        let part = |tuple: Expr, index, ty| Expr {
            kind: ExprKind::Project { tuple: tuple.into(), index },
            ty,
            span,
        };
        let next = self.checker.types.arrows(&[types::unit()], self.value);
        let supply = self.checker.types.shape(Head::Tuple, &[self.device, next]);
        let (param, supply) = self.checker.parameter(supply, span);
        for &Slot { conversion, own } in slots {
            let next = self.checker.call_of(part(supply.clone(), 1, next), vec![build::unit(span)], span);
            let value = match conversion.kind {
                Kind::Reader => {
                    steps.push(Binding::Discard(next));
                    let ty = self.checker.types.arrows(&[self.device], own);
                    let reader = self.hole(ty, &mut holes);
                    self.checker.call_of(reader, vec![part(supply.clone(), 0, self.device)], span)
                }
                _ if conversion.is_skipped() => continue,
                Kind::Scalar(scalar) => of_int(scalar, part(next, 0, types::int())),
                _ => part(next, 1, types::string()),
            };
            let value = self.checker.atom(value, &mut steps);
            values.extend((!conversion.is_skipped()).then_some(value));
        }
        let give = if slots.iter().all(|slot| slot.conversion.can_scan()) {
            let (param, receiver) = self.checker.parameter(receiver, span);
            let call = self.checker.call_of(receiver, values, span);
            build::lets_in(steps, self.checker.function_of(vec![param], call, span), span)
        } else {
            let args = vec![build::string(b"scanf: the format has `%a`, `%t` or `*`", span)];
            let kind = ExprKind::Exception { exn: StandardExn::InvalidArgument.id(), args };
            let ty = self.checker.types.arrows(&[receiver], self.result);
            build::raise(Expr { kind, ty: types::exn(), span }, ty, span)
        };
        let read = self.checker.function_of(vec![param], give, span);
        self.continued(holes, read, scanned)
    }
}
