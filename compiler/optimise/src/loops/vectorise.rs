//! Puts a vector loop before a counted one, to do all but its last few turns.
//!
//! It serves for element-wise loops and fills, for sums and bitwise reductions of integers, and for
//! scans that look for a byte. Floats are never reduced, since that would reorder their operations.

use dislang_ir::Binary::{Add, And, Or, Sub, Xor};
use dislang_ir::Comparison::{Below, BelowEqual, Equal, Less, NotEqual};
use dislang_ir::Operand::Int;
use dislang_ir::*;

use super::counted::{Counted, Definitions};
use super::lanes::Translator;
use super::{new_preheader, redirect_entries};
use crate::Unit;
use crate::analysis::cost::block_size;
use crate::analysis::effects::Effect;
use crate::analysis::loops::Loop;
use crate::builder::{Builder, prepend};

const MAX_BODY: usize = 48;

/// A parameter of the header that each turn combines with a term.
struct Reduction {
    position: usize,
    op: Binary,
    term: Operand,
}

/// A loop of a shape that can be vectorised, if all its operations can.
struct Candidate {
    lane: Repr,
    /// Its loads and stores, in order.
    accesses: Vec<Inst>,
    reductions: Vec<Reduction>,
    /// Conditions, each with the value at which the loop ends early.
    exits: Vec<(Operand, bool)>,
    /// Pairs of arrays that must not be the same.
    distinct: Vec<[Operand; 2]>,
}

pub fn vectorise(
    unit: &Unit,
    builder: &mut Builder,
    each: &Loop,
    definitions: &Definitions,
    counted: &Counted,
) -> bool {
    let Some(candidate) = Candidate::new(unit, &builder.function, each, definitions, counted) else {
        return false;
    };
    // The vector loop is built aside, and nothing reaches it unless every operation translates.
    let guards = new_preheader(builder, each);
    if candidate.build(builder, guards, each.header, definitions, counted).is_none() {
        return false;
    }
    let is_unconditional = candidate.lane == Repr::I64 && candidate.distinct.is_empty();
    redirect_entries(&mut builder.function, each, guards);
    // Only a guard that fails leaves the original many turns.
    builder.function.blocks[each.header].brief |= is_unconditional;
    true
}

impl Candidate {
    fn new(
        unit: &Unit,
        function: &Function,
        each: &Loop,
        definitions: &Definitions,
        counted: &Counted,
    ) -> Option<Self> {
        let (latch, body) = each.blocks.split_last()?;
        let blocks = || body.iter().map(|&block| &function.blocks[block]);
        if counted.step != Int(1)
            || !function.blocks[*latch].insts.is_empty()
            || blocks().map(block_size).sum::<usize>() > MAX_BODY
        {
            return None;
        }
        let mut exits = Vec::new();
        for (data, next) in blocks().zip(&each.blocks[1..]) {
            let Exit::Branch(condition, targets) = data.exit else { return None };
            let leaves = targets.iter().position(|target| !each.blocks.contains(target))?;
            exits.push((targets[1 - leaves] == *next).then_some((condition, leaves == 0))?);
        }
        // The last is the test of the counter.
        exits.pop();

        // A check is an effect and no access, so a loop that still has one is refused below. Without
        // early exits, the vector loop thus touches only elements that the original would.
        let effects =
            blocks().flat_map(|data| &data.insts).filter(|inst| unit.effect(inst.op) != Effect::Pure);
        let accesses: Vec<Inst> = effects.cloned().collect();
        let lane_of = |inst: &Inst| {
            let (Op::Load(layout, _) | Op::Store(layout, _)) = inst.op else { return None };
            let [field] = unit.program.layouts[layout].fields[..] else { return None };
            let is_sequential =
                definitions.is_invariant(inst.args[0]) && !counted.follows(definitions, inst.args[1])?;
            match field.repr {
                Repr::I64 | Repr::F64 if is_sequential => Some(Repr::I64),
                Repr::U8 | Repr::I32 if is_sequential => Some(field.repr),
                _ => None,
            }
        };
        let lane = lane_of(accesses.first()?)?;
        if !accesses.iter().all(|inst| lane_of(inst) == Some(lane)) {
            return None;
        }

        // These operations are associative and commutative modulo 2⁶⁴. Any other use of a running total
        // fails to translate, since a parameter of the header has no lanes.
        let mut reductions = Vec::new();
        let carried = function.blocks[each.header].params.iter().zip(function.blocks[*latch].exit.operands());
        for (position, (&param, &next)) in carried.enumerate().filter(|entry| entry.0 != counted.position) {
            let (Op::Binary(op @ (Add | And | Or | Xor)), left, right) = definitions.binary(next)? else {
                return None;
            };
            let term = [(left, right), (right, left)].into_iter().find(|sides| sides.0 == param.into())?.1;
            reductions.push((lane == Repr::I64 || (lane, op) == (Repr::U8, Add)).then_some(Reduction {
                position,
                op,
                term,
            })?);
        }
        let distinct = distinct_arrays(&accesses)?;
        let only_reads = reductions.is_empty() && accesses.iter().all(|inst| !inst.results.is_empty());
        (exits.is_empty() || (only_reads && lane == Repr::U8)).then_some(Candidate {
            lane,
            accesses,
            reductions,
            exits,
            distinct,
        })
    }

