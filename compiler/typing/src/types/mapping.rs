//! Replacing named types, as when a signature is instantiated or a sealed type is opened.

use dislang_core::DataId;
use rustc_hash::FxHashMap;

use super::{Head, Node, Table, Ty};

/// What a type constructor stands for.
#[derive(Clone, Copy, Debug)]
pub struct TypeFunction<'a> {
    pub params: &'a [Ty],
    pub body: Ty,
}

pub type Mapping<'a> = FxHashMap<DataId, TypeFunction<'a>>;

impl<'a> Table<'a> {
    pub fn applied(&mut self, function: TypeFunction<'a>, args: &[Ty]) -> Ty {
        self.substitute(function.body, function.params, args)
    }

    /// What `ty` really is, if its head is sealed.
    pub fn unsealed(&mut self, ty: Ty) -> Option<Ty> {
        let Node::Shape(Head::Data(data), args) = self.view(ty) else { return None };
        Some(self.applied(*self.representations.get(&data)?, args))
    }

    /// `ty`, opened until its head is not sealed.
    pub fn unsealed_head(&mut self, ty: Ty) -> Ty {
        self.unsealed(ty).map_or(ty, |inner| self.unsealed_head(inner))
    }

    /// Says what the sealed type `data` really is.
    pub fn seal(&mut self, data: DataId, representation: TypeFunction<'a>) {
        if matches!(self.head(representation.body), Some(Head::Data(inner)) if self.flat_records.contains(&inner))
        {
            self.flat_records.insert(data);
        }
        self.representations.insert(data, representation);
    }

    /// A copy of `ty` with each type of `mapping` replaced, which shares every part that has none.
    pub fn mapped(&mut self, ty: Ty, mapping: &Mapping<'a>) -> Ty {
        if mapping.is_empty() { ty } else { self.map_once(ty, mapping, &mut FxHashMap::default()) }
    }

    fn map_once(&mut self, ty: Ty, mapping: &Mapping<'a>, done: &mut FxHashMap<Ty, Ty>) -> Ty {
        let root = self.root(ty);
        let Node::Shape(head, parts) = self.view(root) else { return ty };
        let copy = done.get(&root).copied().unwrap_or_else(|| {
            let new: Vec<Ty> = parts.iter().map(|&part| self.map_once(part, mapping, done)).collect();
            let copy = match head {
                Head::Data(data) if let Some(&function) = mapping.get(&data) => self.applied(function, &new),
                _ if new == parts => root,
                _ => self.shape(head, &new),
            };
            done.insert(root, copy);
            copy
        });
        // An abbreviation keeps its name only if it keeps its meaning.
        if copy == root { ty } else { copy }
    }
}
