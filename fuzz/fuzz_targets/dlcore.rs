//! The `.dlcore` parser and the kernel.

#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| dislang_fuzz::check("fuzz.dlcore", text));
