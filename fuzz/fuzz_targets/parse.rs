//! Decoding and the `.dl` parser.

#![no_main]

use dislang_base::{Sources, decode};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(text) = decode(bytes) else { return };
    let mut sources = Sources::default();
    let file = sources.add("fuzz.dl".into(), text, false);
    let arena = dislang_syntax::Bump::new();
    fuzz_targets::render(&dislang_syntax::parse(&arena, file, &sources[file].text).diagnostics, &sources);
});
