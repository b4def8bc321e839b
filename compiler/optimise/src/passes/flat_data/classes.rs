//! Sorts all pointers into classes: two are in one if a block can pass from either to the other.
//!
//! All the blocks of a layout share one node for each field. So two classes hold no block in common.

use cranelift_entity::{EntityRef, SecondaryMap};
use dislang_ir::*;
use rustc_hash::FxHashMap;

use super::Entries;
use crate::Unit;

/// A value, result, field, global or static block.
pub type Node = usize;
/// The node that stands for all those of its class.
pub type Class = usize;

#[derive(Clone, Copy, Default)]
pub struct Traits {
    pub layout: Option<LayoutId>,
    /// Its blocks differ in layout, change, are compared by address, or are given to the runtime.
    pub is_pinned: bool,
    /// It may hold a constant constructor, or else a placeholder.
    pub has_constants: bool,
    pub may_be_vacant: bool,
    pub is_element: bool,
    /// Some block is made just to be stored in an array.
    pub is_made_for_array: bool,
    /// Some block is taken from one place in the heap and put in another, so that the two share it.
    pub is_shared: bool,
}

pub struct Classes {
    parents: Vec<Node>,
    traits: Vec<Traits>,
    /// The first node of each function's values, and of its results.
    functions: SecondaryMap<FuncId, (Node, Node)>,
    fields: SecondaryMap<LayoutId, Node>,
    globals: Node,
    statics: Node,
    /// For each application of a closure, one of the functions that it can run.
    models: FxHashMap<Application, FuncId>,
}

/// A layout with more fields is left as it is, so that it stays within the limits of a header.
pub const MAX_FIELDS: usize = 40;

impl Classes {
    pub fn new(unit: &Unit, entries: &Entries) -> Classes {
        let program = &unit.program;
        let mut count = 0;
        let mut reserve = |nodes: usize| {
            count += nodes;
            count - nodes
        };
        let (mut functions, mut fields) = (SecondaryMap::new(), SecondaryMap::new());
        for (id, function) in &program.functions {
            functions[id] = (reserve(function.values.len()), reserve(function.results.len()));
        }
        program.layouts.iter().for_each(|(id, layout)| fields[id] = reserve(layout.fields.len()));
        let (globals, statics) = (reserve(program.globals.len()), reserve(program.statics.len()));
        let mut classes = Classes {
            parents: (0..count).collect(),
            traits: vec![Traits::default(); count],
            functions,
            fields,
            globals,
            statics,
            models: entries.iter().filter_map(|(&each, all)| Some((each, *all.first()?))).collect(),
        };
        classes.scan_data(program);
        classes.tie_entries(program, entries);
        for (id, function) in &program.functions {
            Scan { classes: &mut classes, unit, id, function, definitions: SecondaryMap::new() }.function();
        }
        (0..count).for_each(|node| classes.parents[node] = classes.find(node));
        classes
    }

    pub fn class(&self, node: Node) -> Class {
        self.parents[node]
    }

    pub fn traits(&self, class: Class) -> Traits {
        self.traits[class]
    }

    /// The classes whose blocks nothing could tell from their fields, but a race.
    pub fn candidates(&self) -> impl Iterator<Item = Class> {
        (0..self.parents.len()).filter(|&node| self.class(node) == node && self.is_candidate(node))
    }

    pub fn is_candidate(&self, class: Class) -> bool {
        self.traits[class].layout.is_some() && !self.traits[class].is_pinned
    }

    /// Whether the program can meet an immediate among the class's blocks.
    pub fn is_tagged(&self, unit: &Unit, class: Class) -> bool {
        let Traits { layout, has_constants, may_be_vacant, .. } = self.traits[class];
        may_be_vacant || (has_constants && layout.is_none_or(|layout| !unit.is_only_layout(layout)))
    }

    pub fn value(&self, function: FuncId, value: Value) -> Node {
        self.functions[function].0 + value.index()
    }

