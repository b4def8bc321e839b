//! Decides which classes are flattened, and into what.
//!
//! Fields are copied where a block would be shared, so the wider a class, the more it must have to gain.

use std::ops::Range;

use cranelift_entity::SecondaryMap;
use dislang_ir::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::classes::{Class, Classes, MAX_FIELDS, Node};
use crate::Unit;

// The most words of a flat value.
/// Two take no more room than a pointer and the header of its block.
const SMALL: usize = 2;
/// Of a record in any place, or of an option in an array, where `None` takes as much room as any.
const MEDIUM: usize = 3;
/// If it is an element, or is never shared.
const LARGE: usize = 4;
/// If it is made to be an element, and is never shared.
const WIDEST: usize = 10;

/// The parameters that a function may come to take, unless the class is small or belongs in an array.
const MAX_PARAMS: usize = 12;
/// Nor is any class flattened that lies within so many others.
const MAX_DEPTH: usize = 64;

#[derive(Clone, Copy)]
pub struct Part {
    pub repr: Repr,
    /// It is a pointer, and never an immediate.
    is_block: bool,
}

/// What stands for a block: its fields, flattened in their turn, and perhaps a tag.
pub struct Flat {
    pub layout: LayoutId,
    pub parts: Vec<Part>,
    /// The part that holds the immediate, where the value is one. It is a pointer that is otherwise a
    /// block, if there is such a field; or else a last, extra integer that is otherwise `Flat::BLOCK`.
    pub tag: Option<usize>,
}

impl Flat {
    pub const BLOCK: Operand = Operand::Int(Operand::IMMEDIATE_LIMIT as i64);

    pub fn has_extra_tag(&self) -> bool {
        self.tag.is_some_and(|tag| self.parts[tag].repr != Repr::Ptr)
    }
}

pub struct Choice<'a> {
    classes: &'a Classes,
    /// Each candidate that has been met. While its fields are being decided, it counts as a block.
    decided: FxHashMap<Class, Option<Flat>>,
}

struct Chooser<'a, 'unit> {
    choice: Choice<'a>,
    unit: &'unit Unit<'unit>,
    racy: &'unit FxHashSet<Class>,
    /// The classes whose fields are being decided, each with whether it has been found among those.
    open: Vec<(Class, bool)>,
    /// The functions that take each class, once for each parameter, and how many they all take so far.
    takers: FxHashMap<Class, Vec<FuncId>>,
    params: SecondaryMap<FuncId, usize>,
}

impl<'a> Choice<'a> {
    pub fn new(unit: &Unit, classes: &'a Classes, racy: &FxHashSet<Class>) -> Self {
        let choice = Choice { classes, decided: FxHashMap::default() };
        let (open, takers, params) = Default::default();
        let mut chooser = Chooser { choice, unit, racy, open, takers, params };
        chooser.count_params();
        classes.candidates().for_each(|class| chooser.decide(class));
        chooser.choice
    }

    pub fn flat(&self, node: Node) -> Option<&Flat> {
        let class = self.classes.class(node);
        self.classes.is_candidate(class).then(|| self.decided.get(&class)?.as_ref())?
    }

    /// Where a field lies among those of its layout, once they are flattened.
    pub fn range(&self, layout: LayoutId, field: u32) -> Range<usize> {
        let width = |field| self.flat(self.classes.field(layout, field)).map_or(1, |flat| flat.parts.len());
        let start = if field as usize >= MAX_FIELDS { field as usize } else { (0..field).map(width).sum() };
        start..start + width(field)
    }
}

