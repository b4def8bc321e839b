//! The passes that are one sequential loop.

use dislang_ir::Operand::Int;
use dislang_ir::*;

use super::plan::Plan;
use super::steps::Steps;
use crate::builder::{Builder, operands};
use crate::stage::{Container, Role};

/// Gives the results of the last stage.
pub fn build(plan: &Plan, steps: &Steps, builder: &mut Builder) -> Operands {
    let last = steps.last();
    match (last.stage.output, last.stage.role) {
        (Some(Container::List(cell)), _) => [list(steps, builder, cell)][..].into(),
        (Some(Container::Array(layout)), _) => [array(steps, builder, layout)][..].into(),
        (_, Role::Fold) => {
            let total = builder.variables(last.seed());
            steps.run(builder, &mut |builder, item, _| {
                let next = last.call_back(builder, &[&operands(&total), item].concat());
                builder.assign_all(&total, &next);
            });
            operands(&total)
        }
        (_, Role::Length) => {
            let count = builder.variable(Int(0));
            steps.run(builder, &mut |builder, _, _| builder.increment(count));
            operands(&[count])
        }
        (_, role) if role.searches() => operands(&[search(plan, steps, builder)]),
        _ => {
            steps.run(builder, &mut |builder, item, position| drop(last.visit(builder, item, position)));
            Operands::new()
        }
    }
}

/// Appends each cell to the one before, as tail recursion modulo cons does. The opaque values keep a
/// cell from becoming static, and its first tail from being taken for its last.
fn list(steps: &Steps, builder: &mut Builder, layout: LayoutId) -> Operand {
    let [first, last] = [(); 2].map(|()| builder.variable(Operand::NULL));
    steps.run(builder, &mut |builder, item, _| {
        let end = builder.value(Op::Opaque, &[Operand::NULL], Ty::Ptr);
        let cell = builder.value(Op::New(layout), &[item, &[end]].concat(), Ty::Ptr);
        let has_cells = builder.is_block(last.into());
        builder.either(
            has_cells,
            |builder| builder.effect(Op::Set(layout, item.len() as u32), &[last.into(), cell]),
            |builder| builder.assign(first, cell),
        );
        builder.assign(last, cell);
    });
    builder.value(Op::Opaque, &[first.into()], Ty::Ptr)
}

fn array(steps: &Steps, builder: &mut Builder, layout: LayoutId) -> Operand {
    let length = steps.length(builder);
    let (array, count) = (steps.new_array(builder, layout, length), builder.variable(Int(0)));
    steps.run(builder, &mut |builder, item, position| {
        builder.store_element(layout, array, position, item);
        builder.increment(count);
    });
    if steps.is_dense() { array } else { builder.resized(layout, array, count.into(), count.into()) }
}

impl Builder {
    /// A new array of some `length`, which starts with the first `count` elements of another.
    pub(super) fn resized(
        &mut self,
        layout: LayoutId,
        array: Operand,
        count: Operand,
        length: Operand,
    ) -> Operand {
        let resized = self.value(Op::NewArray(layout), &[length], Ty::Ptr);
        self.effect(Op::Copy(layout), &[array, Int(0), resized, Int(0), count]);
        resized
    }
}

fn search(plan: &Plan, steps: &Steps, builder: &mut Builder) -> Value {
    let (last, role) = (steps.last(), steps.last().stage.role);
    let nothing = match role {
        Role::Exists | Role::ForAll => Int((role == Role::ForAll).into()),
        _ => Operand::NULL,
    };
    let (result, done) = (builder.variable(nothing), builder.new_block(&[]));
    steps.run(builder, &mut |builder, item, _| {
        let goes_on = match plan.may_stop_early {
            true => Int(1),
            false => builder.compare(Comparison::Equal, result.into(), nothing),
        };
        builder.when(goes_on, |builder| {
            let answer = last.call_back(builder, item)[0];
            let is_found = match role {
                Role::Find => answer,
                _ => builder.compare(Comparison::NotEqual, answer, nothing),
            };
            builder.when(is_found, |builder| {
                let some = last.stage.some.filter(|_| role == Role::Find);
                let found = some.map_or(answer, |some| builder.value(Op::New(some), item, Ty::Ptr));
                builder.assign(result, found);
                builder.leave_if(Int(plan.may_stop_early.into()), |builder| builder.jump(done, &[]));
            });
        });
    });
    builder.jump(done, &[]);
    builder.enter(done);
    result
}
