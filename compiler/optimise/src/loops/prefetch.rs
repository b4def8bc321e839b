//! Asks for `a.(b.(i))` some turns before a loop needs it; or for the block in `a.(i)`, if a test of `b.(i)` selects it.
//!
//! The processor overlaps such misses by itself if the turns are short and it can foresee their branches,
//! so those loops are left alone. Nor is anything asked of an array that the cache can hold.

use cranelift_entity::SecondaryMap;
use dislang_ir::Comparison::{Below, LessEqual};
use dislang_ir::Operand::Int;
use dislang_ir::*;

use super::counted::{Counted, Definitions};
use super::{begin_preheader, copy_loop};
use crate::Unit;
use crate::analysis::cost::block_size;
use crate::analysis::loops::{Loop, Loops};
use crate::builder::{Builder, operands};

/// How many turns ahead.
const DISTANCE: i64 = 48;
/// How many bytes past the start of a row: two lines of the cache.
const ROW_DISTANCES: [u32; 2] = [2048, 2112];
pub const CACHED_BYTES: u32 = 1 << 20;
/// A short turn repays a request only for a longer wait.
const CACHED_BYTES_IF_SHORT: u32 = 4 << 20;
/// The size of a turn from which the processor sees too few turns at once.
const LONG_TURN: usize = 24;
/// The most instructions between the load of an index and its use.
const MAX_STEPS: usize = 8;
const MAX_PER_LOOP: usize = 3;

/// An access to an invariant array, at an index that is computed from an element that a counter chooses.
struct Gather {
    layout: LayoutId,
    array: Operand,
    /// Or the condition, if there is a `selected_if`.
    index: Operand,
    /// The access is at the counter, and gives a block that is read only if the condition has this outcome.
    selected_if: Option<bool>,
    /// The load of that element.
    source: Inst,
    /// The instructions from there to the index, last first.
    steps: Vec<Inst>,
    /// Nothing is asked of a smaller array.
    least_bytes: u32,
}

/// The block of each value, and its instruction unless it is a parameter.
type Homes<'a> = SecondaryMap<Value, Option<(Block, Option<&'a Inst>)>>;

struct Search<'a> {
    unit: &'a Unit<'a>,
    function: &'a Function,
    homes: &'a Homes<'a>,
    loops: &'a Loops,
    each: &'a Loop,
}

pub fn prefetch(unit: &Unit, builder: &mut Builder, loops: &Loops) -> bool {
    let (function, mut homes) = (&builder.function, Homes::new());
    for (block, data) in &function.blocks {
        data.params.iter().for_each(|&param| homes[param] = Some((block, None)));
        for inst in &data.insts {
            inst.results.iter().for_each(|&result| homes[result] = Some((block, Some(inst))));
        }
    }
    let plan = |each| Some((each, Search { unit, function, homes: &homes, loops, each }.plan()?));
    let plans: Vec<_> = loops.all.iter().filter_map(plan).collect();
    // Splitting a block moves its exit, so every loop's entries are redirected first.
    let mut requests = Vec::new();
    for (each, (gathers, counted)) in &plans {
        let initial = begin_preheader(builder, each);
        let end = counted.as_ref().map(|counted| counted.end(builder));
        let limits: Vec<_> = gathers.iter().map(|gather| gather.limit(unit, builder, end)).collect();
        if each.is_innermost && !builder.function.blocks[each.header].brief {
            if counted.is_none() {
                ask_for_later_rows(unit, builder, each, &initial, gathers[0].source.args[1]);
            }
            skip_unless_wanted(builder, each, &initial, gathers, &limits);
        }
        builder.jump(each.header, &initial);
        requests.extend(gathers.iter().zip(limits).map(|(gather, limit)| (each, gather, limit)));
    }
    for own in requests.chunk_by(|one, other| one.0.header == other.0.header) {
        for &block in &own[0].0.blocks {
            let data = &mut builder.function.blocks[block];
            let (insts, exit, origin) = (std::mem::take(&mut data.insts), data.exit.clone(), data.origin);
            builder.enter(block);
            for inst in insts {
                builder.origin = inst.origin;
                let results = inst.results.clone();
                builder.push(inst);
                for (_, gather, limit) in own.iter().filter(|request| request.1.source.results == results) {
                    gather.request(builder, *limit);
                }
            }
            builder.origin = origin;
            builder.end(exit);
        }
    }
    !plans.is_empty()
}

/// The end of each row is mispredicted, which keeps the processor from running ahead along the arrays.
fn ask_for_later_rows(
    unit: &Unit,
    builder: &mut Builder,
    each: &Loop,
    initial: &[Operand],
    counter: Operand,
) {
    let (function, definitions) = (&builder.function, Definitions::new(&builder.function, each));
    let position = function.blocks[each.header].params.iter().position(|&param| counter == param.into());
    let streams = each.blocks.iter().flat_map(|&block| &function.blocks[block].insts).filter_map(|inst| {
        match inst.op {
            Op::Load(layout, 0) if inst.args[1] == counter && definitions.is_invariant(inst.args[0]) => {
                Some((layout, inst.args[0]))
            }
            _ => None,
        }
    });
    for (layout, array) in streams.take(MAX_PER_LOOP).collect::<Vec<_>>() {
        for bytes in ROW_DISTANCES {
            let ahead = Int((bytes / unit.program.layouts[layout].bytes()).into());
            let index = builder.binary(Binary::Add, initial[position.expect("it is a counter")], ahead);
            builder.effect(Op::Prefetch(layout), &[array, index]);
        }
    }
}

