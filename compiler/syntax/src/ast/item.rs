//! Files, and the items of modules and signatures.

use dislang_base::Span;

use super::{Bindings, Expr, Module, ModuleExpr, Name, NamedSignature, Path, Signature, Type, Val};

#[derive(Clone, Copy, Debug)]
pub struct File<'a> {
    /// A first doc comment that a blank line sets apart from the first item.
    pub doc: Option<&'a str>,
    pub items: &'a [Item<'a>],
}

#[derive(Clone, Copy, Debug)]
pub struct Item<'a> {
    pub kind: ItemKind<'a>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum ItemKind<'a> {
    Let(Bindings<'a>),
    Expr(Expr<'a>),
    /// `type [nonrec] … and …`.
    Types {
        is_recursive: bool,
        declarations: &'a [TypeDeclaration<'a>],
    },
    Exception(&'a Constructor<'a>),
    /// `exception E = M.F`.
    ExceptionAlias(Name<'a>, &'a Path<'a>),
    External(&'a External<'a>),
    Module(&'a Module<'a>),
    Open(ModuleExpr<'a>),
    Include(ModuleExpr<'a>),
    ModuleType(&'a NamedSignature<'a>),

    // These stand only in signatures.
    Val(&'a Val<'a>),
    DeclaredModule(&'a NamedSignature<'a>),
    IncludeSignature(Signature<'a>),
    /// `type t := u` or `module M := N`, whose name is no part of the signature.
    Substitution(&'a Item<'a>),

    /// Text that may have defined any name.
    Error,
}

/// What is said about a definition: its doc comment, trimmed and without `(**` and `*)`, and the
/// attributes that we know.
#[derive(Clone, Copy, Debug, Default)]
pub struct Meta<'a> {
    pub doc: Option<&'a str>,
    /// `[@@flat]`
    pub flat: Option<Span>,
    /// `[@@internal]`
    pub is_internal: bool,
    /// `[@@abstract]`
    pub is_abstract: bool,
    /// `[@@extends]`
    pub extends: bool,
}

/// `external name : type = "primitive"`. Outside the library, that names a C function.
#[derive(Clone, Copy, Debug)]
pub struct External<'a> {
    pub name: Name<'a>,
    pub ty: Type<'a>,
    pub primitive: Name<'a>,
    pub meta: Meta<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct TypeDeclaration<'a> {
    pub name: Name<'a>,
    /// Without their quotes; an anonymous one is `_`.
    pub params: &'a [Name<'a>],
    /// The `u` of `type t = u`, and of `type t = u = A | B`.
    pub manifest: Option<&'a Type<'a>>,
    pub definition: TypeDefinition<'a>,
    pub is_private: bool,
    pub meta: Meta<'a>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum TypeDefinition<'a> {
    /// An abbreviation or, with no manifest, an abstract type.
    None,
    Variant(&'a [Constructor<'a>]),
    Record(&'a [FieldDeclaration<'a>]),
}

/// `C of a * b`, in a variant or an exception.
#[derive(Clone, Copy, Debug)]
pub struct Constructor<'a> {
    pub name: Name<'a>,
    pub arguments: &'a [Type<'a>],
    /// The fields of `C of { … }`, which has no other arguments.
    pub record: Option<&'a [FieldDeclaration<'a>]>,
    pub meta: Meta<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct FieldDeclaration<'a> {
    pub name: Name<'a>,
    pub is_mutable: bool,
    pub ty: Type<'a>,
    pub doc: Option<&'a str>,
}
