//! Reads Cranelift's machine code into blocks, following the jumps so that no data is taken for code.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use cranelift_codegen::CompiledCode;
use cranelift_codegen::binemit::Reloc;
use cranelift_codegen::ir::{Function, Signature, SourceLoc};
use cranelift_codegen::isa::CallConv;
use cranelift_module::{FuncId, ModuleReloc};
use dislang_base::Diagnostic;
use dislang_layout::context::STACK_PROBE_BYTES;
use iced_x86::{Decoder, DecoderOptions, FlowControl, Instruction};
use rustc_hash::FxHashMap;

use super::graph::{Block, Exit, Graph};
use super::inst::{Editor, Inst, Reference};
use super::places::{Places, may_pass_on_stack};
use crate::internal;
use crate::machine::verbatim::{handler, mark_at};

/// An instruction, or a jump that is only an exit. Its successors are offsets in the code.
struct Step {
    inst: Option<Inst>,
    exit: Option<Exit>,
    successors: Vec<usize>,
}

struct Reader<'a> {
    id: FuncId,
    clif: &'a Function,
    compiled: &'a CompiledCode,
    signatures: FxHashMap<SourceLoc, &'a Signature>,
    /// By return address.
    handlers: FxHashMap<usize, usize>,
    editor: Editor,
    /// The least offset of any constant, rounded down to their alignment.
    constants: usize,
}

pub fn function(id: FuncId, clif: &Function, compiled: &CompiledCode) -> Result<(Graph, Editor), Diagnostic> {
    let calls = || crate::unit::calls(clif).map(|(call, signature)| (call, &clif.dfg.signatures[signature]));
    let signatures = calls().map(|(call, signature)| (clif.srcloc(call), signature)).collect();
    let handlers = compiled
        .buffer
        .call_sites()
        .filter_map(|call| Some((call.ret_addr as usize, handler(&call)? as usize)));
    let is_relative = |kind| matches!(kind, Reloc::X86PCRel4 | Reloc::X86CallPCRel4);
    if let Some(other) = compiled.buffer.relocs().iter().find(|each| !is_relative(each.kind)) {
        return Err(internal(format_args!("a relocation is of the kind {}", other.kind)));
    }
    let mut tail_calls = calls().filter(|&(call, _)| clif.dfg.insts[call].opcode().is_return());
    let moves_frame =
        tail_calls.any(|(_, callee)| may_pass_on_stack(callee) || may_pass_on_stack(&clif.signature));
    let editor = Editor::new(if moves_frame { 0..0 } else { private_words(clif, compiled) });
    let constants = compiled.code_buffer().len();
    Reader { id, clif, compiled, signatures, handlers: handlers.collect(), editor, constants }.read()
}

/// They lie above the function's own slots. The probes of a large frame would look like stores to them.
pub fn private_words(clif: &Function, compiled: &CompiledCode) -> Range<u64> {
    let layout = compiled.buffer.frame_layout().expect("every function has a frame");
    let ends = clif.sized_stack_slots.iter().map(|(slot, data)| layout.stackslots[slot].offset + data.size);
    match ends.max() {
        Some(start) if layout.frame_to_fp_offset < STACK_PROBE_BYTES as u32 => {
            start.into()..layout.frame_to_fp_offset.into()
        }
        _ => 0..0,
    }
}

