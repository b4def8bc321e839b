//! Prints expressions. Forms that start with a keyword and end in an expression are *open*: they
//! reach as far to the right as they can, so they need parentheses only before an operator.

use dislang_core::{Arm, Expr, ExprKind, Prim, Stamp, Test, Type, VarId};

use super::literals::constant;
use super::printer::Printer;
use crate::words::{EXTERNAL, OPERATORS};

impl Printer<'_> {
    /// After a space if it is simple, and otherwise indented on lines of its own.
    pub(super) fn nested(&mut self, expr: &Expr) {
        self.indent += 1;
        if takes_lines(expr) {
            self.line("")
        } else {
            self.text(" ")
        }
        self.expr(expr);
        self.indent -= 1;
    }

    fn args(&mut self, args: &[Expr]) {
        self.indent += 1;
        self.list(["(", ")"], args, Self::expr);
        self.indent -= 1;
    }

    fn arg(&mut self, arg: &Expr) {
        self.args(std::slice::from_ref(arg));
    }

    fn operand(&mut self, expr: &Expr) {
        let is_negative = matches!(&expr.kind, ExprKind::Const(value) if constant(value).starts_with('-'));
        if is_open(expr) || is_negative { self.arg(expr) } else { self.expr(expr) }
    }

    fn expr(&mut self, expr: &Expr) {
        match &expr.kind {
            ExprKind::Const(value) => self.text(&constant(value)),
            ExprKind::Var(var) => self.var(*var),
            ExprKind::Let { binding, body } => {
                self.binding(binding);
                self.text(" in");
                self.line("");
                self.expr(body);
            }
            ExprKind::If { condition, then, otherwise, result } => {
                self.typed("if", result);
                self.nested(condition);
                self.text(" then");
                self.nested(then);
                self.line("else");
                self.nested(otherwise);
            }
            ExprKind::Function(function) => self.function(function),
            ExprKind::Call { callee, stamps, args } => {
                self.operand(callee);
                self.stamp_args(stamps);
                self.args(args);
            }
            ExprKind::Prim { prim, types, stamps, args } => self.prim(*prim, types, stamps, args),
            ExprKind::Foreign { symbol, args, result } => {
                self.typed(EXTERNAL, result);
                self.text(&format!(" \"{symbol}\""));
                self.args(args);
            }
            ExprKind::Tuple(parts) => self.args(parts),
            ExprKind::Project { tuple, index } => {
                self.operand(tuple);
                self.text(&format!(".{}", index + 1));
            }
            ExprKind::Inject { side, value, sum } => {
                self.type_args(&format!("inj{}", side + 1), &**sum);
                self.arg(value);
            }
            ExprKind::CaseSum { subject, arms, result } => {
                self.subject("case", result, subject);
                self.binding_arm("inj1", &arms[0]);
                self.binding_arm("inj2", &arms[1]);
                self.line("end");
            }
            ExprKind::Par { branches, results } => {
                self.type_args("par", &**results);
                self.args(&**branches);
            }
            ExprKind::Fold { value, recursive } => {
                self.typed("fold", recursive);
                self.arg(value);
            }
            ExprKind::Unfold(value) => {
                self.text("unfold");
                self.arg(value);
            }
            ExprKind::TypeAbs { params, body, through_pattern } => {
                let scope = self.types.enter();
                self.text(if *through_pattern { "tfun match" } else { "tfun" });
                self.type_params(params);
                self.text(" ->");
                self.nested(body);
                self.types.leave(scope);
            }
            ExprKind::TypeApp { value, args } => {
                self.operand(value);
                self.type_args("", args);
            }
            ExprKind::GetRoot { var, body } => {
                self.text("getroot ");
                self.var(*var);
                self.text(" in");
                self.line("");
                self.expr(body);
            }
            ExprKind::Subtime { value, to } => {
                self.text("(");
                self.expr(value);
                self.text(" :> ");
                self.types.whole(to);
                self.text(")");
            }
            ExprKind::Instantiate { function, stamps } => {
                self.list(["inst[", "]"], stamps, |this, stamp| match stamp {
                    Some(stamp) => this.types.stamp(*stamp),
                    None => this.text("_"),
                });
                self.arg(function);
            }
            ExprKind::Eta { function, expansion } => {
                self.text("eta ");
                self.var(*function);
                self.text(" as ");
                self.function(expansion);
            }
            ExprKind::Construct { named, tag, args } => {
                self.text("new{");
                self.types.named(named);
                self.text(&format!("}}#{}", tag + 1));
                self.args(args);
            }
            ExprKind::Field { record, index } => {
                self.operand(record);
                self.text(&format!("#{}", index + 1));
            }
            ExprKind::SetField { record, index, value } => {
                self.operand(record);
                self.text(&format!("#{} <- ", index + 1));
                self.operand(value);
            }
            ExprKind::Array { element, items } => {
                self.typed("array", element);
                self.args(items);
            }
            ExprKind::Exception { exn, args } => {
                self.exception_name(*exn);
                self.args(args);
            }
            ExprKind::Case { subject, arms, default, result } => {
                self.subject("match", result, subject);
                arms.iter().for_each(|arm| self.arm(arm));
                if let Some(default) = default {
                    self.line("| _ ->");
                    self.nested(default);
                }
                self.line("end");
            }
            ExprKind::Join { label, params, target, body, result } => {
                self.typed("join", result);
                self.label(*label);
                self.list(["(", ") ="], params, |this, (var, ty)| this.param(*var, ty));
                self.nested(target);
                self.text(" in");
                self.line("");
                self.expr(body);
            }
            ExprKind::Jump { label, args } => {
                self.text("jump");
                self.label(*label);
                self.args(args);
            }
            ExprKind::While { condition, body } => {
                self.text("while");
                self.nested(condition);
                self.loop_body(body);
            }
            ExprKind::For { var, first, last, downward, body } => {
                self.text("for ");
                self.var(*var);
                self.text(" =");
                self.nested(first);
                self.text(if *downward { " downto" } else { " to" });
                self.nested(last);
                self.loop_body(body);
            }
            ExprKind::Raise { exception, result } => {
                self.typed("raise", result);
                self.arg(exception);
            }
            ExprKind::Try { body, returned, raised, result } => {
                self.subject("try", result, body);
                returned.iter().for_each(|arm| self.binding_arm("return", arm));
                self.binding_arm("exception", raised);
                self.line("end");
            }
        }
    }

    /// A primitive's first timestamp is always the current one, and is not written.
    fn prim(&mut self, prim: Prim, types: &[Type], stamps: &[Stamp], args: &[Expr]) {
        if let (Some(symbol), [left, right]) = (operator(prim, types), args) {
            self.operand(left);
            self.text(&format!(" {symbol} "));
            return self.operand(right);
        }
        self.text(&format!("%{}", prim.name()));
        if !types.is_empty() {
            self.type_args("", types);
        }
        self.stamp_args(stamps.get(1..).unwrap_or_default());
        self.args(args);
    }

    fn subject(&mut self, keyword: &str, result: &Type, subject: &Expr) {
        self.typed(keyword, result);
        self.nested(subject);
        self.text(" with");
    }

    fn binding_arm(&mut self, keyword: &str, (var, body): &(VarId, Expr)) {
        self.line(&format!("| {keyword} "));
        self.var(*var);
        self.text(" ->");
        self.nested(body);
    }

    fn arm(&mut self, arm: &Arm<Expr>) {
        self.line("| ");
        match &arm.test {
            Test::Tag(tag) => self.text(&format!("#{}", tag + 1)),
            Test::Exception(exn) => self.exception_name(*exn),
            Test::Const(value) => self.text(&constant(value)),
        }
        if !arm.fields.is_empty() {
            self.list(["(", ")"], &arm.fields, |this, field| match field {
                Some(var) => this.var(*var),
                None => this.text("_"),
            });
        }
        self.text(" ->");
        self.nested(&arm.body);
    }

    fn loop_body(&mut self, body: &Expr) {
        self.text(" do");
        self.nested(body);
        self.line("done");
    }
}

fn operator(prim: Prim, types: &[Type]) -> Option<&'static str> {
    let row = OPERATORS.iter().find(|row| row.0 == prim)?;
    types.iter().all(|ty| *ty == Type::INT).then_some(row.1)
}

fn is_open(expr: &Expr) -> bool {
    use ExprKind::*;
    match &expr.kind {
        Prim { prim, types, .. } => operator(*prim, types).is_some(),
        kind => matches!(
            kind,
            Let { .. }
                | If { .. }
                | Function(_)
                | TypeAbs { .. }
                | GetRoot { .. }
                | Eta { .. }
                | SetField { .. }
                | Join { .. }
        ),
    }
}

fn takes_lines(expr: &Expr) -> bool {
    use ExprKind::*;
    matches!(
        expr.kind,
        Let { .. }
            | If { .. }
            | CaseSum { .. }
            | GetRoot { .. }
            | Case { .. }
            | Join { .. }
            | While { .. }
            | For { .. }
            | Try { .. }
    )
}
