//! Which definition a doc comment or an attribute belongs to.

use dislang_base::Span;

use super::Parser;
use crate::ast::Meta;

impl<'a> Parser<'a> {
    /// For the definition whose keyword is the token `first`, and which has just been read.
    pub(super) fn meta(&self, first: usize) -> Meta<'a> {
        let next_doc = self.comment_before(self.at);
        let trailing = || self.comment_after_last().filter(|&comment| Some(comment) != next_doc);
        let doc = self.comment_before(first).or_else(trailing).map(|comment| self.doc_text(comment));
        let mut meta = Meta { doc, ..Meta::default() };
        for token in [self.at.min(first + 1), self.at] {
            for &(name, span) in self.between_tokens(&self.attributes, token, |attribute| attribute.1) {
                match name {
                    "flat" => meta.flat = Some(span),
                    "internal" => meta.is_internal = true,
                    "abstract" => meta.is_abstract = true,
                    "extends" => meta.extends = true,
                    _ => {}
                }
            }
        }
        meta
    }

    /// Whether `[@@…]` or `[@@@…]` comes next, which only the end of a definition can have.
    pub(super) fn is_at_item_attribute(&self) -> bool {
        let attributes = self.between_tokens(&self.attributes, self.at, |attribute| attribute.1);
        attributes.iter().any(|(_, span)| self.text[span.start as usize..].starts_with("[@@"))
    }

    /// The doc comment of a constructor or field comes after it.
    pub(super) fn trailing_doc(&self) -> Option<&'a str> {
        self.comment_after_last().map(|comment| self.doc_text(comment))
    }

    pub(super) fn file_doc(&self) -> Option<&'a str> {
        let &first = self.comments_before(0).first()?;
        (Some(first) != self.comment_before(0)).then(|| self.doc_text(first))
    }

    /// A comment that touches `token`, and does not end the line of the token before.
    fn comment_before(&self, token: usize) -> Option<Span> {
        let &comment = self.comments_before(token).last()?;
        let starts_line = token == 0 || self.line_breaks(self.tokens[token - 1].end, comment.start) > 0;
        let is_last = token + 1 == self.tokens.len();
        (starts_line && !is_last && self.line_breaks(comment.end, self.tokens[token].start) < 2)
            .then_some(comment)
    }

    fn comment_after_last(&self) -> Option<Span> {
        let &comment = self.comments_before(self.at).first()?;
        (self.line_breaks(self.gap().end, comment.start) < 2).then_some(comment)
    }

    fn comments_before(&self, token: usize) -> &[Span] {
        self.between_tokens(&self.doc_comments, token, |&span| span)
    }

    /// Those of `sorted` that lie between `token` and the one before it.
    fn between_tokens<'s, T>(&self, sorted: &'s [T], token: usize, span: impl Fn(&T) -> Span) -> &'s [T] {
        let index = |offset| sorted.partition_point(|entry| span(entry).start < offset);
        let from = token.checked_sub(1).map_or(0, |before| self.tokens[before].end);
        &sorted[index(from)..index(self.tokens[token].start)]
    }

    fn line_breaks(&self, from: u32, to: u32) -> usize {
        self.text[from as usize..to as usize].matches('\n').count()
    }

    fn doc_text(&self, comment: Span) -> &'a str {
        self.text[comment.start as usize + "(**".len()..comment.end as usize - "*)".len()].trim()
    }
}
