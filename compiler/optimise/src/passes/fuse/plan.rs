//! Cuts a chain into the longest runs of stages that can each be one pass.

use dislang_ir::*;

use super::chains::{Link, between};
use super::conduct::{Conduct, Conducts};
use super::exact::Exact;
use crate::Unit;
use crate::stage::{Container, Role};

/// The most stages in one pass.
const MAX_STAGES: usize = 16;

pub struct Plan {
    pub links: Vec<Link>,
    pub is_parallel: bool,
    /// The operation of a parallel pass's last stage, if that may be grouped in any way.
    pub exact: Option<Exact>,
    /// After an exception, this many stages run again unfused, in case one of them had to stop first.
    pub replayed: usize,
    /// Nothing shows if the stages before a search miss the items after the one that it finds.
    pub may_stop_early: bool,
    /// Nothing shows if the first callback is not called.
    pub source_is_silent: bool,
    pub is_slow: bool,
}

/// What is known of a link.
struct Judged<'a> {
    link: &'a Link,
    callback: Conduct,
    /// The conduct that it has besides if it is first in its pass.
    input: Conduct,
    /// That of the code between the link before and this one.
    gap: Option<Conduct>,
    exact: Option<Exact>,
}

pub fn plans(
    unit: &mut Unit,
    conducts: &mut Conducts,
    graph: (&Function, &Predecessors),
    chain: &[Link],
) -> Vec<Plan> {
    let mut judged = Vec::new();
    for (at, link) in chain.iter().enumerate() {
        let (stage, callee) = (&link.stage, link.stage.callback.as_ref().map(|callback| callback.callee));
        let mut callback = callee.map(|callee| conducts.of_callee(unit, callee)).unwrap_or_default();
        callback.add(conducts.of_lists(stage.role.flattens()));
        let copy = callee.and_then(|callee| conducts.copy(callee));
        let exact = match stage.role {
            Role::Reduce => copy.and_then(Exact::of_reduction),
            Role::Fold => copy.and_then(Exact::of_fold),
            Role::Length => Some(Exact::SUM),
            _ => None,
        };
        let gap =
            at.checked_sub(1).and_then(|at| between(unit, conducts, graph, &chain[at].site, &link.site));
        judged.push(Judged { link, callback, input: conducts.of_input(unit, stage), gap, exact });
    }
    let (mut plans, mut rest) = (Vec::new(), &judged[..]);
    while rest.len() > 1 {
        let longest = (2..=rest.len().min(MAX_STAGES)).rev().find_map(|count| plan(unit, &rest[..count]));
        rest = &rest[longest.as_ref().map_or(1, |plan| plan.links.len())..];
        plans.extend(longest);
    }
    plans
}

fn plan(unit: &Unit, run: &[Judged]) -> Option<Plan> {
    let mut conducts: Vec<Conduct> = run.iter().map(|each| each.callback).collect();
    conducts[0].add(run[0].input);
    let (last, before) = (&run[run.len() - 1], &conducts[..run.len() - 1]);
    let is_parallel = run.iter().any(|each| each.link.stage.is_parallel);
    let fits = if is_parallel {
        fits_in_parallel(run, &conducts) && packing_pays(unit, run)
    } else {
        fits_in_turn(run)
    };
    // A `List.init` that raises or exits early may be given a length that no array or tree of forks could have.
    let first = &run[0].link.stage;
    let has_any_length = first.role == Role::Init && matches!(first.output, Some(Container::List(_)));
    let needs_length = is_parallel || matches!(last.link.stage.output, Some(Container::Array(_)));
    let may_end_early = conducts[0].raises || conducts[0].meets_world();
    if !fits || (has_any_length && needs_length && may_end_early) || !may_wait(run, &conducts) {
        return None;
    }
    let is_silent = |conduct: &Conduct| !conduct.may_stop() && conduct.writes == 0;
    Some(Plan {
        replayed: replayed(&conducts)?,
        links: run.iter().map(|each| each.link.clone()).collect(),
        is_parallel,
        exact: last.exact,
        may_stop_early: before.iter().all(is_silent),
        source_is_silent: is_silent(&conducts[0]),
        is_slow: conducts.iter().any(|conduct| conduct.is_slow),
    })
}

