//! Diagnostics as people read them, with the source lines that they point at.

use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Renderer, Snippet};

use crate::{Diagnostic, FileId, Severity, Sources};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Colour {
    Plain,
    Ansi,
}

/// Only a line longer than this, which a program wrote, is cut down to the part that is labelled.
const LONGEST_LINE: usize = 400;

impl Diagnostic {
    /// The whole message, ending in a line break.
    pub fn render(&self, sources: &Sources, colour: Colour) -> String {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
        };
        let mut files = Vec::new();
        for label in &self.labels {
            if !files.contains(&label.span.file) {
                files.push(label.span.file);
            }
        }
        let group = Group::with_title(level.primary_title(printable(&self.title)).id(self.code))
            .elements(files.into_iter().map(|file| self.snippet(sources, file)))
            .elements(self.notes.iter().map(|note| Level::NOTE.message(printable(note))))
            .elements(self.hints.iter().map(|hint| Level::HELP.message(printable(hint))));
        let renderer = match colour {
            Colour::Plain => Renderer::plain(),
            Colour::Ansi => Renderer::styled(),
        };
        renderer.term_width(LONGEST_LINE).render(&[group]) + "\n"
    }

    /// Holds only the lines from the first label to the last, so its cost is not that of the file.
    fn snippet<'a>(&'a self, sources: &'a Sources, file: FileId) -> Snippet<'a, Annotation<'a>> {
        let source = &sources[file];
        let labels = || self.labels.iter().enumerate().filter(|(_, label)| label.span.file == file);
        let first = labels().map(|(_, label)| label.span.start).min().unwrap_or(0);
        let last = labels().map(|(_, label)| label.span.end).max().unwrap_or(0);
        let line = source.line_and_column(first).0;
        let start = source.line(line).start;
        let end = source.line(source.line_and_column(last).0).end;
        let annotations = labels().map(|(index, label)| {
            let (from, to) = (label.span.start as usize, label.span.end as usize);
            let annotation = if index == 0 {
                AnnotationKind::Primary.span(from - start..to - start)
            } else {
                // Brackets around many lines would tangle with the fault's own label.
                let first_line = source.text[from..to].lines().next().unwrap_or_default();
                AnnotationKind::Context.span(from - start..from - start + first_line.len())
            };
            annotation.label((!label.message.is_empty()).then(|| printable(&label.message)))
        });
        Snippet::source(&source.text[start..end])
            .path(printable(&source.name).replace('\n', "␊"))
            .line_start(line as usize)
            .annotations(annotations)
    }
}

/// A file's name may hold control characters, which a terminal would obey. Each is shown as its picture.
fn printable(text: &str) -> String {
    let shown = |character: char| match character {
        '\n' | '\t' => character,
        '\0'..' ' => char::from_u32(u32::from('␀') + u32::from(character)).unwrap_or(character),
        _ if character.is_control() => char::REPLACEMENT_CHARACTER,
        _ => character,
    };
    text.chars().map(shown).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Span;

    #[test]
    fn carets_line_up_under_tabs_and_wide_characters() {
        let text = "(* first *)\n\tlet s = \"é日本\" ^ oops (* the whole line *)\n(* last *)\n";
        let mut sources = Sources::default();
        let file = sources.add("a b.dl".into(), text.into(), false);
        let start = text.find("oops").unwrap() as u32;
        let error = Diagnostic::error("name", "unknown").label(Span { file, start, end: start + 4 }, "here");
        let expected = r#"error[name]: unknown
 --> a b.dl:2:18
  |
2 |     let s = "é日本" ^ oops (* the whole line *)
  |                       ^^^^ here
"#;
        assert_eq!(error.render(&sources, Colour::Plain), expected);
        assert!(error.render(&sources, Colour::Ansi).contains("\x1B["));
    }
}
