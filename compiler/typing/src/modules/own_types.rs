//! A signature's own types: the datatypes that it declares, in its submodules too. Each use of the
//! signature maps them to new datatypes, or to the types of those names in the module being matched.

use dislang_core::DataId;

use super::Identity;
use crate::checker::Checker;
use crate::names::{Entity, Meaning, ModuleId, Named, Namespace, TypeName, TypeNameId};
use crate::types::{self, Head, Mapping, Node, TypeFunction};

impl<'a> Checker<'a> {
    pub(super) fn own_datatype(&self, name: TypeNameId) -> Option<DataId> {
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
}
