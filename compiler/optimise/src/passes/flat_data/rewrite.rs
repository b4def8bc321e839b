//! Puts the parts of each flattened value in its place: in functions, layouts, globals and static blocks.

use cranelift_entity::SecondaryMap;
use dislang_ir::*;
use rustc_hash::FxHashMap;

use super::choice::{Choice, Flat};
use super::classes::{Classes, Node};
use crate::Unit;
use crate::builder::{Builder, operands, placeholder, prepend};
use crate::edit::assign;

struct Plan<'a> {
    program: &'a Program,
    classes: &'a Classes,
    choice: &'a Choice<'a>,
    /// The layouts that have a flattened field, each with its new fields.
    layouts: FxHashMap<LayoutId, Vec<Field>>,
    /// The globals that hold the parts of one.
    globals: FxHashMap<GlobalId, Vec<GlobalId>>,
}

/// Gives the functions in which a hint has become a constant.
pub fn program(unit: &mut Unit, classes: &Classes, choice: &Choice) -> Vec<FuncId> {
    let mut globals = FxHashMap::default();
    for global in unit.program.globals.keys() {
        let Some(flat) = choice.flat(classes.global(global)) else { continue };
        globals.insert(
            global,
            flat.parts.iter().map(|part| unit.program.globals.push(part.repr.ty())).collect(),
        );
    }
    let program = &unit.program;
    let layouts =
        program.layouts.keys().filter_map(|id| Some((id, new_fields(program, classes, choice, id)?)));
    let plan = Plan { program, classes, choice, layouts: layouts.collect(), globals };

    let asks = |inst: &Inst| matches!(inst.op, Op::Hint(Hint::Pointerless(_)));
    let decided =
        program.functions.iter().filter(|each| each.1.insts().any(asks)).map(|each| each.0).collect();
    let functions: Vec<_> =
        program.functions.keys().filter_map(|id| Some((id, plan.function(id)?))).collect();
    let statics = program.statics.values().map(|block| match block {
        Static::Record(layout, fields) => {
            Static::Record(*layout, plan.constant_fields(*layout, fields).to_vec())
        }
        Static::String(_) => block.clone(),
    });
    let (statics, layouts) = (statics.collect(), plan.layouts);

    unit.replace_statics(statics);
    functions.into_iter().for_each(|(id, function)| unit.program.functions[id] = function);
    layouts.into_iter().for_each(|(id, fields)| unit.program.layouts[id].fields = fields);
    for exception in &mut unit.program.exceptions {
        for shown in &mut exception.arguments {
            if let Shown::Int(field)
            | Shown::Float(field)
            | Shown::String(field)
            | Shown::Location(field, _) = shown
            {
                *field = choice.range(exception.layout, *field).start as u32;
            }
        }
    }
    decided
}

fn new_fields(program: &Program, classes: &Classes, choice: &Choice, layout: LayoutId) -> Option<Vec<Field>> {
    let old = || program.layouts[layout].fields.iter().zip(0..);
    let flat = |index| choice.flat(classes.field(layout, index));
    let parts = |(&field, index): (&Field, u32)| match flat(index) {
        Some(flat) => flat.parts.iter().map(|part| Field { repr: part.repr, ..field }).collect(),
        None => vec![field],
    };
    old().any(|field| flat(field.1).is_some()).then(|| old().flat_map(parts).collect())
}

