//! Copies of a signature, in which its own types are other ones.
//!
//! A signature's own types are the datatypes that it declares, in its submodules too. A copy maps each
//! either to a new datatype, or to the type of that name in the module that is being matched.

use dislang_base::Span;
use dislang_core::{DataId, ExnId, VarId};

use super::Identity;
use super::conform::Matching;
use super::expansions::ITEM_BYTES;
use super::functor::{Code, Functor};
use crate::checker::Checker;
use crate::index::without_path;
use crate::names::{
    Constructor, Entity, Exception, Field, Meaning, Members, ModuleId, Named, Namespace, Origin, TypeName,
    TypeNameId, Variable,
};
use crate::types::{self, Head, Mapping, Node, TypeFunction};

/// How one signature is copied.
#[derive(Clone, Copy)]
pub(super) struct Copying<'m, 'a> {
    pub mapping: &'m Mapping<'a>,
    /// The types of the signature that have become new datatypes.
    pub renewed: &'m [(DataId, DataId)],
    /// Present if the copy is a view of a module.
    pub matching: Option<Matching<'m, 'a>>,
    pub span: Span,
}

impl<'a> Checker<'a> {
    /// A formal copy of `signature`. Its own types are new, but for those that `mapping` has already.
    pub(super) fn instantiated(
        &mut self,
        signature: ModuleId,
        mapping: &mut Mapping<'a>,
        identity: Identity,
        span: Span,
    ) -> Option<ModuleId> {
        let renewed = self.renew_types(signature, identity, mapping);
        self.copy_module(
            signature,
            None,
            identity,
            Copying { mapping, renewed: &renewed, matching: None, span },
        )
    }

    fn own_datatype(&self, name: TypeNameId) -> Option<DataId> {
        match self.defs.type_names[name].meaning {
            Meaning::Itself(ty) if let Some(Head::Data(data)) = self.types.head(ty) => Some(data),
            _ => None,
        }
    }

    fn own_members(&mut self, signature: ModuleId) -> Vec<(&'a str, Entity)> {
        let holds_types =
            |named: &&Named| matches!(named.entity.namespace(), Namespace::Type | Namespace::Module);
        let members = self.defs.modules[signature].members.all().iter();
        let own: Vec<_> = members.filter(|named| !named.is_borrowed).filter(holds_types).copied().collect();
        own.into_iter().filter_map(|named| Some((named.name, self.force(named.entity)?))).collect()
    }

    /// Maps each own type of `signature` to the type of its name in `module`.
    pub(super) fn pair_types(
        &mut self,
        signature: ModuleId,
        module: Option<ModuleId>,
        mapping: &mut Mapping<'a>,
    ) {
        for (name, own) in self.own_members(signature) {
            match (own, module.and_then(|module| self.member_of(module, own.namespace(), name))) {
                (Entity::Type(own), Some(Entity::Type(actual))) => self.pair_type(own, Some(actual), mapping),
                (Entity::Type(own), _) => self.pair_type(own, None, mapping),
                (Entity::Module(own), Some(Entity::Module(actual))) => {
                    self.pair_types(own, Some(actual), mapping)
                }
                (Entity::Module(own), _) => self.pair_types(own, None, mapping),
                _ => {}
            }
        }
    }

    /// If there is no `actual` type that could do, which matching reports, `own` becomes the error type.
    pub(super) fn pair_type(
        &mut self,
        own: TypeNameId,
        actual: Option<TypeNameId>,
        mapping: &mut Mapping<'a>,
    ) {
        let (Some(data), params) = (self.own_datatype(own), self.defs.type_names[own].params) else { return };
        let actual = actual.map(|actual| self.defs.type_names[actual].function());
        let actual = actual.filter(|actual| actual.params.len() == params.len());
        self.pair_inline_records(data, actual, mapping);
        mapping.insert(data, actual.unwrap_or(TypeFunction { params, body: types::error() }));
    }

    /// The records of `C of { … }` go with their type, though `with type` names only that.
    fn pair_inline_records(
        &mut self,
        own: DataId,
        actual: Option<TypeFunction<'a>>,
        mapping: &mut Mapping<'a>,
    ) {
        let Some(TypeFunction { params, body }) = actual else { return };
        let Node::Shape(Head::Data(data), args) = self.types.view(body) else { return };
        let (own, actual) = (&self.defs.datatypes[own], &self.defs.datatypes[data]);
        for (wanted, found) in own.constructors.iter().zip(&actual.constructors) {
            if let (Some(record), Some(_)) =
                (self.inline_record(wanted.fields), self.inline_record(found.fields))
            {
                let body = self.types.substitute(found.fields[0].ty, actual.params, args);
                mapping.insert(record, TypeFunction { params, body });
            }
        }
    }

