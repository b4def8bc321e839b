//! The errors for types that do not agree, and the repairs that common mistakes call for.

use dislang_base::{Diagnostic, Fix, Span};
use dislang_core::{DataId, Scalar, VarId};

use super::{Expected, Reason};
use crate::checker::{Checker, counted};
use crate::declare::predefined::Predefined;
use crate::types::{self, Clash, Head, Ty};

/// Operators on `int`, each with the one on `float`.
const ARITHMETIC: [(&str, &str); 5] =
    [("+", "+."), ("-", "-."), ("*", "*."), ("/", "/."), ("mod", "Float.rem")];

/// A hint, and the edits that carry it out.
type Repair = (String, Vec<Fix>);

impl<'a> Checker<'a> {
    /// Makes the type of the code at `span` the expected one, or reports why it cannot be.
    pub fn expect(&mut self, found: Ty, expected: Expected, span: Span) -> bool {
        let error = match self.types.unify(found, expected.ty, span) {
            Ok(()) => return true,
            Err(Clash::TooLarge) => {
                self.report_too_large(span);
                return false;
            }
            Err(Clash::Flat { record, cas }) => self.flat_swap(record, cas, span),
            Err(Clash::Cyclic { variable, ty }) => self.cyclic(variable, ty, span),
            Err(Clash::Different { found: found_part, expected: expected_part, weak }) => {
                let error =
                    self.different((found, found_part), (expected.ty, expected_part), expected.reason, span);
                let mut error = self.explain(error, expected.reason);
                if let Some((hint, fixes)) = self.repair(found, expected, span) {
                    error = Diagnostic { fixes, ..error.hint(hint) };
                }
                weak.into_iter()
                    .fold(error, |error, (var, fixed_at)| self.blame_weak(error, var, fixed_at, span))
            }
        };
        // Both operands of `1.5 + 2.5` are wrong, but there is one thing to mend.
        let same_repair = |last: &Diagnostic| {
            !error.hints.is_empty()
                && last.hints == error.hints
                && last.labels.get(1).is_some()
                && last.labels.get(1) == error.labels.get(1)
        };
        if !self.diagnostics.last().is_some_and(same_repair) {
            self.report(error);
        }
        false
    }

    /// Each side is a type and the part of it that differs.
    fn different(&self, found: (Ty, Ty), expected: (Ty, Ty), reason: Reason, span: Span) -> Diagnostic {
        let mut printer = self.printer();
        let (wanted, given) = (printer.show(expected.0), printer.show(found.0));
        let mut error = match reason {
            Reason::Matched => Diagnostic::error("type", "this pattern has the wrong type")
                .label(span, format!("it matches `{given}`, but the value has type `{wanted}`")),
            Reason::Element => Diagnostic::error("type", "the elements of this have the wrong type")
                .label(span, format!("it holds `{given}`, but they are used as `{wanted}`")),
            _ => Diagnostic::error("type", "this has the wrong type")
                .label(span, format!("expected `{wanted}`, found `{given}`")),
        };
        let (wanted_part, given_part) = (printer.show_expanded(expected.1), printer.show_expanded(found.1));
        if let (true, Some(Head::Data(new)), Some(Head::Data(old))) =
            (wanted_part == given_part, self.types.head(expected.1), self.types.head(found.1))
        {
            error = self.label_definition(error, self.defs.datatypes[new].name.span, "the expected type");
            error = self.label_definition(error, self.defs.datatypes[old].name.span, "the type found");
            return error.note("these are two types of the same name");
        }
        if (&wanted_part, &given_part) != (&wanted, &given) {
            error = error.note(format!("they differ where `{given_part}` meets `{wanted_part}`"));
        }
        error
    }

    fn explain(&self, error: Diagnostic, reason: Reason) -> Diagnostic {
        match reason {
            Reason::Argument { callee, ty } => {
                error.label(callee, format!("this has type `{}`", self.printer().show(ty)))
            }
            Reason::Condition => error.note("a condition is a `bool`"),
            Reason::NoElse => error.note("an `if` with no `else` gives `()`, so its branch must too"),
            Reason::Field(label) => error.label(label, "this is a field of the expected type"),
            Reason::Like(first) => error.label(first, "it must have the same type as this"),
            Reason::Annotation(annotation) => error.label(annotation, "expected because of this"),
            Reason::Context | Reason::Matched | Reason::Indexed | Reason::Element => error,
        }
    }

