//! What variables stand for, and the copies of polymorphic bindings.
//!
//! A polymorphic binding leaves a gap in the code where it stands. Each use at new types lowers one
//! more copy into that gap, so a copy is as old as the binding, whichever task first needs it.

use std::rc::Rc;

use dislang_base::Span;
use dislang_core::{Binding, Expr, ExprKind, Scalar, VarId};
use dislang_ir::*;
use rustc_hash::FxHashMap;

use super::calls::is_inert;
use super::closures::Group;
use super::identity::Within;
use super::types::{Mono, TypeEnv};
use super::{Frame, FrameId, Lowered, Lowerer, Val};
use crate::builder::Builder;

#[derive(Clone)]
pub enum Meaning {
    Named(Named),
    /// The index of a template, and of the variable among those that it binds.
    Template(usize, usize),
}

/// A value that any function in its scope can fetch.
#[derive(Clone)]
pub struct Named {
    pub ty: Mono,
    pub parts: Rc<[Part]>,
    pub known: Option<Known>,
}

/// A function that can be called directly, with `environment` before its arguments.
#[derive(Clone, Copy)]
pub struct Known {
    pub function: FuncId,
    pub arity: usize,
    pub environment: Part,
}

/// Where one scalar or pointer is.
#[derive(Clone, Copy)]
pub enum Part {
    Constant(Operand),
    Local(FrameId, Value),
    Global(GlobalId),
    /// The closure of the function at an index of the recursive group that the frame is part of.
    Sibling(FrameId, usize),
}

/// A binding that is lowered on demand.
pub struct Template<'a> {
    pub binding: &'a Binding,
    /// How many types it takes.
    pub arity: usize,
    pub type_env: TypeEnv,
    place: Place,
    within: Option<Within>,
    /// The types of its variables, once they are needed.
    pub schemes: FxHashMap<VarId, Mono>,
    copies: FxHashMap<Vec<Mono>, Vec<Named>>,
}

#[derive(Clone, Copy)]
enum Place {
    /// The index of a top-level item.
    Top(usize),
    /// The next copy goes at the end of `gap`, which jumps to `resume`.
    Local { frame: FrameId, gap: Block, resume: Block, handler: Option<Block> },
}

fn bound_vars(binding: &Binding) -> Vec<VarId> {
    match binding {
        Binding::Value { var, .. } => vec![*var],
        Binding::Discard(_) => Vec::new(),
        Binding::Rec { functions, .. } => functions.iter().map(|function| function.0).collect(),
    }
}

impl<'a> Lowerer<'a> {
    pub fn top_level(&mut self, index: usize, binding: &'a Binding) -> Lowered<()> {
        let template = self.declare(binding, Place::Top(index));
        let in_library = self.unit.sources.in_library(self.span_of(binding));
        let on_demand = match binding {
            Binding::Discard(_) => false,
            _ => in_library || self.templates[template].arity > 0,
        };
        if on_demand { self.keep_failure(template) } else { self.instantiate(template, &[]).map(drop) }
    }

    pub fn local(&mut self, binding: &'a Binding) -> Lowered<()> {
        if self.binding_arity(binding) == 0 {
            let values = self.evaluate(binding, &[], Group::Recursive)?;
            for (var, value) in bound_vars(binding).into_iter().zip(values) {
                self.meanings[var] = Some(Meaning::Named(value));
            }
            return Ok(());
        }
        let frame = self.frame;
        let builder = self.b();
        let (gap, resume, handler) = (builder.block, builder.new_block(&[]), builder.handler);
        builder.jump(resume, &[]);
        builder.enter(resume);
        let template = self.declare(binding, Place::Local { frame, gap, resume, handler });
        self.keep_failure(template)
    }

    pub fn bind(&mut self, var: VarId, value: Val) {
        self.meanings[var] = Some(Meaning::Named(self.name(value)));
    }

    pub fn name(&self, value: Val) -> Named {
        Named {
            ty: value.ty,
            parts: value.operands.iter().map(|&each| self.part(each)).collect(),
            known: None,
        }
    }

    pub fn part(&self, operand: Operand) -> Part {
        operand.value().map_or(Part::Constant(operand), |value| Part::Local(self.frame, value))
    }

    pub fn fetch(&mut self, named: &Named) -> Val {
        Val { operands: named.parts.iter().map(|&part| self.fetch_part(part)).collect(), ty: named.ty }
    }

    pub fn fetch_part(&mut self, part: Part) -> Operand {
        match part {
            Part::Constant(constant) => constant,
            Part::Local(frame, value) if frame == self.frame => value.into(),
            Part::Local(frame, value) => self.captured(frame, value),
            Part::Sibling(frame, index) => self.sibling(frame, index),
            Part::Global(global) => {
                let ty = self.unit.program.globals[global];
                self.b().value(Op::GetGlobal(global), &[], ty)
            }
        }
    }

