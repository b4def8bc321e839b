//! Tests of what the pass assumes, in the order of its list, against code that Cranelift makes.
//!
//! Each compiles a small function, decodes it with no improvement, and looks at what is live where.

use cranelift_codegen::Context;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::types::{F64, I8X16, I32, I64};
use cranelift_codegen::ir::{
    AbiParam, BlockCall, ExceptionTableData, ExceptionTableItem, ExtFuncData, ExternalName, FuncRef,
    Function, InstBuilder, JumpTableData, MemFlagsData, Signature, SourceLoc, StackSlotData, StackSlotKind,
    Type, UserExternalName, UserFuncName, Value,
};
use cranelift_codegen::isa::CallConv::{self, PreserveAll, SystemV, Tail};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_module::FuncId;
use iced_x86::{FlowControl, Mnemonic, Register};

use super::decode;
use super::graph::{Exit, Graph};
use super::inst::{Inst, Reference};
use super::places::{FIRST_WORD, Places, may_pass_on_stack};
use crate::target::{Cpu, Target};

const ACCESS: MemFlagsData = MemFlagsData::new().with_notrap();
/// Numbers of integers and of floats, up to and just past each limit.
const COUNTS: [(usize, usize); 10] =
    [(0, 0), (1, 2), (2, 1), (3, 3), (4, 5), (5, 7), (6, 8), (7, 0), (8, 8), (0, 9)];
/// Far more than there are registers.
const CROWD: (usize, usize) = (20, 20);

fn signature(call_conv: CallConv, params: (usize, usize), results: (usize, usize)) -> Signature {
    let list = |counts| types(counts).map(AbiParam::new).collect();
    Signature { params: list(params), returns: list(results), call_conv }
}

fn types((integers, floats): (usize, usize)) -> impl Iterator<Item = Type> {
    std::iter::repeat_n(I64, integers).chain(std::iter::repeat_n(F64, floats))
}

/// Values come from memory and go to memory, so that each needs a register.
fn load(b: &mut FunctionBuilder, types: impl Iterator<Item = Type>) -> Vec<Value> {
    let base = b.ins().get_pinned_reg(I64);
    types.zip(0..).map(|(ty, index)| b.ins().load(ty, MemFlagsData::new(), base, 8 * index)).collect()
}

fn store(b: &mut FunctionBuilder, values: &[Value]) {
    for (&value, index) in values.iter().zip(0..) {
        let base = b.ins().get_pinned_reg(I64);
        b.ins().store(ACCESS, value, base, 8 * index);
    }
}

/// What follows is one call's, with its arguments.
fn prepare_call(b: &mut FunctionBuilder, callee: &Signature) -> (FuncRef, Vec<Value>) {
    let args = load(b, callee.params.iter().map(|param| param.value_type));
    let name = ExternalName::user(b.func.declare_imported_user_function(UserExternalName::new(0, 1)));
    let signature = b.import_signature(callee.clone());
    b.set_srcloc(SourceLoc::new(1));
    (b.import_function(ExtFuncData { name, signature, colocated: true, patchable: false }), args)
}

struct Probe {
    graph: Graph,
    frame_bytes: u64,
    /// Of the function's one slot.
    slot: u64,
    private: std::ops::Range<u64>,
}

impl Probe {
    fn new(own: &Signature, body: impl FnOnce(&mut FunctionBuilder, &[Value])) -> Probe {
        let isa = Target::new(Cpu::Baseline).unwrap().isa;
        let mut function = Function::with_name_signature(UserFuncName::default(), own.clone());
        let mut builder = FunctionBuilderContext::new();
        let mut b = FunctionBuilder::new(&mut function, &mut builder);
        let slot = b.create_sized_stack_slot(StackSlotData::new(StackSlotKind::ExplicitSlot, 8, 3));
        let entry = b.create_block();
        b.append_block_params_for_function_params(entry);
        b.switch_to_block(entry);
        b.set_srcloc(SourceLoc::new(0));
        let params = b.block_params(entry).to_vec();
        body(&mut b, &params);
        b.seal_all_blocks();
        b.finalize(isa.frontend_config());

        let mut context = Context::for_function(function);
        context.compile(&*isa, &mut ControlPlane::default()).unwrap();
        let (clif, compiled) = (&context.func, context.compiled_code().unwrap());
        let layout = compiled.buffer.frame_layout().unwrap();
        Probe {
            graph: decode::function(FuncId::from_u32(0), clif, compiled).unwrap().0,
            frame_bytes: layout.frame_to_fp_offset.into(),
            slot: layout.stackslots[slot].offset.into(),
            private: decode::private_words(clif, compiled),
        }
    }