    fn repair(&self, found: Ty, expected: Expected, span: Span) -> Option<Repair> {
        use Head::{Array, Arrow, Bytes, String as Text};
        use Scalar::{Bool, Char, Float, Int, Unit};
        let (given, wanted) = (self.types.head(found)?, self.types.head(expected.ty)?);
        let holds = |outer: Ty, inner| {
            self.types.parts(outer).first().and_then(|&part| self.types.head(part)) == Some(inner)
        };
        let (list, cell, option) =
            (Predefined::List.head(), Predefined::Ref.head(), Predefined::Option.head());
        let applying = |function, hint: &str| Some((hint.into(), vec![self.wrapping(function, span)]));
        let converting = |function| Some(self.conversion(function, span));
        let hint = match (given, wanted, expected.reason) {
            (_, _, Reason::Matched | Reason::Element) => return None,
            (Arrow, Arrow, _)
                if self.types.labels(found).zip(self.types.labels(expected.ty)).any(|(a, b)| a != b) =>
            {
                "labels are part of a function's type, in their order; adapt it with `fun`, as in `fun x -> f ~x`"
            }
            (Arrow, _, _) if wanted != Arrow => return self.missing_arguments(found, span),
            (_, _, Reason::NoElse) => {
                return applying("ignore", "add an `else`, or drop the value with `ignore`");
            }
            _ if given == cell && (holds(found, wanted) || matches!(expected.reason, Reason::Field(_))) => {
                return applying("!", "read the contents of a `ref` with `!`");
            }
            _ if wanted == cell && holds(expected.ty, given) => {
                "only a `ref` can be read with `!` or set with `:=`"
            }
            _ if wanted == option && holds(expected.ty, given) => {
                return applying("Some", "wrap it in `Some`");
            }
            _ if given == option && holds(found, wanted) => {
                return applying("Option.get", "take the option apart with `match`, or use `Option.get`");
            }
            (Text, Array, Reason::Indexed) => "a string is indexed as `s.[i]`",
            (Text, Bytes, Reason::Indexed) => "a string cannot be changed; copy it with `Bytes.of_string`",
            (Bytes, _, Reason::Indexed) => "use `Bytes.get` and `Bytes.set`",
            (_, _, Reason::Indexed) if given == list => "a list is not indexed; use `List.nth`, or an array",
            (_, Array, _) if given == list => {
                return applying(
                    "Array.of_list",
                    "an array is written `[| … |]`, or made by `Array.of_list`",
                );
            }
            (Array, _, _) if wanted == list => {
                return applying("Array.to_list", "a list is written `[ … ]`, or made by `Array.to_list`");
            }
            (Head::Tuple, _, Reason::Argument { ty, .. })
                if self.types.spine(ty).0.len() > 1 && wanted != given =>
            {
                "arguments are separated by spaces, as in `f a b`"
            }
            (Head::Scalar(Int), Head::Scalar(Float), _) | (Head::Scalar(Float), Head::Scalar(Int), _) => {
                return Some(self.number_repair(given == Head::Scalar(Float), expected.reason, span));
            }
            (Head::Scalar(Int), Head::Scalar(Bool), Reason::Condition) => "compare it, as in `n <> 0`",
            (Head::Scalar(Bool), Head::Scalar(Unit), _) => "`=` compares; to assign, use `:=` or `<-`",
            (Head::Scalar(Int), Text, _) => return converting("string_of_int"),
            (Head::Scalar(Float), Text, _) => return converting("string_of_float"),
            (Head::Scalar(Char), Text, _) => return converting("String.make 1"),
            (Text, Head::Scalar(Char), _) => "a character is written in single quotes, as in `'a'`",
            (Text, Head::Format, _) => {
                "only a literal can be a format: print a string with `\"%s\"`, or name a literal with `format_of_string`"
            }
            (Head::Format, Text, _) => "join formats with `^^`, or take the text with `string_of_format`",
            (Bytes, Text, _) => return converting("Bytes.to_string"),
            (Text, Bytes, _) => return converting("Bytes.of_string"),
            (_, Arrow, _) if given != Arrow && holds(expected.ty, Head::Scalar(Unit)) => {
                "delay the computation with `fun () -> …`"
            }
            _ => return None,
        };
        Some((hint.into(), Vec::new()))
    }

