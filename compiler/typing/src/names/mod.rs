//! What names stand for: the definitions of a whole program, scopes, and look-up.

mod deferred;
mod files;
mod interfaces;
mod lacking;
mod later;
mod lookup;
mod members;
mod scope;
mod unknown;

use std::borrow::Cow;

use cranelift_entity::{PrimaryMap, entity_impl};
pub use deferred::DeferredName;
use dislang_base::Span;
use dislang_core::{DataId, ExnId, Name, Representation, VarId};
use dislang_syntax::ast;
pub use files::{Files, Loader, STDLIB};
pub use interfaces::is_interface;
pub use lookup::Place;
pub use members::ConstructorUse;
use rustc_hash::FxHashMap;
pub use scope::{Mark, Members, Named, Scope};
pub use unknown::{did_you_mean, nearest};

use crate::declare::External;
use crate::modules::{Functor, Identity};
use crate::types::{self, Ty, TypeFunction};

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
    Signature,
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
    Signature(ModuleId),
    /// A definition of the library, which `force` checks when it is first needed.
    Deferred(Namespace, DeferredName),
}

impl Entity {
    pub fn noun(self) -> &'static str {
        if let Entity::Exception(_) = self { "exception" } else { self.namespace().noun() }
    }

    pub fn namespace(self) -> Namespace {
        match self {
            Entity::Value(_) => Namespace::Value,
            Entity::Variant(..) | Entity::Exception(_) => Namespace::Constructor,
            Entity::Field(..) => Namespace::Field,
            Entity::Type(_) => Namespace::Type,
            Entity::Module(_) => Namespace::Module,
            Entity::Signature(_) => Namespace::Signature,
            Entity::Deferred(namespace, _) => namespace,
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

#[derive(Clone, Copy)]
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
    /// Set if this is only another variable, at the type that a signature gives it.
    pub view: Option<View<'a>>,
    /// Whether it has one value, at `unit` for each of `params`, which each use converts.
    pub is_relaxed: bool,
    /// For a library function marked `[@@extends]`, the same one without its optional parameters.
    pub plain: Option<VarId>,
}

/// In Core, the plain function has the name, and the one that extends it has this after it.
pub const EXTENDED: char = '\'';

impl Variable<'_> {
    pub fn core_name(&self) -> Cow<'_, str> {
        if self.plain.is_some() { format!("{}{EXTENDED}", self.name).into() } else { self.name.into() }
    }
}

#[derive(Clone, Copy)]
pub struct View<'a> {
    /// Never a view itself.
    pub of: VarId,
    /// A type for each of its parameters, in terms of those of the view.
    pub args: &'a [Ty],
}

pub struct Datatype<'a> {
    pub name: Name,
    pub representation: Representation,
    /// Those that are written, and then one for each locally abstract type in scope.
    pub params: &'a [Ty],
    /// How many parameters are written.
    pub arity: usize,
    /// A record has one, whose fields have names.
    pub constructors: Vec<Constructor<'a>>,
    pub is_record: bool,
    /// Whether only the library may name its constructors and fields.
    pub is_abstract: bool,
    /// Whether it is the record of `C of { … }`.
    pub is_inline: bool,
    /// Whether its values can be read, but neither built nor changed.
    pub is_private: bool,
    /// The `u` of `type t = private u`.
    pub supertype: Option<Ty>,
    /// Whether it belongs to a signature, or to a functor that has no argument yet, and so to no program.
    pub is_formal: bool,
    /// Where the user's code applies the library functor that declares it.
    pub applied_at: Option<Span>,
    /// Of a record's fields, or of a variant's constructors.
    pub positions: FxHashMap<&'a str, usize>,
}

impl<'a> Datatype<'a> {
    /// One with no constructors.
    pub fn new(name: Name, params: &'a [Ty]) -> Self {
        Datatype {
            name,
            representation: Representation::Enumeration,
            params,
            arity: params.len(),
            constructors: Vec::new(),
            is_record: false,
            is_abstract: false,
            is_inline: false,
            is_private: false,
            supertype: None,
            is_formal: false,
            applied_at: None,
            positions: FxHashMap::default(),
        }
    }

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
    pub origin: Origin,
    pub local: Option<LocalException>,
}

/// An exception that is a new one each time that its declaration runs. The program declares it once,
/// with a further argument: a block that each run makes anew, and that a handler compares with its own.
#[derive(Clone, Copy)]
pub struct LocalException {
    pub token: VarId,
    /// The exception itself, if it has no other argument.
    pub constant: Option<VarId>,
    /// If its arguments mention a locally abstract type, the cell that they pass through. Its one field
    /// is then a ticket, which holds the token.
    pub cell: Option<VarId>,
    /// The type of the token or ticket.
    pub last_field: Ty,
}

impl Exception<'_> {
    /// Those that the program declares it with.
    pub fn field_types(&self) -> impl Iterator<Item = Ty> {
        let written =
            if self.local.is_some_and(|local| local.cell.is_some()) { &[] } else { self.constructor.fields };
        written.iter().map(|field| field.ty).chain(self.local.map(|local| local.last_field))
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    /// A declaration, which the program has at this place.
    Declared(Span),
    /// Another exception, with the argument types that a signature gives it.
    View(ExnId),
    /// As for a datatype.
    Formal,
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

impl<'a> TypeName<'a> {
    pub fn function(&self) -> TypeFunction<'a> {
        let body = match self.meaning {
            Meaning::Itself(ty) | Meaning::Abbreviation(ty) | Meaning::Argument(ty) | Meaning::Local(ty) => {
                ty
            }
            Meaning::Unread(_) | Meaning::BeingRead => types::error(),
        };
        TypeFunction { params: self.params, body }
    }
}

#[derive(Clone, Copy)]
pub enum Meaning<'a> {
    /// A predefined type or a datatype, applied to `params`.
    Itself(Ty),
    Abbreviation(Ty),
    /// An abbreviation that messages expand, as the `X.t` of a functor's instance.
    Argument(Ty),
    /// An abbreviation of the group being declared, which is read when it is first needed.
    Unread(&'a ast::TypeDeclaration<'a>),
    BeingRead,
    /// The `a` of `fun (type a) -> …`.
    Local(Ty),
}

/// A structure or a functor; or a signature, which is one whose definitions are all formal.
pub struct Module<'a> {
    pub name: &'a str,
    pub span: Span,
    pub members: Members<'a>,
    pub functor: Option<Functor<'a>>,
    pub identity: Identity,
    pub doc: Option<&'a str>,
}
