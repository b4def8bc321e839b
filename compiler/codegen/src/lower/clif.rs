//! Builds one function of Cranelift IR: the small steps that the program's functions and the stubs share.

use cranelift_codegen::ir::types::{F64, I8, I8X16, I16, I32, I64};
use cranelift_codegen::ir::{
    AbiParam, Block, BlockArg, ExtFuncData, ExternalName, FuncRef, GlobalValueData, Inst, InstBuilder,
    InstructionData, MemFlagsData, Opcode, Signature, SourceLoc, StackSlot, StackSlotData, StackSlotKind,
    TrapCode, Type, UserExternalName, Value,
};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::FunctionBuilder;
use cranelift_module::{DataId, FuncId};

use dislang_core::{Prim, Slot};
use dislang_ir::{Origin, Repr, Ty};
use dislang_layout::WORD;
use dislang_layout::block::{CONTENTS, LENGTH_SHIFT};
use rustc_hash::FxHashMap;

use super::Shared;
use crate::unit::{Frame, Mark, calls};

pub struct Clif<'a, 'p> {
    pub b: FunctionBuilder<'a>,
    pub shared: &'a mut Shared<'p>,
    pub marks: Vec<Mark>,
    callees: FxHashMap<FuncId, FuncRef>,
    pub latest_element: Option<(Element, Value)>,
    scratch: Option<StackSlot>,
}

/// The block that computed the address of an element, and the array, index and size of the element.
type Element = (Option<Block>, Value, Value, usize);

pub const ACCESS: MemFlagsData = MemFlagsData::new().with_notrap();

pub fn clif_type(ty: Ty) -> Type {
    match ty {
        Ty::Int | Ty::Ptr => I64,
        Ty::Float => F64,
        Ty::Vector => I8X16,
    }
}

/// The type in memory.
pub fn stored_type(repr: Repr) -> Type {
    match repr {
        Repr::U8 => I8,
        Repr::U16 => I16,
        Repr::I32 => I32,
        Repr::I64 | Repr::Ptr => I64,
        Repr::F64 => F64,
    }
}

pub fn signature(
    call_conv: CallConv,
    params: impl IntoIterator<Item = Type>,
    results: impl IntoIterator<Item = Type>,
) -> Signature {
    let params = params.into_iter().map(AbiParam::new).collect();
    Signature { params, returns: results.into_iter().map(AbiParam::new).collect(), call_conv }
}

pub fn block_args(values: impl IntoIterator<Item = Value>) -> Vec<BlockArg> {
    values.into_iter().map(BlockArg::Value).collect()
}

/// The types of the operands of a service that the IR passes, and whether each is a block.
pub fn service_operands(prim: Prim) -> impl Iterator<Item = (Type, bool)> {
    let passed = prim.params().iter().filter(|&&slot| slot != Slot::Unit);
    passed.map(|&slot| (slot_type(slot), matches!(slot, Slot::String | Slot::Bytes)))
}

pub fn slot_type(slot: Slot) -> Type {
    if slot == Slot::Float { F64 } else { I64 }
}

impl<'a, 'p> Clif<'a, 'p> {
    pub fn new(b: FunctionBuilder<'a>, shared: &'a mut Shared<'p>) -> Self {
        Clif {
            b,
            shared,
            marks: Vec::new(),
            callees: FxHashMap::default(),
            latest_element: None,
            scratch: None,
        }
    }

    /// Gives the instructions that follow this origin.
    pub fn at(&mut self, origin: Option<Origin>) {
        let current = self.marks.get(self.b.srcloc().bits() as usize);
        if current.is_none_or(|mark| mark.origin != origin) {
            let location = self.mark(origin, None);
            self.b.set_srcloc(location);
        }
    }

    /// Makes a call a safepoint, at which the frame is as given.
    pub fn describe(&mut self, call: Inst, frame: Frame) {
        let location = self.mark(self.origin(), Some(frame));
        self.b.func.set_srcloc(call, location);
    }

    /// Gives what the improvement of machine code needs: a mark for each call, and the end of the slots.
    pub fn finish(&mut self) {
        for (call, _) in calls(self.b.func).collect::<Vec<_>>() {
            if let Mark { origin, frame: None } = self.marks[self.b.func.srcloc(call).bits() as usize] {
                let location = self.mark(origin, None);
                self.b.func.set_srcloc(call, location);
            }
        }
        self.slot(0);
    }

    pub fn origin(&self) -> Option<Origin> {
        self.marks[self.b.srcloc().bits() as usize].origin
    }

    fn mark(&mut self, origin: Option<Origin>, frame: Option<Frame>) -> SourceLoc {
        self.marks.push(Mark { origin, frame });
        SourceLoc::new(self.marks.len() as u32 - 1)
    }

    pub fn block(&mut self, is_cold: bool) -> Block {
        let block = self.b.create_block();
        if is_cold {
            self.b.set_cold_block(block);
        }
        block
    }

    /// A block as cold as the current one.
    pub fn continuation(&mut self) -> Block {
        self.block(self.b.current_block().is_some_and(|block| self.b.func.layout.is_cold(block)))
    }

