//! DWARF's line table.

use cranelift_entity::SecondaryMap;
use dislang_base::{FileId, Sources, Span};
use dislang_ir::Origin;
use gimli::LineEncoding;
use gimli::write::{self, LineProgram, LineString};

use super::{ENCODING, FOLDER, address};
use crate::compile::Compiled;
use crate::emit::c_text;

pub struct Lines<'a> {
    sources: &'a Sources,
    pub program: LineProgram,
    files: SecondaryMap<FileId, Option<write::FileId>>,
}

/// Where each run of a function's instructions with one origin begins.
pub fn origins(Compiled { about, code, .. }: &Compiled) -> impl Iterator<Item = (u32, Origin)> {
    code.marks.iter().filter_map(|&(offset, mark)| Some((offset, about.mark(mark)?.origin?)))
}

fn text(name: &str) -> LineString {
    LineString::String(c_text(name))
}

impl<'a> Lines<'a> {
    pub fn new(sources: &'a Sources, main_file: &str) -> Self {
        let program =
            LineProgram::new(ENCODING, LineEncoding::default(), text(FOLDER), None, text(main_file), None);
        Lines { sources, program, files: SecondaryMap::new() }
    }

    /// The file and the line.
    pub fn place(&mut self, span: Span) -> (write::FileId, u64) {
        let source = &self.sources[span.file];
        let folder = self.program.default_directory();
        let add = || self.program.add_file(text(&source.name), folder, None);
        (*self.files[span.file].get_or_insert_with(add), source.line_and_column(span.start).0.into())
    }

    pub fn function(&mut self, function: &Compiled, span: Span, start: u32) {
        self.program.begin_sequence(Some(address(start)));
        self.row(0, span);
        let mut latest = None;
        for (offset, origin) in origins(function) {
            let place = (self.place(origin.span), origin.inlined);
            // The first of these rows ends the prologue, even if the line is the same.
            if latest.replace(place) != Some(place) {
                self.row(offset, origin.span);
            }
        }
        self.program.end_sequence(function.code.bytes.len() as u64);
    }

    fn row(&mut self, offset: u32, span: Span) {
        let (file, line) = self.place(span);
        let row = self.program.row();
        (row.address_offset, row.file, row.line) = (offset.into(), file, line);
        self.program.generate_row();
    }
}
