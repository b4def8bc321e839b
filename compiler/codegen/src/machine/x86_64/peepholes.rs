//! One backward walk of each block, which drops dead instructions and merges neighbours.

use iced_x86::{Code, ConditionCode, Instruction, MemoryOperand, Mnemonic, OpKind, Register};

use super::graph::Graph;
use super::inst::{Editor, Inst, Reference};
use super::parts::{Part, Skipped};
use super::places::{Places, REGISTERS, place_of};

/// How far back a copy looks for the start of its source's computation.
const WINDOW: usize = 12;

pub fn run(graph: &mut Graph, editor: &mut Editor, skipped: Skipped) {
    let mut live_on_entry = graph.liveness();
    for index in graph.postorder() {
        let block = &mut graph.blocks[index];
        let mut live = block.live_at_end(&live_on_entry);
        let mut earlier = std::mem::take(&mut block.insts);
        while let Some(inst) = earlier.pop() {
            let is_dead = inst.is_pure() && !inst.writes.meets(live);
            // `rsp` has always been put back already.
            let restores_stack =
                (inst.register(0), inst.register(1)) == (Some(Register::RSP), Some(Register::RBP));
            if (skipped.keeps(Part::Dead) && (is_dead || restores_stack))
                || (skipped.keeps(Part::Targets) && compute_in_target(editor, &mut earlier, &inst, live))
            {
                continue;
            }
            if skipped.keeps(Part::Conditions)
                && let Some(pair) = earlier.last().and_then(|set| cleared_first(editor, set, &inst, live))
            {
                earlier.pop();
                earlier.extend(pair);
                continue;
            }
            if let Some(previous) = earlier.last_mut()
                && inst.is_plain()
                && let Some(merged) = merge(editor, &mut graph.constants, previous, &inst, live, skipped)
            {
                *previous = merged;
                continue;
            }
            live = inst.live_before(live);
            block.insts.push(inst);
        }
        block.insts.reverse();
        live_on_entry[index] = live;
    }
}

/// `a = ...; a += ...; b = a` becomes `b = ...; b += ...`, if nothing needs `a` afterwards.
fn compute_in_target(editor: &mut Editor, earlier: &mut Vec<Inst>, copy: &Inst, live: Places) -> bool {
    let Some((to, from)) = editor.as_copy(copy) else { return false };
    let (target, source) = (Places::one(to), Places::one(from));
    if to == from || to.max(from) >= REGISTERS || live.meets(source) {
        return to == from;
    }
    let mut renamed = Vec::new();
    for inst in earlier.iter().rev().take(WINDOW) {
        let is_start = inst.writes.meets(source) && !inst.reads.meets(source);
        let disturbs = if is_start { inst.writes } else { inst.writes | inst.reads };
        if !inst.is_plain() || disturbs.meets(target) {
            return false;
        }
        let new = editor.renamed(inst, false, |place| if place == from { to } else { place });
        // Some instructions use a register that they do not name.
        let Some(new) = new.filter(|new| !(new.reads | new.writes).meets(source)) else { return false };
        renamed.push(new);
        if is_start {
            earlier.truncate(earlier.len() - renamed.len());
            earlier.extend(renamed.into_iter().rev());
            return true;
        }
    }
    false
}

/// `a = condition; b = a, widened` becomes `b = 0; b = condition`. Setting a byte waits for the rest of its register,
/// which would chain together turns of a loop that have nothing in common.
fn cleared_first(editor: &mut Editor, set: &Inst, widen: &Inst, live: Places) -> Option<[Inst; 2]> {
    if !matches!(widen.x86.code(), Code::Movzx_r64_rm8 | Code::Movzx_r32_rm8) {
        return None;
    }
    let (byte, target) = (set.register(0)?, widen.register(0)?);
    let sets_condition = set.x86.condition_code() != ConditionCode::None && set.x86.op_count() == 1;
    if !sets_condition || widen.register(1) != Some(byte) || (live - widen.writes).meets(set.writes) {
        return None;
    }
    // Unlike `xor`, this leaves the flags.
    let clear = Instruction::with2(Code::Mov_r32_imm32, target.full_register32(), 0).ok()?;
    let place = place_of(target)?;
    Some([
        editor.replacing(set, clear)?,
        editor.renamed(set, false, |old| if Some(old) == place_of(byte) { place } else { old })?,
    ])
}