    /// Maps each own type of `signature` that `mapping` lacks to a new datatype, and lists the pairs.
    pub(super) fn renew_types(
        &mut self,
        signature: ModuleId,
        identity: Identity,
        mapping: &mut Mapping<'a>,
    ) -> Vec<(DataId, DataId)> {
        let mut renewed = Vec::new();
        self.announce_renewed(signature, identity, mapping, &mut renewed);
        for &(old, new) in &renewed {
            let original = &self.defs.datatypes[old];
            let (constructors, supertype) = (original.constructors.clone(), original.supertype);
            let (from, to) = (&original.params[..original.arity], self.defs.datatypes[new].params);
            let change = |this: &mut Self, ty| {
                let ty = this.types.mapped(ty, mapping);
                this.types.substitute(ty, from, to)
            };
            let supertype = supertype.map(|ty| change(self, ty)).map(|ty| self.closed(new, ty));
            // The constructors of the library's abstract types are no part of their signature.
            let constructors = if self.defs.datatypes[old].is_abstract { Vec::new() } else { constructors };
            let constructors = self.closed_constructors(new, constructors, change);
            let original = &self.defs.datatypes[old];
            let facts = (
                original.representation,
                original.is_record && !constructors.is_empty(),
                original.is_private,
                original.is_inline,
            );
            let positions =
                if constructors.is_empty() { Default::default() } else { original.positions.clone() };
            let copy = &mut self.defs.datatypes[new];
            (copy.representation, copy.is_record, copy.is_private, copy.is_inline) = facts;
            (copy.constructors, copy.supertype, copy.positions) = (constructors, supertype, positions);
        }
        renewed.sort_unstable();
        renewed
    }

    fn announce_renewed(
        &mut self,
        signature: ModuleId,
        identity: Identity,
        mapping: &mut Mapping<'a>,
        renewed: &mut Vec<(DataId, DataId)>,
    ) {
        for (name, own) in self.own_members(signature) {
            let identity = self.identities.member(identity, name);
            match own {
                Entity::Type(own)
                    if let Some(old) = self.own_datatype(own)
                        && !mapping.contains_key(&old) =>
                {
                    let TypeName { span, params, .. } = self.defs.type_names[own];
                    let (new, function) =
                        self.datatype_for(identity, self.qualified(name), span, params.len());
                    mapping.insert(old, function);
                    renewed.push((old, new));
                }
                Entity::Module(own) => {
                    self.under_name(name, |this| this.announce_renewed(own, identity, mapping, renewed))
                }
                _ => {}
            }
        }
    }

    pub(super) fn copy_module(
        &mut self,
        signature: ModuleId,
        actual: Option<ModuleId>,
        identity: Identity,
        how: Copying<'_, 'a>,
    ) -> Option<ModuleId> {
        let original = &self.defs.modules[signature];
        let (all, is_incomplete) = (original.members.all().to_vec(), original.members.is_incomplete);
        self.spend(ITEM_BYTES * (all.len() + 1), how.span)?;
        let source = actual.unwrap_or(signature);
        let (span, doc) = (
            self.defs.modules[source].span,
            self.defs.modules[signature].doc.or(self.defs.modules[source].doc),
        );
        let actual = actual
            .zip(how.matching)
            .and_then(|(actual, matching)| self.conform_kind(signature, actual, matching));
        let copy = if self.defs.modules[signature].functor.is_some() {
            let functor = self.copy_functor(signature, actual, how)?;
            self.new_functor(functor, identity, span)
        } else {
            let mut members = Members::default();
            members.is_incomplete = is_incomplete;
            for named in all {
                let is_shadowed = !matches!(named.entity, Entity::Variant(..) | Entity::Field(..))
                    && self.defs.modules[signature].members.latest(named.entity.namespace(), named.name)
                        != Some(named.entity)
                    && !matches!(named.entity, Entity::Type(_));
                if !is_shadowed && (!named.is_internal || self.here.is_library) {
                    let named = Named { entity: self.force(named.entity)?, ..named };
                    let entity = self.copy_member(named, actual, identity, how);
                    entity.into_iter().for_each(|entity| members.add(Named { entity, ..named }));
                }
            }
            (!self.expansions.is_over_limit()).then(|| self.new_module(members, identity, span))?
        };
        self.defs.modules[copy].doc = doc;
        Some(copy)
    }

