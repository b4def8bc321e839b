//! Finds the `@` directives of a format that `Format` prints. `stdlib/format/6_formats.dl` reads the same
//! language when a program runs.

use super::parse::{Kind, Piece};

pub enum Step {
    Piece(Piece),
    /// A function of `Format` that takes a formatter and these numbers, or else `()`.
    Call(&'static str, Vec<i64>),
    /// One that takes a formatter and the text of these pieces.
    Described(&'static str, Vec<Piece>),
    /// `@<n>`: how wide the text that follows is taken to be.
    Width(i64),
}

pub fn steps(pieces: &[Piece]) -> Vec<Step> {
    // The next piece is the last, so that the rest of a text can be put back.
    let (mut rest, mut steps): (Vec<Piece>, _) = (pieces.iter().rev().cloned().collect(), Vec::new());
    while let Some(piece) = rest.pop() {
        let Piece::Text(text) = piece else {
            steps.push(Step::Piece(piece));
            continue;
        };
        match text.iter().position(|&byte| byte == b'@') {
            Some(0) => steps.push(directive(&text[1..], &mut rest)),
            Some(at) => {
                steps.push(Step::Piece(Piece::Text(text[..at].into())));
                put_back(&text[at..], &mut rest);
            }
            None => steps.push(Step::Piece(Piece::Text(text))),
        }
    }
    steps
}

fn put_back(text: &[u8], rest: &mut Vec<Piece>) {
    rest.extend((!text.is_empty()).then(|| Piece::Text(text.into())));
}

/// `text` is what follows an `@`, up to the next `%`.
fn directive(text: &[u8], rest: &mut Vec<Piece>) -> Step {
    let call = |name| Step::Call(name, Vec::new());
    let Some((&letter, after)) = text.split_first() else {
        return Step::Piece(rest.pop_if(|next| *next == Piece::Quoted(b'%')).unwrap_or(Piece::Quoted(b'@')));
    };
    let (step, after) = match (letter, numbers(if letter == b';' { after } else { text })) {
        (b'[' | b'{', _) => {
            put_back(after, rest);
            let description = description(rest).unwrap_or_default();
            return if letter == b'[' {
                open_box(description)
            } else {
                Step::Described("open_named_tag", description)
            };
        }
        (b';', Some((given, after))) if matches!(given.len(), 1 | 2) => {
            (Step::Call("pp_print_break", vec![given[0], given.get(1).copied().unwrap_or(0)]), after)
        }
        (b'<', Some((given, after))) if given.len() == 1 => (Step::Width(given[0]), after),
        (b']', _) => (call("pp_close_box"), after),
        (b'}', _) => (call("pp_close_stag"), after),
        (b',', _) => (call("pp_print_cut"), after),
        (b' ' | b';', _) => (call("pp_print_space"), after),
        (b'.', _) => (call("pp_print_newline"), after),
        (b'?', _) => (call("pp_print_flush"), after),
        (b'\n', _) => (call("pp_force_newline"), after),
        (b'@', _) => (Step::Piece(Piece::Quoted(b'@')), after),
        _ => (Step::Piece(Piece::Quoted(b'@')), text),
    };
    put_back(after, rest);
    step
}

fn number(text: &str) -> Option<i64> {
    text.parse().ok().filter(|_| !text.starts_with('+'))
}

/// The numbers of a `<1 2>` at the start of `text`, and what follows it.
fn numbers(text: &[u8]) -> Option<(Vec<i64>, &[u8])> {
    let inside = text.strip_prefix(b"<")?;
    let end = inside.iter().position(|&byte| byte == b'>')?;
    let words = str::from_utf8(&inside[..end]).ok()?.split(' ').filter(|word| !word.is_empty());
    Some((words.map(number).collect::<Option<_>>()?, &inside[end + 1..]))
}

/// Takes what stands between `<` and `>`, if that comes next and holds only text and conversions to text.
fn description(rest: &mut Vec<Piece>) -> Option<Vec<Piece>> {
    let (mut ahead, mut inside) = (rest.iter().enumerate().rev(), Vec::new());
    loop {
        let (index, piece) = ahead.next()?;
        match piece {
            Piece::Text(text) => {
                let text = if inside.is_empty() { text.strip_prefix(b"<")? } else { text };
                let end = text.iter().position(|&byte| byte == b'>');
                inside.push(Piece::Text(text[..end.unwrap_or(text.len())].into()));
                if let Some(after) = end.map(|end| text[end + 1..].to_vec()) {
                    rest.truncate(index);
                    put_back(&after, rest);
                    return Some(inside);
                }
            }
            _ if inside.is_empty() => return None,
            Piece::Flush => return None,
            Piece::Conversion(it) if matches!(it.kind, Kind::Printer | Kind::PrinterAndValue) => return None,
            _ => inside.push(piece.clone()),
        }
    }
}

/// The library reads a description that is not plain, and raises if it is wrong.
fn open_box(description: Vec<Piece>) -> Step {
    let known = |text: &[u8]| {
        let text = str::from_utf8(text).ok()?.trim_matches(' ');
        let indent = text.trim_start_matches(|c: char| c.is_ascii_lowercase());
        let kind = &text[..text.len() - indent.len()];
        let indent = if indent.is_empty() { 0 } else { number(indent.trim_start_matches(' '))? };
        Some(match kind {
            "" | "b" => Step::Call("pp_open_box", vec![indent]),
            "v" => Step::Call("pp_open_vbox", vec![indent]),
            "hv" => Step::Call("pp_open_hvbox", vec![indent]),
            "hov" => Step::Call("pp_open_hovbox", vec![indent]),
            "h" if indent == 0 => Step::Call("pp_open_hbox", Vec::new()),
            _ => return None,
        })
    };
    let step = match &description[..] {
        [] => known(b""),
        [Piece::Text(text)] => known(text),
        _ => None,
    };
    step.unwrap_or(Step::Described("open_described", description))
}
