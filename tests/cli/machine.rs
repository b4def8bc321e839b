//! Programs mean the same without the machine-code pass. With it, `interp` runs the same random programs.

use dislang_random_tests::{campaign, native};

use crate::{DLC, Folder, HELLO};

#[test]
fn random_programs_print_the_same_from_cranelifts_own_code() {
    let script = format!("#!/bin/sh\nexec '{DLC}' \"$@\" --internal-skip machine");
    let folder = Folder::with(&[("script", &script), ("a.dl", HELLO)]);
    folder.run("install script plain && dlc build a.dl && ./plain build a.dl -o b && ! cmp a b").succeeds();
    let plain = folder.path("plain");
    let test = |text: &str, _, counts: &mut _| native::test(&plain, text, counts);
    let report = dislang_driver::on_large_stack(|| campaign(0..60, 1, test)).unwrap();
    assert!(report.findings.is_empty() && report.counts.get(native::COMPARED) > 20, "{report}");
}
