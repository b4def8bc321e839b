//! Closures that make their own successors, as those of `Seq` do.
//!
//! In `let rec from seq () = … Cons (f x, from rest)`, each closure goes into a variant, where its shape
//! is lost, and `f` would be called indirectly for ever. So such a closure gets a code of its own for the
//! functions that it captures, whose entries assume them. Its successors capture the same functions, and
//! so have the same code.

use cranelift_entity::EntitySet;
use dislang_ir::*;

use super::{Form, Shape, Specialiser};
use crate::analysis::calls::references;

/// How many functions are searched for a successor, starting with a code's entries.
const MAX_SEARCHED: usize = 6;
/// How deeply a captured shape may nest.
const MAX_CAPTURED_DEPTH: u32 = 4;

/// The codes of the closures that a function allocates.
pub fn codes_made(function: &Function) -> impl Iterator<Item = CodeId> {
    function.insts().filter_map(|inst| match (inst.op, inst.args.first()) {
        (Op::New(_), Some(&Operand::Code(code))) => Some(code),
        _ => None,
    })
}

/// The codes that soon allocate another closure of their own type when they are called.
pub fn find(program: &Program) -> EntitySet<CodeId> {
    let mut streams = EntitySet::new();
    for (id, code) in &program.codes {
        let mut searched: Vec<FuncId> = code.entries.iter().flatten().copied().collect();
        for at in 0..MAX_SEARCHED {
            let Some(function) = searched.get(at).map(|&function| &program.functions[function]) else {
                break;
            };
            if codes_made(function).any(|made| program.codes[made].arrow == code.arrow) {
                streams.insert(id);
                break;
            }
            searched.extend(references(function).take(MAX_SEARCHED));
        }
    }
    streams
}

impl Specialiser<'_, '_> {
    /// Gives a new block a code for the shapes of its `fields`, if it is such a closure.
    pub(super) fn specialise_stream(
        &mut self,
        layout: LayoutId,
        args: &mut [Operand],
        fields: &mut [Option<Shape>],
    ) {
        let Some(&Operand::Code(code)) = args.first() else { return };
        if !self.streams.contains(code) {
            return;
        }
        // A captured closure of the same type is the stream's source, which changes at each step.
        let arrow = self.unit.program.codes[code].arrow;
        let lasts = |&shape: &Shape| {
            self.holds_code(shape) && self.depth(shape) <= MAX_CAPTURED_DEPTH && !self.mentions(shape, arrow)
        };
        let mut lasting: Vec<_> = fields.iter().map(|field| field.filter(lasts)).collect();
        if lasting.iter().all(Option::is_none) {
            return;
        }
        let codes = &mut self.unit.program.codes;
        let key = (code, lasting.clone().into());
        let own = *self.stream_codes.entry(key).or_insert_with(|| codes.push(codes[code].clone()));
        lasting[0] = Some(self.intern(Form::Code(own)));
        (args[0], fields[0]) = (Operand::Code(own), lasting[0]);
        self.assumed[own] = self.record(layout, lasting);
    }

    fn mentions(&self, shape: Shape, arrow: ArrowId) -> bool {
        match &self.forms[shape] {
            Form::Code(code) => self.unit.program.codes[*code].arrow == arrow,
            Form::Flag(_) => false,
            Form::Record { fields, .. } => fields.iter().flatten().any(|&field| self.mentions(field, arrow)),
        }
    }
}