    /// Evaluates `expr` applied to `types`, keeping what is known of a function that it names.
    pub fn denote(&mut self, expr: &'a Expr, types: &[Mono], name: Option<VarId>) -> Lowered<Named> {
        self.visit(expr);
        match &expr.kind {
            ExprKind::Var(var) => match self.meanings[*var].clone().expect("variables are bound") {
                Meaning::Named(named) => self.select_instance(named, types, expr),
                Meaning::Template(template, member) => {
                    let Some((own, rest)) = types.split_at_checked(self.templates[template].arity) else {
                        return self.all_instances(expr, types);
                    };
                    let copy = self.instantiate(template, own)?[member].clone();
                    self.select_instance(copy, rest, expr)
                }
            },
            ExprKind::TypeApp { value, args } => {
                let mut all: Vec<Mono> = args.iter().map(|arg| self.erase(arg)).collect();
                all.extend(types);
                self.denote(value, &all, name)
            }
            ExprKind::TypeAbs { params, body, .. } if params.len() <= types.len() => {
                let depth = self.type_env.len();
                self.type_env.extend(params.iter().map(|param| param.var).zip(types.iter().copied()));
                let named = self.denote(body, &types[params.len()..], name);
                self.type_env.truncate(depth);
                named
            }
            ExprKind::TypeAbs { .. } => self.all_instances(expr, types),
            ExprKind::Subtime { value: inner, .. }
            | ExprKind::Instantiate { function: inner, .. }
            | ExprKind::GetRoot { body: inner, .. } => self.denote(inner, types, name),
            ExprKind::Eta { expansion, .. } => self.denote(expanded(&expansion.body), types, name),
            ExprKind::Let { binding, body } => {
                self.local(binding)?;
                self.denote(body, types, name)
            }
            ExprKind::Function(function) => {
                Ok(self.functions(&[(name, function)], Group::Plain)?.swap_remove(0))
            }
            _ => {
                let value = self.expr(expr)?;
                self.select_instance(self.name(value), types, expr)
            }
        }
    }

    fn span_of(&self, binding: &Binding) -> Span {
        match binding {
            Binding::Discard(expr) => expr.span,
            _ => bound_vars(binding).first().map_or(self.nowhere, |&var| self.core.vars[var].span),
        }
    }

    fn binding_arity(&self, binding: &Binding) -> usize {
        match binding {
            Binding::Value { value, .. } => self.arity(value),
            Binding::Discard(_) => 0,
            Binding::Rec { type_params, .. } => type_params.len(),
        }
    }

    /// How many types `expr` must be applied to.
    fn arity(&self, expr: &Expr) -> usize {
        match &expr.kind {
            ExprKind::TypeAbs { params, body, .. } => params.len() + self.arity(body),
            ExprKind::TypeApp { value, args } => self.arity(value).saturating_sub(args.len()),
            ExprKind::Subtime { value: inner, .. } | ExprKind::GetRoot { body: inner, .. } => {
                self.arity(inner)
            }
            // `let rec f = … in f`, which is how the paper's `μf. λx. e` is generalised.
            ExprKind::Let { binding, body } => match (&**binding, &body.kind) {
                (Binding::Rec { type_params, functions }, ExprKind::Var(var))
                    if functions.iter().any(|function| function.0 == *var) =>
                {
                    type_params.len()
                }
                _ => 0,
            },
            ExprKind::Var(var) => match self.meanings[*var] {
                Some(Meaning::Template(template, _)) => self.templates[template].arity,
                _ => 0,
            },
            _ => 0,
        }
    }

    fn declare(&mut self, binding: &'a Binding, place: Place) -> usize {
        let (arity, type_env) = (self.binding_arity(binding), self.type_env.clone());
        let within = (arity > 0).then(|| self.polymorphic_scope(matches!(place, Place::Top(_))));
        let (schemes, copies) = Default::default();
        self.templates.push(Template { binding, arity, type_env, place, within, schemes, copies });
        self.expose(self.templates.len() - 1);
        self.templates.len() - 1
    }

    fn expose(&mut self, template: usize) {
        for (member, var) in bound_vars(self.templates[template].binding).into_iter().enumerate() {
            self.meanings[var] = Some(Meaning::Template(template, member));
        }
    }

    /// A polymorphic binding that fails, as a pattern may, must raise even if nothing uses its variables.
    fn keep_failure(&mut self, template: usize) -> Lowered<()> {
        if let Binding::Value { value, .. } = self.templates[template].binding
            && self.templates[template].arity > 0
            && may_raise(value)
        {
            let types = vec![self.types.scalar(Scalar::Unit); self.templates[template].arity];
            self.instantiate(template, &types)?;
        }
        Ok(())
    }

