//! Lists the `.dl` files of this folder, so that adding a module takes no edit to any Rust.

use std::{env, fs, io, path::Path};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=.");
    let mut stems = Vec::new();
    for entry in fs::read_dir(".")? {
        let file = entry?.file_name();
        stems.extend(file.to_str().and_then(|file| file.strip_suffix(".dl")).map(str::to_owned));
    }
    stems.sort();

    let mut rows = String::new();
    for stem in stems {
        let name = stem[..1].to_uppercase() + &stem[1..];
        let file = stem + ".dl";
        rows += &format!("LibraryModule {{ name: {name:?}, file: {file:?}, text: text_of!({file:?}) }},\n");
    }
    let out = env::var_os("OUT_DIR").expect("cargo sets OUT_DIR");
    fs::write(Path::new(&out).join("modules.rs"), format!("&[\nPRELUDE,\n{rows}]\n"))
}
