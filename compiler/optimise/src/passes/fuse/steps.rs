//! The code that takes an item through the stages of a pass, which every kind of pass shares.

use dislang_ir::Operand::Int;
use dislang_ir::*;

use super::plan::Plan;
use crate::Unit;
use crate::builder::{Builder, prepend};
use crate::edit::{assign, repair};
use crate::stage::{Container, Role, Stage};

/// A stage, with its operands as a function of the pass has them.
pub struct Step<'a> {
    pub stage: &'a Stage,
    /// All the operands of its call but a middle.
    pub args: &'a [Operand],
    origin: Origin,
}

pub struct Steps<'a> {
    unit: &'a Unit<'a>,
    pub all: Vec<Step<'a>>,
    /// For each step, how many items it has taken.
    counters: Vec<Value>,
}

/// Takes an item that has come through, and its position among those that have.
pub type Sink<'a> = dyn FnMut(&mut Builder, &[Operand], Operand) + 'a;

impl Builder {
    /// A value that may be assigned again. `finish` repairs the function.
    pub(super) fn variable(&mut self, initial: Operand) -> Value {
        let variable = self.function.values.push(self.function.ty(initial));
        self.assign(variable, initial);
        variable
    }

    pub(super) fn variables(&mut self, initial: &[Operand]) -> Values {
        initial.iter().map(|&each| self.variable(each)).collect()
    }

    pub(super) fn assign(&mut self, variable: Value, value: Operand) {
        self.push(assign(variable, value, self.origin));
    }

    pub(super) fn assign_all(&mut self, variables: &[Value], values: &[Operand]) {
        variables.iter().zip(values).for_each(|(&variable, &value)| self.assign(variable, value));
    }

    pub(super) fn increment(&mut self, variable: Value) {
        let next = self.binary(Binary::Add, variable.into(), Int(1));
        self.assign(variable, next);
    }

    pub(super) fn is_block(&mut self, pointer: Operand) -> Operand {
        self.compare(Comparison::NotEqual, pointer, Operand::NULL)
    }

    pub(super) fn finish(mut self) -> Function {
        repair(&mut self.function);
        self.function
    }
}

impl Plan {
    /// The operands that each stage's call passes on to the pass.
    fn kept_args(&self) -> impl Iterator<Item = &[Operand]> {
        let links = self.links.iter().enumerate();
        links.map(|(at, link)| &link.site.args[..link.site.args.len() - usize::from(at > 0)])
    }

    pub fn operands(&self) -> Operands {
        self.kept_args().flatten().copied().collect()
    }
}

impl Step<'_> {
    /// The start value of a fold, or the zero of a reduction, that is not first in its pass.
    pub fn seed(&self) -> &[Operand] {
        &self.args[2..]
    }

    pub fn call_back(&self, builder: &mut Builder, args: &[Operand]) -> Operands {
        let callback = self.stage.callback.as_ref().expect("the role has a callback");
        let args = prepend(self.args[self.stage.closure_position()], args);
        self.call(builder, callback.callee, &args, &callback.results)
    }

    /// Makes a call at the stage's own line.
    pub fn call(&self, builder: &mut Builder, callee: Callee, args: &[Operand], results: &[Ty]) -> Operands {
        let outer = std::mem::replace(&mut builder.origin, self.origin);
        let results = builder.emit(Op::Call(callee), args, results);
        builder.origin = outer;
        results
    }

    /// Calls back with an item, and with its position if the stage passes that.
    pub fn visit(&self, builder: &mut Builder, item: &[Operand], position: Operand) -> Operands {
        match self.stage.role.takes_index() {
            true => self.call_back(builder, &prepend(position, item)),
            false => self.call_back(builder, item),
        }
    }
}

impl<'a> Steps<'a> {
    /// `operands` are the builder's values for those of the plan.
    pub fn new(
        unit: &'a Unit<'a>,
        plan: &'a Plan,
        builder: &mut Builder,
        mut operands: &'a [Operand],
    ) -> Self {
        let mut all = Vec::new();
        for (link, kept) in plan.links.iter().zip(plan.kept_args()) {
            let (args, rest) = operands.split_at(kept.len());
            all.push(Step { stage: &link.stage, args, origin: link.site.origin.span.into() });
            operands = rest;
        }
        let counters = (0..=all.len()).map(|_| builder.variable(Int(0))).collect();
        Steps { unit, all, counters }
    }

