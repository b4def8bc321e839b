//! Chooses which nodes become one, as they pass into a call or out of it.
//!
//! Any partition into classes of one shape is sound, so nothing here is trusted. This one keeps
//! nodes apart if they are found in different places, and merges them down a recursive type, which
//! bounds the situations of a recursion. In `let a = [| x; y |] and b = [| z |] in f [ a; b ] a`, the
//! two list cells become one. `a` and `b` stay apart, since only `a` is also an argument. `x` and
//! `y` become one, and `z` does not join them.
//!
//! Classes are numbered by their shapes and places alone, so that like situations come out equal.

use cranelift_entity::EntityRef;
use dislang_base::components;
use dislang_core::{Block, DataId, Program, Type};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::state::{NodeId, Nodes, State};
use super::steps::{Field, Register, Shape};
use super::{Checked, Effects};

/// Arrays and tuples are told apart until one lies inside this many of its shape.
const MOST_NESTED: usize = 6;
/// How many of the classes around a node are searched for one of its shape.
const MOST_HOLDERS: usize = 48;
/// A node is sorted, hashed, copied and often kept.
const WORK_PER_NODE: usize = 20;
/// Tables start with room for so many, which few calls outgrow.
const USUAL_NODES: usize = 14;

/// How readily nodes are merged.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Grain {
    /// Only down a recursive type. The closures of a long chain of combinators then keep their order.
    Fine,
    /// Also a closure inside one of its own code, which bounds a recursion that wraps its argument.
    Usual,
    /// Also all nodes of a shape with no cell, wherever they are found. A recursion that nests closures in
    /// many orders has too many situations otherwise.
    Coarse,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Place {
    /// Of a class, or of a node that is left as it is.
    Field(NodeId, Field),
    Register(Register),
}

pub(super) struct Class {
    pub members: Nodes,
    /// The first at which it was found.
    pub place: Place,
}

/// The fields whose declared types lead back to their own, each with whether that type has a cell.
pub(super) struct Recurrence(FxHashMap<(DataId, Field), bool>);

impl Recurrence {
    pub fn of(program: &Program) -> Recurrence {
        let fields = |data: usize| {
            let constructors = program.datatypes[DataId::new(data)].constructors.iter().enumerate();
            constructors.flat_map(|(tag, constructor)| {
                constructor
                    .fields
                    .iter()
                    .enumerate()
                    .map(move |(index, field)| (Field::member(tag, index), field))
            })
        };
        let mentions =
            |data: usize| fields(data).flat_map(|(_, field)| mentioned(&field.ty)).collect::<Vec<_>>();
        let mut recurring = FxHashMap::default();
        for group in components(program.datatypes.len(), mentions) {
            for &data in &group {
                let has_cell = fields(data).any(|(_, field)| field.mutable);
                let recurs = |ty: &Type| mentioned(ty).iter().any(|other| group.binary_search(other).is_ok());
                let found = fields(data).filter(|(_, field)| recurs(&field.ty));
                recurring.extend(found.map(|(field, _)| ((DataId::new(data), field), has_cell)));
            }
        }
        Recurrence(recurring)
    }

    pub fn is_recursive(&self, data: DataId) -> bool {
        self.0.keys().any(|&(recursive, _)| recursive == data)
    }

    /// Inside how many nodes of its own shape a node must lie to be merged with one, if this field leads to it.
    fn patience(&self, shape: Shape, field: Field, grain: Grain) -> usize {
        match shape {
            // A function often updates the node that it is given, and only reads those that it points to.
            Shape::Named(data) if let Some(&has_cell) = self.0.get(&(data, field)) => {
                1 + usize::from(has_cell)
            }
            _ if grain == Grain::Fine => MOST_HOLDERS,
            Shape::Closure(_) | Shape::Placed(_) => 1,
            _ => MOST_NESTED,
        }
    }
}

fn mentioned(ty: &Type) -> Vec<usize> {
    let (mut found, mut pending) = (Vec::new(), vec![ty]);
    while let Some(ty) = pending.pop() {
        match ty {
            Type::Unboxed(named) => found.push(named.data.index()),
            Type::At(block, _) if let Block::Named(named) = &**block => found.push(named.data.index()),
            _ => {}
        }
        pending.extend(ty.parts());
    }
    found
}

impl Effects<'_> {
    /// The classes of the nodes from `first` on that the roots reach; they too are numbered from `first`.
    /// Each list of roots is followed to its end before the next, breadth first.
    pub(super) fn merge<const N: usize>(
        &mut self,
        state: &State,
        first: NodeId,
        roots: [Vec<(NodeId, Place)>; N],
    ) -> Checked<Vec<Class>> {
        let room = if roots.iter().flatten().any(|root| root.0 >= first) { USUAL_NODES } else { 0 };
        let mut classes = Vec::<Class>::with_capacity(room);
        let mut seen = FxHashSet::with_capacity_and_hasher(room, FxBuildHasher);
        let mut by_places = FxHashMap::with_capacity_and_hasher(room, FxBuildHasher);
        let mut found = Vec::with_capacity(room);
        for mut level in roots {
            while !level.is_empty() {
                self.spend(level.len())?;
                level.retain(|(node, _)| *node >= first && !seen.contains(node));
                level.sort_unstable();
                level.dedup();
                let describe = |found: &[(NodeId, Place)]| {
                    let places: SmallVec<[Place; 2]> = found.iter().map(|&(_, place)| place).collect();
                    ((places, state[found[0].0].shape), found[0].0)
                };
                found.extend(level.chunk_by(|a, b| a.0 == b.0).map(describe));
                found.sort_unstable();
                self.spend(WORK_PER_NODE * found.len())?;
                level.clear();
                for (mut description, node) in found.drain(..) {
                    let place = description.0[0];
                    if self.grain == Grain::Coarse && description.1.cells(self.program).is_empty() {
                        description.0.clear();
                    }
                    let class = self.holder_alike(state[node].shape, place, &classes, first, state);
                    let class =
                        class.unwrap_or_else(|| *by_places.entry(description).or_insert(classes.len()));
                    if class == classes.len() {
                        classes.push(Class { members: Nodes::new(), place });
                    }
                    classes[class].members.push(node);
                    seen.insert(node);
                    let holder = first + class as NodeId;
                    level.extend(
                        state[node].edges.iter().map(|&(field, value)| (value, Place::Field(holder, field))),
                    );
                }
            }
        }
        Ok(classes)
    }

    /// The nearest class of a node's own shape around it, if the node is to join that.
    fn holder_alike(
        &self,
        shape: Shape,
        mut place: Place,
        classes: &[Class],
        first: NodeId,
        state: &State,
    ) -> Option<usize> {
        let (mut nearest, mut count) = (None, 0);
        for _ in 0..MOST_HOLDERS {
            let Place::Field(holder, field) = place else { break };
            let class = holder.checked_sub(first)? as usize;
            if state[classes[class].members[0]].shape == shape {
                (nearest, count) = (nearest.or(Some(class)), count + 1);
                if count >= self.recurrence.patience(shape, field, self.grain) {
                    return nearest;
                }
            }
            place = classes[class].place;
        }
        None
    }
}
