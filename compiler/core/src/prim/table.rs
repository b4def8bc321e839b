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
    Computation,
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
        matches!(TABLE[self as usize].2, Class::Computation | Class::Service)
    }

    /// Whether it is a service that never blocks, and has no effect but on its `bytes` operand.
    pub fn is_computation(self) -> bool {
        TABLE[self as usize].2 == Class::Computation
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
        IntCountOnes "int_count_ones" (Int) Int;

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
        /// A hint that the element will soon be used. It reads nothing, and the index may be out of bounds.
        Prefetch "prefetch" (Array, Int) Unit;
        /// True only if the operand's type holds no pointer. False is always a safe answer.
        IsScalar "is_scalar" (Value) Bool;
        /// As `is_scalar`, but may also hold of tuples and records, if arrays hold just their scalars. That
        /// depends on the whole program, so no specified result may depend on it.
        IsPointerless "is_pointerless" (Value) Bool;
        /// Its operand, an array. No store through the result may race with any access to its element.
        Exclusive "exclusive" (Value) Value;
        /// As `store_unchecked`, of a task's result into an array that nothing reads until the task has joined
        /// the array's maker. The join backtimes the result, as that of `par_init` does, so its age is not checked.
        StoreResult "store_result" (Array, Int, Comparand) Unit;
        /// Its operand with each pointer pointing to nothing, for a slot of a container that must keep
        /// no block alive. The library does nothing with the result but store, load and check it.
        Vacant "vacant" (Value) Value;
        /// As `vacant`, of the array's element type, where no element is at hand. Its scalars are unspecified.
        Vacancy "vacancy" (Array) Value;
        /// Its operand. It raises `Invalid_argument` if any pointer of that is vacant.
        Occupied "occupied" (Value) Value;
        /// For cyclic data: a block of the array's element type, with this tag (-1 if its type has no
        /// other) and number of fields. Nothing looks inside it before `overwrite`. Both are literals.
        Blank "blank" (Array, Int, Int) Value;
        /// The array and tag of a `blank` block, that block, and a new one of that tag to copy into it.
        Overwrite "overwrite" (Array, Int, Value, Value) Unit;
        /// Compare-and-swap on the one field of a `ref`, whose type the table cannot name.
        CasRef "cas_ref" (Cell, Value, Value) Bool;
        /// Each load after it is made afresh, and later than every load before it.
        LoadFence "load_fence" () Unit;

        /// Contents unspecified. A negative or absurd length raises `Invalid_argument "Bytes.create"`.
        BytesCreate "bytes_create" (Int) FreshBytes;
        /// The same block.
        BytesFreeze "bytes_freeze" (Bytes) Frozen;
        /// Source, offset, target, offset, count. Both ranges are in bounds, and may overlap.
        StringBlit "string_blit" (String, Int, Bytes, Int, Int) Unit;
        /// As `string_blit`, into text that is written from left to right. Up to seven bytes after the range
        /// may become zero, so the source must not lie there.
        StringAppend "string_append" (String, Int, Bytes, Int, Int) Unit;
        /// The first eight bytes, little-endian, with zeros for any past the end.
        StringFirstWord "string_first_word" (String) Int;
        /// Eight bytes, little-endian, from an index in bounds. If some lie past the end, they are zero and the
        /// index is a multiple of eight.
        BytesSetWord "bytes_set_word" (Bytes, Int, Int) Unit;
        BytesFill "bytes_fill" (Bytes, Int, Int, Char) Unit;

        /// Writes as much of the text of `Printexc.to_string` as fits, and gives its whole length.
        ExnText "exn_text" (Exn, Bytes) Int;
        Workers "workers" () Int;
    }

    // A service that makes text writes as much as fits into its bytes, and gives the whole length.
    Computation {
        // The C library's functions of these names.
        FloatExp "exp" (Float) Float;
        FloatExp2 "exp2" (Float) Float;
        FloatExpm1 "expm1" (Float) Float;
        FloatLog "log" (Float) Float;
        FloatLog2 "log2" (Float) Float;
        FloatLog10 "log10" (Float) Float;
        FloatLog1p "log1p" (Float) Float;
        FloatCbrt "cbrt" (Float) Float;
        FloatSin "sin" (Float) Float;
        FloatCos "cos" (Float) Float;
        FloatTan "tan" (Float) Float;
        FloatAsin "asin" (Float) Float;
        FloatAcos "acos" (Float) Float;
        FloatAtan "atan" (Float) Float;
        FloatSinh "sinh" (Float) Float;
        FloatCosh "cosh" (Float) Float;
        FloatTanh "tanh" (Float) Float;
        FloatAsinh "asinh" (Float) Float;
        FloatAcosh "acosh" (Float) Float;
        FloatAtanh "atanh" (Float) Float;
        FloatErf "erf" (Float) Float;
        FloatErfc "erfc" (Float) Float;
        FloatRound "round" (Float) Float;
        FloatPow "pow" (Float, Float) Float;
        FloatHypot "hypot" (Float, Float) Float;
        FloatAtan2 "atan2" (Float, Float) Float;
        FloatMod "fmod" (Float, Float) Float;
        FloatNextAfter "nextafter" (Float, Float) Float;
        FloatFma "fma" (Float, Float, Float) Float;
        FloatLdexp "ldexp" (Float, Int) Float;

        /// The bits of the nearest single-precision number.
        SingleBitsOfFloat "single_bits_of_float" (Float) Int;
        FloatOfSingleBits "float_of_single_bits" (Int) Float;
        /// The length of what `format_int` makes.
        DecimalWidth "decimal_width" (Int) Int;
        FormatInt "format_int" (Int, Bytes) Int;
        /// The code of C's conversion (`f`, `e` or `g`) or OCaml's `h`, and the precision.
        FormatFloat "format_float" (Int, Int, Float, Bytes) Int;
        /// Gives the NaN whose bits are all ones for text that is no float.
        ParseFloat "parse_float" (String) Float;
        /// Text, start and stop. A range that is no decimal number gives a float that is not finite.
        ParseDecimal "parse_decimal" (String, Int, Int) Float;
        /// The system's words for a failure.
        ErrorText "error_text" (Int, Bytes) Int;
    }

    // A negative result is a failure: see `dislang_services::Failure`.
    Service {
        /// Path, Linux's flags and permissions. Input 0 is standard input.
        InputOpen "input_open" (String, Int, Int) Int;
        InputClose "input_close" (Int) Int;
        /// Channel, target, offset, count. Gives the number read, which is 0 at the end.
        InputRead "input_read" (Int, Bytes, Int, Int) Int;
        /// As `input_read`, from `offset` bytes ahead in a file. It takes nothing, so tasks may read at once.
        InputReadAhead "input_read_ahead" (Int, Bytes, Int, Int) Int;
        InputReadByte "input_read_byte" (Int) Int;
        /// Gives the length of the next line, and takes the line if the bytes have just that length.
        InputReadLine "input_read_line" (Int, Bytes) Int;
        InputSeek "input_seek" (Int, Int) Int;
        InputPosition "input_position" (Int) Int;
        InputLength "input_length" (Int) Int;
        InputIsTerminal "input_is_terminal" (Int) Int;

        /// Outputs 0 and 1 are standard output and standard error.
        OutputOpen "output_open" (String, Int, Int) Int;
        /// Opens a file that takes its place at `output_commit`, and is dropped by `output_close`.
        OutputOpenWhole "output_open_whole" (String) Int;
        OutputCommit "output_commit" (Int) Int;
        OutputClose "output_close" (Int) Int;
        /// Channel, source, offset, count.
        OutputWrite "output_write" (Int, String, Int, Int) Int;
        OutputWriteByte "output_write_byte" (Int, Int) Int;
        /// Adds a newline, and flushes.
        OutputWriteLine "output_write_line" (Int, String) Int;
        OutputFlush "output_flush" (Int) Int;
        OutputFlushAll "output_flush_all" () Int;
        OutputIsBuffered "output_is_buffered" (Int) Int;
        OutputSetBuffered "output_set_buffered" (Int, Int) Int;
        OutputSeek "output_seek" (Int, Int) Int;
        OutputPosition "output_position" (Int) Int;
        OutputLength "output_length" (Int) Int;
        OutputIsTerminal "output_is_terminal" (Int) Int;

        /// The task's last match of `Str`: a group, its start and its end. Later groups are dropped.
        MatchKeep "match_keep" (Int, Int, Int) Int;
        MatchForget "match_forget" () Int;
        /// Twice a group for its start, and one more for its end.
        MatchBound "match_bound" (Int) Int;
        /// The optimiser puts these two around a task that may use the three above.
        MatchEnter "match_enter" () Int;
        MatchLeave "match_leave" (Int) Int;

        IsDirectory "is_directory" (String) Int;
        IsRegularFile "is_regular_file" (String) Int;
        RemoveFile "remove_file" (String) Int;
        Rename "rename" (String, String) Int;
        MakeDirectory "make_directory" (String, Int) Int;
        RemoveDirectory "remove_directory" (String) Int;
        /// The names in a directory, each followed by a zero byte.
        ReadDirectory "read_directory" (String, Bytes) Int;
        ChangeDirectory "change_directory" (String) Int;
        CurrentDirectory "current_directory" (Bytes) Int;

        /// The program's name and arguments, each followed by a zero byte.
        Arguments "arguments" (Bytes) Int;
        ExecutableName "executable_name" (Bytes) Int;
        Environment "environment" (String, Bytes) Int;
        /// Runs a shell command, and gives its exit status.
        Command "command" (String) Int;
        /// Seconds since 1970.
        WallTime "wall_time" () Float;
        /// Seconds of processor time, over all workers.
        ProcessorTime "processor_time" () Float;
        /// Bits that differ from call to call and from run to run.
        Entropy "entropy" () Int;
        Collect "collect" (Int) Int;
        HeapStatistic "heap_statistic" (Int) Int;
        RaiseText "raise_text" (Bytes) Int;
        /// Flushes every channel and ends the program; it never returns.
        Exit "exit" (Int) Int;
    }
}
