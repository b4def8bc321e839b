//! Machine instructions, with what each reads and writes.

use std::ops::Range;

use cranelift_codegen::ir::SourceLoc;
use cranelift_module::ModuleRelocTarget;
use dislang_layout::WORD;
use iced_x86::{Code, Encoder, FlowControl, Instruction, InstructionInfoFactory, OpAccess, OpKind, Register};

use super::places::{FIRST_WORD, PLACES, Place, Places, place_of, register_like};

#[derive(Clone)]
pub struct Inst {
    pub x86: Instruction,
    pub mark: SourceLoc,
    /// What its 32-bit relative address is of.
    pub reference: Option<Reference>,
    pub reads: Places,
    /// A place that is only partly or perhaps written is also read.
    pub writes: Places,
}

#[derive(Clone)]
pub enum Reference {
    Symbol(ModuleRelocTarget, i64),
    /// An offset in the function's constants.
    Constant(usize),
    /// The table that follows the jump at the end of this block.
    JumpTable,
}

impl Inst {
    /// Whether it does nothing but compute its results, and so may move or go.
    pub fn is_pure(&self) -> bool {
        self.is_plain() && !self.writes.meets(Places::ALWAYS_LIVE) && self.x86.code() != Code::Prefetcht0_m8
    }

    /// No call, return or trap.
    pub fn is_plain(&self) -> bool {
        self.x86.flow_control() == FlowControl::Next
    }

    pub fn live_before(&self, live_after: Places) -> Places {
        (live_after - self.writes) | self.reads | Places::ALWAYS_LIVE
    }

    /// The operand, if it is a register.
    pub fn register(&self, operand: u32) -> Option<Register> {
        let is_register = operand < self.x86.op_count() && self.x86.op_kind(operand) == OpKind::Register;
        is_register.then(|| self.x86.op_register(operand))
    }

    pub fn has_memory_operand(&self) -> bool {
        self.x86.op_kinds().any(|kind| kind == OpKind::Memory)
    }
}

/// Makes and changes the instructions of one function.
pub struct Editor {
    /// The offsets from `rsp` of the spilled and saved registers, which nothing else can see.
    private: Range<u64>,
    information: InstructionInfoFactory,
    encoder: Encoder,
}

impl Editor {
    pub fn new(private: Range<u64>) -> Self {
        Editor { private, information: InstructionInfoFactory::new(), encoder: Encoder::new(64) }
    }

    pub fn inst(&mut self, x86: Instruction, mark: SourceLoc, reference: Option<Reference>) -> Inst {
        let flags = |bits: u32| if bits == 0 { Places::NONE } else { Places::FLAGS };
        let (mut reads, mut writes) = (flags(x86.rflags_read()), flags(x86.rflags_modified()));
        let mut note = |places: Places, access: OpAccess, is_whole: bool| {
            if !matches!(access, OpAccess::None | OpAccess::NoMemAccess) {
                reads |= if access == OpAccess::Write && is_whole { Places::NONE } else { places };
                writes |=
                    if matches!(access, OpAccess::Read | OpAccess::CondRead) { Places::NONE } else { places };
            }
        };
        let information = self.information.info(&x86);
        for used in information.used_registers() {
            note(Places::register(used.register()), used.access(), used.register().size() >= 4);
        }
        for used in information.used_memory() {
            let (start, bytes) = (used.displacement(), used.memory_size().size());
            // The implicit accesses of `push` and `pop` come while `rsp` is elsewhere.
            let in_frame =
                used.base() == Register::RSP && used.index() == Register::None && !x86.is_stack_instruction();
            for offset in (0..bytes.max(1) as u64).step_by(WORD) {
                let word =
                    in_frame.then(|| private_word(&self.private, start.wrapping_add(offset))).flatten();
                note(word.map_or(Places::MEMORY, Places::one), used.access(), bytes >= WORD);
            }
        }
        Inst { x86, mark, reference, reads, writes }
    }

    /// `x86` in place of `old`, if there is such an instruction.
    pub fn replacing(&mut self, old: &Inst, x86: Instruction) -> Option<Inst> {
        self.encoder.encode(&x86, 0).ok()?;
        Some(self.inst(x86, old.mark, old.reference.clone()))
    }

    /// The target and the source, if it copies a whole register or private word.
    pub fn as_copy(&self, inst: &Inst) -> Option<(Place, Place)> {
        let x86 = &inst.x86;
        let is_word = matches!(x86.code(), Code::Mov_rm64_r64 | Code::Mov_r64_rm64);
        if !is_word && !matches!(x86.code(), Code::Movdqa_xmm_xmmm128 | Code::VEX_Vmovdqa_xmm_xmmm128) {
            return None;
        }
        let in_frame = is_word && x86.memory_base() == Register::RSP && x86.memory_index() == Register::None;
        let place = |operand| match inst.register(operand) {
            Some(register) => place_of(register).filter(|&place| !Places::STACK.meets(Places::one(place))),
            None => private_word(&self.private, x86.memory_displacement64()).filter(|_| in_frame),
        };
        Some((place(0)?, place(1)?))
    }

    /// With `rename` applied to each register that it names, or to those that it only reads.
    /// Fails if the instruction must have some register that is renamed.
    pub fn renamed(
        &mut self,
        inst: &Inst,
        only_reads: bool,
        rename: impl Fn(Place) -> Place,
    ) -> Option<Inst> {
        let mut x86 = inst.x86;
        let rename =
            |register| place_of(register).map_or(register, |place| register_like(register, rename(place)));
        x86.set_memory_base(rename(x86.memory_base()));
        x86.set_memory_index(rename(x86.memory_index()));
        let information = self.information.info(&inst.x86);
        for operand in 0..x86.op_count() {
            if let Some(register) = inst.register(operand)
                && (!only_reads || information.op_access(operand) == OpAccess::Read)
            {
                x86.set_op_register(operand, rename(register));
            }
        }
        if x86 == inst.x86 { Some(inst.clone()) } else { self.replacing(inst, x86) }
    }
}

/// The words are numbered from the top of the frame, where the saved registers are.
fn private_word(private: &Range<u64>, offset: u64) -> Option<Place> {
    let index = private.contains(&offset).then(|| (private.end - 1 - offset) as usize / WORD)?;
    (index < PLACES - usize::from(FIRST_WORD)).then(|| FIRST_WORD + index as Place)
}
