//! Parses `.dlcore` straight into Core, resolving names as it goes. It stops at the first fault.

mod bindings;
mod control;
mod declarations;
mod literals;
mod scope;
mod terms;
mod tokens;
mod types;

use dislang_base::{Diagnostic, FileId, Span};
use dislang_core::{DataId, ExnId, LabelId, Name, Program, Stamp, StampVar, Type, TypeVar, VarId};
use rustc_hash::FxHashMap;

use crate::Spellings;
use scope::Scope;
use tokens::{Kind, Token, tokenise};

/// Every stage recurses over the tree, on a stack that has room for this depth.
const MAX_DEPTH: usize = 200_000;

const ROUND: [&str; 2] = ["(", ")"];
const SQUARE: [&str; 2] = ["[", "]"];
const CURLY: [&str; 2] = ["{", "}"];

type Parsed<T> = Result<T, Box<Diagnostic>>;

/// The library's values, types and exceptions that a file names with a module: `List.map`, `Stdlib.+`.
pub fn library_names(file: FileId, source: &str) -> Result<Vec<String>, Diagnostic> {
    let tokens = tokenise(file, source)?;
    let qualified = tokens
        .iter()
        .filter(|token| matches!(token.kind, Kind::Path | Kind::Capital) && token.text.contains('.'));
    let mut names: Vec<_> = qualified.map(|token| library_name(token.text)).collect();
    names.sort_unstable();
    names.dedup();
    Ok(names)
}

/// Without the parentheses around an operator.
fn library_name(path: &str) -> String {
    path.strip_suffix(" )").map_or_else(|| path.to_string(), |operator| operator.replacen("( ", "", 1))
}

/// Adds a file to `library`, a program that has the given `values` among the file's [`library_names`].
pub fn parse(
    file: FileId,
    source: &str,
    library: Program,
    values: impl IntoIterator<Item = (String, VarId)>,
) -> Result<(Program, Spellings), Diagnostic> {
    let tokens = tokenise(file, source)?;
    let mut parser = Parser {
        groups: bindings::recursive_groups(&tokens),
        tokens,
        next: 0,
        depth: 0,
        now: Stamp::Root,
        library_values: values.into_iter().collect(),
        datatypes: library.datatypes.iter().map(|(id, it)| (it.name.text.to_string(), id)).collect(),
        exceptions: library.exceptions.iter().map(|(id, it)| (it.name.text.to_string(), id)).collect(),
        program: library,
        spellings: Spellings::default(),
        aliases: FxHashMap::default(),
        expanded: 0,
        vars: Scope::default(),
        stamps: Scope::default(),
        types: Scope::default(),
        labels: Scope::default(),
        label_count: 0,
    };
    parser.file().map_err(|fault| *fault)?;
    Ok((parser.program, parser.spellings))
}

struct Parser<'a> {
    tokens: Vec<Token<'a>>,
    next: usize,
    depth: usize,
    /// For each `let`, by its index among the tokens, the names that follow its `and`s.
    groups: FxHashMap<usize, Vec<Token<'a>>>,
    /// The timestamp at which the enclosing function runs.
    now: Stamp,

    program: Program,
    spellings: Spellings,

    library_values: FxHashMap<String, VarId>,
    datatypes: FxHashMap<String, DataId>,
    exceptions: FxHashMap<String, ExnId>,
    /// Each with its length in tokens, when written out in full.
    aliases: FxHashMap<&'a str, (Type, usize)>,
    /// How many tokens all the uses of aliases so far stand for.
    expanded: usize,
    vars: Scope<'a, VarId>,
    stamps: Scope<'a, StampVar>,
    types: Scope<'a, TypeVar>,
    labels: Scope<'a, LabelId>,
    label_count: u32,
}

/// The library's types bind variables too; the kernel tells them apart by scope, but messages by number.
const FIRST_WRITTEN_VARIABLE: u32 = 1 << 31;

