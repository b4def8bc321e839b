//! The kinds of token, and how each is spelt.

use logos::Logos;

/// The reserved words that begin or continue something that the language offers.
#[rustfmt::skip]
pub const KEYWORDS: &[&str] = &[
    "and", "as", "asr", "assert", "begin", "do", "done", "downto", "else", "end", "exception", "false",
    "for", "fun", "function", "functor", "if", "in", "include", "land", "lazy", "let", "lor", "lsl", "lsr",
    "lxor", "match", "mod", "module", "mutable", "nonrec", "of", "open", "private", "rec", "sig", "struct",
    "then", "to", "true", "try", "type", "val", "when", "while", "with",
];

#[rustfmt::skip]
#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\n\r\f]+")]
#[logos(subpattern symbol = r"[!$%&*+\-./:<=>?@^|~]")]
#[logos(subpattern index_symbol = r"[!$%&*+\-/:=>?@^|]")]
#[logos(subpattern letter = r"[A-Za-z0-9_']")]
#[logos(subpattern decimal = r"[0-9][0-9_]*")]
pub enum Kind {
    #[regex(r"[a-z_](?&letter)*", priority = 1)] Lowercase,
    #[regex(r"[A-Z](?&letter)*")] Uppercase,
    /// With any letters that stick to it; `literal::number` tells good from bad.
    #[regex(r"((?&decimal)(\.[0-9_]*)?([eE][+-]?(?&decimal))?|0[xX][0-9a-fA-F][0-9a-fA-F_]*(\.[0-9a-fA-F_]*)?([pP][+-]?(?&decimal))?)(?&letter)*")]
    Number,
    #[regex(r"'([^\\']|\\[^\n]|\\[0-9a-zA-Z]{2,4})'")] Char,

    // Only the opening of these is matched here; the lexer finds the end.
    #[token("\"")] String,
    #[regex(r"\{[a-z_]*\|")] RawString,
    #[token("(*")] Comment,
    #[regex(r"\[@@?@?")] Attribute,

    #[token("and")] And,
    #[token("as")] As,
    #[token("assert")] Assert,
    #[token("begin")] Begin,
    #[token("constraint")] Constraint,
    #[token("do")] Do,
    #[token("done")] Done,
    #[token("downto")] Downto,
    #[token("else")] Else,
    #[token("end")] End,
    #[token("exception")] Exception,
    #[token("external")] External,
    #[token("false")] False,
    #[token("for")] For,
    #[token("fun")] Fun,
    #[token("function")] Function,
    #[token("functor")] Functor,
    #[token("if")] If,
    #[token("in")] In,
    #[token("include")] Include,
    #[token("lazy")] Lazy,
    #[token("let")] Let,
    #[token("match")] Match,
    #[token("module")] Module,
    #[token("mutable")] Mutable,
    #[token("nonrec")] Nonrec,
    #[token("of")] Of,
    #[token("open")] Open,
    #[token("private")] Private,
    #[token("rec")] Rec,
    #[token("sig")] Sig,
    #[token("struct")] Struct,
    #[token("then")] Then,
    #[token("to")] To,
    #[token("true")] True,
    #[token("try")] Try,
    #[token("type")] Type,
    #[token("val")] Val,
    #[token("when")] When,
    #[token("while")] While,
    #[token("with")] With,
    #[regex("class|inherit|initializer|method|new|object|virtual")] ObjectKeyword,

    #[token("(")] LeftParen,
    #[token(")")] RightParen,
    #[token("[")] LeftBracket,
    #[token("]")] RightBracket,
    #[token("[|")] LeftArray,
    #[token("|]")] RightArray,
    #[token("{")] LeftBrace,
    #[token("}")] RightBrace,
    #[token("->")] Arrow,
    #[token("<-")] LeftArrow,
    #[token("|")] Bar,
    #[token(":")] Colon,
    #[token(":>")] Coercion,
    #[token(",")] Comma,
    #[token(".")] Dot,
    #[token("..")] DotDot,
    #[token("'")] Quote,
    #[token(";")] Semicolon,
    #[token(";;")] DoubleSemicolon,
    #[token("_")] Underscore,

    // Infix operators, from the loosest.
    #[token(":=")] Assign,
    #[token("||")] #[token("or")] Disjunction,
    #[token("&&")] #[token("&")] Conjunction,
    #[token("=")] Equal,
    #[token("!=")] #[regex(r"[=<>|&$](?&symbol)*", priority = 1)] Comparison,
    #[regex(r"[@^](?&symbol)*")] Concatenation,
    #[token("::")] Cons,
    #[regex(r"[+-]\.?")] Sign,
    #[regex(r"[+-](?&symbol)+", priority = 1)] Addition,
    #[token("*")] Star,
    #[regex("mod|land|lor|lxor")] #[regex(r"[*/%](?&symbol)*", priority = 1)] Multiplication,
    #[regex("lsl|lsr|asr")] #[regex(r"\*\*(?&symbol)*")] Power,
    #[regex(r"#((?&symbol)|#)+")] HashOperator,

    #[regex(r"!((?&symbol)|#)*|[~?]((?&symbol)|#)+", priority = 1)] Prefix,
    #[regex(r"let[$&*+\-/<=>@^|](?&index_symbol)*")] LetOperator,
    #[regex(r"and[$&*+\-/<=>@^|](?&index_symbol)*")] AndOperator,

    /// `~` or `?`
    #[regex(r"[~?]")] LabelMark,
    /// `~name:` or `?name:`
    #[regex(r"[~?][a-z_](?&letter)*:")] Label,

    // These belong only to features that are not offered.
    #[token("`")] Backquote,
    #[token("#")] Hash,
    #[regex(r"\[%%?")] Extension,
    #[regex(r"\{%%?[A-Za-z0-9_'.]+[ \t]*[a-z_]*\|")] QuotedExtension,
    #[regex(r"\.(?&index_symbol)(?&symbol)*")] IndexOperator,

    /// Text that the lexer has reported.
    Error,
    /// The end of the file or, while the parser recovers, of a definition.
    EndOfInput,
}

impl Kind {
    /// 1 if it opens a bracket of any kind, -1 if it closes one, and otherwise 0.
    pub fn nesting(self) -> i32 {
        use Kind::*;
        match self {
            LeftParen | LeftBracket | LeftArray | LeftBrace | Begin | Do | Struct | Sig => 1,
            RightParen | RightBracket | RightArray | RightBrace | End | Done => -1,
            _ => 0,
        }
    }
}
