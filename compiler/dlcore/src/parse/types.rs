//! Parses types.

use std::rc::Rc;

use dislang_base::Span;
use dislang_core::{Block, Kind as TypeKind, Named, Precedes, Signature, Stamp, StampVar, Type, TypeParam};

use super::tokens::Kind;
use super::{CURLY, Parsed, Parser, SQUARE, syntax_error, unknown};
use crate::words::SCALARS;

/// What has been read of a type, before it is known what follows.
enum Partial {
    Type(Type),
    /// Waits for its timestamp; a function with none is at the root.
    Block(Block),
    /// Boxed if a timestamp follows.
    Named(Named),
    /// `(a, b)`, which waits for a type's name.
    Arguments(Vec<Type>),
}

impl Parser<'_> {
    pub(super) fn stamp(&mut self) -> Parsed<Stamp> {
        let token = self.take(Kind::Name, "a timestamp")?;
        match token.text {
            "root" => Ok(Stamp::Root),
            "top" => Ok(Stamp::Top),
            name => self.stamps.find(name).map(Stamp::Var).ok_or_else(|| unknown("timestamp", token)),
        }
    }

    pub(super) fn ty(&mut self) -> Parsed<Type> {
        self.finished(Self::whole)
    }

    /// A named type without its own timestamp.
    pub(super) fn named(&mut self) -> Parsed<Named> {
        let start = self.peek().span;
        match self.operand()? {
            Partial::Named(named) => Ok(named),
            _ => Err(syntax_error(
                self.since(start),
                "expected a named type, without its own timestamp".into(),
            )),
        }
    }

    fn finished(&mut self, read: impl FnOnce(&mut Self) -> Parsed<Partial>) -> Parsed<Type> {
        let start = self.peek().span;
        let partial = read(self)?;
        self.finish(partial, start)
    }

    fn finish(&self, partial: Partial, start: Span) -> Parsed<Type> {
        let fault = match partial {
            Partial::Type(ty) => return Ok(ty),
            Partial::Block(function @ Block::Function(_)) => return Ok(function.at(Stamp::Root)),
            Partial::Named(named) => return Ok(Type::Unboxed(Rc::new(named))),
            Partial::Block(_) => "this type is a block, so it needs a timestamp, as in `string@d`",
            Partial::Arguments(_) => "these arguments must be followed by the name of a type",
        };
        Err(syntax_error(self.since(start), fault.into()))
    }

    fn whole(&mut self) -> Parsed<Partial> {
        self.scoped(|this| {
            let start = this.peek().span;
            if this.eat("forall") {
                return this.quantified();
            }
            if this.eat("fun") {
                let mut stamps = vec![this.bind_stamp()?];
                while !this.eat("->") {
                    this.descend()?;
                    stamps.push(this.bind_stamp()?);
                }
                return Ok(Partial::Type(
                    stamps.into_iter().rfold(this.ty()?, |body, var| Type::Lambda(var, Rc::new(body))),
                ));
            }
            if this.eat("mu") {
                let var = this.bind_type_variable()?;
                this.expect(".")?;
                let Type::At(block, stamp) = this.ty()? else {
                    return Err(syntax_error(
                        this.since(start),
                        "a recursive type must be a block, with its timestamp".into(),
                    ));
                };
                return Ok(Partial::Type(Type::Rec(var, block, stamp)));
            }
            if this.at("-[") {
                return this.arrow(Vec::new(), Vec::new(), Type::UNIT);
            }
            let first = this.operand()?;
            if !this.at("->") && !this.at("-[") {
                return Ok(first);
            }
            let first = this.finish(first, start)?;
            this.arrow(Vec::new(), Vec::new(), first)
        })
    }

    /// After `forall`.
    fn quantified(&mut self) -> Parsed<Partial> {
        let params = self.type_params()?;
        if params.is_empty() {
            let (stamps, graph) = self.quantifiers()?;
            self.expect(".")?;
            let first = if self.at("-[") { Type::UNIT } else { self.finished(Self::operand)? };
            return self.arrow(stamps, graph, first);
        }
        self.expect(".")?;
        Ok(Partial::Type(
            params.into_iter().rfold(self.ty()?, |body, param| Type::Forall(param, Rc::new(body))),
        ))
    }

    /// A function of no parameters is read as one of `()`, so its `first` is `unit`.
    fn arrow(&mut self, stamps: Vec<StampVar>, graph: Vec<Precedes>, first: Type) -> Parsed<Partial> {
        let mut params = vec![first];
        while self.eat("->") {
            params.push(self.finished(Self::operand)?);
        }
        let (runs_at, result) = self.result()?;
        Ok(Partial::Block(Block::Function(Signature { stamps, graph, params, runs_at, result })))
    }

    /// `-[d]-> t`
    pub(super) fn result(&mut self) -> Parsed<(Stamp, Type)> {
        if !self.eat("-[") {
            return Err(self.expected("an arrow that says when the function runs, as in `-[d]->`"));
        }
        let runs_at = self.stamp()?;
        self.expect("]")?;
        self.expect("->")?;
        Ok((runs_at, self.finished(Self::operand)?))
    }

    /// `d a {a <= d}`, which binds the timestamps.
    pub(super) fn quantifiers(&mut self) -> Parsed<(Vec<StampVar>, Vec<Precedes>)> {
        let mut stamps = Vec::new();
        while self.peek().kind == Kind::Name {
            stamps.push(self.bind_stamp()?);
        }
        let graph = self.optional_list(CURLY, |this| {
            let earlier = this.stamp()?;
            this.expect("<=")?;
            Ok(Precedes { earlier, later: this.stamp()? })
        })?;
        Ok((stamps, graph))
    }

    pub(super) fn type_params(&mut self) -> Parsed<Vec<TypeParam>> {
        let mut params = Vec::new();
        while self.peek().kind == Kind::TypeVariable || self.at("(") {
            self.descend()?;
            params.push(self.type_param()?);
        }
        Ok(params)
    }

    /// `'a`, `('f : timed)`, `('f : timed 2)` or `('f : advancing)`, which binds the variable.
    pub(super) fn type_param(&mut self) -> Parsed<TypeParam> {
        if !self.eat("(") {
            return Ok(TypeParam {
                var: self.bind_type_variable()?,
                kind: TypeKind::GROUND,
                advances: false,
            });
        }
        let var = self.bind_type_variable()?;
        self.expect(":")?;
        let advances = match self.peek().text {
            "timed" => false,
            "advancing" => true,
            _ => return Err(self.expected("`timed` or `advancing`")),
        };
        self.advance();
        let mut kind = TypeKind::TIMED;
        if !advances && self.peek().kind == Kind::Integer {
            kind = TypeKind(self.peek().text.parse().map_err(|_| self.expected("at most 255 timestamps"))?);
            self.advance();
        }
        self.expect(")")?;
        Ok(TypeParam { var, kind, advances })
    }

    fn operand(&mut self) -> Parsed<Partial> {
        self.scoped(|this| {
            let start = this.peek().span;
            let mut partial = this.primary()?;
            loop {
                partial = match (partial, this.peek().kind) {
                    (Partial::Block(block), _) if this.eat("@") => Partial::Type(block.at(this.stamp()?)),
                    (Partial::Named(named), _) if this.eat("@") => {
                        Partial::Type(Block::Named(named).at(this.stamp()?))
                    }
                    (Partial::Type(ty), _) if this.eat("@") => {
                        Partial::Type(Type::Apply(Rc::new(ty), this.stamp()?))
                    }
                    (Partial::Arguments(args), Kind::Name | Kind::Path) => this.datatype(args)?,
                    (argument, Kind::Name | Kind::Path) => {
                        this.datatype(vec![this.finish(argument, start)?])?
                    }
                    (element, _) if this.at("array") => {
                        let element = this.finish(element, start)?;
                        this.advance();
                        Partial::Block(Block::Array(element))
                    }
                    (partial, _) => return Ok(partial),
                };
                this.descend()?;
            }
        })
    }

    fn primary(&mut self) -> Parsed<Partial> {
        let token = self.peek();
        let partial = match (token.kind, token.text) {
            (Kind::Fixed, "(") => return self.parenthesised(),
            (Kind::TypeVariable, name) => Partial::Type(Type::Var(
                self.types.find(name).ok_or_else(|| unknown("type variable", token))?,
            )),
            (Kind::Name, "string") => Partial::Block(Block::String),
            (Kind::Name, "bytes") => Partial::Block(Block::Bytes),
            (Kind::Name, "exn") => Partial::Block(Block::Exn),
            (Kind::Name, name) if let Some(row) = SCALARS.iter().find(|row| row.1 == name) => {
                Partial::Type(Type::Scalar(row.0))
            }
            (Kind::Name, name) if let Some((ty, length)) = self.aliases.get(name) => {
                self.expanded += length;
                Partial::Type(ty.clone())
            }
            (Kind::Name | Kind::Path, _) => return self.datatype(Vec::new()),
            _ => return Err(self.expected("a type")),
        };
        self.advance();
        Ok(partial)
    }

    fn parenthesised(&mut self) -> Parsed<Partial> {
        self.expect("(")?;
        let start = self.peek().span;
        let first = self.whole()?;
        let Some(separator) = ["*", "+", ","].into_iter().find(|separator| self.at(separator)) else {
            self.expect(")")?;
            return Ok(first);
        };
        let mut parts = vec![self.finish(first, start)?];
        while self.eat(separator) {
            parts.push(self.finished(if separator == "," { Self::whole } else { Self::operand })?);
        }
        self.expect(")")?;
        match (separator, parts.as_slice()) {
            ("*", _) => Ok(Partial::Block(Block::Tuple(parts))),
            (",", _) => Ok(Partial::Arguments(parts)),
            (_, [left, right]) => Ok(Partial::Block(Block::Sum(left.clone(), right.clone()))),
            _ => Err(syntax_error(self.since(start), "a sum has exactly two sides".into())),
        }
    }

    fn datatype(&mut self, args: Vec<Type>) -> Parsed<Partial> {
        let token = self.advance();
        let name = token.text.strip_prefix("Stdlib.").unwrap_or(token.text);
        let data = *self.datatypes.get(name).ok_or_else(|| unknown("type", token))?;
        Ok(Partial::Named(Named { data, stamps: self.optional_list(SQUARE, Self::stamp)?, args }))
    }
}
