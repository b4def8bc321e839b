//! `let rec` of values that are no functions.
//!
//! A function, or a `lazy`, that names such a value before it exists reads it from a cell:
//!
//! ```text
//! let rec s = Cons (1, fun () -> s)
//! let cell = ref None in let s = Cons (1, fun () -> get !cell) in cell := Some s
//! ```
//!
//! Blocks that point to each other start blank, and are overwritten once all have been computed:
//!
//! ```text
//! let rec ones = 1 :: ones
//! let like = [||] in let b = blank like in overwrite like b (1 :: b); let ones = opaque b
//! ```
//!
//! The array's elements have one type, timestamps too, so the kernel sees a store of the new block where
//! the blank one was read. That nothing looks inside a blank block is checked here, by `only_stores`.

use dislang_base::{Diagnostic, Span, components};
use dislang_core::{Arm, Prim, Representation, StandardExn, Test, VarId};
use dislang_ml::{Binding, Expr, ExprKind, NamedFunction};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::build;
use crate::checker::Checker;
use crate::declare::predefined::{NONE, Predefined, SOME};
use crate::index::without_path;
use crate::types::{self, Head, Ty};

type Datum = (VarId, Expr);

/// The places in `vars` of those that `code` names.
fn named_in(code: &mut Expr, vars: &FxHashMap<VarId, usize>) -> Vec<usize> {
    let mut named = Vec::new();
    code.walk_mut(|expr| {
        if let ExprKind::Var { var, .. } = &expr.kind {
            named.extend(vars.get(var));
        }
    });
    named
}

/// The parts of `members` that name each other, each after those that it names, and whether each is a cycle.
fn cycles<T>(mut members: Vec<T>, parts: impl Fn(&mut T) -> (VarId, &mut Expr)) -> Vec<(Vec<T>, bool)> {
    let places: FxHashMap<VarId, usize> = members.iter_mut().map(|member| parts(member).0).zip(0..).collect();
    let named: Vec<_> = members.iter_mut().map(|member| named_in(parts(member).1, &places)).collect();
    let mut members: Vec<_> = members.into_iter().map(Some).collect();
    let part = |mut part: Vec<usize>| {
        part.sort_unstable();
        let is_cycle = part.len() > 1 || named[part[0]].contains(&part[0]);
        (part.into_iter().filter_map(|at| members[at].take()).collect(), is_cycle)
    };
    components(named.len(), |at| named[at].iter().copied()).into_iter().map(part).collect()
}

/// Whether `code` does nothing with the blocks in `blank` but put them into new blocks.
fn only_stores(code: &mut Expr, blank: &mut FxHashMap<VarId, usize>) -> bool {
    match &mut code.kind {
        ExprKind::Var { .. } => true,
        ExprKind::Construct { args, .. }
        | ExprKind::Tuple(args)
        | ExprKind::Array(args)
        | ExprKind::Exception { args, .. } => args.iter_mut().all(|arg| only_stores(arg, blank)),
        ExprKind::Constrain { value, .. } => only_stores(value, blank),
        ExprKind::If { condition, then, otherwise } => {
            named_in(condition, blank).is_empty() && only_stores(then, blank) && only_stores(otherwise, blank)
        }
        ExprKind::Let { binding, body } => {
            let is_safe = match &mut **binding {
                Binding::Value { var, value, .. } => {
                    if !named_in(value, blank).is_empty() {
                        blank.insert(*var, 0);
                    }
                    only_stores(value, blank)
                }
                other => other.children_mut().into_iter().all(|code| named_in(code, blank).is_empty()),
            };
            is_safe && only_stores(body, blank)
        }
        _ => named_in(code, blank).is_empty(),
    }
}

