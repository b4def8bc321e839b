//! The monomorphic, first-order IR that the optimiser works on and the code generator consumes.
//!
//! A function is a graph of blocks in SSA form. Values are integers, floats or pointers to the
//! start of a heap block; there are no derived pointers, and flat records are already split up.
//! Byte offsets, roots, barriers and polls are left to the code generator.

mod dominators;
mod function;
mod op;
mod origin;
mod print;
mod program;
mod verify;

pub use dominators::Dominators;
pub use function::*;
pub use op::*;
pub use origin::*;
pub use program::*;
pub use verify::verify;

macro_rules! index {
    ($($(#[$doc:meta])* $name:ident $prefix:literal;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);
        cranelift_entity::entity_impl!($name, $prefix);
    )*};
}

index! {
    /// A block parameter or an instruction's result, within one function.
    Value "v";
    /// A basic block, within one function.
    Block "b";
    FuncId "f";
    LayoutId "layout";
    StaticId "static";
    GlobalId "global";
    ForeignId "foreign";
    InlinedId "inlined";
    /// The code of a closure.
    CodeId "code";
    /// A curried function type.
    ArrowId "arrow";
}
