//! Lowers the IR to Cranelift's, one function at a time and one block at a time, in reverse postorder.

mod allocation;
mod arithmetic;
mod calls;
mod clif;
mod control;
mod division;
mod foreign;
mod forks;
mod function;
mod memory;
mod ordering;
mod regions;
mod roots;
mod stubs;
mod vector;

use cranelift_codegen::ir::{Function, Signature, UserFuncName};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_module::{FuncId, Module};
use dislang_base::{Sources, Span};
use dislang_ir::Program;
use rustc_hash::FxHashMap;

use self::{clif::Clif, function::Lowering, stubs::Stub};
use crate::Options;
use crate::analysis::{CallGraph, Regions};
use crate::shapes::Shapes;
use crate::symbols::Symbols;
use crate::unit::{About, Unit};

/// C's `main` comes first, then the program's functions in their order, then the stubs that they call.
pub fn program(
    program: &Program,
    sources: &Sources,
    shapes: &Shapes,
    symbols: &mut Symbols,
    options: &Options,
) -> Vec<Unit> {
    let (calls, (stubs, stub_ids, builder)) = (CallGraph::new(program), Default::default());
    let mut shared = Shared {
        program,
        sources,
        options,
        shapes,
        symbols,
        calls,
        stubs,
        stub_ids,
        builder,
        foreign_sites: 0,
    };
    let main = shared.symbols.main();
    let mut units = vec![shared.lower_stub(Stub::Main, main)];
    let regions = Regions::of_all(program);
    for (id, function) in program.functions.iter() {
        let (symbol, signature) = (shared.symbols.function(id), calls::signature_of(function));
        let body = |clif: &mut Clif| Lowering::new(clif, id, &regions[id]).run();
        units.push(shared.unit(symbol, function.name.to_string(), Some(function.span), signature, body));
    }
    while let Some((stub, id)) = shared.stubs.pop() {
        units.push(shared.lower_stub(stub, id));
    }
    units
}

/// What the lowering of all functions has in common.
struct Shared<'p> {
    program: &'p Program,
    sources: &'p Sources,
    options: &'p Options,
    shapes: &'p Shapes,
    symbols: &'p mut Symbols,
    calls: CallGraph,
    /// Called, and not lowered yet.
    stubs: Vec<(Stub, FuncId)>,
    stub_ids: FxHashMap<Stub, FuncId>,
    builder: FunctionBuilderContext,
    /// How many calls of C have been lowered.
    foreign_sites: u32,
}

impl Shared<'_> {
    fn stub(&mut self, stub: Stub) -> FuncId {
        *self.stub_ids.entry(stub).or_insert_with(|| {
            let id = self.symbols.declare();
            self.stubs.push((stub, id));
            id
        })
    }

    fn lower_stub(&mut self, stub: Stub, id: FuncId) -> Unit {
        self.unit(id, stub.name(self.program), None, stub.signature(), |clif| clif.stub_body(stub, id))
    }

    fn unit(
        &mut self,
        id: FuncId,
        name: String,
        span: Option<Span>,
        signature: Signature,
        body: impl FnOnce(&mut Clif),
    ) -> Unit {
        let mut function = Function::with_name_signature(UserFuncName::user(0, id.as_u32()), signature);
        let (mut builder, config) = (std::mem::take(&mut self.builder), self.symbols.module.target_config());
        let mut clif = Clif::new(FunctionBuilder::new(&mut function, &mut builder), self);
        body(&mut clif);
        clif.finish();
        let Clif { mut b, marks, .. } = clif;
        b.seal_all_blocks();
        b.finalize(config);
        self.builder = builder;
        Unit { clif: function, about: About { id, name, span, marks } }
    }
}
