//! Where strings and comments end. Each function takes the text after the opening delimiter, and
//! gives the length up to and including the closing one.

pub fn string_length(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    let mut at = 0;
    loop {
        match bytes.get(at)? {
            b'"' => return Some(at + 1),
            b'\\' => at += 2,
            _ => at += 1,
        }
    }
}

/// `opening` is `{name|`, or `{%extension name|`.
pub fn raw_string_length(opening: &str, text: &str) -> Option<usize> {
    let inside = &opening[1..opening.len() - 1];
    let name = match inside.starts_with('%') {
        true => inside.rsplit_once([' ', '\t']).map_or("", |(_, name)| name),
        false => inside,
    };
    let closing = format!("|{name}}}");
    Some(text.find(&closing)? + closing.len())
}

/// As in OCaml, comments nest, and the literals inside one hide any `*)`.
pub fn comment_length(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    let run = |from: usize, keep: fn(&u8) -> bool| bytes[from..].iter().take_while(|byte| keep(byte)).count();
    let mut depth = 1;
    let mut at = 0;
    while depth > 0 {
        at += match bytes[at..] {
            [] => return None,
            [b'(', b'*', ..] => {
                depth += 1;
                2
            }
            [b'*', b')', ..] => {
                depth -= 1;
                2
            }
            [b'"', ..] => 1 + string_length(&text[at + 1..])?,
            [b'{', ..] => {
                let mut name = at + 1 + run(at + 1, |&byte| byte == b'%');
                if name > at + 1 {
                    name += run(name, |byte| byte.is_ascii_alphanumeric() || b"_'.".contains(byte));
                    name += run(name, |byte| b" \t".contains(byte));
                }
                let bar = name + run(name, |&byte| byte.is_ascii_lowercase() || byte == b'_');
                match bytes.get(bar) {
                    Some(b'|') => bar + 1 - at + raw_string_length(&text[at..=bar], &text[bar + 1..])?,
                    _ => 1,
                }
            }
            [b'\'', b'\'', ..] => 2,
            [b'\'', b'\\', _, b'\'', ..] => 4,
            [b'\'', _, b'\'', ..] => 3,
            [b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => {
                run(at, |&byte| byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'\'')
            }
            _ => 1,
        };
    }
    Some(at)
}