    pub fn result(&self, function: FuncId, index: usize) -> Node {
        self.functions[function].1 + index
    }

    pub fn field(&self, layout: LayoutId, index: u32) -> Node {
        self.fields[layout] + index as usize
    }

    pub fn global(&self, global: GlobalId) -> Node {
        self.globals + global.index()
    }

    pub fn operand(&self, function: FuncId, operand: Operand) -> Option<Node> {
        match operand {
            Operand::Value(value) => Some(self.value(function, value)),
            Operand::Static(block) => Some(self.statics + block.index()),
            _ => None,
        }
    }

    /// A function that takes and gives what the callee does, unless there is none to call.
    pub fn model(&self, callee: Callee) -> Option<FuncId> {
        match callee {
            Callee::Direct(id) | Callee::Each(id) => Some(id),
            Callee::Closure(application) => self.models.get(&application).copied(),
        }
    }

    /// The nodes that take the arguments of a call. A parallel loop's bounds both go to its index.
    pub fn receivers(&self, program: &Program, callee: Callee) -> Option<Vec<Node>> {
        let id = self.model(callee)?;
        let params = program.functions[id].params();
        let bound = if let Callee::Each(_) = callee { &params[..1] } else { &[] };
        Some(bound.iter().chain(params).map(|&param| self.value(id, param)).collect())
    }

    fn find(&mut self, mut node: Node) -> Class {
        while self.parents[node] != node {
            self.parents[node] = self.parents[self.parents[node]];
            node = self.parents[node];
        }
        node
    }

    fn traits_mut(&mut self, node: Node) -> &mut Traits {
        let class = self.find(node);
        &mut self.traits[class]
    }

    fn unite(&mut self, one: Node, other: Node) {
        let (one, other) = (self.find(one), self.find(other));
        let (kept, gone) = (one.min(other), one.max(other));
        self.parents[gone] = kept;
        let (added, traits) = (self.traits[gone], &mut self.traits[kept]);
        traits.is_pinned |= added.is_pinned;
        traits.has_constants |= added.has_constants;
        traits.may_be_vacant |= added.may_be_vacant;
        traits.is_element |= added.is_element;
        traits.is_made_for_array |= added.is_made_for_array;
        traits.is_shared |= added.is_shared;
        added.layout.into_iter().for_each(|layout| traits.meet(layout));
    }

    /// The operand, which is of `function` unless it is a constant, goes to `node`.
    fn flow(&mut self, function: FuncId, operand: Operand, node: Node) {
        match (operand, self.operand(function, operand)) {
            (_, Some(source)) => self.unite(source, node),
            (Operand::VACANT, _) => self.traits_mut(node).may_be_vacant = true,
            (Operand::Immediate(_), _) => self.traits_mut(node).has_constants = true,
            _ => {}
        }
    }

    fn note_layout(&mut self, program: &Program, node: Node, layout: LayoutId) {
        let (traits, data) = (self.traits_mut(node), &program.layouts[layout]);
        traits.meet(layout);
        traits.is_pinned |= data.is_closure
            || data.fields.len() > MAX_FIELDS
            || data.fields.iter().any(|field| field.mutable);
    }

    fn make(&mut self, program: &Program, id: FuncId, node: Node, layout: LayoutId, fields: &[Operand]) {
        self.note_layout(program, node, layout);
        fields.iter().zip(0..).for_each(|(&field, index)| self.flow(id, field, self.field(layout, index)));
    }

    fn scan_data(&mut self, program: &Program) {
        for (id, block) in &program.statics {
            if let Static::Record(layout, fields) = block {
                self.make(program, Program::main(), self.statics + id.index(), *layout, fields);
            }
        }
        for (id, layout) in program.layouts.iter().filter(|layout| layout.1.fields.len() > MAX_FIELDS) {
            (0..layout.fields.len() as u32)
                .for_each(|at| self.traits_mut(self.field(id, at)).is_pinned = true);
        }
        for exception in &program.exceptions {
            for shown in &exception.arguments {
                if let Shown::Location(field, _) = *shown {
                    self.traits_mut(self.field(exception.layout, field)).is_pinned = true;
                }
            }
        }
    }

