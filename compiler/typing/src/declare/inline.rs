//! `C of { … }`. While types are inferred, the record is a datatype of its own, whose fields only its
//! type can name. `finish` then puts an immutable one's fields into the constructor's block.

use dislang_core::{DataId, Representation};
use dislang_syntax::ast;

use crate::checker::Checker;
use crate::names::{Constructor, Entity, Field, Meaning, TypeName};
use crate::types::{Head, Ty};

impl<'a> Checker<'a> {
    /// The record of the constructor `name`, applied to `params`, which are those of its type `owner`.
    pub(super) fn declare_inline_record(
        &mut self,
        owner: &str,
        name: ast::Name<'a>,
        fields: &'a [ast::FieldDeclaration<'a>],
        params: &[Ty],
    ) -> Ty {
        let (identity, text) =
            (self.identity_at(name.span), format!("{}{owner}.{}", self.here.path, name.text));
        let (data, function) = self.datatype_for(identity, &text, name.span, params.len());
        let record = vec![Constructor { name, fields: self.declare_fields(fields), doc: None }];
        let constructors = self
            .closed_constructors(data, record, |this, ty| this.types.substitute(ty, params, function.params));
        let datatype = &mut self.defs.datatypes[data];
        (datatype.constructors, datatype.representation) = (constructors, Representation::Boxed);
        (datatype.is_record, datatype.is_inline) = (true, true);
        datatype.positions =
            fields.iter().enumerate().map(|(index, field)| (field.name.text, index)).collect();
        self.types.applied(function, params)
    }

    pub fn inline_record(&self, fields: &[Field]) -> Option<DataId> {
        match self.types.head(fields.first()?.ty)? {
            Head::Data(data) if self.defs.datatypes[data].is_inline => Some(data),
            _ => None,
        }
    }

    /// Gives a constructor's record a name that no program can write, by which signatures match it as
    /// they do any type. `instance` puts `params` in the constructor's argument.
    pub(super) fn bind_inline_record(
        &mut self,
        owner: &str,
        constructor: Constructor<'a>,
        params: &'a [Ty],
        instance: impl FnOnce(&mut Self, Ty) -> Ty,
        is_own: bool,
    ) {
        if self.inline_record(constructor.fields).is_none() {
            return;
        }
        let (name, ty) = (
            &*self.arena.alloc_str(&format!("{owner}.{}", constructor.name.text)),
            instance(self, constructor.fields[0].ty),
        );
        let (meaning, span) =
            (if is_own { Meaning::Itself(ty) } else { Meaning::Abbreviation(ty) }, constructor.name.span);
        let id = self.defs.type_names.push(TypeName { name, span, params, meaning, doc: None });
        self.here.scope.bound.add_unnameable(name, Entity::Type(id));
    }
}
