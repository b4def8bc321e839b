//! ML typing, timestamp inference and the kernel, on `.dl` text.

#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| fuzz_targets::check("fuzz.dl", text));