/// Whether each stage may be put off until the place of the last.
fn may_wait(run: &[Judged], conducts: &[Conduct]) -> bool {
    let handler = run[run.len() - 1].link.site.handler;
    let mut waiting = Conduct::default();
    (1..run.len()).all(|at| {
        waiting.add(conducts[at - 1]);
        // Work does not move past a look at the clock, nor past a message that says it is done.
        let is_passable =
            |gap: Conduct| !gap.meets_world() && waiting.lets_pass(gap) && !waiting.is_outraced_by(gap);
        run[at].gap.is_some_and(is_passable)
            && (!conducts[at - 1].raises || run[at - 1].link.site.handler == handler)
    })
}

/// `Plan::replayed`, if the stages' calls may be interleaved at all.
fn replayed(conducts: &[Conduct]) -> Option<usize> {
    let (mut earlier, mut replayed) = (Conduct::default(), 0);
    for (at, &conduct) in conducts.iter().enumerate() {
        if !earlier.lets_pass(conduct) {
            return None;
        }
        if earlier.is_outraced_by(conduct) {
            replayed = conducts[..at].iter().rposition(|each| each.may_stop())? + 1;
        }
        earlier.add(conduct);
    }
    // An exception from deep in a recursion would be replayed at each level, in exponential time.
    let can_replay = |each: &Conduct| !(each.catches || (each.raises && each.recurses));
    conducts[..replayed].iter().all(can_replay).then_some(replayed)
}

fn fits_in_turn(run: &[Judged]) -> bool {
    // `List.concat` shares its last list without walking it, so that may be a cycle.
    if run.iter().any(|each| each.link.stage.role == Role::Concat && each.callback.may_not_end) {
        return false;
    }
    let last = &run[run.len() - 1].link.stage;
    match last.output {
        // The array is made first, for as many items as the source has.
        Some(Container::Array(_)) => {
            !run[0].input.may_not_end && !run.iter().any(|each| each.link.stage.role.flattens())
        }
        // To copy that list would show to `==`, and make a recursion over a deep tree quadratic.
        _ => last.role != Role::Concat,
    }
}

/// A pass that filters into an array copies its items twice, where `Par.filter` copies them once. That
/// pays only if it saves an array before the filter, and not for pointers, which would be traced twice.
fn packing_pays(unit: &Unit, run: &[Judged]) -> bool {
    let last_filter = run.iter().rposition(|each| each.link.stage.role.filters());
    match (last_filter, run[run.len() - 1].link.stage.output) {
        (Some(at), Some(Container::Array(layout))) => at > 0 && !unit.field_types(layout).contains(&Ty::Ptr),
        _ => true,
    }
}

fn fits_in_parallel(run: &[Judged], conducts: &[Conduct]) -> bool {
    let (first, last) = (&run[0].link.stage, &run[run.len() - 1]);
    let (mut is_dense, mut items_may_be_new) = (true, false);
    for (each, conduct) in run.iter().zip(conducts) {
        let stage = &each.link.stage;
        // In turn, a raise would have come before the hang of a later item.
        let needs_order = conduct.writes != 0 || (conduct.raises && conduct.may_not_end);
        // The kernel let this stage store its items because they were older than its tasks.
        let may_entangle = items_may_be_new && conduct.stores_pointers;
        // A filter reads its array again after its tests.
        let changes_source = stage.role == Role::Filter && conduct.writes & each.input.reads != 0;
        let needs_position = stage.role.takes_index() || (stage.role == Role::Reduce && each.exact.is_none());
        if (needs_order && !stage.is_parallel)
            || may_entangle
            || changes_source
            || (needs_position && !is_dense)
            || conduct.meets_world()
            || stage.role.flattens()
            || stage.role.searches()
        {
            return false;
        }
        is_dense &= !stage.role.filters();
        items_may_be_new |=
            stage.callback.as_ref().is_some_and(|callback| callback.results.contains(&Ty::Ptr));
    }
    !matches!(first.input, Some(Container::List(_)))
        && !matches!(last.link.stage.output, Some(Container::List(_)))
        && (last.link.stage.role != Role::Fold || last.exact.is_some())
}
