//! Puts a vector loop before a counted one, to do all but its last few turns.
//!
//! It serves for element-wise loops and fills, for reductions of integers, and for scans that look for a
//! byte. Anything else that one turn hands to the next, such as a sum of floats, is still computed turn by
//! turn, from the lanes of its terms. So no float operation is reordered.

mod body;
mod lanes;
mod reductions;

use dislang_ir::Binary::{Add, Or, Sub};
use dislang_ir::Comparison::{Below, BelowEqual, Less, LessEqual, NotEqual};
use dislang_ir::Operand::Int;
use dislang_ir::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::counted::{Counted, Definitions};
use super::{new_preheader, redirect_entries};
use crate::Unit;
use crate::analysis::cost::block_size;
use crate::analysis::loops::Loop;
use crate::builder::Builder;
use body::Body;
use lanes::{Translator, capacity};
use reductions::Reduction;

const MAX_BODY: usize = 120;
/// A loop of two lanes does two vectors in each round, if it is no larger than this.
const MAX_DOUBLED: usize = 32;
/// With fewer lanes, the turns that are left over cost less than one more group.
const LEAST_OVERLAPPED_LANES: i64 = 8;
/// What a branch on data weighs, since some are mispredicted.
const BRANCH_WEIGHT: usize = 12;

/// A parameter of the header that is neither the counter nor a reduction.
struct Carried {
    position: usize,
    param: Operand,
    next: Operand,
}

/// A loop of a shape that can be vectorised, if all its operations can.
struct Candidate<'a> {
    unit: &'a Unit<'a>,
    counted: &'a Counted,
    header: Block,
    size: usize,
    body: Body,
    reductions: Vec<Reduction>,
    carried: Vec<Carried>,
    /// The values that depend on those.
    serial: FxHashSet<Operand>,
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
    let Some(candidate) = Candidate::new(unit, builder, each, definitions, counted) else { return false };
    // Each vector loop is built aside, and nothing reaches it unless every operation translates.
    candidate.lanes().into_iter().any(|lane| {
        let guards = new_preheader(builder, each);
        let Some(is_unconditional) = candidate.build(builder, guards, lane) else { return false };
        redirect_entries(&mut builder.function, each, guards);
        // Only a guard that fails leaves the original many turns.
        builder.function.blocks[each.header].brief |= is_unconditional;
        true
    })
}

impl<'a> Candidate<'a> {
    fn new(
        unit: &'a Unit,
        builder: &mut Builder,
        each: &Loop,
        definitions: &Definitions,
        counted: &'a Counted,
    ) -> Option<Self> {
        let blocks = &builder.function.blocks;
        let size = each.blocks.iter().map(|&block| block_size(&blocks[block])).sum();
        let latch = &blocks[each.latches[0]];
        if counted.step != Int(1) || !latch.insts.is_empty() || size > MAX_BODY {
            return None;
        }
        let passed = blocks[each.header].params.iter().zip(latch.exit.operands()).enumerate();
        let passed = passed.filter(|each| each.0 != counted.position);
        let mut carried: Vec<_> = passed
            .map(|(position, (&param, &next))| Carried { position, param: param.into(), next })
            .collect();

        // A loop that still has a check is refused here.
        let mut body = Body::new(unit, builder, each, definitions, counted)?;
        let is_sequential = |inst: &Inst| {
            definitions.is_invariant(inst.args[0])
                && counted.follows(definitions, inst.args[1]) == Some(false)
        };
        if body.accesses.is_empty() || !body.accesses.iter().all(is_sequential) {
            return None;
        }
        let only_reads = carried.is_empty() && body.accesses.iter().all(|inst| !inst.results.is_empty());
        if !body.exits.is_empty() && !only_reads {
            return None;
        }
        let mut reductions = Vec::new();
        carried.retain(|each| {
            let found = Reduction::new(builder, &mut body, each.position, each.param, each.next);
            found.map(|found| reductions.push(found)).is_none()
        });
        let (serial, distinct) = (serial_values(&body, &carried), distinct_arrays(&body)?);
        Some(Candidate {
            unit,
            counted,
            header: each.header,
            size,
            body,
            reductions,
            carried,
            serial,
            distinct,
        })
    }

    /// The lanes that are worth trying, narrowest first. None is narrower than an element.
    fn lanes(&self) -> Vec<Repr> {
        let mut widest = if self.carried.is_empty() { 1 } else { Repr::I64.bytes() };
        for inst in &self.body.accesses {
            let (Op::Load(layout, field) | Op::Store(layout, field)) = inst.op else { return Vec::new() };
            match self.unit.program.layouts[layout].fields[field as usize].repr {
                Repr::Ptr | Repr::U16 => return Vec::new(),
                repr => widest = widest.max(repr.bytes()),
            }
        }
        let lanes = if self.body.exits.is_empty() {
            &[Repr::U8, Repr::U16, Repr::I32, Repr::I64][..]
        } else {
            &[Repr::U8]
        };
        lanes.iter().copied().filter(|lane| lane.bytes() >= widest).collect()
    }

