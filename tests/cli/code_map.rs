//! The code map of `docs/architecture.md` is true: it lists every package of the compiler, and none
//! imports a later one.

use std::fs;

use crate::repository;

#[test]
fn the_map_lists_each_package_after_all_that_it_imports() {
    let page = fs::read_to_string(repository().join("docs/architecture.md")).unwrap();
    let rows = page.lines().skip_while(|line| !line.starts_with("| folder |")).skip(2);
    let mapped: Vec<_> = rows.map_while(|row| Some(row.strip_prefix("| `")?.split_once('`')?.0)).collect();

    for entry in fs::read_dir(repository().join("compiler")).unwrap() {
        let folder = entry.unwrap().path();
        let name = folder.file_name().unwrap().to_str().unwrap();
        let place = mapped.iter().position(|&row| row == name).unwrap_or_else(|| panic!("no row for {name}"));
        let manifest = fs::read_to_string(folder.join("Cargo.toml")).unwrap();
        let imports = manifest.split("[dev-dependencies]").next().unwrap();
        for later in &mapped[place + 1..] {
            assert!(!imports.contains(&format!("\ndislang-{later}.")), "{name} imports {later}");
        }
    }
    for name in mapped {
        assert!(repository().join("compiler").join(name).is_dir(), "no folder for {name}");
    }
}
