//! ML typing, timestamp inference and the kernel, on `.dl` text.

#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| dislang_fuzz::check("fuzz.dl", text));
