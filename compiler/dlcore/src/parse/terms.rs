//! Parses expressions and bindings.

use dislang_base::Span;
use dislang_core::{
    Arm, Binding, Closure, Const, ExnId, Expr, ExprKind, Function, LabelId, Prim, Signature, Test, Type,
    VarId,
};
use rustc_hash::FxHashMap;

use super::tokens::{Kind, Token};
use super::{Parsed, Parser, library_name, syntax_error, unknown};
use crate::words::OPERATORS;

const ROUND: [&str; 2] = ["(", ")"];
const SQUARE: [&str; 2] = ["[", "]"];
const CURLY: [&str; 2] = ["{", "}"];

/// For each `let`, the names after its `and`s: they are in scope before the parser reaches them.
pub(super) fn recursive_groups<'a>(tokens: &[Token<'a>]) -> FxHashMap<usize, Vec<Token<'a>>> {
    let (mut groups, mut open) = (FxHashMap::<_, Vec<_>>::default(), Vec::new());
    for (index, token) in tokens.iter().enumerate().filter(|(_, token)| token.kind == Kind::Fixed) {
        match (token.text, open.last()) {
            ("let" | "join" | "getroot", _) => open.push(index),
            ("in", _) => _ = open.pop(),
            ("and", Some(&start)) => groups.entry(start).or_default().push(tokens[index + 1]),
            _ => {}
        }
    }
    groups
}

impl<'a> Parser<'a> {
    /// Leaves its names in scope.
    pub(super) fn binding(&mut self) -> Parsed<Binding> {
        let later_names = self.groups.remove(&self.next).unwrap_or_default();
        self.expect("let")?;
        if self.eat("rec") {
            return self.recursive_group(later_names);
        }
        let binder = if self.eat("_") { None } else { Some(self.binder()?) };
        self.expect("=")?;
        let value = self.expr()?;
        let Some((name, var)) = binder else { return Ok(Binding::Discard(value)) };
        self.vars.bind(name, var);
        Ok(Binding::Value { var, value })
    }

    fn recursive_group(&mut self, later_names: Vec<Token<'a>>) -> Parsed<Binding> {
        let mut names = Vec::new();
        let binding = self.scoped(|this| {
            let type_params = this.type_params()?;
            if !type_params.is_empty() {
                this.expect(".")?;
            }
            names = [this.peek()].into_iter().chain(later_names).map(|token| this.declare(token)).collect();
            names.iter().for_each(|&(name, var)| this.vars.bind(name, var));
            let mut functions = Vec::new();
            for &(_, var) in &names {
                if !functions.is_empty() {
                    this.expect("and")?;
                }
                this.take(Kind::Name, "a name for the function")?;
                this.expect("=")?;
                functions.push((var, this.function()?));
            }
            Ok(Binding::Rec { type_params, functions })
        })?;
        names.into_iter().for_each(|(name, var)| self.vars.bind(name, var));
        Ok(binding)
    }

    fn function(&mut self) -> Parsed<Function> {
        self.expect("fun")?;
        let closure = if self.eat("@") { Closure::Placed(self.stamp()?) } else { Closure::Fresh };
        self.scoped(|this| {
            let (stamps, graph) = this.quantifiers()?;
            let open = this.peek();
            let mut params = this.params()?;
            if params.is_empty() {
                params.push((this.declare(Token { text: "_", ..open }).1, Type::UNIT));
            }
            let (params, types) = params.into_iter().unzip();
            let (runs_at, result) = this.result()?;
            this.expect("=")?;
            this.now = runs_at;
            let signature = Signature { stamps, graph, params: types, runs_at, result };
            Ok(Function { signature, params, body: this.expr()?, closure })
        })
    }

    fn params(&mut self) -> Parsed<Vec<(VarId, Type)>> {
        self.list(ROUND, |this| {
            let var = this.bind_var()?;
            this.expect(":")?;
            Ok((var, this.ty()?))
        })
    }

