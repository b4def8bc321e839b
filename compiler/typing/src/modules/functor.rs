//! Defining and applying functors.

use std::rc::Rc;

use dislang_base::{Diagnostic, FileId, Span};
use dislang_ml::Binding;
use dislang_syntax::ast::{self, ModuleKind};

use super::Identity;
use super::conform::{Comparison, Sealing};
use super::expansions::APPLICATION_BYTES;
use crate::checker::{Checker, Context};
use crate::names::{Entity, Members, ModuleId, Scope};
use crate::types::Mapping;

#[derive(Clone)]
pub struct Functor<'a> {
    /// A formal module; `None` if the functor is generative.
    pub param: Option<ModuleId>,
    /// What it gives for that module, once that has been needed.
    pub result: Option<ModuleId>,
    pub(super) code: Code<'a>,
}

#[derive(Clone)]
pub(super) enum Code<'a> {
    /// Only its signature is known.
    Formal,
    Body(Rc<Closure<'a>>),
    /// Another functor, as a signature shows it.
    View {
        of: ModuleId,
        is_sealed: bool,
    },
}

pub(super) struct Closure<'a> {
    param: Option<ast::Name<'a>>,
    body: &'a ast::ModuleExpr<'a>,
    scope: Rc<Scope<'a>>,
    file: FileId,
    module_name: &'a str,
    /// As in `Main.F(X).`
    printed: String,
}

/// What is known of an application while its code is being made.
pub struct Instance {
    /// What OCaml prints before the name of an exception, in the place of the first `path_length` bytes of the path.
    pub printed: String,
    pub path_length: usize,
    /// The application that no other expansion holds.
    pub outermost: Span,
    /// The user's application, if this is the library's code.
    applied_at: Option<Span>,
}

/// The argument of one application.
#[derive(Clone, Copy)]
pub(super) struct Argument {
    pub module: Option<ModuleId>,
    /// For a generative functor, that of the application itself.
    pub identity: Identity,
    pub span: Span,
    pub comparison: Comparison,
}

impl<'a> Checker<'a> {
    pub fn applied_at(&self) -> Option<Span> {
        self.here.instance.as_ref()?.applied_at
    }

    pub(super) fn functor(
        &mut self,
        param: Option<&'a ast::Parameter<'a>>,
        body: &'a ast::ModuleExpr<'a>,
        span: Span,
    ) -> Option<ModuleId> {
        // The copy of the scope counts too, at about a byte for each name.
        self.spend(self.here.scope.bound.all().len(), span)?;
        let (reported, name) = (self.diagnostics.len(), param.map(|param| param.name));
        let closure = Closure {
            param: name,
            body,
            scope: Rc::new(self.here.scope.clone()),
            file: self.here.file,
            module_name: self.here.module_name,
            printed: format!(
                "{}({}).",
                self.printed_path().trim_end_matches('.'),
                name.map_or("", |name| name.text)
            ),
        };
        let param = param.map(|param| self.formal_parameter(param));
        // The library's functors have no faults to find, and neither has one inside an instance.
        let is_new =
            self.here.instance.is_none() && (!self.here.is_library || Some(self.here.file) == self.main);
        let result = is_new.then(|| {
            let result =
                self.with_parameter(name.zip(param), span, |this| this.module_expr(body, &mut Vec::new()));
            result.unwrap_or_else(|| self.unknown_module(span))
        });
        let code = if self.has_error_since(reported) && is_new {
            Code::Formal
        } else {
            Code::Body(Rc::new(closure))
        };
        let identity = self.identity_at(span);
        Some(self.new_functor(Functor { param, result, code }, identity, span))
    }

    pub(super) fn new_functor(&mut self, functor: Functor<'a>, identity: Identity, span: Span) -> ModuleId {
        let module = self.new_module(Members::default(), identity, span);
        self.defs.modules[module].functor = Some(functor);
        module
    }

    /// The result of a functor for its formal parameter.
    pub fn functor_result(&mut self, functor: ModuleId) -> Option<ModuleId> {
        let Functor { param, result, .. } = *self.defs.modules[functor].functor.as_ref()?;
        if result.is_some() {
            return result;
        }
        let (identity, span) = (self.identities.formal(), self.defs.modules[functor].span);
        let argument = Argument { module: param, identity, span, comparison: Comparison::AsSeen };
        let result = self.formally(|this| this.applied(functor, argument, &mut Vec::new()))?;
        Some(*self.defs.modules[functor].functor.as_mut()?.result.insert(result))
    }

