//! Expressions that build data or use its fields.

use dislang_base::{Diagnostic, Fix, Span};
use dislang_core::DataId;
use dislang_ml::{Expr, ExprKind};
use dislang_syntax::ast::{self, ExprKind as Syntax};

use super::{Expected, Reason};
use crate::build;
use crate::checker::{Checker, counted};
use crate::declare::predefined::{CONS, NIL, Predefined};
use crate::names::{ConstructorUse, Entity};
use crate::types::{self, Head, Ty};

type Fields<'a> = &'a [ast::Field<'a, ast::Expr<'a>>];

impl<'a> Checker<'a> {
    /// Gives up on an expression whose fault has been reported, but checks its parts.
    pub fn unreadable(&mut self, parts: impl IntoIterator<Item = &'a ast::Expr<'a>>, span: Span) -> Expr {
        parts.into_iter().for_each(|part| _ = self.check(part, types::error().into()));
        build::broken(span)
    }

    /// A type of this head, whose parts are those expected if they fit.
    fn anticipated(&mut self, head: Head, count: usize, expected: Ty, span: Span) -> (Ty, &'a [Ty]) {
        let parts = self.types.unknowns(count);
        let ty = self.types.shape(head, parts);
        self.anticipate(ty, expected, span);
        (ty, parts)
    }

