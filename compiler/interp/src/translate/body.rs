//! The instructions and slots of one function, as they are written.

use dislang_core::{LabelId, VarId};
use rustc_hash::FxHashMap;

use crate::code::{Address, Function, Instruction, Op, Operand, Site, Slot};

/// The function that is being translated.
pub(super) struct Body {
    pub function: Function,
    pub vars: FxHashMap<VarId, Operand>,
    pub captured: Vec<VarId>,
    /// Each join point's parameters, and the jumps to it so far.
    pub join_points: FxHashMap<LabelId, (Vec<Slot>, Vec<Address>)>,
    pub free_slot: Slot,
}

impl Body {
    pub fn new(arity: usize) -> Body {
        let free_slot = 1 + arity as Slot;
        let function = Function { arity, slot_count: free_slot, instructions: Vec::new() };
        Body {
            function,
            vars: FxHashMap::default(),
            captured: Vec::new(),
            join_points: FxHashMap::default(),
            free_slot,
        }
    }

    pub fn slot(&mut self) -> Slot {
        self.free_slot += 1;
        self.function.slot_count = self.function.slot_count.max(self.free_slot);
        self.free_slot - 1
    }

    pub fn slot_for(&mut self, var: VarId) -> Slot {
        let slot = self.slot();
        self.vars.insert(var, Operand::Slot(slot));
        slot
    }

    pub fn here(&self) -> Address {
        self.function.instructions.len() as Address
    }

    pub fn emit(&mut self, op: Op, target: Slot, site: Site) -> Address {
        self.function.instructions.push(Instruction { op, target, site });
        self.here() - 1
    }

    pub fn control(&mut self, op: Op) -> Address {
        self.emit(op, 0, Site::default())
    }

    pub fn replace(&mut self, address: Address, op: Op) {
        self.function.instructions[address as usize].op = op;
    }

    /// A jump whose destination `land` will give.
    pub fn leave(&mut self) -> Address {
        self.control(Op::Goto(0))
    }

    pub fn land(&mut self, jumps: impl IntoIterator<Item = Address>) {
        jumps.into_iter().for_each(|jump| self.replace(jump, Op::Goto(self.here())));
    }
}