/// One instruction that does the work of two, where only the second needs the result of the first.
fn merge(
    editor: &mut Editor,
    constants: &mut Vec<u8>,
    first: &Inst,
    second: &Inst,
    live: Places,
    skipped: Skipped,
) -> Option<Inst> {
    let temporary = Places::register(first.register(0)?);
    if !second.reads.meets(temporary) || (live - second.writes).meets(temporary) {
        return None;
    }
    let (x86, reference) = match first.x86.code() {
        Code::Mov_r64_imm64 if skipped.keeps(Part::Floats) => {
            let load = float_load(second)?;
            (load, Some(Reference::Constant(constant(constants, first.x86.immediate64()))))
        }
        Code::Mov_rm64_r64 if skipped.keeps(Part::Additions) && !live.meets(Places::FLAGS) => {
            (addition(second, first.register(1)?)?, None)
        }
        Code::Lea_r64_m if skipped.keeps(Part::Addresses) => with_address(first, second)?,
        _ if !skipped.keeps(Part::Loads) => return None,
        Code::Mov_r64_rm64 | Code::Movsd_xmm_xmmm64 | Code::VEX_Vmovsd_xmm_m64 => with_load(first, second)?,
        // The reloading of a float takes the whole register, of which a scalar operation reads the start.
        Code::Movdqu_xmm_xmmm128 | Code::VEX_Vmovdqu_xmm_xmmm128 => with_load(first, second)?,
        _ => return None,
    };
    editor.replacing(&Inst { reference, ..second.clone() }, x86)
}

/// Cranelift makes a float from an integer constant. This loads it instead.
fn float_load(transfer: &Inst) -> Option<Instruction> {
    let code = match transfer.x86.code() {
        Code::Movq_xmm_rm64 => Code::Movsd_xmm_xmmm64,
        Code::VEX_Vmovq_xmm_rm64 => Code::VEX_Vmovsd_xmm_m64,
        _ => return None,
    };
    transfer.register(1)?;
    Instruction::with2(code, transfer.register(0)?, MemoryOperand::with_base_displ(Register::RIP, 0)).ok()
}

fn constant(constants: &mut Vec<u8>, bits: u64) -> usize {
    let start = constants.len().next_multiple_of(size_of::<u64>());
    constants.resize(start, 0);
    constants.extend(bits.to_le_bytes());
    start
}

/// `a = source; a += constant`
fn addition(add: &Inst, source: Register) -> Option<Instruction> {
    let target = add.register(0).filter(|target| target.is_gpr64() && add.x86.mnemonic() == Mnemonic::Add)?;
    let addend = add.x86.try_immediate(1).ok()?.cast_signed();
    Instruction::with2(Code::Lea_r64_m, target, MemoryOperand::with_base_displ(source, addend)).ok()
}

type Merged = (Instruction, Option<Reference>);

/// `a = &global; ... [a + offset]`
fn with_address(lea: &Inst, access: &Inst) -> Option<Merged> {
    let (address, Some(Reference::Symbol(name, offset))) = (lea.register(0)?, &lea.reference) else {
        return None;
    };
    let mut x86 = access.x86;
    let is_load =
        matches!(x86.code(), Code::Mov_r64_rm64 | Code::Movsd_xmm_xmmm64 | Code::VEX_Vmovsd_xmm_m64);
    if !is_load || (x86.memory_base(), x86.memory_index()) != (address, Register::None) {
        return None;
    }
    let reference = Reference::Symbol(name.clone(), offset + x86.memory_displacement64().cast_signed());
    copy_address(&lea.x86, &mut x86);
    Some((x86, Some(reference)))
}

/// `a = [address]; b += a`, and the like.
fn with_load(load: &Inst, user: &Inst) -> Option<Merged> {
    use Mnemonic::*;
    let compares = matches!(user.x86.mnemonic(), Cmp | Ucomisd | Vucomisd);
    let computes =
        matches!(user.x86.mnemonic(), Add | Sub | And | Or | Xor | Imul | Addsd | Subsd | Mulsd | Divsd);
    let (loaded, operands) = (load.register(0)?, [user.register(0)?, user.register(1)?]);
    let operand =
        operands.iter().position(|&each| each == loaded).filter(|&at| compares || (computes && at == 1))?;
    if !load.has_memory_operand() || operands[0] == operands[1] {
        return None;
    }
    let mut x86 = user.x86;
    x86.set_op_register(operand as u32, Register::None);
    x86.set_op_kind(operand as u32, OpKind::Memory);
    copy_address(&load.x86, &mut x86);
    Some((x86, load.reference.clone()))
}

fn copy_address(from: &Instruction, to: &mut Instruction) {
    to.set_memory_base(from.memory_base());
    to.set_memory_index(from.memory_index());
    to.set_memory_index_scale(from.memory_index_scale());
    to.set_memory_displacement64(from.memory_displacement64());
    to.set_memory_displ_size(from.memory_displ_size());
}
