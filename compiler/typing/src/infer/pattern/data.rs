//! Patterns for constructors, exceptions, records and `lazy`.

use dislang_base::Span;
use dislang_core::ExnId;
use dislang_syntax::ast::{self, PatternKind as Syntax};

use super::PatternChecker;
use crate::matching::{Case, Kind, Pattern, Step};
use crate::names::{Entity, LocalException};
use crate::types::Ty;

impl<'a> PatternChecker<'_, 'a> {
    pub(super) fn construct(
        &mut self,
        path: &'a ast::Path<'a>,
        argument: Option<&'a ast::Pattern<'a>>,
        ty: Ty,
        span: Span,
    ) -> Kind<'a> {
        let Some(constructor) = self.checker.constructor(path, ty) else {
            return self.unreadable(argument, ty, span);
        };
        if !self.expect(constructor.result, ty, span) {
            return self.unreadable(argument, ty, span);
        }
        let given = match argument {
            Some(ast::Pattern { kind: Syntax::Any, .. }) => None,
            Some(&ast::Pattern { kind: Syntax::Tuple(parts), .. }) if constructor.arguments.len() != 1 => {
                Some(parts)
            }
            _ => Some(argument.map_or(&[][..], std::slice::from_ref)),
        };
        if given.is_some_and(|given| !self.checker.has_arity(&constructor, given.len(), span)) {
            return self.unreadable(argument, ty, span);
        }
        let given = given.unwrap_or_default().iter().zip(constructor.arguments);
        let mut arguments: Vec<_> = given.map(|(argument, ty)| self.check(argument, ty)).collect();
        let case = match constructor.entity {
            Entity::Variant(data, tag) => Case::Tag(data, tag),
            Entity::Exception(exn) => {
                let exn = self.checker.declared_exception(exn);
                self.add_token(exn, &mut arguments, span);
                Case::Exception(exn)
            }
            other => unreachable!("{other:?} is among the constructors"),
        };
        Kind::test(self.checker.arena, case, &arguments)
    }

    /// A local exception matches only if it has the token of the declaration in scope.
    fn add_token(&mut self, exn: ExnId, arguments: &mut Vec<Pattern<'a>>, span: Span) {
        let (arena, declared) = (self.checker.arena, &self.checker.defs.exceptions[exn]);
        let Some(LocalException { token, cell, last_field, .. }) = declared.local else { return };
        let fields = declared.constructor.fields.iter().skip(arguments.len());
        arguments.extend(fields.map(|field| Pattern { kind: Kind::Any, ty: field.ty, span }));
        let kind = match cell {
            None => Kind::test(arena, Case::Token(token), &[]),
            Some(cell) => {
                let parts = Kind::parts(arena, (1..).map(Step::Component).zip(arguments.drain(..)).collect());
                let carried = Pattern { kind: parts, ty: self.checker.carried(cell), span };
                Kind::test(arena, Case::Ticket { token, cell }, &[carried])
            }
        };
        arguments.push(Pattern { kind, ty: last_field, span });
    }

    pub(super) fn lazy(&mut self, inner: &'a ast::Pattern<'a>, ty: Ty, span: Span) -> Kind<'a> {
        let (arena, (_, suspension, value)) = (self.checker.arena, self.checker.lazy_function("force", span));
        self.expect(suspension, ty, span);
        let mut inner = self.check(inner, value);
        // A part is read only if it is tested or bound, but `lazy _` must force it.
        if inner.is_any() && !self.is_in_alternative {
            let var = self.checker.temporary(value, span);
            self.variables.push((ast::Name { text: "", span }, var));
            inner.kind = Kind::Bind(var.into(), arena.alloc(inner));
        }
        Kind::parts(arena, vec![(Step::Force, inner)])
    }

    pub(super) fn record(
        &mut self,
        fields: &'a [ast::Field<'a, ast::Pattern<'a>>],
        ty: Ty,
        span: Span,
    ) -> Kind<'a> {
        let labels: Vec<_> = fields.iter().map(|field| &field.label).collect();
        let values = fields.iter().map(|field| &field.value);
        let Some((data, positions)) = self.checker.record(&labels, &[ty], false) else {
            return self.unreadable(values, ty, span);
        };
        let record = self.checker.fresh_instance(data);
        self.expect(record, ty, span);
        let part = |(value, index)| {
            let ty = self.checker.field_type(data, index, record);
            (Step::Field(data, index), self.check(value, ty))
        };
        let parts = values.zip(positions).map(part).collect();
        Kind::parts(self.checker.arena, parts)
    }
}
