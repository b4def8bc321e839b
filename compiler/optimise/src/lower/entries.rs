//! The entries of closures: one for each number of arguments that a closure of that type is given.
//!
//! So a caller needs no arity check. An entry for too few arguments makes a new closure over them,
//! and one for too many applies the result to the rest.

use dislang_ir::*;
use rustc_hash::FxHashMap;

use super::Lowerer;
use super::closures::CodeInfo;
use super::types::Mono;
use crate::builder::{Builder, prepend};

impl Lowerer<'_> {
    /// How to call an unknown closure of type `ty` with `count` arguments.
    pub fn application(&mut self, ty: Mono, count: usize) -> Callee {
        let application = Application { arrow: ArrowId::from_u32(ty.as_u32()), count: count as u32 };
        self.applications.push(application);
        Callee::Closure(application)
    }

    /// Pairs each code with each application of its type. Entries add more of both.
    pub fn build_entries(&mut self) {
        let mut seen: FxHashMap<ArrowId, (Vec<CodeId>, Vec<u32>)> = FxHashMap::default();
        let mut next_code = 0;
        loop {
            if let Some(Application { arrow, count }) = self.applications.pop() {
                let (codes, counts) = seen.entry(arrow).or_default();
                if !counts.contains(&count) {
                    counts.push(count);
                    codes.iter().for_each(|&code| self.build_entry(code, count as usize));
                }
            } else if next_code < self.codes.len() {
                let code = CodeId::from_u32(next_code as u32);
                next_code += 1;
                let (codes, counts) = seen.entry(self.unit.program.codes[code].arrow).or_default();
                codes.push(code);
                counts.iter().for_each(|&count| self.build_entry(code, count as usize));
            } else {
                return;
            }
        }
    }

    /// A function that takes a closure of type `ty` and `count` arguments, named after `model`.
    fn entry_builder(&mut self, model: FuncId, ty: Mono, count: usize) -> Builder {
        let (params, result) = self.types.uncurry(ty, count);
        let (params, results) =
            ([vec![Ty::Ptr], self.registers_of_all(&params)].concat(), self.registers(result));
        Builder::new(self.unit.program.functions[model].name.clone(), self.nowhere, &params, &results)
    }

    fn build_entry(&mut self, code: CodeId, count: usize) {
        let CodeInfo { ty, arity, body } = self.codes[code];
        let mut builder = self.entry_builder(body, ty, count);
        let params = builder.params();
        let (_, rest) = self.types.uncurry(ty, count.min(arity));
        if count == arity {
            builder.tail_call(body, &params);
        } else if count > arity {
            let (own, others) = params.split_at(self.unit.program.functions[body].params().len());
            let next = builder.call(body, own, &[Ty::Ptr])[0];
            builder.end(Exit::TailCall(self.application(rest, count - arity), prepend(next, others)));
        } else {
            let held = builder.types(&params);
            let layout = self.closure_layout(rest, &held);
            let resume = self.resumption(body, rest, arity - count, layout, &held);
            let code = self.new_code(CodeInfo { ty: rest, arity: arity - count, body: resume });
            let partial = builder.value(Op::New(layout), &prepend(Operand::Code(code), &params), Ty::Ptr);
            builder.ret(&[partial]);
        }
        let entries = &mut self.unit.program.codes[code].entries;
        entries.resize(entries.len().max(count), None);
        entries[count - 1] = Some(self.unit.program.functions.push(builder.function));
    }

    /// The body of a partial application: calls `body` with the values held, and then its own.
    fn resumption(&mut self, body: FuncId, ty: Mono, arity: usize, layout: LayoutId, held: &[Ty]) -> FuncId {
        let mut builder = self.entry_builder(body, ty, arity);
        let params = builder.params();
        let fields = held.iter().zip(1..);
        let mut args: Operands =
            fields.map(|(&ty, at)| builder.value(Op::Get(layout, at), &params[..1], ty)).collect();
        args.extend_from_slice(&params[1..]);
        builder.tail_call(body, &args);
        self.unit.program.functions.push(builder.function)
    }
}
