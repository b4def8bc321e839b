//! Proves that loops and recursions end: each takes immutable data apart, or counts towards a bound.

use cranelift_entity::SecondaryMap;
use dislang_ir::*;

use super::loops::{Loop, Loops};
use crate::Unit;

pub struct Termination<'a> {
    unit: &'a Unit<'a>,
    function: &'a Function,
    /// No chain of immutable fields in the program is a cycle.
    data_is_finite: bool,
    definitions: SecondaryMap<Value, Option<&'a Inst>>,
    homes: SecondaryMap<Value, Option<Block>>,
    /// For a block that runs where one integer has been found less than another, or no greater, that test.
    after_order: SecondaryMap<Block, Option<&'a Inst>>,
}

impl<'a> Termination<'a> {
    pub fn new(unit: &'a Unit<'a>, function: &'a Function, data_is_finite: bool) -> Self {
        let (mut definitions, mut homes) = (SecondaryMap::<Value, Option<&Inst>>::new(), SecondaryMap::new());
        let mut after_order = SecondaryMap::new();
        for (block, data) in &function.blocks {
            data.definitions().for_each(|value| homes[value] = Some(block));
            for inst in &data.insts {
                inst.results.iter().for_each(|&value| definitions[value] = Some(inst));
            }
            if let Exit::Branch(Operand::Value(condition), [then, _]) = data.exit
                && let Some(test @ Inst { op: Op::Compare(Comparison::Less | Comparison::LessEqual), .. }) =
                    definitions[condition]
            {
                after_order[then] = Some(test);
            }
        }
        Termination { unit, function, data_is_finite, definitions, homes, after_order }
    }

    /// Whether the calls of the function, which is `id`, to itself end.
    pub fn recursion_ends(&self, id: FuncId) -> bool {
        let own = Callee::Direct(id);
        let calls = self.function.insts().filter(|inst| inst.callee() == Some(own));
        let exits = self.function.blocks.values().map(|block| &block.exit);
        let exits = exits.filter(|exit| exit.callee() == Some(own));
        let calls: Vec<&[Operand]> =
            calls.map(|inst| &inst.args[..]).chain(exits.map(Exit::operands)).collect();
        self.some_param_shrinks(self.function.params(), &calls)
    }

    pub fn loops_end(&self) -> bool {
        let loops = Loops::new(self.function);
        if loops.all.is_empty() {
            return true;
        }
        let dominators = Dominators::new(self.function);
        loops.all.iter().enumerate().all(|(index, each)| {
            let blocks = &self.function.blocks;
            let turns: Vec<_> = each.latches.iter().map(|&latch| blocks[latch].exit.operands()).collect();
            let is_inside = |block| loops.contains(index, block);
            let mut tests = each.blocks.iter().copied();
            self.some_param_shrinks(&blocks[each.header].params, &turns)
                || tests.any(|test| {
                    each.latches.iter().all(|&latch| dominators.dominates(test, latch))
                        && self.bounds_a_counter(each, &turns, test, &is_inside)
                })
        })
    }

    fn some_param_shrinks(&self, params: &[Value], turns: &[&[Operand]]) -> bool {
        let shrinks = |(at, &param): (usize, &Value)| {
            turns.iter().all(|args| {
                let mut wholes = std::iter::successors(self.whole_of(args[at]), |&part| self.whole_of(part));
                wholes.any(|whole| whole == param.into())
            })
        };
        self.data_is_finite && params.iter().enumerate().any(shrinks)
    }

    /// The block of which `part` is an immutable field.
    fn whole_of(&self, part: Operand) -> Option<Operand> {
        let inst = self.definitions[part.value()?]?;
        matches!(inst.op, Op::Get(layout, field) if !self.unit.is_mutable(layout, field))
            .then(|| inst.args[0])
    }

    /// An operand, as another plus a constant.
    fn as_sum(&self, operand: Operand) -> (Operand, i64) {
        match operand.value().and_then(|value| self.definitions[value]).map(|inst| (inst.op, &inst.args[..]))
        {
            Some((Op::Binary(Binary::Add), &[base, Operand::Int(step)])) => (base, step),
            Some((Op::Binary(Binary::Sub), &[base, Operand::Int(step)])) => (base, step.wrapping_neg()),
            _ => (operand, 0),
        }
    }

