//! Choosing among constructors and fields of the same name, as OCaml does: by the expected type
//! where it is known, else by the other fields given, else the latest.

use dislang_base::{Diagnostic, Span};
use dislang_core::{DataId, ExnId};
use dislang_syntax::ast;

use super::lookup::Place;
use super::unknown::nearest;
use super::{Constructor, Entity, Namespace, Origin};
use crate::checker::Checker;
use crate::declare::predefined::Predefined;
use crate::types::{self, Head, Ty};

/// A use of a constructor or exception, at fresh unknowns.
pub struct ConstructorUse<'a> {
    pub entity: Entity,
    pub name: &'a str,
    pub arguments: Vec<Ty>,
    pub result: Ty,
}

impl<'a> Checker<'a> {
    /// The datatype that `ty` is known to be, if this file may look inside it.
    fn known_datatype(&self, ty: Ty, is_record: bool) -> Option<DataId> {
        let Some(Head::Data(data)) = self.types.head(ty) else { return None };
        let datatype = &self.defs.datatypes[data];
        (datatype.is_record == is_record
            && !datatype.constructors.is_empty()
            && (self.here.is_library || !datatype.is_abstract))
            .then_some(data)
    }

    pub fn constructor(&mut self, path: &ast::Path<'a>, expected: Ty) -> Option<ConstructorUse<'a>> {
        let entity = self.choose_constructor(path, expected)?;
        let constructor = self.constructor_of(entity);
        let (params, result) = match entity {
            Entity::Variant(data, _) => (self.defs.datatypes[data].params, self.fresh_instance(data)),
            _ => (&[][..], types::exn()),
        };
        let args = self.types.parts(result);
        let arguments = constructor.fields.iter().map(|field| self.types.substitute(field.ty, params, args));
        let arguments = arguments.collect();
        self.record_use(path.name.span, entity);
        Some(ConstructorUse { entity, name: constructor.name.text, arguments, result })
    }

    /// The exception of which `exn` may be a view.
    pub fn declared_exception(&self, exn: ExnId) -> ExnId {
        if let Origin::View(declared) = self.defs.exceptions[exn].origin { declared } else { exn }
    }

    pub fn constructor_of(&self, entity: Entity) -> Constructor<'a> {
        match entity {
            Entity::Variant(data, tag) => self.defs.datatypes[data].constructors[tag],
            Entity::Exception(exn) => self.defs.exceptions[exn].constructor,
            other => unreachable!("{other:?} is among the constructors"),
        }
    }

    fn choose_constructor(&mut self, path: &ast::Path<'a>, expected: Ty) -> Option<Entity> {
        let (place, name) = (self.place(path.modules)?, path.name);
        let known = self.known_datatype(expected, false);
        if let Some(data) = known
            && let Some(&tag) = self.defs.datatypes[data].positions.get(name.text)
            && self.may_name(place, name, Entity::Variant(data, tag))
        {
            return Some(Entity::Variant(data, tag));
        }
        let wants_exception = self.types.head(expected) == Some(Head::Exn);
        let fits = |entity| !wants_exception || matches!(entity, Entity::Exception(_));
        let found = self.find(place, Namespace::Constructor, name.text, fits);
        match (found, known) {
            (Some(entity), _) => {
                if let Entity::Exception(_) = entity {
                    self.mention_through_alias(place, name, entity);
                }
                found
            }
            (None, Some(data)) if path.modules.is_empty() => self.report_no_member(data, name),
            (None, _) if self.types.is_error(expected) => None,
            (None, _) => self.require(place, Namespace::Constructor, name),
        }
    }

    /// Whether `[a; b]` at this type is the ordinary list, and not made of a program's own `[]` and `::`.
    pub fn is_ordinary_list(&self, expected: Ty) -> bool {
        let is_ordinary = |data| data == Predefined::List.id();
        ["[]", "::"].into_iter().all(|name| match self.known_datatype(expected, false) {
            Some(data) if self.defs.datatypes[data].positions.contains_key(name) => is_ordinary(data),
            _ => matches!(
                self.find(Place::Scope, Namespace::Constructor, name, |_| true),
                Some(Entity::Variant(data, _)) if is_ordinary(data)
            ),
        })
    }

