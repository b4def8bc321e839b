//! The library's `.dl` sources, which the compiler carries inside itself.
//!
//! The library has four privileges. `external` names a primitive. `[@@internal]` shows a binding to
//! the library alone, and `[@@abstract]` does the same for the fields of a type. `[@@extends]` gives
//! optional arguments to the function before it, which keeps its name and type in Core.
//!
//! A value, module or signature is typed when it is first named, and is dropped if the program cannot
//! reach it, so no top-level binding has an effect. Values may therefore name any module, even in a
//! cycle; types and exceptions may not. `Stdlib`, made of the files in `prelude/`, is open everywhere.

use dislang_base::LibraryModule;

macro_rules! text_of {
    ($($file:literal),+) => {
        concat!($(include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/", $file)), "\n"),+)
    };
}

const PRELUDE: LibraryModule = LibraryModule {
    name: "Stdlib",
    file: "stdlib.dl",
    text: text_of!(
        "prelude/basics.dl",
        "prelude/floats.dl",
        "prelude/text.dl",
        "prelude/channels.dl",
        "prelude/formats.dl"
    ),
};

/// `Stdlib`, then the other modules in alphabetical order.
pub static MODULES: &[LibraryModule] = include!(concat!(env!("OUT_DIR"), "/modules.rs"));

pub fn module(name: &str) -> Option<&'static LibraryModule> {
    MODULES.iter().find(|module| module.name == name)
}