    fn tie_entries(&mut self, program: &Program, entries: &Entries) {
        for (&model, others) in entries.values().filter_map(|all| all.split_first()) {
            for &other in others {
                let [ours, theirs] = [model, other].map(|id| program.functions[id].params());
                for (&ours, &theirs) in ours.iter().zip(theirs) {
                    self.unite(self.value(model, ours), self.value(other, theirs));
                }
                self.tie_results(program, model, other);
            }
        }
    }

    fn tie_results(&mut self, program: &Program, one: FuncId, other: FuncId) {
        for index in 0..program.functions[one].results.len() {
            self.unite(self.result(one, index), self.result(other, index));
        }
    }
}

impl Traits {
    fn meet(&mut self, layout: LayoutId) {
        self.is_pinned |= *self.layout.get_or_insert(layout) != layout;
    }
}

/// The walk over one function. Scalars are sorted too, to no effect.
struct Scan<'a> {
    classes: &'a mut Classes,
    unit: &'a Unit<'a>,
    id: FuncId,
    function: &'a Function,
    definitions: SecondaryMap<Value, Option<&'a Inst>>,
}

impl<'a> Scan<'a> {
    fn node(&self, value: Value) -> Node {
        self.classes.value(self.id, value)
    }

    fn pin(&mut self, operands: &[Operand]) {
        for &operand in operands {
            if let Some(node) = self.classes.operand(self.id, operand) {
                self.classes.traits_mut(node).is_pinned = true;
            }
        }
    }

    fn pin_values(&mut self, values: &[Value]) {
        values.iter().for_each(|&value| self.pin(&[value.into()]));
    }

    fn function(&mut self) {
        let (function, program) = (self.function, &self.unit.program);
        let open_forks = function.open_forks();
        for (block, data) in &function.blocks {
            data.insts.iter().for_each(|inst| self.inst(inst));
            let params = |block: Block| &function.blocks[block].params;
            match &data.exit {
                Exit::Jump(target, args) => {
                    for (&arg, &param) in args.iter().zip(params(*target)) {
                        self.classes.flow(self.id, arg, self.node(param));
                    }
                }
                Exit::Return(values) => {
                    for (index, &value) in values.iter().enumerate() {
                        self.classes.flow(self.id, value, self.classes.result(self.id, index));
                    }
                }
                Exit::TailCall(callee, args) => {
                    self.call(*callee, args, &[]);
                    let model = self.classes.model(*callee);
                    model.into_iter().for_each(|model| self.classes.tie_results(program, self.id, model));
                }
                Exit::TryCall { callee, args, returned, raised } => {
                    self.call(*callee, args, params(*returned));
                    self.pin_values(params(*raised));
                }
                Exit::Join { stolen, .. } => {
                    let task = data.forks().last().or(open_forks[block].last().copied());
                    self.call(Callee::Direct(task.expect("a join has a fork")), &[], params(*stolen));
                }
                Exit::Raise { exception, .. } => self.pin(&[*exception]),
                Exit::Branch(..) | Exit::Switch { .. } | Exit::Unreachable => {}
            }
        }
    }

    fn call(&mut self, callee: Callee, args: &[Operand], results: &[Value]) {
        if let Callee::Closure(_) = callee {
            self.pin(&args[..1]);
        }
        let Some(model) = self.classes.model(callee) else { return };
        let receivers = self.classes.receivers(&self.unit.program, callee).unwrap_or_default();
        args.iter().zip(receivers).for_each(|(&arg, node)| self.classes.flow(self.id, arg, node));
        for (index, &result) in results.iter().enumerate() {
            self.classes.unite(self.node(result), self.classes.result(model, index));
        }
    }