    fn copy_functor(
        &mut self,
        signature: ModuleId,
        actual: Option<ModuleId>,
        how: Copying<'_, 'a>,
    ) -> Option<Functor<'a>> {
        let (param, result) =
            (self.defs.modules[signature].functor.as_ref()?.param, self.functor_result(signature)?);
        let mut mapping = how.mapping.clone();
        let param = match param {
            Some(param) => Some(self.copy_parameter(param, &mut mapping, how.span)?),
            None => None,
        };
        let result =
            self.formally(|this| this.instantiated(result, &mut mapping, this.here.identity, how.span))?;
        let code = match actual.zip(how.matching) {
            Some((of, matching)) if self.conform_functor(signature, of, matching) => {
                Code::View { of, is_sealed: matching.seals }
            }
            _ => Code::Formal,
        };
        Some(Functor { param, result: Some(result), code })
    }

    pub(super) fn copy_parameter(
        &mut self,
        param: ModuleId,
        mapping: &mut Mapping<'a>,
        span: Span,
    ) -> Option<ModuleId> {
        let name = self.defs.modules[param].name;
        self.formally(|this| {
            this.under_name(name, |this| this.instantiated(param, mapping, this.here.identity, span))
        })
    }

    fn copy_member(
        &mut self,
        named: Named<'a>,
        module: Option<ModuleId>,
        identity: Identity,
        how: Copying<'_, 'a>,
    ) -> Option<Entity> {
        let mapped_data = |data| match how.mapping.get(&data).map(|function| self.types.head(function.body)) {
            None => Some(data),
            Some(Some(Head::Data(new))) => {
                // If the two do not have the same constructors, matching reports it.
                let names = |data: DataId| self.defs.datatypes[data].positions.get(named.name);
                let is_alike = self.defs.datatypes[new].is_record == self.defs.datatypes[data].is_record;
                (is_alike && names(new) == names(data)).then_some(new)
            }
            Some(_) => None,
        };
        match named.entity {
            Entity::Variant(data, tag) => return Some(Entity::Variant(mapped_data(data)?, tag)),
            Entity::Field(data, index) => return Some(Entity::Field(mapped_data(data)?, index)),
            _ => {}
        }
        let actual = module
            .zip(how.matching)
            .and_then(|(module, matching)| self.conform_member(named, module, matching));
        Some(match (named.entity, actual) {
            (Entity::Value(var), _) => Entity::Value(self.copy_value(var, actual, how)),
            (Entity::Type(name), _) => Entity::Type(self.copy_type(name, named.name, how)),
            (Entity::Exception(exn), _) => Entity::Exception(self.copy_exception(exn, actual, how)),
            (Entity::Module(alias), _)
                if named.is_borrowed && !self.identities.is_formal(self.defs.modules[alias].identity) =>
            {
                named.entity
            }
            (Entity::Module(inner), _) => {
                let actual = if let Some(Entity::Module(actual)) = actual { Some(actual) } else { None };
                let identity = match actual.filter(|_| how.matching.is_some_and(|matching| !matching.seals)) {
                    Some(actual) => self.defs.modules[actual].identity,
                    None => self.identities.member(identity, named.name),
                };
                Entity::Module(
                    self.under_name(named.name, |this| this.copy_module(inner, actual, identity, how))?,
                )
            }
            (Entity::Signature(inner), _) => {
                let copy = self.formally(|this| {
                    this.instantiated(inner, &mut how.mapping.clone(), this.here.identity, how.span)
                })?;
                self.defs.modules[copy].name = self.qualified(named.name);
                Entity::Signature(copy)
            }
            (other, _) => unreachable!("{other:?} has been dealt with"),
        })
    }

    /// `actual` is a view that `conform_member` has made, at the types that the module really has.
    fn copy_value(&mut self, var: VarId, actual: Option<Entity>, how: Copying<'_, 'a>) -> VarId {
        let declared = self.defs.variables[var];
        let (name, ty) =
            (self.qualified(without_path(declared.name)), self.types.mapped(declared.ty, how.mapping));
        let Some(Entity::Value(view)) = actual else {
            return self.defs.variables.push(Variable {
                name,
                ty,
                external: None,
                view: None,
                is_relaxed: false,
                ..declared
            });
        };
        let actual = self.defs.variables[view];
        let ty = self.types.substitute(ty, declared.params, actual.params);
        self.defs.variables[view] = Variable { name, ty, doc: declared.doc.or(actual.doc), ..actual };
        view
    }

    fn copy_type(&mut self, id: TypeNameId, name: &'a str, how: Copying<'_, 'a>) -> TypeNameId {
        let declared = self.defs.type_names[id];
        let body = self.types.mapped(declared.function().body, how.mapping);
        let is_renewed = |data| how.renewed.binary_search_by_key(&data, |pair| pair.0).is_ok();
        let meaning = if self.own_datatype(id).is_some_and(is_renewed) {
            Meaning::Itself(body)
        } else if how.matching.is_some_and(|matching| !matching.seals) {
            Meaning::Argument(body)
        } else {
            Meaning::Abbreviation(body)
        };
        self.defs.type_names.push(TypeName { name: self.qualified(name), meaning, ..declared })
    }

    fn copy_exception(&mut self, exn: ExnId, actual: Option<Entity>, how: Copying<'_, 'a>) -> ExnId {
        let declared = self.defs.exceptions[exn].constructor;
        let fields = declared
            .fields
            .iter()
            .map(|field| Field { ty: self.types.mapped(field.ty, how.mapping), ..*field });
        let constructor = Constructor { fields: self.arena.alloc_slice_fill_iter(fields), ..declared };
        let origin = match actual {
            Some(Entity::Exception(actual)) => Origin::View(self.declared_exception(actual)),
            _ => Origin::Formal,
        };
        self.defs.exceptions.push(Exception { printed: String::new(), constructor, origin, local: None })
    }
}
