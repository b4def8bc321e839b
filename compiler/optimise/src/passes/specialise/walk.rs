//! Follows shapes through one function, and makes its calls go to the copies for them.

use cranelift_entity::SecondaryMap;
use dislang_ir::*;

use super::{Form, Shape, Specialiser};
use crate::analysis::calls::{edit_exit_call, edit_inst_call};
use crate::builder::operands;
use crate::edit::tidy;

type Known = SecondaryMap<Value, Option<Shape>>;

/// The shapes that all paths to some place agree on, or `None` if no path leads there. A list that is
/// too short says nothing of the rest.
pub type Outcome = Option<Vec<Option<Shape>>>;

const UNKNOWN: Outcome = Some(Vec::new());

fn meet(so_far: &mut Outcome, more: Outcome) {
    *so_far = match (so_far.take(), more) {
        (Some(these), Some(those)) => {
            Some(these.into_iter().zip(those).map(|(this, that)| this.filter(|_| this == that)).collect())
        }
        (only, None) | (None, only) => only,
    }
}

fn define(known: &mut Known, values: &[Value], shapes: Outcome) {
    values.iter().zip(shapes.unwrap_or_default()).for_each(|(&value, shape)| known[value] = shape);
}

/// The function to which an entry does nothing but pass its arguments.
pub(super) fn forwarded(entry: &Function) -> Option<FuncId> {
    let block = &entry.blocks[Function::entry()];
    let Exit::TailCall(Callee::Direct(target), args) = &block.exit else { return None };
    (block.insts.is_empty() && *args == operands(&block.params)).then_some(*target)
}

impl Specialiser<'_, '_> {
    /// Gives the shapes of the function's results. A branch on a flag is decided, so that the closures of
    /// its other side get no copies and blur no shape.
    pub(super) fn rewrite(&mut self, function: &mut Function, params: &[Option<Shape>]) -> Outcome {
        let (mut known, mut results, mut has_decided) = (Known::new(), None, false);
        let predecessors = function.predecessors();
        let mut arriving = SecondaryMap::<Block, Outcome>::new();
        arriving[Function::entry()] = Some(params.to_vec());
        for (id, block) in function.blocks.iter_mut() {
            // The blocks are in reverse postorder, so all that arrives is known, but for a loop's later turns.
            let heads_loop = predecessors[id].iter().any(|&from| from >= id);
            match arriving[id].take() {
                _ if heads_loop => {}
                None => continue,
                shapes => define(&mut known, &block.params, shapes),
            }
            block.insts.iter_mut().for_each(|inst| self.instruction(inst, &mut known));
            if let Exit::Branch(condition, [yes, no]) = block.exit
                && let Some(shape) = self.shape(condition, &known)
                && let Form::Flag(holds) = self.forms[shape]
            {
                block.exit = Exit::Jump(if holds { yes } else { no }, Operands::new());
                has_decided = true;
            }
            let mut returned = UNKNOWN;
            edit_exit_call(&mut block.exit, |callee, args| returned = self.call(callee, args, &known));
            match &block.exit {
                Exit::Jump(target, args) => meet(&mut arriving[*target], Some(self.shapes_of(args, &known))),
                Exit::Return(args) => meet(&mut results, Some(self.shapes_of(args, &known))),
                Exit::TailCall(..) => meet(&mut results, returned),
                Exit::TryCall { returned: next, raised, .. } => {
                    (arriving[*next], arriving[*raised]) = (returned.or(UNKNOWN), UNKNOWN)
                }
                exit => exit.successors().into_iter().for_each(|next| arriving[next] = UNKNOWN),
            }
        }
        if has_decided {
            tidy(function);
        }
        results
    }

    fn shapes_of(&mut self, operands: &[Operand], known: &Known) -> Vec<Option<Shape>> {
        operands.iter().map(|&operand| self.shape(operand, known)).collect()
    }

    fn instruction(&mut self, inst: &mut Inst, known: &mut Known) {
        match inst.op {
            Op::New(layout) => {
                let mut fields = self.shapes_of(&inst.args, known);
                self.specialise_stream(layout, &mut inst.args, &mut fields);
                known[inst.results[0]] = self.record(layout, fields);
            }
            Op::Get(layout, index) => {
                let record = self.shape(inst.args[0], known);
                known[inst.results[0]] = self.field(record, Some(layout), index);
            }
            Op::GetGlobal(global) => known[inst.results[0]] = self.globals[global],
            Op::SetGlobal(global) => self.globals[global] = self.shape(inst.args[0], known),
            _ => {
                let mut returned = UNKNOWN;
                edit_inst_call(inst, |callee, args| returned = self.call(callee, args, known));
                define(known, &inst.results, returned);
            }
        }
    }

    /// Gives the shapes of the call's results.
    fn call(&mut self, callee: &mut Callee, args: &[Operand], known: &Known) -> Outcome {
        let mut shapes = self.shapes_of(args, known);
        let target = match *callee {
            Callee::Direct(function) => function,
            Callee::Each(function) => {
                *callee = Callee::Each(self.copy(function, shapes.split_off(1)));
                return UNKNOWN;
            }
            Callee::Closure(application) => {
                let Some(&Form::Code(code)) = self.field(shapes[0], None, 0).map(|code| &self.forms[code])
                else {
                    return UNKNOWN;
                };
                let Some(entry) = self.unit.entry(Operand::Code(code), application) else { return UNKNOWN };
                forwarded(&self.unit.program.functions[entry]).unwrap_or(entry)
            }
        };
        let copy = self.copy(target, shapes);
        *callee = Callee::Direct(copy);
        // A copy that is still being made has none yet.
        self.results.get(&copy).cloned().unwrap_or(UNKNOWN)
    }
}
