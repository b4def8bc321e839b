//! Tells the code generator's build script where the runtime's sources are, so that it can build the archive.

fn main() {
    println!("cargo::metadata=source={}", env!("CARGO_MANIFEST_DIR"));
    for part in ["LAYOUT", "SERVICES"] {
        let source = std::env::var(format!("DEP_DISLANG_{part}_SOURCE")).expect("its build script sets this");
        println!("cargo::metadata={part}={source}");
    }
    println!("cargo::rerun-if-changed=build.rs");
}
