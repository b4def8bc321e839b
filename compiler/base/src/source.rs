//! Source files, and places in them.

use std::ops::Range;

use cranelift_entity::{PrimaryMap, entity_impl};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileId(u32);
entity_impl!(FileId, "file");

/// A range of bytes in the decoded text of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span { end: last.end, ..self }
    }

    pub fn contains(self, inner: Span) -> bool {
        self.file == inner.file && self.start <= inner.start && inner.end <= self.end
    }
}

pub struct SourceFile {
    /// The path as messages show it.
    pub name: String,
    pub text: String,
    /// Messages and backtraces point at the user's code, past frames in the library.
    pub is_library: bool,
    line_starts: Vec<u32>,
}

impl SourceFile {
    /// The line (from 1) and the byte within the line (from 0) of an offset.
    pub fn line_and_column(&self, offset: u32) -> (u32, u32) {
        let line = self.line_starts.partition_point(|&start| start <= offset);
        (line as u32, offset - self.line_starts[line - 1])
    }

    /// The line (from 1) of an offset, and the text of that line before it.
    pub fn line_up_to(&self, offset: u32) -> (u32, &str) {
        let (line, column) = self.line_and_column(offset);
        (line, &self.text[(offset - column) as usize..offset as usize])
    }

    /// The bytes of a line (from 1), without its line break. Past the last line there are none.
    pub fn line(&self, line: u32) -> Range<usize> {
        let start = |line: u32| self.line_starts.get(line as usize - 1).map(|&start| start as usize);
        start(line).unwrap_or(self.text.len())..start(line + 1).map_or(self.text.len(), |next| next - 1)
    }
}

/// Every file of one compilation.
#[derive(Default)]
pub struct Sources {
    files: PrimaryMap<FileId, SourceFile>,
}

impl Sources {
    pub fn add(&mut self, name: String, text: String, is_library: bool) -> FileId {
        let breaks = text.match_indices('\n').map(|(at, _)| at as u32 + 1);
        let line_starts = std::iter::once(0).chain(breaks).collect();
        self.files.push(SourceFile { name, text, is_library, line_starts })
    }

    pub fn iter(&self) -> impl Iterator<Item = (FileId, &SourceFile)> {
        self.files.iter()
    }

    pub fn text(&self, span: Span) -> &str {
        &self[span.file].text[span.start as usize..span.end as usize]
    }

    pub fn in_library(&self, span: Span) -> bool {
        self[span.file].is_library
    }
}

impl std::ops::Index<FileId> for Sources {
    type Output = SourceFile;

    fn index(&self, file: FileId) -> &SourceFile {
        &self.files[file]
    }
}
