//! The `.dlcore` parser and the kernel.

#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| fuzz_targets::check("fuzz.dlcore", text));
