//! Builds the optimised runtime that `dlc` carries inside itself, whatever `dlc`'s own profile.
//!
//! A wrapper crate turns the runtime into a static library. That is then reduced to one object with
//! only the code that the `dl_` entry points reach, so that linking a program has little to read.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn main() {
    if let Err(error) = build() {
        for line in error.to_string().lines() {
            println!("cargo::error={line}");
        }
    }
}

fn build() -> Result<()> {
    println!("cargo::rerun-if-changed=build.rs");
    let is_cross = env::var_os("CARGO_FEATURE_INTERNAL_CROSS_AARCH64").is_some();
    let target = if is_cross { "aarch64-unknown-linux-gnu".into() } else { env::var("TARGET")? };
    let out = PathBuf::from(env::var_os("OUT_DIR").ok_or("OUT_DIR is not set")?);
    let object = out.join("runtime.o");
    if cfg!(clippy) {
        // A lint links no program, and has an output folder of its own.
        return Ok(fs::write(object, [])?);
    }
    let runtime = env::var("DEP_DISLANG_RUNTIME_SOURCE")?;
    let archive = build_archive(&runtime, &out.join("wrapper"), &target)?;
    watch_sources(&archive, &out)?;
    println!("cargo::rerun-if-changed={runtime}/Cargo.toml");
    if let Err(error) = reduce(&archive, &object, &tool_prefix(&target)?) {
        // A linker tells an archive from an object by its contents.
        let cause = error.to_string().replace('\n', " ");
        println!(
            "cargo::warning=without GNU ld, dlc carries the whole runtime and links more slowly: {cause}"
        );
        fs::copy(archive, object)?;
    }
    Ok(())
}

fn build_archive(runtime: &str, wrapper: &Path, target: &str) -> Result<PathBuf> {
    fs::create_dir_all(wrapper)?;
    write_if_changed(&wrapper.join("Cargo.toml"), &manifest(runtime)?)?;
    write_if_changed(&wrapper.join("lib.rs"), "extern crate dislang_runtime;\n")?;
    let mut cargo = Command::new(env::var_os("CARGO").ok_or("CARGO is not set")?);
    cargo
        .args(["build", "--release", "--offline", "--quiet", "--target", target, "--target-dir", "target"])
        .current_dir(wrapper)
        // These replace the user's flags, so the runtime needs no more than the least processor of its kind.
        .env("CARGO_ENCODED_RUSTFLAGS", "-Cforce-frame-pointers=yes")
        .env_remove("RUSTC_WORKSPACE_WRAPPER");
    // The Rust that builds a cross compiler need not have the other processor's standard library.
    println!("cargo::rerun-if-env-changed=DLC_INTERNAL_RUNTIME_RUSTC");
    cargo.envs(env::var_os("DLC_INTERNAL_RUNTIME_RUSTC").map(|rustc| ("RUSTC", rustc)));
    // Start from the project's lock file, so that the runtime gets the dependencies it was tested with.
    let lock = Path::new(runtime).ancestors().find_map(|dir| fs::read(dir.join("Cargo.lock")).ok());
    fs::write(wrapper.join("Cargo.lock"), lock.unwrap_or_default())?;
    if run(&mut cargo).is_err() {
        // Without `--locked`, the outer build may have downloaded other versions.
        fs::remove_file(wrapper.join("Cargo.lock"))?;
        run(&mut cargo)?;
    }
    Ok(wrapper.join("target").join(target).join("release/libwrapper.a"))
}

/// A packaged runtime names its parts by version alone, so the patch says where the outer build found them.
fn manifest(runtime: &str) -> Result<String> {
    let quoted = |path: &str| format!("\"{}\"", path.replace('\\', "\\\\").replace('"', "\\\""));
    let runtime = quoted(runtime);
    let layout = quoted(&env::var("DEP_DISLANG_RUNTIME_LAYOUT")?);
    let services = quoted(&env::var("DEP_DISLANG_RUNTIME_SERVICES")?);
    Ok(format!(
        r#"[workspace]

[package]
name = "wrapper"
edition = "2024"

[lib]
path = "lib.rs"
crate-type = ["staticlib"]

[dependencies]
dislang-runtime = {{ path = {runtime} }}

[patch.crates-io]
dislang-layout = {{ path = {layout} }}
dislang-services = {{ path = {services} }}

[profile.release]
panic = "abort"
codegen-units = 1
"#
    ))
}