    pub fn instantiate(&mut self, index: usize, types: &[Mono]) -> Lowered<&[Named]> {
        let template = &self.templates[index];
        if !template.copies.contains_key(types) {
            let (binding, place) = (template.binding, template.place);
            let copying =
                !template.copies.is_empty() || (self.copying && matches!(place, Place::Local { .. }));
            let type_env = std::mem::replace(&mut self.type_env, template.type_env.clone());
            let within = std::mem::replace(&mut self.within, template.within);
            let outer = (self.frame, std::mem::replace(&mut self.copying, copying), self.user_span);
            let values = match place {
                Place::Top(item) => self.initialise(item, binding, types)?,
                Place::Local { .. } => self.fill_gap(index, types)?,
            };
            (self.frame, self.copying, self.user_span) = outer;
            (self.type_env, self.within) = (type_env, within);
            self.expose(index);
            self.templates[index].copies.insert(types.to_vec(), values);
        }
        Ok(&self.templates[index].copies[types])
    }

    fn fill_gap(&mut self, index: usize, types: &[Mono]) -> Lowered<Vec<Named>> {
        let Template { binding, place: Place::Local { frame, gap, resume, handler }, .. } =
            self.templates[index]
        else {
            unreachable!("only local bindings have gaps")
        };
        self.frame = frame;
        let builder = self.b();
        let outer = (builder.block, builder.handler, builder.origin);
        (builder.block, builder.handler) = (gap, handler);
        let values = self.evaluate(binding, types, Group::Recursive)?;
        let builder = self.b();
        builder.jump(resume, &[]);
        let gap = builder.block;
        (builder.block, builder.handler, builder.origin) = outer;
        self.templates[index].place = Place::Local { frame, gap, resume, handler };
        Ok(values)
    }

    /// Evaluates a top-level binding in a function of its own, and keeps its values in globals.
    fn initialise(&mut self, item: usize, binding: &'a Binding, types: &[Mono]) -> Lowered<Vec<Named>> {
        let name =
            bound_vars(binding).first().map_or("top level".into(), |&var| self.core.vars[var].text.clone());
        let builder = Builder::new(name, self.span_of(binding), &[], &[]);
        self.frame = self.frames.push(Frame::new(builder, None));
        let values = self.evaluate(binding, types, Group::TopLevel)?;
        let values = values.iter().map(|value| value.map(|part| self.publish(part))).collect();
        self.b().ret(&[]);
        let function = self.frames[self.frame].finish();
        if function.blocks.len() > 1 || !function.blocks[Function::entry()].insts.is_empty() {
            self.initialisers.push((item, self.unit.program.functions.push(function)));
        }
        Ok(values)
    }

    pub fn publish(&mut self, part: Part) -> Part {
        let Part::Local(_, value) = part else { return part };
        let ty = self.b().function.values[value];
        let global = self.unit.program.globals.push(ty);
        self.b().effect(Op::SetGlobal(global), &[value.into()]);
        Part::Global(global)
    }

    /// The values of the variables that `binding` binds. `kind` is that of its group, if it is recursive.
    fn evaluate(&mut self, binding: &'a Binding, types: &[Mono], kind: Group) -> Lowered<Vec<Named>> {
        match binding {
            Binding::Value { var, value } => Ok(vec![self.denote(value, types, Some(*var))?]),
            Binding::Discard(expr) => {
                let types = vec![self.types.scalar(Scalar::Unit); self.arity(expr)];
                self.denote(expr, &types, None).map(|_| Vec::new())
            }
            Binding::Rec { type_params, functions } => {
                let depth = self.type_env.len();
                self.type_env.extend(type_params.iter().map(|param| param.var).zip(types.iter().copied()));
                let group: Vec<_> = functions.iter().map(|(var, function)| (Some(*var), function)).collect();
                let values = self.functions(&group, kind);
                self.type_env.truncate(depth);
                values
            }
        }
    }
}

pub fn may_raise(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::TypeAbs { body: inner, .. }
        | ExprKind::TypeApp { value: inner, .. }
        | ExprKind::Subtime { value: inner, .. }
        | ExprKind::GetRoot { body: inner, .. } => may_raise(inner),
        ExprKind::Array { items, .. } => items.iter().any(may_raise),
        ExprKind::Let { binding, body } => match &**binding {
            Binding::Value { value, .. } | Binding::Discard(value) => may_raise(value) || may_raise(body),
            Binding::Rec { .. } => may_raise(body),
        },
        _ => !is_inert(expr),
    }
}

/// The function, with its type arguments, that the evidence of an `Eta` applies.
fn expanded(expr: &Expr) -> &Expr {
    match &expr.kind {
        ExprKind::Function(function) => expanded(&function.body),
        ExprKind::Call { callee: inner, .. }
        | ExprKind::Subtime { value: inner, .. }
        | ExprKind::Instantiate { function: inner, .. }
        | ExprKind::GetRoot { body: inner, .. } => expanded(inner),
        _ => expr,
    }
}
