//! Bad input gets one clear message; source saved in odd ways is not bad input.

use crate::{DLC, Folder, HELLO};

#[test]
fn each_fault_gets_one_message() {
    let folder =
        Folder::with(&[("ok.dl", HELLO), ("syntax.dl", "let x = (1\n"), ("type.dl", "let x = 1 + \"a\"")]);
    folder.write("binary.dl", (0..=255).cycle().take(4000).collect::<Vec<u8>>());
    for (line, message) in [
        ("dlc build missing.dl", "cannot read `missing.dl`: No such file"),
        ("dlc check .", "cannot read `.`: Is a directory"),
        ("dlc check binary.dl", "binary file"),
        ("dlc check /dev/zero", "binary file"),
        ("dlc check ok.dl -I nowhere", "`nowhere`"),
        ("dlc build syntax.dl", "syntax.dl:1:10"),
        ("dlc run type.dl", "type.dl:1:13"),
        ("dlc build ok.dl -o nowhere/ok", "cannot write `nowhere/ok`: No such file"),
        ("dlc build ok.dl -o .", "cannot write `.`: Is a directory"),
        ("dlc build ok.dl -o /dev/full", "No space left"),
        ("dlc doc List > /dev/full", "No space left"),
        (&format!("PATH= '{DLC}' build ok.dl"), "`cc`"),
    ] {
        let errors = folder.run(line).fails(1, message);
        assert_eq!(errors.matches("error[").count(), 1, "{line}\n{errors}");
    }
    assert_eq!(folder.listing(), ["binary.dl", "ok.dl", "syntax.dl", "type.dl"]);
}

#[test]
fn wrong_usage_exits_with_2() {
    let folder = Folder::with(&[("ok.dl", HELLO)]);
    for arguments in
        ["", "compile ok.dl", "build", "build ok.dl --gc none", "run ok.dl -o x", "check ok.dl ok.dl"]
    {
        folder.run(&format!("dlc {arguments}")).fails(2, "--help");
    }
}

#[test]
fn source_means_the_same_however_it_was_saved() {
    let text = "let () =\n\tprint_string \"é\n\";\n\tprint_string {|a\nb|}";
    let windows = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
    let folder = Folder::with(&[("with space.dl", &windows), ("-dash é$(x)'\".dl", text)]);
    folder.write("utf16.dl", windows.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>());
    folder.write("latin1.dl", text.chars().map(|character| character as u8).collect::<Vec<_>>());
    let printed = folder.run("for file in ./*.dl; do dlc run \"$file\"; done").succeeds();
    assert_eq!(printed, "é\na\nb".repeat(4));
}

#[test]
fn a_file_name_is_never_an_option_or_a_command() {
    let names = ["-o", "@arguments", "`touch made`", "new\nline", "a\"];<b>\\"];
    let folder = Folder::with(&[]);
    names.iter().for_each(|name| folder.write(&format!("{name}.dl"), HELLO));
    let printed = folder.run("for file in *.dl; do dlc build -- \"$file\" && \"./${file%.dl}\"; done");
    assert_eq!(printed.succeeds(), "hello\n".repeat(names.len()));
    assert_eq!(folder.listing().len(), 2 * names.len());
}
