//! Fuses each chain of `List`, `Array` and `Par` operations into one pass that builds no middle result.
//!
//! ```text
//! Par.init n f |> Par.filter keep |> Par.reduce ( + ) 0
//! ```
//!
//! becomes a tree of forks whose leaves add up `let x = f i in if keep x then x else 0`. That
//! interleaves calls which the source makes stage by stage, so `plan` allows it only where their
//! `conduct` shows that nothing can tell. The pass is a new function, called where the last stage was.

mod chains;
mod conduct;
mod exact;
mod gather;
mod in_parallel;
mod in_turn;
mod plan;
mod steps;

use std::rc::Rc;

use dislang_base::Span;
use dislang_ir::Operand::Int;
use dislang_ir::*;

use super::prune::prune;
use crate::Unit;
use crate::builder::{Builder, prepend};
use crate::edit::{assign, tidy};
use crate::stage::{Container, Role};
use chains::Site;
use conduct::Conducts;
use plan::Plan;
use steps::Steps;

pub fn run(unit: &mut Unit) {
    if unit.stages.is_empty() {
        return;
    }
    gather::run(unit);
    // All are planned first, so that each callback is judged as it was written.
    let (mut conducts, mut planned) = (Conducts::new(unit), Vec::new());
    for id in unit.program.functions.keys() {
        let chains = chains::chains(unit, &unit.program.functions[id]);
        if !chains.is_empty() {
            let function = unit.program.functions[id].clone();
            let graph = (&function, &function.predecessors());
            let plans = chains.iter().flat_map(|chain| plan::plans(unit, &mut conducts, graph, chain));
            planned.push((id, plans.collect::<Vec<_>>()));
        }
    }
    for (id, plans) in planned {
        plans.iter().for_each(|plan| fuse(unit, id, plan));
        tidy(&mut unit.program.functions[id]);
    }
    unit.stages.clear();
    prune(unit);
}

/// Makes the functions of one pass, which have the name and place of its last library function.
struct Maker<'a> {
    plan: &'a Plan,
    name: Rc<str>,
    span: Span,
}

fn fuse(unit: &mut Unit, id: FuncId, plan: &Plan) {
    let (last, earlier) = plan.links.split_last().expect("a pass has stages");
    let model = plan.links.iter().rev().find_map(|link| link.site.callee).expect("a pass starts with a call");
    let functions = &unit.program.functions;
    let maker = Maker { plan, name: functions[model].name.clone(), span: functions[model].span };
    let results = last.site.callee.map_or(vec![Ty::Int], |callee| functions[callee].results.clone());
    let args = plan.operands();
    let params: Vec<Ty> = args.iter().map(|&arg| functions[id].ty(arg)).collect();

    let mut pass = maker.pass(unit, &params, &results);
    if plan.replayed > 0 {
        pass = maker.with_replay(unit, pass);
    }
    redirect(&mut unit.program.functions[id], &last.site, pass, args.clone());
    for link in earlier {
        if link.stage.role == Role::Init {
            let guard = maker.guard(unit, &params);
            redirect(&mut unit.program.functions[id], &link.site, guard, link.site.args.clone());
        } else {
            remove(&mut unit.program.functions[id], &link.site);
        }
    }
}

fn redirect(function: &mut Function, site: &Site, target: FuncId, operands: Operands) {
    let block = &mut function.blocks[site.block];
    if let Some(inst) = block.insts.get_mut(site.index) {
        (inst.op, inst.args) = (Op::Call(Callee::Direct(target)), operands);
    } else if let Exit::TailCall(callee, args) | Exit::TryCall { callee, args, .. } = &mut block.exit {
        (*callee, *args) = (Callee::Direct(target), operands);
    }
}

/// Other sites keep their indices.
fn remove(function: &mut Function, site: &Site) {
    let block = &mut function.blocks[site.block];
    if let Some(inst) = block.insts.get_mut(site.index) {
        *inst = assign(inst.results[0], Operand::NULL, inst.origin);
    } else if let Exit::TryCall { returned, .. } = block.exit {
        block.exit = Exit::Jump(returned, prepend(Operand::NULL, &[]));
    }
}

impl Maker<'_> {
    fn builder(&self, params: &[Ty], results: &[Ty]) -> Builder {
        Builder::new(self.name.clone(), self.span, params, results)
    }

    fn pass(&self, unit: &mut Unit, params: &[Ty], results: &[Ty]) -> FuncId {
        let mut builder = self.builder(params, results);
        let given = if self.plan.is_parallel {
            self.in_parallel(unit, &mut builder)
        } else {
            let params = builder.params();
            let steps = Steps::new(unit, self.plan, &mut builder, &params);
            in_turn::build(self.plan, &steps, &mut builder)
        };
        builder.ret(&given);
        unit.program.functions.push(builder.finish())
    }

    /// What stays in the place of an `init`: its test of the length.
    fn guard(&self, unit: &mut Unit, params: &[Ty]) -> FuncId {
        let link = &self.plan.links[0];
        let mut builder = self.builder(&params[..link.site.args.len()], &[Ty::Ptr]);
        let (params, stage) = (builder.params(), &link.stage);
        let is_natural = builder.compare(Comparison::LessEqual, Int(0), params[1]);
        builder.effect(Op::Check, &[is_natural, stage.negative]);
        if let (Some(Container::Array(_)), Some(callback)) = (stage.output, &stage.callback) {
            let is_too_long = builder.compare(Comparison::Less, Int(Op::MAX_LENGTH), params[1]);
            builder.leave_if(is_too_long, |builder| {
                // `Array.init` computes its first element before it makes the array.
                if !stage.is_parallel && !self.plan.source_is_silent {
                    builder.emit(Op::Call(callback.callee), &[params[2], Int(0)], &callback.results);
                }
                builder.raise(stage.too_long, false);
            });
        }
        builder.ret(&[Operand::NULL]);
        unit.program.functions.push(builder.finish())
    }

    /// Wraps a pass in which a later stage may raise before an earlier one has had its turn to. The
    /// earlier ones write nothing, so they can run again as the source has them.
    fn with_replay(&self, unit: &mut Unit, pass: FuncId) -> FuncId {
        let inner = &unit.program.functions[pass];
        let mut builder = self.builder(&inner.param_types(), &inner.results);
        let params = builder.params();
        let steps = Steps::new(unit, self.plan, &mut builder, &params);
        let handler = builder.new_block(&[Ty::Ptr]);
        builder.handler = Some(handler);
        let results = builder.call(pass, &params, &inner.results);
        builder.handler = None;
        builder.ret(&results);

        let exception = builder.enter(handler)[0];
        let mut middle = Operands::new();
        for (step, link) in steps.all.iter().zip(&self.plan.links).take(self.plan.replayed) {
            let callee = Callee::Direct(link.site.callee.expect("only a last stage is no call"));
            middle = step.call(&mut builder, callee, &[step.args, &middle].concat(), &[Ty::Ptr]);
        }
        builder.raise(exception, true);
        unit.program.functions.push(builder.finish())
    }
}
