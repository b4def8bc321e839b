//! What names stand for: the definitions of a whole program, scopes, and look-up.

mod files;
mod lookup;
mod members;
mod scope;
mod unknown;

use cranelift_entity::{PrimaryMap, entity_impl};
use dislang_base::Span;
use dislang_core::{DataId, ExnId, Name, Representation, VarId};
use dislang_syntax::ast;
pub use files::{Files, Loader, STDLIB};
pub use lookup::Place;
pub use members::ConstructorUse;
use rustc_hash::FxHashMap;
pub use scope::{Mark, Members, Named, Scope};
pub use unknown::did_you_mean;

use crate::declare::External;
use crate::types::Ty;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct TypeNameId(u32);
entity_impl!(TypeNameId, "type");

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ModuleId(u32);
entity_impl!(ModuleId, "module");

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Namespace {
    Value,
    Constructor,
    Field,
    Type,
    Module,
}

/// Anything that has a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Entity {
    Value(VarId),
    Variant(DataId, usize),
    Exception(ExnId),
    Field(DataId, usize),
    Type(TypeNameId),
    Module(ModuleId),
}

impl Entity {
    pub fn namespace(self) -> Namespace {
        match self {
            Entity::Value(_) => Namespace::Value,
            Entity::Variant(..) | Entity::Exception(_) => Namespace::Constructor,
            Entity::Field(..) => Namespace::Field,
            Entity::Type(_) => Namespace::Type,
            Entity::Module(_) => Namespace::Module,
        }
    }
}

#[derive(Default)]
pub struct Definitions<'a> {
    pub variables: PrimaryMap<VarId, Variable<'a>>,
    pub datatypes: PrimaryMap<DataId, Datatype<'a>>,
    pub exceptions: PrimaryMap<ExnId, Exception<'a>>,
    pub type_names: PrimaryMap<TypeNameId, TypeName<'a>>,
    pub modules: PrimaryMap<ModuleId, Module<'a>>,
    /// The library's `[@@internal]` values.
    pub internal: Vec<VarId>,
}

pub struct Variable<'a> {
    /// With its module path, once it is known to be at the top level.
    pub name: &'a str,
    pub span: Span,
    pub ty: Ty,
    /// The generic variables of `ty` that each use instantiates.
    pub params: &'a [Ty],
    /// How many arguments it takes before it does anything; 0 if that is not known.
    pub arity: usize,
    pub external: Option<External>,
    pub doc: Option<&'a str>,
    pub last_use: Option<Span>,
}

pub struct Datatype<'a> {
    pub name: Name,
    pub representation: Representation,
    pub params: &'a [Ty],
    /// A record has one, whose fields have names.
    pub constructors: Vec<Constructor<'a>>,
    pub is_record: bool,
    /// Whether only the library may name its constructors and fields.
    pub is_abstract: bool,
    /// Of a record's fields, or of a variant's constructors.
    pub positions: FxHashMap<&'a str, usize>,
}

impl<'a> Datatype<'a> {
    /// The fields of a record.
    pub fn fields(&self) -> &'a [Field<'a>] {
        self.constructors[0].fields
    }

    /// Its fields or constructors, given its own index.
    pub fn members(&self, data: DataId) -> Vec<(&'a str, Entity)> {
        if self.is_record {
            let fields = self.fields().iter().enumerate();
            fields.map(|(index, field)| (field.name.text, Entity::Field(data, index))).collect()
        } else {
            let constructors = self.constructors.iter().enumerate();
            constructors
                .map(|(tag, constructor)| (constructor.name.text, Entity::Variant(data, tag)))
                .collect()
        }
    }
}

#[derive(Clone, Copy)]
pub struct Constructor<'a> {
    pub name: ast::Name<'a>,
    pub fields: &'a [Field<'a>],
    pub doc: Option<&'a str>,
}

#[derive(Clone, Copy)]
pub struct Field<'a> {
    /// Empty for the argument of a constructor.
    pub name: ast::Name<'a>,
    pub is_mutable: bool,
    pub ty: Ty,
    pub doc: Option<&'a str>,
}

impl Field<'_> {
    pub fn argument(ty: Ty, span: Span) -> Self {
        Field { name: ast::Name { text: "", span }, is_mutable: false, ty, doc: None }
    }
}

pub struct Exception<'a> {
    /// As `Printexc.to_string` prints it.
    pub printed: String,
    pub constructor: Constructor<'a>,
}

#[derive(Clone, Copy)]
pub struct TypeName<'a> {
    /// With its module path.
    pub name: &'a str,
    pub span: Span,
    pub params: &'a [Ty],
    pub meaning: Meaning<'a>,
    pub doc: Option<&'a str>,
}

#[derive(Clone, Copy)]
pub enum Meaning<'a> {
    /// A predefined type or a datatype, applied to `params`.
    Itself(Ty),
    Abbreviation(Ty),
    /// An abbreviation of the group being declared, which is read when it is first needed.
    Unread(&'a ast::TypeDeclaration<'a>),
    BeingRead,
    /// The `a` of `fun (type a) -> …`.
    Local(Ty),
}

pub struct Module<'a> {
    pub name: &'a str,
    pub span: Span,
    pub members: Members<'a>,
    pub doc: Option<&'a str>,
}