    pub(super) fn functor_application(
        &mut self,
        functor: &'a ast::ModuleExpr<'a>,
        argument: Option<&'a ast::ModuleExpr<'a>>,
        span: Span,
        out: &mut Vec<Binding>,
    ) -> Option<ModuleId> {
        let callee = self.module_expr(functor, out);
        // What an anonymous argument defines is named after the parameter.
        let parameter = callee.and_then(|callee| self.defs.modules[callee].functor.as_ref()?.param);
        let parameter = parameter.map_or("_", |parameter| self.defs.modules[parameter].name);
        let module =
            argument.map(|argument| self.under_name(parameter, |this| this.module_expr(argument, out)));
        let (callee, module) = (callee?, module.map_or(Some(None), |module| module.map(Some))?);
        let Some(Functor { param, .. }) = self.defs.modules[callee].functor else {
            if !self.defs.modules[callee].members.is_incomplete {
                let error = Diagnostic::error("module", "this is not a functor");
                self.report(
                    error.label(self.first_line(functor.span), "it is a structure, but it is applied"),
                );
            }
            return None;
        };
        let is_empty = argument.is_none_or(|argument| matches!(argument.kind, ModuleKind::Struct([])));
        let (module, identity) = match (param, module) {
            (Some(_), Some(module)) => (Some(module), self.defs.modules[module].identity),
            (Some(_), None) => {
                let identity = self.identity_at(span);
                (Some(self.new_module(Members::default(), identity, span)), identity)
            }
            (None, _) if is_empty => (None, self.identity_at(span)),
            (None, _) => {
                let error = Diagnostic::error("module", "a generative functor takes no argument");
                self.report(error.label(self.first_line(span), "apply it to `()`"));
                return None;
            }
        };
        let span = argument.map_or(span, |argument| argument.span);
        self.applied(callee, Argument { module, identity, span, comparison: Comparison::AsSeen }, out)
    }

    /// Gives a new module.
    pub(super) fn applied(
        &mut self,
        functor: ModuleId,
        argument: Argument,
        out: &mut Vec<Binding>,
    ) -> Option<ModuleId> {
        let Argument { span, comparison, .. } = argument;
        self.spend(APPLICATION_BYTES, span)?;
        let Functor { param, result, code } = self.defs.modules[functor].functor.clone()?;
        let identity = self.identities.application(self.defs.modules[functor].identity, argument.identity);
        let (reported, mut mapping, mut view) = (self.diagnostics.len(), Mapping::default(), None);
        if let Some((param, module)) = param.zip(argument.module) {
            view = Some(self.restricted(module, param, &mut mapping, Sealing::Open, comparison, span)?);
        }
        let is_sound = !self.has_error_since(reported);
        let reported = self.diagnostics.len();
        let module = match code {
            Code::Formal => self.instantiated(result?, &mut mapping, identity, span),
            Code::Body(closure) => self.expanded(&closure, view, identity, span, out),
            Code::View { of, is_sealed } => {
                // The functor was matched against its signature where their types were still one.
                let comparison = Comparison::Unsealed;
                let inner = self.applied(of, Argument { module: view, comparison, ..argument }, out)?;
                let sealing = if is_sealed { Sealing::Sealed(identity) } else { Sealing::Open };
                self.restricted(inner, result?, &mut mapping, sealing, comparison, span)
            }
        };
        // The body's warnings have been given once, and so has the cause of any fault in the argument.
        let mut found = self.diagnostics.split_off(reported);
        found.retain(|error| error.is_error() && (is_sound || error.code == "limit"));
        for error in found {
            let is_outermost = self.here.instance.is_none() && error.code != "limit";
            self.report(if is_outermost {
                error.label(self.first_line(span), "in the instance for this")
            } else {
                error
            });
        }
        module
    }

    fn expanded(
        &mut self,
        closure: &Closure<'a>,
        argument: Option<ModuleId>,
        identity: Identity,
        span: Span,
        out: &mut Vec<Binding>,
    ) -> Option<ModuleId> {
        let body = closure.body;
        self.spend((body.span.end - body.span.start) as usize, span)?;
        let is_library = self.loader.sources()[closure.file].is_library;
        let applied_at = if is_library && !self.here.is_library {
            Some(span)
        } else {
            self.applied_at().filter(|_| is_library)
        };
        let instance = Instance {
            printed: closure.printed.clone(),
            path_length: self.here.path.len(),
            outermost: self.here.instance.as_ref().map_or(span, |instance| instance.outermost),
            applied_at,
        };
        let context = Context {
            scope: Scope::within(closure.scope.clone(), closure.scope.mark()),
            path: self.here.path.clone(),
            identity,
            instance: Some(instance),
            local_types: self.here.local_types[..self.identities.local_types(identity)].to_vec(),
            // These concern the function around a local functor.
            pending_indexes: std::mem::take(&mut self.here.pending_indexes),
            polymorphic_uses: std::mem::take(&mut self.here.polymorphic_uses),
            ..Context::new(closure.file, closure.module_name, is_library)
        };
        let (outer, first) = (std::mem::replace(&mut self.here, context), out.len());
        if let Some((name, argument)) = closure.param.zip(argument) {
            self.bind(name, Entity::Module(argument), false);
        }
        let module = self.module_expr(body, out);
        let inner = std::mem::replace(&mut self.here, outer);
        (self.here.pending_indexes, self.here.polymorphic_uses) =
            (inner.pending_indexes, inner.polymorphic_uses);
        if let Some(applied_at) = applied_at {
            let vars = out[first..].iter().flat_map(Binding::vars);
            let own = vars.filter(|&var| self.loader.sources().in_library(self.defs.variables[var].span));
            self.expansions.library_vars.extend(own.map(|var| (var, applied_at)));
        }
        match (module?, body.kind) {
            (named, ModuleKind::Path(_)) => Some(self.duplicate(named)),
            (made, _) => Some(made),
        }
    }

    /// The same module, which may be given another name.
    fn duplicate(&mut self, module: ModuleId) -> ModuleId {
        let original = &self.defs.modules[module];
        let (members, functor) = (original.members.clone(), original.functor.clone());
        let copy = self.new_module(members, original.identity, original.span);
        self.defs.modules[copy].functor = functor;
        copy
    }
}