    fn inst(&mut self, inst: &'a Inst) {
        inst.results.iter().for_each(|&result| self.definitions[result] = Some(inst));
        if let Some(callee) = inst.callee() {
            return self.call(callee, &inst.args, &inst.results);
        }
        let (id, program, args) = (self.id, &self.unit.program, &inst.args[..]);
        let result = |this: &Self| this.node(inst.results[0]);
        match inst.op {
            Op::Select => args[1..].iter().for_each(|&arm| self.classes.flow(id, arm, result(self))),
            Op::Opaque | Op::Guarded | Op::Exclusive => self.classes.flow(id, args[0], result(self)),
            Op::Compare(_) if args.iter().any(|arg| matches!(arg, Operand::Immediate(_))) => {}
            Op::Tag(_) | Op::Unary(Unary::Address) | Op::Hint(Hint::Same | Hint::Pointerless(_)) => {}
            Op::Hint(Hint::Initial(layout)) => self.classes.flow(id, args[0], self.classes.field(layout, 0)),
            Op::New(layout) => {
                self.classes.make(program, id, result(self), layout, args);
                if !program.layouts[layout].is_closure {
                    args.iter().for_each(|&arg| self.note_sharing(arg, None));
                }
            }
            Op::Get(layout, field) => {
                let block = self.classes.operand(id, args[0]);
                block.into_iter().for_each(|block| self.classes.note_layout(program, block, layout));
                self.classes.unite(result(self), self.classes.field(layout, field));
            }
            Op::Load(layout, field) => {
                self.pin(&args[..1]);
                self.classes.unite(result(self), self.classes.field(layout, field));
            }
            Op::Set(layout, field) | Op::Store(layout, field) => {
                let (stored, cell) = (args[args.len() - 1], self.classes.field(layout, field));
                self.pin(&args[..1]);
                self.classes.flow(id, stored, cell);
                self.note_sharing(stored, Some(args[0]));
                if let Op::Store(..) = inst.op {
                    let is_made =
                        self.source(stored).is_some_and(|op| matches!(op, Op::New(_) | Op::Call(_)));
                    let traits = self.classes.traits_mut(cell);
                    traits.is_element = true;
                    traits.is_made_for_array |= is_made;
                }
            }
            Op::CasField(layout, field) => self.swap(args, self.classes.field(layout, field)),
            Op::Cas(layout) => self.swap(args, self.classes.field(layout, 0)),
            Op::GetGlobal(global) => self.classes.unite(result(self), self.classes.global(global)),
            Op::SetGlobal(global) => self.classes.flow(id, args[0], self.classes.global(global)),
            _ => {
                self.pin(args);
                self.pin_values(&inst.results);
            }
        }
    }

    fn swap(&mut self, args: &[Operand], cell: Node) {
        self.pin(args);
        args[args.len() - 2..].iter().for_each(|&value| self.classes.flow(self.id, value, cell));
        self.classes.traits_mut(cell).is_pinned = true;
    }

    fn source(&self, operand: Operand) -> Option<Op> {
        Some(self.definitions[operand.value()?]?.op)
    }

    /// `stored` goes into the heap. To move it within its array shares nothing, and nor do the library's
    /// sorts and filters for long.
    fn note_sharing(&mut self, stored: Operand, target: Option<Operand>) {
        let Some(source) = stored.value().and_then(|value| self.definitions[value]) else { return };
        let is_shared = match source.op {
            Op::Get(layout, _) => !self.unit.program.layouts[layout].is_closure,
            Op::Load(..) => {
                target != Some(source.args[0]) && !self.unit.sources.in_library(source.origin.span)
            }
            op => op == Op::Guarded,
        };
        self.classes.traits_mut(self.node(source.results[0])).is_shared |= is_shared;
    }
}
