//! What debuggers and profilers read: DWARF's functions and line table, and the unwinding tables.

use cranelift_entity::SecondaryMap;
use cranelift_object::object::write::{Object, Relocation, StandardSection};
use cranelift_object::object::{RelocationEncoding, RelocationFlags, RelocationKind, SectionKind};
use dislang_base::{Diagnostic, FileId, Span};
use dislang_ir::Program;
use gimli::write::{
    self, Address, AttributeValue, CallFrameInstruction, CommonInformationEntry, DwarfUnit, EndianVec,
    FrameDescriptionEntry, FrameTable, LineProgram, LineString, RelocateWriter, RelocationTarget, Sections,
};
use gimli::{Encoding, Format, LineEncoding, LittleEndian, SectionId, X86_64};

use super::{Emitter, Starts, c_text};
use crate::compile::Compiled;
use crate::internal;

const ENCODING: Encoding = Encoding { format: Format::Dwarf32, version: 4, address_size: 8 };
/// Files are named as they were given to the compiler, so that where it ran leaves no trace.
const FOLDER: &str = ".";

impl Emitter<'_> {
    pub(super) fn debugging_information(
        &self,
        object: &mut Object,
        code: &[Compiled],
        starts: &Starts,
    ) -> Result<(), Diagnostic> {
        let mut sections = Sections::new(Section::default());
        self.dwarf(code, starts).write(&mut sections).map_err(internal)?;
        frames(code, starts).write_eh_frame(&mut sections.eh_frame).map_err(internal)?;
        add_sections(object, &sections)
    }

    fn dwarf(&self, code: &[Compiled], starts: &Starts) -> DwarfUnit {
        let main_file = &self.sources[self.program.functions[Program::main()].span.file].name;
        let text = |name: &str| LineString::String(c_text(name));
        let program =
            LineProgram::new(ENCODING, LineEncoding::default(), text(FOLDER), None, text(main_file), None);
        let mut lines = Lines { emitter: self, program, files: SecondaryMap::new() };
        let mut dwarf = DwarfUnit::new(ENCODING);
        let root = dwarf.unit.root();
        let mut end = 0;
        for function in code {
            let Some(span) = function.about.span else { continue };
            let (start, size) = (starts[function.about.id], function.code.bytes.len() as u64);
            end = u64::from(start) + size;
            lines.function(function, span, start);
            let (file, line) = lines.place(span);
            let entry = dwarf.unit.add(root, gimli::DW_TAG_subprogram);
            let entry = dwarf.unit.get_mut(entry);
            entry.set(gimli::DW_AT_name, AttributeValue::String(c_text(&function.about.name)));
            entry.set(gimli::DW_AT_decl_file, AttributeValue::FileIndex(Some(file)));
            entry.set(gimli::DW_AT_decl_line, AttributeValue::Udata(line));
            entry.set(gimli::DW_AT_low_pc, AttributeValue::Address(address(start)));
            entry.set(gimli::DW_AT_high_pc, AttributeValue::Udata(size));
        }
        dwarf.unit.line_program = lines.program;
        let root = dwarf.unit.get_mut(root);
        root.set(
            gimli::DW_AT_producer,
            AttributeValue::String(concat!("dlc ", env!("CARGO_PKG_VERSION")).into()),
        );
        root.set(gimli::DW_AT_name, AttributeValue::String(c_text(main_file)));
        root.set(gimli::DW_AT_comp_dir, AttributeValue::String(FOLDER.into()));
        root.set(gimli::DW_AT_low_pc, AttributeValue::Address(address(0)));
        root.set(gimli::DW_AT_high_pc, AttributeValue::Udata(end));
        dwarf
    }
}

/// Every function begins with `push rbp; mov rbp, rsp`, and that is all a backtrace needs to know.
fn frames(code: &[Compiled], starts: &Starts) -> FrameTable {
    use CallFrameInstruction::{Cfa, CfaOffset, CfaRegister, Offset};
    let mut common = CommonInformationEntry::new(Encoding { version: 1, ..ENCODING }, 1, -8, X86_64::RA);
    common.fde_address_encoding = gimli::DW_EH_PE_pcrel | gimli::DW_EH_PE_sdata4;
    common.add_instruction(Cfa(X86_64::RSP, 8));
    common.add_instruction(Offset(X86_64::RA, -8));
    let mut table = FrameTable::default();
    let common = table.add_cie(common);
    for Compiled { about, code, .. } in code {
        let mut entry = FrameDescriptionEntry::new(address(starts[about.id]), code.bytes.len() as u32);
        entry.add_instruction(1, CfaOffset(16));
        entry.add_instruction(1, Offset(X86_64::RBP, -16));
        entry.add_instruction(4, CfaRegister(X86_64::RBP));
        table.add_fde(common, entry);
    }
    table
}

