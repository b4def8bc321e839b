//! The Core type of each primitive, built from the slots of its row in the table.

use std::rc::Rc;

use crate::{
    Block, DataId, Kind, Named, Precedes, Prim, Scalar, Signature, Stamp, StampVar, Type, TypeParam, TypeVar,
};

/// The type of an operand or result. α, β and φ are the primitive's type parameters, δ is the
/// current timestamp, and each operand block has a quantified timestamp of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slot {
    Unit,
    Bool,
    Char,
    Int,
    Int32,
    Int64,
    Float,
    String,
    Bytes,
    Exn,
    IntArray,
    /// `bytes@δ`
    FreshBytes,
    /// A string at the timestamp of the operand.
    Frozen,
    /// α
    Value,
    /// β, which must equal α but for timestamps.
    Comparand,
    /// An array of α.
    Array,
    /// `array(α)@δ`
    FreshArray,
    /// A `ref` of α: the datatype `Prim::reference_type()`, which must be one mutable field of its parameter.
    Cell,
    /// An array of `φ δ₁`, where φ advances.
    EarlierArray,
    /// An array of `φ δ₂`, where δ₁ ≼ δ₂ ≼ δ.
    LaterArray,
    /// `(∀δ′ {δ ≼ δ′}. unit →δ′ φ₁ δ′)@δ`
    Branch,
    /// `(∀δ′ {δ ≼ δ′}. unit →δ′ φ₂ δ′)@δ`
    SecondBranch,
    /// `(φ₁ δ × φ₂ δ)@δ`
    Results,
    /// `(∀δ′ {δ ≼ δ′}. int →δ′ unit)@δ`
    LoopBody,
    /// `(∀δ′ {δ ≼ δ′}. int →δ′ φ δ′)@δ`
    Generator,
    /// `array(φ δ)@δ`
    Generated,
}

impl Prim {
    /// `ref`, which is the first datatype of any program that uses `CasRef`.
    pub fn reference_type() -> DataId {
        DataId::from_u32(0)
    }

    /// The primitive's type parameters, numbered from 0 and scoped over `signature`.
    pub fn type_params(self) -> Vec<TypeParam> {
        let uses = |slot: Slot| self.params().contains(&slot);
        let generic = [Slot::Value, Slot::Array, Slot::Cell].into_iter().any(uses);
        let (count, kind) = match () {
            () if uses(Slot::Comparand) => (2, Kind::GROUND),
            () if uses(Slot::Branch) => (2, Kind::TIMED),
            () if uses(Slot::Generator) || uses(Slot::EarlierArray) => (1, Kind::TIMED),
            () => (u32::from(generic), Kind::GROUND),
        };
        let advances = uses(Slot::EarlierArray);
        (0..count).map(|index| TypeParam { var: TypeVar::from_u32(index), kind, advances }).collect()
    }

    /// The primitive's type. It runs at its first quantified timestamp; any others follow in the
    /// order in which the operands mention them. Its variables are numbered from 0.
    pub fn signature(self) -> Signature {
        let mut builder = Builder { stamps: vec![StampVar::from_u32(0)], graph: Vec::new() };
        let params = self.params().iter().map(|&slot| builder.slot(slot)).collect();
        let result = builder.slot(self.result());
        Signature { stamps: builder.stamps, graph: builder.graph, params, runs_at: now(), result }
    }
}

fn now() -> Stamp {
    Stamp::Var(StampVar::from_u32(0))
}

fn parameter(index: u32) -> TypeVar {
    TypeVar::from_u32(index)
}

struct Builder {
    stamps: Vec<StampVar>,
    graph: Vec<Precedes>,
}

impl Builder {
    fn quantify(&mut self) -> Stamp {
        self.stamps.push(StampVar::from_u32(self.stamps.len() as u32));
        self.quantified(self.stamps.len() - 1)
    }

    fn quantified(&self, index: usize) -> Stamp {
        Stamp::Var(self.stamps[index])
    }

    fn slot(&mut self, slot: Slot) -> Type {
        let value = Type::Var(parameter(0));
        let timed = |index: u32| move |stamp: Stamp| Type::timed(parameter(index), stamp);
        match slot {
            Slot::Unit => Type::UNIT,
            Slot::Bool => Type::BOOL,
            Slot::Char => Type::Scalar(Scalar::Char),
            Slot::Int => Type::INT,
            Slot::Int32 => Type::Scalar(Scalar::Int32),
            Slot::Int64 => Type::Scalar(Scalar::Int64),
            Slot::Float => Type::Scalar(Scalar::Float),
            Slot::String => Block::String.at(self.quantify()),
            Slot::Bytes => Block::Bytes.at(self.quantify()),
            Slot::Exn => Block::Exn.at(self.quantify()),
            Slot::IntArray => Block::Array(Type::INT).at(self.quantify()),
            Slot::FreshBytes => Block::Bytes.at(now()),
            Slot::Frozen => Block::String.at(self.quantified(1)),
            Slot::Value => value,
            Slot::Comparand => Type::Var(parameter(1)),
            Slot::Array => Block::Array(value).at(self.quantify()),
            Slot::FreshArray => Block::Array(value).at(now()),
            Slot::Cell => {
                let named = Named { data: Prim::reference_type(), stamps: Vec::new(), args: vec![value] };
                Block::Named(named).at(self.quantify())
            }
            Slot::EarlierArray => Block::Array(timed(0)(self.quantify())).at(self.quantify()),
            Slot::LaterArray => {
                let contents = self.quantify();
                self.graph.push(Precedes { earlier: self.quantified(1), later: contents });
                self.graph.push(Precedes { earlier: contents, later: now() });
                Block::Array(timed(0)(contents)).at(self.quantify())
            }
            Slot::Branch => task(Type::UNIT, timed(0)),
            Slot::SecondBranch => task(Type::UNIT, timed(1)),
            Slot::Results => Block::Tuple(vec![timed(0)(now()), timed(1)(now())]).at(now()),
            Slot::LoopBody => task(Type::INT, |_| Type::UNIT),
            Slot::Generator => task(Type::INT, timed(0)),
            Slot::Generated => Block::Array(timed(0)(now())).at(now()),
        }
    }
}

/// A closure that any later task may call.
fn task(param: Type, result: impl Fn(Stamp) -> Type) -> Type {
    // No primitive that forks quantifies over anything but its own timestamp, which is number 0.
    let child = StampVar::from_u32(1);
    let runs_at = Stamp::Var(child);
    let graph = vec![Precedes { earlier: now(), later: runs_at }];
    let signature =
        Signature { stamps: vec![child], graph, params: vec![param], runs_at, result: result(runs_at) };
    Type::At(Rc::new(Block::Function(signature)), now())
}