    /// Fills `guards`, whose parameters are those of the original loop's header. Tells whether the vector
    /// loop runs whenever there are enough turns.
    fn build(&self, builder: &mut Builder, guards: Block, lane: Repr) -> Option<bool> {
        let (counted, lanes) = (self.counted, i64::from(VECTOR_BYTES / lane.bytes()));
        let copies = if lane == Repr::I64 && self.size <= MAX_DOUBLED { 2 } else { 1 };
        let initial = builder.enter(guards);
        let (first, end) = (initial[counted.position], counted.end(builder));
        // While the counter is before this, a whole group of turns remains, and one more.
        let limit = builder.binary(Sub, end, Int(lanes * copies));

        let mut types = builder.types(&initial);
        self.reductions.iter().for_each(|reduction| types[reduction.position] = Ty::Vector);
        let group = builder.new_block(&types);
        builder.function.blocks[group].brief = builder.function.blocks[self.header].brief;
        let mut variables = builder.enter(group);
        let start = variables[counted.position];
        let mut translator = Translator::new(self.unit, builder, &self.body, counted, lane);
        for copy in 0..copies {
            let at = translator.builder.binary(Add, start, Int(copy * lanes));
            translator.begin(at);
            self.turns(&mut translator, &mut variables)?;
        }
        let Translator { must_fit, scalar_weight, vector_weight, .. } = translator;
        if 4 * vector_weight >= 3 * scalar_weight * lanes as usize {
            return None;
        }
        variables[counted.position] = builder.binary(Add, start, Int(lanes * copies));
        let more = builder.compare(Less, variables[counted.position], limit);
        builder.leave_if(more, |builder| builder.jump(group, &variables));
        if let Some(distinct) = self.repeatable_if().filter(|_| lanes >= LEAST_OVERLAPPED_LANES) {
            // One more group, which overlaps the one before, leaves the original a single turn.
            let [last_group, last_turn] = [limit, end].map(|bound| builder.binary(Sub, bound, Int(1)));
            let mut overlaps = builder.compare(Less, variables[counted.position], last_turn);
            for [one, other] in distinct {
                let differ = builder.compare(NotEqual, one, other);
                overlaps = builder.binary(Binary::And, overlaps, differ);
            }
            builder.leave_if(overlaps, |builder| builder.jump(group, &[last_group]));
        }
        for reduction in &self.reductions {
            let (lane, totals) = (reduction.lane(lane), variables[reduction.position]);
            variables[reduction.position] =
                (0..VECTOR_BYTES / lane.bytes()).fold(initial[reduction.position], |total, at| {
                    let part = builder.value(Op::Vector(lane, Vector::Lane(at as u8)), &[totals], Ty::Int);
                    reduction.combine(builder, total, part)
                });
        }
        builder.jump(self.header, &variables);

        builder.enter(guards);
        // Together these show that neither `limit` nor `end` has wrapped.
        let enough = [(Less, first, limit), (Less, limit, end)];
        let conditions = self.conditions(builder, [first, end], lane, &must_fit);
        for &(op, left, right) in enough.iter().chain(&conditions) {
            let holds = builder.compare(op, left, right);
            let failed = builder.branch(holds);
            builder.function.blocks[failed].exit = Exit::Jump(self.header, initial.clone());
        }
        let mut entry = initial.clone();
        for reduction in &self.reductions {
            let identity = reduction.identity(capacity(lane).0, capacity(lane).1);
            entry[reduction.position] =
                builder.value(Op::Vector(reduction.lane(lane), Vector::Splat), &[identity], Ty::Vector);
        }
        builder.jump(group, &entry);
        Some(conditions.is_empty())
    }

    /// The arrays that must differ for a turn to do no harm if it runs twice.
    fn repeatable_if(&self) -> Option<Vec<[Operand; 2]>> {
        let accesses = &self.body.accesses;
        let mut distinct = Vec::new();
        for store in accesses {
            let Op::Store(layout, field) = store.op else { continue };
            for load in accesses.iter().filter(|load| load.op == Op::Load(layout, field)) {
                distinct.push((load.args[0] != store.args[0]).then_some([store.args[0], load.args[0]])?);
            }
        }
        distinct.retain(|pair| !self.distinct.contains(pair));
        (self.reductions.is_empty() && self.carried.is_empty() && self.body.exits.is_empty())
            .then_some(distinct)
    }