/// Runs an unchanged copy of the loop if not even its first turn would ask for anything, as over a few neighbours.
fn skip_unless_wanted(
    builder: &mut Builder,
    each: &Loop,
    initial: &[Operand],
    gathers: &[Gather],
    limits: &[Operand],
) {
    let params = operands(&builder.function.blocks[each.header].params);
    let wanted = gathers.iter().zip(limits).fold(Int(0), |wanted, (gather, &limit)| {
        let position = params.iter().position(|&param| param == gather.source.args[1]);
        let ahead = builder.binary(Binary::Add, initial[position.expect("it is a counter")], Int(DISTANCE));
        let is_within = builder.compare(Below, ahead, limit);
        builder.binary(Binary::Or, wanted, is_within)
    });
    let (unwanted, copy) = (builder.branch(wanted), copy_loop(builder, each)[&each.header]);
    builder.function.blocks[unwanted].exit = Exit::Jump(copy, initial.into());
}

impl Search<'_> {
    /// The turns of a parallel loop go on in the next piece, and those over a row in the next row. Any other loop
    /// asks only for what it will use itself, so it must be counted.
    fn plan(&self) -> Option<(Vec<Gather>, Option<Counted>)> {
        let (function, each) = (self.function, self.each);
        let blocks = || each.blocks.iter().map(|&block| &function.blocks[block]);
        if function.blocks[each.header].cold {
            return None;
        }
        let mut gathers: Vec<Gather> = Vec::new();
        let indexed = blocks().flat_map(|block| &block.insts).filter_map(|inst| self.gather(inst));
        for gather in indexed.chain(blocks().filter_map(|block| self.selection(block))) {
            let is_new = gathers
                .iter()
                .all(|other| (other.array, &other.source.results) != (gather.array, &gather.source.results));
            gathers.extend((is_new && gathers.len() < MAX_PER_LOOP).then_some(gather));
        }
        let is_row = gathers.iter().all(|gather| self.runs_over_next_row(gather.source.args[1]));
        if gathers.is_empty() || (self.is_short() && !is_row) {
            return None;
        } else if is_row || function.blocks[each.header].brief {
            return Some((gathers, None));
        }
        let counted = Counted::new(function, each, &Definitions::new(function, each))?;
        gathers.retain(|gather| gather.source.args[1] == counted.counter);
        (self.is_invariant(counted.bound) && !gathers.is_empty()).then_some((gathers, Some(counted)))
    }

    fn is_short(&self) -> bool {
        let sizes = self.each.blocks.iter().map(|&block| block_size(&self.function.blocks[block]));
        self.each.is_innermost && self.each.blocks.len() == 2 && sizes.sum::<usize>() < LONG_TURN
    }

    /// Whether a counter starts at `starts.(row)`, where an outer loop counts the rows. The end of each row is then
    /// mispredicted, however short the turns.
    fn runs_over_next_row(&self, counter: Operand) -> bool {
        let blocks = &self.function.blocks;
        let position = blocks[self.each.header].params.iter().position(|&param| counter == param.into());
        let first = |&entry: &Block| self.inst(blocks[entry].exit.operands()[position?]);
        self.each.entries.iter().all(|entry| {
            first(entry).is_some_and(|load| {
                matches!(load.op, Op::Load(..))
                    && self.loops.around(self.each).any(|outer| self.rises_by_one(outer, load.args[1]))
            })
        })
    }

    /// The definition and the header both dominate a use in the loop, so the earlier dominates the later.
    fn is_invariant(&self, operand: Operand) -> bool {
        operand.value().is_none_or(|value| self.homes[value].is_some_and(|home| home.0 < self.each.header))
    }

    fn inst(&self, operand: Operand) -> Option<&Inst> {
        self.homes[operand.value()?]?.1
    }

    fn rises_by_one(&self, each: &Loop, operand: Operand) -> bool {
        let params = &self.function.blocks[each.header].params;
        params.iter().position(|&param| operand == param.into()).is_some_and(|position| {
            each.latches.iter().all(|&latch| {
                let next = self.inst(self.function.blocks[latch].exit.operands()[position]);
                next.is_some_and(|next| {
                    next.op == Op::Binary(Binary::Add) && next.args[..] == [operand, Int(1)]
                })
            })
        })
    }

    fn gather(&self, access: &Inst) -> Option<Gather> {
        let (Op::Load(layout, _) | Op::Store(layout, _) | Op::Cas(layout) | Op::FetchAdd(layout)) = access.op
        else {
            return None;
        };
        let gather = self.computed_from_element(layout, access.args[0], access.args[1])?;
        let Op::Load(indices, field) = gather.source.op else { return None };
        let repr = self.unit.program.layouts[indices].fields[field as usize].repr;
        matches!(repr, Repr::I32 | Repr::I64).then_some(gather)
    }

    fn selection(&self, block: &BlockData) -> Option<Gather> {
        let Exit::Branch(condition, arms) = block.exit else { return None };
        let read_block = |inst: &Inst| {
            matches!(inst.op, Op::Tag(_) | Op::Get(..) | Op::Length | Op::Load(..)).then(|| inst.args[0])
        };
        let first_read = |arm: Block| {
            let read = self.function.blocks[arm].insts.iter().filter_map(read_block);
            let mut loads =
                read.filter(|&read| block.insts.iter().all(|inst| read_block(inst) != Some(read)));
            loads.find_map(|read| self.inst(read).filter(|_| !self.is_invariant(read)))
        };
        let (load, outcome) = match arms.map(|arm| self.each.blocks.contains(&arm).then(|| first_read(arm))) {
            [Some(Some(load)), Some(None)] => (load, true),
            [Some(None), Some(Some(load))] => (load, false),
            _ => return None,
        };
        let Op::Load(layout, 0) = load.op else { return None };
        let gather = self.computed_from_element(layout, load.args[0], condition)?;
        (gather.source.args[1] == load.args[1] && gather.source.results != load.results).then_some(Gather {
            selected_if: Some(outcome),
            least_bytes: CACHED_BYTES / 4,
            ..gather
        })
    }

    fn computed_from_element(&self, layout: LayoutId, array: Operand, index: Operand) -> Option<Gather> {
        let (mut pending, mut source, mut steps) = (vec![index], None::<&Inst>, Vec::new());
        while let Some(value) = pending.pop() {
            match self.inst(value) {
                _ if self.is_invariant(value) => {}
                Some(load @ Inst { op: Op::Load(..), .. })
                    if source.is_none_or(|first| first.results == load.results) =>
                {
                    source = Some(load);
                }
                Some(inst) if self.unit.is_speculable(inst) && steps.len() < MAX_STEPS => {
                    pending.extend(&inst.args);
                    steps.push(inst.clone());
                }
                _ => return None,
            }
        }
        // A pointer that lies ahead may be a concurrent task's, so nothing is computed from one.
        let source = source.filter(|load| self.function.values[load.results[0]] != Ty::Ptr)?;
        let is_fixed = self.is_invariant(array) && self.is_invariant(source.args[0]);
        (is_fixed && self.rises_by_one(self.each, source.args[1])).then(|| Gather {
            layout,
            array,
            index,
            selected_if: None,
            source: source.clone(),
            steps,
            least_bytes: if self.is_short() { CACHED_BYTES_IF_SHORT } else { CACHED_BYTES },
        })
    }
}