impl Checker<'_> {
    /// The bindings of a `let rec` that has `data`, and whose variables each have one type.
    pub(super) fn tie(&mut self, functions: Vec<NamedFunction>, data: Vec<Datum>, out: &mut Vec<Binding>) {
        let members = functions.into_iter().map(Ok).chain(data.into_iter().map(Err)).collect();
        let parts = cycles(members, |member: &mut Result<NamedFunction, Datum>| match member {
            Ok(named) => (named.var, &mut named.function.body),
            Err((var, value)) => (*var, value),
        });
        for (members, _) in parts {
            let (mut functions, mut data) = (Vec::new(), Vec::new());
            members.into_iter().for_each(|member| {
                member.map_or_else(|datum| data.push(datum), |named| functions.push(named))
            });
            let vars: FxHashSet<VarId> = data.iter().map(|datum| datum.0).collect();
            let mut cells = FxHashMap::default();
            functions.iter_mut().for_each(|named| {
                self.read_from_cells(&mut named.function.body, true, &vars, &mut cells, out)
            });
            data.iter_mut()
                .for_each(|datum| self.read_from_cells(&mut datum.1, false, &vars, &mut cells, out));
            out.extend(
                (!functions.is_empty()).then_some(Binding::Functions { type_params: Vec::new(), functions }),
            );
            for (data, is_cycle) in cycles(data, |datum: &mut Datum| (datum.0, &mut datum.1)) {
                let vars: Vec<VarId> = data.iter().map(|datum| datum.0).collect();
                match is_cycle {
                    true => self.tie_blocks(data, out),
                    false => out
                        .extend(data.into_iter().map(|(var, value)| build::binding(var, Vec::new(), value))),
                }
                for (var, cell) in vars.into_iter().filter_map(|var| Some((var, *cells.get(&var)?))) {
                    let span = self.defs.variables[var].span;
                    let (value, cell) = (self.variable(var, span), self.variable(cell, span));
                    let some = build::construct(SOME, vec![value], self.types.parts(cell.ty)[0], span);
                    out.push(Binding::Discard(build::set_field(cell, 0, some, span)));
                }
            }
        }
    }

    /// Replaces each use of one of `vars` that is inside a function, and binds the cells that this needs.
    fn read_from_cells(
        &mut self,
        code: &mut Expr,
        is_delayed: bool,
        vars: &FxHashSet<VarId>,
        cells: &mut FxHashMap<VarId, VarId>,
        out: &mut Vec<Binding>,
    ) {
        let mut pending = vec![(code, is_delayed)];
        while let Some((expr, is_delayed)) = pending.pop() {
            // How many of the first children are the bodies of functions.
            let bodies = match &expr.kind {
                &ExprKind::Var { var, .. } if is_delayed && vars.contains(&var) => {
                    let cell = *cells.entry(var).or_insert_with(|| self.empty_cell(expr.ty, expr.span, out));
                    *expr = self.contents(cell, expr.ty, expr.span);
                    continue;
                }
                ExprKind::Function(_) => 1,
                ExprKind::Let { binding, .. } if let Binding::Functions { functions, .. } = &**binding => {
                    functions.len()
                }
                _ => 0,
            };
            pending.extend(
                expr.children_mut()
                    .into_iter()
                    .enumerate()
                    .map(|(at, child)| (child, is_delayed || at < bodies)),
            );
        }
    }

    /// Binds a new variable to `ref None`.
    pub fn empty_cell(&mut self, contents: Ty, span: Span, out: &mut Vec<Binding>) -> VarId {
        let option = self.option_of(contents);
        let ty = self.types.shape(Predefined::Ref.head(), &[option]);
        let (cell, none) = (self.temporary(ty, span), build::construct(NONE, Vec::new(), option, span));
        out.push(build::binding(cell, Vec::new(), build::construct(0, vec![none], ty, span)));
        cell
    }

    /// A function that is called while its value is still being computed fails an assertion.
    fn contents(&mut self, cell: VarId, ty: Ty, span: Span) -> Expr {
        let (cell, (var, body)) = (self.variable(cell, span), self.parameter(ty, span));
        let option = self.types.parts(cell.ty)[0];
        let (subject, arms) = (
            build::field(cell, 0, option, span).into(),
            vec![Arm { test: Test::Tag(SOME), fields: vec![Some(var)], body }],
        );
        let default = Some(self.located_failure(StandardExn::AssertFailure, ty, span).into());
        Expr { kind: ExprKind::Case { subject, arms, default }, ty, span }
    }

    /// The operands of `blank` for the block that `value` makes: its tag, or -1 if it needs none, and its size.
    fn shape_of(&self, value: &Expr) -> Option<[i64; 2]> {
        match (&value.kind, self.types.head(value.ty)) {
            (ExprKind::Let { body: inner, .. } | ExprKind::Constrain { value: inner, .. }, _) => {
                self.shape_of(inner)
            }
            (ExprKind::Tuple(parts), _) => Some([-1, parts.len() as i64]),
            (ExprKind::Construct { tag, args }, Some(Head::Data(data))) if !args.is_empty() => {
                let datatype = &self.defs.datatypes[data];
                let inline = self
                    .inline_record(datatype.constructors.get(*tag)?.fields)
                    .map(|record| self.defs.datatypes[record].fields());
                let spliced = inline.filter(|fields| !fields.iter().any(|field| field.is_mutable));
                let (tag, size) = (
                    if datatype.constructors.len() == 1 { -1 } else { *tag as i64 },
                    spliced.map_or(args.len(), <[_]>::len),
                );
                (datatype.representation == Representation::Boxed && !datatype.is_inline)
                    .then_some([tag, size as i64])
            }
            _ => None,
        }
    }

    fn tie_blocks(&mut self, mut data: Vec<Datum>, out: &mut Vec<Binding>) {
        let places: FxHashMap<VarId, usize> = data.iter().map(|datum| datum.0).zip(0..).collect();
        let (mut blank, mut blocks) = (places.clone(), Vec::new());
        // Only the library may name these primitives.
        let inside = self.defs.datatypes[Predefined::Ref.id()].name.span;
        for (var, value) in &mut data {
            let (ty, span) = (value.ty, value.span);
            let Some(shape) = self.shape_of(value).filter(|_| only_stores(value, &mut blank)) else {
                let name = without_path(self.defs.variables[*var].name);
                let error = Diagnostic::error("type", format!("`{name}` is needed before it has been computed"))
                    .label(span, "this looks at a value of its own `let rec`, or is no new block")
                    .note("such a value can only be stored in a constructor, record or tuple, or named inside a function or `lazy`")
                    .hint("give it a parameter, as in `let rec f x = … x`");
                return self.diagnostics.extend((!self.types.is_error(ty)).then_some(error));
            };
            let array = self.types.shape(Head::Array, &[ty]);
            let like = self.atom(Expr { kind: ExprKind::Array(Vec::new()), ty: array, span }, out);
            let operands = [like.clone()].into_iter().chain(shape.map(|number| build::int(number, span)));
            let (block, made) =
                (self.temporary(ty, span), build::prim(Prim::Blank, operands.collect(), ty, inside));
            out.push(build::binding(block, Vec::new(), made));
            blocks.push((block, like, shape[0]));
        }
        let mut vars = Vec::new();
        for ((var, mut value), (block, like, tag)) in data.into_iter().zip(&blocks) {
            value.walk_mut(|expr| {
                if let ExprKind::Var { var, .. } = &mut expr.kind
                    && let Some(&at) = places.get(var)
                {
                    *var = blocks[at].0;
                }
            });
            let span = value.span;
            let operands = vec![like.clone(), build::int(*tag, span), self.variable(*block, span), value];
            out.push(Binding::Discard(build::prim(Prim::Overwrite, operands, types::unit(), inside)));
            vars.push((var, self.variable(*block, span)));
        }
        // The optimiser takes immutable fields to be constant, so none is read but through these.
        for (var, block) in vars {
            let (ty, span) = (block.ty, block.span);
            out.push(build::binding(var, Vec::new(), build::prim(Prim::Opaque, vec![block], ty, span)));
        }
    }
}
