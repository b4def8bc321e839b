//! Patterns once they are typed. Their constructors simplify, so a part that neither tests nor
//! binds is always `Any`.

use dislang_base::Span;
use dislang_core::{Const, DataId, ExnId, VarId};
use dislang_syntax::Bump;

use super::Rebuild;
use crate::names::Definitions;
use crate::types::Ty;

/// One outcome of looking at a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Case<'a> {
    Tag(DataId, usize),
    Exception(ExnId),
    Bool(bool),
    Char(u8),
    Int(i64),
    Int32(i32),
    Int64(i64),
    /// The bits; never those of minus zero, which equals zero.
    Float(u64),
    String(&'a [u8]),
    /// Of an array.
    Length(usize),
    /// The token that this variable holds, which tells one local exception from its other instances.
    Token(VarId),
    /// A ticket with that token. Its argument is what it carries, which passes through the cell.
    Ticket {
        token: VarId,
        cell: VarId,
    },
}

impl Case<'_> {
    /// How many cases its type has, if a match could list them all.
    pub fn siblings(self, defs: &Definitions) -> Option<usize> {
        match self {
            Case::Tag(data, _) => Some(defs.datatypes[data].constructors.len()),
            Case::Bool(_) => Some(2),
            Case::Char(_) => Some(256),
            _ => None,
        }
    }

    pub fn arity(self, defs: &Definitions) -> usize {
        match self {
            Case::Tag(data, tag) => defs.datatypes[data].constructors[tag].fields.len(),
            Case::Exception(exn) => defs.exceptions[exn].field_types().count(),
            Case::Length(length) => length,
            _ => 0,
        }
    }

    /// Of any case but a constructor.
    pub fn constant(self) -> Const {
        match self {
            Case::Bool(value) => Const::Bool(value),
            Case::Char(value) => Const::Char(value),
            Case::Int(value) => Const::Int(value),
            Case::Int32(value) => Const::Int32(value),
            Case::Int64(value) => Const::Int64(value),
            Case::Float(bits) => Const::Float(bits),
            Case::String(text) => Const::String(text.into()),
            Case::Length(length) => Const::Int(length as i64),
            Case::Tag(..) | Case::Exception(_) | Case::Token(_) | Case::Ticket { .. } => {
                unreachable!("a constructor is no constant")
            }
        }
    }
}

/// From a value to one of its parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Step<'a> {
    Component(usize),
    Field(DataId, usize),
    /// The value of a `lazy`.
    Force,
    /// An argument of a constructor, or an element of an array, once the case is known.
    Argument(Case<'a>, usize),
}

#[derive(Clone, Copy, Debug)]
pub struct Pattern<'a> {
    pub kind: Kind<'a>,
    pub ty: Ty,
    pub span: Span,
}

/// A variable of a pattern.
#[derive(Clone, Copy, Debug)]
pub struct Bound<'a> {
    pub var: VarId,
    /// How to make its value, if that may have another type than the part matched.
    pub rebuild: Option<&'a Rebuild<'a>>,
}

