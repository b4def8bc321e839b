//! Structural comparison. Each value that it reads out of a block is acquired.

use std::cmp::Ordering;
use std::rc::Rc;

use dislang_core::Prim;

use crate::containers::is_piece;
use crate::machine::{Machine, Step, Stop};
use crate::races::Access;
use crate::value::{Block, Contents, Shape, Value};

/// `==`
pub(crate) fn same(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Unit, Value::Unit) => true,
        (Value::Int(a), Value::Int(b)) => a == b,
        (Value::Constant(a), Value::Constant(b)) => a == b,
        (Value::Float(a), Value::Float(b)) => a.to_bits() == b.to_bits(),
        (Value::Flat(a), Value::Flat(b)) => a.iter().zip(b.iter()).all(|(a, b)| same(a, b)),
        (Value::Location(a), Value::Location(b)) => Rc::ptr_eq(a, b),
        _ => false,
    }
}

/// What is left to compare.
enum Pending {
    Values(Value, Value),
    /// Two blocks of one length, from this index on.
    Fields(Rc<Block>, Rc<Block>, usize),
}

impl Machine<'_> {
    pub fn comparison(&mut self, prim: Prim, a: &Value, b: &Value) -> Step<Value> {
        let order = match (a, b) {
            (Value::Int(a), Value::Int(b)) => Some(a.cmp(b)),
            _ => self.order(a, b, prim == Prim::Compare)?,
        };
        Ok(Value::bool(match (prim, order) {
            (Prim::Compare, Some(order)) => return Ok(Value::Int(order as i64)),
            (_, None) => prim == Prim::NotEqual,
            (Prim::Equal, Some(order)) => order.is_eq(),
            (Prim::NotEqual, Some(order)) => order.is_ne(),
            (Prim::Less, Some(order)) => order.is_lt(),
            (Prim::LessEqual, Some(order)) => order.is_le(),
            (Prim::Greater, Some(order)) => order.is_gt(),
            (_, Some(order)) => order.is_ge(),
        }))
    }

    /// None if a NaN is met, unless the order is `total`: then NaN is the least float, and a block equals itself.
    fn order(&mut self, a: &Value, b: &Value, total: bool) -> Step<Option<Ordering>> {
        let (mut first, mut pending) = (Some(Pending::Values(a.clone(), b.clone())), Vec::new());
        while let Some(next) = first.take().or_else(|| pending.pop()) {
            self.count_steps(1)?;
            let (a, b) = match next {
                Pending::Values(a, b) => (a, b),
                Pending::Fields(a, b, index) => {
                    let fields = (self.load(&a, index)?, self.load(&b, index)?);
                    pending.extend((index + 1 < a.len()).then(|| Pending::Fields(a, b, index + 1)));
                    self.reserve(pending.len() * size_of::<Pending>())?;
                    fields
                }
            };
            let order = match (a, b) {
                (Value::Unit, Value::Unit) => Ordering::Equal,
                (Value::Int(a), Value::Int(b)) => a.cmp(&b),
                (Value::Constant(a), Value::Constant(b)) => a.cmp(&b),
                (Value::Float(a), Value::Float(b)) => match a.partial_cmp(&b) {
                    Some(order) => order,
                    None if total => b.is_nan().cmp(&a.is_nan()),
                    None => return Ok(None),
                },
                (Value::Flat(a), Value::Flat(b)) if is_piece(&a) => {
                    pending.push(Pending::Values(self.string_of_piece(&a)?, self.string_of_piece(&b)?));
                    Ordering::Equal
                }
                (Value::Flat(a), Value::Flat(b)) => {
                    pending.extend(
                        a.iter().zip(b.iter()).rev().map(|(a, b)| Pending::Values(a.clone(), b.clone())),
                    );
                    Ordering::Equal
                }
                // A constructor with no fields comes before any with fields.
                (Value::Constant(_), Value::Location(_)) => Ordering::Less,
                (Value::Location(_), Value::Constant(_)) => Ordering::Greater,
                (Value::Location(a), Value::Location(b)) if total && Rc::ptr_eq(&a, &b) => Ordering::Equal,
                (Value::Location(a), Value::Location(b)) if a.container().is_some() => {
                    let order = self.container_size(&a)?.cmp(&self.container_size(&b)?);
                    if order.is_eq() {
                        pending.push(Pending::Values(
                            self.elements_of(&a, i64::MAX)?,
                            self.elements_of(&b, i64::MAX)?,
                        ));
                    }
                    order
                }
                (Value::Location(a), Value::Location(b)) => {
                    let order = self.order_of_heads(&a, &b)?;
                    pending.extend((a.values().is_ok() && a.len() > 0).then(|| Pending::Fields(a, b, 0)));
                    order
                }
                _ => return Err(Stop::Stuck("values of different types are compared")),
            };
            if order.is_ne() {
                return Ok(Some(order));
            }
        }
        Ok(Some(Ordering::Equal))
    }

    fn order_of_heads(&mut self, a: &Rc<Block>, b: &Rc<Block>) -> Step<Ordering> {
        if let Contents::Bytes(bytes) = &a.contents {
            [a, b].into_iter().try_for_each(|block| self.touch(Some(block), 0..block.len(), Access::Read))?;
            return Ok(bytes.borrow().cmp(&b.bytes()?.borrow()));
        }
        match (a.values()?.0, b.values()?.0) {
            (Shape::Record, Shape::Record) | (Shape::MutableRecord, Shape::MutableRecord) => {
                Ok(Ordering::Equal)
            }
            (Shape::Tagged(a), Shape::Tagged(b)) => Ok(a.cmp(&b)),
            (Shape::Array, Shape::Array) => Ok(a.len().cmp(&b.len())),
            _ => Err(self.invalid_argument("compare: functional value")),
        }
    }
}