    /// Whether a block leaves the loop once a counter, which steps by one towards a fixed bound, is there.
    fn bounds_a_counter(
        &self,
        each: &Loop,
        turns: &[&[Operand]],
        test: Block,
        is_inside: &impl Fn(Block) -> bool,
    ) -> bool {
        let Exit::Branch(Operand::Value(condition), [then, otherwise]) = self.function.blocks[test].exit
        else {
            return false;
        };
        let Some(Inst { op: Op::Compare(comparison), args, .. }) = self.definitions[condition] else {
            return false;
        };
        let params = &self.function.blocks[each.header].params;
        let counter = |side: usize| {
            let base = self.as_sum(args[side]).0;
            let at = params.iter().position(|&param| base == param.into())?;
            let steps_by = |&step: &i64| turns.iter().all(|args| self.as_sum(args[at]) == (base, step));
            let step = [1, -1].into_iter().find(steps_by)?;
            self.is_invariant(args[1 - side], is_inside).then_some((side, at, step))
        };
        let Some((side, at, step)) = (0..2).find_map(counter) else { return false };
        let (stays_if, bound) = (is_inside(then), args[1 - side]);
        if stays_if == is_inside(otherwise) {
            return false;
        }
        match comparison {
            Comparison::Less | Comparison::LessEqual => {
                let is_lesser = (side == 0) == stays_if;
                let is_strict = (*comparison == Comparison::Less) == stays_if;
                // No integer is beyond an extreme.
                let can_pass = matches!(bound, Operand::Int(bound) if bound != i64::MAX && bound != i64::MIN);
                is_lesser == (step == 1) && (is_strict || can_pass)
            }
            Comparison::Equal | Comparison::NotEqual => {
                stays_if == (*comparison == Comparison::NotEqual)
                    && each.entries.iter().all(|&entry| {
                        let start = self.function.blocks[entry].exit.operands()[at];
                        self.starts_before(entry, (start, self.as_sum(args[side]).1), step, bound)
                    })
            }
            _ => false,
        }
    }

    /// A counter meets any bound in the end, but from beyond it only after centuries. So it should be
    /// seen to start before it, or come from a test of their order, as that of a `for` loop does. What is tested is
    /// the counter plus an offset.
    fn starts_before(
        &self,
        entry: Block,
        (start, offset): (Operand, i64),
        step: i64,
        bound: Operand,
    ) -> bool {
        let split = |operand| match operand {
            Operand::Int(constant) => (Operand::Int(0), constant),
            _ => self.as_sum(operand),
        };
        // Whether the first value that is tested is not past the bound, if the start is `short` of a limit.
        let follows_from = |limit: Operand, short: i64| {
            let ((base, reach), (bound, beyond)) = (split(limit), split(bound));
            let room = i128::from(beyond) - i128::from(reach) - i128::from(offset);
            base == bound && room * i128::from(step) + i128::from(short) >= 0
        };
        let is_length =
            bound.value().and_then(|value| self.definitions[value]).is_some_and(|inst| inst.op == Op::Length);
        let orders_them = |test: &Inst| {
            let own = usize::from(step < 0);
            test.args[own] == start
                && follows_from(test.args[1 - own], (test.op == Op::Compare(Comparison::Less)).into())
        };
        (is_length && (start, offset, step) == (Operand::Int(0), 0, 1))
            || follows_from(start, 0)
            || self.after_order[entry].is_some_and(orders_them)
    }

    fn is_invariant(&self, operand: Operand, is_inside: &impl Fn(Block) -> bool) -> bool {
        let mut operand = operand;
        while let Some(value) = operand.value().filter(|&value| self.homes[value].is_some_and(is_inside)) {
            operand = match self.definitions[value].map(|inst| (inst.op, &inst.args[..])) {
                Some((Op::GetGlobal(_), _)) => return true,
                Some((Op::Length, &[inner]) | (Op::Binary(_), &[inner, Operand::Int(_)])) => inner,
                _ => match self.whole_of(operand) {
                    Some(whole) => whole,
                    None => return false,
                },
            };
        }
        true
    }
}
