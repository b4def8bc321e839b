//! From Core to IR: erases timestamps, specialises by type and makes closures explicit, in one walk.
//!
//! Polymorphic bindings and the library's are lowered on demand, so only what the program reaches is
//! ever specialised. The output is naive, and relies on the passes to tidy it.

mod arrays;
mod calls;
mod case;
mod closures;
mod compare;
mod compare_strings;
mod containers;
mod cyclic;
mod data;
mod entries;
mod errors;
mod expr;
mod forall;
mod foreign;
mod hash;
mod hash_sample;
mod helpers;
mod identity;
mod layouts;
mod literals;
mod parallel;
mod prims;
mod schemes;
mod scope;
mod stages;
mod types;
mod wide_cells;

use std::rc::Rc;

use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use dislang_base::{Diagnostic, Sources, Span};
use dislang_core::{self as core, LabelId, VarId};
use dislang_ir::*;
use rustc_hash::FxHashMap;

use crate::Unit;
use crate::builder::Builder;
use crate::edit::repair;
use closures::{Captures, CodeInfo};
use forall::Instances;
use helpers::Helper;
use identity::{Originals, Site, Within};
use layouts::Variant;
use scope::{Meaning, Template};
use types::{Mono, TypeEnv, Types};

type Lowered<T> = Result<T, Diagnostic>;

/// A value of the source, as the scalars and pointers that make it up.
#[derive(Clone)]
struct Val {
    operands: Operands,
    ty: Mono,
}

impl Val {
    fn single(operand: Operand, ty: Mono) -> Val {
        Val { operands: [operand][..].into(), ty }
    }

    fn one(&self) -> Operand {
        self.operands[0]
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct FrameId(u32);
entity_impl!(FrameId, "frame");

/// A function whose body is being lowered.
struct Frame {
    builder: Builder,
    /// The index in `Lowerer::captures` of what its closure holds, unless it is static.
    captures: Option<usize>,
    /// Some value has several definitions.
    needs_repair: bool,
}

impl Frame {
    fn new(builder: Builder, captures: Option<usize>) -> Frame {
        Frame { builder, captures, needs_repair: false }
    }

    fn finish(&mut self) -> Function {
        let mut function = self.builder.function.take();
        if self.needs_repair {
            repair(&mut function);
        }
        function
    }
}

struct Lowerer<'a> {
    core: &'a core::Program,
    unit: Unit<'a>,

    types: Types,
    instances: Instances,
    /// The lock of the cells that hold several instances, and its layout.
    lock: Option<(GlobalId, LayoutId)>,
    reprs: FxHashMap<Mono, Rc<[Repr]>>,
    variants: FxHashMap<Mono, Rc<[Variant]>>,
    elements: FxHashMap<Mono, LayoutId>,
    /// A flat record or `forall` type that is over the limit, and not yet reported.
    too_wide: Option<Mono>,

    frames: PrimaryMap<FrameId, Frame>,
    frame: FrameId,
    captures: Vec<Captures>,
    type_env: TypeEnv,
    /// A copy of a binding is finished before another copy starts, so one meaning each is enough.
    meanings: SecondaryMap<VarId, Option<Meaning>>,
    labels: FxHashMap<LabelId, (Block, Mono)>,
    templates: Vec<Template<'a>>,
    originals: Vec<Originals>,
    within: Option<Within>,
    /// The variables that handlers bind: to raise one is to pass an exception on.
    caught: SecondaryMap<VarId, bool>,
    /// The functions that run the top level, each with the index of its item.
    initialisers: Vec<(usize, FuncId)>,

    codes: PrimaryMap<CodeId, CodeInfo>,
    applications: Vec<Application>,
    helpers: FxHashMap<(Helper, Mono), FuncId>,
    unbuilt_helpers: Vec<(Helper, Mono)>,
    /// Each literal is one block, however often its code is copied.
    literals: FxHashMap<*const core::Expr, Operand>,
    /// So is each static closure, at each type.
    static_closures: FxHashMap<Site, Operand>,
    /// How many expressions were lowered in the second and later copies of bindings.
    copied: usize,
    copying: bool,
    /// The last expression outside the library, for errors that arise inside it.
    user_span: Span,
    /// Where generated functions claim to be: in the library if there is one.
    nowhere: Span,
}

pub fn lower<'a>(core: &'a core::Program, sources: &'a Sources) -> Lowered<Unit<'a>> {
    let (mut types, mut instances) = Default::default();
    loop {
        let mut lowerer = Lowerer::new(core, sources, types, instances);
        lowerer.program()?;
        if !lowerer.instances.end_round() {
            return Ok(lowerer.unit);
        }
        (types, instances) = (lowerer.types, lowerer.instances);
    }
}

impl<'a> Lowerer<'a> {
    fn new(core: &'a core::Program, sources: &'a Sources, types: Types, instances: Instances) -> Self {
        let files = || sources.iter();
        let (file, _) =
            files().find(|file| file.1.is_library).or(files().next()).expect("a program has a file");
        let nowhere = Span { file, start: 0, end: 0 };
        let mut frames = PrimaryMap::new();
        let frame = frames.push(Frame::new(Builder::new("main", nowhere, &[], &[]), None));
        Lowerer {
            core,
            unit: Unit::new(sources),
            types,
            instances,
            lock: None,
            reprs: FxHashMap::default(),
            variants: FxHashMap::default(),
            elements: FxHashMap::default(),
            too_wide: None,
            frames,
            frame,
            captures: Vec::new(),
            type_env: TypeEnv::new(),
            meanings: SecondaryMap::new(),
            labels: FxHashMap::default(),
            templates: Vec::new(),
            originals: Vec::new(),
            within: None,
            caught: SecondaryMap::new(),
            initialisers: Vec::new(),
            codes: PrimaryMap::new(),
            applications: Vec::new(),
            helpers: FxHashMap::default(),
            unbuilt_helpers: Vec::new(),
            literals: FxHashMap::default(),
            static_closures: FxHashMap::default(),
            copied: 0,
            copying: false,
            user_span: nowhere,
            nowhere,
        }
    }

