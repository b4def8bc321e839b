//! Parses expressions.

use dislang_base::Span;
use dislang_core::{Binding, Const, ExnId, Expr, ExprKind, Prim, Type, VarId};

use super::tokens::Kind;
use super::{CURLY, Parsed, Parser, ROUND, SQUARE, library_name, syntax_error, unknown};
use crate::words::{EXTERNAL, OPERATORS};

impl Parser<'_> {
    /// A chain of `let`s and `;`s is read in a loop, since it may be very long.
    pub(super) fn expr(&mut self) -> Parsed<Expr> {
        self.scoped(|this| {
            let mut bindings = Vec::new();
            let last = loop {
                let start = this.peek().span;
                if this.at("let") {
                    bindings.push((start, this.binding()?));
                    this.expect("in")?;
                } else {
                    let value = this.open()?;
                    if !this.eat(";") {
                        break value;
                    }
                    bindings.push((start, Binding::Discard(value)));
                }
                this.descend()?;
            };
            Ok(bindings.into_iter().rfold(last, |body, (start, binding)| {
                this.node(start, ExprKind::Let { binding: Box::new(binding), body: Box::new(body) })
            }))
        })
    }

    pub(super) fn boxed(&mut self) -> Parsed<Box<Expr>> {
        self.expr().map(Box::new)
    }

    pub(super) fn after(&mut self, keyword: &str) -> Parsed<Box<Expr>> {
        self.expect(keyword)?;
        self.boxed()
    }

    fn node(&self, start: Span, kind: ExprKind) -> Expr {
        Expr { kind, span: self.since(start) }
    }

    /// `{t}`
    pub(super) fn annotation(&mut self) -> Parsed<Type> {
        self.exactly(CURLY, Self::ty).map(|[ty]| ty)
    }

    /// `(e)`
    fn argument(&mut self) -> Parsed<Box<Expr>> {
        self.exactly(ROUND, Self::boxed).map(|[argument]| argument)
    }

    /// The forms that reach as far to the right as they can.
    fn open(&mut self) -> Parsed<Expr> {
        let start = self.peek().span;
        let kind = self.scoped(|this| {
            Ok(match () {
                () if this.at("fun") => ExprKind::Function(Box::new(this.function()?)),
                () if this.eat("if") => {
                    let (result, condition) = (this.annotation()?, this.boxed()?);
                    ExprKind::If {
                        result,
                        condition,
                        then: this.after("then")?,
                        otherwise: this.after("else")?,
                    }
                }
                () if this.eat("tfun") => {
                    let (through_pattern, params) = (this.eat("match"), this.type_params()?);
                    ExprKind::TypeAbs { through_pattern, params, body: this.after("->")? }
                }
                () if this.eat("getroot") => ExprKind::GetRoot { var: this.var()?, body: this.after("in")? },
                () if this.eat("eta") => {
                    let function = this.var()?;
                    this.expect("as")?;
                    ExprKind::Eta { function, expansion: Box::new(this.function()?) }
                }
                () if this.eat("join") => this.join()?,
                () => match this.infix(0)?.kind {
                    ExprKind::Field { record, index } if this.eat("<-") => {
                        ExprKind::SetField { record, index, value: Box::new(this.open()?) }
                    }
                    kind => kind,
                },
            })
        })?;
        Ok(self.node(start, kind))
    }

    /// Operators that bind more tightly than `floor`.
    fn infix(&mut self, floor: u8) -> Parsed<Expr> {
        self.scoped(|this| {
            let mut left = this.postfix()?;
            while let Some(&(prim, _, tightness)) =
                OPERATORS.iter().find(|row| row.2 > floor && this.at(row.1))
            {
                this.advance();
                this.descend()?;
                let (start, types) = (left.span, vec![Type::INT; prim.type_params().len()]);
                let args = vec![left, this.infix(tightness)?];
                left = this.node(start, ExprKind::Prim { prim, types, stamps: vec![this.now], args });
            }
            Ok(left)
        })
    }

    fn postfix(&mut self) -> Parsed<Expr> {
        let start = self.peek().span;
        let mut kind = self.atom()?;
        loop {
            let next = self.peek();
            if !matches!(
                (next.kind, next.text),
                (Kind::Component | Kind::Position, _) | (Kind::Fixed, "{" | "[" | "(")
            ) {
                return Ok(self.node(start, kind));
            }
            self.descend()?;
            let value = Box::new(self.node(start, kind));
            kind = match next.kind {
                Kind::Component => ExprKind::Project { tuple: value, index: self.index(next.kind)? },
                Kind::Position => ExprKind::Field { record: value, index: self.index(next.kind)? },
                _ if self.at("{") => ExprKind::TypeApp { value, args: self.list(CURLY, Self::ty)? },
                _ => {
                    let (stamps, mut args) =
                        (self.optional_list(SQUARE, Self::stamp)?, self.list(ROUND, Self::expr)?);
                    if args.is_empty() {
                        args.push(self.node(next.span, ExprKind::Const(Const::Unit)));
                    }
                    ExprKind::Call { callee: value, stamps, args }
                }
            };
        }
    }

    /// `.1` or `#1`, as an index from 0.
    pub(super) fn index(&mut self, kind: Kind) -> Parsed<usize> {
        let token = self.take(kind, "a constructor's number, as in `#1`")?;
        let index = token.text[1..].parse::<usize>().ok().and_then(|number| number.checked_sub(1));
        index.ok_or_else(|| {
            syntax_error(token.span, "components, fields and constructors are counted from 1".into())
        })
    }

    fn atom(&mut self) -> Parsed<ExprKind> {
        if let Some(constant) = self.constant()? {
            return Ok(ExprKind::Const(constant));
        }
        match self.peek().kind {
            Kind::Name | Kind::Path => Ok(ExprKind::Var(self.var()?)),
            Kind::Capital => Ok(ExprKind::Exception {
                exn: self.exception()?,
                args: self.optional_list(ROUND, Self::expr)?,
            }),
            Kind::Primitive if self.peek().text == EXTERNAL => self.foreign_call(),
            Kind::Primitive => self.primitive(),
            _ if self.eat("(") => self.parenthesised_expr(),
            _ => self.keyword_form(),
        }
    }

    fn parenthesised_expr(&mut self) -> Parsed<ExprKind> {
        if self.eat(")") {
            return Ok(ExprKind::Const(Const::Unit));
        }
        let first = self.expr()?;
        let kind = if self.eat(":>") {
            ExprKind::Subtime { value: Box::new(first), to: self.ty()? }
        } else if self.at(",") {
            let mut parts = vec![first];
            while self.eat(",") {
                parts.push(self.expr()?);
            }
            ExprKind::Tuple(parts)
        } else {
            first.kind
        };
        self.expect(")")?;
        Ok(kind)
    }

    /// The forms that start with a keyword and end with one, or with a bracket.
    fn keyword_form(&mut self) -> Parsed<ExprKind> {
        let (unexpected, keyword) = (self.next, self.advance().text);
        Ok(match keyword {
            "inj1" | "inj2" => {
                let sum = Box::new(self.exactly(CURLY, Self::ty)?);
                ExprKind::Inject { side: usize::from(keyword == "inj2"), sum, value: self.argument()? }
            }
            "par" => {
                let results = Box::new(self.exactly(CURLY, Self::ty)?);
                ExprKind::Par { results, branches: Box::new(self.exactly(ROUND, Self::expr)?) }
            }
            "fold" => ExprKind::Fold { recursive: self.annotation()?, value: self.argument()? },
            "unfold" => ExprKind::Unfold(self.argument()?),
            "inst" => {
                let stamps =
                    self.list(SQUARE, |this| if this.eat("_") { Ok(None) } else { this.stamp().map(Some) })?;
                ExprKind::Instantiate { stamps, function: self.argument()? }
            }
            "new" => {
                let ([named], tag) = (self.exactly(CURLY, Self::named)?, self.index(Kind::Position)?);
                ExprKind::Construct { named, tag, args: self.optional_list(ROUND, Self::expr)? }
            }
            "array" => ExprKind::Array { element: self.annotation()?, items: self.list(ROUND, Self::expr)? },
            "raise" => ExprKind::Raise { result: self.annotation()?, exception: self.argument()? },
            "case" | "match" | "try" => self.branching(keyword)?,
            "jump" => self.jump()?,
            "while" => ExprKind::While { condition: self.boxed()?, body: self.loop_body()? },
            "for" => self.for_loop()?,
            _ => {
                self.next = unexpected;
                return Err(self.expected("an expression"));
            }
        })
    }

    fn primitive(&mut self) -> Parsed<ExprKind> {
        let token = self.advance();
        let prim = Prim::named(&token.text[1..])
            .filter(|&prim| prim != Prim::Par)
            .ok_or_else(|| unknown("primitive", token))?;
        let types = self.optional_list(CURLY, Self::ty)?;
        let stamps = [self.now].into_iter().chain(self.optional_list(SQUARE, Self::stamp)?).collect();
        Ok(ExprKind::Prim { prim, types, stamps, args: self.list(ROUND, Self::expr)? })
    }

    fn foreign_call(&mut self) -> Parsed<ExprKind> {
        self.advance();
        let result = self.annotation()?;
        if self.peek().kind != Kind::String {
            return Err(self.expected("the name of a C function, in quotes"));
        }
        let symbol = String::from_utf8_lossy(&self.quoted()?).into();
        Ok(ExprKind::Foreign { symbol, result, args: self.list(ROUND, Self::expr)? })
    }

    fn var(&mut self) -> Parsed<VarId> {
        if self.peek().kind == Kind::Path {
            let token = self.advance();
            return self
                .library_values
                .get(&library_name(token.text))
                .copied()
                .ok_or_else(|| unknown("library value", token));
        }
        let token = self.take(Kind::Name, "a variable")?;
        self.vars.find(token.text).ok_or_else(|| unknown("variable", token))
    }

    pub(super) fn exception(&mut self) -> Parsed<ExnId> {
        let token = self.advance();
        let names = [token.text, &format!("Stdlib.{}", token.text)];
        names
            .into_iter()
            .find_map(|name| self.exceptions.get(name).copied())
            .ok_or_else(|| unknown("exception", token))
    }
}
