//! The definitions of a file or a module.

use dislang_base::{Diagnostic, Fix, Span};

use super::Parser;
use super::expr::starts_expr;
use crate::ast::{Expr, ExprKind, External, Item, ItemKind, Name};
use crate::lexer::Kind;

pub fn starts_definition(kind: Kind) -> bool {
    use Kind::*;
    matches!(kind, Let | Type | Exception | External | Module | Open | Include | Val)
}

impl<'a> Parser<'a> {
    pub(super) fn items(&mut self, closer: Kind) -> &'a [Item<'a>] {
        let enclosing_item = self.recovery.item_start;
        let is_at_end = |parser: &Self| parser.is_at(closer) || parser.is_at(Kind::EndOfInput);
        let mut items = Vec::new();
        loop {
            while self.eat(Kind::DoubleSemicolon) {}
            if is_at_end(self) {
                self.recovery.item_start = enclosing_item;
                return self.slice(&items);
            }
            let first = self.at;
            self.recovery.item_start = first;
            self.recovery.is_lost = false;
            items.push(self.item(items.is_empty() || self.peek_back(1) == Some(Kind::DoubleSemicolon)));
            if !(is_at_end(self)
                || self.is_at(Kind::DoubleSemicolon)
                || starts_definition(self.peek())
                || self.is_at_text("class"))
            {
                self.stray_token();
            }
            if self.recovery.is_lost {
                let start = self.span();
                self.skip_if(self.at == first);
                self.skip_until(is_at_end);
                if self.gap().end > start.start {
                    items.push(Item { kind: ItemKind::Error, span: self.since(start) });
                }
            }
        }
    }

    /// Something follows a complete definition, and does not start another.
    fn stray_token(&mut self) {
        let error = self.mismatch("the end of the definition");
        self.report(if starts_expr(self.peek()) && !self.is_in_signature {
            error.hint("end the step before this with `;`, or start a definition with `let () =`")
        } else {
            error
        });
    }

    /// In `let a = 1 +` followed by `let b = 2`, the second definition is first read as part of the
    /// first. Reading again up to it puts the error where the fault is, and saves `b`.
    fn item(&mut self, allows_expr: bool) -> Item<'a> {
        let (first, reported) = (self.at, self.diagnostics.len());
        let outer = self.recovery.swallowed_definition.take();
        let mut kind = self.item_kind(allows_expr);
        if let Some(next) = self.recovery.swallowed_definition.filter(|_| !self.has_given_up()) {
            self.diagnostics.truncate(reported);
            (self.at, self.recovery.is_lost) = (first, false);
            let hidden = std::mem::replace(&mut self.tokens[next].kind, Kind::EndOfInput);
            kind = self.item_kind(allows_expr);
            if self.at == next && self.peek_back(1) == Some(Kind::Semicolon) {
                let error = Diagnostic::error("syntax", "this `;` is followed by a definition")
                    .label(self.span_of(next - 1), "another step should come after this")
                    .hint("remove the `;`, or end the `let` after it with `in`")
                    .fix(Fix::replace("Remove the `;`", self.span_of(next - 1), ""));
                self.report(error);
            }
            self.tokens[next].kind = hidden;
        }
        self.recovery.swallowed_definition = outer;
        Item { kind, span: self.since(self.span_of(first)) }
    }

    fn item_kind(&mut self, allows_expr: bool) -> ItemKind<'a> {
        let start = self.span();
        let is_local = matches!(self.peek_ahead(1), Kind::Open | Kind::Module | Kind::Exception);
        match self.peek() {
            Kind::ObjectKeyword if self.is_at_text("class") => {
                self.skip_class();
                ItemKind::Types { is_recursive: false, declarations: &[] }
            }
            _ if self.is_in_signature => self.specification(),
            Kind::Let if !is_local => {
                let bindings = self.bindings();
                if !self.is_at(Kind::In) {
                    return ItemKind::Let(bindings);
                }
                self.check_expr_is_allowed(allows_expr, start);
                self.advance();
                let kind = ExprKind::Let(self.alloc(bindings), self.boxed(Self::sequence));
                ItemKind::Expr(Expr { kind, span: self.since(start) })
            }
            kind if starts_expr(kind) => {
                self.check_expr_is_allowed(allows_expr, start);
                ItemKind::Expr(self.sequence())
            }
            _ => self.definition(),
        }
    }

    fn check_expr_is_allowed(&mut self, allows_expr: bool, start: Span) {
        if !allows_expr {
            let error = Diagnostic::error("syntax", "this `let … in` follows a complete definition")
                .label(start, "this starts an expression")
                .hint("if it continues the definition above, a `;` or an `in` is missing before it")
                .hint("if it stands alone, put `let () =` or `;;` before it")
                .fix(Fix::insert_before("Put `let () =` before it", start, "let () = "));
            self.report(error);
        }
    }

    /// Any definition but a `let`.
    pub(super) fn definition(&mut self) -> ItemKind<'a> {
        match self.peek() {
            Kind::Type => self.type_item(),
            Kind::Exception => self.exception_item(),
            Kind::External => self.external(),
            Kind::Module => self.module(),
            Kind::Open => {
                self.advance();
                self.eat_text("!");
                ItemKind::Open(self.module_expr())
            }
            Kind::Include => {
                self.advance();
                ItemKind::Include(self.module_expr())
            }
            Kind::Val => {
                let hint = "define a value with `let`; `val` belongs in a signature or an interface file";
                self.report(self.mismatch("a definition").hint(hint));
                ItemKind::Error
            }
            _ => {
                self.expected("a definition");
                ItemKind::Error
            }
        }
    }

    pub(super) fn external(&mut self) -> ItemKind<'a> {
        let keyword = self.at;
        self.advance();
        let name = self.value_name().unwrap_or_else(|| self.name(Kind::Lowercase));
        self.expect(Kind::Colon);
        let ty = self.ty();
        self.expect(Kind::Equal);
        let mut quoted = self.name(Kind::String);
        // Of OCaml's two names, the second is for native code.
        if self.is_at(Kind::String) && !self.is_at_text("\"noalloc\"") {
            quoted = self.name(Kind::String);
        }
        let primitive = Name { text: quoted.text.trim_matches('"'), ..quoted };
        while self.eat(Kind::String) {}
        ItemKind::External(self.alloc(External { name, ty, primitive, meta: self.meta(keyword) }))
    }

    /// `struct … end` or `sig … end`.
    pub(super) fn enclosed_items(&mut self) -> &'a [Item<'a>] {
        let is_signature = self.is_at(Kind::Sig);
        let outer = std::mem::replace(&mut self.is_in_signature, is_signature);
        let items = self.enclosed(Kind::End, |parser| parser.items(Kind::End));
        self.is_in_signature = outer;
        items
    }
}
