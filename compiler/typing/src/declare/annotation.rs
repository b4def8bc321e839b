//! Type expressions, in declarations and in constraints. Their timestamps are read in `written`.

use dislang_base::{Diagnostic, Span};
use dislang_syntax::ast::{self, TypeKind};

use crate::checker::{Checker, counted, unsupported};
use crate::names::{Meaning, Place, TypeName, TypeNameId};
use crate::types::{self, Head, Ty};

/// The meaning of each `'a`: a parameter in a declaration, and otherwise one unknown for the whole
/// of a top-level binding.
#[derive(Default)]
pub struct TypeVariables<'a> {
    named: Vec<(&'a str, Ty)>,
    /// The level of new ones; `None` in a declaration, where there can be no new ones.
    level: Option<u32>,
}

impl<'a> TypeVariables<'a> {
    pub fn inferred(level: u32) -> Self {
        TypeVariables { level: Some(level), ..Self::default() }
    }

    pub fn declared(names: &[ast::Name<'a>], params: &[Ty]) -> Self {
        let named = names.iter().zip(params).map(|(name, &param)| (name.text, param)).collect();
        TypeVariables { named, ..Self::default() }
    }
}

impl<'a> Checker<'a> {
    pub fn with_type_variables<T>(
        &mut self,
        variables: TypeVariables<'a>,
        inside: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = std::mem::replace(&mut self.here.type_variables, variables);
        let result = inside(self);
        self.here.type_variables = outer;
        result
    }

    pub fn type_expr(&mut self, ty: &ast::Type<'a>) -> Ty {
        match ty.kind {
            TypeKind::Any if self.here.type_variables.level.is_some() => self.types.unknown(),
            TypeKind::Any => self.unbound_type_variable("_", ty.span),
            TypeKind::Var(name) => self.type_variable(name),
            TypeKind::Named { arguments, path, stamps } => {
                self.allow_stamps(stamps.first());
                let args: Vec<Ty> = arguments.iter().map(|argument| self.type_expr(argument)).collect();
                self.type_name(path).map_or(types::error(), |name| self.apply_type(name, &args, ty.span))
            }
            TypeKind::InModule { arguments, module, path } => {
                let args: Vec<Ty> = arguments.iter().map(|argument| self.type_expr(argument)).collect();
                let module = self.structure_expr(module, &mut Vec::new());
                let name = module.and_then(|module| self.type_name_from(Place::Module(module), path));
                name.map_or(types::error(), |name| self.apply_type(name, &args, ty.span))
            }
            TypeKind::Tuple(parts) => {
                let parts: Vec<Ty> = parts.iter().map(|part| self.type_expr(part)).collect();
                self.types.shape(Head::Tuple, &parts)
            }
            TypeKind::Arrow { label, param, runs_at, result } => {
                self.allow_stamps(runs_at);
                let (label, param) = (label.map(|label| self.types.label(label)), self.type_expr(param));
                let param =
                    if label.is_some_and(|label| label.is_optional) { self.option_of(param) } else { param };
                let result = self.type_expr(result);
                self.types.labelled_arrows(&[(label, param)], result)
            }
            TypeKind::Alias(inner, _) if self.here.type_variables.level.is_none() => {
                self.report(unsupported("`as` aliases in type declarations", ty.span));
                self.type_expr(inner)
            }
            TypeKind::Alias(inner, name) => {
                let (inner, variable) = (self.type_expr(inner), self.type_variable(*name));
                self.expect(inner, variable.into(), ty.span);
                inner
            }
            TypeKind::Poly(..) | TypeKind::Local(..) => {
                self.report(unsupported("polymorphic fields and arguments", ty.span));
                types::error()
            }
            TypeKind::At(inner, stamp) | TypeKind::Lambda(stamp, inner) => {
                self.allow_stamps(Some(stamp));
                self.type_expr(inner)
            }
            TypeKind::Forall { stamps, body, .. } => {
                self.allow_stamps(stamps.first());
                self.type_expr(body)
            }
            TypeKind::Error => types::error(),
        }
    }

