//! Adds the sections that debuggers and profilers read to the object.

mod functions;
mod lines;
mod unwind;

use cranelift_object::object::write::{Object, Relocation, StandardSection};
use cranelift_object::object::{RelocationEncoding, RelocationFlags, RelocationKind, SectionKind};
use dislang_base::Diagnostic;
use gimli::write::{self, Address, EndianVec, RelocateWriter, RelocationTarget, Sections};
use gimli::{Encoding, Format, LittleEndian, SectionId};

use super::{Emitter, Starts};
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
        functions::dwarf(self.program, self.sources, code, starts).write(&mut sections).map_err(internal)?;
        unwind::frames(code, starts).write_eh_frame(&mut sections.eh_frame).map_err(internal)?;
        add_sections(object, &sections)
    }
}

fn address(offset: u32) -> Address {
    Address::Symbol { symbol: 0, addend: offset.into() }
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
