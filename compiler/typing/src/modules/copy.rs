//! Copies of a signature, in which its own types are other ones.

use dislang_base::Span;
use dislang_core::{DataId, ExnId, VarId};

use super::Identity;
use super::conform::Matching;
use super::expansions::ITEM_BYTES;
use super::functor::{Code, Functor};
use crate::checker::Checker;
use crate::index::without_path;
use crate::names::{
    Constructor, Entity, Exception, Field, Meaning, Members, ModuleId, Named, Origin, TypeName, TypeNameId,
    Variable,
};
use crate::types::{Head, Mapping};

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
