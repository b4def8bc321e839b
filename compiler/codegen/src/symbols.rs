//! Everything that generated code refers to by address.

use cranelift_codegen::ir::Signature;
use cranelift_entity::SecondaryMap;
use cranelift_module::{DataId, FuncId, Linkage, Module};
use cranelift_object::{ObjectBuilder, ObjectModule};
use dislang_base::Diagnostic;
use dislang_ir as ir;
use rustc_hash::FxHashMap;

use crate::internal;
use crate::target::Target;

/// Ours are all declared without a name, so that none can clash with the runtime's or the C
/// library's. They get readable names once the object is laid out.
pub struct Symbols {
    pub module: ObjectModule,
    pub functions: SecondaryMap<ir::FuncId, Option<FuncId>>,
    /// Static blocks and the tables of closure entries.
    pub statics: DataId,
    pub globals: DataId,
    pub tables: DataId,
    imports: FxHashMap<String, FuncId>,
}

impl Symbols {
    pub fn new(target: &Target) -> Result<Self, Diagnostic> {
        let libcalls = cranelift_module::default_libcall_names();
        let builder = ObjectBuilder::new(target.isa.clone(), "program", libcalls).map_err(internal)?;
        let mut module = ObjectModule::new(builder);
        let mut data = |writable| module.declare_anonymous_data(writable, false).map_err(internal);
        let (statics, globals, tables) = (data(false)?, data(true)?, data(false)?);
        let (functions, imports) = Default::default();
        Ok(Symbols { module, functions, statics, globals, tables, imports })
    }

    /// A new function of ours. Each call states the signature that it uses, so the module needs none.
    pub fn declare(&mut self) -> FuncId {
        self.module.declare_anonymous_function(&self.any_signature()).expect("no name, so no clash")
    }

    pub fn function(&mut self, function: ir::FuncId) -> FuncId {
        let id = self.functions[function].unwrap_or_else(|| self.declare());
        self.functions[function] = Some(id);
        id
    }

    /// A function of the runtime or the C library.
    pub fn import(&mut self, name: &str) -> FuncId {
        if let Some(&id) = self.imports.get(name) {
            return id;
        }
        let id = self.named(name, Linkage::Import);
        self.imports.insert(name.to_owned(), id);
        id
    }

    /// C's `main`, which is the one name that the object exports.
    pub fn main(&mut self) -> FuncId {
        self.named("main", Linkage::Export)
    }

    fn named(&mut self, name: &str, linkage: Linkage) -> FuncId {
        self.module.declare_function(name, linkage, &self.any_signature()).expect("one signature for all")
    }

    fn any_signature(&self) -> Signature {
        self.module.make_signature()
    }
}