    pub fn last(&self) -> &Step<'a> {
        &self.all[self.all.len() - 1]
    }

    fn source(&self) -> Operand {
        self.all[0].args[self.all[0].args.len() - 1]
    }

    /// Whether each item of the source comes through as one item.
    pub fn is_dense(&self) -> bool {
        !self.all.iter().any(|step| step.stage.role.filters() || step.stage.role.flattens())
    }

    /// The number of items in the source.
    pub fn length(&self, builder: &mut Builder) -> Operand {
        match self.all[0].stage.input {
            None => self.all[0].args[1],
            Some(Container::Array(_)) => builder.length(self.source()),
            Some(Container::List(cell)) => {
                let count = builder.variable(Int(0));
                self.walk(builder, cell, self.source(), &mut |builder, _| builder.increment(count));
                count.into()
            }
        }
    }

    /// An unfilled array for the last stage's items.
    pub fn new_array(&self, builder: &mut Builder, layout: LayoutId, length: Operand) -> Operand {
        builder.new_array(layout, length, self.last().stage.too_long)
    }

    /// Takes every item of the source through the stages, in order.
    pub fn run(&self, builder: &mut Builder, sink: &mut Sink) {
        if let Some(Container::List(cell)) = self.all[0].stage.input {
            return self.walk(builder, cell, self.source(), &mut |builder, item| {
                self.pass_on(builder, 0, item, None, sink)
            });
        }
        let length = self.length(builder);
        builder.for_range(Int(0), length, |builder, index| self.turn(builder, index, sink));
    }

    /// Takes one item through the stages, from a source that is no list.
    pub fn turn(&self, builder: &mut Builder, index: Operand, sink: &mut Sink) {
        let item = match self.all[0].stage.input {
            Some(Container::Array(layout)) => {
                builder.load_element(layout, self.source(), index, &self.unit.field_types(layout))
            }
            _ => [index][..].into(),
        };
        self.pass_on(builder, 0, &item, Some(index), sink)
    }

    fn fields(&self, builder: &mut Builder, layout: LayoutId, block: Operand) -> Operands {
        let fields = self.unit.field_types(layout).into_iter().zip(0..);
        fields.map(|(ty, field)| builder.value(Op::Get(layout, field), &[block], ty)).collect()
    }

    fn walk(
        &self,
        builder: &mut Builder,
        cell: LayoutId,
        list: Operand,
        body: &mut dyn FnMut(&mut Builder, &[Operand]),
    ) {
        let (header, rest) = builder.begin_loop(&[list]);
        let more = builder.is_block(rest[0]);
        let done = builder.branch(more);
        let fields = self.fields(builder, cell, rest[0]);
        let (item, tail) = fields.split_at(fields.len() - 1);
        body(builder, item);
        builder.jump(header, tail);
        builder.enter(done);
    }

    /// Gives an item to the step at `at`. It has an `index` while that is its position too.
    fn pass_on(
        &self,
        builder: &mut Builder,
        at: usize,
        item: &[Operand],
        index: Option<Operand>,
        sink: &mut Sink,
    ) {
        let position = index.unwrap_or(self.counters[at].into());
        match self.all.get(at).filter(|step| step.stage.role.produces()) {
            Some(step) => self.apply(builder, at, step, item, (position, index), sink),
            None => sink(builder, item, position),
        }
        builder.increment(self.counters[at]);
    }

    fn apply(
        &self,
        builder: &mut Builder,
        at: usize,
        step: &Step,
        item: &[Operand],
        (position, index): (Operand, Option<Operand>),
        sink: &mut Sink,
    ) {
        let given =
            if step.stage.callback.is_some() { step.visit(builder, item, position) } else { item.into() };
        let mut onwards =
            |builder: &mut Builder, item: &[Operand]| self.pass_on(builder, at + 1, item, None, sink);
        match (step.stage.role, step.stage.some, step.stage.output) {
            (Role::Filter | Role::Filteri, ..) => builder.when(given[0], |builder| onwards(builder, item)),
            (Role::FilterMap, Some(some), _) => {
                let is_some = builder.is_block(given[0]);
                builder.when(is_some, |builder| {
                    let item = self.fields(builder, some, given[0]);
                    onwards(builder, &item)
                });
            }
            (Role::ConcatMap | Role::Concat, _, Some(Container::List(cell))) => {
                self.walk(builder, cell, given[0], &mut onwards)
            }
            _ => self.pass_on(builder, at + 1, &given, index, sink),
        }
    }
}