    /// Keeps `kept` values across one call, and uses its results.
    fn calling(own: CallConv, callee: &Signature, kept: (usize, usize)) -> Probe {
        Probe::new(&Signature::new(own), |b, _| {
            let kept = load(b, types(kept));
            let (callee, args) = prepare_call(b, callee);
            let call = b.ins().call(callee, &args);
            b.set_srcloc(SourceLoc::new(2));
            let results = b.inst_results(call).to_vec();
            store(b, &[results, kept].concat());
            b.ins().return_(&[]);
        })
    }

    fn insts(&self) -> impl Iterator<Item = &Inst> {
        self.graph.blocks.iter().flat_map(|block| &block.insts)
    }

    /// The registers that are read before they are written. What a call or return is assumed to read is left out.
    fn needed_by<'a>(insts: impl Iterator<Item = &'a Inst>) -> Places {
        let plain: Vec<_> = insts.take_while(|inst| inst.is_plain()).collect();
        plain.iter().rev().fold(Places::NONE, |live, inst| inst.live_before(live)) & Places::ALLOCATABLE
    }

    fn needed_after_call(&self) -> Places {
        Probe::needed_by(self.insts().skip_while(|inst| !is_call(inst)).skip(1))
    }
}

fn is_call(inst: &Inst) -> bool {
    inst.x86.flow_control() == FlowControl::Call
}

#[test]
fn arguments_come_where_they_are_thought_to() {
    for (call_conv, results) in
        [(Tail, (0, 0)), (Tail, (9, 0)), (Tail, (0, 9)), (SystemV, (1, 0)), (PreserveAll, (0, 0))]
    {
        for params in COUNTS.into_iter().chain([CROWD]) {
            let own = signature(call_conv, params, results);
            let probe = Probe::new(&own, |b, params| {
                store(b, params);
                let results = load(b, types(results));
                b.ins().return_(&results);
            });
            let saved = if call_conv == PreserveAll { Places::ALLOCATABLE } else { Places::CALLEE_SAVED };
            let (needed, assumed) = (Probe::needed_by(probe.insts()), Places::arguments(&own));
            assert_eq!((needed - saved) | (needed & assumed), assumed, "{own}");
            let reads_stack = probe.insts().any(|inst| inst.x86.memory_base() == Register::RBP);
            assert!(may_pass_on_stack(&own) || !reads_stack, "{own}");
            assert!(reads_stack || params != CROWD, "{own}");
        }
    }
}

#[test]
fn results_come_where_they_are_thought_to() {
    for results in COUNTS.into_iter().chain([CROWD]) {
        let callee = signature(Tail, (0, 0), results);
        let needed = Probe::calling(Tail, &callee, (0, 0)).needed_after_call();
        assert_eq!(needed, Places::at_return(&callee) - Places::CALLEE_SAVED, "{callee}");
    }
}

#[test]
fn callers_and_callees_agree_on_what_a_call_keeps() {
    for (call_conv, kept) in
        [(Tail, Places::CALLEE_SAVED), (SystemV, Places::CALLEE_SAVED), (PreserveAll, Places::ALLOCATABLE)]
    {
        let caller = Probe::calling(Tail, &Signature::new(call_conv), CROWD);
        let relied_on = caller.needed_after_call();
        assert_eq!(relied_on - kept, Places::NONE, "{call_conv}");
        assert_eq!(relied_on.meets(Places::ALLOCATABLE - Places::CALLEE_SAVED), call_conv == PreserveAll);

        // This one uses every register, so what it reads first is what it saves.
        let callee = Probe::calling(call_conv, &Signature::new(SystemV), CROWD);
        assert_eq!(Probe::needed_by(callee.insts()) & kept, kept, "{call_conv}");
        assert!(!caller.insts().any(|inst| inst.writes.meets(Places::register(Register::R15))));
    }
}

#[test]
fn a_call_with_a_handler_keeps_no_register() {
    let probe = Probe::new(&Signature::new(Tail), |b, _| {
        let kept = load(b, types(CROWD));
        let (callee, _) = prepare_call(b, &Signature::new(Tail));
        let after = [b.create_block(), b.create_block()];
        let [returned, raised] = after.map(|block| BlockCall::new(block, [], &mut b.func.dfg.value_lists));
        let signature = b.func.dfg.ext_funcs[callee].signature;
        let table = ExceptionTableData::new(signature, returned, [ExceptionTableItem::Default(raised)]);
        let table = b.func.dfg.exception_tables.push(table);
        b.ins().try_call(callee, &[], table);
        b.set_srcloc(SourceLoc::new(2));
        for block in after {
            b.switch_to_block(block);
            store(b, &kept);
            b.ins().return_(&[]);
        }
    });
    let (entry, live) = (&probe.graph.blocks[0], probe.graph.liveness());
    assert!(entry.exit == Exit::Handled);
    assert_eq!(entry.live_at_end(&live) & Places::ALLOCATABLE, Places::NONE);
}