    /// The most calls that `main`, or any function that it delegates to, makes in a row.
    const ITEMS_PER_FUNCTION: usize = 256;

    fn program(&mut self) -> Lowered<()> {
        let main = self.reserve_function();
        self.describe_exceptions();
        for (index, item) in self.core.items.iter().enumerate() {
            self.top_level(index, item)?;
        }
        self.build_helpers()?;
        self.build_entries();
        self.check_limits()?;

        self.initialisers.sort_by_key(|initialiser| initialiser.0);
        let mut steps: Vec<FuncId> = self.initialisers.iter().map(|initialiser| initialiser.1).collect();
        while steps.len() > Self::ITEMS_PER_FUNCTION {
            let groups = steps.chunks(Self::ITEMS_PER_FUNCTION);
            steps =
                groups.map(|group| self.unit.program.functions.push(sequence(group, self.nowhere))).collect();
        }
        self.unit.program.functions[main] = sequence(&steps, self.nowhere);
        Ok(())
    }

    /// The builder of the function that is being lowered.
    fn b(&mut self) -> &mut Builder {
        &mut self.frames[self.frame].builder
    }

    fn erase(&mut self, ty: &core::Type) -> Mono {
        self.types.erase(ty, &self.type_env)
    }

    fn reserve_function(&mut self) -> FuncId {
        self.unit.program.functions.push(Builder::new("", self.nowhere, &[], &[]).function)
    }
}

fn sequence(steps: &[FuncId], span: Span) -> Function {
    let mut builder = Builder::new("main", span, &[], &[]);
    for &step in steps {
        builder.call(step, &[], &[]);
    }
    builder.ret(&[]);
    builder.function
}
