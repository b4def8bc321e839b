//! Decoding and the parser, of sources and of interfaces.

#![no_main]

use dislang_base::{Sources, decode};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(text) = decode(bytes) else { return };
    let mut sources = Sources::default();
    let file = sources.add("fuzz.dl".into(), text, false);
    let arena = dislang_syntax::Bump::new();
    for parse in [dislang_syntax::parse, dislang_syntax::parse_interface] {
        fuzz_targets::render(&parse(&arena, file, &sources[file].text).diagnostics, &sources);
    }
});
