//! Unification.

use dislang_base::Span;
use dislang_core::{DataId, VarId};
use rustc_hash::FxHashSet;

use super::{Head, Node, Table, TooLarge, Ty, Unknown};

/// Why two types cannot be made equal.
#[derive(Clone, Copy, Debug)]
pub enum Clash {
    /// The innermost parts that differ, and the weak variable, if any, that one of them fixed.
    Different {
        found: Ty,
        expected: Ty,
        weak: Option<(VarId, Span)>,
    },
    Cyclic {
        variable: Ty,
        ty: Ty,
    },
    Flat {
        record: DataId,
        cas: Span,
    },
    TooLarge,
}

impl Table<'_> {
    /// Makes two types equal, for the sake of the code at `at`. What was solved before a clash stays so.
    pub fn unify(&mut self, found: Ty, expected: Ty, at: Span) -> Result<(), Clash> {
        Unifier { table: self, at, unseals: false, steps: 0, done: FxHashSet::default() }
            .unify(found, expected)
    }

    /// As `unify`, where each sealed type is what it hides.
    pub fn unify_unsealed(&mut self, found: Ty, expected: Ty, at: Span) -> Result<(), Clash> {
        Unifier { table: self, at, unseals: true, steps: 0, done: FxHashSet::default() }
            .unify(found, expected)
    }
}

struct Unifier<'t, 'a> {
    table: &'t mut Table<'a>,
    at: Span,
    unseals: bool,
    steps: u32,
    /// Pairs already met, so that shared parts are not compared exponentially often.
    done: FxHashSet<(Ty, Ty)>,
}

impl Unifier<'_, '_> {
    /// Most unifications end within this many steps, and are quicker with no set of pairs.
    const SHORT: u32 = 32;

    fn unify(&mut self, found: Ty, expected: Ty) -> Result<(), Clash> {
        let (left, right) = (self.table.root(found), self.table.root(expected));
        self.steps += 1;
        if left == right || (self.steps > Self::SHORT && !self.done.insert((left, right))) {
            return Ok(());
        }
        match (self.table.view(left), self.table.view(right)) {
            (Node::Unknown(a), Node::Unknown(b)) => {
                let (old, new) = (left.min(right), left.max(right));
                let merged = Unknown {
                    level: a.level.min(b.level),
                    not_flat: a.not_flat.or(b.not_flat),
                    weak_in: a.weak_in.or(b.weak_in),
                };
                self.table.nodes[old].set(Node::Unknown(merged));
                self.table.nodes[new].set(Node::Link(old));
                Ok(())
            }
            (Node::Unknown(unknown), _) => self.solve(left, unknown, expected),
            (_, Node::Unknown(unknown)) => self.solve(right, unknown, found),
            (Node::Error, _) | (_, Node::Error) => Ok(()),
            _ if self.unseals
                && let Some(found) = self.table.unsealed(left) =>
            {
                self.unify(found, expected)
            }
            _ if self.unseals
                && let Some(expected) = self.table.unsealed(right) =>
            {
                self.unify(found, expected)
            }
            (Node::Shape(a, these), Node::Shape(b, those)) if a == b && these.len() == those.len() => {
                self.table.tie_labels(a, b);
                let mut pairs = these.iter().zip(those);
                let outcome = pairs.try_for_each(|(&this, &that)| self.unify(this, that));
                outcome.map_err(|clash| self.blame_weak(clash, found, expected))
            }
            _ => Err(self.blame_weak(Clash::Different { found, expected, weak: None }, found, expected)),
        }
    }

    fn blame_weak(&self, mut clash: Clash, found: Ty, expected: Ty) -> Clash {
        let fixed = |ty: Ty| match self.table.nodes[self.table.resolve(ty)].get() {
            Node::Fixed { weak_in, at, .. } => Some((weak_in, at)),
            _ => None,
        };
        if let Clash::Different { weak: weak @ None, .. } = &mut clash {
            *weak = fixed(expected).or(fixed(found));
        }
        clash
    }

    fn solve(&mut self, variable: Ty, unknown: Unknown, ty: Ty) -> Result<(), Clash> {
        if let (Some(cas), Some(Head::Data(record))) = (unknown.not_flat, self.table.head(ty))
            && self.table.flat_records.contains(&record)
        {
            return Err(Clash::Flat { record, cas });
        }
        let inner = self.table.variables(ty).map_err(|TooLarge| {
            self.table.nodes[variable].set(Node::Error);
            Clash::TooLarge
        })?;
        if inner.contains(&variable) {
            return Err(Clash::Cyclic { variable, ty });
        }
        for inner in inner {
            self.table.update(inner, |inner| inner.level = inner.level.min(unknown.level));
        }
        let ty = self.table.resolve(ty);
        let solution = match (unknown.weak_in, self.table.nodes[ty].get()) {
            (None, _) => Node::Link(ty),
            (Some(weak_in), Node::Fixed { ty, .. }) => Node::Fixed { weak_in, at: self.at, ty },
            (Some(weak_in), _) => Node::Fixed { weak_in, at: self.at, ty },
        };
        self.table.nodes[variable].set(solution);
        Ok(())
    }
}
