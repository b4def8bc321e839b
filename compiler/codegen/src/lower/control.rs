//! The edges between blocks: branches, switches, loops, and the meeting of paths that hold their
//! pointers in different places.

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{BlockArg, Inst, InstBuilder, InstructionData, Value};
use cranelift_entity::packed_option::ReservedValue;
use cranelift_frontend::Switch;
use dislang_ir::{self as ir, Block, Exit, Op, Operand};
use dislang_layout::context;
use rustc_hash::FxHashSet;

use super::clif::{ACCESS, block_args};
use super::function::{Lowering, State};
use super::roots::{Root, Roots};
use crate::analysis::Liveness;

/// Up to this many cases are tested in turn, which is faster than an indirect jump.
const TESTED_CASES: usize = 5;

#[derive(Clone)]
pub struct Edge {
    state: State,
    /// Only a jump can lead to a block with other predecessors, and be made to fit it.
    jump: Option<Inst>,
    is_cold: bool,
}

impl Lowering<'_, '_, '_> {
    pub fn enter(&mut self, block: Block) {
        let (data, lowered) = (&self.function.blocks[block], self.blocks[block]);
        let mut edges = std::mem::take(&mut self.edges[block]);
        if edges.len() > 1 || self.flow.is_header(block) {
            self.merge(block, &edges);
        } else if let Some(edge) = edges.pop() {
            self.state = edge.state;
        }
        self.clif.b.switch_to_block(lowered);
        if let Some(first) = self.advances.remove(&block) {
            self.replace_first_argument(first);
        }
        self.slots.reset(&self.state.roots);
        let params = self.clif.b.block_params(lowered).to_vec();
        self.define(&data.params, &params);
    }

    fn merge(&mut self, block: Block, edges: &[Edge]) {
        let mut roots = self.meet(block, edges);
        self.state.forks = edges[0].state.forks.clone();
        let mut polled = edges.iter().all(|edge| edge.state.polled);
        if self.flow.is_header(block) {
            self.prepare_loop(block, &mut roots);
            polled &= self.function.blocks[block].brief;
        }
        // So far the registers say only that there is to be one.
        for register in roots.0.values_mut().filter_map(|root| root.register.as_mut()) {
            *register = self.clif.b.append_block_param(self.blocks[block], I64);
        }
        for edge in edges {
            self.fit(edge.jump.expect("paths meet only by jumps"), &edge.state.roots, &roots);
        }
        if self.flow.is_header(block) {
            self.headers[block] = roots.clone();
        }
        (self.state.roots, self.state.polled) = (roots, polled);
    }

    /// Leaves each pointer wherever all the hot edges have it, or else in a register.
    fn meet(&self, block: Block, edges: &[Edge]) -> Roots {
        let all_cold = edges.iter().all(|edge| edge.is_cold);
        let meet = |&value: &ir::Value| {
            let hot =
                || edges.iter().filter(|edge| all_cold || !edge.is_cold).map(|e| e.state.roots.0[&value]);
            let is_stored = hot().all(|root| root.is_stored);
            let in_register = !is_stored || hot().all(|root| root.register.is_some());
            let register = hot().find_map(|root| root.register).filter(|_| in_register);
            let is_fresh = edges.iter().all(|edge| edge.state.roots.0[&value].is_fresh);
            (value, Root { register, is_stored, is_fresh })
        };
        Roots(self.liveness.on_entry[block].iter().map(meet).collect())
    }

    /// An innermost loop that makes no call keeps the pointers that it uses in registers. All others wait
    /// in their slots, so that no turn need store them, unless nothing in the loop can move a block.
    fn prepare_loop(&mut self, header: Block, roots: &mut Roots) {
        let flow = &self.flow;
        let hot = flow.loops[header].iter().copied().filter(|&block| flow.cold[block] <= flow.cold[header]);
        let is_simple = hot.clone().all(|block| {
            let data = &self.function.blocks[block];
            let makes_call = matches!(data.exit, Exit::TryCall { .. })
                || data.insts.iter().any(|inst| is_real_call(inst.op));
            !makes_call && flow.depth[block] == flow.depth[header]
        });
        let polls = !self.function.blocks[header].brief && self.may_be_waited_for();
        let mut insts = hot.clone().flat_map(|block| &self.function.blocks[block].insts);
        let may_move = polls
            || !is_simple
            || insts.any(|inst| matches!(inst.op, Op::New(_) | Op::NewArray(_) | Op::Fork(_)));
        let uses = hot
            .filter(|_| is_simple)
            .flat_map(|block| Liveness::uses(self.function, &self.function.blocks[block]));
        let used: FxHashSet<_> = uses.map(|(_, value)| value).collect();
        for (value, root) in &mut roots.0 {
            let stays = used.contains(value) || (!may_move && root.register.is_some());
            let register = stays.then_some(Value::reserved_value());
            *root = Root { register, is_stored: root.is_stored || register.is_none(), is_fresh: false };
        }
    }

    /// Moves the pointers, just before a jump, to where its target expects them.
    fn fit(&mut self, jump: Inst, have: &Roots, want: &Roots) {
        for (&value, want) in &want.0 {
            let have = have.0[&value];
            let mut register = have.register;
            let (must_store, must_load) =
                (want.is_stored && !have.is_stored, want.register.is_some() && register.is_none());
            if must_store || must_load {
                let slot = self.slot(value);
                let mut cursor = FuncCursor::new(self.clif.b.func).at_inst(jump);
                let address = cursor.ins().stack_addr(I64, slot, 0);
                match register {
                    Some(register) => _ = cursor.ins().store(ACCESS, register, address, 0),
                    None => register = Some(cursor.ins().load(I64, ACCESS, address, 0)),
                }
            }
            let dfg = &mut self.clif.b.func.dfg;
            if let (Some(register), InstructionData::Jump { destination, .. }) =
                (want.register.and(register), &mut dfg.insts[jump])
            {
                destination.append_argument(BlockArg::Value(register), &mut dfg.value_lists);
            }
        }
    }

    /// Notes a forward edge from here.
    pub fn flow_to(&mut self, target: Block, jump: Option<Inst>) {
        let live = self.liveness.on_entry[target].iter().map(|value| (*value, self.state.roots.0[value]));
        let state = State { roots: Roots(live.collect()), forks: self.state.forks.clone(), ..self.state };
        self.edges[target].push(Edge { state, jump, is_cold: self.flow.cold[self.position.0] });
    }

    pub fn exit(&mut self, exit: &Exit) {
        match *exit {
            Exit::Jump(target, ref args) => self.jump(target, args),
            Exit::Branch(condition, targets) => self.branch(condition, targets),
            Exit::Switch { subject, ref cases, default } => self.switch(subject, cases, default),
            Exit::Return(ref results) => {
                let results = self.operands(results);
                self.clif.b.ins().return_(&results);
            }
            Exit::TailCall(callee, ref args) => self.tail_call(callee, args),
            Exit::TryCall { callee, ref args, returned, raised } => {
                self.try_call(callee, args, returned, raised)
            }
            Exit::Raise { exception, again } => self.raise(exception, again),
            Exit::Join { kept, stolen } => self.join(kept, stolen),
            Exit::Unreachable => self.clif.unreachable(),
        }
    }

    fn jump(&mut self, target: Block, args: &[Operand]) {
        let closes_loop = target <= self.position.0;
        if closes_loop && !self.function.blocks[target].brief && self.may_be_waited_for() {
            self.poll_once(context::LIMIT);
        }
        let args = block_args(self.operands(args));
        let jump = self.clif.b.ins().jump(self.blocks[target], &args);
        if closes_loop {
            let (have, want) = (std::mem::take(&mut self.state.roots), self.headers[target].clone());
            self.fit(jump, &have, &want);
        } else {
            self.flow_to(target, Some(jump));
        }
    }

    fn branch(&mut self, condition: Operand, [then, otherwise]: [Block; 2]) {
        // Cranelift lays the second target of a branch out first. That should be the one that stays in a loop.
        let rank = |block: Block| (self.flow.cold[block], std::cmp::Reverse(self.flow.depth[block]), block);
        let then_follows = rank(then) < rank(otherwise);
        let [taken, next] = if then_follows { [otherwise, then] } else { [then, otherwise] };
        let condition = self.operand(condition);
        let is_taken = self.clif.test(condition, !then_follows);
        self.clif.b.ins().brif(is_taken, self.blocks[taken], &[], self.blocks[next], &[]);
        self.flow_to(then, None);
        self.flow_to(otherwise, None);
    }

    fn switch(&mut self, subject: Operand, cases: &[(i64, Block)], default: Block) {
        let subject = self.operand(subject);
        if cases.len() > TESTED_CASES {
            let mut switch = Switch::new();
            for &(value, block) in cases {
                switch.set_entry(value.cast_unsigned().into(), self.blocks[block]);
            }
            switch.emit(&mut self.clif.b, subject, self.blocks[default]);
        } else {
            for &(value, block) in cases {
                let next = self.clif.continuation();
                let differs = self.clif.b.ins().icmp_imm_s(IntCC::NotEqual, subject, value);
                self.clif.b.ins().brif(differs, next, &[], self.blocks[block], &[]);
                self.clif.b.switch_to_block(next);
            }
            self.clif.b.ins().jump(self.blocks[default], &[]);
        }
        cases.iter().map(|case| case.1).chain([default]).for_each(|block| self.flow_to(block, None));
    }
}

/// A safepoint on the hot path.
pub fn is_real_call(op: Op) -> bool {
    match op {
        Op::Call(_) | Op::Foreign(_) => true,
        Op::Service(prim) => !prim.is_computation(),
        _ => false,
    }
}