#[test]
fn the_stack_pointer_stays_put_and_the_frame_is_in_order() {
    for (counts, outgoing_words) in [((0, 0), 0), (CROWD, (15 + 12) + (12 + 12))] {
        let probe = Probe::calling(Tail, &signature(Tail, counts, counts), CROWD);
        let code: Vec<_> = probe.insts().collect();
        assert_eq!((code[0].x86.mnemonic(), code[0].register(0)), (Mnemonic::Push, Some(Register::RBP)));
        assert_eq!((code[1].register(0), code[1].register(1)), (Some(Register::RBP), Some(Register::RSP)));
        let mut depth = 0;
        for (before, inst) in code[1..].iter().zip(&code[2..]) {
            match (inst.x86.mnemonic(), inst.register(0)) {
                (Mnemonic::Sub, Some(Register::RSP)) if is_call(before) => {}
                (Mnemonic::Sub, Some(Register::RSP)) => depth += inst.x86.immediate(1),
                (Mnemonic::Add, Some(Register::RSP)) => depth -= inst.x86.immediate(1),
                (_, Some(Register::RSP)) => assert_eq!(depth, 0),
                (mnemonic, _) if inst.x86.memory_base() == Register::RSP => {
                    assert_eq!(depth, probe.frame_bytes);
                    assert!(
                        mnemonic != Mnemonic::Lea || inst.x86.memory_displacement64() < probe.private.start
                    );
                }
                _ => {}
            }
        }
        assert!(depth == 0 && probe.slot >= 8 * outgoing_words, "{}", probe.slot);
        assert_eq!(probe.private, probe.slot + 8..probe.frame_bytes);
        assert!(code.iter().any(|inst| inst.writes.iter().any(|place| place >= FIRST_WORD)));
    }
}

#[test]
fn a_tail_call_moves_the_frame_only_for_arguments_on_the_stack() {
    for (own, callee) in COUNTS.into_iter().flat_map(|counts| [(counts, (0, 0)), ((0, 0), counts)]) {
        let [own, callee] = [own, callee].map(|params| signature(Tail, params, (0, 0)));
        let probe = Probe::new(&own, |b, _| {
            let (callee, args) = prepare_call(b, &callee);
            b.ins().return_call(callee, &args);
        });
        // The return address is moved through `rsp`, and nothing else here is.
        let moves = probe.insts().any(|inst| {
            inst.x86.memory_base() == Register::RSP
                && !probe.private.contains(&inst.x86.memory_displacement64())
        });
        assert_eq!(moves, may_pass_on_stack(&own) || may_pass_on_stack(&callee), "{own} to {callee}");
    }
}

#[test]
fn jump_tables_and_constants_are_found() {
    const CASES: u8 = 5;
    let probe = Probe::new(&signature(Tail, (1, 0), (0, 0)), |b, params| {
        let blocks: Vec<_> = (0..CASES).map(|_| b.create_block()).collect();
        let calls: Vec<_> = blocks.iter().map(|&block| b.func.dfg.block_call(block, &[])).collect();
        let (&default, cases) = calls.split_last().unwrap();
        let table = b.create_jump_table(JumpTableData::new(default, cases));
        let index = b.ins().ireduce(I32, params[0]);
        b.ins().br_table(index, table);
        for (block, case) in blocks.into_iter().zip(1..) {
            b.switch_to_block(block);
            let constant = b.func.dfg.constants.insert(vec![case; 16].into());
            let vector = b.ins().vconst(I8X16, constant);
            store(b, &[vector]);
            b.ins().return_(&[]);
        }
    });
    let Graph { blocks, constants } = &probe.graph;
    let constant = |inst: &Inst| match inst.reference {
        Some(Reference::Constant(at)) => Some(constants[at..at + 16].to_vec()),
        _ => None,
    };
    assert!(blocks[0].exit == Exit::Table);
    assert!(blocks[0].insts.iter().any(|inst| matches!(inst.reference, Some(Reference::JumpTable))));
    let found: Vec<_> =
        blocks[0].successors.iter().map(|&case| blocks[case].insts.iter().find_map(constant)).collect();
    assert_eq!(found, (1..=CASES).map(|case| Some(vec![case; 16])).collect::<Vec<_>>());
}
