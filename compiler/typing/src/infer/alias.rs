//! The type of `x` in `p as x`, which in OCaml is the freest that `p` allows.
//!
//! In `function Ok v -> Ok (f v) | Error _ as e -> e`, the type of `e` is not that of the value
//! matched: nothing in `Error _` fixes its first parameter.

use dislang_core::DataId;

use crate::checker::Checker;
use crate::matching::{Case, Kind, Pattern, Rebuild, Shape, Step};
use crate::types::{Head, Ty};

/// The unknowns that a pattern leaves free, each with the type that it replaces.
pub type Freed = Vec<(Ty, Ty)>;

impl<'a> Checker<'a> {
    /// `None` if the pattern allows only the type of the value that it matches.
    pub(super) fn retype(&mut self, pattern: &Pattern<'a>, freed: &mut Freed) -> Option<&'a Rebuild<'a>> {
        let mut own = Freed::new();
        let whole = self.freest(pattern, &mut own);
        own.retain(|&(new, old)| self.types.is_unknown(new) && self.types.root(new) != self.types.root(old));
        freed.extend(&own);
        (!own.is_empty()).then(|| &*self.arena.alloc(whole))
    }

    fn freest(&mut self, pattern: &Pattern<'a>, freed: &mut Freed) -> Rebuild<'a> {
        let (arena, old, mut cases) = (self.arena, pattern.ty, Vec::new());
        match (pattern.kind, self.types.head(old)) {
            (Kind::Bind(_, inner), _) => self.freest(inner, freed),
            (Kind::Parts(patterns), Some(Head::Tuple)) => {
                let parts =
                    arena.alloc_slice_fill_iter(self.types.parts(old).iter().copied().map(Rebuild::kept));
                for (step, inner) in patterns {
                    if let Step::Component(index) = *step {
                        parts[index] = self.freest(inner, freed);
                    }
                }
                let new =
                    self.types.shape(Head::Tuple, &parts.iter().map(|part| part.new).collect::<Vec<_>>());
                Rebuild { old, new, shape: Shape::Tuple(parts) }
            }
            (_, Some(Head::Data(data))) if pattern.outer_cases(&mut cases) => {
                cases.sort_unstable();
                cases.dedup();
                let new = self.fresh_instance(data);
                freed
                    .extend(self.types.parts(new).iter().copied().zip(self.types.parts(old).iter().copied()));
                let constructors = arena.alloc_slice_fill_iter(cases.into_iter().map(|case| {
                    let Case::Tag(_, tag) = case else { unreachable!("a datatype is matched by its tags") };
                    (tag, self.freest_arguments(pattern, (data, tag), new, freed))
                }));
                Rebuild { old, new, shape: Shape::Variant(data, constructors) }
            }
            _ => Rebuild::kept(old),
        }
    }

    /// Also ties the parameters of `new` to what the arguments need them to be.
    fn freest_arguments(
        &mut self,
        pattern: &Pattern<'a>,
        (data, tag): (DataId, usize),
        new: Ty,
        freed: &mut Freed,
    ) -> &'a [Rebuild<'a>] {
        let datatype = &self.defs.datatypes[data];
        let (params, fields) = (datatype.params, datatype.constructors[tag].fields);
        self.arena.alloc_slice_fill_iter(fields.iter().enumerate().map(|(index, field)| {
            let [before, after] =
                [pattern.ty, new].map(|ty| self.types.substitute(field.ty, params, self.types.parts(ty)));
            let part = match pattern.kind {
                Kind::Test(_, arguments) => self.freest(&arguments[index], freed),
                _ => Rebuild::kept(before),
            };
            self.anticipate(after, part.new, pattern.span);
            part
        }))
    }
}
