//! Keeps one value one block, though its polymorphic binding is evaluated once for each type.
//!
//! `let v = (Some k, [])`, used with `int list` and with `string list`, has two copies. Their pairs
//! have different types, so nothing can compare them; but both must hold the same `Some k`. So when a
//! later copy makes a block at the same place and type as an earlier one, it takes the earlier block.
//!
//! That block is right for every copy: no expression can ask what a type variable stands for, so a
//! value depends only on the variables in its own type. And a polymorphic binding has no calls or
//! loops, so each place makes at most one block, and every copy takes the same branches.

use dislang_core::Representation;
use dislang_ir::*;
use rustc_hash::FxHashMap;

use super::scope::{Known, Named, Part};
use super::types::Mono;
use super::{Lowerer, Val};
use crate::builder::placeholder;
use crate::edit::assign;

/// An expression or function of Core, by its address, and the type that it has in some copy.
pub type Site = (*const (), Mono);

pub fn site<T>(source: &T, ty: Mono) -> Site {
    (std::ptr::from_ref(source).cast(), ty)
}

/// The blocks of all the copies of a polymorphic binding, and of the bindings directly inside it.
pub struct Originals {
    blocks: FxHashMap<Site, Named>,
    /// Each copy then has a function of its own, so blocks pass between them in globals.
    is_top_level: bool,
}

/// Where the code that is being lowered stands in a polymorphic binding.
#[derive(Clone, Copy)]
pub struct Within {
    /// An index in `Lowerer::originals`.
    originals: usize,
    in_branch: bool,
}

impl Within {
    pub fn in_branch(self) -> Within {
        Within { in_branch: true, ..self }
    }
}

impl Lowerer<'_> {
    /// Where the body of a polymorphic binding that stands here does.
    pub fn polymorphic_scope(&mut self, is_top_level: bool) -> Within {
        self.within.unwrap_or_else(|| {
            self.originals.push(Originals { blocks: FxHashMap::default(), is_top_level });
            Within { originals: self.originals.len() - 1, in_branch: false }
        })
    }

    /// The block that an earlier copy made at this site.
    pub fn original(&mut self, site: Site) -> Option<Named> {
        let within = self.within?;
        let original = self.originals[within.originals].blocks.get(&site)?.clone();
        Some(if within.in_branch { original.map(|part| self.out_of_branch(part)) } else { original })
    }

    /// What a constructor has just `made`, unless an earlier copy made it. Then the new block is dead code.
    pub fn original_or(&mut self, site: Site, made: Val) -> Val {
        let is_flat = self.representation(made.ty) == Some(Representation::Flat);
        if is_flat || made.one().value().is_none() {
            return made;
        }
        if let Some(original) = self.original(site) {
            return self.fetch(&original);
        }
        self.remember_original(site, &self.name(made.clone()));
        made
    }

    pub fn remember_original(&mut self, site: Site, made: &Named) {
        let Some(Within { originals, .. }) = self.within else { return };
        // A global that no later copy reads is pruned.
        let is_top_level = self.originals[originals].is_top_level;
        let made = made.map(|part| if is_top_level { self.publish(part) } else { part });
        self.originals[originals].blocks.insert(site, made);
    }

    /// A block that exists only if an earlier copy of the current branch ran. It is opaque, or else a
    /// read of its fields might move above the test.
    fn out_of_branch(&mut self, part: Part) -> Part {
        if let Part::Local(_, value) = part {
            // The definition does not dominate this use. With a second one, `repair` merges them.
            let frame = &mut self.frames[self.frame];
            let function = &mut frame.builder.function;
            let absent = assign(value, placeholder(function.values[value]), function.span.into());
            function.blocks[Function::entry()].insts.insert(0, absent);
            frame.needs_repair = true;
        }
        let block = self.fetch_part(part);
        let hidden = self.b().value(Op::Opaque, &[block], Ty::Ptr);
        self.part(hidden)
    }
}

impl Named {
    /// The same value, with each part moved to another place.
    pub fn map(&self, mut change: impl FnMut(Part) -> Part) -> Named {
        let parts = self.parts.iter().map(|&part| change(part)).collect();
        let known = self.known.map(|known| Known { environment: change(known.environment), ..known });
        Named { ty: self.ty, parts, known }
    }
}