impl Plan<'_> {
    /// The parts of a constant that goes to a node.
    fn constant(&self, constant: Operand, node: Node) -> Operands {
        let Some(flat) = self.choice.flat(node) else { return prepend(constant, &[]) };
        if let Operand::Static(id) = constant
            && let Static::Record(layout, fields) = &self.program.statics[id]
        {
            return with_tag(flat, self.constant_fields(*layout, fields));
        }
        let mut parts: Operands = flat.parts.iter().map(|part| placeholder(part.repr.ty())).collect();
        flat.tag.into_iter().for_each(|tag| parts[tag] = tag_of(flat, constant));
        parts
    }

    fn constant_fields(&self, layout: LayoutId, fields: &[Operand]) -> Operands {
        let fields = fields.iter().zip(0..);
        fields.flat_map(|(&field, index)| self.constant(field, self.classes.field(layout, index))).collect()
    }

    fn fields(&self, layout: LayoutId) -> &[Field] {
        self.layouts.get(&layout).unwrap_or(&self.program.layouts[layout].fields)
    }

    /// Nothing if the function stays as it is.
    fn function(&self, id: FuncId) -> Option<Function> {
        let old = &self.program.functions[id];
        let is_flat = |node| self.choice.flat(node).is_some();
        let is_flat_value = |value| is_flat(self.classes.value(id, value));
        let takes_flat =
            |callee| self.classes.receivers(self.program, callee).into_iter().flatten().any(is_flat);
        let changes = |inst: &Inst| match inst.op {
            Op::Hint(_) | Op::Exclusive => true,
            Op::New(layout)
            | Op::Get(layout, _)
            | Op::Set(layout, _)
            | Op::CasField(layout, _)
            | Op::Load(layout, _)
            | Op::Store(layout, _) => self.layouts.contains_key(&layout),
            Op::SetGlobal(global) => self.globals.contains_key(&global),
            _ => false,
        };
        let constants =
            old.blocks.values().flat_map(BlockData::operands).filter(|each| each.value().is_none());
        let is_affected = old.insts().any(changes)
            || old.values.keys().any(is_flat_value)
            || (0..old.results.len()).any(|index| is_flat(self.classes.result(id, index)))
            || constants.filter_map(|constant| self.classes.operand(id, constant)).any(is_flat)
            || crate::analysis::calls::callees(old).any(takes_flat);
        is_affected.then(|| {
            let mut function = old.clone();
            Builder::edit(&mut function, |builder| {
                Rewriter { plan: self, id, builder, parts: SecondaryMap::new() }.function(old)
            });
            function
        })
    }
}

/// What the tag holds of an immediate.
fn tag_of(flat: &Flat, immediate: Operand) -> Operand {
    match immediate {
        Operand::Immediate(number) if flat.has_extra_tag() => Operand::Int(number.into()),
        _ => immediate,
    }
}

/// The parts of a block that has these fields.
fn with_tag(flat: &Flat, mut fields: Operands) -> Operands {
    fields.extend(flat.has_extra_tag().then_some(Flat::BLOCK));
    fields
}

struct Rewriter<'a> {
    plan: &'a Plan<'a>,
    id: FuncId,
    builder: &'a mut Builder,
    /// What each value has become, which is itself unless it is flattened.
    parts: SecondaryMap<Value, Values>,
}

impl<'a> Rewriter<'a> {
    fn node(&self, value: Value) -> Node {
        self.plan.classes.value(self.id, value)
    }

