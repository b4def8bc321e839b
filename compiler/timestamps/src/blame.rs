//! Where a constraint came from. A failure is a path of constraints from an allocation, through a
//! fork, to a store; a `Blame` is the summary of such a path, and travels along it.

use cranelift_entity::packed_option::PackedOption;
use cranelift_entity::{PrimaryMap, entity_impl};
use dislang_base::{Sources, Span};

use crate::stamps::Node;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct SiteId(u32);
entity_impl!(SiteId, "site");

/// What happens at a site.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Event {
    /// A block is allocated, or a call gives back one that may be new.
    Allocation,
    Fork,
    Store,
    /// A written type asks for an older block.
    Constraint,
}

#[derive(Clone, Copy)]
pub(crate) struct Site {
    pub event: Event,
    /// Absent in the type of a primitive, until it is used.
    pub span: Option<Span>,
}

#[derive(Default)]
pub(crate) struct Sites(PrimaryMap<SiteId, Site>);

impl Sites {
    pub fn add(&mut self, event: Event, span: Option<Span>) -> PackedOption<SiteId> {
        self.0.push(Site { event, span }).into()
    }

    pub fn get(&self, site: PackedOption<SiteId>) -> Option<Site> {
        site.expand().map(|site| self.0[site])
    }

    /// A callee's `blame` as its caller sees it: what happens in the library happens at the call.
    pub fn at_call(&mut self, blame: Blame, span: Span, sources: &Sources) -> Blame {
        let mut relabel = |site: PackedOption<SiteId>| match self.get(site) {
            Some(inner) if inner.span.is_none_or(|span| sources.in_library(span)) => {
                self.add(inner.event, Some(span))
            }
            _ => site,
        };
        Blame { alloc: relabel(blame.alloc), fork: relabel(blame.fork), store: relabel(blame.store), ..blame }
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Blame {
    pub alloc: PackedOption<SiteId>,
    pub fork: PackedOption<SiteId>,
    pub store: PackedOption<SiteId>,
    /// The guessed position at which the path starts, so that a wrong guess can be taken back.
    pub guess: PackedOption<Node>,
}

fn either<T: cranelift_entity::packed_option::ReservedValue>(
    first: PackedOption<T>,
    second: PackedOption<T>,
) -> PackedOption<T> {
    if first.is_some() { first } else { second }
}

impl Blame {
    /// This path, and then `next`. The last store is the one that reaches the old block.
    pub fn then(self, next: Blame) -> Blame {
        Blame {
            alloc: either(self.alloc, next.alloc),
            fork: either(self.fork, next.fork),
            store: either(next.store, self.store),
            guess: either(self.guess, next.guess),
        }
    }

    /// The part that concerns what flows into a position, rather than out of it.
    pub fn on_arrival(self) -> Blame {
        Blame { store: self.store, ..Blame::default() }
    }

    /// Of two paths between the same timestamps, the one with more detail explains better.
    pub fn detail(self) -> u8 {
        2 * u8::from(self.store.is_some()) + u8::from(self.alloc.is_some())
    }
}