fn address(offset: u32) -> Address {
    Address::Symbol { symbol: 0, addend: offset.into() }
}

struct Lines<'a> {
    emitter: &'a Emitter<'a>,
    program: LineProgram,
    files: SecondaryMap<FileId, Option<write::FileId>>,
}

impl Lines<'_> {
    fn place(&mut self, span: Span) -> (write::FileId, u64) {
        let source = &self.emitter.sources[span.file];
        let folder = self.program.default_directory();
        let add = || self.program.add_file(LineString::String(c_text(&source.name)), folder, None);
        (*self.files[span.file].get_or_insert_with(add), source.line_and_column(span.start).0.into())
    }

    fn function(&mut self, Compiled { about, code, .. }: &Compiled, span: Span, start: u32) {
        self.program.begin_sequence(Some(address(start)));
        self.row(0, span);
        let mut latest = None;
        for &(offset, mark) in &code.marks {
            let Some(span) = about.mark(mark).and_then(|mark| mark.span) else { continue };
            let place = self.place(span);
            // The first of these rows ends the prologue, even if the line is the same.
            if latest.replace(place) != Some(place) {
                self.row(offset, span);
            }
        }
        self.program.end_sequence(code.bytes.len() as u64);
    }

    fn row(&mut self, offset: u32, span: Span) {
        let (file, line) = self.place(span);
        let row = self.program.row();
        (row.address_offset, row.file, row.line) = (offset.into(), file, line);
        self.program.generate_row();
    }
}

#[derive(Clone)]
struct Section {
    bytes: EndianVec<LittleEndian>,
    relocations: Vec<write::Relocation>,
}

impl Default for Section {
    fn default() -> Self {
        Section { bytes: EndianVec::new(LittleEndian), relocations: Vec::new() }
    }
}

impl RelocateWriter for Section {
    type Writer = EndianVec<LittleEndian>;

    fn writer(&self) -> &Self::Writer {
        &self.bytes
    }

    fn writer_mut(&mut self) -> &mut Self::Writer {
        &mut self.bytes
    }

    fn relocate(&mut self, relocation: write::Relocation) {
        self.relocations.push(relocation);
    }
}

fn add_sections(object: &mut Object, sections: &Sections<Section>) -> Result<(), Diagnostic> {
    let mut added = Vec::new();
    let Ok(()) = sections.for_each(|id, section| {
        if !section.bytes.slice().is_empty() {
            let kind = if id == SectionId::EhFrame { SectionKind::ReadOnlyData } else { SectionKind::Debug };
            let target = object.add_section(Vec::new(), id.name().into(), kind);
            object.append_section_data(target, section.bytes.slice(), 1);
            added.push((id, target, section.relocations.clone()));
        }
        Ok::<(), std::convert::Infallible>(())
    });
    for (_, section, relocations) in &added {
        for relocation in relocations {
            let target = match relocation.target {
                RelocationTarget::Symbol(_) => Some(object.section_id(StandardSection::Text)),
                RelocationTarget::Section(id) => {
                    added.iter().find(|other| other.0 == id).map(|other| other.1)
                }
            };
            let symbol =
                object.section_symbol(target.ok_or_else(|| internal("DWARF refers to an empty section"))?);
            let kind =
                if relocation.eh_pe.is_some() { RelocationKind::Relative } else { RelocationKind::Absolute };
            let flags = RelocationFlags::Generic {
                kind,
                encoding: RelocationEncoding::Generic,
                size: relocation.size * 8,
            };
            let relocation =
                Relocation { offset: relocation.offset as u64, symbol, addend: relocation.addend, flags };
            object.add_relocation(*section, relocation).map_err(internal)?;
        }
    }
    Ok(())
}
