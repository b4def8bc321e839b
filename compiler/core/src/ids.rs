//! Typed indices. The ML tree uses the same ones, so a name keeps its index through elaboration.

macro_rules! index {
    ($(#[$doc:meta])* $name:ident, $prefix:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);
        cranelift_entity::entity_impl!($name, $prefix);
    };
}

index!(
    /// A term variable, bound exactly once in a program.
    VarId, "x"
);
index!(
    /// A type variable, α or φ.
    TypeVar, "a"
);
index!(
    /// A timestamp variable, δ.
    StampVar, "d"
);
index!(
    /// A named record or variant type.
    DataId, "data"
);
index!(
    /// An exception constructor.
    ExnId, "exn"
);
index!(
    /// A join point: a branch that several arms of a match share.
    LabelId, "label"
);
