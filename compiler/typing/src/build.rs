//! Small builders of the ML tree.

use dislang_base::Span;
use dislang_core::{Const, LabelId, Prim, StandardExn, TypeVar, VarId};
use dislang_ml::{Binding, Expr, ExprKind, Function, NamedFunction};

use crate::checker::Checker;
use crate::declare::External;
use crate::names::{Variable, View};
use crate::types::{self, Head, Ty};

/// The name of every variable that the source does not name.
pub const TEMPORARY: &str = "_";

pub fn constant(value: Const, span: Span) -> Expr {
    Expr { ty: value.scalar().map_or(types::string(), types::scalar), kind: ExprKind::Const(value), span }
}

pub fn unit(span: Span) -> Expr {
    constant(Const::Unit, span)
}

pub fn int(value: i64, span: Span) -> Expr {
    constant(Const::Int(value), span)
}

pub fn string(text: &[u8], span: Span) -> Expr {
    constant(Const::String(text.into()), span)
}

/// Stands for an expression whose fault has been reported.
pub fn broken(span: Span) -> Expr {
    Expr { ty: types::error(), ..unit(span) }
}

pub fn prim(prim: Prim, args: Vec<Expr>, ty: Ty, span: Span) -> Expr {
    Expr { kind: ExprKind::Prim { prim, args }, ty, span }
}

pub fn choice(condition: Expr, then: Expr, otherwise: Expr, ty: Ty, span: Span) -> Expr {
    let kind = ExprKind::If { condition: condition.into(), then: then.into(), otherwise: otherwise.into() };
    Expr { kind, ty, span }
}

pub fn field(record: Expr, index: usize, ty: Ty, span: Span) -> Expr {
    Expr { kind: ExprKind::Field { record: record.into(), index }, ty, span }
}

pub fn set_field(record: Expr, index: usize, value: Expr, span: Span) -> Expr {
    Expr {
        kind: ExprKind::SetField { record: record.into(), index, value: value.into() },
        ty: types::unit(),
        span,
    }
}

pub fn construct(tag: usize, args: Vec<Expr>, ty: Ty, span: Span) -> Expr {
    Expr { kind: ExprKind::Construct { tag, args }, ty, span }
}

pub fn function(params: Vec<VarId>, body: Expr, ty: Ty, span: Span) -> Expr {
    Expr { kind: ExprKind::Function(Box::new(Function { params, body })), ty, span }
}

pub fn raise(exception: Expr, ty: Ty, span: Span) -> Expr {
    Expr { kind: ExprKind::Raise(exception.into()), ty, span }
}

pub fn jump(label: LabelId, args: Vec<Expr>, ty: Ty, span: Span) -> Expr {
    Expr { kind: ExprKind::Jump { label, args }, ty, span }
}

pub fn join(label: LabelId, params: Vec<(VarId, Ty)>, target: Expr, body: Expr, span: Span) -> Expr {
    Expr {
        ty: body.ty,
        kind: ExprKind::Join { label, params, target: target.into(), body: body.into() },
        span,
    }
}

/// `let var = value`, in the form that suits the value.
pub fn binding(var: VarId, type_params: Vec<TypeVar>, value: Expr) -> Binding {
    match named_function(var, value) {
        Ok(function) => Binding::Functions { type_params, functions: vec![function] },
        Err(value) => Binding::Value { var, type_params, value },
    }
}

/// Gives the value back if it is not a function.
pub fn named_function(var: VarId, value: Expr) -> Result<NamedFunction, Expr> {
    match value.kind {
        ExprKind::Function(function) => {
            Ok(NamedFunction { var, ty: value.ty, function: *function, written: None })
        }
        ExprKind::Constrain { value, written } if matches!(value.kind, ExprKind::Function(_)) => {
            named_function(var, *value).map(|function| NamedFunction { written: Some(*written), ..function })
        }
        _ => Err(value),
    }
}

