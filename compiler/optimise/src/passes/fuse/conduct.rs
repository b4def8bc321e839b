//! All that a call may do besides giving its result, and when two calls may change places.
//!
//! Fusion runs before inlining, when `x mod 3` still seems to raise and a local `ref` to be memory. So
//! each function is judged by a copy that has been inlined into and simplified.

use cranelift_entity::{EntitySet, PrimaryMap};
use dislang_core::Slot;
use dislang_ir::*;
use rustc_hash::FxHashMap;

use crate::Unit;
use crate::analysis::calls::{callees, forks, named_function, references};
use crate::analysis::cost::{is_quick, size};
use crate::analysis::effects::{Effect, is_arithmetic};
use crate::analysis::loops::headers;
use crate::analysis::termination::Termination;
use crate::edit::{History, inline_calls};
use crate::passes::inline::loop_self_calls;
use crate::simplify::simplify;
use crate::stage::{Container, Role, Stage};

/// The largest callee that is inlined in a copy, and the size at which a copy takes no more.
const MAX_CALLEE: usize = 100;
const MAX_COPY: usize = 600;

/// A set of kinds of mutable memory: a bit for each layout, of which the last is shared by all the rest.
type Places = u128;
/// Channels, files, the clock and all else that the runtime keeps.
const WORLD: Places = 1;
/// Strings and bytes, which services use too.
const TEXT: Places = 2;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Conduct {
    pub reads: Places,
    pub writes: Places,
    pub stores_pointers: bool,
    pub raises: bool,
    /// It may handle an exception, whose place then replaces that of any raised before.
    pub catches: bool,
    pub may_not_end: bool,
    pub recurses: bool,
    /// Its time is not bounded by its size.
    pub is_slow: bool,
}

impl Conduct {
    const ANYTHING: Conduct = Conduct {
        reads: !0,
        writes: !0,
        stores_pointers: true,
        raises: true,
        catches: true,
        may_not_end: true,
        recurses: true,
        is_slow: true,
    };

    pub fn add(&mut self, other: Conduct) {
        self.reads |= other.reads;
        self.writes |= other.writes;
        self.stores_pointers |= other.stores_pointers;
        self.raises |= other.raises;
        self.catches |= other.catches;
        self.may_not_end |= other.may_not_end;
        self.recurses |= other.recurses;
        self.is_slow |= other.is_slow;
    }

    pub fn meets_world(self) -> bool {
        self.writes & WORLD != 0
    }

    /// Whether it may fail to return.
    pub fn may_stop(self) -> bool {
        self.raises || self.may_not_end
    }

    /// Whether `later` may run before `self`, leaving aside which of them stops the other by raising.
    pub fn lets_pass(self, later: Conduct) -> bool {
        // If one stops, the other must have done nothing that shows. After a hang, only output shows.
        let hides = |one: Conduct, other: Conduct| {
            (one.raises && other.writes != 0) || (one.may_not_end && other.meets_world())
        };
        self.writes & (later.reads | later.writes) == 0
            && self.reads & later.writes == 0
            && !(hides(self, later) || hides(later, self) || (self.raises && later.may_not_end))
    }

    /// Whether `later`, run too early, could raise where `self` would have stopped first.
    pub fn is_outraced_by(self, later: Conduct) -> bool {
        self.may_stop() && later.raises
    }
}

pub struct Conducts {
    data_is_finite: bool,
    places: FxHashMap<LayoutId, Places>,
    known: FxHashMap<FuncId, Conduct>,
    copies: FxHashMap<FuncId, Function>,
    /// The copies that can be inlined, with their sizes.
    inlinable: FxHashMap<FuncId, usize>,
    /// What the copies' origins refer to. Their own are dropped, so it starts empty.
    inlined: PrimaryMap<InlinedId, Inlined>,
}

impl Conducts {
    pub fn new(unit: &Unit) -> Self {
        let ties_knot =
            |inst: &Inst| matches!(inst.op, Op::Set(layout, field) if !unit.is_mutable(layout, field));
        let data_is_finite = !unit.program.functions.values().flat_map(Function::insts).any(ties_knot);
        let (places, known, copies, inlinable, inlined) = Default::default();
        Conducts { data_is_finite, places, known, copies, inlinable, inlined }
    }