/// Leaves the file's date alone where it can, since Cargo rebuilds by dates.
fn write_if_changed(path: &Path, text: &str) -> Result<()> {
    if fs::read_to_string(path).is_ok_and(|old| old == text) {
        return Ok(());
    }
    Ok(fs::write(path, text)?)
}

/// Reruns this script when a file that went into the archive changes, and for no other.
fn watch_sources(archive: &Path, out: &Path) -> Result<()> {
    let rule = fs::read_to_string(archive.with_extension("d"))?.replace("\\ ", "\0");
    for source in rule.split_whitespace().skip(1).map(|word| word.replace('\0', " ")) {
        if !Path::new(&source).starts_with(out) {
            println!("cargo::rerun-if-changed={source}");
        }
    }
    Ok(())
}

/// The linker's time goes by the number of sections, and rustc makes several for each function.
/// Nothing refers to the unwinding tables, but a debugger needs them to get from the runtime to the program.
const MERGE_SECTIONS: &str = "SECTIONS {
    .text 0 : { *(.text .text.*) }
    .rodata 0 : { *(.rodata .rodata.*) }
    .eh_frame 0 : { KEEP(*(.eh_frame)) }
    .gcc_except_table 0 : { *(.gcc_except_table .gcc_except_table.*) }
    .data.rel.ro 0 : { *(.data.rel.ro .data.rel.ro.*) }
    .data 0 : { *(.data .data.*) }
    .bss 0 : { *(.bss .bss.*) }
    /DISCARD/ : { *(.llvmbc .llvmcmd) }
}
";

/// What the names of the target's binutils begin with.
fn tool_prefix(target: &str) -> Result<String> {
    let is_native = target == env::var("HOST")?;
    Ok(if is_native { String::new() } else { format!("{}-", target.replace("-unknown", "")) })
}

/// `cc` may use gold, lld or mold, which lack the options and the kind of script that this needs.
fn reduce(archive: &Path, object: &Path, prefix: &str) -> Result<()> {
    let entries = entry_points(&fs::read(archive)?).ok_or("the runtime archive has no symbol index")?;
    let script = object.with_extension("ld");
    fs::write(&script, MERGE_SECTIONS)?;
    run(Command::new(format!("{prefix}ld.bfd"))
        .args(["-r", "--gc-sections", "--strip-debug", "--force-group-allocation", "-T"])
        .arg(script)
        .args(entries.iter().map(|name| format!("--undefined={name}")))
        .arg(archive)
        .arg("-o")
        .arg(object))?;
    // Rust has its own `fmod`, `cbrt` and the like, which an `external` or linked C would get in place of libm's.
    run(Command::new(format!("{prefix}objcopy"))
        .args(["--wildcard", "--keep-global-symbol=dl_*"])
        .arg(object))
}

/// The `dl_` names in an archive's index: a count, that many offsets, then that many C strings.
fn entry_points(archive: &[u8]) -> Option<Vec<String>> {
    const INDEX_START: usize = 68;
    let (count, rest) = archive.get(INDEX_START..)?.split_first_chunk()?;
    let count = u32::from_be_bytes(*count) as usize;
    let names = rest.get(4 * count..)?.split(|&byte| byte == 0).take(count);
    Some(
        names
            .filter(|name| name.starts_with(b"dl_"))
            .map(|name| String::from_utf8_lossy(name).into())
            .collect(),
    )
}

fn run(command: &mut Command) -> Result<()> {
    let program = command.get_program().to_string_lossy().into_owned();
    let output = command.output().map_err(|error| format!("cannot run {program}: {error}"))?;
    if !output.status.success() {
        let errors = String::from_utf8_lossy(&output.stderr);
        return Err(format!("{program} could not build the runtime:\n{errors}").into());
    }
    Ok(())
}