    fn conversion(&self, function: &str, span: Span) -> Repair {
        (format!("convert it with `{function}`"), vec![self.wrapping(function, span)])
    }

    fn missing_arguments(&self, function: Ty, span: Span) -> Option<Repair> {
        let (params, _) = self.types.spine(function);
        if self.loader.sources().text(span).trim_start_matches('(').starts_with("fun") {
            return None;
        }
        let needed = self.types.labels(function).flatten().find(|label| !label.is_optional);
        let hint = match params[..] {
            _ if let Some(label) = needed => {
                format!(
                    "this is a function that still lacks the argument `~{}`",
                    self.types.label_text(label)
                )
            }
            [only] if self.types.root(only) == types::unit() => {
                return Some(("call it by adding `()`".into(), vec![self.calling_with_unit(span)]));
            }
            _ => format!("this is a function that still lacks {}", counted(params.len(), "argument")),
        };
        Some((hint, Vec::new()))
    }

    fn number_repair(&self, is_float: bool, reason: Reason, span: Span) -> Repair {
        let sources = self.loader.sources();
        let operator = if let Reason::Argument { callee, .. } = reason { Some(callee) } else { None };
        let (callee, text) = (operator.map_or("", |operator| sources.text(operator)), sources.text(span));
        // `Float.rem` is no operator.
        let using =
            |other| self.respelling(operator.filter(|_| callee != "mod" && other != "mod")?, callee, other);
        match ARITHMETIC.iter().find(|pair| callee == if is_float { pair.0 } else { pair.1 }) {
            Some((_, float)) if is_float => (
                format!("`{callee}` is for `int`; for `float` use `{float}`"),
                using(*float).into_iter().collect(),
            ),
            _ if is_float => self.conversion("int_of_float", span),
            _ if text.parse::<i64>().is_ok() => {
                let fix = Fix::replace(format!("Write `{text}.0`"), span, format!("{text}.0"));
                (format!("a `float` is written with a point, as in `{text}.0`"), vec![fix])
            }
            Some((int, _)) => {
                let fixes = [self.wrapping("float_of_int", span)].into_iter().chain(using(*int));
                (format!("convert it with `float_of_int`, or for `int` use `{int}`"), fixes.collect())
            }
            None => self.conversion("float_of_int", span),
        }
    }

    /// Explains the value restriction, if the item at fault uses a variable that it kept to one type.
    fn blame_weak(&self, error: Diagnostic, var: VarId, fixed_at: Span, span: Span) -> Diagnostic {
        let variable = &self.defs.variables[var];
        let is_used =
            variable.last_use.is_some_and(|at| at.file == span.file && at.start >= self.here.item_start);
        if !is_used || span.contains(fixed_at) {
            return error;
        }
        let name = variable.name;
        let hint = match self.types.as_arrow(variable.ty) {
            Some(_) => format!("to use it at several types, give it a parameter: `let {name} x = … x`"),
            None => format!("to have one for each type, make it a function: `let {name} () = …`"),
        };
        error
            .label(fixed_at, format!("this settled the type of `{name}`"))
            .note(format!(
                "`{name}` is computed once, so it has one type: only functions and plain data are polymorphic"
            ))
            .hint(hint)
    }

    fn cyclic(&self, variable: Ty, ty: Ty, span: Span) -> Diagnostic {
        let mut printer = self.printer();
        let (variable, whole) = (printer.show(variable), printer.show(ty));
        let hint = match self.types.head(ty) {
            Some(Head::Arrow) => "look for a call with an argument missing or too many",
            Some(head) if head == Predefined::List.head() => {
                "`x :: l` adds one element, and `a @ b` joins two lists"
            }
            _ => "data that holds its own kind needs a variant or record type",
        };
        Diagnostic::error("type", "this would need a type that contains itself")
            .label(span, format!("`{variable}` would have to be `{whole}`"))
            .hint(hint)
    }

    fn flat_swap(&self, record: DataId, cas: Span, span: Span) -> Diagnostic {
        let name = &self.defs.datatypes[record].name.text;
        Diagnostic::error("flat", "compare-and-swap cannot work on a flat record")
            .label(span, format!("`{name}` is flat"))
            .label(cas, "this compares and swaps values of that type")
            .note("a flat record is several values side by side, and only one can be swapped at once")
            .hint("swap an index into an array of them, or drop `[@@flat]`")
    }
}
