//! Lays the blocks out, with the shortest jumps that reach and with small loops aligned.

use cranelift_codegen::binemit::Reloc;
use cranelift_module::ModuleReloc;
use dislang_base::Diagnostic;
use iced_x86::{Encoder, FlowControl, Instruction, OpKind};

use super::graph::{Block, Exit, Graph};
use super::inst::{Inst, Reference};
use super::parts::{Part, Skipped};
use super::{Call, Code};
use crate::internal;

/// The processor fetches code in lines of this many bytes.
const LINE: usize = 64;
const FUNCTION_ALIGNMENT: usize = 32;
/// A longer loop gains too little from one line fewer.
const LONGEST_ALIGNED_LOOP: usize = 3 * LINE;
/// What falls into a loop must run through its padding, which a loop of few turns would not repay.
const MOST_PADDING_RUN: usize = 2 * NOPS.len();
/// After this many rounds of lengthening the jumps that do not reach, all the rest are lengthened.
const ROUNDS: usize = 12;
const TABLE_ENTRY: usize = size_of::<i32>();
const NOPS: [&[u8]; 11] = [
    &[0x90],
    &[0x66, 0x90],
    &[0x0f, 0x1f, 0x00],
    &[0x0f, 0x1f, 0x40, 0x00],
    &[0x0f, 0x1f, 0x44, 0x00, 0x00],
    &[0x66, 0x0f, 0x1f, 0x44, 0x00, 0x00],
    &[0x0f, 0x1f, 0x80, 0x00, 0x00, 0x00, 0x00],
    &[0x0f, 0x1f, 0x84, 0x00, 0x00, 0x00, 0x00, 0x00],
    &[0x66, 0x0f, 0x1f, 0x84, 0x00, 0x00, 0x00, 0x00, 0x00],
    &[0x66, 0x2e, 0x0f, 0x1f, 0x84, 0x00, 0x00, 0x00, 0x00, 0x00],
    &[0x66, 0x66, 0x2e, 0x0f, 0x1f, 0x84, 0x00, 0x00, 0x00, 0x00, 0x00],
];

/// A block, encoded but for its addresses.
struct Piece<'a> {
    index: usize,
    block: &'a Block,
    bytes: Vec<u8>,
    /// For each instruction, where it ends and where its relative address would be.
    ends: Vec<(usize, usize)>,
    jumps: Vec<Jump>,
    falls_through: bool,
    /// If it heads an innermost loop, how many pieces that spans.
    loop_pieces: usize,
}

struct Jump {
    condition: Option<u8>,
    target: usize,
    is_short: bool,
}

impl Jump {
    fn size(&self) -> usize {
        if self.is_short { 2 } else { 5 + usize::from(self.condition.is_some()) }
    }

    fn write(&self, bytes: &mut Vec<u8>, starts: &[usize]) {
        let distance = distance(bytes.len() + self.size(), starts[self.target]);
        match (self.is_short, self.condition) {
            (true, condition) => bytes.extend([condition.map_or(0xeb, |code| 0x70 | code), distance as u8]),
            (false, None) => bytes.extend([0xe9].into_iter().chain(distance.to_le_bytes())),
            (false, Some(code)) => {
                bytes.extend([0x0f, 0x80 | code].into_iter().chain(distance.to_le_bytes()))
            }
        }
    }
}

impl Piece<'_> {
    fn table(&self) -> &[usize] {
        if self.block.exit == Exit::Table { &self.block.successors } else { &[] }
    }

    fn size(&self) -> usize {
        self.bytes.len() + self.jumps.iter().map(Jump::size).sum::<usize>() + self.table().len() * TABLE_ENTRY
    }
}

fn distance(from: usize, to: usize) -> i32 {
    to.wrapping_sub(from) as i32
}

pub fn function(graph: &Graph, skipped: Skipped) -> Result<Code, Diagnostic> {
    let mut order = graph.postorder();
    let mut rank = vec![0; graph.blocks.len()];
    order.iter().rev().enumerate().for_each(|(position, &block)| rank[block] = position);
    order.sort_unstable();
    let mut encoder = Encoder::new(64);
    let piece = |(at, &index): (usize, &usize)| {
        piece(&mut encoder, graph, index, order.get(at + 1).copied(), skipped.keeps(Part::Short))
    };
    let mut pieces = order.iter().enumerate().map(piece).collect::<Result<Vec<_>, _>>()?;
    if skipped.keeps(Part::Align) {
        find_loops(&mut pieces, &rank);
    }
    let (starts, end) = place(&mut pieces, graph.blocks.len());

    let has_loop = pieces.iter().any(|piece| piece.loop_pieces > 0);
    let mut code = Code { alignment: if has_loop { LINE } else { FUNCTION_ALIGNMENT }, ..Code::default() };
    let constants = end.next_multiple_of(16);
    pieces.iter().for_each(|piece| write(&mut code, piece, &starts, constants));
    if !graph.constants.is_empty() {
        pad(&mut code.bytes, constants);
        code.bytes.extend(&graph.constants);
    }
    Ok(code)
}