    /// A chain of `let`s and `;`s is read in a loop, since it may be very long.
    fn expr(&mut self) -> Parsed<Expr> {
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

    fn boxed(&mut self) -> Parsed<Box<Expr>> {
        self.expr().map(Box::new)
    }

    fn after(&mut self, keyword: &str) -> Parsed<Box<Expr>> {
        self.expect(keyword)?;
        self.boxed()
    }

    fn node(&self, start: Span, kind: ExprKind) -> Expr {
        Expr { kind, span: self.since(start) }
    }

    /// `{t}`
    fn annotation(&mut self) -> Parsed<Type> {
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

    fn join(&mut self) -> Parsed<ExprKind> {
        let (result, name) = (self.annotation()?, self.take(Kind::Name, "a name for the join point")?.text);
        let (params, target) = self.scoped(|this| Ok((this.params()?, this.after("=")?)))?;
        let label = LabelId::from_u32(self.label_count);
        self.label_count += 1;
        self.labels.bind(name, label);
        Ok(ExprKind::Join { label, params, target, body: self.after("in")?, result })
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
    fn index(&mut self, kind: Kind) -> Parsed<usize> {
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
            "jump" => {
                let token = self.take(Kind::Name, "a join point")?;
                let label = self.labels.find(token.text).ok_or_else(|| unknown("join point", token))?;
                ExprKind::Jump { label, args: self.list(ROUND, Self::expr)? }
            }
            "case" | "match" | "try" => self.branching(keyword)?,
            "while" => ExprKind::While { condition: self.boxed()?, body: self.loop_body()? },
            "for" => {
                let ((name, var), first) = (self.binder()?, self.after("=")?);
                let downward = self.at("downto");
                let last = self.after(if downward { "downto" } else { "to" })?;
                let body = self.scoped(|this| {
                    this.vars.bind(name, var);
                    this.loop_body()
                })?;
                ExprKind::For { var, first, last, downward, body }
            }
            _ => {
                self.next = unexpected;
                return Err(self.expected("an expression"));
            }
        })
    }

    fn loop_body(&mut self) -> Parsed<Box<Expr>> {
        let body = self.after("do")?;
        self.expect("done")?;
        Ok(body)
    }

    fn branching(&mut self, keyword: &str) -> Parsed<ExprKind> {
        let (result, subject) = (self.annotation()?, self.boxed()?);
        self.expect("with")?;
        let kind = match keyword {
            "case" => ExprKind::CaseSum {
                subject,
                arms: Box::new([self.binding_arm("inj1")?, self.binding_arm("inj2")?]),
                result,
            },
            "try" => {
                let returned = if self.peek_at(1).text == "return" {
                    Some(Box::new(self.binding_arm("return")?))
                } else {
                    None
                };
                ExprKind::Try {
                    body: subject,
                    returned,
                    raised: Box::new(self.binding_arm("exception")?),
                    result,
                }
            }
            _ => {
                let (mut arms, mut default) = (Vec::new(), None);
                while default.is_none() && self.eat("|") {
                    if self.eat("_") {
                        default = Some(self.after("->")?);
                    } else {
                        arms.push(self.scoped(Self::arm)?);
                    }
                }
                ExprKind::Case { subject, arms, default, result }
            }
        };
        self.expect("end")?;
        Ok(kind)
    }

    /// `| keyword x -> e`
    fn binding_arm(&mut self, keyword: &str) -> Parsed<(VarId, Expr)> {
        self.expect("|")?;
        self.expect(keyword)?;
        self.scoped(|this| Ok((this.bind_var()?, *this.after("->")?)))
    }

    fn arm(&mut self) -> Parsed<Arm<Expr>> {
        let test = match self.constant()? {
            Some(constant) => Test::Const(constant),
            None if self.peek().kind == Kind::Capital => Test::Exception(self.exception()?),
            None => Test::Tag(self.index(Kind::Position)?),
        };
        let fields = self
            .optional_list(ROUND, |this| if this.eat("_") { Ok(None) } else { this.bind_var().map(Some) })?;
        Ok(Arm { test, fields, body: *self.after("->")? })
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

    fn exception(&mut self) -> Parsed<ExnId> {
        let token = self.advance();
        let names = [token.text, &format!("Stdlib.{}", token.text)];
        names
            .into_iter()
            .find_map(|name| self.exceptions.get(name).copied())
            .ok_or_else(|| unknown("exception", token))
    }

    fn constant(&mut self) -> Parsed<Option<Const>> {
        let start = self.peek().span;
        let is_negative = matches!(self.peek_at(1).kind, Kind::Integer | Kind::Float) && self.eat("-");
        let Token { kind, text, .. } = self.peek();
        let mut number = || {
            format!(
                "{}{}",
                if is_negative { "-" } else { "" },
                self.advance().text.replace(['_', 'l', 'L'], "")
            )
        };
        let constant = match kind {
            Kind::Integer if text.ends_with('l') => number().parse().ok().map(Const::Int32),
            Kind::Integer if text.ends_with('L') => number().parse().ok().map(Const::Int64),
            Kind::Integer => number().parse().ok().map(Const::Int),
            Kind::Float => number().parse().ok().map(|float: f64| Const::Float(float.to_bits())),
            Kind::String => Some(Const::String(self.quoted()?.into())),
            Kind::Char => <[u8; 1]>::try_from(self.quoted()?).ok().map(|[byte]| Const::Char(byte)),
            _ if self.eat("true") => Some(Const::Bool(true)),
            _ if self.eat("false") => Some(Const::Bool(false)),
            _ => return Ok(None),
        };
        constant
            .map(Some)
            .ok_or_else(|| syntax_error(self.since(start), "this literal does not fit its type".into()))
    }
}
