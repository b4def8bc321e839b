//! The operations that give the same bits however their operands are grouped, and so may be
//! regrouped after a filter or spread over tasks.

use cranelift_entity::EntitySet;
use dislang_ir::Operand::Int;
use dislang_ir::*;

use crate::builder::{Builder, operands};

/// All are on integers, and commute.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Exact {
    Binary(Binary),
    Min,
    Max,
}

impl Exact {
    pub const SUM: Exact = Exact::Binary(Binary::Add);

    fn of_op(op: Op) -> Option<Exact> {
        match op {
            Op::Binary(op @ (Binary::Add | Binary::Mul | Binary::And | Binary::Or | Binary::Xor)) => {
                Some(Exact::Binary(op))
            }
            _ => None,
        }
    }

    pub fn identity(self) -> Operand {
        Int(match self {
            Exact::Binary(Binary::Mul) => 1,
            Exact::Binary(Binary::And) => -1,
            Exact::Binary(_) => 0,
            Exact::Min => i64::MAX,
            Exact::Max => i64::MIN,
        })
    }

    pub fn apply(self, builder: &mut Builder, left: Operand, right: Operand) -> Operand {
        match self {
            Exact::Binary(op) => builder.binary(op, left, right),
            Exact::Min => builder.min(left, right),
            Exact::Max => {
                let less = builder.compare(Comparison::Less, left, right);
                builder.select(less, right, left)
            }
        }
    }

    /// The operation that a simplified callback of two arguments is.
    pub fn of_reduction(callback: &Function) -> Option<Exact> {
        let &[_, left, right] = callback.params() else { return None };
        let (left, right) = (Operand::from(left), Operand::from(right));
        if callback.results != [Ty::Int] || callback.param_types()[1..] != [Ty::Int; 2] {
            return None;
        }
        let entry = &callback.blocks[Function::entry()];
        let given = |arms: [Block; 2]| {
            let [then, otherwise] = arms.map(|arm| match &callback.blocks[arm] {
                BlockData { insts, exit: Exit::Return(results), .. } if insts.is_empty() => Some(results[0]),
                _ => None,
            });
            Some([then?, otherwise?])
        };
        let takes_both = |inst: &Inst| inst.args[..] == [left, right] || inst.args[..] == [right, left];
        match (&entry.insts[..], &entry.exit) {
            ([], &Exit::Branch(condition, arms)) if condition == left => match given(arms)? {
                [then, Int(0)] if then == right => Some(Exact::Binary(Binary::And)),
                [Int(1), otherwise] if otherwise == right => Some(Exact::Binary(Binary::Or)),
                _ => None,
            },
            ([inst], exit) if takes_both(inst) && exit.operands() == &operands(&inst.results)[..] => {
                match (inst.op, exit) {
                    (op, Exit::Return(_)) => Exact::of_op(op),
                    (Op::Compare(Comparison::Less | Comparison::LessEqual), &Exit::Branch(_, arms)) => {
                        match given(arms)? {
                            chosen if chosen == [inst.args[0], inst.args[1]] => Some(Exact::Min),
                            chosen if chosen == [inst.args[1], inst.args[0]] => Some(Exact::Max),
                            _ => None,
                        }
                    }
                    _ => None,
                }
            }
            _ => None,
        }
    }

    /// The operation for which `callback total x` is `total` combined with `callback identity x`.
    pub fn of_fold(callback: &Function) -> Option<Exact> {
        if callback.results != [Ty::Int] {
            return None;
        }
        Exact::of_reduction(callback).filter(|exact| matches!(exact, Exact::Min | Exact::Max)).or_else(|| {
            // The total may only be combined with values that do not depend on it, and returned.
            let (mut totals, mut found) = (EntitySet::new(), None);
            totals.insert(callback.params()[1]);
            let count = |totals: &EntitySet<Value>, operands: &[Operand]| {
                operands.iter().filter(|each| each.value().is_some_and(|each| totals.contains(each))).count()
            };
            for block in callback.blocks.values() {
                for inst in &block.insts {
                    match (count(&totals, &inst.args), Exact::of_op(inst.op)) {
                        (0, _) => {}
                        (1, Some(exact)) if *found.get_or_insert(exact) == exact => {
                            totals.insert(inst.results[0]);
                        }
                        _ => return None,
                    }
                }
                let returns = matches!(block.exit, Exit::Return(_) | Exit::TailCall(..));
                if count(&totals, block.exit.operands()) != usize::from(returns)
                    || matches!(block.exit, Exit::TailCall(..))
                {
                    return None;
                }
            }
            found
        })
    }
}
