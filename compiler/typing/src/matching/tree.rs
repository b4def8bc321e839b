//! Builds decision trees from rows of patterns, and searches for a value that no row matches.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;

use cranelift_entity::{PrimaryMap, entity_impl};
use dislang_base::Span;
use rustc_hash::FxHashMap;

use super::{Bound, Case, Kind, Pattern, Step};
use crate::names::Definitions;
use crate::types::Ty;

/// The work allowed for a match, which its segments share, and more for each node of its patterns.
const BASE_BUDGET: usize = 4_000;
const BUDGET_PER_NODE: usize = 8;
/// The search for a missing case builds nothing, so it may go on for longer.
const SEARCH_BUDGET: usize = 2_000_000;

/// A part of the value being matched.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Occurrence(u32);
entity_impl!(Occurrence, "occurrence");

#[derive(Clone, Copy)]
pub struct Part<'a> {
    /// `None` for the whole.
    pub within: Option<(Occurrence, Step<'a>)>,
    pub ty: Ty,
    pub span: Span,
}

#[derive(Default)]
pub struct Occurrences<'a> {
    pub parts: PrimaryMap<Occurrence, Part<'a>>,
    children: FxHashMap<(Occurrence, Step<'a>), Occurrence>,
}

impl<'a> Occurrences<'a> {
    pub const WHOLE: Occurrence = Occurrence(0);

    pub fn child(&mut self, parent: Occurrence, step: Step<'a>, ty: Ty, span: Span) -> Occurrence {
        let part = Part { within: Some((parent, step)), ty, span };
        *self.children.entry((parent, step)).or_insert_with(|| self.parts.push(part))
    }

    pub fn existing(&self, parent: Occurrence, step: Step<'a>) -> Option<Occurrence> {
        self.children.get(&(parent, step)).copied()
    }

    /// Whether `inner` is `outer`, or is reached from it with no test on the way.
    fn encloses(&self, outer: Occurrence, inner: Occurrence) -> bool {
        outer == inner
            || matches!(self.parts[inner].within,
                Some((parent, Step::Component(_) | Step::Field(..) | Step::Force)) if self.encloses(outer, parent))
    }
}

pub enum Tree<'a> {
    Fail,
    Leaf {
        arm: usize,
        bindings: Vec<(Bound<'a>, Occurrence)>,
        /// Where to go on if the arm's guard is false.
        otherwise: Option<Box<Tree<'a>>>,
    },
    Switch(Box<Switch<'a, Tree<'a>>>),
}

pub struct Switch<'a, T> {
    pub occurrence: Occurrence,
    /// Cases share a branch only where no row looks at their arguments.
    pub branches: Vec<(Vec<Case<'a>>, T)>,
    /// `None` if the branches list every case.
    pub default: Option<T>,
}

/// The tree of some consecutive arms.
pub struct Segment<'a> {
    pub tree: Tree<'a>,
    pub arms: Range<usize>,
    leaves: Vec<usize>,
    pub failures: usize,
}

impl Segment<'_> {
    pub fn leaves_of(&self, arm: usize) -> usize {
        self.leaves[arm - self.arms.start]
    }
}

