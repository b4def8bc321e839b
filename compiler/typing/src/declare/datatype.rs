//! `type … and …`: variants, records and abbreviations.

use dislang_base::Diagnostic;
use dislang_core::{DataId, Representation};
use dislang_syntax::ast::{self, TypeDefinition};

use super::TypeVariables;
use crate::checker::Checker;
use crate::index::{Role, Sort};
use crate::names::{Constructor, Entity, Field, Meaning, TypeName, TypeNameId};
use crate::types::{Head, Ty, TypeFunction};

type Declaration<'a> = &'a ast::TypeDeclaration<'a>;

impl<'a> Checker<'a> {
    pub fn type_group(&mut self, declarations: &'a [ast::TypeDeclaration<'a>], is_recursive: bool) {
        self.require_distinct("type", declarations.iter().map(|declaration| declaration.name));
        let group: Vec<_> =
            declarations.iter().map(|declaration| (declaration, self.announce(declaration))).collect();
        let bind_names = |checker: &mut Self| {
            for &(declaration, (id, _)) in &group {
                checker.bind(declaration.name, Entity::Type(id), declaration.meta.is_internal);
            }
        };
        if is_recursive {
            bind_names(self);
        }
        for &(declaration, (id, data)) in &group {
            self.read_abbreviation(id);
            data.into_iter().for_each(|data| self.define_datatype(declaration, data));
        }
        if !is_recursive {
            bind_names(self);
        }
        let mut records = Vec::new();
        // Where two types of a group share a constructor or field, OCaml prefers the first.
        for &(declaration, (id, data)) in group.iter().rev() {
            if let Some(data) = self.datatype_with_members(declaration, id, data) {
                self.bind_members(data, declaration.meta.is_internal);
                records.extend(self.bind_inline_records(declaration, id, data));
            }
        }
        self.check_recursion(
            &group.iter().filter_map(|&(_, (_, data))| data).chain(records).collect::<Vec<_>>(),
        );
    }

    /// Gives those that are new.
    fn bind_inline_records(
        &mut self,
        declaration: Declaration<'a>,
        id: TypeNameId,
        data: DataId,
    ) -> Vec<DataId> {
        let (TypeFunction { params, body }, is_own) =
            (self.defs.type_names[id].function(), declaration.manifest.is_none());
        let (own, args, mut records) = (self.defs.datatypes[data].params, self.types.parts(body), Vec::new());
        for tag in 0..self.defs.datatypes[data].constructors.len() {
            let constructor = self.defs.datatypes[data].constructors[tag];
            records.extend(self.inline_record(constructor.fields).filter(|_| is_own));
            let instance = |this: &mut Self, ty| this.types.substitute(ty, own, args);
            self.bind_inline_record(declaration.name.text, constructor, params, instance, is_own);
        }
        records.iter().for_each(|&record| self.defs.datatypes[record].is_private = declaration.is_private);
        records
    }

    fn define_datatype(&mut self, declaration: Declaration<'a>, data: DataId) {
        let params = &self.defs.datatypes[data].params[..declaration.params.len()];
        let constructors = self.constructors(declaration, params);
        self.defs.datatypes[data].constructors = self.closed_constructors(data, constructors, |_, ty| ty);
        if let Some(manifest) = declaration.manifest {
            let variables = TypeVariables::declared(declaration.params, params);
            let supertype = self.with_type_variables(variables, |this| this.field_type_expr(manifest));
            let body = self.closed(data, supertype);
            self.defs.datatypes[data].supertype = Some(body);
            self.types.seal(data, TypeFunction { params: self.defs.datatypes[data].params, body });
        }
    }

    /// The datatype whose constructors or fields a declaration brings into scope.
    fn datatype_with_members(
        &mut self,
        declaration: Declaration<'a>,
        id: TypeNameId,
        own: Option<DataId>,
    ) -> Option<DataId> {
        let TypeName { params, meaning, .. } = self.defs.type_names[id];
        match (own, meaning) {
            (None, Meaning::Abbreviation(original)) => self.re_exported(declaration, params, original),
            _ => own,
        }
    }

    /// Makes the name, and the datatype if there is one, before anything on the right is read.
    fn announce(&mut self, declaration: Declaration<'a>) -> (TypeNameId, Option<DataId>) {
        self.require_distinct(
            "parameter",
            declaration.params.iter().copied().filter(|param| param.text != "_"),
        );
        let (name, span) = (self.qualified(declaration.name.text), declaration.name.span);
        let (arity, representation) = (declaration.params.len(), self.representation(declaration));
        let is_private_abbreviation =
            declaration.is_private && matches!(declaration.definition, TypeDefinition::None);
        let (params, meaning, data) = if declaration.manifest.is_none() || is_private_abbreviation {
            let identity = self.identity_at(span);
            let (data, TypeFunction { params, body }) = self.datatype_for(identity, name, span, arity);
            let datatype = &mut self.defs.datatypes[data];
            (datatype.representation, datatype.is_private) = (representation, declaration.is_private);
            datatype.is_record = matches!(declaration.definition, TypeDefinition::Record(_));
            datatype.is_abstract = declaration.meta.is_abstract && self.here.is_library;
            self.types.flat_records.extend((representation == Representation::Flat).then_some(data));
            (params, Meaning::Itself(body), Some(data))
        } else {
            (self.types.generics(arity), Meaning::Unread(declaration), None)
        };
        (self.defs.type_names.push(TypeName { name, span, params, meaning, doc: declaration.meta.doc }), data)
    }

    fn representation(&mut self, declaration: Declaration<'a>) -> Representation {
        match (declaration.definition, declaration.meta.flat) {
            (TypeDefinition::Record(fields), Some(flat)) => {
                for field in fields.iter().filter(|field| field.is_mutable) {
                    let error = Diagnostic::error("flat", "a flat record cannot have a mutable field")
                        .label(field.name.span, "this field is mutable")
                        .label(flat, "a flat record is copied, so there is no one place to change")
                        .hint(
                            "drop `mutable` and build a new record with `{ r with … }`, or drop `[@@flat]`",
                        );
                    self.report(error);
                }
                Representation::Flat
            }
            (_, Some(flat)) => {
                let error = Diagnostic::error("flat", "only a record can be flat")
                    .label(flat, format!("`{}` does not declare a record", declaration.name.text));
                self.report(error);
                Representation::Boxed
            }
            (TypeDefinition::Variant(all), _)
                if all.iter().all(|one| one.arguments.is_empty() && one.record.is_none()) =>
            {
                Representation::Enumeration
            }
            (TypeDefinition::None, _) => Representation::Enumeration,
            _ => Representation::Boxed,
        }
    }

    fn constructors(&mut self, declaration: Declaration<'a>, params: &[Ty]) -> Vec<Constructor<'a>> {
        let variables = TypeVariables::declared(declaration.params, params);
        self.with_type_variables(variables, |this| match declaration.definition {
            TypeDefinition::None => Vec::new(),
            TypeDefinition::Variant(constructors) => {
                this.require_distinct("constructor", constructors.iter().map(|constructor| constructor.name));
                constructors
                    .iter()
                    .map(|constructor| this.declare_constructor(constructor, declaration.name.text, params))
                    .collect()
            }
            TypeDefinition::Record(fields) => {
                vec![Constructor { name: declaration.name, fields: this.declare_fields(fields), doc: None }]
            }
        })
    }

    pub(super) fn declare_fields(&mut self, fields: &'a [ast::FieldDeclaration<'a>]) -> &'a [Field<'a>] {
        self.require_distinct("field", fields.iter().map(|field| field.name));
        // Those of an inline record are never bound.
        for span in fields.iter().map(|field| field.name.span) {
            self.mention(span, Sort::Field, Role::Declaration, span);
        }
        self.arena.alloc_slice_fill_iter(fields.iter().map(|field| Field {
            name: field.name,
            is_mutable: field.is_mutable,
            ty: self.field_type_expr(&field.ty),
            doc: field.doc,
        }))
    }

    /// A constructor of the type `owner`, which has these parameters.
    pub(super) fn declare_constructor(
        &mut self,
        declared: &ast::Constructor<'a>,
        owner: &str,
        params: &[Ty],
    ) -> Constructor<'a> {
        let (arena, name) = (self.arena, declared.name);
        let fields = match declared.record {
            Some(fields) => &arena
                .alloc([Field::argument(self.declare_inline_record(owner, name, fields, params), name.span)])
                [..],
            None => &*arena.alloc_slice_fill_iter(
                declared.arguments.iter().map(|ty| Field::argument(self.field_type_expr(ty), ty.span)),
            ),
        };
        Constructor { name, fields, doc: declared.meta.doc }
    }

    fn field_type_expr(&mut self, written: &ast::Type<'a>) -> Ty {
        let ty = self.type_expr(written);
        self.within_size_limit(ty, written.span)
    }

    /// The datatype whose constructors or fields `type t = u = …` repeats.
    fn re_exported(&mut self, declaration: Declaration<'a>, params: &[Ty], original: Ty) -> Option<DataId> {
        if matches!(declaration.definition, TypeDefinition::None) || self.types.is_error(original) {
            return None;
        }
        let repeated = self.constructors(declaration, params);
        let is_record = matches!(declaration.definition, TypeDefinition::Record(_));
        let unify =
            |this: &mut Self, original, copy| this.types.unify(original, copy, declaration.span).is_ok();
        let mut same = |this: &mut Self, original, copy| match this
            .inline_record(&[Field::argument(copy, declaration.span)])
        {
            Some(record) => {
                let (own, args) = (this.defs.datatypes[record].params, this.types.parts(copy));
                let mut unify = |this: &mut Self, original, copy| {
                    let copy = this.types.substitute(copy, own, args);
                    unify(this, original, copy)
                };
                this.repeats(original, true, &this.defs.datatypes[record].constructors.clone(), &mut unify)
            }
            None => unify(this, original, copy),
        };
        match self.types.head(original) {
            Some(Head::Data(data)) if self.repeats(original, is_record, &repeated, &mut same) => Some(data),
            _ => {
                let original = self.printer().show(original);
                let error = Diagnostic::error("type", format!("this definition is not that of `{original}`"))
                    .label(declaration.name.span, "it must repeat every constructor or field, in order");
                self.report(error);
                self.here.scope.bound.is_incomplete = true;
                None
            }
        }
    }

    /// Whether the type `instance` has these constructors, given a test that its field type is the `same` as theirs.
    pub fn repeats(
        &mut self,
        instance: Ty,
        is_record: bool,
        repeated: &[Constructor<'a>],
        same: &mut impl FnMut(&mut Self, Ty, Ty) -> bool,
    ) -> bool {
        let Some(Head::Data(data)) = self.types.head(instance) else { return self.types.is_error(instance) };
        let datatype = &self.defs.datatypes[data];
        let (params, originals) = (datatype.params, datatype.constructors.clone());
        if datatype.is_abstract || datatype.is_record != is_record || originals.len() != repeated.len() {
            return false;
        }
        self.tie_repeated(is_record, &originals, repeated);
        let mut same_field = |(original, copy): (&Field, &Field)| {
            let ty = self.types.substitute(original.ty, params, self.types.parts(instance));
            (original.name.text, original.is_mutable) == (copy.name.text, copy.is_mutable)
                && same(self, ty, copy.ty)
        };
        originals.iter().zip(repeated).all(|(original, copy)| {
            (is_record || original.name.text == copy.name.text)
                && original.fields.len() == copy.fields.len()
                && original.fields.iter().zip(copy.fields).all(&mut same_field)
        })
    }

    /// Brings the constructors or fields of a datatype into scope.
    pub(super) fn bind_members(&mut self, data: DataId, is_internal: bool) {
        let datatype = &mut self.defs.datatypes[data];
        let (members, is_internal) = (datatype.members(data), is_internal || datatype.is_abstract);
        datatype.positions = members.iter().enumerate().map(|(index, member)| (member.0, index)).collect();
        for (_, entity) in members {
            let name = match entity {
                Entity::Field(_, index) => self.defs.datatypes[data].fields()[index].name,
                constructor => self.constructor_of(constructor).name,
            };
            self.bind(name, entity, is_internal);
        }
    }
}
