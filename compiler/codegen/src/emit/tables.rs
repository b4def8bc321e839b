//! The tables through which the runtime walks frames, finds handlers and prints exceptions.

use cranelift_codegen::ir::StackSlot;

use dislang_ir::{self as ir, LayoutId, Origin};
use dislang_layout::tables::{Builder, Fork, Handler, Place, Shown, Site};

use super::{Emitter, Starts};
use crate::compile::Compiled;
use crate::unit::Mark;

impl Emitter<'_> {
    pub(super) fn tables(&self, code: &[Compiled], starts: &Starts) -> Builder {
        let mut tables = Builder::default();
        for function in code {
            self.sites(&mut tables, function, starts);
        }
        for exception in &self.program.exceptions {
            let arguments: Vec<_> =
                exception.arguments.iter().map(|shown| self.shown(exception.layout, shown)).collect();
            tables.exception(&exception.name, &arguments);
        }
        tables
    }

    fn sites(
        &self,
        tables: &mut Builder,
        Compiled { about, code, frame: layout }: &Compiled,
        starts: &Starts,
    ) {
        let offset =
            |slot: StackSlot| layout.stackslots[slot].offset as i32 - layout.frame_to_fp_offset as i32;
        let start = starts[about.id];
        for call in &code.calls {
            let Some(Mark { origin, frame: Some(frame) }) = about.mark(call.mark) else { continue };
            let roots: Vec<_> = frame.roots.iter().copied().map(offset).collect();
            let forks = frame.forks.iter();
            let forks: Vec<_> = forks
                .map(|fork| Fork { record: offset(fork.record), task: starts[fork.task], shape: fork.shape })
                .collect();
            let handler = call
                .handler
                .map(|code| Handler { code: start + code, frame_bytes: layout.frame_to_fp_offset });
            let frames = origin.iter().flat_map(|origin| origin.frames(&self.program.inlined));
            let mut places =
                frames.filter(|frame| !frame.is_generated()).map(|frame| self.place(&about.name, frame));
            let place = places.next().unwrap_or(Place::HIDDEN);
            tables.site(Site {
                return_address: frame.foreign_site.unwrap_or(start + call.return_address),
                roots: &roots,
                forks: &forks,
                handler,
                place,
                inlined_at: &places.collect::<Vec<_>>(),
            });
        }
    }

    fn place<'a>(&'a self, outermost: &'a str, Origin { span, inlined }: Origin) -> Place<'a> {
        let function = inlined.map_or(outermost, |id| &self.program.inlined[id].callee);
        let file = &self.sources[span.file];
        Place {
            function,
            file: &file.name,
            line: file.line_and_column(span.start).0,
            is_users: !file.is_library,
        }
    }

    fn shown(&self, layout: LayoutId, shown: &ir::Shown) -> Shown {
        let field = |layout: LayoutId, index: u32| self.shapes.layouts[layout].fields[index as usize];
        let offset = |layout, index| field(layout, index).offset as u32;
        match *shown {
            ir::Shown::Int(index) => {
                Shown::Int { offset: offset(layout, index), bytes: field(layout, index).repr.bytes() }
            }
            ir::Shown::Float(index) => Shown::Float { offset: offset(layout, index) },
            ir::Shown::String(index) => Shown::String { offset: offset(layout, index) },
            ir::Shown::Location(index, parts) => {
                let [file, line, column] = [0, 1, 2].map(|part| offset(parts, part));
                Shown::Location { offset: offset(layout, index), file, line, column }
            }
            ir::Shown::Hidden => Shown::Hidden,
        }
    }
}
