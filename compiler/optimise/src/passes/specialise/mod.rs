//! Copies each higher-order function for the closures that it is given, and calls those directly.
//!
//! The *shape* of a value is what is known of the code inside it: a closure, or an immutable record
//! that holds one. A walk from `main` passes shapes from arguments to parameters and from results back
//! to calls, making one copy of a function for each list of shapes. Closures are still passed as before;
//! `unbox` removes them.

mod stages;
mod streams;
mod walk;

use std::rc::Rc;

use cranelift_entity::{EntitySet, PrimaryMap, SecondaryMap, entity_impl};
use dislang_ir::*;
use rustc_hash::FxHashMap;

pub use streams::codes_made;

use super::prune::prune;
use crate::Unit;
use crate::analysis::calls::{LiveEntries, callees, named_function};
use crate::analysis::cost::size;

/// How deeply shapes nest.
const MAX_DEPTH: u32 = 48;
/// How many callers are searched for a recursion that builds ever larger closures.
const MAX_ANCESTORS: usize = 32;
/// Copies stop once they total this many times the program's size.
const MAX_GROWTH: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Shape(u32);
entity_impl!(Shape, "shape");

#[derive(Clone, PartialEq, Eq, Hash)]
enum Form {
    Code(CodeId),
    /// A boolean. It is kept only beside code, where it may choose which closure a function gives.
    Flag(bool),
    Record {
        layout: LayoutId,
        fields: Shapes,
        depth: u32,
    },
}

type Shapes = Rc<[Option<Shape>]>;

struct Specialiser<'a, 'unit> {
    unit: &'a mut Unit<'unit>,
    forms: PrimaryMap<Shape, Form>,
    shapes: FxHashMap<Form, Shape>,
    statics: FxHashMap<StaticId, Option<Shape>>,
    globals: SecondaryMap<GlobalId, Option<Shape>>,
    streams: EntitySet<CodeId>,
    stream_codes: FxHashMap<(CodeId, Shapes), CodeId>,
    /// The shape of every closure that has one of those new codes.
    assumed: SecondaryMap<CodeId, Option<Shape>>,
    /// The functions that apply a closure, make a stream or may return a new closure, or lead to one that does.
    higher_order: EntitySet<FuncId>,
    copies: FxHashMap<(FuncId, Shapes), FuncId>,
    /// The shapes of each finished copy's results.
    results: FxHashMap<FuncId, walk::Outcome>,
    /// The copies that are being made, outermost first.
    ancestors: Vec<(FuncId, Shapes)>,
    live: LiveEntries,
    budget: usize,
}

pub fn run(unit: &mut Unit) {
    let streams = streams::find(&unit.program);
    let higher_order = higher_order(&unit.program, &streams);
    if higher_order.is_empty() {
        return;
    }
    let budget = MAX_GROWTH * unit.program.functions.values().map(size).sum::<usize>();
    let (forms, shapes, statics, globals, stream_codes, assumed, copies, results, ancestors, live) =
        Default::default();
    let mut specialiser = Specialiser {
        unit,
        forms,
        shapes,
        statics,
        globals,
        streams,
        stream_codes,
        assumed,
        higher_order,
        copies,
        results,
        ancestors,
        live,
        budget,
    };
    let main = specialiser.entry(Program::main(), None);
    let mut entries = Vec::new();
    while let Some((code, index, entry)) = specialiser.live.next(&specialiser.unit.program) {
        entries.push((code, index, specialiser.entry(entry, specialiser.assumed[code])));
    }
    for (code, index, entry) in entries {
        unit.program.codes[code].entries[index] = Some(entry);
    }
    unit.program.functions[Program::main()] = unit.program.functions[main].clone();
    prune(unit);
}

fn higher_order(program: &Program, streams: &EntitySet<CodeId>) -> EntitySet<FuncId> {
    let mut callers = SecondaryMap::<FuncId, Vec<FuncId>>::new();
    let mut pending = Vec::new();
    for (id, function) in &program.functions {
        let gives_block = function.results.contains(&Ty::Ptr);
        if streams::codes_made(function).any(|code| gives_block || streams.contains(code)) {
            pending.push(id);
        }
        for callee in callees(function) {
            named_function(callee).map_or(&mut pending, |named| &mut callers[named]).push(id);
        }
    }
    let mut found = EntitySet::new();
    while let Some(id) = pending.pop() {
        if found.insert(id) {
            pending.extend(&callers[id]);
        }
    }
    found
}

impl Specialiser<'_, '_> {
    fn intern(&mut self, form: Form) -> Shape {
        *self.shapes.entry(form).or_insert_with_key(|form| self.forms.push(form.clone()))
    }

    fn depth(&self, shape: Shape) -> u32 {
        match self.forms[shape] {
            Form::Code(_) | Form::Flag(_) => 0,
            Form::Record { depth, .. } => depth,
        }
    }

