//! The rules of the effect check: one for each step.

use std::collections::BTreeMap;

use cranelift_entity::EntityRef;
use rustc_hash::FxHashSet;

use super::sites::{Origin, Site, Stored};
use super::state::{NodeId, Nodes, State, unite};
use super::steps::{Call, Code, Field, Register, Step};
use super::summary::Outcome;
use super::{Checked, Effects};
use crate::Premise::{self, *};

pub(super) struct Registers(Vec<Nodes>);

impl std::ops::Index<Register> for Registers {
    type Output = Nodes;

    fn index(&self, register: Register) -> &Nodes {
        &self.0[register.index()]
    }
}

impl Registers {
    pub fn add(&mut self, register: Register, nodes: impl IntoIterator<Item = NodeId>) {
        unite(&mut self.0[register.index()], nodes);
    }
}

/// What a branch does to the cells that are older than its fork.
#[derive(Default)]
struct Footprint {
    fills: BTreeMap<(NodeId, Field), Stored>,
    reads: BTreeMap<(NodeId, Field), Site>,
}

impl Effects<'_> {
    pub(super) fn run(
        &mut self,
        code: &Code,
        given: &[(Register, NodeId)],
        state: &mut State,
    ) -> Checked<Registers> {
        let mut registers = Registers(vec![Nodes::new(); code.registers]);
        given.iter().for_each(|&(register, node)| registers.add(register, [node]));
        self.spend(code.steps.len())?;
        code.steps.iter().try_for_each(|step| self.step(step, &mut registers, state))?;
        Ok(registers)
    }

    fn step(&mut self, step: &Step, registers: &mut Registers, state: &mut State) -> Checked {
        match *step {
            Step::Flow { from, to } => {
                self.spend(registers[from].len())?;
                registers.add(to, registers[from].clone());
            }
            // E-Make
            Step::Make { to, shape, tag, site } => {
                registers.add(to, [state.make(shape, Origin { site, shape, tag })])
            }
            Step::Init { block, field, value } => {
                self.spend(registers[value].len())?;
                registers[value].iter().for_each(|&value| state.link(registers[block][0], field, value));
            }
            // E-Load
            Step::Load { to, block, field, site } => {
                let premise = if field == Field::Element { ElementIsRead } else { FieldIsRead };
                for block in registers[block].clone() {
                    registers.add(to, state[block].field(field));
                    self.spend(registers[to].len())?;
                    if state[block].shape.has_cell(field, self.program) && self.premises.include(premise) {
                        state.read(block, field, site);
                    }
                }
            }
            // E-Store
            Step::Store { block, field, value, site, is_swap } => {
                self.spend(registers[block].len() * registers[value].len())?;
                for &block in &registers[block] {
                    if state[block].shape.has_cell(field, self.program) {
                        let stored = Stored::at(site, is_swap);
                        registers[value].iter().for_each(|&value| state.write(block, field, value, stored));
                    }
                }
            }
            Step::Copy { block, from, site } => {
                self.e_copy(&registers[block], &registers[from], site, state)?
            }
            Step::Inspect { value, site } => self.e_inspect(&registers[value], site, state)?,
            Step::Call(ref call) => self.e_call(call, registers, state)?,
            // E-Loop
            Step::Loop(ref turn) => _ = self.until_closed(LoopIsClosed, [turn], registers, state)?,
            // E-Par
            Step::Par(ref branches) => {
                let [left, right] = self.fork(branches.each_ref(), registers, state)?;
                self.require_apart(BranchesApart, &left, &right, branches[0].site);
                self.require_apart(BranchesApart, &right, &left, branches[0].site);
            }
            // E-ParFor
            Step::ParFor(ref turn) => {
                let [each] = self.fork([turn], registers, state)?;
                self.require_apart(TurnsApart, &each, &each, turn.site);
            }
        }
        Ok(())
    }

    /// E-Copy
    fn e_copy(&mut self, blocks: &Nodes, from: &Nodes, site: Site, state: &mut State) -> Checked {
        for &from in from {
            state[from].shape.cells(self.program).into_iter().for_each(|cell| state.read(from, cell, site));
            for (field, value) in state[from].edges.clone() {
                self.spend(blocks.len())?;
                blocks.iter().for_each(|&block| state.write(block, field, value, Stored::at(site, false)));
            }
        }
        Ok(())
    }

    /// E-Inspect
    fn e_inspect(&mut self, value: &Nodes, site: Site, state: &mut State) -> Checked {
        let (mut seen, mut pending) = (FxHashSet::default(), value.clone());
        while let Some(node) = pending.pop() {
            self.spend(1)?;
            if state[node].shape.code().is_none()
                && seen.insert(node)
                && self.premises.include(InspectedIsRead)
            {
                state[node]
                    .shape
                    .cells(self.program)
                    .into_iter()
                    .for_each(|cell| state.read(node, cell, site));
                pending.extend(state[node].edges.iter().map(|edge| edge.1));
            }
        }
        Ok(())
    }

    /// Makes the calls again and again, until a round adds no edge to a node that it began with. In
    /// that round each call has met all that any of them can leave behind, so it covers any number of
    /// them, in any order or at once. Gives that round's outcomes.
    fn until_closed<const N: usize>(
        &mut self,
        premise: Premise,
        calls: [&Call; N],
        registers: &mut Registers,
        state: &mut State,
    ) -> Checked<[Vec<Outcome>; N]> {
        loop {
            let first_of_round = state.next_node();
            state.first_grown = None;
            let mut outcomes = [const { Vec::new() }; N];
            for (call, outcomes) in calls.iter().zip(&mut outcomes) {
                *outcomes = self.outcomes(call, registers, state)?;
            }
            // Only now, so that no call is given the nodes that another makes in this round.
            for (call, outcomes) in calls.iter().zip(&outcomes) {
                self.apply_all(call, outcomes, registers, state)?;
            }
            if state.first_grown.is_none_or(|node| node >= first_of_round) || !self.premises.include(premise)
            {
                return Ok(outcomes);
            }
        }
    }

    /// A branch is a call, so what is new to the call is newer than the fork.
    fn fork<const N: usize>(
        &mut self,
        branches: [&Call; N],
        registers: &mut Registers,
        state: &mut State,
    ) -> Checked<[Footprint; N]> {
        let outcomes = self.until_closed(ForkIsClosed, branches, registers, state)?;
        Ok(outcomes.map(|outcomes| {
            let mut footprint = Footprint::default();
            for Outcome { summary, members } in &outcomes {
                let cells =
                    |given: NodeId, field| members[given as usize].iter().map(move |&node| (node, field));
                for (&(block, field), &site) in &summary.state.reads {
                    footprint.reads.extend(cells(block, field).map(|cell| (cell, site)));
                }
                for (&(block, field, value), &stored) in summary.state.writes.iter().rev() {
                    let new = summary.state.new_block_in(value, self.program);
                    if new.is_some_and(|new| new == value || self.premises.include(FlatFieldFills)) {
                        footprint.fills.extend(cells(block, field).map(|cell| (cell, stored)));
                    }
                }
            }
            footprint
        }))
    }

    /// The premise of a fork: what one branch fills, another does not read.
    fn require_apart(&mut self, premise: Premise, filler: &Footprint, reader: &Footprint, fork: Site) {
        for (cell, &stored) in &filler.fills {
            if let Some(&read) = reader.reads.get(cell).filter(|_| self.premises.include(premise)) {
                self.refuse(cell.1, stored, read, fork, premise == TurnsApart);
            }
        }
    }
}
