//! The functions that are generated once for each type that needs them.

use dislang_ir::FuncId;

use super::compare::Mode;
use super::types::Mono;
use super::{Lowered, Lowerer};

/// Each lists the type that it is made for, and then its parameters.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Helper {
    /// Any type: two values.
    Compare(Mode),
    /// Any type: state, fuel, value.
    Hash,
    /// Any type: state, fuel, value.
    Sample,
    /// A container: the container, and how many of its elements to copy.
    Elements,
    /// An array: array, start, end, value.
    Fill,
    /// An array: new array, length, value.
    FillNew,
    /// An array: the number of a piece, array, value.
    FillPiece,
    /// The pair of results: two closures.
    Par,
    /// A result: a closure that takes `()`.
    Task,
    /// A function of an index: index, closure.
    Turn,
    /// A function of an index: no environment, length, closure.
    Init,
    /// A function of an index: index, array, closure.
    InitTurn,
}

impl Lowerer<'_> {
    pub fn helper(&mut self, helper: Helper, ty: Mono) -> FuncId {
        if let Some(&function) = self.helpers.get(&(helper, ty)) {
            return function;
        }
        let function = self.reserve_function();
        self.helpers.insert((helper, ty), function);
        self.unbuilt_helpers.push((helper, ty));
        function
    }

    pub fn build_helpers(&mut self) -> Lowered<()> {
        while let Some((helper, ty)) = self.unbuilt_helpers.pop() {
            let builder = match helper {
                Helper::Compare(mode) => self.build_compare(mode, ty),
                Helper::Hash => self.build_hash(ty),
                Helper::Sample => self.build_sample(ty),
                Helper::Elements => self.build_elements(ty),
                Helper::Fill => self.build_fill(ty),
                Helper::FillNew => self.build_fill_new(ty),
                Helper::FillPiece => self.build_fill_piece(ty),
                Helper::Par => self.build_par(ty),
                Helper::Task => self.build_task(ty),
                Helper::Turn => self.build_turn(ty),
                Helper::Init => self.build_init(ty),
                Helper::InitTurn => self.build_init_turn(ty),
            };
            self.unit.program.functions[self.helpers[&(helper, ty)]] = builder.function;
            self.check_limits()?;
        }
        Ok(())
    }
}
