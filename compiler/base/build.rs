//! Refuses a platform that is not supported. Every stage needs this crate, so Cargo runs this early,
//! and before it compiles any code that would fail there with errors of its own.

const SUPPORTED: [&str; 2] = ["x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu"];

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let target = std::env::var("TARGET").expect("cargo sets TARGET");
    if !SUPPORTED.contains(&target.as_str()) {
        println!(
            "cargo::error=dlc supports only Linux with glibc on x86-64 and aarch64, and this build is for {target}"
        );
    }
}
