//! Operands and operations.

use dislang_core::Prim;

use crate::{Application, CodeId, ForeignId, FuncId, GlobalId, LayoutId, Repr, StaticId, Ty, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Operand {
    Value(Value),
    Int(i64),
    /// The bits of an IEEE double.
    Float(u64),
    /// A `Ptr` that is no block, such as `[]` or `None`: its address is this small number.
    Immediate(u32),
    /// The constant that `Unary::Packed` makes of these bits.
    Packed(i64),
    /// A `Ptr`.
    Static(StaticId),
    /// An `Int`: the address of the table of entries.
    Code(CodeId),
}

impl Operand {
    /// Every immediate is below this, and no block is.
    pub const IMMEDIATE_LIMIT: u32 = 4096;
    pub const NULL: Operand = Operand::Immediate(0);
    /// Fills a slot of a container that holds no element. No constructor has this number.
    pub const VACANT: Operand = Operand::Immediate(Operand::IMMEDIATE_LIMIT - 1);

    pub fn value(self) -> Option<Value> {
        match self {
            Operand::Value(value) => Some(value),
            _ => None,
        }
    }
}

impl From<Value> for Operand {
    fn from(value: Value) -> Self {
        Operand::Value(value)
    }
}

/// Each operation lists its operands. No access to memory checks its bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Unary(Unary),
    Binary(Binary),
    /// Two operands of one type; gives 0 or 1. Pointers take only `Equal` and `NotEqual`.
    Compare(Comparison),
    /// Condition, value if it is 1, value if it is 0.
    Select,
    /// Gives its operand, and nothing may be assumed of the result.
    Opaque,
    /// Gives its operand, a pointer that is a block only because of a test above. So no read of the
    /// result moves above that test.
    Guarded,
    /// Gives its operand, an array. No store through the result races with any access to its element.
    /// The optimiser removes this and `Hint` once it has chosen how values are held.
    Exclusive,
    /// Gives 0 or 1.
    Hint(Hint),

    /// On lanes of a scalar `Repr`.
    Vector(Repr, Vector),

    /// One operand for each field.
    New(LayoutId),
    /// Block, which is not an immediate. The layout is the first of its type's.
    Tag(LayoutId),
    /// Block. Gives 1 if it is a string or an array, and 0 if it is a record.
    IsArray,
    /// Block.
    Get(LayoutId, u32),
    /// Block, value. An immutable field is set only to finish a block that nothing has read.
    Set(LayoutId, u32),
    /// Block, old, new; gives 1 if it swapped. Floats are compared by their bits.
    CasField(LayoutId, u32),

    /// Length, from 0 to `Op::MAX_LENGTH`. Pointers start as `Operand::NULL`, scalars as anything.
    NewArray(LayoutId),
    /// Array.
    Length,
    /// Array, index. Gives one field of the element.
    Load(LayoutId, u32),
    /// Array, index, value.
    Store(LayoutId, u32),
    /// Any pointer, taken for an array, and any index. Starts to bring that element into the cache.
    Prefetch(LayoutId),
    /// String, index up to its length. Gives eight bytes, little-endian. Any past the end are zero as far
    /// as the next multiple of eight, and then unspecified.
    LoadWord,
    /// Bytes, index, word: `Prim::BytesSetWord`.
    StoreWord(LayoutId),
    /// Source, offset, target, offset, count. The ranges may overlap.
    Copy(LayoutId),
    /// As `Copy`, of text: `Prim::StringAppend`.
    Append(LayoutId),
    /// Array, index, old, new, as `CasField`. The element has one field.
    Cas(LayoutId),
    /// Array of `I64`, index, addend.
    FetchAdd(LayoutId),
    /// No load is moved or reused across it, by the compiler or by the processor.
    LoadFence,

    /// Nothing; or `Op::IN_PLACE`, if the global may not be set on other paths than this one.
    GetGlobal(GlobalId),
    /// Value.
    SetGlobal(GlobalId),

    /// The arguments. An exception leaves the function.
    Call(Callee),
    /// The operands of the primitive that are not `unit`; each string or bytes is one `Ptr`.
    Service(Prim),
    /// Calls C, with the operands that its parameters take. It gives one result, or none.
    Foreign(ForeignId),
    /// Exception, bytes: `Prim::ExnText`.
    ExnText,
    Workers,
    /// Condition, exception. Unless the condition is 1, the exception leaves the function.
    Check,
    /// A raise here became a jump to its handler: remember the place, as `Exit::Raise` would.
    NoteRaise,

    /// The task's arguments. Opens a latent fork, whose right branch is that call.
    ///
    /// Forks nest: every path to a block has the same ones open, none is open at a return or tail
    /// call, and a handler has the same ones open as the call that it guards. An exception that
    /// leaves the function leaves the unwinder to settle them.
    Fork(FuncId),
    /// Integer. If the innermost open fork is still latent, replaces its first argument and gives 1.
    /// Otherwise gives 0. A parallel loop keeps its remaining turns on offer in this way.
    Advance,
}

