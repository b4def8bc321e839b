//! The premises that keep a program disentangled, each with its rule and its wording.

macro_rules! premises {
    ($($name:ident $rule:literal $text:literal;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Premise { $(#[doc = $text] $name,)* }

        impl Premise {
            pub const ALL: &[Premise] = &[$(Premise::$name,)*];

            pub(crate) fn rule(self) -> &'static str {
                match self { $(Premise::$name => $rule,)* }
            }

            pub(crate) fn text(self) -> &'static str {
                match self { $(Premise::$name => $text,)* }
            }
        }
    };
}

premises! {
    TopOnlyBounds "K-Top" "`top` must only be an upper bound";
    TopInCall "T-App" "a timestamp instantiated with `top` must only be an upper bound";
    TopInField "D-Variance" "a field must use a fixed bound only as an upper bound";

    CallRunsNow "T-App" "the function must run at the current timestamp";
    CallGraph "T-App" "the function's logical graph must hold";
    InstanceAdvances "T-TApp" "the instance of an advancing type variable must advance";

    AtPrecedes "S-At" "the old timestamp must precede the new one";
    AtBounded "S-At" "a new timestamp must precede the latest one allowed";
    RecPrecedes "S-Rec" "the old timestamp must precede the new one";
    RecBounded "S-Rec" "a new timestamp must precede the latest one allowed";
    ValidUnderLater "VA-Var" "the recursive type's timestamp must precede that of each block it occurs in";
    ValidNotInArray "VA-Array" "the recursive type must not occur in an array";
    ValidNotInFunction "VA-Abs" "the recursive type must not occur in a function type";
    ValidNotInRec "VA-TRec" "the recursive type must not occur in another recursive type";
    ValidNotInNamed "VA-Named" "the recursive type must not occur in a named type";
    AbsGraph "S-Abs" "the new logical graph must entail the old one";
    AbsRunsAt "S-Abs" "both functions must run at the same timestamp";
    TAbsAdvances "S-TAbs" "a type variable that must advance must still have to";
    ArrayInvariant "S-ReflAt" "an array's element type must not change";
    ApplyInvariant "S-Refl" "the timestamp of a type variable that does not advance must not change";
    AdvancePrecedes "S-Advance" "the old timestamp must precede the new one";
    AdvanceBounded "S-Advance" "a new timestamp must precede the latest one allowed";
    CovariantPrecedes "S-Named" "a covariant timestamp's old value must precede its new one";
    CovariantBounded "S-Named" "a covariant timestamp's new value must precede the block's";
    BoundTightens "S-Named" "an upper bound's new value must precede its old one";
    StampInvariant "S-Named" "an invariant timestamp must not change";
    ArgumentInvariant "S-Named" "an invariant type argument must not change";
    ArgumentAdvances "S-Named" "the argument for an advancing parameter must advance";

    FieldsFollowOwn "D-Variance" "a field must be covariant in its block's timestamp";
    FieldsFollowStamp "D-Variance" "a field must be covariant in each covariant timestamp";
    FieldsFollowBound "D-Variance" "a field must use an upper bound only as one";
    FieldsFollowType "D-Variance" "a field must be covariant in each covariant type parameter";
    MutableFieldFixed "D-Variance" "a mutable field must mention only invariant parameters";
    ParameterUnderLater "S-Param" "a covariant type parameter must not occur in an older block";
    PayloadFollowsOwn "D-Exception" "a payload must be covariant in its exception's timestamp";

    PlacedInPast "T-Static" "the closure's timestamp must precede the current one";
    StaticCapturesNothing "T-Static" "a static function must name only top-level values and static functions";
    StaticUsedLater "T-Static" "a static function's timestamp must precede the one at which it is named";
    EtaKeepsAge "T-Eta" "the closure's own timestamp must precede the new one";
}

/// Which premises are checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Premises {
    All,
    /// Everything but timestamps: the program is still type safe, but may be entangled.
    SkipTimestamps,
    /// For the tests that show each premise to be needed.
    AllBut(Premise),
}

impl Premises {
    pub(crate) fn include(self, premise: Premise) -> bool {
        match self {
            Premises::All => true,
            // The back end gives a static function no environment, whatever the timestamps.
            Premises::SkipTimestamps => premise == Premise::StaticCapturesNothing,
            Premises::AllBut(waived) => premise != waived,
        }
    }
}
