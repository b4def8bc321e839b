//! The table of primitives.
//!
//! An `inline` primitive is generated code. A `service` is a call to the runtime's `dl_NAME`, which
//! takes scalars, and a pointer and a length for each string or bytes; it returns a scalar, never
//! allocates a block and never raises. `trusted` ones are unsafe alone, so only the library may
//! name them. A failed bounds check raises `Invalid_argument "index out of bounds"`.

use super::Slot::{self, *};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Class {
    Inline,
    Trusted,
    Service,
}

macro_rules! primitives {
    ($($class:ident { $($(#[$doc:meta])* $prim:ident $name:literal ($($param:ident),*) $result:ident;)* })*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Prim { $($($(#[$doc])* $prim,)*)* }

        const TABLE: &[(Prim, &str, Class, &[Slot], Slot)] =
            &[$($((Prim::$prim, $name, Class::$class, &[$($param),*], $result),)*)*];
    };
}

impl Prim {
    pub fn all() -> impl Iterator<Item = Prim> {
        TABLE.iter().map(|row| row.0)
    }

    pub fn named(name: &str) -> Option<Prim> {
        Prim::all().find(|prim| prim.name() == name)
    }

    pub fn name(self) -> &'static str {
        TABLE[self as usize].1
    }

    pub fn is_service(self) -> bool {
        TABLE[self as usize].2 == Class::Service
    }

    /// Whether code outside the library is barred from naming it.
    pub fn is_library_only(self) -> bool {
        TABLE[self as usize].2 != Class::Inline
    }

    pub fn params(self) -> &'static [Slot] {
        TABLE[self as usize].3
    }

    pub fn result(self) -> Slot {
        TABLE[self as usize].4
    }
}

primitives! {
    Inline {
        // Integers wrap. Shift counts are taken modulo the width. Division by zero raises.
        IntAdd "int_add" (Int, Int) Int;
        IntSub "int_sub" (Int, Int) Int;
        IntMul "int_mul" (Int, Int) Int;
        IntDiv "int_div" (Int, Int) Int;
        IntMod "int_mod" (Int, Int) Int;
        IntUnsignedDiv "int_unsigned_div" (Int, Int) Int;
        IntUnsignedMod "int_unsigned_mod" (Int, Int) Int;
        /// The upper half of the unsigned product.
        IntMulHigh "int_mul_high" (Int, Int) Int;
        IntAnd "int_and" (Int, Int) Int;
        IntOr "int_or" (Int, Int) Int;
        IntXor "int_xor" (Int, Int) Int;
        IntShiftLeft "int_shift_left" (Int, Int) Int;
        IntShiftRight "int_shift_right" (Int, Int) Int;
        IntShiftRightLogical "int_shift_right_logical" (Int, Int) Int;
        IntLeadingZeros "int_leading_zeros" (Int) Int;

        // `int32` and `int64` compute through `int`; a narrowing conversion keeps the low bits.
        IntOfChar "int_of_char" (Char) Int;
        CharOfInt "char_of_int" (Int) Char;
        IntOfInt32 "int_of_int32" (Int32) Int;
        Int32OfInt "int32_of_int" (Int) Int32;
        IntOfInt64 "int_of_int64" (Int64) Int;
        Int64OfInt "int64_of_int" (Int) Int64;
        IntOfBool "int_of_bool" (Bool) Int;
        /// Truncates and saturates; NaN gives 0.
        IntOfFloat "int_of_float" (Float) Int;
        FloatOfInt "float_of_int" (Int) Float;
        BitsOfFloat "bits_of_float" (Float) Int;
        FloatOfBits "float_of_bits" (Int) Float;

        // The paper's strict connectives; `&&` and `||` become `If`.
        BoolNot "bool_not" (Bool) Bool;
        BoolAnd "bool_and" (Bool, Bool) Bool;
        BoolOr "bool_or" (Bool, Bool) Bool;

        FloatAdd "float_add" (Float, Float) Float;
        FloatSub "float_sub" (Float, Float) Float;
        FloatMul "float_mul" (Float, Float) Float;
        FloatDiv "float_div" (Float, Float) Float;
        FloatNeg "float_neg" (Float) Float;
        FloatAbs "float_abs" (Float) Float;
        FloatSqrt "float_sqrt" (Float) Float;
        FloatFloor "float_floor" (Float) Float;
        FloatCeil "float_ceil" (Float) Float;
        FloatTrunc "float_trunc" (Float) Float;

        // OCaml's structural comparisons; on closures they raise `Invalid_argument`.
        Equal "equal" (Value, Comparand) Bool;
        NotEqual "not_equal" (Value, Comparand) Bool;
        Less "less" (Value, Comparand) Bool;
        LessEqual "less_equal" (Value, Comparand) Bool;
        Greater "greater" (Value, Comparand) Bool;
        GreaterEqual "greater_equal" (Value, Comparand) Bool;
        /// Gives -1, 0 or 1.
        Compare "compare" (Value, Comparand) Int;
        /// `==`
        Same "same" (Value, Comparand) Bool;
        /// Not negative, equal wherever `compare` gives 0, and reads a bounded part of its operand.
        Hash "hash" (Value) Int;
        /// The identity, which the optimiser does not see through.
        Opaque "opaque" (Value) Value;

        /// T-Array. A negative or absurd length raises `Invalid_argument "Array.make"`.
        Alloc "alloc" (Int, Value) FreshArray;
        Length "length" (Array) Int;
        /// T-Load
        Load "load" (Array, Int) Value;
        /// T-Store
        Store "store" (Array, Int, Value) Unit;
        Cas "cas" (Array, Int, Value, Value) Bool;
        FetchAdd "fetch_add" (IntArray, Int, Int) Int;

        StringLength "string_length" (String) Int;
        StringGet "string_get" (String, Int) Char;
        /// Eight bytes, little-endian.
        StringGetWord "string_get_word" (String, Int) Int;
        BytesLength "bytes_length" (Bytes) Int;
        BytesGet "bytes_get" (Bytes, Int) Char;
        BytesSet "bytes_set" (Bytes, Int, Char) Unit;

        /// `par`, as the library names it; it elaborates to `ExprKind::Par`.
        Par "par" (Branch, SecondBranch) Results;
        /// `lo`, `hi` and the body.
        ParFor "parfor" (Int, Int, LoopBody) Unit;
        /// A negative or absurd length raises `Invalid_argument "Par.init"`.
        ParInit "par_init" (Int, Generator) Generated;
    }

    Trusted {
        /// As `alloc`, but the library promises to write each element before it is read, so the
        /// filling may be skipped if the collector does not need it.
        AllocUnfilled "alloc_unfilled" (Int, Value) FreshArray;
        /// Source, offset, target, offset, count. Both ranges are in bounds, and may overlap.
        Blit "blit" (EarlierArray, Int, LaterArray, Int, Int) Unit;
        /// Target, offset, count, value. The range is in bounds.
        Fill "fill" (Array, Int, Int, Value) Unit;
        /// The index is in bounds.
        LoadUnchecked "load_unchecked" (Array, Int) Value;
        StoreUnchecked "store_unchecked" (Array, Int, Value) Unit;
        /// Compare-and-swap on the one field of a `ref`, whose type the table cannot name.
        CasRef "cas_ref" (Cell, Value, Value) Bool;

        /// Contents unspecified. A negative or absurd length raises `Invalid_argument "Bytes.create"`.
        BytesCreate "bytes_create" (Int) FreshBytes;
        /// The same block.
        BytesFreeze "bytes_freeze" (Bytes) Frozen;
        /// Source, offset, target, offset, count. Both ranges are in bounds, and may overlap.
        StringBlit "string_blit" (String, Int, Bytes, Int, Int) Unit;
        BytesFill "bytes_fill" (Bytes, Int, Int, Char) Unit;

        /// Writes as much of the text of `Printexc.to_string` as fits, and gives its whole length.
        ExnText "exn_text" (Exn, Bytes) Int;
        Workers "workers" () Int;
    }

    Service {
        FloatExp "exp" (Float) Float;
    }
}
