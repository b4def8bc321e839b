//! When two modules, or two datatypes, are the same.
//!
//! As in OCaml, `F (A)` has the same types wherever it is written, though it runs each time. So an
//! identity is made from those of its parts, and a datatype is declared once for each identity.

use cranelift_entity::{PrimaryMap, entity_impl};
use dislang_base::Span;
use dislang_core::{DataId, Name};
use rustc_hash::FxHashMap;

use crate::checker::Checker;
use crate::names::{Constructor, Datatype, Field};
use crate::types::{Head, Ty, TypeFunction};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Identity(u32);
entity_impl!(Identity, "identity");

impl Identity {
    /// Of code that is in no functor or signature.
    pub const TOP: Identity = Identity(0);
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key<'a> {
    /// What is defined at this place, in this instance of a functor.
    Place(Identity, Span),
    Member(Identity, &'a str),
    Application(Identity, Identity),
}

#[derive(Clone, Copy)]
struct Facts {
    is_formal: bool,
    /// How many of the enclosing locally abstract types it may mention.
    local_types: usize,
    datatype: Option<DataId>,
}

pub struct Identities<'a> {
    facts: PrimaryMap<Identity, Facts>,
    known: FxHashMap<Key<'a>, Identity>,
}

impl Default for Identities<'_> {
    fn default() -> Self {
        let top = Facts { is_formal: false, local_types: 0, datatype: None };
        Identities { facts: [top].into_iter().collect(), known: FxHashMap::default() }
    }
}

impl<'a> Identities<'a> {
    /// A new one, for a signature or a parameter.
    pub fn formal(&mut self) -> Identity {
        self.facts.push(Facts { is_formal: true, local_types: 0, datatype: None })
    }

    pub fn is_formal(&self, identity: Identity) -> bool {
        self.facts[identity].is_formal
    }

    pub fn local_types(&self, identity: Identity) -> usize {
        self.facts[identity].local_types
    }

    pub fn member(&mut self, module: Identity, name: &'a str) -> Identity {
        self.intern(Key::Member(module, name), self.is_formal(module), self.local_types(module))
    }

    pub fn application(&mut self, functor: Identity, argument: Identity) -> Identity {
        let is_formal = self.is_formal(functor) || self.is_formal(argument);
        let local_types = self.local_types(functor).max(self.local_types(argument));
        self.intern(Key::Application(functor, argument), is_formal, local_types)
    }

    fn intern(&mut self, key: Key<'a>, is_formal: bool, local_types: usize) -> Identity {
        // No code is made for what is formal, so it needs no parameters for local types.
        let facts = Facts { is_formal, local_types: if is_formal { 0 } else { local_types }, datatype: None };
        *self.known.entry(key).or_insert_with(|| self.facts.push(facts))
    }
}

impl<'a> Checker<'a> {
    /// Of what is defined at `span`.
    pub fn identity_at(&mut self, span: Span) -> Identity {
        let is_formal = self.identities.is_formal(self.here.identity);
        self.identities.intern(Key::Place(self.here.identity, span), is_formal, self.here.local_types.len())
    }

    /// The datatype of this identity, and what its name stands for here.
    ///
    /// The ML tree has only global datatypes. So one that is declared under `(type a)` has a further
    /// parameter, which its fields use for `a`, and its name stands for it with `a` there.
    pub fn datatype_for(
        &mut self,
        identity: Identity,
        name: &str,
        span: Span,
        arity: usize,
    ) -> (DataId, TypeFunction<'a>) {
        let Facts { is_formal, local_types, datatype } = self.identities.facts[identity];
        // A signature that repeats a name may give it two arities, which matching reports.
        let data = datatype.filter(|&data| self.defs.datatypes[data].arity == arity).unwrap_or_else(|| {
            let (name, params) = (Name { text: name.into(), span }, self.types.generics(arity + local_types));
            let applied_at = self.applied_at();
            self.defs.datatypes.push(Datatype { arity, is_formal, applied_at, ..Datatype::new(name, params) })
        });
        self.identities.facts[identity].datatype = Some(data);
        let params = &self.defs.datatypes[data].params[..arity];
        let args = [params, &self.here.local_types[..local_types]].concat();
        (data, TypeFunction { params, body: self.types.shape(Head::Data(data), &args) })
    }

    /// A type in the definition of `data`, with its further parameters in the place of local types.
    pub fn closed(&mut self, data: DataId, ty: Ty) -> Ty {
        let datatype = &self.defs.datatypes[data];
        let further = &datatype.params[datatype.arity..];
        self.types.substitute(ty, &self.here.local_types[..further.len()], further)
    }

    /// `constructors` as those of `data`, with each field's type first changed by `change`.
    pub fn closed_constructors(
        &mut self,
        data: DataId,
        mut constructors: Vec<Constructor<'a>>,
        mut change: impl FnMut(&mut Self, Ty) -> Ty,
    ) -> Vec<Constructor<'a>> {
        for constructor in &mut constructors {
            constructor.fields = self.arena.alloc_slice_fill_iter(constructor.fields.iter().map(|field| {
                let ty = change(self, field.ty);
                Field { ty: self.closed(data, ty), ..*field }
            }));
        }
        constructors
    }
}