    /// Fills `guards`, whose parameters are those of the original loop's `header`.
    fn build(
        &self,
        builder: &mut Builder,
        guards: Block,
        header: Block,
        definitions: &Definitions,
        counted: &Counted,
    ) -> Option<()> {
        let lanes = i64::from(VECTOR_BYTES / self.lane.bytes());
        let copies = if self.lane == Repr::I64 { 2 } else { 1 };
        let initial = builder.enter(guards);
        let (first, end) = (initial[counted.position], counted.end(builder));
        // While the counter is before this, a whole group of turns remains, and one more.
        let limit = builder.binary(Sub, end, Int(lanes * copies));

        let types = [vec![Ty::Int], vec![Ty::Vector; self.reductions.len()]].concat();
        let group = builder.new_block(&types);
        let variables = builder.enter(group);
        let mut totals = variables[1..].to_vec();
        let mut translator = Translator::new(builder, definitions, counted, self.lane);
        for copy in 0..copies {
            let at = translator.builder.binary(Add, variables[0], Int(copy * lanes));
            translator.begin(at);
            self.turns(&mut translator, &mut totals, header)?;
        }
        let must_fit = translator.must_fit;
        let next = builder.binary(Add, variables[0], Int(lanes * copies));
        let more = builder.compare(Less, next, limit);
        builder.leave_if(more, |builder| builder.jump(group, &prepend(next, &totals)));
        let mut rest = initial.clone();
        rest[counted.position] = next;
        for (reduction, total) in self.reductions.iter().zip(totals) {
            for lane in 0..2 {
                let part = builder.value(Op::Vector(Repr::I64, Vector::Lane(lane)), &[total], Ty::Int);
                rest[reduction.position] = builder.binary(reduction.op, rest[reduction.position], part);
            }
        }
        builder.jump(header, &rest);

        builder.enter(guards);
        let require = |builder: &mut Builder, op: Comparison, left: Operand, right: Operand| {
            let holds = builder.compare(op, left, right);
            let failed = builder.branch(holds);
            builder.function.blocks[failed].exit = Exit::Jump(header, initial.clone());
        };
        // Together these show that neither `limit` nor `end` has wrapped.
        require(builder, Less, first, limit);
        require(builder, Less, limit, end);
        self.distinct.iter().for_each(|&[one, other]| require(builder, NotEqual, one, other));
        for value in must_fit {
            let fitted = if self.lane == Repr::U8 {
                builder.binary(And, value, Int(0xff))
            } else {
                builder.unary(Unary::Extend32, value)
            };
            require(builder, Equal, value, fitted);
        }
        // A scan reads past the byte at which the original would have stopped, so its whole range must be
        // in bounds: unsigned, `start < stop <= length`.
        for inst in self.accesses.iter().filter(|_| !self.exits.is_empty()) {
            let [start, stop] = [first, end].map(|at| definitions.index_at(builder, inst.args[1], at));
            let length = builder.length(inst.args[0]);
            require(builder, Below, start, stop);
            require(builder, BelowEqual, stop, length);
        }
        let identity = |reduction: &Reduction| Int(if reduction.op == And { -1 } else { 0 });
        let splat = |each| builder.value(Op::Vector(Repr::I64, Vector::Splat), &[identity(each)], Ty::Vector);
        let entry: Operands = [first].into_iter().chain(self.reductions.iter().map(splat)).collect();
        builder.jump(group, &entry);
        Some(())
    }

    /// Emits one vector's worth of turns. A scan goes on in the original loop, at the turn that ends it.
    fn turns(&self, translator: &mut Translator, totals: &mut [Operand], header: Block) -> Option<()> {
        self.accesses.iter().try_for_each(|inst| translator.access(inst))?;
        for (reduction, total) in self.reductions.iter().zip(totals) {
            let mut term = translator.exact(reduction.term)?;
            if self.lane == Repr::U8 {
                term = translator.emit(Repr::U8, Vector::SumBytes, &[term]);
            }
            *total = translator.emit(Repr::I64, Vector::Binary(reduction.op), &[*total, term]);
        }
        let masks: Vec<_> = self
            .exits
            .iter()
            .map(|&(condition, ends)| translator.mask(condition, ends))
            .collect::<Option<_>>()?;
        if let Some(ending) =
            masks.into_iter().reduce(|any, mask| translator.emit(self.lane, Vector::Binary(Or), &[any, mask]))
        {
            let (builder, at) = (&mut *translator.builder, translator.at);
            let lane = builder.value(Op::Vector(self.lane, Vector::First), &[ending], Ty::Int);
            let found = builder.compare(Less, lane, Int(VECTOR_BYTES.into()));
            builder.leave_if(found, |builder| {
                let turn = builder.binary(Add, at, lane);
                builder.jump(header, &[turn]);
            });
        }
        Some(())
    }
}

/// The arrays that must differ if no turn is to touch what another writes; nothing if one is sure to.
///
/// Accesses at one index stay within a turn, in their order. Arrays are whole blocks, so two that differ
/// do not overlap.
fn distinct_arrays(accesses: &[Inst]) -> Option<Vec<[Operand; 2]>> {
    let mut distinct = Vec::new();
    for store in accesses {
        let Op::Store(layout, _) = store.op else { continue };
        let may_overlap =
            |other: &&Inst| matches!(other.op, Op::Load(same, _) | Op::Store(same, _) if same == layout);
        for other in accesses.iter().filter(may_overlap).filter(|other| other.args[1] != store.args[1]) {
            distinct.push((other.args[0] != store.args[0]).then_some([store.args[0], other.args[0]])?);
        }
    }
    Some(distinct)
}