    /// The simplified copy of a function whose conduct has been asked for.
    pub fn copy(&self, callee: Callee) -> Option<&Function> {
        self.copies.get(&named_function(callee)?)
    }

    pub fn of_callee(&mut self, unit: &mut Unit, callee: Callee) -> Conduct {
        let Some(id) = named_function(callee) else { return Conduct::ANYTHING };
        if !self.known.contains_key(&id) {
            self.solve(unit, id);
        }
        self.known[&id]
    }

    /// What a stage does in reading its input from memory.
    pub fn of_input(&mut self, unit: &Unit, stage: &Stage) -> Conduct {
        match stage.input {
            Some(Container::Array(layout)) => {
                Conduct { reads: self.place(unit, layout), ..Conduct::default() }
            }
            _ => self.of_lists(stage.input.is_some()),
        }
    }

    /// What it takes to walk lists, if there are any.
    pub fn of_lists(&self, any: bool) -> Conduct {
        Conduct { may_not_end: any && !self.data_is_finite, ..Conduct::default() }
    }

    /// Leaves out the callee of a call. Blocks in `own` are new, so no other code sees them change.
    pub fn of_inst(&mut self, unit: &Unit, inst: &Inst, own: &EntitySet<Value>) -> Conduct {
        let (raises, catches) = (inst.op == Op::Check, inst.op == Op::NoteRaise);
        let mut conduct = Conduct { raises, catches, ..Conduct::default() };
        let is_shared = |at: usize| !inst.args[at].value().is_some_and(|block| own.contains(block));
        match (inst.op, unit.effect(inst.op)) {
            (Op::Call(_) | Op::Fork(_), _) => {}
            (Op::LoadWord, _) => conduct.reads = TEXT,
            (Op::Service(prim), _) if !is_arithmetic(prim) => {
                conduct.writes = if prim.is_computation() { 0 } else { WORLD };
                for (_, slot) in prim.params().iter().enumerate().filter(|&(at, _)| is_shared(at)) {
                    match slot {
                        Slot::String => conduct.reads |= TEXT,
                        Slot::Bytes => conduct.writes |= TEXT,
                        _ => {}
                    }
                }
            }
            (_, Effect::Reads(layout)) if is_shared(0) => conduct.reads = self.place(unit, layout),
            (op, Effect::Writes(layout)) => {
                let is_copy = matches!(op, Op::Copy(_) | Op::Append(_));
                if is_copy && is_shared(0) {
                    conduct.reads = self.place(unit, layout);
                }
                if is_shared(if is_copy { 2 } else { 0 }) {
                    conduct.writes = self.place(unit, layout);
                    let fields = unit.field_types(layout);
                    conduct.stores_pointers = match op {
                        Op::Set(_, field) | Op::Store(_, field) => fields[field as usize] == Ty::Ptr,
                        _ => fields.contains(&Ty::Ptr),
                    };
                }
            }
            (_, Effect::Unknown) => conduct = Conduct::ANYTHING,
            _ => {}
        }
        conduct
    }

    fn place(&mut self, unit: &Unit, layout: LayoutId) -> Places {
        if matches!(unit.program.layouts[layout].fields[..], [Field { repr: Repr::U8, .. }]) {
            return TEXT;
        }
        let next = (self.places.len() + 2).min(Places::BITS as usize - 1);
        *self.places.entry(layout).or_insert(1 << next)
    }

    /// A stage is judged by its role, since its code writes arrays that nothing else can see.
    fn callees(&self, unit: &Unit, id: FuncId) -> Vec<Callee> {
        match unit.stages.get(&id) {
            Some(stage) => stage.callback.iter().map(|callback| callback.callee).collect(),
            None => callees(self.copies.get(&id).unwrap_or(&unit.program.functions[id])).collect(),
        }
    }

