//! The body of a loop as straight code: every arm is computed, and each merge is a choice.

use dislang_ir::Binary::{And, Or};
use dislang_ir::Comparison::Equal;
use dislang_ir::Operand::Int;
use dislang_ir::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Unit;
use crate::analysis::effects::Effect;
use crate::analysis::loops::Loop;
use crate::builder::Builder;
use crate::edit::assign;
use crate::loops::counted::{Counted, Definitions};

pub struct Body {
    /// The loop's own, and those of the new values that stand for its branches.
    pub definitions: Definitions,
    /// Its loads and stores, in order.
    pub accesses: Vec<Inst>,
    /// The values that only some turns compute.
    pub conditional: FxHashSet<Value>,
    /// Conditions under which the loop ends early.
    pub exits: Vec<Operand>,
    /// How many of its branches stay in the loop either way.
    pub branches: usize,
    origin: Origin,
}

/// A way into a block.
struct Edge {
    condition: Operand,
    args: Operands,
    /// What a conditional store on the way has stored.
    stored: Option<Operand>,
}

impl Body {
    /// A vector cannot store to just some of its lanes, and to store the others back would undo what
    /// another task may write there. So a store is in every turn, or else is the last access of each arm.
    pub fn new(
        unit: &Unit,
        builder: &mut Builder,
        each: &Loop,
        definitions: &Definitions,
        counted: &Counted,
    ) -> Option<Body> {
        let (accesses, conditional, exits, branches) = Default::default();
        let origin = builder.function.blocks[each.header].origin;
        let mut body =
            Body { definitions: definitions.clone(), accesses, conditional, exits, branches, origin };
        let mut edges = FxHashMap::<Block, Vec<Edge>>::default();
        let mut pending_store = None::<Inst>;
        for &block in &each.blocks {
            let data = builder.function.blocks[block].clone();
            let arriving = edges.remove(&block).unwrap_or_default();
            // Every turn comes here unless some edge leads past.
            let is_certain = edges.is_empty();
            let reached = match is_certain {
                true => Int(1),
                false => arriving
                    .iter()
                    .map(|edge| edge.condition)
                    .reduce(|one, other| body.define(builder, Op::Binary(Or), &[one, other]))?,
            };
            for (at, &param) in data.params.iter().enumerate().filter(|_| block != each.header) {
                let merged = body.merge(builder, &arriving, |edge| Some(edge.args[at]))?;
                body.definitions.add(assign(param, merged, origin));
            }
            let mut stored = None;
            if arriving.iter().any(|edge| edge.stored.is_some()) {
                stored = Some(body.merge(builder, &arriving, |edge| edge.stored)?);
            }
            if is_certain && let Some(mut store) = pending_store.take() {
                store.args[2] = stored.take()?;
                body.accesses.push(store);
            }
            for inst in &data.insts {
                body.conditional.extend(inst.results.iter().filter(|_| !is_certain));
                match inst.op {
                    op if unit.effect(op) == Effect::Pure => {}
                    _ if stored.is_some() => return None,
                    Op::Store(..) if !is_certain => {
                        let first = pending_store.get_or_insert_with(|| inst.clone());
                        (first.op == inst.op && body.is_same_element(first, inst)).then_some(())?;
                        stored = Some(inst.args[2]);
                    }
                    Op::Load(..) | Op::Store(..) => body.accesses.push(inst.clone()),
                    _ => return None,
                }
            }
            if block == counted.test {
                return (is_certain && (body.exits.is_empty() || body.branches == 0)).then_some(body);
            }
            for (target, condition, args) in body.departures(builder, each, &data.exit)? {
                let condition = match (reached, condition) {
                    (Int(1), only) | (only, Int(1)) => only,
                    _ => body.define(builder, Op::Binary(And), &[reached, condition]),
                };
                edges.entry(target).or_default().push(Edge { condition, args, stored });
            }
        }
        None
    }

    fn departures(
        &mut self,
        builder: &mut Builder,
        each: &Loop,
        exit: &Exit,
    ) -> Option<Vec<(Block, Operand, Operands)>> {
        let plain = |target, condition| (target, condition, Operands::new());
        let mut ways = match *exit {
            Exit::Jump(target, ref args) => vec![(target, Int(1), args.clone())],
            Exit::Branch(condition, [then, otherwise]) => {
                vec![plain(then, condition), plain(otherwise, self.not(builder, condition))]
            }
            Exit::Switch { subject, ref cases, default } => {
                let matched = |&(value, target)| {
                    plain(target, self.define(builder, Op::Compare(Equal), &[subject, Int(value)]))
                };
                let mut ways: Vec<_> = cases.iter().map(matched).collect();
                let any = ways
                    .iter()
                    .map(|way| way.1)
                    .reduce(|one, other| self.define(builder, Op::Binary(Or), &[one, other]))?;
                ways.push(plain(default, self.not(builder, any)));
                ways
            }
            _ => return None,
        };
        self.exits.extend(ways.extract_if(.., |way| !each.blocks.contains(&way.0)).map(|way| way.1));
        self.branches += ways.len().saturating_sub(1);
        Some(ways)
    }

    pub fn define(&mut self, builder: &mut Builder, op: Op, args: &[Operand]) -> Operand {
        let ty = if op == Op::Select { builder.function.ty(args[1]) } else { Ty::Int };
        let results = builder.new_values(&[ty]);
        let result = results[0].into();
        self.definitions.add(Inst { op, args: args.into(), results, origin: self.origin });
        result
    }

    fn not(&mut self, builder: &mut Builder, condition: Operand) -> Operand {
        self.define(builder, Op::Compare(Equal), &[condition, Int(0)])
    }

    fn merge(
        &mut self,
        builder: &mut Builder,
        edges: &[Edge],
        given: impl Fn(&Edge) -> Option<Operand>,
    ) -> Option<Operand> {
        let (last, others) = edges.split_last()?;
        others.iter().try_rfold(given(last)?, |rest, edge| {
            let own = given(edge)?;
            Some(if own == rest {
                own
            } else {
                self.define(builder, Op::Select, &[edge.condition, own, rest])
            })
        })
    }

    /// The value itself, or the one that a merge has made it another name for.
    pub fn resolve(&self, operand: Operand) -> Operand {
        match self.definitions.inst(operand) {
            Some(Inst { op: Op::Select, args, .. }) if args[0] == Int(1) => self.resolve(args[1]),
            _ => operand,
        }
    }

    /// Whether two accesses name one array and compute their indices alike.
    pub fn is_same_element(&self, one: &Inst, other: &Inst) -> bool {
        one.args[0] == other.args[0] && self.is_same_index(one.args[1], other.args[1])
    }

    pub fn is_same_index(&self, one: Operand, other: Operand) -> bool {
        let is_sum = |op| matches!(op, Op::Binary(Binary::Add | Binary::Sub));
        one == other
            || self.definitions.binary(one).zip(self.definitions.binary(other)).is_some_and(|(one, other)| {
                one.0 == other.0
                    && is_sum(one.0)
                    && self.is_same_index(one.1, other.1)
                    && self.is_same_index(one.2, other.2)
            })
    }
}
