//! Whole programs: their functions, the shapes of their heap blocks, and their static data.

use std::rc::Rc;

use cranelift_entity::PrimaryMap;
use dislang_base::Span;

use crate::{
    ArrowId, CodeId, ForeignId, FuncId, Function, GlobalId, Inlined, InlinedId, LayoutId, Operand, StaticId,
};

#[derive(Clone, Debug, Default)]
pub struct Program {
    pub functions: PrimaryMap<FuncId, Function>,
    pub layouts: PrimaryMap<LayoutId, Layout>,
    /// Immutable blocks outside every heap. They point only to each other.
    pub statics: PrimaryMap<StaticId, Static>,
    /// Top-level values. Each is set by one instruction, which the root task runs once, before any read.
    pub globals: PrimaryMap<GlobalId, Ty>,
    pub codes: PrimaryMap<CodeId, Code>,
    /// Indexed by the tag of the exception's block.
    pub exceptions: Vec<Exception>,
    pub inlined: PrimaryMap<InlinedId, Inlined>,
    pub foreign: PrimaryMap<ForeignId, Foreign>,
}

impl Program {
    /// Runs the top level. It has no parameters and no results.
    pub fn main() -> FuncId {
        FuncId::from_u32(0)
    }
}

/// What a register holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Ty {
    /// 64 bits. Booleans are 0 or 1, and narrower integers are extended as their `Repr` says.
    Int,
    Float,
    /// A heap block, a static block, an `Operand::Immediate` or a `Unary::Packed`.
    Ptr,
    /// `VECTOR_BYTES` of lanes, within one loop: never a field, an argument or a result.
    Vector,
}

pub const VECTOR_BYTES: u32 = 16;

/// What a field holds. A store keeps the low bits, and a load extends them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Repr {
    U8,
    U16,
    I32,
    I64,
    F64,
    Ptr,
}

impl Repr {
    /// The field that holds a whole register.
    pub fn of(ty: Ty) -> Repr {
        match ty {
            Ty::Int => Repr::I64,
            Ty::Float => Repr::F64,
            Ty::Ptr => Repr::Ptr,
            Ty::Vector => unreachable!("no field holds a vector"),
        }
    }

    pub fn ty(self) -> Ty {
        match self {
            Repr::U8 | Repr::U16 | Repr::I32 | Repr::I64 => Ty::Int,
            Repr::F64 => Ty::Float,
            Repr::Ptr => Ty::Ptr,
        }
    }

    pub fn bytes(self) -> u32 {
        match self {
            Repr::U8 => 1,
            Repr::U16 => 2,
            Repr::I32 => 4,
            Repr::I64 | Repr::F64 | Repr::Ptr => 8,
        }
    }
}

/// The fields of a record block, or of one element of an array. There may be none.
///
/// An element's fields are all mutable. Strings and bytes are arrays of one `U8`. The code generator may place fields in any order, but
/// must keep the first field of every closure, an `I64`, where it can find it without the layout.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Layout {
    /// What `Op::Tag` reads from a record block.
    pub tag: u32,
    pub is_closure: bool,
    pub fields: Vec<Field>,
    /// Keeps apart layouts of different source types, whose blocks therefore never alias.
    pub family: u32,
    /// For messages: its declaration, or else the code that first needed it.
    pub span: Span,
}

impl Layout {
    /// Of the fields, with no header and no padding.
    pub fn bytes(&self) -> u32 {
        self.fields.iter().map(|field| field.repr.bytes()).sum()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Field {
    pub repr: Repr,
    pub mutable: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Static {
    String(Rc<[u8]>),
    /// No field is an `Operand::Value`.
    Record(LayoutId, Vec<Operand>),
}

/// A closure is a record whose first field is `Operand::Code`: the address of a table of `entries`.
#[derive(Clone, Debug)]
pub struct Code {
    pub arrow: ArrowId,
    /// Entry `n - 1` takes the closure and `n` curried arguments. It is absent if nothing calls it.
    pub entries: Vec<Option<FuncId>>,
}

/// A function of C. It may change the contents of the arrays that it is given, and keeps none of them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Foreign {
    pub symbol: Rc<str>,
    pub params: Vec<Passed>,
    /// A whole register, of which C may have set only the low bits.
    pub result: Option<Ty>,
    /// Its declaration.
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Passed {
    Scalar(Ty),
    /// The address of an element of this type, from two operands: an array, and an index of at most its length.
    Element(Repr),
}

impl Foreign {
    pub fn operand_types(&self) -> Vec<Ty> {
        let types = |param: &Passed| match *param {
            Passed::Scalar(ty) => vec![ty],
            Passed::Element(_) => vec![Ty::Ptr, Ty::Int],
        };
        self.params.iter().flat_map(types).collect()
    }
}

/// How `Printexc.to_string` shows an exception.
#[derive(Clone, Debug)]
pub struct Exception {
    pub name: Rc<str>,
    pub layout: LayoutId,
    pub arguments: Vec<Shown>,
}

/// An argument of an exception, with the index of its field.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Shown {
    Int(u32),
    Float(u32),
    String(u32),
    /// The sole argument of `Match_failure` or `Assert_failure`: a block of file, line and column.
    Location(u32, LayoutId),
    /// `_`
    Hidden,
}

/// A call of a closure of type `arrow` with `count` of its curried arguments. The optimiser splits arrows
/// by which closures reach which calls, and gives higher counts to entries that return an exception.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Application {
    pub arrow: ArrowId,
    pub count: u32,
}