impl Gather {
    /// Indices are read ahead only below this, which is at most their number.
    fn limit(&self, unit: &Unit, builder: &mut Builder, end: Option<Operand>) -> Operand {
        let mut limit = builder.length(self.source.args[0]);
        if let Some(end) = end {
            let ends_sooner = builder.compare(Below, end, limit);
            limit = builder.select(ends_sooner, end, limit);
        }
        let bytes = unit.program.layouts[self.layout].bytes();
        let length = builder.length(self.array);
        if self.selected_if.is_some() {
            limit = builder.min(limit, length);
        }
        let is_large = builder.compare(LessEqual, Int((self.least_bytes / bytes.max(1)).into()), length);
        builder.select(is_large, limit, Int(0))
    }

    fn request(&self, builder: &mut Builder, limit: Operand) {
        let ahead = builder.binary(Binary::Add, self.source.args[1], Int(DISTANCE));
        let is_within = builder.compare(Below, ahead, limit);
        builder.when(is_within, |builder| {
            let ty = builder.function.values[self.source.results[0]];
            let loaded = builder.value(self.source.op, &[self.source.args[0], ahead], ty);
            let mut copies = vec![(Operand::from(self.source.results[0]), loaded)];
            let copy_of = |copies: &[(Operand, Operand)], value| {
                copies.iter().find(|each| each.0 == value).map_or(value, |each| each.1)
            };
            for step in self.steps.iter().rev() {
                let args: Operands = step.args.iter().map(|&arg| copy_of(&copies, arg)).collect();
                let original = Operand::from(step.results[0]);
                copies.push((original, builder.value(step.op, &args, builder.function.ty(original))));
            }
            let index = copy_of(&copies, self.index);
            let Some(outcome) = self.selected_if else {
                return builder.effect(Op::Prefetch(self.layout), &[self.array, index]);
            };
            // The array stands in for a block that is not wanted, since a branch would be mispredicted too.
            let block = builder.value(Op::Load(self.layout, 0), &[self.array, ahead], Ty::Ptr);
            let [then, otherwise] = if outcome { [block, self.array] } else { [self.array, block] };
            let wanted = builder.select(index, then, otherwise);
            builder.effect(Op::Prefetch(self.layout), &[wanted, Int(0)]);
        });
    }
}