    fn holds_code(&self, shape: Shape) -> bool {
        !matches!(self.forms[shape], Form::Flag(_))
    }

    fn record(&mut self, layout: LayoutId, mut fields: Vec<Option<Shape>>) -> Option<Shape> {
        // A list of closures would get a copy of its consumer for each cell.
        if !self.unit.is_only_layout(layout) {
            return None;
        }
        for (index, field) in fields.iter_mut().enumerate() {
            let Field { mutable, repr, .. } = self.unit.program.layouts[layout].fields[index];
            field.take_if(|&mut shape| {
                mutable || self.depth(shape) >= MAX_DEPTH || !(self.holds_code(shape) || repr == Repr::U8)
            });
        }
        let with_code = fields.iter().flatten().filter(|&&field| self.holds_code(field));
        let depth = 1 + with_code.map(|&field| self.depth(field)).max()?;
        Some(self.intern(Form::Record { layout, fields: fields.into(), depth }))
    }

    fn field(&self, record: Option<Shape>, read: Option<LayoutId>, index: u32) -> Option<Shape> {
        match &self.forms[record?] {
            Form::Record { layout, fields, .. } if read.is_none_or(|read| read == *layout) => {
                fields[index as usize]
            }
            _ => None,
        }
    }

    fn shape(&mut self, operand: Operand, values: &SecondaryMap<Value, Option<Shape>>) -> Option<Shape> {
        match operand {
            Operand::Value(value) => values[value],
            Operand::Code(code) => Some(self.intern(Form::Code(code))),
            Operand::Int(flag @ (0 | 1)) => Some(self.intern(Form::Flag(flag == 1))),
            Operand::Static(id) if !self.statics.contains_key(&id) => {
                let (layout, fields) =
                    self.unit.static_record(operand).filter(|found| self.unit.is_only_layout(found.0))?;
                let fields =
                    Operands::from(fields).into_iter().map(|field| self.shape(field, values)).collect();
                let shape = self.record(layout, fields);
                *self.statics.entry(id).or_insert(shape)
            }
            Operand::Static(id) => self.statics[&id],
            _ => None,
        }
    }

    /// Whether `inner` lies strictly inside `outer`.
    fn encloses(&self, outer: Shape, inner: Shape, seen: &mut Vec<Shape>) -> bool {
        let Form::Record { fields, depth, .. } = &self.forms[outer] else { return false };
        if *depth <= self.depth(inner) || seen.contains(&outer) {
            return false;
        }
        seen.push(outer);
        fields.iter().flatten().any(|&field| field == inner || self.encloses(field, inner, seen))
    }

    /// The copy of a function whose callers are unknown, but for the shape of the closure that it runs.
    fn entry(&mut self, original: FuncId, closure: Option<Shape>) -> FuncId {
        let count = self.unit.program.functions[original].params().len();
        self.copy(original, (0..count).map(|index| closure.filter(|_| index == 0)).collect())
    }

    /// The copy of a function for arguments of these shapes, or as many of them as are worth it.
    fn copy(&mut self, original: FuncId, mut shapes: Vec<Option<Shape>>) -> FuncId {
        let is_worth_it = self.higher_order.contains(original) && self.budget > 0;
        for shape in &mut shapes {
            shape.take_if(|&mut shape| !(is_worth_it && self.holds_code(shape)));
        }
        for (_, earlier) in self.ancestors.iter().rev().take(MAX_ANCESTORS).filter(|each| each.0 == original)
        {
            let encloses = |outer: Option<Shape>, inner: Option<Shape>| {
                outer.zip(inner).is_some_and(|(outer, inner)| self.encloses(outer, inner, &mut Vec::new()))
            };
            // A recursion that takes one closure apart ends with it, so it may build another meanwhile.
            if !shapes.iter().zip(earlier.iter()).any(|(&shape, &earlier)| encloses(earlier, shape)) {
                for (shape, &earlier) in shapes.iter_mut().zip(earlier.iter()) {
                    shape.take_if(|&mut shape| encloses(Some(shape), earlier));
                }
            }
        }
        let key = (original, Shapes::from(shapes));
        if let Some(&copy) = self.copies.get(&key) {
            return copy;
        }
        let mut function = self.unit.program.functions[original].clone();
        let copy = self.unit.program.functions.push(function.clone());
        self.unit.behaviours[copy] = self.unit.behaviours[original];
        self.budget = self.budget.saturating_sub(size(&function));
        self.copies.insert(key.clone(), copy);
        self.ancestors.push(key.clone());
        let outcome = self.rewrite(&mut function, &key.1);
        self.results.insert(copy, outcome);
        self.describe_stage(original, copy, &key.1);
        self.ancestors.pop();
        self.live.scan(&self.unit.program, &function);
        self.unit.program.functions[copy] = function;
        copy
    }
}
