//! Tells the code generator's build script where the runtime's sources are, so that it can build the archive.

fn main() {
    let is = |name: &str, value: &str| std::env::var(name).is_ok_and(|found| found == value);
    if !(is("CARGO_CFG_TARGET_ARCH", "x86_64") && is("CARGO_CFG_TARGET_OS", "linux")) {
        println!("cargo::error=dlc supports only x86-64 Linux");
    }
    println!("cargo::metadata=source={}", env!("CARGO_MANIFEST_DIR"));
    for part in ["LAYOUT", "SERVICES"] {
        let source = std::env::var(format!("DEP_DISLANG_{part}_SOURCE")).expect("its build script sets this");
        println!("cargo::metadata={part}={source}");
    }
    println!("cargo::rerun-if-changed=build.rs");
}