    pub fn int(&mut self, value: i64) -> Value {
        self.b.ins().iconst(I64, value)
    }

    /// The value of an integer constant.
    pub fn known(&self, value: Value) -> Option<i64> {
        match self.definition(value)? {
            InstructionData::UnaryImm { opcode: Opcode::Iconst, imm } => Some(imm.bits()),
            _ => None,
        }
    }

    pub fn definition(&self, value: Value) -> Option<InstructionData> {
        Some(self.b.func.dfg.insts[self.b.func.dfg.value_def(value).inst()?])
    }

    pub fn type_of(&self, value: Value) -> Type {
        self.b.func.dfg.value_type(value)
    }

    pub fn unreachable(&mut self) {
        self.b.ins().trap(TrapCode::unwrap_user(1));
    }

    pub fn load(&mut self, ty: Type, address: Value, offset: i32) -> Value {
        self.b.ins().load(ty, ACCESS, address, offset)
    }

    pub fn store(&mut self, value: Value, address: Value, offset: i32) {
        self.b.ins().store(ACCESS, value, address, offset);
    }

    /// The worker's context. Each call gives a new value, which holds a register only briefly.
    ///
    /// Cranelift merges no loads when it does not optimise, so a plain load serves for a poll.
    pub fn context(&mut self) -> Value {
        self.b.ins().get_pinned_reg(I64)
    }

    pub fn context_word(&mut self, context: Value, offset: i32) -> Value {
        self.load(I64, context, offset)
    }

    pub fn slot(&mut self, bytes: u32) -> StackSlot {
        self.b.create_sized_stack_slot(StackSlotData::new(
            StackSlotKind::ExplicitSlot,
            bytes,
            WORD.ilog2() as u8,
        ))
    }

    /// A word of the frame, for a value that is loaded as soon as it has been stored.
    pub fn scratch(&mut self) -> StackSlot {
        let slot = self.scratch.unwrap_or_else(|| self.slot(WORD as u32));
        *self.scratch.insert(slot)
    }

    pub fn slot_address(&mut self, slot: StackSlot) -> Value {
        self.b.ins().stack_addr(I64, slot, 0)
    }

    pub fn load_slot(&mut self, ty: Type, slot: StackSlot, offset: i32) -> Value {
        let address = self.slot_address(slot);
        self.load(ty, address, offset)
    }

    pub fn store_slot(&mut self, value: Value, slot: StackSlot, offset: i32) {
        let address = self.slot_address(slot);
        self.store(value, address, offset);
    }

    pub fn length(&mut self, array: Value) -> Value {
        let header = self.load(I64, array, 0);
        self.b.ins().ushr_imm_u(header, i64::from(LENGTH_SHIFT))
    }

    pub fn data_address(&mut self, data: DataId, offset: usize) -> Value {
        let name = self.name(1, data.as_u32());
        let symbol =
            GlobalValueData::Symbol { name, offset: (offset as i64).into(), colocated: true, tls: false };
        let symbol = self.b.create_global_value(symbol);
        self.b.ins().symbol_value(I64, symbol)
    }

    pub fn callee(&mut self, id: FuncId, signature: impl FnOnce(&Self) -> Signature) -> FuncRef {
        if let Some(&callee) = self.callees.get(&id) {
            return callee;
        }
        let callee = self.new_callee(id, signature(self));
        self.callees.insert(id, callee);
        callee
    }

    pub fn new_callee(&mut self, id: FuncId, signature: Signature) -> FuncRef {
        let (name, signature) = (self.name(0, id.as_u32()), self.b.import_signature(signature));
        self.b.import_function(ExtFuncData { name, signature, colocated: true, patchable: false })
    }

    /// The namespaces are those of `cranelift_module`: 0 for functions, and 1 for data.
    fn name(&mut self, namespace: u32, index: u32) -> ExternalName {
        ExternalName::user(self.b.func.declare_imported_user_function(UserExternalName { namespace, index }))
    }

    /// Calls the runtime or the C library.
    pub fn call_c(&mut self, name: &str, args: &[Value], result: Option<Type>) -> Option<Value> {
        let id = self.shared.symbols.import(name);
        let callee = self.callee(id, |this| {
            signature(CallConv::SystemV, args.iter().map(|&arg| this.type_of(arg)), result)
        });
        let call = self.b.ins().call(callee, args);
        self.b.inst_results(call).first().copied()
    }

    /// Calls a service, with a pointer and a length in place of each block.
    pub fn call_service(&mut self, prim: Prim, operands: &[Value]) -> Value {
        let mut args = Vec::new();
        for (&operand, (_, is_block)) in operands.iter().zip(service_operands(prim)) {
            if is_block {
                args.extend([self.b.ins().iadd_imm_u(operand, CONTENTS as i64), self.length(operand)]);
            } else {
                args.push(operand);
            }
        }
        let result = Some(slot_type(prim.result()));
        self.call_c(&format!("dl_{}", prim.name()), &args, result).expect("a service has a result")
    }
}
