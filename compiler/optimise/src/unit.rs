//! A program under optimisation, with what is known about it as a whole.

use cranelift_entity::{PrimaryMap, SecondaryMap};
use dislang_base::Sources;
use dislang_ir::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::stage::Stage;

use crate::builder::Builder;

pub struct Unit<'a> {
    pub program: Program,
    pub sources: &'a Sources,
    /// The kernel has proved that no task ever holds a block that a concurrent one made.
    pub is_disentangled: bool,
    /// The families with several constructors, whose fields may be read only after a test.
    pub variant_families: FxHashSet<u32>,
    /// The families that the program compares by address.
    pub identified_families: FxHashSet<u32>,
    /// The layouts of the exceptions of `let exception`, whose last field tells their instances apart.
    pub local_exceptions: FxHashSet<LayoutId>,
    /// The constructors that might do without a block.
    pub leaves: Vec<(LayoutId, Leaf)>,
    /// The layouts of arrays of `bool`.
    pub boolean_arrays: FxHashSet<LayoutId>,
    pub globals: SecondaryMap<GlobalId, GlobalFacts>,
    pub behaviours: SecondaryMap<FuncId, Behaviour>,
    /// The functions that `fuse` knows, until it has run.
    pub stages: FxHashMap<FuncId, Stage>,
    shared: FxHashMap<Static, StaticId>,
}

/// The one argument of a constructor. Strings are arrays too.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Leaf {
    Integer,
    Array,
}

#[derive(Clone, Copy, Default)]
pub struct GlobalFacts {
    pub constant: Option<Operand>,
    /// Of an array.
    pub length: Option<i64>,
}

/// How a call of a function can end. The default claims nothing.
#[derive(Clone, Copy, Default)]
pub struct Behaviour {
    pub never_raises: bool,
    /// It raises or exits, without a tail call.
    pub never_returns: bool,
}

impl<'a> Unit<'a> {
    pub fn new(sources: &'a Sources) -> Self {
        Unit {
            program: Program::default(),
            sources,
            is_disentangled: false,
            variant_families: FxHashSet::default(),
            identified_families: FxHashSet::default(),
            local_exceptions: FxHashSet::default(),
            leaves: Vec::new(),
            boolean_arrays: FxHashSet::default(),
            globals: SecondaryMap::new(),
            behaviours: SecondaryMap::new(),
            stages: FxHashMap::default(),
            shared: FxHashMap::default(),
        }
    }

    /// The one static block with these contents.
    pub fn shared(&mut self, block: Static) -> Operand {
        let statics = &mut self.program.statics;
        Operand::Static(*self.shared.entry(block).or_insert_with_key(|block| statics.push(block.clone())))
    }

    /// Gives each static block new contents, which mean what the old ones did.
    pub fn replace_statics(&mut self, statics: PrimaryMap<StaticId, Static>) {
        let mut shared: Vec<StaticId> = self.shared.values().copied().collect();
        shared.sort();
        self.shared = shared.into_iter().map(|id| (statics[id].clone(), id)).collect();
        self.program.statics = statics;
    }

    /// The layout and fields of `operand`, if it is a static record.
    pub fn static_record(&self, operand: Operand) -> Option<(LayoutId, &[Operand])> {
        let Operand::Static(id) = operand else { return None };
        let Static::Record(layout, fields) = &self.program.statics[id] else { return None };
        Some((*layout, fields))
    }

    pub fn field_types(&self, layout: LayoutId) -> Vec<Ty> {
        self.program.layouts[layout].fields.iter().map(|field| field.repr.ty()).collect()
    }

    pub fn is_mutable(&self, layout: LayoutId, field: u32) -> bool {
        self.program.layouts[layout].fields[field as usize].mutable
    }

    /// Whether a value that is read with this layout anywhere has it everywhere.
    pub fn is_only_layout(&self, layout: LayoutId) -> bool {
        !self.variant_families.contains(&self.program.layouts[layout].family)
    }

    /// Puts a layout in a family of its own, whose fields may be read only after a test.
    pub fn make_variant(&mut self, layout: LayoutId) {
        // Those of source types count up from 0.
        let family = u32::MAX - layout.as_u32();
        let old = std::mem::replace(&mut self.program.layouts[layout].family, family);
        self.variant_families.insert(family);
        if self.identified_families.contains(&old) {
            self.identified_families.insert(family);
        }
    }

    /// Whether nothing can tell two blocks of this layout apart if their fields are the same.
    pub fn is_shareable(&self, layout: LayoutId) -> bool {
        let layout = &self.program.layouts[layout];
        !self.identified_families.contains(&layout.family) && layout.fields.iter().all(|field| !field.mutable)
    }

    /// The same array, for tasks whose stores cannot race. That matters only to blocks that may be flattened.
    pub fn exclusive(&self, builder: &mut Builder, layout: LayoutId, array: Operand) -> Operand {
        match self.field_types(layout).contains(&Ty::Ptr) {
            true => builder.value(Op::Exclusive, &[array], Ty::Ptr),
            false => array,
        }
    }

    /// The function that a closure with this code runs when it is so applied.
    pub fn entry(&self, code: Operand, application: Application) -> Option<FuncId> {
        let Operand::Code(code) = code else { return None };
        *self.program.codes[code].entries.get(application.count as usize - 1)?
    }

    /// Runs `edit` on a function. Meanwhile the program holds it without a body.
    pub fn edit<T>(&mut self, id: FuncId, edit: impl FnOnce(&mut Self, &mut Function) -> T) -> T {
        let mut function = self.program.functions[id].take();
        let result = edit(self, &mut function);
        self.program.functions[id] = function;
        result
    }

    pub fn edit_all(&mut self, mut edit: impl FnMut(&mut Self, &mut Function)) {
        self.program.functions.keys().for_each(|id| self.edit(id, &mut edit));
    }
}
