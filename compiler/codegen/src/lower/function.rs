//! The walk over one function's blocks and instructions.

use cranelift_codegen::ir::immediates::Ieee64;
use cranelift_codegen::ir::{Block, InstBuilder, StackSlot, Value};
use cranelift_entity::{PrimaryMap, SecondaryMap};
use dislang_ir::{self as ir, Op, Operand, Ty};
use dislang_layout::{context, entry};
use rustc_hash::FxHashMap;

use super::allocation::Reserved;
use super::calls::SharedRaise;
use super::clif::{Clif, clif_type};
use super::control::Edge;
use super::forks::Fork;
use super::regions::Boundaries;
use super::roots::{Roots, Slots};
use crate::analysis::{Flow, LastUses, Liveness, Regions};

pub struct Lowering<'c, 'a, 'p> {
    pub clif: &'c mut Clif<'a, 'p>,
    pub id: ir::FuncId,
    pub function: &'p ir::Function,
    pub flow: Flow,
    pub liveness: Liveness,
    pub blocks: PrimaryMap<ir::Block, Block>,
    /// The forward edges into each block that is still to be lowered.
    pub edges: SecondaryMap<ir::Block, Vec<Edge>>,
    /// For the header of each loop, where it expects its pointers.
    pub headers: SecondaryMap<ir::Block, Roots>,
    pub slots: Slots,
    pub boundaries: Boundaries,
    /// One fork record for each depth of nesting.
    pub records: Vec<StackSlot>,
    pub raises: FxHashMap<SharedRaise, Block>,
    /// Blocks that are to begin by replacing the first argument of the innermost fork.
    pub advances: FxHashMap<ir::Block, Value>,
    scalars: SecondaryMap<ir::Value, Option<Value>>,

    pub state: State,
    pub last_uses: LastUses,
    /// The current block, and the index in it of the current instruction.
    pub position: (ir::Block, usize),
    pub reserved: Option<Reserved>,
}

/// What holds at one point of the function, on every path to it.
#[derive(Clone, Default)]
pub struct State {
    pub roots: Roots,
    /// Outermost first.
    pub forks: Vec<Fork>,
    /// There has been a poll since the function, or the latest turn of a loop, began.
    pub polled: bool,
}

impl<'c, 'a, 'p> Lowering<'c, 'a, 'p> {
    pub fn new(clif: &'c mut Clif<'a, 'p>, id: ir::FuncId, regions: &Regions) -> Self {
        let function = &clif.shared.program.functions[id];
        let flow = Flow::new(function);
        let mut blocks = PrimaryMap::new();
        for (block, data) in function.blocks.iter() {
            let lowered = clif.block(flow.cold[block]);
            for &param in &data.params {
                clif.b.append_block_param(lowered, clif_type(function.values[param]));
            }
            blocks.push(lowered);
        }
        Lowering {
            boundaries: Boundaries::new(clif, regions),
            clif,
            id,
            function,
            liveness: Liveness::new(function, &flow),
            flow,
            blocks,
            edges: SecondaryMap::new(),
            headers: SecondaryMap::new(),
            slots: Slots::default(),
            records: Vec::new(),
            raises: FxHashMap::default(),
            advances: FxHashMap::default(),
            scalars: SecondaryMap::new(),
            state: State::default(),
            last_uses: LastUses::default(),
            position: (ir::Function::entry(), 0),
            reserved: None,
        }
    }

    pub fn run(mut self) {
        for (block, data) in self.function.blocks.iter() {
            self.position = (block, 0);
            self.last_uses = self.liveness.last_uses(self.function, data);
            self.clif.at(Some(data.insts.first().map_or(data.origin, |inst| inst.origin)));
            self.enter(block);
            for inst in &data.insts {
                self.clif.at(Some(inst.origin));
                self.pass_boundaries();
                let results = self.instruction(inst);
                self.release(&inst.args);
                self.position.1 += 1;
                self.define(&inst.results, &results);
                if let (Op::New(_) | Op::NewArray(_), [block]) = (inst.op, &inst.results[..]) {
                    self.state.roots.note_fresh(*block);
                }
            }
            self.clif.at(Some(data.origin));
            self.pass_boundaries();
            self.exit(&data.exit);
        }
    }

    /// The instructions of the current block, from the current one on.
    pub fn remaining(&self) -> &'p [ir::Inst] {
        &self.function.blocks[self.position.0].insts[self.position.1..]
    }

    pub fn define(&mut self, values: &[ir::Value], lowered: &[Value]) {
        for (&value, &lowered) in values.iter().zip(lowered) {
            if self.function.values[value] != Ty::Ptr {
                self.scalars[value] = Some(lowered);
            } else if self.last_uses.is_needed_from(self.position.1, value) {
                self.define_pointer(value, lowered);
            }
        }
    }

    /// A pointer that this gives is good until the next safepoint.
    pub fn operand(&mut self, operand: Operand) -> Value {
        match operand {
            Operand::Value(value) => self.scalars[value].unwrap_or_else(|| self.pointer(value)),
            Operand::Int(value) => self.clif.int(value),
            Operand::Float(bits) => self.clif.b.ins().f64const(Ieee64::with_bits(bits)),
            Operand::Packed(bits) => self.clif.int(bits),
            Operand::Immediate(value) => self.clif.int(value.into()),
            Operand::Static(block) => self.clif.static_address(block),
            Operand::Code(code) => {
                let shared = &self.clif.shared;
                self.clif.data_address(shared.symbols.statics, shared.shapes.codes[code])
            }
        }
    }

    pub fn operands(&mut self, operands: &[Operand]) -> Vec<Value> {
        operands.iter().map(|&operand| self.operand(operand)).collect()
    }

    fn instruction(&mut self, inst: &ir::Inst) -> Vec<Value> {
        let args = &inst.args[..];
        // These may reach a safepoint before they read their operands, or need not read them all.
        match inst.op {
            Op::Call(callee) => return self.call(callee, args, &inst.results),
            Op::Service(prim) => return vec![self.service(prim, args)],
            Op::Foreign(id) => return self.foreign_call(id, args).into_iter().collect(),
            Op::New(layout) => return vec![self.new_record(layout, args)],
            Op::NewArray(layout) => return vec![self.new_array(layout, args[0])],
            Op::Advance => return vec![self.advance(args[0], inst.results[0])],
            Op::Check => self.check(args[0], args[1]),
            Op::NoteRaise => self.note_raise(),
            Op::LoadFence => self.clif.load_fence(),
            Op::Fork(branch) => self.fork(branch, args),
            _ => {
                let values = self.operands(args);
                return self.plain_instruction(inst.op, args, &values).into_iter().collect();
            }
        }
        Vec::new()
    }

    fn plain_instruction(&mut self, op: Op, args: &[Operand], values: &[Value]) -> Option<Value> {
        let clif = &mut *self.clif;
        match op {
            Op::Unary(op) => Some(clif.unary(op, values[0])),
            Op::Binary(op) => Some(clif.binary(op, values[0], values[1])),
            Op::Compare(comparison) => Some(clif.compare(comparison, values[0], values[1])),
            Op::Select => Some(clif.select(values[0], values[1], values[2])),
            Op::Vector(lane, op) => clif.vector(lane, op, values),
            Op::Opaque => Some(clif.opaque(values[0])),
            Op::Guarded => Some(values[0]),
            Op::ExnText => clif.call_c(entry::EXCEPTION_TEXT, values, Some(clif_type(Ty::Int))),
            Op::Workers => {
                let context = clif.context();
                Some(clif.context_word(context, context::WORKERS))
            }
            _ => self.access(op, args, values),
        }
    }
}
