//! Which words of a program must be spelt alike, for finding references and for renaming.
//!
//! A use is tied to its declaration, an item of a signature to each definition that matches it, and a
//! label to each label that its type meets. So in
//!
//! ```text
//! module M : sig val f : by:int -> int end = struct let f ~by = by end
//! let one = M.f ~by:1
//! ```
//!
//! every `f` is one name, and every label `by` is another. The variable `by` is a third.

use dislang_base::Span;
use dislang_syntax::ast;
use rustc_hash::FxHashSet;

use crate::checker::Checker;
use crate::names::{Constructor, Entity, Named, Namespace, Place};

/// Names of different sorts never clash, and a pun is one word of two sorts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Sort {
    Value,
    Constructor,
    Field,
    Type,
    Module,
    Signature,
    Label,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    Use,
    Declaration,
    /// The declaration of a variable that is in no module, so that no other file can name it.
    Local,
}

/// One word may have several of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Mention {
    pub span: Span,
    pub sort: Sort,
    pub role: Role,
    /// Empty for a module that is a file, and for a predefined name.
    pub tied_to: Span,
}

impl From<Namespace> for Sort {
    fn from(namespace: Namespace) -> Self {
        match namespace {
            Namespace::Value => Sort::Value,
            Namespace::Constructor => Sort::Constructor,
            Namespace::Field => Sort::Field,
            Namespace::Type => Sort::Type,
            Namespace::Module => Sort::Module,
            Namespace::Signature => Sort::Signature,
        }
    }
}

impl<'a> Checker<'a> {
    pub fn mention(&mut self, span: Span, sort: Sort, role: Role, tied_to: Span) {
        if let (true, Some(recorder)) = (self.is_recording(), &mut self.recorder) {
            recorder.mentions.push(Mention { span, sort, role, tied_to });
        }
    }

    pub fn mention_entity(&mut self, span: Span, entity: Entity) {
        if self.is_recording() {
            self.mention(span, entity.namespace().into(), Role::Use, self.place_of(entity));
        }
    }

    /// A module or exception may have several names, so its use is tied to the one that was looked up.
    pub fn mention_through_alias(&mut self, place: Place, name: ast::Name<'a>, entity: Entity) {
        if self.is_recording() {
            let declared = self.declaration_in(place, name.text, entity);
            self.mention(name.span, entity.namespace().into(), Role::Use, declared);
        }
    }

    fn declaration_in(&self, place: Place, name: &'a str, entity: Entity) -> Span {
        let named = self.find_named(place, entity.namespace(), name, |found| found == entity);
        named.and_then(|named| named.declared_at).unwrap_or_else(|| self.place_of(entity))
    }

    /// Ties an item of a signature to the member of a module that matches it.
    pub fn tie_item(&mut self, wanted: Named<'a>, module: Place, found: Entity) {
        if self.recorder.is_some() && wanted.is_nameable() {
            let item = wanted.declared_at.unwrap_or_else(|| self.place_of(wanted.entity));
            self.tie_names(found.namespace().into(), item, self.declaration_in(module, wanted.name, found));
        }
    }

    /// Ties the constructors and fields of a type to those of a declaration that repeats them.
    pub fn tie_repeated(&mut self, is_record: bool, originals: &[Constructor], repeated: &[Constructor]) {
        for (original, copy) in originals.iter().zip(repeated) {
            if is_record {
                let fields = original.fields.iter().zip(copy.fields);
                fields.for_each(|(original, copy)| {
                    self.tie_names(Sort::Field, original.name.span, copy.name.span)
                });
            } else {
                self.tie_names(Sort::Constructor, original.name.span, copy.name.span);
            }
        }
    }

    /// Unlike a use, this counts in an instance of a functor too, where other modules meet.
    fn tie_names(&mut self, sort: Sort, this: Span, that: Span) {
        let sources = self.loader.sources();
        if let Some(recorder) = &mut self.recorder
            && !(sources.in_library(this) && sources.in_library(that))
        {
            let mention = |(span, tied_to)| Mention { span, sort, role: Role::Declaration, tied_to };
            recorder.mentions.extend([(this, that), (that, this)].map(mention));
        }
    }

    pub fn take_mentions(&mut self) -> Vec<Mention> {
        let mut mentions = self.recorder.take().unwrap_or_default().mentions;
        let members = self.defs.modules.values().flat_map(|module| module.members.all());
        let exported: FxHashSet<_> = members.filter_map(|named| named.declared_at).collect();
        for mention in &mut mentions {
            let is_own = mention.role == Role::Declaration && mention.span == mention.tied_to;
            if is_own && mention.sort == Sort::Value && !exported.contains(&mention.span) {
                mention.role = Role::Local;
            }
        }
        let sources = self.loader.sources();
        for (this, that) in self.types.label_ties() {
            if !(sources.in_library(this.span) && sources.in_library(that.span)) {
                let role = if this.is_argument { Role::Use } else { Role::Declaration };
                mentions.push(Mention { span: this.span, sort: Sort::Label, role, tied_to: that.span });
            }
        }
        mentions
    }
}
