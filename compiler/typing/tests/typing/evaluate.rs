//! Runs the forms of the ML tree that patterns compile to.

use std::collections::HashMap;

use dislang_core::{Const, LabelId, Prim, Test, VarId};
use dislang_ml::{Binding, Expr, ExprKind};

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Const(Const),
    /// A constructor, or with tag 0 a tuple or array.
    Block(usize, Vec<Value>),
}

pub enum Escape {
    Jump(LabelId, Vec<Value>),
    Raise,
}

#[derive(Clone, Default)]
pub struct Scope(pub HashMap<VarId, Value>);

impl Scope {
    /// In a copy of the scope, so that a variable used outside its binder is caught.
    fn with(&self, vars: impl IntoIterator<Item = (VarId, Value)>, body: &Expr) -> Result<Value, Escape> {
        let mut inner = self.clone();
        inner.0.extend(vars);
        inner.evaluate(body)
    }

    fn all(&self, parts: &[Expr]) -> Result<Vec<Value>, Escape> {
        parts.iter().map(|part| self.evaluate(part)).collect()
    }

    pub fn evaluate(&self, expr: &Expr) -> Result<Value, Escape> {
        Ok(match &expr.kind {
            ExprKind::Const(value) => Value::Const(value.clone()),
            ExprKind::Var { var, .. } => self.0[var].clone(),
            ExprKind::Let { binding, body } => match &**binding {
                Binding::Value { var, value, .. } => self.with([(*var, self.evaluate(value)?)], body)?,
                other => panic!("unexpected {other:?}"),
            },
            ExprKind::If { condition, then, otherwise } => {
                let holds = self.evaluate(condition)? == Value::Const(Const::Bool(true));
                self.evaluate(if holds { then } else { otherwise })?
            }
            ExprKind::Tuple(parts) => Value::Block(0, self.all(parts)?),
            ExprKind::Construct { tag, args } => Value::Block(*tag, self.all(args)?),
            ExprKind::Project { tuple, index } => match self.evaluate(tuple)? {
                Value::Block(_, parts) => parts[*index].clone(),
                other => panic!("projection from {other:?}"),
            },
            ExprKind::Prim { prim, args } => match (prim, &self.all(args)?[..]) {
                (Prim::Equal, [a, b]) => Value::Const(Const::Bool(a == b)),
                (Prim::Length, [Value::Block(_, items)]) => Value::Const(Const::Int(items.len() as i64)),
                (Prim::Load, [Value::Block(_, items), Value::Const(Const::Int(at))]) => {
                    items[*at as usize].clone()
                }
                other => panic!("unexpected {other:?}"),
            },
            ExprKind::Case { subject, arms, default } => {
                let (test, fields) = match self.evaluate(subject)? {
                    Value::Const(value) => (Test::Const(value), Vec::new()),
                    Value::Block(tag, fields) => (Test::Tag(tag), fields),
                };
                match arms.iter().find(|arm| arm.test == test) {
                    Some(arm) => {
                        let bound =
                            arm.fields.iter().zip(fields).filter_map(|(var, value)| Some(((*var)?, value)));
                        self.with(bound, &arm.body)?
                    }
                    None => self.evaluate(default.as_ref().expect("a case with no default is exhaustive"))?,
                }
            }
            ExprKind::Join { label, params, target, body } => match self.evaluate(body) {
                Err(Escape::Jump(to, args)) if to == *label => {
                    self.with(params.iter().map(|param| param.0).zip(args), target)?
                }
                outcome => outcome?,
            },
            ExprKind::Jump { label, args } => return Err(Escape::Jump(*label, self.all(args)?)),
            ExprKind::Raise(_) => return Err(Escape::Raise),
            other => panic!("unexpected {other:?}"),
        })
    }
}
