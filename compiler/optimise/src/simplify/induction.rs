//! What holds of a loop's counter on every turn, by induction on the test that guards its step.
//!
//! Take a rising counter `i` that starts at `first`. If every back edge is taken only when `i < x`, then
//! `i + 1` does not wrap, so `first <= i`. If it is taken only when `i + 1 <> n` or `i + 1 < n`, and
//! `first < n`, then `i < n` gives `i + 1 <= n` without wrapping, and so `i + 1 < n`: hence
//! `first <= i < n`. A falling counter is the mirror image.

use cranelift_entity::SecondaryMap;
use dislang_ir::Comparison::*;
use dislang_ir::*;

use super::facts::{Facts, negation};
use super::range::Range;
use crate::analysis::loops::headers;
use crate::edit::Substitution;

/// How many dominators of a back edge are searched for the test.
const MAX_SEARCHED: usize = 32;

/// A parameter of a loop's header that each back edge steps by one.
#[derive(Clone, Copy, PartialEq)]
pub struct Counter {
    rises: bool,
    test: Test,
}

#[derive(Clone, Copy, PartialEq)]
enum Test {
    /// The counter is strictly before something, so the step cannot wrap.
    BeforeStep,
    /// The stepped counter is strictly before this invariant, or merely differs from it.
    AfterStep(Operand),
}

/// For each loop header, which of its parameters are counters.
pub type Counters = SecondaryMap<Block, Option<Vec<Option<Counter>>>>;

struct Search<'a> {
    function: &'a Function,
    dominators: &'a Dominators,
    /// Each value's block, and its instruction if it has one.
    definitions: SecondaryMap<Value, Option<(Block, Option<&'a Inst>)>>,
}

pub fn counters(function: &Function, dominators: &Dominators) -> Counters {
    let mut counters = Counters::new();
    if headers(function).is_empty() {
        return counters;
    }
    let mut search = Search { function, dominators, definitions: SecondaryMap::new() };
    for (block, data) in &function.blocks {
        data.params.iter().for_each(|&param| search.definitions[param] = Some((block, None)));
        for inst in &data.insts {
            inst.results.iter().for_each(|&result| search.definitions[result] = Some((block, Some(inst))));
        }
        if let Exit::Jump(header, args) = &data.exit
            && *header <= block
        {
            let steps = function.blocks[*header].params.iter().zip(args);
            let found: Vec<_> =
                steps.map(|(&param, &next)| search.counter(*header, block, param.into(), next)).collect();
            for (agreed, found) in
                counters[*header].get_or_insert_with(|| found.clone()).iter_mut().zip(found)
            {
                agreed.take_if(|agreed| Some(*agreed) != found);
            }
        }
    }
    counters
}

impl Search<'_> {
    fn binary(&self, operand: Operand) -> Option<(Op, Operand, Operand)> {
        let inst = self.definitions[operand.value()?]?.1?;
        let [left, right] = inst.args[..] else { return None };
        Some((inst.op, left, right))
    }

    fn counter(&self, header: Block, latch: Block, param: Operand, next: Operand) -> Option<Counter> {
        let (Op::Binary(Binary::Add), base, Operand::Int(step @ (1 | -1))) = self.binary(next)? else {
            return None;
        };
        let rises = step == 1;
        // The definition and the header both dominate the test, so the earlier dominates the later.
        let is_invariant = |bound: Operand| {
            bound.value().is_none_or(|value| self.definitions[value].is_some_and(|home| home.0 < header))
        };
        // The target of a branch has no other predecessor, so its outcome holds in all that it dominates.
        let chain = std::iter::successors(Some(latch), |&block| Some(self.dominators.parent(block)));
        let test = chain.take_while(|&block| block != header && base == param).take(MAX_SEARCHED).find_map(
            |block| {
                let Exit::Branch(condition, targets) =
                    self.function.blocks[self.dominators.parent(block)].exit
                else {
                    return None;
                };
                let (Op::Compare(op), left, right) = self.binary(condition)? else { return None };
                let (op, left, right) = match targets.iter().position(|&target| target == block)? {
                    0 => (op, left, right),
                    _ => negation(op, left, right),
                };
                let (tested, bound) = if rises || op == NotEqual { (left, right) } else { (right, left) };
                match op {
                    Less if tested == param => Some(Test::BeforeStep),
                    Less | NotEqual if tested == next && is_invariant(bound) => Some(Test::AfterStep(bound)),
                    _ => None,
                }
            },
        )?;
        Some(Counter { rises, test })
    }
}

impl Counter {
    /// Notes what holds of `param`, given its first value, if all entries agree on it, and their range.
    pub fn assume(
        self,
        facts: &mut Facts,
        substitution: &Substitution,
        param: Operand,
        first: Option<Operand>,
        range: Range,
    ) {
        let in_order = |one, other| if self.rises { (one, other) } else { (other, one) };
        if let Test::AfterStep(bound) = self.test {
            let bound = substitution.resolve(bound);
            let Some((low, high)) = first.map(|first| in_order(first, bound)) else { return };
            if !facts.proves(Less, low, high) {
                return;
            }
            let (low, high) = in_order(param, bound);
            facts.relate(Less, low, high);
        }
        facts.narrow(param, if self.rises { Range(range.0, i64::MAX) } else { Range(i64::MIN, range.1) });
        if let Some((low, high)) = first.map(|first| in_order(first, param)) {
            facts.relate(LessEqual, low, high);
        }
    }
}