    /// Reads `body`, in which `names` stand for `variables`.
    pub fn quantified_type(&mut self, names: &[ast::Name<'a>], variables: &[Ty], body: &ast::Type<'a>) -> Ty {
        let named = &mut self.here.type_variables.named;
        let outer = named.len();
        named.extend(names.iter().map(|name| name.text).zip(variables.iter().copied()));
        let body = self.type_expr(body);
        self.here.type_variables.named.drain(outer..outer + names.len());
        body
    }

    fn allow_stamps(&mut self, stamp: Option<&ast::Name<'a>>) {
        if let (Some(stamp), None) = (stamp, self.here.type_variables.level) {
            let hint = "leave it out: the timestamps of a declared type are inferred at each use";
            self.report(unsupported("timestamps in type declarations", stamp.span).hint(hint));
        }
    }

    fn type_variable(&mut self, name: ast::Name<'a>) -> Ty {
        let variables = &mut self.here.type_variables;
        match (variables.named.iter().rfind(|known| known.0 == name.text), variables.level) {
            (Some(&(_, ty)), _) => ty,
            (None, Some(level)) => {
                let ty = self.types.unknown_at(level);
                variables.named.push((name.text, ty));
                ty
            }
            (None, None) => self.unbound_type_variable(&format!("'{}", name.text), name.span),
        }
    }

    fn unbound_type_variable(&mut self, name: &str, span: Span) -> Ty {
        let error = Diagnostic::error("name", format!("unknown type variable `{name}`"))
            .label(span, "not a parameter of this declaration")
            .hint("a type lists its variables before its name, as in `type 'a t = …`; an exception has none");
        self.report(error);
        types::error()
    }

    fn apply_type(&mut self, id: TypeNameId, args: &[Ty], span: Span) -> Ty {
        self.read_abbreviation(id);
        let TypeName { name, params, meaning, .. } = self.defs.type_names[id];
        if args.len() != params.len() {
            let title = format!("type `{name}` takes {}", counted(params.len(), "argument"));
            let example = self.printer().show_applied(params, name);
            let error = Diagnostic::error("type", title)
                .label(span, format!("given {}", counted(args.len(), "argument")));
            self.report(error.hint(format!("it is written as in `{example}`")));
            return types::error();
        }
        match meaning {
            Meaning::Itself(ty) | Meaning::Argument(ty) => self.types.substitute(ty, params, args),
            Meaning::Abbreviation(body) => self.expand_abbreviation(name, params, body, args, span),
            Meaning::Local(ty) => ty,
            Meaning::Unread(_) | Meaning::BeingRead => {
                let error = Diagnostic::error("type", format!("the abbreviation `{name}` stands for itself"))
                    .label(span, "used in its own expansion")
                    .hint(
                        "a recursive type needs a constructor or a record, as in `type t = Node of t list`",
                    );
                self.report(error);
                types::error()
            }
        }
    }

    fn expand_abbreviation(&mut self, name: &'a str, params: &[Ty], body: Ty, args: &[Ty], span: Span) -> Ty {
        let expansion = self.types.substitute(body, params, args);
        match (self.types.variables(expansion), self.types.variables(body)) {
            // An argument that the expansion drops would escape the occurs check.
            (Ok(_), Ok(used)) if !params.iter().all(|param| used.contains(param)) => expansion,
            (Ok(_), _) => self.types.alias(name, args, expansion),
            (Err(_), _) => {
                self.report_too_large(span);
                types::error()
            }
        }
    }

    /// Reads the right side of an abbreviation, if that is still to do.
    pub(super) fn read_abbreviation(&mut self, id: TypeNameId) {
        let TypeName { params, meaning: Meaning::Unread(declaration), .. } = self.defs.type_names[id] else {
            return;
        };
        self.defs.type_names[id].meaning = Meaning::BeingRead;
        let body = self.with_type_variables(TypeVariables::declared(declaration.params, params), |this| {
            declaration.manifest.map_or(types::error(), |manifest| this.type_expr(manifest))
        });
        self.defs.type_names[id].meaning = Meaning::Abbreviation(body);
    }
}
