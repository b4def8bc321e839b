//! The library's `.dl` sources, which the compiler carries inside itself.
//!
//! The library has three privileges. `external` names a primitive. `[@@internal]` shows a binding to
//! the library alone, and `[@@abstract]` does the same for the fields of a type.
//!
//! A module is typed whenever a program names it, and bindings that the program cannot reach are
//! dropped, so no top-level binding has an effect. `Stdlib`, made of the files in `prelude/`, is open
//! everywhere and names no other module.

use dislang_base::LibraryModule;

macro_rules! text_of {
    ($($file:literal),+) => {
        concat!($(include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/", $file)), "\n"),+)
    };
}

const PRELUDE: LibraryModule = LibraryModule {
    name: "Stdlib",
    file: "stdlib.dl",
    text: text_of!("prelude/basics.dl", "prelude/floats.dl", "prelude/text.dl", "prelude/channels.dl"),
};

/// `Stdlib`, then the other modules in alphabetical order.
pub static MODULES: &[LibraryModule] = include!(concat!(env!("OUT_DIR"), "/modules.rs"));

pub fn module(name: &str) -> Option<&'static LibraryModule> {
    MODULES.iter().find(|module| module.name == name)
}
