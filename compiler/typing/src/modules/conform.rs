//! Matching a module against a signature, item by item.

use dislang_base::{Diagnostic, Span};
use dislang_core::{ExnId, VarId};

use super::Identity;
use super::copy::Copying;
use super::functor::Argument;
use crate::checker::Checker;
use crate::index::describe_item;
use crate::names::{Entity, Meaning, ModuleId, Named, Place, TypeNameId, Variable};
use crate::types::{Head, Mapping, Node, Ty, TypeFunction};

/// What becomes of the signature's own types in the view.
#[derive(Clone, Copy)]
pub(super) enum Sealing {
    /// They are the module's, as for the argument of a functor.
    Open,
    /// They are new, in a module of this identity.
    Sealed(Identity),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Comparison {
    AsSeen,
    /// A sealed type equals what it hides.
    Unsealed,
}

#[derive(Clone, Copy)]
pub(super) struct Matching<'m, 'a> {
    /// From the signature's own types to the module's.
    mapping: &'m Mapping<'a>,
    pub seals: bool,
    comparison: Comparison,
    /// The signature or argument that asks for the match.
    span: Span,
}

impl<'a> Checker<'a> {
    /// `(module : signature)`
    pub fn sealed(&mut self, module: ModuleId, signature: ModuleId, span: Span) -> Option<ModuleId> {
        let sealing = Sealing::Sealed(self.identity_at(span));
        self.restricted(module, signature, &mut Mapping::default(), sealing, Comparison::AsSeen, span)
    }

    /// The view of `module` through `signature`, whose own types `mapping` then takes to the module's.
    pub(super) fn restricted(
        &mut self,
        module: ModuleId,
        signature: ModuleId,
        mapping: &mut Mapping<'a>,
        sealing: Sealing,
        comparison: Comparison,
        span: Span,
    ) -> Option<ModuleId> {
        let mut shown = mapping.clone();
        self.pair_types(signature, Some(module), mapping);
        let matching =
            Some(Matching { mapping, seals: matches!(sealing, Sealing::Sealed(_)), comparison, span });
        let Sealing::Sealed(identity) = sealing else {
            let how = Copying { mapping, renewed: &[], matching, span };
            return self.copy_module(signature, Some(module), self.defs.modules[module].identity, how);
        };
        let renewed = self.renew_types(signature, identity, &mut shown);
        for &(old, new) in &renewed {
            let params = self.defs.datatypes[new].params;
            let hidden = self.types.applied(mapping[&old], params);
            let body = self.closed(new, hidden);
            self.types.seal(new, TypeFunction { params, body });
        }
        self.copy_module(
            signature,
            Some(module),
            identity,
            Copying { mapping: &shown, renewed: &renewed, matching, span },
        )
    }

    /// Gives `module` back if it is a functor just where `signature` is a functor's.
    pub(super) fn conform_kind(
        &mut self,
        signature: ModuleId,
        module: ModuleId,
        how: Matching<'_, 'a>,
    ) -> Option<ModuleId> {
        let kind = |module: ModuleId| match &self.defs.modules[module].functor {
            None if self.defs.modules[module].members.is_incomplete => None,
            None => Some("a structure"),
            Some(functor) => Some(if functor.param.is_some() { "a functor" } else { "a generative functor" }),
        };
        match (kind(signature), kind(module)) {
            (wanted, found) if wanted == found => Some(module),
            (Some(wanted), Some(found)) => {
                let error = Diagnostic::error("signature", format!("the signature is that of {wanted}"));
                let error = error.label(self.first_line(how.span), format!("but the module is {found}"));
                self.report(error);
                None
            }
            (wanted, found) => (wanted.or(found) == Some("a structure")).then_some(module),
        }
    }

    /// Applies `functor` to the parameter of `signature`, which must give its result.
    pub(super) fn conform_functor(
        &mut self,
        signature: ModuleId,
        functor: ModuleId,
        how: Matching<'_, 'a>,
    ) -> bool {
        let Matching { comparison, span, .. } = how;
        let (reported, mut mapping) = (self.diagnostics.len(), how.mapping.clone());
        let checked = self.formally(|this| {
            let module = match this.defs.modules[signature].functor.as_ref()?.param {
                Some(param) => Some(this.copy_parameter(param, &mut mapping, span)?),
                None => None,
            };
            let identity = module.map_or(this.here.identity, |module| this.defs.modules[module].identity);
            let found =
                this.applied(functor, Argument { module, identity, span, comparison }, &mut Vec::new())?;
            let wanted = this.functor_result(signature)?;
            this.restricted(found, wanted, &mut mapping, Sealing::Open, comparison, span)
        });
        checked.is_some() && !self.has_error_since(reported)
    }