fn piece<'a>(
    encoder: &mut Encoder,
    graph: &'a Graph,
    index: usize,
    next: Option<usize>,
    is_short: bool,
) -> Result<Piece<'a>, Diagnostic> {
    let block = &graph.blocks[index];
    let (mut end, mut ends) = (0, Vec::new());
    for inst in &block.insts {
        let length =
            encoder.encode(&if is_short { shortest(inst) } else { inst.x86 }, 0).map_err(internal)?;
        let offsets = encoder.get_constant_offsets();
        let address = if inst.has_memory_operand() {
            offsets.displacement_offset()
        } else {
            offsets.immediate_offset()
        };
        ends.push((end + length, end + address));
        end += length;
    }
    let mut jumps = match (block.exit, &block.successors[..]) {
        (Exit::Jump | Exit::Handled, &[target, ..]) => vec![(None, target)],
        // Cold blocks come last, so if neither follows, the earlier is the likelier.
        (Exit::Branch(code), &[taken, other])
            if Some(taken) == next || (Some(other) != next && other < taken) =>
        {
            vec![(Some(code ^ 1), other), (None, taken)]
        }
        (Exit::Branch(code), &[taken, other]) => vec![(Some(code), taken), (None, other)],
        _ => Vec::new(),
    };
    let falls_through = jumps.pop_if(|jump| Some(jump.1) == next).is_some();
    let jumps = jumps.into_iter().map(|(condition, target)| Jump { condition, target, is_short }).collect();
    Ok(Piece { index, block, bytes: encoder.take_buffer(), ends, jumps, falls_through, loop_pieces: 0 })
}

/// Cranelift gives the constant of most additions four bytes.
fn shortest(inst: &Inst) -> Instruction {
    let mut x86 = inst.x86;
    if x86.code() == iced_x86::Code::Add_rm64_imm32
        && let Ok(addend) = i8::try_from(x86.immediate32to64())
    {
        x86.set_code(iced_x86::Code::Add_rm64_imm8);
        x86.set_op1_kind(OpKind::Immediate8to64);
        x86.set_immediate8to64(addend.into());
    }
    x86
}

/// `rank` is reverse postorder, in which only the edge that closes a loop goes back.
fn find_loops(pieces: &mut [Piece], rank: &[usize]) {
    let mut latest_header = None;
    for last in 0..pieces.len() {
        let Piece { index, block, .. } = pieces[last];
        for &header in block.successors.iter().filter(|&&next| next <= index && rank[next] <= rank[index]) {
            if latest_header < Some(header) {
                let first = pieces.partition_point(|piece| piece.index < header);
                pieces[first].loop_pieces = last + 1 - first;
                latest_header = Some(index);
            }
        }
    }
}

/// Where each block starts, and where the last ends. Jumps only ever grow, so this settles.
fn place(pieces: &mut [Piece], blocks: usize) -> (Vec<usize>, usize) {
    let (mut starts, mut round) = (vec![0; blocks], 0);
    loop {
        let mut end = 0;
        for (at, piece) in pieces.iter().enumerate() {
            let loop_bytes: usize = pieces[at..at + piece.loop_pieces].iter().map(Piece::size).sum();
            let straddles = (end % LINE + loop_bytes).div_ceil(LINE) > loop_bytes.div_ceil(LINE);
            let is_cheap = LINE - end % LINE <= MOST_PADDING_RUN
                || !pieces[..at].last().is_some_and(|before| before.falls_through);
            if straddles && is_cheap && (1..=LONGEST_ALIGNED_LOOP).contains(&loop_bytes) {
                end = end.next_multiple_of(LINE);
            }
            starts[piece.index] = end;
            end += piece.size();
        }
        let mut has_grown = false;
        for piece in pieces.iter_mut() {
            let mut from = starts[piece.index] + piece.bytes.len();
            for jump in &mut piece.jumps {
                from += jump.size();
                if jump.is_short
                    && (round == ROUNDS || i8::try_from(distance(from, starts[jump.target])).is_err())
                {
                    (jump.is_short, has_grown) = (false, true);
                }
            }
        }
        if !has_grown {
            return (starts, end);
        }
        round += 1;
    }
}

fn pad(bytes: &mut Vec<u8>, to: usize) {
    while bytes.len() < to {
        bytes.extend(NOPS[(to - bytes.len()).min(NOPS.len()) - 1]);
    }
}

fn write(code: &mut Code, piece: &Piece, starts: &[usize], constants: usize) {
    let base = starts[piece.index];
    pad(&mut code.bytes, base);
    code.bytes.extend(&piece.bytes);
    let (mut start, table) = (base, code.bytes.len());
    for (inst, &(end, address)) in piece.block.insts.iter().zip(&piece.ends) {
        let (end, address) = (base + end, base + address);
        if code.marks.last().is_none_or(|latest| latest.1 != inst.mark) {
            code.marks.push((start as u32, inst.mark));
        }
        let mut point_to =
            |target| code.bytes[address..address + 4].copy_from_slice(&distance(end, target).to_le_bytes());
        match &inst.reference {
            Some(Reference::Constant(offset)) => point_to(constants + offset),
            Some(Reference::JumpTable) => point_to(table),
            Some(Reference::Symbol(name, offset)) => {
                point_to(end);
                let kind = if inst.is_plain() { Reloc::X86PCRel4 } else { Reloc::X86CallPCRel4 };
                let addend = offset + i64::from(distance(end, address));
                code.relocations.push(ModuleReloc {
                    offset: address as u32,
                    kind,
                    name: name.clone(),
                    addend,
                });
            }
            None => {}
        }
        if matches!(inst.x86.flow_control(), FlowControl::Call | FlowControl::IndirectCall) {
            let is_handled = piece.block.exit == Exit::Handled && end == table;
            let handler = is_handled.then(|| starts[piece.block.successors[1]] as u32);
            code.calls.push(Call { return_address: end as u32, mark: inst.mark, handler });
        }
        start = end;
    }
    piece.jumps.iter().for_each(|jump| jump.write(&mut code.bytes, starts));
    code.bytes.extend(piece.table().iter().flat_map(|&target| distance(table, starts[target]).to_le_bytes()));
}
