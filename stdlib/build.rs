//! Lists the `.dl` files of this folder, so that adding a module takes no edit to any Rust. A long
//! module goes on in a folder of its name, whose files follow in the order of theirs.

use std::{env, fs, io, path::Path};

fn stems_in(folder: &str) -> io::Result<Vec<String>> {
    let mut stems = Vec::new();
    for entry in fs::read_dir(folder)? {
        let file = entry?.file_name();
        stems.extend(file.to_str().and_then(|file| file.strip_suffix(".dl")).map(str::to_owned));
    }
    stems.sort();
    Ok(stems)
}

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=.");
    let mut rows = String::new();
    for stem in stems_in(".")? {
        let (name, file) = (stem[..1].to_uppercase() + &stem[1..], format!("{stem}.dl"));
        let more = if Path::new(&stem).is_dir() { stems_in(&stem)? } else { Vec::new() };
        let files = more.iter().fold(format!("{file:?}"), |all, part| format!("{all}, \"{stem}/{part}.dl\""));
        rows += &format!("LibraryModule {{ name: {name:?}, file: {file:?}, text: text_of!({files}) }},\n");
    }
    let out = env::var_os("OUT_DIR").expect("cargo sets OUT_DIR");
    fs::write(Path::new(&out).join("modules.rs"), format!("&[\nPRELUDE,\n{rows}]\n"))
}
