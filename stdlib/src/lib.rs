//! The library's `.dl` sources, which the compiler carries inside itself.
//!
//! The library has three privileges. `external` names a primitive. `[@@internal]` shows a binding to
//! the library alone, and `[@@abstract]` does the same for the fields of a type.
//!
//! A module is typed whenever a program names it, and bindings that the program cannot reach are
//! dropped, so no top-level binding has an effect. `Stdlib`, made of the files in `prelude/`, is open
//! everywhere and names no other module.

/// One module of the library.
#[derive(Debug)]
pub struct Module {
    /// As programs name it: `In_channel`.
    pub name: &'static str,
    /// As messages name it: `in_channel.dl`.
    pub file: &'static str,
    pub text: &'static str,
}

macro_rules! text_of {
    ($($file:literal),+) => {
        concat!($(include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/", $file)), "\n"),+)
    };
}

const PRELUDE: Module = Module {
    name: "Stdlib",
    file: "stdlib.dl",
    text: text_of!("prelude/basics.dl", "prelude/floats.dl", "prelude/text.dl", "prelude/channels.dl"),
};

/// `Stdlib`, then the other modules in alphabetical order.
pub static MODULES: &[Module] = include!(concat!(env!("OUT_DIR"), "/modules.rs"));

pub fn module(name: &str) -> Option<&'static Module> {
    MODULES.iter().find(|module| module.name == name)
}