    pub(super) fn tuple(&mut self, parts: &'a [ast::Expr<'a>], expected: Ty, span: Span) -> Expr {
        let (ty, types) = self.anticipated(Head::Tuple, parts.len(), expected, span);
        let parts = parts.iter().zip(types).map(|(part, &ty)| self.check(part, ty.into()));
        Expr { kind: ExprKind::Tuple(parts.collect()), ty, span }
    }

    fn elements(
        &mut self,
        head: Head,
        items: &'a [ast::Expr<'a>],
        expected: Ty,
        span: Span,
    ) -> (Ty, Vec<Expr>) {
        let (ty, element) = self.anticipated(head, 1, expected, span);
        let mut element = Expected::from(element[0]);
        (ty, items.iter().map(|item| self.check_alike(item, &mut element)).collect())
    }

    pub(super) fn list(&mut self, items: &'a [ast::Expr<'a>], expected: Ty, span: Span) -> Expr {
        let (ty, items) = self.elements(Predefined::List.head(), items, expected, span);
        let nil = build::construct(NIL, Vec::new(), ty, span);
        items.into_iter().rfold(nil, |tail, item| build::construct(CONS, vec![item, tail], ty, span))
    }

    pub(super) fn array(&mut self, items: &'a [ast::Expr<'a>], expected: Ty, span: Span) -> Expr {
        let (ty, items) = self.elements(Head::Array, items, expected, span);
        Expr { kind: ExprKind::Array(items), ty, span }
    }

    pub(super) fn construct(
        &mut self,
        path: &'a ast::Path<'a>,
        argument: Option<&'a ast::Expr<'a>>,
        expected: Ty,
        span: Span,
    ) -> Expr {
        let Some(constructor) = self.constructor(path, expected) else {
            return self.unreadable(argument, span);
        };
        let given = match argument {
            Some(&ast::Expr { kind: Syntax::Tuple(parts), .. }) if constructor.arguments.len() != 1 => parts,
            _ => argument.map_or(&[][..], std::slice::from_ref),
        };
        if !self.has_arity(&constructor, given.len(), span) {
            return self.unreadable(given, span);
        }
        self.anticipate(constructor.result, expected, span);
        let args =
            given.iter().zip(constructor.arguments).map(|(arg, ty)| self.check(arg, ty.into())).collect();
        let kind = match constructor.entity {
            Entity::Variant(data, tag) => {
                self.refuse_if_private(data, "built", span);
                ExprKind::Construct { tag, args }
            }
            Entity::Exception(exn) => return self.exception_value(exn, args, span),
            other => unreachable!("{other:?} is among the constructors"),
        };
        Expr { kind, ty: constructor.result, span }
    }

    pub(super) fn has_arity(&mut self, constructor: &ConstructorUse<'a>, given: usize, span: Span) -> bool {
        let (name, arity) = (constructor.name, constructor.arguments.len());
        if given != arity {
            let example = match arity {
                0 => name.to_owned(),
                1 => format!("{name} x"),
                _ => format!(
                    "{name} ({})",
                    (1..=arity).map(|n| format!("x{n}")).collect::<Vec<_>>().join(", ")
                ),
            };
            let mut error =
                Diagnostic::error("type", format!("`{name}` takes {}", counted(arity, "argument")))
                    .label(span, format!("given {}", counted(given, "argument")))
                    .hint(format!("it is written as in `{example}`"));
            if given == 0 {
                error = error.note("a constructor is not a function, so it cannot stand alone");
            }
            self.report(error);
        }
        given == arity
    }

    pub(super) fn record_expr(
        &mut self,
        base: Option<&'a ast::Expr<'a>>,
        fields: Fields<'a>,
        expected: Ty,
        span: Span,
    ) -> Expr {
        let base = base.map(|base| self.infer(base));
        let hints: Vec<Ty> = std::iter::once(expected).chain(base.as_ref().map(|base| base.ty)).collect();
        let labels: Vec<_> = fields.iter().map(|field| &field.label).collect();
        let Some((data, positions)) = self.record(&labels, &hints, base.is_none()) else {
            return self.unreadable(fields.iter().map(|field| &field.value), span);
        };
        self.refuse_if_private(data, "built", span);
        let ty = self.fresh_instance(data);
        self.anticipate(ty, expected, span);
        let mut is_given = vec![false; self.defs.datatypes[data].fields().len()];
        positions.iter().for_each(|&index| is_given[index] = true);
        let kept: Vec<usize> = (0..is_given.len()).filter(|&index| !is_given[index]).collect();

        let (mut bindings, mut args) = (Vec::new(), Vec::with_capacity(is_given.len()));
        let is_in_order = base.is_none() && positions.is_sorted();
        match base {
            Some(base) => {
                let base = self.atom(base, &mut bindings);
                args.extend(self.kept_fields(&base, data, &kept, ty));
            }
            None if kept.is_empty() => {}
            None => self.report_missing_fields(data, &kept, span),
        }
        for (field, index) in fields.iter().zip(positions) {
            let field_type = self.field_type(data, index, ty);
            let reported = self.diagnostics.len();
            let value = self.check(&field.value, field_type.into());
            self.keep_punned_field(reported, field.label.name.text, field.label.name.span);
            args.push((index, if is_in_order { value } else { self.atom(value, &mut bindings) }));
        }
        args.sort_by_key(|arg| arg.0);
        build::lets_in(
            bindings,
            build::construct(0, args.into_iter().map(|arg| arg.1).collect(), ty, span),
            span,
        )
    }

    /// The fields that `{ base with … }` copies into a record of type `ty`, which need not be that of `base`.
    fn kept_fields(&mut self, base: &Expr, data: DataId, kept: &[usize], ty: Ty) -> Vec<(usize, Expr)> {
        let old = self.fresh_instance(data);
        let mut fits = self.expect(base.ty, old.into(), base.span);
        let mut read = |index| {
            let (old, new) = (self.field_type(data, index, old), self.field_type(data, index, ty));
            fits = fits && self.expect(old, new.into(), base.span);
            (index, build::field(base.clone(), index, old, base.span))
        };
        kept.iter().map(|&index| read(index)).collect()
    }

    fn report_missing_fields(&mut self, data: DataId, missing: &[usize], span: Span) {
        let datatype = &self.defs.datatypes[data];
        let names: Vec<_> =
            missing.iter().map(|&index| format!("`{}`", datatype.fields()[index].name.text)).collect();
        let error = Diagnostic::error("type", format!("this record lacks {}", counted(names.len(), "field")))
            .label(span, format!("a `{}` also needs {}", datatype.name.text, names.join(", ")))
            .hint("give every field, or copy the others with `{ old with … }`");
        self.report(error);
    }

    /// The record, and the datatype, position and type of its field.
    fn field_of(
        &mut self,
        record: &'a ast::Expr<'a>,
        label: &'a ast::Path<'a>,
    ) -> Option<(Expr, DataId, usize, Ty)> {
        let record = self.infer(record);
        let (data, positions) = self.record(&[label], &[record.ty], false)?;
        let instance = self.fresh_instance(data);
        let expected = Expected { ty: instance, reason: Reason::Field(label.name.span) };
        self.expect(record.ty, expected, record.span).then_some(())?;
        Some((record, data, positions[0], self.field_type(data, positions[0], instance)))
    }

    pub(super) fn get_field(
        &mut self,
        record: &'a ast::Expr<'a>,
        label: &'a ast::Path<'a>,
        span: Span,
    ) -> Expr {
        match self.field_of(record, label) {
            Some((record, _, index, ty)) => build::field(record, index, ty, span),
            None => build::broken(span),
        }
    }

    pub(super) fn set_field(
        &mut self,
        record: &'a ast::Expr<'a>,
        label: &'a ast::Path<'a>,
        value: &'a ast::Expr<'a>,
        span: Span,
    ) -> Expr {
        let Some((record, data, index, ty)) = self.field_of(record, label) else {
            return self.unreadable([value], span);
        };
        let field = self.defs.datatypes[data].fields()[index];
        if !field.is_mutable {
            let (name, mut fix) = (field.name.text, None);
            let hint = match self.types.head(ty) {
                Some(head) if head == Predefined::Ref.head() => {
                    "it holds a `ref`, which is changed with `:=`".into()
                }
                _ if self.types.flat_records.contains(&data) => {
                    format!("a flat record never changes; build a new one with `{{ r with {name} = … }}`")
                }
                _ => {
                    // A signature's field is only a copy of the one that would have to change.
                    let is_original = !self.types.representations.contains_key(&data)
                        && !self.defs.datatypes[data].is_formal;
                    fix = (is_original && !self.loader.sources().in_library(field.name.span)).then(|| {
                        Fix::insert_before(format!("Make `{name}` mutable"), field.name.span, "mutable ")
                    });
                    format!(
                        "declare it as `mutable {name}`, or build a new record with `{{ r with {name} = … }}`"
                    )
                }
            };
            let error = Diagnostic::error("type", format!("the field `{name}` is not mutable"));
            let error =
                self.label_definition(error.label(span, "assigned here"), field.name.span, "declared here");
            self.report(error.hint(hint).fix(fix));
            return self.unreadable([value], span);
        }
        self.refuse_if_private(data, "changed", span);
        build::set_field(record, index, self.check(value, ty.into()), span)
    }

    fn refuse_if_private(&mut self, data: DataId, deed: &str, span: Span) {
        let datatype = &self.defs.datatypes[data];
        if datatype.is_private {
            let error = Diagnostic::error(
                "type",
                format!("a value of the private type `{}` cannot be {deed}", datatype.name.text),
            )
            .label(span, format!("{deed} here"))
            .hint("call a function of its module, or drop `private`");
            self.report(self.label_definition(error, datatype.name.span, "declared `private` here"));
        }
    }
}