/// The cases that were taken on the way to a failure. For a default, those that it is not.
pub enum Decision<'a> {
    Is(Case<'a>),
    IsNoneOf(Vec<Case<'a>>),
}

#[derive(Clone)]
struct Row<'a> {
    /// Each a `Test`, `OneOf` or `Or`; the leftmost is last.
    tests: Vec<(Occurrence, &'a Pattern<'a>)>,
    bindings: Vec<(Bound<'a>, Occurrence)>,
    arm: usize,
}

impl<'a> Row<'a> {
    fn position(&self, occurrence: Occurrence) -> Option<usize> {
        self.tests.iter().rposition(|test| test.0 == occurrence)
    }
}

fn cases_of<'a>(pattern: &'a Pattern<'a>) -> &'a [Case<'a>] {
    match &pattern.kind {
        Kind::Test(case, _) => std::slice::from_ref(case),
        Kind::OneOf(cases) => cases,
        _ => unreachable!("alternatives are expanded before a switch"),
    }
}

type Rows<'a> = VecDeque<Row<'a>>;

/// Wherever a method gives `None`, the budget has run out.
pub struct Builder<'b, 'a> {
    defs: &'b Definitions<'a>,
    /// Each arm's pattern, and whether it has a guard.
    arms: Vec<(&'a Pattern<'a>, bool)>,
    pub occurrences: Occurrences<'a>,
    budget: usize,
}

impl<'b, 'a> Builder<'b, 'a> {
    pub fn new(defs: &'b Definitions<'a>, arms: Vec<(&'a Pattern<'a>, bool)>, ty: Ty, span: Span) -> Self {
        let mut occurrences = Occurrences::default();
        occurrences.parts.push(Part { within: None, ty, span });
        Builder { defs, arms, occurrences, budget: 0 }
    }

    pub fn is_guarded(&self, arm: usize) -> bool {
        self.arms[arm].1
    }

    pub fn segment(&mut self, arms: Range<usize>) -> Option<Segment<'a>> {
        let rows = self.start(arms.clone(), BASE_BUDGET * arms.len() / self.arms.len());
        let mut segment = Segment { tree: Tree::Fail, leaves: vec![0; arms.len()], arms, failures: 0 };
        segment.tree = self.tree(rows, &mut segment)?;
        Some(segment)
    }

    /// The decisions that lead past every arm that has no guard, if any are found.
    pub fn missing(&mut self) -> Option<Vec<(Occurrence, Decision<'a>)>> {
        let mut rows = self.start(0..self.arms.len(), SEARCH_BUDGET);
        rows.retain(|row| !self.is_guarded(row.arm));
        let mut path = Vec::new();
        self.search(rows, &mut path)?.then_some(path)
    }

    fn start(&mut self, arms: Range<usize>, budget: usize) -> Rows<'a> {
        self.budget =
            budget + BUDGET_PER_NODE * self.arms[arms.clone()].iter().map(|arm| arm.0.size()).sum::<usize>();
        let row = |arm: usize| {
            let mut row = Row { tests: Vec::new(), bindings: Vec::new(), arm };
            self.require(&mut row, Occurrences::WHOLE, self.arms[arm].0);
            row
        };
        arms.map(row).collect()
    }

    /// Adds to `row` that `occurrence` matches `pattern`.
    fn require(&mut self, row: &mut Row<'a>, occurrence: Occurrence, pattern: &'a Pattern<'a>) {
        match pattern.kind {
            Kind::Any => {}
            Kind::Bind(bound, inner) => {
                row.bindings.push((bound, occurrence));
                self.require(row, occurrence, inner);
            }
            Kind::Parts(parts) => {
                parts.iter().rev().for_each(|(step, part)| self.require_part(row, occurrence, *step, part));
            }
            Kind::Test(..) | Kind::OneOf(_) | Kind::Or(_) => row.tests.push((occurrence, pattern)),
        }
    }

    fn require_part(&mut self, row: &mut Row<'a>, parent: Occurrence, step: Step<'a>, part: &'a Pattern<'a>) {
        if !part.is_any() {
            let child = self.occurrences.child(parent, step, part.ty, part.span);
            self.require(row, child, part);
        }
    }

    fn spend(&mut self, work: usize) -> Option<()> {
        self.budget = self.budget.checked_sub(work)?;
        Some(())
    }

    fn duplicate(&mut self, row: &Row<'a>) -> Option<Row<'a>> {
        self.spend(1 + row.tests.len() + row.bindings.len()).map(|()| row.clone())
    }

    /// Replaces the first row by one for each alternative, while it has an `Or` that is `due`.
    fn expand_first(
        &mut self,
        rows: &mut Rows<'a>,
        due: impl Fn(&Self, &Row<'a>, usize) -> bool,
    ) -> Option<()> {
        while let Some(row) = rows.front() {
            let is_due = |(at, test): (usize, &(Occurrence, &'a Pattern<'a>))| match test.1.kind {
                Kind::Or(alternatives) if due(self, row, at) => Some((at, alternatives)),
                _ => None,
            };
            let Some((at, alternatives)) = row.tests.iter().enumerate().rev().find_map(is_due) else { break };
            let mut row = rows.pop_front()?;
            let (occurrence, _) = row.tests.remove(at);
            for alternative in alternatives.iter().rev() {
                let mut copy = self.duplicate(&row)?;
                self.require(&mut copy, occurrence, alternative);
                rows.push_front(copy);
            }
        }
        Some(())
    }

    /// The leftmost test of the first row, which is the next to make; `Some(None)` if there is none.
    fn next_test(&mut self, rows: &mut Rows<'a>) -> Option<Option<Occurrence>> {
        self.expand_first(rows, |_, row, at| at + 1 == row.tests.len())?;
        Some(rows.front().and_then(|row| row.tests.last()).map(|test| test.0))
    }

    fn tree(&mut self, mut rows: Rows<'a>, segment: &mut Segment<'a>) -> Option<Tree<'a>> {
        if let Some(occurrence) = self.next_test(&mut rows)? {
            let Switch { branches, default, .. } = self.split(rows, occurrence)?;
            let branches = branches.into_iter().map(|(cases, rows)| Some((cases, self.tree(rows, segment)?)));
            let branches = branches.collect::<Option<_>>()?;
            let default = match default {
                Some(rows) => Some(self.tree(rows, segment)?),
                None => None,
            };
            return Some(Tree::Switch(Box::new(Switch { occurrence, branches, default })));
        }
        let Some(Row { arm, bindings, .. }) = rows.pop_front() else {
            segment.failures += 1;
            return Some(Tree::Fail);
        };
        segment.leaves[arm - segment.arms.start] += 1;
        let mut otherwise = None;
        if self.is_guarded(arm) {
            // As in OCaml, a false guard is not tried again with the pattern's other alternatives.
            while rows.pop_front_if(|row| row.arm == arm).is_some() {}
            otherwise = Some(Box::new(self.tree(rows, segment)?));
        }
        Some(Tree::Leaf { arm, bindings, otherwise })
    }

    /// Says whether some value matches no row, and if so leaves the way to it in `path`.
    fn search(&mut self, mut rows: Rows<'a>, path: &mut Vec<(Occurrence, Decision<'a>)>) -> Option<bool> {
        if rows.iter().any(|row| row.tests.is_empty()) {
            return Some(false);
        }
        let Some(occurrence) = self.next_test(&mut rows)? else { return Some(rows.is_empty()) };
        let Switch { branches, default, .. } = self.split(rows, occurrence)?;
        // Every branch has the default's rows and more, so whatever a branch misses, so does the default.
        let ways = match default {
            Some(rows) => {
                vec![(Decision::IsNoneOf(branches.into_iter().flat_map(|branch| branch.0).collect()), rows)]
            }
            None => branches.into_iter().map(|(cases, rows)| (Decision::Is(cases[0]), rows)).collect(),
        };
        for (decision, rows) in ways {
            path.push((occurrence, decision));
            if self.search(rows, path)? {
                return Some(true);
            }
            path.pop();
        }
        Some(false)
    }

    /// Deals the rows out among the cases of `occurrence`.
    fn split(&mut self, mut pending: Rows<'a>, occurrence: Occurrence) -> Option<Switch<'a, Rows<'a>>> {
        let mut rows = Vec::with_capacity(pending.len());
        while !pending.is_empty() {
            self.spend(1)?;
            self.expand_first(&mut pending, |this, row, at| {
                this.occurrences.encloses(row.tests[at].0, occurrence)
            })?;
            let mut row = pending.pop_front()?;
            let test = row.position(occurrence).map(|at| row.tests.remove(at).1);
            let is_last = test.is_none() && self.always_matches(&row);
            rows.push((row, test));
            if is_last {
                break;
            }
        }
        let (groups, branch_of) = self.group_cases(&rows)?;
        let has_default = groups[0][0].siblings(self.defs) != Some(branch_of.len());
        let mut dealt = vec![Rows::new(); groups.len() + usize::from(has_default)];
        let is_open = |this: &Self, rows: &Rows<'a>| !rows.back().is_some_and(|row| this.always_matches(row));
        let mut open: Vec<usize> = (0..dealt.len()).collect();
        for (mut row, test) in rows {
            let mut targets = match test {
                Some(test) => cases_of(test).iter().map(|case| branch_of[case]).collect(),
                None => {
                    open.retain(|&branch| is_open(self, &dealt[branch]));
                    open.clone()
                }
            };
            targets.sort_unstable();
            targets.dedup();
            targets.retain(|&branch| is_open(self, &dealt[branch]));
            if let Some(&Pattern { kind: Kind::Test(case, arguments), .. }) = test {
                for (index, argument) in arguments.iter().enumerate().rev() {
                    self.require_part(&mut row, occurrence, Step::Argument(case, index), argument);
                }
            }
            let Some((&last, others)) = targets.split_last() else { continue };
            for &branch in others {
                dealt[branch].push_back(self.duplicate(&row)?);
            }
            dealt[last].push_back(row);
        }
        let default = if has_default { dealt.pop() } else { None };
        Some(Switch { occurrence, branches: groups.into_iter().zip(dealt).collect(), default })
    }

    fn always_matches(&self, row: &Row<'a>) -> bool {
        row.tests.is_empty() && !self.is_guarded(row.arm)
    }

    /// Groups the cases that exactly the same rows ask for, and maps each case to its group.
    fn group_cases(&mut self, rows: &[(Row<'a>, Option<&'a Pattern<'a>>)]) -> Option<Groups<'a>> {
        let mut askers: BTreeMap<Case<'a>, Vec<usize>> = BTreeMap::new();
        for (index, test) in rows.iter().enumerate().filter_map(|(index, row)| Some((index, row.1?))) {
            self.spend(cases_of(test).len())?;
            cases_of(test).iter().for_each(|&case| askers.entry(case).or_default().push(index));
        }
        let (mut groups, mut group_of): Groups = Default::default();
        let mut known = FxHashMap::default();
        for (case, askers) in askers {
            let group = *known.entry(askers).or_insert(groups.len());
            groups.resize_with(groups.len().max(group + 1), Vec::new);
            groups[group].push(case);
            group_of.insert(case, group);
        }
        Some((groups, group_of))
    }
}

type Groups<'a> = (Vec<Vec<Case<'a>>>, FxHashMap<Case<'a>, usize>);