impl<'a> Parser<'a> {
    fn peek(&self) -> Token<'a> {
        self.peek_at(0)
    }

    fn peek_at(&self, ahead: usize) -> Token<'a> {
        self.tokens[(self.next + ahead).min(self.tokens.len() - 1)]
    }

    fn advance(&mut self) -> Token<'a> {
        let token = self.peek();
        if token.kind != Kind::End {
            self.next += 1;
        }
        token
    }

    fn at(&self, text: &str) -> bool {
        self.peek().kind == Kind::Fixed && self.peek().text == text
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.at(text);
        if found {
            self.next += 1;
        }
        found
    }

    fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    fn take(&mut self, kind: Kind, what: &str) -> Parsed<Token<'a>> {
        if self.peek().kind == kind { Ok(self.advance()) } else { Err(self.expected(what)) }
    }

    fn expected(&self, what: &str) -> Box<Diagnostic> {
        let found = match self.peek() {
            Token { kind: Kind::End, .. } => "the end of the file".to_string(),
            Token { kind: Kind::String, .. } => "a string".to_string(),
            token => format!("`{}`", token.text),
        };
        syntax_error(self.peek().span, format!("expected {what}, found {found}"))
    }

    /// From the start of `first` to the end of the last token taken.
    fn since(&self, first: Span) -> Span {
        first.to(self.tokens[self.next - 1].span)
    }

    /// Items between brackets, with commas between them.
    fn list<T>(
        &mut self,
        [open, close]: [&str; 2],
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        self.expect(open)?;
        let mut items = Vec::new();
        while !self.eat(close) {
            if !items.is_empty() && !self.eat(",") {
                return Err(self.expected(&format!("`,` or `{close}`")));
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn optional_list<T>(
        &mut self,
        brackets: [&str; 2],
        item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        if self.at(brackets[0]) { self.list(brackets, item) } else { Ok(Vec::new()) }
    }

    fn exactly<T, const N: usize>(
        &mut self,
        brackets: [&str; 2],
        item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<[T; N]> {
        let start = self.peek().span;
        let wrong = |items: Vec<T>| format!("expected {N} between these brackets, found {}", items.len());
        self.list(brackets, item)?.try_into().map_err(|items| syntax_error(self.since(start), wrong(items)))
    }

    /// Runs `inside`, and then forgets the names that it bound and the depth that it reached.
    fn scoped<T>(&mut self, inside: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let marks = [self.vars.mark(), self.stamps.mark(), self.types.mark(), self.labels.mark()];
        let outside = (self.depth, self.now);
        self.descend()?;
        let result = inside(self);
        (self.depth, self.now) = outside;
        self.vars.restore(marks[0]);
        self.stamps.restore(marks[1]);
        self.types.restore(marks[2]);
        self.labels.restore(marks[3]);
        result
    }

    /// Counts one more level of the tree, until the end of the enclosing `scoped`.
    fn descend(&mut self) -> Parsed<()> {
        self.depth += 1;
        if self.depth <= MAX_DEPTH {
            return Ok(());
        }
        let title = format!("the program is nested more than {MAX_DEPTH} levels deep");
        Err(Box::new(Diagnostic::error("limit", title).label(self.peek().span, "the limit is reached here")))
    }

    /// A name or `_`, as a variable that is not yet in scope.
    fn binder(&mut self) -> Parsed<(&'a str, VarId)> {
        let token = if self.at("_") { self.advance() } else { self.take(Kind::Name, "a name")? };
        Ok(self.declare(token))
    }

    fn declare(&mut self, token: Token<'a>) -> (&'a str, VarId) {
        (token.text, self.program.vars.push(name_of(token)))
    }

    fn bind_var(&mut self) -> Parsed<VarId> {
        let (name, var) = self.binder()?;
        self.vars.bind(name, var);
        Ok(var)
    }

    fn new_stamp(&mut self, name: &str) -> StampVar {
        let var = StampVar::from_u32(FIRST_WRITTEN_VARIABLE + self.spellings.stamps.len() as u32);
        self.spellings.stamps.insert(var, name.into());
        var
    }

    fn bind_stamp(&mut self) -> Parsed<StampVar> {
        let Token { text, span, .. } = self.take(Kind::Name, "a name for a timestamp")?;
        if let "root" | "top" = text {
            return Err(syntax_error(span, format!("`{text}` is a fixed timestamp, and cannot be bound")));
        }
        let var = self.new_stamp(text);
        self.stamps.bind(text, var);
        Ok(var)
    }

    fn bind_type_variable(&mut self) -> Parsed<TypeVar> {
        let text = self.take(Kind::TypeVariable, "a type variable")?.text;
        let var = TypeVar::from_u32(FIRST_WRITTEN_VARIABLE + self.spellings.types.len() as u32);
        self.spellings.types.insert(var, text[1..].into());
        self.types.bind(text, var);
        Ok(var)
    }
}

fn name_of(token: Token) -> Name {
    Name { text: token.text.into(), span: token.span }
}

fn syntax_error(span: Span, title: String) -> Box<Diagnostic> {
    Box::new(Diagnostic::error("syntax", title).label(span, "here"))
}

fn unknown(what: &str, token: Token) -> Box<Diagnostic> {
    let title = format!("unknown {what} `{}`", token.text);
    Box::new(Diagnostic::error("name", title).label(token.span, "not in scope"))
}
