//! Modules, functors and signatures.

use dislang_base::Span;

use super::{Item, Meta, Name, Path, Type, TypeDeclaration};

/// `module M (X : S) : T = e` binds `M` to `functor (X : S) -> (e : T)`.
#[derive(Clone, Copy, Debug)]
pub struct Module<'a> {
    pub name: Name<'a>,
    pub body: ModuleExpr<'a>,
    pub meta: Meta<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct ModuleExpr<'a> {
    pub kind: ModuleKind<'a>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum ModuleKind<'a> {
    Path(&'a Path<'a>),
    Struct(&'a [Item<'a>]),
    /// A generative functor has no parameter.
    Functor(Option<&'a Parameter<'a>>, &'a ModuleExpr<'a>),
    /// `F (A)`, or `F ()`.
    Apply(&'a ModuleExpr<'a>, Option<&'a ModuleExpr<'a>>),
    Constraint(&'a ModuleExpr<'a>, &'a Signature<'a>),
    Error,
}

/// `(X : S)`; an anonymous one is `_`.
#[derive(Clone, Copy, Debug)]
pub struct Parameter<'a> {
    pub name: Name<'a>,
    pub signature: Signature<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct Signature<'a> {
    pub kind: SignatureKind<'a>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum SignatureKind<'a> {
    Path(&'a Path<'a>),
    Items(&'a [Item<'a>]),
    Functor(Option<&'a Parameter<'a>>, &'a Signature<'a>),
    /// Each `and` of a `with` is a node of its own.
    With(&'a Signature<'a>, &'a Refinement<'a>),
    TypeOf(&'a ModuleExpr<'a>),
    Error,
}

/// `type M.t = u` or `module M.N = P`, after `with`.
#[derive(Clone, Copy, Debug)]
pub struct Refinement<'a> {
    pub path: Path<'a>,
    pub replacement: Replacement<'a>,
    /// Whether it is written with `:=`, which takes the item out of the signature.
    pub removes: bool,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum Replacement<'a> {
    Type(&'a TypeDeclaration<'a>),
    Module(ModuleExpr<'a>),
}

/// `module type S = T`, or in a signature `module M : T`.
#[derive(Clone, Copy, Debug)]
pub struct NamedSignature<'a> {
    pub name: Name<'a>,
    pub signature: Signature<'a>,
    pub meta: Meta<'a>,
}

/// `val name : type`
#[derive(Clone, Copy, Debug)]
pub struct Val<'a> {
    pub name: Name<'a>,
    pub ty: Type<'a>,
    pub meta: Meta<'a>,
}