    /// What `module` has for an item of the signature, if that fits. For a value it is a new view.
    pub(super) fn conform_member(
        &mut self,
        wanted: Named<'a>,
        module: ModuleId,
        how: Matching<'_, 'a>,
    ) -> Option<Entity> {
        let namespace = wanted.entity.namespace();
        let is_same_kind = |entity| !matches!(entity, Entity::Variant(..));
        let found = match wanted.is_internal {
            true => self.defs.modules[module].members.latest(namespace, wanted.name),
            false => self.find(Place::Module(module), namespace, wanted.name, is_same_kind),
        };
        let Some(found) = found.and_then(|found| self.force(found)) else {
            if !self.defs.modules[module].members.is_incomplete
                && !wanted.name.is_empty()
                && wanted.is_nameable()
            {
                let title = format!("the module lacks the {} `{}`", wanted.entity.noun(), wanted.name);
                let error = self.with_demand(
                    Diagnostic::error("signature", title),
                    self.place_of(wanted.entity),
                    how.span,
                );
                self.report(error.note(format!(
                    "the signature has `{}`",
                    describe_item(self, wanted.entity, wanted.name)
                )));
            }
            return None;
        };
        self.tie_item(wanted, Place::Module(module), found);
        let shown = (wanted.name, wanted.entity, found);
        let fits = match (wanted.entity, found) {
            (Entity::Value(declared), Entity::Value(var)) => {
                return self.conform_value(wanted.name, declared, var, how);
            }
            (Entity::Type(declared), Entity::Type(name)) => self.conform_type(declared, name, how),
            (Entity::Exception(declared), Entity::Exception(exn)) => {
                self.conform_exception(declared, exn, how)
            }
            (Entity::Signature(declared), Entity::Signature(signature)) => {
                self.are_equivalent(declared, signature, how)
            }
            (Entity::Module(alias), Entity::Module(module)) if wanted.is_borrowed => {
                let [alias, module] = [alias, module].map(|module| self.defs.modules[module].identity);
                alias == module || self.identities.is_formal(alias)
            }
            _ => true,
        };
        if !fits {
            self.report(self.mismatch(shown, how.span));
        }
        fits.then_some(found)
    }

    fn agrees(&mut self, found: Ty, declared: Ty, how: Matching<'_, 'a>) -> bool {
        let wanted = self.types.mapped(declared, how.mapping);
        match how.comparison {
            Comparison::AsSeen => self.types.unify(found, wanted, how.span).is_ok(),
            Comparison::Unsealed => self.types.unify_unsealed(found, wanted, how.span).is_ok(),
        }
    }

    fn conform_value(
        &mut self,
        name: &'a str,
        declared: VarId,
        var: VarId,
        how: Matching<'_, 'a>,
    ) -> Option<Entity> {
        let var = self.format_definition(var).unwrap_or(var);
        let (wanted, found) = (self.defs.variables[declared], self.defs.variables[var]);
        let found_text = found.params.is_empty().then(|| describe_item(self, Entity::Value(var), name));
        let mut weak = self.types.variables(found.ty).unwrap_or_default();
        weak.retain(|&variable| self.types.is_unknown(variable));
        // The signature's variables stay generic, so each agrees only with itself.
        let (args, instance) = self.types.instantiate(found.params, found.ty, how.span);
        let fits = self.agrees(instance, wanted.ty, how);
        let is_general = self
            .types
            .variables_in(&weak)
            .is_ok_and(|held| !held.iter().any(|ty| wanted.params.contains(ty)));
        if !(fits && is_general) {
            let ty = self.types.mapped(wanted.ty, how.mapping);
            let declared = self.defs.variables.push(Variable { ty, ..wanted });
            let mut error = self.mismatch((name, Entity::Value(declared), Entity::Value(var)), how.span);
            if fits {
                error.notes.splice(1.., found_text.map(|text| format!("the module has `{text}`")));
                error =
                    error.hint(format!("`{name}` is computed once, so it has one type: give it a parameter"));
            }
            self.report(error);
            return None;
        }
        // The view forbids flat records wherever the value does.
        let forbidding = found.params.iter().zip(&args).filter(|pair| self.types.is_not_flat(*pair.0));
        let not_flat: Vec<Ty> = forbidding.map(|pair| self.types.root(*pair.1)).collect();
        let params = self.arena.alloc_slice_fill_iter(
            wanted.params.iter().map(|param| self.types.generic(not_flat.contains(param))),
        );
        let args: Vec<Ty> = args.into_iter().map(self.types.substitution(wanted.params, params)).collect();
        let view = Some(self.viewed(var, &args));
        Some(Entity::Value(self.defs.variables.push(Variable { params, view, last_use: None, ..found })))
    }