pub fn let_in(binding: Binding, body: Expr, span: Span) -> Expr {
    Expr { ty: body.ty, kind: ExprKind::Let { binding: binding.into(), body: body.into() }, span }
}

pub fn lets_in(bindings: Vec<Binding>, body: Expr, span: Span) -> Expr {
    bindings.into_iter().rfold(body, |body, binding| let_in(binding, body, span))
}

/// Whether it makes no difference when the expression is evaluated.
pub fn is_atom(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Const(_) | ExprKind::Var { .. } => true,
        ExprKind::Construct { args, .. } | ExprKind::Exception { args, .. } => args.is_empty(),
        _ => false,
    }
}

impl<'a> Checker<'a> {
    pub fn new_variable(&mut self, name: &'a str, ty: Ty, span: Span) -> VarId {
        let (external, doc, last_use, view, plain, is_relaxed) = Default::default();
        self.defs.variables.push(Variable {
            name,
            span,
            ty,
            params: &[],
            arity: 0,
            external,
            doc,
            last_use,
            view,
            plain,
            is_relaxed,
        })
    }

    pub fn temporary(&mut self, ty: Ty, span: Span) -> VarId {
        self.new_variable(TEMPORARY, ty, span)
    }

    /// A new variable, and a use of it.
    pub fn parameter(&mut self, ty: Ty, span: Span) -> (VarId, Expr) {
        let var = self.temporary(ty, span);
        (var, self.variable(var, span))
    }

    pub fn new_label(&mut self) -> LabelId {
        self.label_count += 1;
        LabelId::from_u32(self.label_count - 1)
    }

    /// A use of `var`, at a fresh instance of its type.
    pub fn variable(&mut self, var: VarId, span: Span) -> Expr {
        let Variable { params, ty, external, .. } = self.defs.variables[var];
        if let Some(External::Format(_)) = external {
            return self.format_function(var, span);
        }
        let (type_args, ty) = self.types.instantiate(params, ty, span);
        let (var, type_args) = match self.defs.variables[var].view.map(|_| self.viewed(var, &type_args)) {
            Some(view) => (view.of, view.args.to_vec()),
            None => (var, type_args),
        };
        if self.defs.variables[var].is_relaxed {
            return Expr { ty, ..self.relaxed_use(var, &type_args, span) };
        }
        Expr { kind: ExprKind::Var { var, type_args }, ty, span }
    }

    /// `var` with these type arguments, as an instance of a variable that is no view.
    pub fn viewed(&mut self, var: VarId, type_args: &[Ty]) -> View<'a> {
        let Variable { params, view, .. } = self.defs.variables[var];
        let Some(view) = view else { return View { of: var, args: self.arena.alloc_slice_copy(type_args) } };
        let args = view.args.iter().copied().map(self.types.substitution(params, type_args));
        View { args: self.arena.alloc_slice_fill_iter(args), ..view }
    }

    /// Evaluates `value` among `bindings`, unless it is an atom, and gives an atom for it.
    pub fn atom(&mut self, value: Expr, bindings: &mut Vec<Binding>) -> Expr {
        if is_atom(&value) {
            return value;
        }
        let (var, span) = (self.temporary(value.ty, value.span), value.span);
        bindings.push(binding(var, Vec::new(), value));
        self.variable(var, span)
    }

    /// Raises `Match_failure` or `Assert_failure`, with the file, line and column of `span`.
    pub fn located_failure(&mut self, exception: StandardExn, ty: Ty, span: Span) -> Expr {
        let file = &self.loader.sources()[span.file];
        let (line, column) = file.line_and_column(span.start);
        let parts =
            vec![string(file.name.as_bytes(), span), int(line.into(), span), int(column.into(), span)];
        let location = self.types.shape(Head::Tuple, &[types::string(), types::int(), types::int()]);
        let args = vec![Expr { kind: ExprKind::Tuple(parts), ty: location, span }];
        raise(
            Expr { kind: ExprKind::Exception { exn: exception.id(), args }, ty: types::exn(), span },
            ty,
            span,
        )
    }
}
