//! Reading signatures.

use dislang_base::{Diagnostic, Span};
use dislang_syntax::ast::{self, Replacement, SignatureKind, TypeKind};

use super::conform::{Comparison, Sealing};
use super::functor::{Code, Functor};
use crate::checker::{Checker, unsupported};
use crate::declare::TypeVariables;
use crate::names::{Entity, Meaning, ModuleId, Namespace, Place};
use crate::types::Mapping;

impl<'a> Checker<'a> {
    /// Checks code that is never run, and whose names have no module path.
    pub fn formally<T>(&mut self, inside: impl FnOnce(&mut Self) -> T) -> T {
        let identity = std::mem::replace(&mut self.here.identity, self.identities.formal());
        let path = std::mem::take(&mut self.here.path);
        let result = inside(self);
        (self.here.identity, self.here.path) = (identity, path);
        result
    }

    /// The result may be shared: whoever needs its types as new ones instantiates it.
    pub(super) fn signature(&mut self, signature: &'a ast::Signature<'a>) -> Option<ModuleId> {
        let span = signature.span;
        self.formally(|this| match signature.kind {
            SignatureKind::Path(path) => {
                let place = this.place(path.modules)?;
                let entity = this.require(place, Namespace::Signature, path.name)?;
                this.record_use(path.name.span, entity);
                if let Entity::Signature(named) = entity { Some(named) } else { None }
            }
            SignatureKind::Items(items) => Some(this.signature_of_items(items, span)),
            SignatureKind::Functor(param, result) => {
                let (name, param) = param.map(|param| (param.name, this.formal_parameter(param))).unzip();
                let result = this.with_parameter(name.zip(param), span, |this| this.signature(result))?;
                let functor = Functor { param, result: Some(result), code: Code::Formal };
                Some(this.new_functor(functor, this.here.identity, span))
            }
            SignatureKind::With(inner, refinement) => {
                let inner = this.signature(inner)?;
                this.refined(inner, refinement)
            }
            SignatureKind::TypeOf(module) => {
                let module = this.module_expr(module, &mut Vec::new())?;
                this.instantiated(module, &mut Mapping::default(), this.here.identity, span)
            }
            SignatureKind::Error => None,
        })
    }