impl Chooser<'_, '_> {
    /// A task is given its arguments once, in memory, so they cost little.
    fn count_params(&mut self) {
        let (program, classes) = (&self.unit.program, self.choice.classes);
        let is_task = |inst: &&Inst| matches!(inst.op, Op::Fork(_) | Op::Call(Callee::Each(_)));
        let forks = program.functions.values().flat_map(Function::insts).filter(is_task);
        let tasks: FxHashSet<FuncId> = forks.filter_map(|inst| classes.model(inst.callee()?)).collect();
        for (id, function) in program.functions.iter().filter(|each| !tasks.contains(&each.0)) {
            self.params[id] = function.params().len();
            let taken = function.params().iter().map(|&param| classes.class(classes.value(id, param)));
            for class in taken.filter(|&class| classes.is_candidate(class)) {
                self.takers.entry(class).or_default().push(id);
            }
        }
    }

    /// Every cycle of classes has one that is met again while it is open, and that one stays a block.
    fn decide(&mut self, class: Class) {
        let classes = self.choice.classes;
        if self.choice.decided.contains_key(&class) {
            self.open.iter_mut().for_each(|open| open.1 |= open.0 == class);
            return;
        }
        let Some(layout) = classes.traits(class).layout.filter(|_| classes.is_candidate(class)) else {
            return;
        };
        self.choice.decided.insert(class, None);
        if self.open.len() == MAX_DEPTH {
            return;
        }
        self.open.push((class, false));
        let mut parts = Vec::new();
        for (field, index) in self.unit.program.layouts[layout].fields.iter().zip(0..) {
            let inner = classes.class(classes.field(layout, index));
            self.decide(inner);
            let traits = classes.traits(inner);
            let is_block = field.repr == Repr::Ptr && !traits.has_constants && !traits.may_be_vacant;
            match self.choice.flat(inner) {
                Some(flat) => parts.extend(&flat.parts),
                None => parts.push(Part { repr: field.repr, is_block }),
            }
        }
        let is_recursive = self.open.pop().is_some_and(|open| open.1);
        // Only a race reads a container's vacant slot, and to be vacant is only to hold no pointer.
        let needs_tag = !self.unit.is_only_layout(layout)
            || self.racy.contains(&class)
            || parts.iter().any(|part| part.repr == Repr::Ptr);
        let tag = (needs_tag && classes.is_tagged(self.unit, class)).then(|| {
            parts.iter().position(|part| part.is_block).unwrap_or_else(|| {
                parts.push(Part { repr: Repr::U16, is_block: false });
                parts.len() - 1
            })
        });
        let holds_constants = tag.is_some() || classes.traits(class).has_constants;
        parts.iter_mut().for_each(|part| part.is_block &= !holds_constants);
        let flat = Flat { layout, parts, tag };
        let may_tear = flat.parts.len() > 1 && self.racy.contains(&class);
        if !is_recursive && !may_tear && self.is_worthwhile(class, &flat) {
            for &taker in self.takers.get(&class).into_iter().flatten() {
                self.params[taker] = self.params[taker] + flat.parts.len() - 1;
            }
            self.choice.decided.insert(class, Some(flat));
        }
    }

    fn is_worthwhile(&self, class: Class, flat: &Flat) -> bool {
        let traits = self.choice.classes.traits(class);
        let bytes: u32 = flat.parts.iter().map(|part| part.repr.bytes()).sum();
        let words = (bytes.div_ceil(8) as usize).max(flat.parts.len().div_ceil(2));
        let is_option = flat.tag.is_some() && !self.unit.is_only_layout(flat.layout);
        let fits = || {
            let takers = self.takers.get(&class).map_or(&[][..], |takers| takers);
            let added = |own: &[FuncId]| self.params[own[0]] + own.len() * (flat.parts.len() - 1);
            takers.chunk_by(FuncId::eq).all(|own| added(own) <= MAX_PARAMS)
        };
        match (is_option, traits.is_element) {
            _ if words <= SMALL => true,
            (true, true) => words <= MEDIUM,
            (false, true) if words <= LARGE => true,
            (false, true) => words <= WIDEST && traits.is_made_for_array && !traits.is_shared,
            (_, false) => (words <= MEDIUM || (words <= LARGE && !traits.is_shared)) && fits(),
        }
    }
}
