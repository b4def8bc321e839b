//! Timestamp inference: from the ML tree to Core, in which every timestamp is explicit.
//!
//! The kernel checks the result, so a wrong timestamp can refuse a good
//! program but cannot admit a bad one. `docs/inference.md` explains the algorithm with an example.
//!
//! Where no timestamps can be found, the Core asks the kernel for a proof by effects instead.
//!
//! | module | job |
//! | --- | --- |
//! | `prepare` | saturates calls, and finds which functions capture nothing |
//! | `datatypes` | gives named types their timestamp parameters |
//! | `walk` | walks each item, in rounds, writing Core with unknowns in it |
//! | `constraints` | decorates ML types, and turns subtiming into `≼` constraints |
//! | `solver` | propagates those to their least solution |
//! | `shapes` | decides which positions stand for the binder of an arrow |
//! | `schemes` | generalises, simplifies and instantiates named functions |
//! | `resolve` | writes the solution into Core |
//! | `blame`, `errors` | trace a failure from allocation through fork to store |

mod blame;
mod constraints;
mod datatypes;
mod errors;
mod prepare;
mod resolve;
mod schemes;
mod shapes;
mod solver;
mod stamps;
mod state;
mod types;
mod walk;

use cranelift_entity::SecondaryMap;
use dislang_base::{Diagnostic, Label, Sources, discard};
use dislang_core as core;
use dislang_core::{Proof, VarId};
use dislang_ml as ml;
use rustc_hash::FxHashMap;

use crate::datatypes::{CallersCells, Datatypes};
use crate::prepare::Prepared;
use crate::resolve::Resolver;
use crate::schemes::{Primitives, core_forall};
use crate::solver::Globals;
use crate::stamps::{Node, Nodes};
use crate::state::{Entry, Inference, Scope};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Check {
    Timestamps,
    /// `--allow-entanglement`: every timestamp becomes the root.
    Skip,
}

pub struct Elaborated {
    pub program: core::Program,
    /// For display: the type of each top-level variable and, if timestamps prove the program, of each local one in
    /// the user's files.
    pub types: FxHashMap<VarId, core::Type>,
    /// If the program is to be proved by its effects: the places at which timestamps first fail.
    pub unproved: Vec<Label>,
}

pub fn elaborate(
    source: &ml::Program,
    sources: &Sources,
    check: Check,
) -> Result<Elaborated, Vec<Diagnostic>> {
    let prepared = prepare::prepare(source, sources);
    let outcome = best_attempt(source, sources, check, &prepared);
    discard(prepared);
    outcome
}

fn best_attempt(
    source: &ml::Program,
    sources: &Sources,
    check: Check,
    prepared: &Prepared,
) -> Result<Elaborated, Vec<Diagnostic>> {
    let mut first = None;
    for callers_cells in [CallersCells::Nowhere, CallersCells::InResults, CallersCells::Everywhere] {
        let mut nodes = Nodes::new();
        let datatypes = Datatypes::new(source, callers_cells, &mut nodes);
        let outcome = infer(source, sources, check, prepared, &datatypes, nodes, first.is_none());
        match outcome {
            Ok(proved) if proved.program.proof == Proof::Timestamps => return Ok(proved),
            _ if !datatypes.hold_closures() => return outcome,
            _ => first.get_or_insert(outcome),
        };
    }
    first.expect("there was an attempt")
}

/// Only the first attempt is of any use if it fails, so the others stop at a fault.
fn infer(
    source: &ml::Program,
    sources: &Sources,
    check: Check,
    prepared: &Prepared,
    datatypes: &Datatypes,
    mut nodes: Nodes,
    is_first: bool,
) -> Result<Elaborated, Vec<Diagnostic>> {
    let mut ground = SecondaryMap::new();
    datatypes.ground_params().for_each(|var| ground[var] = true);
    let mut inference = Inference {
        prepared,
        sources,
        datatypes,
        check,
        primitives: Primitives::new(&mut nodes),
        nodes,
        ground,
        scope: Scope { now: Node::ROOT, level: 1 },
        sites: Default::default(),
        at_caller: Default::default(),
        env: Default::default(),
        labels: Default::default(),
        probes: Default::default(),
        shapes: Default::default(),
        assumptions: Default::default(),
        round: Default::default(),
    };

    let mut program = core::Program::default();
    let mut globals = Globals::default();
    let mut report = errors::Report::new(sources);
    for item in &prepared.items {
        // Once timestamps have failed, only those that were written still need checking.
        if report.is_unproved() && !prepared.has_written_stamps {
            inference.check = Check::Skip;
        }
        let (binding, faults) = inference.item(item, &mut globals);
        if !is_first && !faults.is_empty() {
            return Err(Vec::new());
        }
        program.items.push(binding);
        report.add(faults, item, &inference.sites);
    }
    let unproved = report.finish()?;

    let Inference { mut nodes, ground, env, .. } = inference;
    let check = if unproved.is_some() { Check::Skip } else { check };
    match unproved {
        Some(_) => program.proof = Proof::Effects,
        None => globals.solve(&mut nodes),
    }
    let resolver = Resolver { nodes: &nodes, ground: &ground, datatypes, check, abbreviated: None };
    datatypes.to_core(source, &mut program);
    resolver.program(&mut program);
    let resolver = Resolver { abbreviated: Some(Default::default()), ..resolver };
    let type_of = |var: VarId| {
        let mut ty = match env[var].as_ref()? {
            Entry::Value(ty) => ty.to_core(),
            Entry::Polymorphic(params, ty) => core_forall(params, ty.to_core()),
            Entry::Function(scheme) => scheme.to_core(),
        };
        resolver.ty(&mut ty);
        Some((var, ty))
    };
    let locals = source.vars.iter().filter(|(_, name)| unproved.is_none() && !sources.in_library(name.span));
    let shown = locals.map(|(var, _)| var);
    let top_level = prepared.items.iter().flat_map(ml::Binding::vars);
    let types = shown.chain(top_level).filter_map(type_of).collect();
    discard(env);
    program.vars = prepared.vars.clone();
    program.internal = source.internal.clone();
    Ok(Elaborated { program, types, unproved: unproved.unwrap_or_default() })
}
