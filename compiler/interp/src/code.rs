//! Core with its types erased and its evaluation contexts flattened: one instruction for each head
//! reduction. A frame's slots stand for the values that the paper substitutes into the expression.

use std::rc::Rc;

use cranelift_entity::{PrimaryMap, entity_impl};
use dislang_base::Span;
use dislang_core::Prim;

use crate::value::Shape;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct FunctionId(u32);
entity_impl!(FunctionId);

/// A place in the user's own code.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct SiteId(u32);
entity_impl!(SiteId);

pub(crate) type Site = cranelift_entity::packed_option::PackedOption<SiteId>;

/// A slot of the current frame. The first holds the running closure, and the arguments come next.
pub(crate) type Slot = u32;

/// An instruction's index in its function.
pub(crate) type Address = u32;

#[derive(Default)]
pub(crate) struct Code {
    /// The first is the top level.
    pub functions: PrimaryMap<FunctionId, Function>,
    pub sites: PrimaryMap<SiteId, Span>,
    pub strings: Vec<Rc<[u8]>>,
    pub global_count: u32,
}

#[derive(Default)]
pub(crate) struct Function {
    pub arity: usize,
    pub slot_count: u32,
    pub instructions: Vec<Instruction>,
}

pub(crate) struct Instruction {
    pub op: Op,
    /// Where its value goes, if it has one.
    pub target: Slot,
    /// None in the library.
    pub site: Site,
}

#[derive(Clone, Copy)]
pub(crate) enum Operand {
    Unit,
    Int(i64),
    Float(f64),
    Constant(u32),
    String(u32),
    Slot(Slot),
    /// A value in the running closure.
    Captured(u32),
    Global(u32),
}

pub(crate) enum Op {
    Move(Operand),
    SetGlobal(u32, Operand),
    /// A static closure belongs to the first task, whoever evaluates it.
    Closure {
        function: FunctionId,
        captured: Vec<Operand>,
        is_static: bool,
    },
    /// Fills in what a closure holds, once every closure of its recursive group exists.
    Tie {
        closure: Slot,
        captured: Vec<Operand>,
    },
    /// The callee comes first.
    Call {
        operands: Vec<Operand>,
        is_tail: bool,
    },
    Return(Operand),
    Prim(Prim, Vec<Operand>),
    /// A call of C, which ends the run.
    Foreign(Rc<str>, Span),
    Allocate(Shape, Vec<Operand>),
    Flat(Vec<Operand>),
    Field(Operand, usize),
    SetField(Operand, usize, Operand),
    Goto(Address),
    /// The cases are sorted by tag. With no match, the next instruction follows.
    Switch(Operand, Vec<(i64, Address)>),
    /// Follows a `Switch` whose cases should cover everything.
    NoCase,
    /// The handler finds the exception in this instruction's target.
    PushHandler(Address),
    PopHandler,
    /// Raising `again` keeps the place of the first raise.
    Raise {
        exception: Operand,
        again: bool,
    },
}
