//! Writes the object file.

mod debug;
mod statics;
mod tables;

use cranelift_entity::SecondaryMap;
use cranelift_module::{DataDescription, FuncId, Module};
use cranelift_object::ObjectProduct;
use cranelift_object::object::write::StandardSection;
use dislang_base::{Diagnostic, Sources};
use dislang_ir::Program;
use dislang_layout::WORD;
use dislang_layout::tables::{CodeOffset, Collector};

use crate::compile::Compiled;
use crate::internal;
use crate::shapes::Shapes;
use crate::symbols::Symbols;
use crate::target::Target;

pub struct Emitter<'a> {
    pub program: &'a Program,
    pub sources: &'a Sources,
    pub shapes: &'a Shapes,
    pub target: &'a Target,
}

/// Where each function begins in the code.
type Starts = SecondaryMap<FuncId, CodeOffset>;

impl Emitter<'_> {
    pub fn object(
        &self,
        mut symbols: Symbols,
        code: &[Compiled],
        collector: Collector,
    ) -> Result<Vec<u8>, Diagnostic> {
        for Compiled { about, code, .. } in code {
            symbols
                .module
                .define_function_bytes(about.id, code.alignment as u64, &code.bytes, &code.relocations)
                .map_err(internal)?;
        }
        let statics = self.statics(&mut symbols);
        symbols.module.define_data(symbols.statics, &statics).map_err(internal)?;
        let mut globals = DataDescription::new();
        globals.define_zeroinit(self.program.globals.len() * WORD);
        globals.set_align(WORD as u64);
        symbols.module.define_data(symbols.globals, &globals).map_err(internal)?;
        // The module wants every symbol defined before it is finished; this one is moved below.
        let mut no_tables_yet = DataDescription::new();
        no_tables_yet.define(Box::default());
        symbols.module.define_data(symbols.tables, &no_tables_yet).map_err(internal)?;

        let main = symbols.function(Program::main());
        let mut product = symbols.module.finish();
        let starts = name_functions(&mut product, code);
        for (data, name) in
            [(symbols.statics, "statics"), (symbols.globals, "globals"), (symbols.tables, "tables")]
        {
            product.object.symbol_mut(product.data_symbol(data)).name = format!("dl_program.{name}").into();
        }

        // The tables hold places in the code, so they wait until that has been laid out.
        let tables = self.tables(code, &starts).finish(starts[main], collector, &self.target.features);
        let tables: Vec<u8> = tables.into_iter().flat_map(u32::to_le_bytes).collect();
        let section = product.object.section_id(StandardSection::ReadOnlyData);
        product.object.add_symbol_data(product.data_symbol(symbols.tables), section, &tables, WORD as u64);

        self.debugging_information(&mut product.object, code, &starts)?;
        product.emit().map_err(internal)
    }
}

/// The symbols are local to the object, so their names need not differ.
fn name_functions(product: &mut ObjectProduct, code: &[Compiled]) -> Starts {
    let mut starts = Starts::new();
    for Compiled { about, .. } in code {
        let symbol = product.object.symbol_mut(product.function_symbol(about.id));
        symbol.name = c_text(&about.name);
        starts[about.id] = symbol.value as CodeOffset;
    }
    starts
}

/// A name as ELF and DWARF can hold it: not empty, and with no zero byte.
fn c_text(name: &str) -> Vec<u8> {
    if name.is_empty() { "_".into() } else { name.replace('\0', "_").into() }
}
