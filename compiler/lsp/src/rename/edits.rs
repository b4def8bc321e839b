//! The text that a rename writes. A pun that is renamed in only one of its parts is spelt out:
//! `{ x }` becomes `{ x = y }` or `{ y = x }`, and `?(x = 0)` becomes `?x:(y = 0)` or `?y:(x = 0)`.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use dislang_base::{FileId, Span};
use dislang_syntax::{Token, TokenKind, tokens};
use dislang_typing::Sort;

use crate::project::Survey;
use crate::references::Name;

pub struct Edit {
    pub span: Span,
    pub text: String,
    /// Where the word starts that the names in `text` come from.
    pub origin: u32,
}

pub fn of(survey: &Survey, name: &Name, new: &str) -> BTreeMap<FileId, Vec<Edit>> {
    let mentioned: HashSet<_> = survey.mentions.iter().map(|mention| (mention.span, mention.sort)).collect();
    let (mut edits, mut lexed) = (BTreeMap::<_, Vec<_>>::new(), HashMap::new());
    for word in name.written(survey).collect::<BTreeSet<_>>() {
        let sources = &survey.files.sources;
        let tokens = lexed.entry(word.file).or_insert_with(|| tokens(word.file, &sources[word.file].text));
        let (before, after) = tokens.split_at(tokens.partition_point(|token| token.start < word.end));
        let part = |sort| {
            let is_renamed = name.places.contains(&(word, sort));
            mentioned.contains(&(word, sort)).then_some(if is_renamed { new } else { &name.text })
        };
        let edits = edits.entry(word.file).or_default();
        let mut write = |span, text| edits.push(Edit { span, text, origin: word.start });
        match (part(Sort::Value), part(Sort::Field), part(Sort::Label)) {
            (Some(value), Some(field), _) => match annotation_end(after) {
                Some(end) => {
                    write(word, field.into());
                    write(Span { start: end, end, ..word }, format!(" = {value}"));
                }
                None => write(word, format!("{field} = {value}")),
            },
            (Some(value), _, Some(label)) if value != label => {
                let mark = before.iter().rfind(|token| token.kind == TokenKind::LabelMark);
                let start = mark.map_or(word.start, |mark| mark.end);
                let opening = sources.text(Span { start, end: word.start, ..word });
                write(Span { start, ..word }, format!("{label}:{opening}{value}"));
            }
            _ => write(word, new.into()),
        }
    }
    edits.values_mut().for_each(|edits| edits.sort_by_key(|edit| edit.span));
    edits
}

/// The end of the `: t` in `{ x : t }`, given the tokens after the `x`.
fn annotation_end(after: &[Token]) -> Option<u32> {
    let mut depth = 0;
    let is_inside = |token: &&Token| {
        depth += token.kind.nesting();
        depth > 0 || depth == 0 && token.kind != TokenKind::Semicolon
    };
    after.iter().take_while(is_inside).last().map(|token| token.end)
}