    fn conform_type(&mut self, declared: TypeNameId, name: TypeNameId, how: Matching<'_, 'a>) -> bool {
        let (wanted, found) = (self.defs.type_names[declared], self.defs.type_names[name].function());
        if wanted.params.len() != found.params.len() {
            return false;
        }
        let found = self.types.applied(found, wanted.params);
        if !self.agrees(found, wanted.function().body, how) {
            return false;
        }
        let Meaning::Itself(itself) = wanted.meaning else { return true };
        let Node::Shape(Head::Data(data), args) = self.types.view(itself) else { return true };
        if !how.mapping.contains_key(&data) || how.comparison == Comparison::Unsealed {
            return true;
        }
        let datatype = &self.defs.datatypes[data];
        let (params, constructors) = (datatype.params, datatype.constructors.clone());
        let (is_record, is_private) = (datatype.is_record, datatype.is_private);
        let mut same = |this: &mut Self, found, declared| {
            let declared = this.types.substitute(declared, params, args);
            this.agrees(found, declared, how)
        };
        if let Some(supertype) = datatype.supertype {
            let mut found = Some(found);
            while let Some(ty) = found.filter(|&ty| !same(self, ty, supertype)) {
                found = self.supertype(ty);
            }
            return found.is_some();
        }
        let is_found_private =
            matches!(self.types.head(found), Some(Head::Data(data)) if self.defs.datatypes[data].is_private);
        constructors.is_empty()
            || (is_private || !is_found_private) && self.repeats(found, is_record, &constructors, &mut same)
    }

    /// The `u` of `type t = private u`, at the arguments that `ty` has.
    pub fn supertype(&mut self, ty: Ty) -> Option<Ty> {
        let Node::Shape(Head::Data(data), args) = self.types.view(ty) else { return None };
        let datatype = &self.defs.datatypes[data];
        Some(self.types.substitute(datatype.supertype?, datatype.params, args))
    }

    /// Checks that `with type name = …` agrees with what the signature says of that type.
    pub(super) fn require_refinement(
        &mut self,
        name: &'a str,
        old: TypeNameId,
        new: TypeNameId,
        mapping: &Mapping<'a>,
        span: Span,
    ) {
        if !self.conform_type(
            old,
            new,
            Matching { mapping, seals: false, comparison: Comparison::AsSeen, span },
        ) {
            let [old, new] = [old, new].map(|id| describe_item(self, Entity::Type(id), name));
            let error =
                Diagnostic::error("signature", format!("the signature does not allow this for `{name}`"))
                    .label(span, "it must agree with what is declared")
                    .note(format!("the signature has `{old}`"))
                    .note(format!("`with` gives `{new}`"));
            self.report(error);
        }
    }

    fn conform_exception(&mut self, declared: ExnId, exn: ExnId, how: Matching<'_, 'a>) -> bool {
        let [wanted, found] = [declared, exn].map(|exn| self.defs.exceptions[exn].constructor.fields);
        wanted.len() == found.len()
            && found.iter().zip(wanted).all(|(found, wanted)| self.agrees(found.ty, wanted.ty, how))
    }

    /// Whether a module of either signature matches the other.
    fn are_equivalent(&mut self, declared: ModuleId, found: ModuleId, how: Matching<'_, 'a>) -> bool {
        let Matching { comparison, span, .. } = how;
        let reported = self.diagnostics.len();
        self.formally(|this| {
            let declared = this.instantiated(declared, &mut how.mapping.clone(), this.here.identity, span)?;
            this.restricted(found, declared, &mut Mapping::default(), Sealing::Open, comparison, span)?;
            this.restricted(declared, found, &mut Mapping::default(), Sealing::Open, comparison, span)
        });
        let differ = self.has_error_since(reported) && !self.expansions.is_over_limit();
        if differ {
            self.diagnostics.truncate(reported);
        }
        !differ
    }

    fn mismatch(&self, (name, wanted, found): (&str, Entity, Entity), span: Span) -> Diagnostic {
        let title = format!("the {} `{name}` does not match its signature", wanted.noun());
        let error = self.label_definition(
            Diagnostic::error("signature", title),
            self.place_of(found),
            "defined here",
        );
        self.with_demand(error, self.place_of(wanted), span)
            .note(format!("the signature has `{}`", describe_item(self, wanted, name)))
            .note(format!("the module has `{}`", describe_item(self, found, name)))
    }

    /// Labels an item of a signature, and the place that asks for the match if the item is not there.
    fn with_demand(&self, error: Diagnostic, item: Span, demand: Span) -> Diagnostic {
        let error = if demand.contains(item) {
            error
        } else {
            error.label(self.first_line(demand), "the module must match here")
        };
        self.label_definition(error, item, "declared here")
    }
}
