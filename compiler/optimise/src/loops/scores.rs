//! Keeps the score of the best candidate so far, where the source computes it again in each turn.
//!
//! ```text
//! for i = 1 to n - 1 do if cost a.(i) < cost a.(!best) then best := i done
//! ```
//!
//! `best` either stays or becomes `i`, and the turn has computed the cost of both. So the cost can go round the loop
//! beside it.

use dislang_ir::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::begin_preheader;
use super::counted::Definitions;
use crate::Unit;
use crate::analysis::effects::Effect;
use crate::analysis::loops::{Loop, Loops};
use crate::builder::Builder;
use crate::edit::assign;

/// The most instructions that are run once more before the loop, and the most values that it carries.
const MAX_HEADER: usize = 64;
const MAX_SCORES: usize = 2;

/// Where a turn chooses between the best and its candidate.
#[derive(Clone, Copy)]
enum Choice {
    /// The instruction that gives this.
    Select(Value),
    /// A block, and the place among its parameters.
    Join(Block, usize),
}

struct Plan {
    best: Operand,
    choice: Choice,
    /// The values of the best that the rest of the turn uses, each with the candidate's.
    scores: Vec<(Value, Operand)>,
    /// The conditions that the best passed when it was a candidate.
    passed: Vec<Operand>,
    /// What the header computes from invariants. A load among them must not be repeated, or those checks would be stale.
    fixed: Vec<Value>,
}

pub fn keep_scores(unit: &Unit, builder: &mut Builder, loops: &Loops) -> bool {
    let plans = loops.all.iter().filter_map(|each| Some((each, plan(unit, &builder.function, each)?)));
    let plans: Vec<_> = plans.collect();
    plans.iter().for_each(|(each, plan)| plan.apply(builder, each));
    !plans.is_empty()
}

fn plan(unit: &Unit, function: &Function, each: &Loop) -> Option<Plan> {
    let header = &function.blocks[each.header];
    let only_reads =
        |inst: &Inst| inst.op == Op::Check || matches!(unit.effect(inst.op), Effect::Pure | Effect::Reads(_));
    let is_quiet = |data: &BlockData| {
        data.insts.iter().all(only_reads) && matches!(data.exit, Exit::Jump(..) | Exit::Branch(..))
    };
    let [latch] = each.latches[..] else { return None };
    if !each.is_innermost
        || header.insts.len() > MAX_HEADER
        || !each.blocks.iter().all(|&block| is_quiet(&function.blocks[block]))
    {
        return None;
    }
    let definitions = Definitions::new(function, each);
    header.params.iter().zip(function.blocks[latch].exit.operands()).find_map(|(&best, &next)| {
        let (choice, options) = choice(function, each, &definitions, next.value()?)?;
        let candidate = *options.iter().find(|&&option| option != best.into())?;
        let are_two = options.iter().all(|&option| option == best.into() || option == candidate);
        are_two.then(|| scores(function, each, definitions.clone(), best.into(), candidate, choice))?
    })
}

/// With the operands that are chosen between.
fn choice(
    function: &Function,
    each: &Loop,
    definitions: &Definitions,
    next: Value,
) -> Option<(Choice, Operands)> {
    if let Some(inst) = definitions.inst(next.into()) {
        return (inst.op == Op::Select).then(|| (Choice::Select(next), inst.args[1..].into()));
    }
    let place_in =
        |&block: &Block| Some((block, function.blocks[block].params.iter().position(|&it| it == next)?));
    let (join, place) = each.blocks[1..].iter().find_map(place_in)?;
    let options = each.blocks.iter().filter_map(|&block| match &function.blocks[block].exit {
        Exit::Jump(target, args) if *target == join => Some(args[place]),
        _ => None,
    });
    Some((Choice::Join(join, place), options.collect()))
}

