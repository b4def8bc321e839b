//! `let rec`. Within its group a function has one type.

use dislang_base::{Diagnostic, Span};
use dislang_core::VarId;
use dislang_ml::{Binding, Expr, ExprKind, NamedFunction};
use dislang_syntax::ast::{self, ExprKind as Syntax, PatternKind};

use super::binding::{Binder, Definition, is_simple};
use super::pattern::Aliases;
use super::rigid::Quantified;
use crate::build;
use crate::checker::{Checker, unsupported};
use crate::types::{self, Node, Ty};

/// The recursive uses of a function annotated `'a. t`. Each is checked at a type of its own, as
/// OCaml would, so that recursion which needs this can be refused by its name.
pub struct PolymorphicUses {
    quantified: Vec<Ty>,
    uses: Vec<(Vec<Ty>, Span)>,
}

struct Member<'a> {
    binder: Binder<'a>,
    var: VarId,
    quantified: Quantified<'a>,
    value: &'a ast::Expr<'a>,
}

impl<'a> Checker<'a> {
    pub(super) fn recursive_group(
        &mut self,
        bindings: &'a [ast::Binding<'a>],
        definition: &mut Definition<'a>,
    ) {
        let (members, values) = self.deeper(|this| {
            let members: Vec<_> =
                bindings.iter().filter_map(|binding| this.member(binding, definition)).collect();
            this.publish(definition);
            let values: Vec<_> = members.iter().map(|member| this.member_value(member)).collect();
            members.iter().for_each(|member| this.require_one_type(member.var));
            (members, values)
        });
        let (mut functions, mut data) = (Vec::new(), Vec::new());
        for (member, value) in members.iter().zip(values) {
            match value {
                Ok(function) => functions.push(function),
                Err(value) => data.push((member.var, value)),
            }
        }
        if !data.is_empty() {
            return self.group_with_data(&members, functions, data, &mut definition.bindings);
        }
        let mut params = Vec::new();
        for member in &members {
            match self.types.generalisable(self.defs.variables[member.var].ty) {
                Ok(unknowns) => params.extend(self.types.generalise(&unknowns)),
                Err(_) => {
                    self.report_too_large(member.binder.name.span);
                    self.defs.variables[member.var].ty = types::error();
                }
            }
        }
        let params: &[Ty] = self.arena.alloc_slice_copy(&params);
        for member in &members {
            self.defs.variables[member.var].params = params;
            self.require_general(&member.quantified);
        }
        definition.bindings.extend(self.split_group(functions, params));
    }

    fn member(
        &mut self,
        binding: &'a ast::Binding<'a>,
        definition: &mut Definition<'a>,
    ) -> Option<Member<'a>> {
        let Some(binder) = Binder::of(&binding.pattern) else {
            if !matches!(binding.pattern.kind, PatternKind::Error) {
                let error = Diagnostic::error("syntax", "`let rec` defines names, not patterns");
                self.report(error.label(binding.pattern.span, "write a name here"));
            }
            let checked = self.pattern(&binding.pattern, types::error(), Aliases::SameType);
            definition.names.extend(checked.names().map(|(name, var)| (name, var, binding.meta)));
            return None;
        };
        let (quantified, ty) = self.binder_type(&binder);
        let var = self.new_variable(binder.name.text, ty, binder.name.span);
        if let Syntax::Fun(params, _) = binding.value.kind {
            // Any other pattern may fail, or read a mutable field, before the next argument comes.
            let simple = params.iter().take_while(|param| is_simple(param)).count();
            self.defs.variables[var].arity = params.len().min(simple + 1);
        }
        if binder.annotation.is_none() {
            self.anticipate_result(ty, &binding.value);
        }
        if !quantified.variables.is_empty() {
            let uses = PolymorphicUses { quantified: quantified.variables.to_vec(), uses: Vec::new() };
            self.here.polymorphic_uses.insert(var, uses);
        }
        definition.names.push((binder.name, var, binding.meta));
        Some(Member { binder, var, quantified, value: &binding.value })
    }

    /// Reads the labels and the `t` of `f ~x : t = …` before any body of the group is checked, so that
    /// a call which comes earlier can order its arguments, and choose fields and constructors.
    fn anticipate_result(&mut self, ty: Ty, mut value: &'a ast::Expr<'a>) {
        let (mut params, mut has_local_types) = (Vec::new(), false);
        loop {
            match value.kind {
                Syntax::Fun(more, body) => {
                    params.extend(more);
                    value = body;
                }
                Syntax::NewTypes(_, body) => (has_local_types, value) = (true, body),
                _ => break,
            }
        }
        let result = match value.kind {
            Syntax::Constraint(_, annotation) if !has_local_types => {
                let result = self.type_expr(annotation);
                self.here.anticipated_results.insert(annotation.span, result);
                result
            }
            _ if params
                .iter()
                .any(|param: &&ast::Pattern| matches!(param.kind, PatternKind::Labelled(..))) =>
            {
                self.types.unknown()
            }
            _ => return,
        };
        let params: Vec<_> = params.into_iter().map(|param| self.announced_parameter(param)).collect();
        let function = self.types.labelled_arrows(&params, result);
        self.anticipate(function, ty, value.span);
    }

    /// Gives the value back if it is no function.
    fn member_value(&mut self, member: &Member<'a>) -> Result<NamedFunction, Expr> {
        let ty = self.defs.variables[member.var].ty;
        let value = self.binder_value(&member.binder, &member.quantified, ty, member.value);
        let named = build::named_function(member.var, value);
        self.defs.variables[member.var].arity = named.as_ref().map_or(0, |named| named.function.params.len());
        named
    }

    /// What is computed once has one type, and so have the functions of its group.
    fn group_with_data(
        &mut self,
        members: &[Member<'a>],
        functions: Vec<NamedFunction>,
        mut data: Vec<(VarId, Expr)>,
        out: &mut Vec<Binding>,
    ) {
        if let [only] = members
            && self.defs.variables[only.var].last_use.is_none()
        {
            let ty = self.defs.variables[only.var].ty;
            return self.bind_value(only.var, ty, &only.quantified, data.remove(0).1, out);
        }
        for member in members {
            let span = member.binder.name.span;
            self.generalise(
                self.defs.variables[member.var].ty,
                &mut build::unit(span),
                out,
                Some(member.var),
                false,
            );
            self.require_general(&member.quantified);
        }
        self.tie(functions, data, out);
    }

    /// A use of `var` inside its own group, if it has a polymorphic annotation.
    pub(super) fn polymorphic_use(&mut self, var: VarId, span: Span) -> Option<Expr> {
        let recorded = self.here.polymorphic_uses.get_mut(&var)?;
        let (args, ty) = self.types.instantiate(&recorded.quantified, self.defs.variables[var].ty, span);
        // At the level of the function, so that no inner `let` generalises them.
        for (&arg, &own) in args.iter().zip(&recorded.quantified) {
            if let Node::Unknown(own) = self.types.view(own) {
                self.types.update(arg, |arg| arg.level = own.level);
            }
        }
        recorded.uses.push((args, span));
        Some(Expr { kind: ExprKind::Var { var, type_args: Vec::new() }, ty, span })
    }

    fn require_one_type(&mut self, var: VarId) {
        let Some(PolymorphicUses { quantified, uses }) = self.here.polymorphic_uses.remove(&var) else {
            return;
        };
        for (args, span) in uses {
            let mut agrees = |(&arg, &own): (&Ty, &Ty)| {
                let is_sibling = |&other: &Ty| other != own && self.types.root(other) == self.types.root(arg);
                self.types.is_unknown(arg) == self.types.is_unknown(own)
                    && !quantified.iter().any(is_sibling)
                    && self.types.unify(arg, own, span).is_ok()
            };
            if !args.iter().zip(&quantified).all(&mut agrees) {
                let error = unsupported("recursive calls at another type (polymorphic recursion)", span)
                    .note("code is specialised by type, so a function has one type within its own definition")
                    .hint(
                        "move the part that is used at several types into a function outside the `let rec`",
                    );
                return self.report(error);
            }
        }
    }
}