    /// Finds the conduct of `root` and of all that it reaches.
    fn solve(&mut self, unit: &mut Unit, root: FuncId) {
        let mut callers = FxHashMap::<FuncId, Vec<FuncId>>::default();
        let mut pending = Vec::new();
        let mut open = EntitySet::new();
        open.insert(root);
        let mut stack = vec![(root, self.callees(unit, root))];
        while let Some((id, rest)) = stack.last_mut() {
            let id = *id;
            if let Some(callee) = rest.pop() {
                let callee = named_function(callee).filter(|callee| !self.known.contains_key(callee));
                if let Some(callee) = callee.filter(|&callee| open.insert(callee)) {
                    stack.push((callee, self.callees(unit, callee)));
                }
                continue;
            }
            stack.pop();
            let mut conduct = self.own_conduct(unit, id);
            for callee in self.callees(unit, id) {
                match named_function(callee) {
                    Some(callee) if callee == id => {}
                    Some(callee) if self.known.contains_key(&callee) => conduct.add(self.known[&callee]),
                    Some(callee) if open.contains(callee) => {
                        conduct.add(Conduct { may_not_end: true, recurses: true, ..Conduct::default() })
                    }
                    _ => conduct = Conduct::ANYTHING,
                }
                named_function(callee).iter().for_each(|&callee| callers.entry(callee).or_default().push(id));
            }
            self.known.insert(id, conduct);
            pending.push(id);
        }
        while let Some(id) = pending.pop() {
            let conduct = self.known[&id];
            for caller in callers.get(&id).into_iter().flatten() {
                let known = self.known.entry(*caller).or_default();
                let before = *known;
                known.add(conduct);
                pending.extend((*known != before).then_some(*caller));
            }
        }
    }

    fn own_conduct(&mut self, unit: &mut Unit, id: FuncId) -> Conduct {
        if let Some(stage) = unit.stages.get(&id) {
            let mut conduct = self.of_input(unit, stage);
            conduct.add(self.of_lists(stage.role.flattens()));
            return Conduct { raises: stage.role == Role::Init, is_slow: true, ..conduct };
        }
        let function = self.simplified(unit, id);
        let termination = Termination::new(unit, &function, self.data_is_finite);
        let recurses = references(&function).any(|callee| callee == id);
        let is_turn_of_itself = callees(&function).any(|callee| callee == Callee::Each(id));
        let mut conduct = Conduct {
            raises: function.blocks.values().any(|block| matches!(block.exit, Exit::Raise { .. })),
            catches: function.blocks.values().any(|block| matches!(block.exit, Exit::TryCall { .. })),
            may_not_end: !termination.loops_end()
                || (recurses && (is_turn_of_itself || !termination.recursion_ends(id))),
            recurses,
            is_slow: !headers(&function).is_empty() || !function.blocks.values().all(is_quick),
            ..Conduct::default()
        };
        let mut own = EntitySet::new();
        for inst in function.insts() {
            if unit.effect(inst.op) == Effect::Allocates {
                own.insert(inst.results[0]);
            }
            conduct.add(self.of_inst(unit, inst, &own));
        }
        if !recurses && !forks(&function) {
            self.inlinable.insert(id, size(&function));
        }
        self.copies.insert(id, function);
        conduct
    }

    fn simplified(&mut self, unit: &mut Unit, id: FuncId) -> Function {
        let mut function = unit.program.functions[id].clone();
        for block in function.blocks.values_mut() {
            block.origin.inlined = None;
            block.insts.iter_mut().for_each(|inst| inst.origin.inlined = None);
        }
        let mut total = size(&function);
        let mut history = History { sources: unit.sources, inlined: &mut self.inlined };
        inline_calls(&mut function, &mut history, |site| {
            total +=
                self.inlinable.get(&site.callee).filter(|&&size| size <= MAX_CALLEE && total < MAX_COPY)?;
            self.copies.get(&site.callee)
        });
        // Half a recursion, made a loop, would hide that its other calls shrink their argument.
        let is_own = |callee: &Callee| *callee == Callee::Direct(id);
        let tail_calls = function
            .blocks
            .values()
            .filter(|block| matches!(&block.exit, Exit::TailCall(callee, _) if is_own(callee)));
        if tail_calls.count() == callees(&function).filter(is_own).count() {
            loop_self_calls(id, &mut function);
        }
        simplify(unit, &mut function);
        function
    }
}