    fn flat(&self, operand: Operand) -> Option<&'a Flat> {
        self.plan.choice.flat(self.plan.classes.operand(self.id, operand)?)
    }

    /// The parts of an operand that goes to a node.
    fn send(&self, operand: Operand, node: Node) -> Operands {
        operand
            .value()
            .map_or_else(|| self.plan.constant(operand, node), |value| operands(&self.parts[value]))
    }

    fn send_all(&self, args: &[Operand], nodes: impl IntoIterator<Item = Node>) -> Operands {
        args.iter().zip(nodes).flat_map(|(&arg, node)| self.send(arg, node)).collect()
    }

    /// The parts of an operand that goes nowhere.
    fn own_parts(&self, operand: Operand) -> Operands {
        let node = self.plan.classes.operand(self.id, operand);
        node.map_or_else(|| prepend(operand, &[]), |node| self.send(operand, node))
    }

    fn arguments(&self, callee: Callee, args: &[Operand]) -> Operands {
        match self.plan.classes.receivers(self.plan.program, callee) {
            Some(receivers) => self.send_all(args, receivers),
            None => args.iter().flat_map(|&arg| self.own_parts(arg)).collect(),
        }
    }

    fn received(&self, values: &[Value]) -> Values {
        values.iter().flat_map(|&value| self.parts[value].iter().copied()).collect()
    }

    fn function(&mut self, old: &Function) {
        let (Plan { classes, choice, .. }, id) = (self.plan, self.id);
        let types = |flat: &Flat| flat.parts.iter().map(|part| part.repr.ty()).collect::<Vec<_>>();
        for value in old.blocks.values().flat_map(BlockData::definitions) {
            let parts = self.flat(value.into()).map(|flat| self.builder.new_values(&types(flat)));
            self.parts[value] = parts.unwrap_or_else(|| [value][..].into());
        }
        let results = (0..old.results.len()).map(|index| classes.result(id, index));
        let result_types = |(node, &ty)| choice.flat(node).map_or(vec![ty], types);
        self.builder.function.results = results.clone().zip(&old.results).flat_map(result_types).collect();
        for (block, data) in &old.blocks {
            let params = self.received(&data.params);
            self.builder.block = block;
            let new = &mut self.builder.function.blocks[block];
            (new.params, new.insts) = (params, Vec::new());
            data.insts.iter().for_each(|inst| self.inst(inst));
            let mut exit = data.exit.clone();
            match &mut exit {
                Exit::Jump(target, args) => {
                    *args =
                        self.send_all(args, old.blocks[*target].params.iter().map(|&param| self.node(param)));
                }
                Exit::Return(values) => *values = self.send_all(values, results.clone()),
                Exit::TailCall(callee, args) | Exit::TryCall { callee, args, .. } => {
                    *args = self.arguments(*callee, args);
                }
                _ => {}
            }
            self.builder.function.blocks[block].exit = exit;
        }
    }

    fn inst(&mut self, inst: &Inst) {
        self.builder.origin = inst.origin;
        let results = self.received(&inst.results);
        let (Plan { classes, choice, .. }, args) = (self.plan, &inst.args[..]);
        let each_field = |layout, field| choice.range(layout, field).map(|part| part as u32);
        let subject = args.first().and_then(|&first| Some((self.flat(first)?, self.own_parts(first))));
        match (inst.op, subject) {
            _ if let Some(callee) = inst.callee() => {
                self.emit(inst.op, &self.arguments(callee, args), &results)
            }
            (Op::Select, _) => {
                let [then, otherwise] = [1, 2].map(|arm| self.send(args[arm], self.node(inst.results[0])));
                for ((then, otherwise), result) in then.into_iter().zip(otherwise).zip(results) {
                    self.emit(Op::Select, &[args[0], then, otherwise], &[result]);
                }
            }
            (Op::Opaque, _) => {
                let parts = self.send(args[0], self.node(inst.results[0]));
                parts
                    .into_iter()
                    .zip(results)
                    .for_each(|(part, result)| self.emit(Op::Opaque, &[part], &[result]));
            }
            (Op::Guarded, _) => self.guard(&results, &self.send(args[0], self.node(inst.results[0]))),
            (Op::Exclusive, _) => self.define(&results, args),
            (Op::Hint(hint), _) => self.hint(hint, args, results[0]),
            (Op::New(layout), _) => {
                let fields = self.send_all(args, (0..).map(|index| classes.field(layout, index)));
                match self.flat(inst.results[0].into()) {
                    Some(flat) => self.define(&results, &with_tag(flat, fields)),
                    None => self.emit(inst.op, &fields, &results),
                }
            }
            (Op::Get(layout, field), Some((flat, parts))) if flat.tag.is_some() => {
                self.guard(&results, &parts[choice.range(layout, field)]);
            }
            (Op::Get(layout, field), Some((_, parts))) => {
                self.define(&results, &parts[choice.range(layout, field)])
            }
            (Op::Get(layout, field) | Op::Load(layout, field) | Op::CasField(layout, field), _) => {
                for (part, result) in each_field(layout, field).zip(results) {
                    self.emit(at_field(inst.op, part), args, &[result]);
                }
            }
            (Op::Set(layout, field) | Op::Store(layout, field), _) => {
                let (&stored, cell) = args.split_last().expect("a store has a value");
                for (part, value) in
                    each_field(layout, field).zip(self.send(stored, classes.field(layout, field)))
                {
                    self.emit(at_field(inst.op, part), &[cell, &[value]].concat(), &[]);
                }
            }
            (Op::GetGlobal(global), _) if let Some(parts) = self.plan.globals.get(&global) => {
                parts
                    .iter()
                    .zip(results)
                    .for_each(|(&part, result)| self.emit(Op::GetGlobal(part), args, &[result]));
            }
            (Op::SetGlobal(global), _) if let Some(parts) = self.plan.globals.get(&global) => {
                let values = self.send(args[0], classes.global(global));
                parts
                    .iter()
                    .zip(values)
                    .for_each(|(&part, value)| self.emit(Op::SetGlobal(part), &[value], &[]));
            }
            (Op::Tag(_), Some((flat, _))) => {
                self.define(&results, &[Operand::Int(self.plan.program.layouts[flat.layout].tag.into())]);
            }
            (Op::Unary(Unary::Address), Some((flat, parts))) => match flat.tag {
                Some(tag) if !flat.has_extra_tag() => self.emit(inst.op, &[parts[tag]], &results),
                tag => self.define(&results, &[tag.map_or(Flat::BLOCK, |tag| parts[tag])]),
            },
            (Op::Compare(op), _)
                if let Some(side) = args.iter().position(|&arg| self.flat(arg).is_some()) =>
            {
                let (flat, parts) =
                    (self.flat(args[side]).expect("it was just found"), self.own_parts(args[side]));
                match flat.tag {
                    Some(tag) => self.emit(inst.op, &[parts[tag], tag_of(flat, args[1 - side])], &results),
                    None => self.define(&results, &[Operand::Int((op == Comparison::NotEqual).into())]),
                }
            }
            _ => self.emit(inst.op, args, &results),
        }
    }

    fn hint(&mut self, hint: Hint, args: &[Operand], result: Value) {
        let compared = match hint {
            Hint::Pointerless(layout) => {
                let holds = self.plan.fields(layout).iter().all(|field| field.repr != Repr::Ptr);
                return self.define(&[result], &[Operand::Int(holds.into())]);
            }
            Hint::Same => args.iter().all(|&arg| self.flat(arg).is_none()).then(|| [args[0], args[1]]),
            Hint::Initial(layout) => match self.send(args[0], self.plan.classes.field(layout, 0))[..] {
                [only] if self.builder.function.ty(only) == Ty::Ptr => Some([only, Operand::NULL]),
                _ => None,
            },
        };
        match compared {
            Some(sides) => self.emit(Op::Compare(Comparison::Equal), &sides, &[result]),
            None => self.define(&[result], &[Operand::Int(0)]),
        }
    }

    fn emit(&mut self, op: Op, args: &[Operand], results: &[Value]) {
        self.builder.push(Inst {
            op,
            args: args.into(),
            results: results.into(),
            origin: self.builder.origin,
        });
    }

    fn define(&mut self, results: &[Value], parts: &[Operand]) {
        for (&result, &part) in results.iter().zip(parts) {
            self.builder.push(assign(result, part, self.builder.origin));
        }
    }

    /// As `define`, for parts whose pointers are blocks only because of a test above.
    fn guard(&mut self, results: &[Value], parts: &[Operand]) {
        for (&result, &part) in results.iter().zip(parts) {
            match self.builder.function.values[result] {
                Ty::Ptr => self.emit(Op::Guarded, &[part], &[result]),
                _ => self.define(&[result], &[part]),
            }
        }
    }
}

/// The same access, to another field.
fn at_field(op: Op, field: u32) -> Op {
    match op {
        Op::Get(layout, _) => Op::Get(layout, field),
        Op::Set(layout, _) => Op::Set(layout, field),
        Op::CasField(layout, _) => Op::CasField(layout, field),
        Op::Load(layout, _) => Op::Load(layout, field),
        Op::Store(layout, _) => Op::Store(layout, field),
        _ => unreachable!("the operation names no field"),
    }
}
