//! DWARF's tree of the functions, and of the calls that were inlined in each.

use std::collections::BTreeMap;

use dislang_base::{Sources, Span};
use dislang_ir::{InlinedId, Program};
use gimli::write::{AttributeValue, DwarfUnit, Range, RangeList, Unit, UnitEntryId};
use rustc_hash::FxHashMap;

use super::lines::{Lines, origins};
use super::{ENCODING, FOLDER, address};
use crate::compile::Compiled;
use crate::emit::{Starts, c_text};

struct Tree<'a> {
    program: &'a Program,
    unit: &'a mut Unit,
    lines: Lines<'a>,
    /// The entry that the inlined calls of a function refer to, by its name.
    callees: FxHashMap<&'a str, UnitEntryId>,
}

pub fn dwarf(program: &Program, sources: &Sources, code: &[Compiled], starts: &Starts) -> DwarfUnit {
    let main_file = &sources[program.functions[Program::main()].span.file].name;
    let mut dwarf = DwarfUnit::new(ENCODING);
    let lines = Lines::new(sources, main_file);
    let mut tree = Tree { program, unit: &mut dwarf.unit, lines, callees: FxHashMap::default() };
    let mut end = 0;
    for function in code {
        let Some(span) = function.about.span else { continue };
        let start = starts[function.about.id];
        tree.function(function, span, start);
        end = u64::from(start) + function.code.bytes.len() as u64;
    }
    dwarf.unit.line_program = tree.lines.program;
    let root = dwarf.unit.get_mut(dwarf.unit.root());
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

impl<'a> Tree<'a> {
    fn function(&mut self, function: &Compiled, span: Span, start: u32) {
        self.lines.function(function, span, start);
        let (file, line) = self.lines.place(span);
        let own = self.unit.add(self.unit.root(), gimli::DW_TAG_subprogram);
        let entry = self.unit.get_mut(own);
        entry.set(gimli::DW_AT_name, AttributeValue::String(c_text(&function.about.name)));
        entry.set(gimli::DW_AT_decl_file, AttributeValue::FileIndex(Some(file)));
        entry.set(gimli::DW_AT_decl_line, AttributeValue::Udata(line));
        entry.set(gimli::DW_AT_low_pc, AttributeValue::Address(address(start)));
        entry.set(gimli::DW_AT_high_pc, AttributeValue::Udata(function.code.bytes.len() as u64));

        let mut entries = FxHashMap::default();
        for (id, ranges) in self.inlined_ranges(function, start) {
            let parent = self.program.inlined[id].call.inlined.map_or(own, |outer| entries[&outer]);
            entries.insert(id, self.inlined_call(id, parent, ranges));
        }
    }

    /// The code of each inlined call, with that of the calls inside it. Outer calls come first.
    fn inlined_ranges(&self, function: &Compiled, start: u32) -> BTreeMap<InlinedId, Vec<Range>> {
        let mut all = BTreeMap::<_, Vec<Range>>::new();
        let ends = origins(function).skip(1).map(|run| run.0).chain([function.code.bytes.len() as u32]);
        for ((begin, origin), end) in origins(function).zip(ends) {
            let [begin, end] = [begin, end].map(|offset| u64::from(start + offset));
            for id in origin.frames(&self.program.inlined).filter_map(|frame| frame.inlined) {
                let ranges = all.entry(id).or_default();
                match ranges.last_mut() {
                    Some(Range::OffsetPair { end: latest, .. }) if *latest == begin => *latest = end,
                    _ => ranges.push(Range::OffsetPair { begin, end }),
                }
            }
        }
        all
    }

    fn inlined_call(&mut self, id: InlinedId, parent: UnitEntryId, ranges: Vec<Range>) -> UnitEntryId {
        let inlined = &self.program.inlined[id];
        let (callee, ranges) = (self.callee(&inlined.callee), self.unit.ranges.add(RangeList(ranges)));
        let call = self.unit.add(parent, gimli::DW_TAG_inlined_subroutine);
        let entry = self.unit.get_mut(call);
        entry.set(gimli::DW_AT_abstract_origin, AttributeValue::UnitRef(callee));
        entry.set(gimli::DW_AT_ranges, AttributeValue::RangeListRef(ranges));
        if !inlined.call.is_generated() {
            let (file, line) = self.lines.place(inlined.call.span);
            entry.set(gimli::DW_AT_call_file, AttributeValue::FileIndex(Some(file)));
            entry.set(gimli::DW_AT_call_line, AttributeValue::Udata(line));
        }
        call
    }

    fn callee(&mut self, name: &'a str) -> UnitEntryId {
        *self.callees.entry(name).or_insert_with(|| {
            let callee = self.unit.add(self.unit.root(), gimli::DW_TAG_subprogram);
            let entry = self.unit.get_mut(callee);
            entry.set(gimli::DW_AT_name, AttributeValue::String(c_text(name)));
            entry.set(gimli::DW_AT_inline, AttributeValue::Inline(gimli::DW_INL_inlined));
            callee
        })
    }
}