    /// What must hold for the vector loop to run from `first` to `end`.
    fn conditions(
        &self,
        builder: &mut Builder,
        [first, end]: [Operand; 2],
        lane: Repr,
        must_fit: &[Operand],
    ) -> Vec<(Comparison, Operand, Operand)> {
        let mut conditions: Vec<_> =
            self.distinct.iter().map(|&[one, other]| (NotEqual, one, other)).collect();
        for &value in must_fit {
            conditions.extend([
                (LessEqual, Int(capacity(lane).0), value),
                (LessEqual, value, Int(capacity(lane).1)),
            ]);
        }
        // Where the vector loop loads what the original may not, the whole range must be in bounds:
        // unsigned, `start < stop <= length`.
        let is_speculative = |inst: &&Inst| {
            !self.body.exits.is_empty()
                || inst.results.iter().any(|loaded| self.body.conditional.contains(loaded))
        };
        for inst in self.body.accesses.iter().filter(is_speculative) {
            let [start, stop] =
                [first, end].map(|at| self.body.definitions.index_at(builder, inst.args[1], at));
            conditions.extend([(Below, start, stop), (BelowEqual, stop, builder.length(inst.args[0]))]);
        }
        conditions
    }

    /// Emits one vector's worth of turns. A scan goes on in the original loop, at the turn that ends it.
    fn turns(&self, translator: &mut Translator, variables: &mut [Operand]) -> Option<()> {
        let lane = translator.lane;
        translator.scalar_weight += BRANCH_WEIGHT * self.body.branches;
        self.body.accesses.iter().try_for_each(|inst| translator.access(inst))?;
        for reduction in &self.reductions {
            let (op, mut term) = match translator.as_mask(reduction.term) {
                // Each lane of a mask is 0 or -1.
                Some(mask) if reduction.op == Vector::Binary(Add) && lane != Repr::U8 => {
                    (Vector::Binary(Sub), mask)
                }
                _ => (reduction.op, translator.exact(reduction.term)?.0),
            };
            if reduction.lane(lane) != lane {
                term = translator.emit(lane, Vector::Sum, &[term]);
            }
            let total = &mut variables[reduction.position];
            *total = translator.emit(reduction.lane(lane), op, &[*total, term]);
            translator.scalar_weight += 2;
        }
        for turn in 0..translator.count() {
            let mut known: FxHashMap<_, _> =
                self.carried.iter().map(|each| (each.param, variables[each.position])).collect();
            for each in &self.carried {
                variables[each.position] = translator.in_turn(each.next, turn, &self.serial, &mut known)?;
            }
        }
        let masks: Vec<_> =
            self.body.exits.iter().map(|&ends| translator.mask(ends, true)).collect::<Option<_>>()?;
        if let Some(ending) =
            masks.into_iter().reduce(|any, mask| translator.emit(lane, Vector::Binary(Or), &[any, mask]))
        {
            let (builder, at) = (&mut *translator.builder, translator.at);
            let first = builder.value(Op::Vector(lane, Vector::First), &[ending], Ty::Int);
            let found = builder.compare(Less, first, Int(VECTOR_BYTES.into()));
            builder.leave_if(found, |builder| {
                let turn = builder.binary(Add, at, first);
                builder.jump(self.header, &[turn]);
            });
        }
        Some(())
    }
}

fn serial_values(body: &Body, carried: &[Carried]) -> FxHashSet<Operand> {
    fn visit(body: &Body, value: Operand, seen: &mut FxHashMap<Operand, bool>) -> bool {
        if !seen.contains_key(&value) {
            let args = body.definitions.inst(value).map_or(&[][..], |inst| &inst.args);
            let serial_args = args.iter().filter(|&&arg| visit(body, arg, seen)).count();
            seen.insert(value, serial_args > 0);
        }
        seen[&value]
    }
    let mut seen = carried.iter().map(|each| (each.param, true)).collect();
    carried.iter().for_each(|each| _ = visit(body, each.next, &mut seen));
    seen.into_iter().filter_map(|(value, is_serial)| is_serial.then_some(value)).collect()
}

/// The arrays that must differ if no turn is to touch what another writes; nothing if one is sure to.
///
/// Accesses at one index stay within a turn, in their order. Arrays are whole blocks, so two that differ
/// do not overlap.
fn distinct_arrays(body: &Body) -> Option<Vec<[Operand; 2]>> {
    let mut distinct = Vec::new();
    for store in &body.accesses {
        let Op::Store(layout, field) = store.op else { continue };
        let may_overlap = |other: &&Inst| {
            [store.op, Op::Load(layout, field)].contains(&other.op)
                && !body.is_same_index(other.args[1], store.args[1])
        };
        for other in body.accesses.iter().filter(may_overlap) {
            distinct.push((other.args[0] != store.args[0]).then_some([store.args[0], other.args[0]])?);
        }
    }
    Some(distinct)
}