impl From<VarId> for Bound<'_> {
    fn from(var: VarId) -> Self {
        Bound { var, rebuild: None }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Kind<'a> {
    Any,
    Bind(Bound<'a>, &'a Pattern<'a>),
    /// Those parts of a tuple or record that are not `Any`.
    Parts(&'a [(Step<'a>, Pattern<'a>)]),
    /// A case, with patterns for its arguments.
    Test(Case<'a>, &'a [Pattern<'a>]),
    /// Any of these distinct cases, whatever its arguments.
    OneOf(&'a [Case<'a>]),
    Or(&'a [Pattern<'a>]),
}

impl<'a> Kind<'a> {
    pub fn parts(arena: &'a Bump, mut parts: Vec<(Step<'a>, Pattern<'a>)>) -> Self {
        parts.retain(|part| !part.1.is_any());
        if parts.is_empty() { Kind::Any } else { Kind::Parts(arena.alloc_slice_copy(&parts)) }
    }

    pub fn test(arena: &'a Bump, case: Case<'a>, arguments: &[Pattern<'a>]) -> Self {
        if arguments.iter().all(Pattern::is_any) {
            return Kind::OneOf(arena.alloc_slice_copy(&[case]));
        }
        Kind::Test(case, arena.alloc_slice_copy(arguments))
    }

    pub fn or(arena: &'a Bump, alternatives: &[Pattern<'a>]) -> Self {
        let mut cases = Vec::new();
        for alternative in alternatives {
            let Kind::OneOf(more) = alternative.kind else {
                return Kind::Or(arena.alloc_slice_copy(alternatives));
            };
            cases.extend(more);
        }
        cases.sort_unstable();
        cases.dedup();
        Kind::OneOf(arena.alloc_slice_copy(&cases))
    }
}

impl<'a> Pattern<'a> {
    pub fn is_any(&self) -> bool {
        matches!(self.kind, Kind::Any)
    }

    /// Whether `holds` is true of this pattern and all those inside it.
    fn all(&self, holds: &mut impl FnMut(Kind<'a>) -> bool) -> bool {
        holds(self.kind)
            && match self.kind {
                Kind::Any | Kind::OneOf(_) => true,
                Kind::Bind(_, inner) => inner.all(holds),
                Kind::Parts(parts) => parts.iter().all(|part| part.1.all(holds)),
                Kind::Test(_, inner) | Kind::Or(inner) => inner.iter().all(|inner| inner.all(holds)),
            }
    }

    /// In order of their indices.
    pub fn variables(&self) -> Vec<VarId> {
        let mut variables = Vec::new();
        self.all(&mut |kind| {
            variables.extend(if let Kind::Bind(bound, _) = kind { Some(bound.var) } else { None });
            true
        });
        variables.sort_unstable();
        variables.dedup();
        variables
    }

    pub fn size(&self) -> usize {
        let mut size = 0;
        self.all(&mut |kind| {
            size += if let Kind::OneOf(cases) = kind { cases.len() } else { 1 };
            true
        });
        size
    }

    /// Whether it reads nothing mutable, and each of its cases is `allowed`.
    fn is_stable(&self, defs: &Definitions, allowed: impl Fn(Case) -> bool) -> bool {
        let is_mutable = |step| {
            step == Step::Force
                || matches!(step, Step::Field(data, at) if defs.datatypes[data].fields()[at].is_mutable)
        };
        self.all(&mut |kind| match kind {
            Kind::Parts(parts) => !parts.iter().any(|part| is_mutable(part.0)),
            Kind::Test(case, _) => allowed(case),
            Kind::OneOf(cases) => cases.iter().all(|&case| allowed(case)),
            Kind::Any | Kind::Bind(..) | Kind::Or(_) => true,
        })
    }

    /// Whether it always matches, with the same result at any time.
    pub fn is_inert(&self, defs: &Definitions) -> bool {
        self.is_stable(defs, |case| case.siblings(defs) == Some(1))
    }

    /// Whether matching it only takes immutable data apart, with no primitive.
    pub fn is_pure(&self, defs: &Definitions) -> bool {
        self.is_stable(defs, |case| {
            !matches!(
                case,
                Case::Float(_) | Case::String(_) | Case::Length(_) | Case::Token(_) | Case::Ticket { .. }
            )
        })
    }

    /// Adds the outermost cases that it can match, and says whether those are all.
    pub fn outer_cases(&self, cases: &mut Vec<Case<'a>>) -> bool {
        match self.kind {
            Kind::Any | Kind::Parts(_) => return false,
            Kind::Bind(_, inner) => return inner.outer_cases(cases),
            Kind::Or(alternatives) => return alternatives.iter().all(|one| one.outer_cases(cases)),
            Kind::Test(case, _) => cases.push(case),
            Kind::OneOf(more) => cases.extend(more),
        }
        true
    }

    /// A copy at other types, which binds only the variables that `rename` keeps.
    pub fn copy(
        &self,
        arena: &'a Bump,
        rename: &impl Fn(VarId) -> Option<VarId>,
        retype: &mut impl FnMut(Ty) -> Ty,
    ) -> Pattern<'a> {
        let kind = match self.kind {
            Kind::Bind(bound, inner) => {
                let inner = inner.copy(arena, rename, retype);
                rename(bound.var)
                    .map_or(inner.kind, |var| Kind::Bind(Bound { var, ..bound }, arena.alloc(inner)))
            }
            _ => self.map_parts(arena, |inner| inner.copy(arena, rename, retype)),
        };
        Pattern { kind, ty: retype(self.ty), span: self.span }
    }

    pub fn map_parts(
        &self,
        arena: &'a Bump,
        mut map: impl FnMut(&'a Pattern<'a>) -> Pattern<'a>,
    ) -> Kind<'a> {
        match self.kind {
            Kind::Any | Kind::OneOf(_) => self.kind,
            Kind::Bind(bound, inner) => Kind::Bind(bound, arena.alloc(map(inner))),
            Kind::Parts(parts) => {
                Kind::parts(arena, parts.iter().map(|part| (part.0, map(&part.1))).collect())
            }
            Kind::Test(case, inner) => Kind::test(arena, case, &inner.iter().map(map).collect::<Vec<_>>()),
            Kind::Or(inner) => Kind::or(arena, &inner.iter().map(map).collect::<Vec<_>>()),
        }
    }
}
