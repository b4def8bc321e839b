//! Doc comments as Markdown, for `dlc doc` and for editors.

/// As in OCaml, square brackets mark code, and a backslash makes a bracket plain text.
pub fn doc_to_markdown(doc: &str) -> String {
    let text = doc.lines().map(str::trim).collect::<Vec<_>>().join("\n");
    let mut characters = text.chars().peekable();
    let mut markdown = String::new();
    let mut depth = 0_usize;
    while let Some(character) = characters.next() {
        let escaped = characters.next_if(|next| character == '\\' && matches!(next, '[' | ']'));
        match (escaped, character, depth) {
            (Some(bracket), _, 0) => markdown.extend(['\\', bracket]),
            (Some(bracket), ..) => markdown.push(bracket),
            (_, '[', 0) | (_, ']', 1) => markdown.push('`'),
            (_, '*' | '<' | '\\', 0) => markdown.extend(['\\', character]),
            _ => markdown.push(character),
        }
        match character {
            '[' => depth += 1,
            ']' => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    markdown
}
