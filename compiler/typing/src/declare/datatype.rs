//! `type … and …`: variants, records and abbreviations.

use dislang_base::{Diagnostic, Span};
use dislang_core::{DataId, Name, Representation};
use dislang_syntax::ast::{self, TypeDefinition};
use rustc_hash::FxHashMap;

use super::TypeVariables;
use crate::checker::Checker;
use crate::names::{Constructor, Datatype, Entity, Field, Meaning, TypeName, TypeNameId};
use crate::types::{Head, Ty};

type Declaration<'a> = &'a ast::TypeDeclaration<'a>;

impl<'a> Checker<'a> {
    pub(super) fn type_group(&mut self, declarations: &'a [ast::TypeDeclaration<'a>], is_recursive: bool) {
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
            if let Some(data) = data {
                self.defs.datatypes[data].constructors =
                    self.constructors(declaration, self.defs.datatypes[data].params);
            }
        }
        if !is_recursive {
            bind_names(self);
        }
        // Where two types of a group share a constructor or field, OCaml prefers the first.
        for &(declaration, (id, data)) in group.iter().rev() {
            if let Some(data) = data.or_else(|| self.re_exported(declaration, id)) {
                self.bind_members(data, declaration.meta.is_internal);
            }
        }
        self.check_recursion(&group.iter().filter_map(|&(_, (_, data))| data).collect::<Vec<_>>());
    }

    /// Makes the name, and the datatype if there is one, before anything on the right is read.
    fn announce(&mut self, declaration: Declaration<'a>) -> (TypeNameId, Option<DataId>) {
        self.require_distinct(
            "parameter",
            declaration.params.iter().copied().filter(|param| param.text != "_"),
        );
        let (name, span) = (self.qualified(declaration.name.text), declaration.name.span);
        let params = self.types.generics(declaration.params.len());
        let representation = self.representation(declaration);
        let data = declaration.manifest.is_none().then(|| {
            self.defs.datatypes.push(Datatype {
                name: Name { text: name.into(), span },
                representation,
                params,
                constructors: Vec::new(),
                is_record: matches!(declaration.definition, TypeDefinition::Record(_)),
                is_abstract: declaration.meta.is_abstract && self.here.is_library,
                positions: FxHashMap::default(),
            })
        });
        self.types.flat_records.extend(data.filter(|_| representation == Representation::Flat));
        let itself = |data| Meaning::Itself(self.types.shape(Head::Data(data), params));
        let meaning = data.map_or(Meaning::Unread(declaration), itself);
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
            (TypeDefinition::Variant(all), _) if all.iter().all(|one| one.arguments.is_empty()) => {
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
                constructors.iter().map(|constructor| this.declare_constructor(constructor)).collect()
            }
            TypeDefinition::Record(fields) => {
                this.require_distinct("field", fields.iter().map(|field| field.name));
                let fields = this.arena.alloc_slice_fill_iter(fields.iter().map(|field| Field {
                    name: field.name,
                    is_mutable: field.is_mutable,
                    ty: this.field_type_expr(&field.ty),
                    doc: field.doc,
                }));
                vec![Constructor { name: declaration.name, fields, doc: None }]
            }
        })
    }

    pub(super) fn declare_constructor(&mut self, declared: &ast::Constructor<'a>) -> Constructor<'a> {
        let arena = self.arena;
        let fields = declared.arguments.iter().map(|ty| Field::argument(self.field_type_expr(ty), ty.span));
        Constructor {
            name: declared.name,
            fields: arena.alloc_slice_fill_iter(fields),
            doc: declared.meta.doc,
        }
    }

    fn field_type_expr(&mut self, written: &ast::Type<'a>) -> Ty {
        let ty = self.type_expr(written);
        self.within_size_limit(ty, written.span)
    }

    /// The datatype whose constructors or fields `type t = u = …` repeats.
    fn re_exported(&mut self, declaration: Declaration<'a>, id: TypeNameId) -> Option<DataId> {
        let TypeName { params, meaning: Meaning::Abbreviation(original), .. } = self.defs.type_names[id]
        else {
            return None;
        };
        if matches!(declaration.definition, TypeDefinition::None) || self.types.is_error(original) {
            return None;
        }
        let repeated = self.constructors(declaration, params);
        match self.types.head(original) {
            Some(Head::Data(data)) if self.repeats(data, original, &repeated, declaration.span) => Some(data),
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

    fn repeats(&mut self, data: DataId, instance: Ty, repeated: &[Constructor<'a>], span: Span) -> bool {
        let Datatype { params, is_record, is_abstract, .. } = self.defs.datatypes[data];
        let originals = self.defs.datatypes[data].constructors.clone();
        let mut same_field = |(original, copy): (&Field, &Field)| {
            let ty = self.types.substitute(original.ty, params, self.types.parts(instance));
            (original.name.text, original.is_mutable) == (copy.name.text, copy.is_mutable)
                && self.types.unify(ty, copy.ty, span).is_ok()
        };
        !is_abstract
            && originals.len() == repeated.len()
            && originals.iter().zip(repeated).all(|(original, copy)| {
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