impl Reader<'_> {
    fn read(mut self) -> Result<(Graph, Editor), Diagnostic> {
        let bytes = self.compiled.code_buffer();
        let mut decoder = Decoder::new(64, bytes, DecoderOptions::NONE);
        let (mut steps, mut starts, mut pending) = (BTreeMap::new(), BTreeSet::from([0]), vec![0]);
        while let Some(offset) = pending.pop() {
            if steps.contains_key(&offset) {
                continue;
            }
            decoder.set_position(offset).map_err(internal)?;
            decoder.set_ip(offset as u64);
            let step = self.step(decoder.decode())?;
            pending.extend(&step.successors);
            starts.extend(step.successors.iter().filter(|_| step.exit.is_some()));
            steps.insert(offset, step);
        }

        let starts: Vec<usize> = starts.into_iter().collect();
        let mut blocks = vec![Block::default(); starts.len()];
        for (offset, Step { mut inst, exit, successors }) in steps {
            if let Some(Inst { reference: Some(Reference::Constant(at)), .. }) = &mut inst {
                *at -= self.constants;
            }
            let block_at = |offset: usize| starts.partition_point(|&start| start <= offset) - 1;
            let block = &mut blocks[block_at(offset)];
            block.insts.extend(inst);
            block.exit = exit.unwrap_or(Exit::Jump);
            block.successors.clear();
            block.successors.extend(successors.into_iter().map(block_at));
        }
        Ok((Graph { blocks, constants: bytes[self.constants..].to_vec() }, self.editor))
    }

    fn step(&mut self, mut x86: Instruction) -> Result<Step, Diagnostic> {
        let (start, next, target) =
            (x86.ip() as usize, x86.next_ip() as usize, x86.near_branch_target() as usize);
        let (mark, mark_end) = mark_at(self.compiled, start);
        let reference = self.reference(&mut x86);
        let mut inst = self.editor.inst(x86, mark, reference);
        let exit = |inst, exit, successors| Ok(Step { inst, exit: Some(exit), successors });
        match (x86.flow_control(), self.signatures.get(&mark)) {
            (FlowControl::Next, _) => {}
            (FlowControl::ConditionalBranch, _) => {
                let code = &self.compiled.code_buffer()[start..];
                let opcode = if x86.is_jcc_near() { code[1] } else { code[0] };
                return exit(None, Exit::Branch(opcode & 0xf), vec![target, next]);
            }
            (FlowControl::UnconditionalBranch, _) if inst.reference.is_none() => {
                return exit(None, Exit::Jump, vec![target]);
            }
            (FlowControl::UnconditionalBranch | FlowControl::IndirectBranch, Some(callee)) => {
                inst.reads |= Places::arguments(callee) | Places::CALLEE_SAVED;
                return exit(Some(inst), Exit::Leave, Vec::new());
            }
            (FlowControl::IndirectBranch, None) => {
                return exit(Some(inst), Exit::Table, self.table(next..mark_end));
            }
            (FlowControl::Call | FlowControl::IndirectCall, Some(callee)) => {
                inst.reads |= Places::arguments(callee);
                inst.writes |= Places::FLAGS | Places::MEMORY;
                if let Some(&handler) = self.handlers.get(&next) {
                    inst.writes |= Places::ALLOCATABLE;
                    return exit(Some(inst), Exit::Handled, vec![next, handler]);
                } else if callee.call_conv != CallConv::PreserveAll {
                    inst.writes |= Places::ALLOCATABLE - Places::CALLEE_SAVED;
                }
            }
            (FlowControl::Return, _) => {
                inst.reads |= Places::at_return(&self.clif.signature);
                return exit(Some(inst), Exit::Leave, Vec::new());
            }
            (FlowControl::Exception, _) if !x86.is_invalid() => {
                return exit(Some(inst), Exit::Leave, Vec::new());
            }
            _ => return Err(internal(format_args!("the instruction at {start} is of no known kind"))),
        }
        Ok(Step { inst: Some(inst), exit: None, successors: vec![next] })
    }

    fn table(&self, entries: Range<usize>) -> Vec<usize> {
        let (words, _) = self.compiled.code_buffer()[entries.clone()].as_chunks();
        words
            .iter()
            .map(|&word| entries.start.wrapping_add_signed(i32::from_le_bytes(word) as isize))
            .collect()
    }

    /// Takes the relative address out of an instruction, which is then the same wherever it stands.
    fn reference(&mut self, x86: &mut Instruction) -> Option<Reference> {
        let (start, next, target) =
            (x86.ip() as u32, x86.next_ip() as u32, x86.ip_rel_memory_address() as usize);
        let is_relative = x86.is_ip_rel_memory_operand();
        if is_relative {
            x86.set_memory_displacement64(0);
        }
        let relocations = self.compiled.buffer.relocs();
        if let Some(found) = relocations.get(relocations.partition_point(|each| each.offset < start))
            && found.offset < next
        {
            let ModuleReloc { name, addend, offset, .. } =
                ModuleReloc::from_mach_reloc(found, self.clif, self.id);
            return Some(Reference::Symbol(name, addend + i64::from(next - offset)));
        }
        if is_relative && target < mark_at(self.compiled, start as usize).1 {
            return Some(Reference::JumpTable);
        }
        is_relative.then(|| {
            self.constants = self.constants.min(target / 16 * 16);
            Reference::Constant(target)
        })
    }
}