/// Pairs each instruction of the header that depends on the best alone with the same one on the candidate.
fn scores(
    function: &Function,
    each: &Loop,
    mut definitions: Definitions,
    best: Operand,
    candidate: Operand,
    choice: Choice,
) -> Option<Plan> {
    let header = &function.blocks[each.header];
    let mut twins = FxHashMap::from_iter([(best, candidate)]);
    let (mut passed, mut used, mut loads) = (Vec::new(), FxHashSet::default(), false);
    let mut fixed = Vec::new();
    for inst in &header.insts {
        if inst.args.iter().all(|&arg| definitions.is_invariant(arg)) {
            fixed.extend(&inst.results);
            inst.results.iter().for_each(|&result| definitions.hoist(result));
            continue;
        }
        let twin_of =
            |arg: &Operand| twins.get(arg).copied().or(definitions.is_invariant(*arg).then_some(*arg));
        let args: Option<Operands> = inst.args.iter().map(twin_of).collect();
        match args
            .and_then(|args| header.insts.iter().find(|other| other.op == inst.op && other.args == args))
        {
            Some(_) if inst.op == Op::Check => passed.push(inst.args[0]),
            Some(twin) => {
                loads |= matches!(inst.op, Op::Load(..) | Op::Get(..));
                twins.insert(inst.results[0].into(), twin.results[0].into());
            }
            None => used.extend(inst.args.iter().copied()),
        }
    }
    used.extend(header.exit.operands());
    if !loads {
        return None;
    }
    // Uses after the loop count too. A value that was loaded again might not be the one that was checked.
    let others = function.blocks.iter().filter(|&(block, _)| block != each.header);
    used.extend(others.flat_map(|(_, data)| data.operands()).filter(|operand| twins.contains_key(operand)));
    let results = header.insts.iter().flat_map(|inst| inst.results.iter().copied());
    let scores: Vec<_> = results
        .filter(|&result| used.contains(&result.into()))
        .filter_map(|result| Some((result, *twins.get(&result.into())?)))
        .collect();
    // The candidate's values must not be made from the best's, whose checks are to go.
    let are_apart = twins.values().all(|twin| !twins.contains_key(twin));
    (are_apart && (1..=MAX_SCORES).contains(&scores.len())).then_some(Plan {
        best,
        choice,
        scores,
        passed,
        fixed,
    })
}

impl Plan {
    fn apply(&self, builder: &mut Builder, each: &Loop) {
        // The header's own instructions give the first scores, and fail just as its first turn would.
        let mut initial = begin_preheader(builder, each);
        let header = builder.function.blocks[each.header].clone();
        let mut first: FxHashMap<Operand, Operand> =
            header.params.iter().map(|&param| param.into()).zip(initial.iter().copied()).collect();
        for inst in &header.insts {
            let args: Operands = inst.args.iter().map(|arg| *first.get(arg).unwrap_or(arg)).collect();
            let types: Vec<Ty> = inst.results.iter().map(|&result| builder.function.values[result]).collect();
            builder.origin = inst.origin;
            first.extend(
                inst.results.iter().map(|&result| result.into()).zip(builder.emit(inst.op, &args, &types)),
            );
        }
        initial.extend(self.scores.iter().map(|&(score, _)| first[&score.into()]));
        builder.jump(each.header, &initial);
        for inst in &mut builder.function.blocks[each.header].insts {
            if let Some(&result) = inst.results.first().filter(|result| self.fixed.contains(result)) {
                *inst = assign(result, first[&result.into()], inst.origin);
            }
        }

        for &(score, twin) in &self.scores {
            let next = self.choose(builder, each, score, twin);
            let blocks = &mut builder.function.blocks;
            blocks[each.header].params.push(score);
            blocks[each.header].insts.retain(|inst| inst.results[..] != [score]);
            let Exit::Jump(_, args) = &mut blocks[each.latches[0]].exit else {
                unreachable!("a latch jumps")
            };
            args.push(next.into());
        }
        let is_passed = |inst: &Inst| inst.op == Op::Check && self.passed.contains(&inst.args[0]);
        builder.function.blocks[each.header].insts.retain(|inst| !is_passed(inst));
    }

    /// Chooses between two scores wherever the turn chooses between their owners.
    fn choose(&self, builder: &mut Builder, each: &Loop, score: Value, twin: Operand) -> Value {
        let function = &mut builder.function;
        let next = function.values.push(function.values[score]);
        let score_of = |owner: Operand| if owner == self.best { score.into() } else { twin };
        for &block in &each.blocks {
            let data = &mut function.blocks[block];
            match (self.choice, &mut data.exit) {
                (Choice::Join(join, place), Exit::Jump(target, args)) if *target == join => {
                    args.push(score_of(args[place]));
                }
                (Choice::Select(chosen), _) => {
                    let select = data.insts.iter().find(|inst| inst.results[..] == [chosen]).cloned();
                    data.insts.extend(select.map(|select| Inst {
                        args: [select.args[0], score_of(select.args[1]), score_of(select.args[2])].into(),
                        results: [next][..].into(),
                        ..select
                    }));
                }
                _ => {}
            }
        }
        if let Choice::Join(join, _) = self.choice {
            function.blocks[join].params.push(next);
        }
        next
    }
}