    pub fn signature_of_items(&mut self, items: &'a [ast::Item<'a>], span: Span) -> ModuleId {
        let members = self.structure(items, span, &mut Vec::new());
        self.new_module(members, self.here.identity, span)
    }

    /// A new module of which only the signature is known.
    fn formal_module(&mut self, signature: &'a ast::Signature<'a>) -> Option<ModuleId> {
        let (read, identity) = (self.signature(signature)?, self.identities.formal());
        self.instantiated(read, &mut Mapping::default(), identity, signature.span)
    }

    pub(super) fn formal_parameter(&mut self, param: &'a ast::Parameter<'a>) -> ModuleId {
        self.formally(|this| {
            let module = this.under_name(param.name.text, |this| this.formal_module(&param.signature));
            this.titled(module, param.name, ast::Meta::default())
        })
    }

    /// Checks the body of a functor, or its result's signature, which fills `region`.
    pub(super) fn with_parameter<T>(
        &mut self,
        param: Option<(ast::Name<'a>, ModuleId)>,
        region: Span,
        inside: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let mark = self.here.scope.mark();
        param.into_iter().for_each(|(name, module)| self.bind(name, Entity::Module(module), false));
        let result = self.formally(inside);
        self.leave(mark, region);
        result
    }

    pub fn named_signature(&mut self, named: &'a ast::NamedSignature<'a>) {
        let signature = match named.signature.kind {
            SignatureKind::Path(_) => self.formally(|this| this.formal_module(&named.signature)),
            _ => self.signature(&named.signature),
        };
        let signature = self.titled(signature, named.name, named.meta);
        self.bind(named.name, Entity::Signature(signature), named.meta.is_internal);
    }

    pub fn declared_module(&mut self, named: &'a ast::NamedSignature<'a>) {
        let module = self.under_name(named.name.text, |this| this.formal_module(&named.signature));
        let module = self.titled(module, named.name, named.meta);
        self.bind(named.name, Entity::Module(module), named.meta.is_internal);
    }

    pub fn include_signature(&mut self, signature: &'a ast::Signature<'a>, since: u32) {
        let module =
            self.formal_module(signature).and_then(|module| self.require_structure(module, signature.span));
        self.include(module, false, since);
    }

    pub fn declared_value(&mut self, val: &'a ast::Val<'a>) {
        let written = if let TypeKind::Poly(_, body) = val.ty.kind { body } else { &val.ty };
        let variables = TypeVariables::inferred(self.types.level + 1);
        let ty = self.with_type_variables(variables, |this| this.deeper(|this| this.type_expr(written)));
        if self.written(written).is_some() {
            let hint = "leave them out: a value keeps the timestamps of its definition";
            self.report(unsupported("timestamps in signatures", written.span).hint(hint));
        }
        let ty = self.within_size_limit(ty, written.span);
        let generics = self.types.generalisable(ty).unwrap_or_default();
        let (params, var) =
            (self.types.generalise(&generics), self.new_variable(val.name.text, ty, val.name.span));
        (self.defs.variables[var].params, self.defs.variables[var].doc) = (params, val.meta.doc);
        self.bind(val.name, Entity::Value(var), val.meta.is_internal);
    }

    /// `signature with …`
    fn refined(&mut self, signature: ModuleId, refinement: &'a ast::Refinement<'a>) -> Option<ModuleId> {
        let ast::Refinement { path, removes, span, .. } = *refinement;
        let new = self.replacement(refinement.replacement)?;
        let owner = self.submodule(signature, path.modules)?;
        let old = self.require_item(owner, new.namespace(), path.name)?;
        self.record_use(path.name.span, old);
        let mut mapping = Mapping::default();
        match (old, new) {
            (Entity::Type(old), Entity::Type(new)) => self.pair_type(old, Some(new), &mut mapping),
            (Entity::Module(old), Entity::Module(new)) => self.pair_types(old, Some(new), &mut mapping),
            _ => unreachable!("only types and modules are refined"),
        }
        let refined = self.instantiated(signature, &mut mapping, self.here.identity, span)?;
        match (old, new) {
            (Entity::Type(old), Entity::Type(new)) => {
                self.require_refinement(path.name.text, old, new, &mapping, span)
            }
            (Entity::Module(old), Entity::Module(new)) => {
                self.restricted(new, old, &mut mapping, Sealing::Open, Comparison::AsSeen, span)?;
            }
            _ => {}
        }
        // The copy of an alias may be the module itself, which must not change.
        let owner = self.submodule(refined, path.modules)?;
        if self.identities.is_formal(self.defs.modules[owner].identity) {
            let is_private = matches!(new, Entity::Type(new) if matches!(self.defs.type_names[new].meaning, Meaning::Itself(_)));
            let members = &mut self.defs.modules[owner].members;
            if removes || is_private || matches!(new, Entity::Module(_)) {
                members.replace(new.namespace(), path.name.text, (!removes).then_some(new));
            }
        }
        Some(refined)
    }

    fn replacement(&mut self, replacement: Replacement<'a>) -> Option<Entity> {
        match replacement {
            Replacement::Type(declaration) => {
                let mark = self.here.scope.mark();
                self.type_group(std::slice::from_ref(declaration), false);
                let declared = self.find(Place::Scope, Namespace::Type, declaration.name.text, |_| true);
                self.here.scope.restore(mark);
                declared
            }
            Replacement::Module(module) => {
                self.module_expr(self.arena.alloc(module), &mut Vec::new()).map(Entity::Module)
            }
        }
    }

    fn submodule(&mut self, signature: ModuleId, path: &[ast::Name<'a>]) -> Option<ModuleId> {
        path.iter().try_fold(signature, |outer, &name| {
            match self.require_item(outer, Namespace::Module, name)? {
                Entity::Module(inner) => Some(inner),
                other => unreachable!("{other:?} is among the modules"),
            }
        })
    }

    fn require_item(
        &mut self,
        signature: ModuleId,
        namespace: Namespace,
        name: ast::Name<'a>,
    ) -> Option<Entity> {
        let found = self.meaning(Place::Module(signature), namespace, name.text);
        found.into_iter().for_each(|item| self.mention_through_alias(Place::Module(signature), name, item));
        if found.is_none() && !name.text.is_empty() && !self.defs.modules[signature].members.is_incomplete {
            let title = format!("the signature has no {} `{}`", namespace.noun(), name.text);
            self.report(
                Diagnostic::error("signature", title).label(name.span, "`with` needs one of its items"),
            );
        }
        found
    }
}
