//! The schemes of the primitives, read from Core's table and marked with what each one does.

use std::cell::Cell;
use std::rc::Rc;

use cranelift_entity::EntityRef;
use dislang_core as core;
use dislang_core::{Kind, Prim, Slot, Stamp, TypeParam, TypeVar};
use dislang_ml::{Type, TypeId, Types};
use rustc_hash::FxHashMap;

use super::{Follows, Instantiation, Scheme, Signature};
use crate::blame::{Blame, Event, Sites};
use crate::stamps::{Edge, Node, Nodes, Role, Time};
use crate::types::{Arrow, Block, Named, Ty};

pub(crate) struct Primitives {
    /// Stand-ins for the table's timestamp variables.
    stamps: Vec<Node>,
    /// The timestamp of a forked task.
    child: Node,
    schemes: FxHashMap<Prim, Rc<Scheme>>,
}

impl Primitives {
    pub fn new(nodes: &mut Nodes) -> Primitives {
        // One for the caller, and at most two for an operand.
        let most = 1 + 2 * Prim::all().map(|prim| prim.params().len()).max().unwrap_or(0);
        let stamps = (0..most).map(|_| nodes.add(Role::Age, 0)).collect();
        Primitives { stamps, child: nodes.add(Role::Binder, 0), schemes: FxHashMap::default() }
    }

    pub fn scheme(&mut self, prim: Prim, sites: &mut Sites) -> Rc<Scheme> {
        if !self.schemes.contains_key(&prim) {
            let scheme = self.read(prim, sites);
            self.schemes.insert(prim, Rc::new(scheme));
        }
        self.schemes[&prim].clone()
    }

    fn read(&self, prim: Prim, sites: &mut Sites) -> Scheme {
        let table = prim.signature();
        let fork = sites.add(Event::Fork, None);
        let reader = Reader { primitives: self, fork: Blame { fork, ..Blame::default() }, in_child: false };
        let writes_a_cell =
            prim.params().first().is_some_and(|slot| matches!(slot, Slot::Array | Slot::Cell));
        let store = sites.add(Event::Store, None);
        let stored = Blame { store, ..Blame::default() };
        let param = |(ty, &slot): (&core::Type, &Slot)| {
            reader.ty(ty).stored(if writes_a_cell && slot == Slot::Value { stored } else { Blame::default() })
        };
        let params = table.params.iter().zip(prim.params()).map(param).collect();

        let running = reader.node(table.runs_at);
        let allocated = Blame { alloc: sites.add(Event::Allocation, None), ..Blame::default() };
        let result = match reader.ty(&table.result) {
            Ty::At(block, time) if time.node == running => Ty::At(block, Time::blamed(running, allocated)),
            other => other,
        };
        let edge = |edge: &core::Precedes| {
            let (from, to) = (reader.node(edge.earlier), reader.node(edge.later));
            Edge::new(from, to, if to == running { Blame::default() } else { stored })
        };
        let type_param = |TypeParam { var, kind, advances }| {
            (
                var,
                Instantiation {
                    timed: kind != Kind::GROUND,
                    advances,
                    follows: if advances { Follows::Perhaps } else { Follows::IfForced },
                },
            )
        };
        let stamps = self.stamps[1..table.stamps.len()].iter().map(|&node| (node, node)).collect();
        Scheme {
            type_params: prim.type_params().into_iter().map(type_param).collect(),
            signature: Signature { running, params, result },
            stamps,
            graph: table.graph.iter().map(edge).collect(),
            closure: Node::ROOT.into(),
            is_static: true,
            is_used: Cell::new(false),
        }
    }
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    primitives: &'a Primitives,
    fork: Blame,
    in_child: bool,
}

impl Reader<'_> {
    fn node(&self, stamp: Stamp) -> Node {
        match stamp {
            Stamp::Var(_) if self.in_child => self.primitives.child,
            Stamp::Var(var) => self.primitives.stamps[var.index()],
            Stamp::Root | Stamp::Top => unreachable!("the table quantifies every timestamp"),
        }
    }

    fn ty(&self, ty: &core::Type) -> Ty {
        match ty {
            core::Type::Scalar(scalar) => Ty::Scalar(*scalar),
            core::Type::Var(var) => Ty::Var(*var, Node::ROOT.into()),
            core::Type::Apply(function, stamp) if let core::Type::Var(var) = **function => {
                Ty::Var(var, self.node(*stamp).into())
            }
            core::Type::At(block, stamp) => self.block(block).at(self.node(*stamp)),
            _ => unreachable!("no primitive has such a type"),
        }
    }

    fn block(&self, block: &core::Block) -> Block {
        let each = |types: &[core::Type]| types.iter().map(|ty| self.ty(ty)).collect();
        match block {
            core::Block::String => Block::String,
            core::Block::Bytes => Block::Bytes,
            core::Block::Exn => Block::Exn,
            core::Block::Array(element) => Block::Array(self.ty(element)),
            core::Block::Tuple(parts) => Block::Tuple(each(parts)),
            core::Block::Named(named) => {
                Block::Named(Rc::new(Named { data: named.data, stamps: Vec::new(), args: each(&named.args) }))
            }
            // The only closures that primitives take are those that they fork.
            core::Block::Function(task) => Block::Arrow(Arrow {
                binder: self.primitives.child,
                until: Time::blamed(Node::TOP, self.fork),
                param: self.ty(&task.params[0]),
                result: Reader { in_child: true, ..*self }.ty(&task.result),
            }),
            core::Block::Sum(..) => unreachable!("no primitive has such a type"),
        }
    }
}

impl Scheme {
    /// The ML types that a primitive's type parameters stand for, given those of its operands.
    pub fn type_arguments(
        &self,
        operands: impl Iterator<Item = TypeId> + Clone,
        types: &Types,
    ) -> Vec<TypeId> {
        let argument = |&(var, _): &(TypeVar, Instantiation)| {
            let mut pairs = self.signature.params.iter().zip(operands.clone());
            pairs
                .find_map(|(param, operand)| find(var, param, operand, types))
                .expect("an operand mentions it")
        };
        self.type_params.iter().map(argument).collect()
    }
}

fn find(var: TypeVar, pattern: &Ty, ty: TypeId, types: &Types) -> Option<TypeId> {
    match (pattern, &types[ty]) {
        (Ty::Var(other, _), _) => (*other == var).then_some(ty),
        (Ty::At(block, _), shape) => match (&**block, shape) {
            (Block::Array(element), Type::Array(actual)) => find(var, element, *actual, types),
            (Block::Named(cell), Type::Named(_, actual)) => find(var, &cell.args[0], actual[0], types),
            (Block::Arrow(task), Type::Arrow(_, actual)) => find(var, &task.result, *actual, types),
            _ => None,
        },
        _ => None,
    }
}
