//! Parses branches, handlers, join points and loops, each from just after its keyword.

use dislang_core::{Arm, Expr, ExprKind, LabelId, Test, VarId};

use super::tokens::Kind;
use super::{Parsed, Parser, ROUND, unknown};

impl Parser<'_> {
    pub(super) fn join(&mut self) -> Parsed<ExprKind> {
        let (result, name) = (self.annotation()?, self.take(Kind::Name, "a name for the join point")?.text);
        let (params, target) = self.scoped(|this| Ok((this.params()?, this.after("=")?)))?;
        let label = LabelId::from_u32(self.label_count);
        self.label_count += 1;
        self.labels.bind(name, label);
        Ok(ExprKind::Join { label, params, target, body: self.after("in")?, result })
    }

    pub(super) fn jump(&mut self) -> Parsed<ExprKind> {
        let token = self.take(Kind::Name, "a join point")?;
        let label = self.labels.find(token.text).ok_or_else(|| unknown("join point", token))?;
        Ok(ExprKind::Jump { label, args: self.list(ROUND, Self::expr)? })
    }

    pub(super) fn for_loop(&mut self) -> Parsed<ExprKind> {
        let ((name, var), first) = (self.binder()?, self.after("=")?);
        let downward = self.at("downto");
        let last = self.after(if downward { "downto" } else { "to" })?;
        let body = self.scoped(|this| {
            this.vars.bind(name, var);
            this.loop_body()
        })?;
        Ok(ExprKind::For { var, first, last, downward, body })
    }

    pub(super) fn loop_body(&mut self) -> Parsed<Box<Expr>> {
        let body = self.after("do")?;
        self.expect("done")?;
        Ok(body)
    }

    pub(super) fn branching(&mut self, keyword: &str) -> Parsed<ExprKind> {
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
}
