//! What a program does with pointers, and nothing else.
//!
//! A register holds a set of nodes. A scalar or a static block is in no set, since any task may hold it.
//! There are no branches: the steps of both arms stand one after the other, and since a step only
//! adds to what is known, running all of them covers any path. A loop's body is a function.

use cranelift_entity::{PrimaryMap, entity_impl};
use dislang_core::{DataId, ExnId, Program, Representation, VarId};

use super::sites::Site;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Register(u32);
entity_impl!(Register);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct CodeId(u32);
entity_impl!(CodeId);

pub(super) type Codes = PrimaryMap<CodeId, Code>;

/// A function's body.
#[derive(Default)]
pub(super) struct Code {
    /// `None` for one that is never used.
    pub params: Vec<Option<Register>>,
    /// Its free variables, with the top-level values that it or any function that it names may use.
    pub captures: Vec<(VarId, Register)>,
    pub registers: usize,
    pub steps: Vec<Step>,
}

impl Code {
    /// Every function's first two registers.
    pub const RESULT: Register = Register(0);
    pub const RAISED: Register = Register(1);
}

pub(super) enum Step {
    Flow {
        from: Register,
        to: Register,
    },
    /// The tag is only for messages.
    Make {
        to: Register,
        shape: Shape,
        tag: usize,
        site: Site,
    },
    /// Gives a field of a block that was just made its first value.
    Init {
        block: Register,
        field: Field,
        value: Register,
    },
    Load {
        to: Register,
        block: Register,
        field: Field,
        site: Site,
    },
    Store {
        block: Register,
        field: Field,
        value: Register,
        site: Site,
        is_swap: bool,
    },
    /// Stores every field of one block into the same field of another, whether or not that is a cell.
    Copy {
        block: Register,
        from: Register,
        site: Site,
    },
    /// A comparison or a hash, which reads all that it can reach outside closures.
    Inspect {
        value: Register,
        site: Site,
    },
    Call(Call),
    Loop(Call),
    Par(Box<[Call; 2]>),
    ParFor(Call),
}

pub(super) struct Call {
    pub callee: Register,
    pub args: Vec<Option<Register>>,
    pub result: Register,
    pub raised: Register,
    pub site: Site,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Shape {
    /// A string, bytes or an empty array: a block that can hold no pointer.
    Leaf,
    Array,
    /// With its length. An injection has length 1.
    Tuple(u32),
    Named(DataId),
    Exception(ExnId),
    Closure(CodeId),
    /// A static function, a loop's body, or another name for the closure in its field: not a new block.
    Placed(CodeId),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Field {
    /// All the elements of an array are one cell.
    Element,
    Component(u32),
    Member {
        tag: u32,
        index: u32,
    },
    Payload(ExnId, u32),
    Captured(VarId),
}

impl Field {
    pub fn member(tag: usize, index: usize) -> Field {
        Field::Member { tag: tag as u32, index: index as u32 }
    }
}

impl Shape {
    /// Otherwise the value is no more than its fields.
    pub fn is_block(self, program: &Program) -> bool {
        match self {
            Shape::Named(data) => program.datatypes[data].representation == Representation::Boxed,
            Shape::Placed(_) => false,
            _ => true,
        }
    }

    pub fn code(self) -> Option<CodeId> {
        if let Shape::Closure(code) | Shape::Placed(code) = self { Some(code) } else { None }
    }

    /// A merged node may meet a step that is meant for another type, so the field need not exist.
    pub fn has_cell(self, field: Field, program: &Program) -> bool {
        match (self, field) {
            (Shape::Array, Field::Element) => true,
            (Shape::Named(data), Field::Member { tag, index }) => {
                let constructor = program.datatypes[data].constructors.get(tag as usize);
                constructor.and_then(|it| it.fields.get(index as usize)).is_some_and(|field| field.mutable)
            }
            _ => false,
        }
    }

    pub fn cells(self, program: &Program) -> Vec<Field> {
        let mut fields = vec![Field::Element];
        if let Shape::Named(data) = self {
            for (tag, constructor) in program.datatypes[data].constructors.iter().enumerate() {
                fields.extend((0..constructor.fields.len()).map(|index| Field::member(tag, index)));
            }
        }
        fields.retain(|&field| self.has_cell(field, program));
        fields
    }
}
