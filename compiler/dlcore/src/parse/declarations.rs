//! Parses the items of a file: datatypes, exceptions, aliases and bindings.

use std::rc::Rc;

use dislang_core::{
    Constructor, DataId, Datatype, Exception, Field, Name, Proof, Representation, StampVar, Type, Variance,
};
use rustc_hash::FxHashSet;

use super::tokens::{Kind, Token};
use super::{Parsed, Parser, ROUND, SQUARE, name_of, syntax_error};
use crate::words::{BLOCKS, SCALARS};

/// An alias is copied wherever it is used, so one that is built from others could grow without bound.
const MAX_ALIAS_TOKENS: usize = 10_000;

impl<'a> Parser<'a> {
    pub(super) fn file(&mut self) -> Parsed<()> {
        let mut declared = self.announce_datatypes()?;
        while self.peek().kind != Kind::End {
            if self.at("let") {
                let binding = self.binding()?;
                self.program.items.push(binding);
            } else if self.at("type") || self.at("flat") {
                let datatype = self.scoped(Self::datatype_declaration)?;
                self.program.datatypes.push(datatype);
            } else if self.eat("exception") {
                self.scoped(Self::exception_declaration)?;
            } else if self.eat("alias") {
                self.alias(&mut declared)?;
            } else if self.peek().text == "proof" && self.peek_at(1).text == "effects" {
                // Neither word is reserved: no other item starts with a name.
                self.next += 2;
                self.program.proof = Proof::Effects;
            } else {
                return Err(self.expected("`let`, `type`, `exception` or `alias`"));
            }
        }
        Ok(())
    }

    /// All the datatypes of a file may mention each other, so each gets its index before any is read.
    fn announce_datatypes(&mut self) -> Parsed<FxHashSet<&'a str>> {
        let mut declared: FxHashSet<_> =
            SCALARS.iter().map(|row| row.1).chain(BLOCKS.iter().copied()).collect();
        let (mut data, mut parentheses) = (self.program.datatypes.len() as u32, None);
        for &token in &self.tokens {
            parentheses = match (token.kind, token.text, parentheses) {
                (Kind::Fixed, "type", _) => Some(0),
                (Kind::Fixed, "(", Some(open)) => Some(open + 1),
                (Kind::Fixed, ")", Some(open)) => Some(open - 1),
                (Kind::Name, name, Some(0)) => {
                    declare_type(&mut declared, token)?;
                    self.datatypes.insert(name.to_string(), DataId::from_u32(data));
                    data += 1;
                    None
                }
                _ => parentheses,
            };
        }
        Ok(declared)
    }

    fn datatype_declaration(&mut self) -> Parsed<Datatype> {
        let is_flat = self.eat("flat");
        self.expect("type")?;
        let type_params = self.optional_list(ROUND, |this| {
            let variance = this.variance();
            Ok((this.type_param()?, variance))
        })?;
        let name = name_of(self.take(Kind::Name, "a name for the type")?);
        let stamp_params = self.optional_list(SQUARE, |this| {
            let variance = this.variance();
            Ok((this.bind_stamp()?, variance))
        })?;
        let representation = match () {
            () if is_flat => Representation::Flat,
            () if self.at("@") => Representation::Boxed,
            () => Representation::Enumeration,
        };
        let own_stamp = if is_flat { self.new_stamp("own") } else { self.own_stamp()? };
        self.expect("=")?;
        let mut constructors = Vec::new();
        while self.eat("|") {
            let name = self.word(Kind::Capital, "a constructor")?;
            constructors.push(Constructor { name, fields: self.optional_list(ROUND, Self::field)? });
        }
        Ok(Datatype {
            name,
            representation,
            is_abstract: false,
            own_stamp,
            stamp_params,
            type_params,
            constructors,
        })
    }

    fn variance(&mut self) -> Variance {
        match () {
            () if self.eat("+") => Variance::Covariant,
            () if self.eat("-") => Variance::UpperBound,
            () if self.eat("=") => Variance::FixedBound,
            () => Variance::Invariant,
        }
    }

    fn own_stamp(&mut self) -> Parsed<StampVar> {
        if self.eat("@") { self.bind_stamp() } else { Ok(self.new_stamp("own")) }
    }

    fn field(&mut self) -> Parsed<Field<Type>> {
        let mutable = self.eat("mutable");
        let mut name = None;
        if self.peek_at(1).text == ":" {
            name = Some(self.word(Kind::Name, "a name for the field")?);
            self.advance();
        }
        Ok(Field { name, mutable, ty: self.ty()? })
    }

    /// A name that nothing refers to, which may therefore be any string.
    fn word(&mut self, kind: Kind, what: &str) -> Parsed<Rc<str>> {
        if self.peek().kind != Kind::String {
            return Ok(self.take(kind, what)?.text.into());
        }
        Ok(String::from_utf8_lossy(&self.quoted()?).into())
    }

    fn exception_declaration(&mut self) -> Parsed<()> {
        let token = self.take(Kind::Capital, "a name for the exception")?;
        let own_stamp = self.own_stamp()?;
        let fields = self.optional_list(ROUND, Self::ty)?;
        let text = if self.eat("as") { self.word(Kind::String, "a string")? } else { token.text.into() };
        let exn = self.program.exceptions.push(Exception {
            name: Name { text, span: token.span },
            own_stamp,
            fields,
        });
        self.exceptions.insert(token.text.to_string(), exn);
        Ok(())
    }

    fn alias(&mut self, declared: &mut FxHashSet<&'a str>) -> Parsed<()> {
        let token = self.take(Kind::Name, "a name for the type")?;
        declare_type(declared, token)?;
        self.expect("=")?;
        let start = self.next + self.expanded;
        let ty = self.ty()?;
        let length = self.next + self.expanded - start;
        if length > MAX_ALIAS_TOKENS {
            return Err(syntax_error(
                token.span,
                format!("this alias stands for more than {MAX_ALIAS_TOKENS} tokens"),
            ));
        }
        self.aliases.insert(token.text, (ty, length));
        Ok(())
    }
}

fn declare_type<'a>(declared: &mut FxHashSet<&'a str>, token: Token<'a>) -> Parsed<()> {
    let is_new = declared.insert(token.text);
    if is_new {
        Ok(())
    } else {
        Err(syntax_error(token.span, format!("the type `{}` is declared twice", token.text)))
    }
}
