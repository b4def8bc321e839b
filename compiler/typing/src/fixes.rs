//! Edits that carry out hints. Each is made from the text around it, so that it parses where it stands.

use dislang_base::{Fix, Span};
use dislang_syntax::{TokenKind, tokens};

use crate::checker::Checker;

impl Checker<'_> {
    fn text_before(&self, span: Span) -> &str {
        &self.loader.sources()[span.file].text[..span.start as usize]
    }

    /// In `~size` one word is both the label and the value, and the label must stay.
    fn replacing_value(&self, title: String, span: Span, text: String) -> Fix {
        let is_punned = self.text_before(span).ends_with(['~', '?']);
        let old = self.loader.sources().text(span);
        Fix::replace(title, span, if is_punned { format!("{old}:{text}") } else { text })
    }

    /// `None` unless the name is written out at `span`, as that of a list's `::` is not.
    pub fn respelling(&self, span: Span, old: &str, new: &str) -> Option<Fix> {
        let title = format!("Change to `{new}`");
        (self.loader.sources().text(span) == old).then(|| self.replacing_value(title, span, new.into()))
    }

    /// Applies `function` to the expression at `span`.
    pub fn wrapping(&self, function: &str, span: Span) -> Fix {
        let text = self.loader.sources().text(span);
        let operand = if is_atom(span, text) { text.into() } else { format!("({text})") };
        let call = match function {
            // `!` binds tighter than a field, and would join an operator before it.
            "!" if text.contains('.') && operand == text => format!("!({text})"),
            "!" => format!("!{operand}"),
            _ => format!("{function} {operand}"),
        };
        let call = match function {
            "!" if self.text_before(span).ends_with([' ', '\n', '(']) => call,
            "!" => format!("({call})"),
            _ => self.enclosed(call, span),
        };
        self.replacing_value(format!("Apply `{function}`"), span, call)
    }

    pub fn calling_with_unit(&self, span: Span) -> Fix {
        let call = self.enclosed(format!("{} ()", self.loader.sources().text(span)), span);
        self.replacing_value("Add `()`".into(), span, call)
    }

    /// A call needs parentheses where it is an argument or is indexed.
    fn enclosed(&self, call: String, span: Span) -> String {
        let after = &self.loader.sources()[span.file].text[span.end as usize..];
        let before = self.text_before(span).trim_end();
        let follows_keyword = [" then", " else", " in"].iter().any(|keyword| before.ends_with(keyword));
        let is_free = follows_keyword || before.ends_with(['=', '(', '[', ',', ';', '>', '^', '+', '*']);
        if is_free && !after.starts_with('.') { call } else { format!("({call})") }
    }

    /// For the function whose name is at `span`.
    pub fn making_recursive(&self, name: Span) -> Option<Fix> {
        let follows_let = self.text_before(name).trim_end().ends_with("let");
        follows_let.then(|| Fix::insert_before("Add `rec`", name, "rec "))
    }

    /// Adds a last case to the `match` or `function` at `span`, unless an inner match would take it.
    pub fn adding_case(&self, span: Span, last_pattern: Span, example: &str) -> Option<Fix> {
        let tokens = tokens(span.file, self.loader.sources().text(span));
        let enclosing = tokens.iter().take_while(|token| token.kind.nesting() > 0).count();
        let inside = tokens.get(enclosing..tokens.len() - enclosing)?;
        let (first, rest) = inside.split_first()?;
        let takes_cases = |kind| matches!(kind, TokenKind::Match | TokenKind::Function | TokenKind::Try);
        let (mut depth, mut is_open) = (0, false);
        for token in rest {
            depth += token.kind.nesting();
            is_open |= depth == 0 && takes_cases(token.kind);
        }
        if is_open || !takes_cases(first.kind) {
            return None;
        }
        let (_, line) = self.loader.sources()[span.file].line_up_to(last_pattern.start);
        let gap = match line.split_once('|') {
            Some((indent, _)) if indent.trim().is_empty() => format!("\n{indent}"),
            _ => " ".into(),
        };
        let end = span.start + rest.last()?.end;
        let case = format!("{gap}| {example} -> failwith \"todo\"");
        Some(Fix::replace(format!("Add the case `{example}`"), Span { start: end, end, ..span }, case))
    }

    /// In `{ size }` too one word has two parts. A fix of the value, among the later diagnostics, keeps the field.
    pub fn keep_punned_field(&mut self, reported: usize, field: &str, span: Span) {
        let fixes = self.diagnostics[reported..].iter_mut().flat_map(|error| &mut error.fixes);
        fixes.filter(|fix| fix.span == span).for_each(|fix| fix.text = format!("{field} = {}", fix.text));
    }
}

/// Whether it can be an argument as it stands.
fn is_atom(span: Span, text: &str) -> bool {
    let (mut depth, mut follows_dot) = (0, true);
    !text.starts_with(['-', '+'])
        && tokens(span.file, text).iter().all(|token| {
            let is_dot = token.kind == TokenKind::Dot;
            let is_joined = depth > 0 || follows_dot || is_dot;
            (depth, follows_dot) = (depth + token.kind.nesting(), is_dot);
            is_joined
        })
}