    /// `[a; b]` as `a :: b :: []`, given the forms of a constructor and a pair.
    pub fn spelt_out<T: Copy>(
        &self,
        items: &[T],
        span: Span,
        construct: impl Fn(&'a ast::Path<'a>, Option<&'a T>) -> T,
        pair: impl Fn(&'a [T]) -> T,
    ) -> &'a T {
        let arena = self.arena;
        let [nil, cons] =
            ["[]", "::"].map(|text| &*arena.alloc(ast::Path::unqualified(ast::Name { text, span })));
        let prepend = |tail, &item: &T| construct(cons, Some(arena.alloc(pair(arena.alloc([item, tail])))));
        arena.alloc(items.iter().rfold(construct(nil, None), prepend))
    }

    /// A type can supply a bare name that is not in scope, but `M.name` must be in `M`.
    fn may_name(&self, place: Place, name: ast::Name<'a>, member: Entity) -> bool {
        matches!(place, Place::Scope)
            || self.find(place, member.namespace(), name.text, |found| found == member).is_some()
    }

    /// A datatype applied to fresh unknowns.
    pub fn fresh_instance(&mut self, data: DataId) -> Ty {
        let args = self.types.unknowns(self.defs.datatypes[data].params.len());
        self.types.shape(Head::Data(data), args)
    }

    /// The type of a field, in an instance of its record.
    pub fn field_type(&mut self, data: DataId, index: usize, record: Ty) -> Ty {
        let datatype = &self.defs.datatypes[data];
        self.types.substitute(datatype.fields()[index].ty, datatype.params, self.types.parts(record))
    }

    /// The record that has all these fields, and their positions in it. `hints` are types that it
    /// should have; `is_whole` says that it has no other fields.
    pub fn record(
        &mut self,
        labels: &[&ast::Path<'a>],
        hints: &[Ty],
        is_whole: bool,
    ) -> Option<(DataId, Vec<usize>)> {
        if labels.len() > 1 && !self.require_distinct("field", labels.iter().map(|label| label.name)) {
            return None;
        }
        let places: Vec<Place> =
            labels.iter().map(|label| self.place(label.modules)).collect::<Option<_>>()?;
        let leading = labels.iter().position(|label| !label.modules.is_empty()).unwrap_or(0);
        let (place, name) = (places[leading], labels[leading].name);
        let data = match hints.iter().find_map(|&hint| self.known_datatype(hint, true)) {
            Some(data)
                if let Some(&index) = self.defs.datatypes[data].positions.get(name.text)
                    && self.may_name(place, name, Entity::Field(data, index)) =>
            {
                data
            }
            _ if hints.iter().any(|&hint| self.types.is_error(hint)) => return None,
            known => {
                let known = known.filter(|_| matches!(place, Place::Scope));
                self.record_by_labels((place, name), labels, known, is_whole)?
            }
        };
        let mut positions = Vec::with_capacity(labels.len());
        for (label, place) in labels.iter().zip(places) {
            let Some(&index) = self.defs.datatypes[data].positions.get(label.name.text) else {
                return self.report_no_member(data, label.name);
            };
            if !self.may_name(place, label.name, Entity::Field(data, index)) {
                self.require(place, Namespace::Field, label.name)?;
                let title = format!("this is not a field of `{}`", self.defs.datatypes[data].name.text);
                self.report(
                    Diagnostic::error("type", title).label(label.span(), "it belongs to another type"),
                );
                return None;
            }
            self.record_use(label.name.span, Entity::Field(data, index));
            positions.push(index);
        }
        Some((data, positions))
    }

    fn record_by_labels(
        &mut self,
        (place, name): (Place, ast::Name<'a>),
        labels: &[&ast::Path<'a>],
        known: Option<DataId>,
        is_whole: bool,
    ) -> Option<DataId> {
        let fits = |entity, is_whole: bool| {
            let Entity::Field(data, _) = entity else { return false };
            let positions = &self.defs.datatypes[data].positions;
            (!is_whole || positions.len() == labels.len())
                && labels.iter().all(|label| positions.contains_key(label.name.text))
        };
        let found = self.find(place, Namespace::Field, name.text, |entity| fits(entity, is_whole));
        let found =
            found.or_else(|| self.find(place, Namespace::Field, name.text, |entity| fits(entity, false)));
        let entity = match (found, known) {
            (Some(entity), _) => entity,
            (None, Some(data)) => return self.report_no_member(data, name),
            (None, None) => self.require(place, Namespace::Field, name)?,
        };
        match entity {
            Entity::Field(data, _) => Some(data),
            other => unreachable!("{other:?} is among the fields"),
        }
    }

    fn report_no_member<T>(&mut self, data: DataId, name: ast::Name<'a>) -> Option<T> {
        if name.text.is_empty() || self.here.scope.bound.is_incomplete {
            return None;
        }
        let datatype = &self.defs.datatypes[data];
        let kind = if datatype.is_record { "field" } else { "constructor" };
        let title = format!("type `{}` has no {kind} `{}`", datatype.name.text, name.text);
        let mut error = Diagnostic::error("name", title).label(name.span, format!("not one of its {kind}s"));
        error = self.label_definition(error, datatype.name.span, "the type is defined here");
        self.report(self.suggest(error, name, nearest(name.text, datatype.positions.keys().copied())));
        None
    }
}
