//! Which parameters of a type only describe what can be read from its values.

use dislang_core::DataId;
use rustc_hash::FxHashSet;

use super::{Head, Node, Ty};
use crate::checker::Checker;

impl Checker<'_> {
    /// Whether a value of type `ty` can only give values of type `variable`, and shares no cell on the
    /// way to them. It could then be copied at another type, and no one could tell.
    ///
    /// A sealed type is judged by what it hides, and a formal one again in each instance.
    pub fn is_covariant(&mut self, ty: Ty, variable: Ty) -> bool {
        self.only_gives(ty, variable, &mut FxHashSet::default())
    }

    pub fn is_covariant_parameter(&mut self, data: DataId, index: usize) -> bool {
        self.parameter_only_gives(data, index, &mut FxHashSet::default())
    }

    pub fn mentions(&mut self, ty: Ty, variable: Ty) -> bool {
        self.types.variables(ty).is_ok_and(|variables| variables.contains(&variable))
    }

    fn only_gives(&mut self, ty: Ty, variable: Ty, assumed: &mut FxHashSet<(DataId, usize)>) -> bool {
        let Node::Shape(head, parts) = self.types.view(ty) else { return true };
        parts.iter().enumerate().all(|(index, &part)| {
            !self.mentions(part, variable)
                || match head {
                    Head::Tuple => true,
                    Head::Arrow | Head::Labelled(_) => index == 1,
                    Head::Data(data) => self.parameter_only_gives(data, index, assumed),
                    _ => false,
                } && self.only_gives(part, variable, assumed)
        })
    }

    fn parameter_only_gives(
        &mut self,
        data: DataId,
        index: usize,
        assumed: &mut FxHashSet<(DataId, usize)>,
    ) -> bool {
        if !assumed.insert((data, index)) {
            return true;
        }
        let datatype = &self.defs.datatypes[data];
        let param = datatype.params[index];
        if let Some(hidden) = self.types.representations.get(&data) {
            return self.only_gives(hidden.body, param, assumed);
        }
        let fields: Vec<_> =
            datatype.constructors.iter().flat_map(|constructor| constructor.fields).collect();
        !datatype.is_abstract
            && fields.iter().all(|field| !field.is_mutable && self.only_gives(field.ty, param, assumed))
    }
}