impl Op {
    /// Keeps a `GetGlobal` from moving above a test.
    pub const IN_PLACE: Operand = Operand::Int(1);
    /// The longest array or string.
    pub const MAX_LENGTH: i64 = (1 << 40) - 1;
}

/// A question about how values are held, which allows a short cut. The answer 0 is always right.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Hint {
    /// Two pointers. Whether they are the same.
    Same,
    /// Pointer. Whether the elements of a new array of this layout hold it already.
    Initial(LayoutId),
    /// Whether arrays of this layout hold no pointer.
    Pointerless(LayoutId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Callee {
    Direct(FuncId),
    /// The first argument is a closure: calls entry `count - 1` of its code, with all the arguments.
    Closure(Application),
    /// A parallel loop: given `lo`, `hi` and `rest`, calls the function with `i` and `rest` for each
    /// `lo <= i < hi`. The optimiser expands it into forks, so the code generator never meets it.
    Each(FuncId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    LeadingZeros,
    CountOnes,
    SwapBytes,
    /// Sign-extends the low 32 bits.
    Extend32,
    /// Truncates and saturates; NaN gives 0.
    IntOfFloat,
    FloatOfInt,
    BitsOfFloat,
    FloatOfBits,
    /// The bits of a `Ptr`. A block may move, so this only serves to tell immediates from blocks.
    Address,
    /// The `Ptr` with these bits, which are negative. It is neither a block nor an immediate.
    Packed,
    FloatNeg,
    FloatAbs,
    FloatSqrt,
    FloatFloor,
    FloatCeil,
    FloatTrunc,
}

impl Unary {
    pub fn operand(self) -> Ty {
        match self {
            Unary::LeadingZeros
            | Unary::CountOnes
            | Unary::SwapBytes
            | Unary::Extend32
            | Unary::FloatOfInt
            | Unary::Packed
            | Unary::FloatOfBits => Ty::Int,
            Unary::Address => Ty::Ptr,
            _ => Ty::Float,
        }
    }

    pub fn result(self) -> Ty {
        match self {
            Unary::LeadingZeros
            | Unary::CountOnes
            | Unary::SwapBytes
            | Unary::Extend32
            | Unary::IntOfFloat
            | Unary::BitsOfFloat
            | Unary::Address => Ty::Int,
            Unary::Packed => Ty::Ptr,
            _ => Ty::Float,
        }
    }
}

/// Integers wrap, and shift counts are taken modulo 64. A divisor is never 0, nor -1 if signed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    /// The upper half of the unsigned product.
    MulHigh,
    Div,
    Rem,
    UnsignedDiv,
    UnsignedRem,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    ShiftRightLogical,
    FloatAdd,
    FloatSub,
    FloatMul,
    FloatDiv,
}

impl Binary {
    /// Of integers.
    pub fn is_division(self) -> bool {
        matches!(self, Binary::Div | Binary::Rem | Binary::UnsignedDiv | Binary::UnsignedRem)
    }

    /// The type of both operands and of the result.
    pub fn ty(self) -> Ty {
        match self {
            Binary::FloatAdd | Binary::FloatSub | Binary::FloatMul | Binary::FloatDiv => Ty::Float,
            _ => Ty::Int,
        }
    }
}

/// On floats, only `NotEqual` holds of a NaN.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessEqual,
    /// Unsigned `<`.
    Below,
    /// Unsigned `<=`.
    BelowEqual,
}

/// A *mask* is a vector whose lanes are each all ones or all zeros. Only lanes of `U8` are unsigned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Vector {
    /// Scalar. Gives it in every lane.
    Splat,
    /// Gives 0, 1, 2 and so on.
    Indices,
    /// Array, index of the first lane. Gives one field of each element, extended if it is narrower.
    Load(LayoutId, u32),
    /// Array, index of the first lane, vector.
    Store(LayoutId, u32),
    Unary(Unary),
    /// The count of a shift is a scalar.
    Binary(Binary),
    /// Of two integers in each lane.
    Least,
    Greatest,
    /// Gives a mask.
    Compare(Comparison),
    /// Mask, lanes where it is set, lanes where it is clear.
    Select,
    /// Mask. Gives the index of its first set lane, or else the number of lanes.
    First,
    /// Narrow lanes. Gives two `I64` lanes with the same total.
    Sum,
    /// Gives one lane.
    Lane(u8),
}
