//! Stored `.dlcore` files name the library at its inferred types, so those are a public interface:
//! a change to this snapshot, but for an addition, breaks such files.

use std::fmt::Write;
use std::path::Path;

use dislang_base::{Colour, Span};
use dislang_core::{Binding, Expr, ExprKind, Proof};
use dislang_dlcore::{TypePrinter, print_program};
use dislang_driver::{Check, Files, on_large_stack};
use dislang_kernel::Premises;
use dislang_stdlib::MODULES;
use dislang_timestamps::elaborate;
use dislang_typing::{Symbol, SymbolKind, describe, library, whole_library};

fn values(path: &str, module: &Symbol, names: &mut Vec<String>) {
    for member in module.members.iter() {
        let path = format!("{path}.{}", member.name);
        match member.kind {
            SymbolKind::Module => values(&path, member, names),
            SymbolKind::Value | SymbolKind::Function => names.push(path),
            _ => {}
        }
    }
}

fn public_values() -> Vec<String> {
    let (files, mut names) = (&mut Files::new(MODULES, &[]), Vec::new());
    MODULES
        .iter()
        .for_each(|module| values(module.name, &describe(files, module.name, None).unwrap(), &mut names));
    names
}

fn signatures() -> String {
    let files = &mut Files::new(MODULES, &[]);

    // What formats expand to may be named too.
    let whole = whole_library(files);
    let bound = whole.top_level.iter().map(|&var| whole.program.as_ref().unwrap().vars[var].text.to_string());
    let mut names: Vec<_> = bound
        .filter(|name| ["Printf.", "Format.", "Scanf."].iter().any(|module| name.starts_with(module)))
        .collect();
    names.extend(public_values());
    names.sort();
    names.dedup();

    let named = library(files, &names.iter().map(String::as_str).collect::<Vec<_>>()).unwrap();
    let core = elaborate(&named.program, &files.sources, Check::Timestamps).unwrap();
    // A `.dlcore` file with timestamps may name any of it.
    assert_eq!(core.program.proof, Proof::Timestamps, "{:?}", core.unproved);
    dislang_kernel::check(&core.program, &files.sources, Premises::All).unwrap();
    let mut text = String::new();
    for (name, var) in names.iter().zip(named.values).filter_map(|(name, var)| Some((name, var?))) {
        writeln!(text, "{name} : {}", TypePrinter::new(&core.program).print(&core.types[&var])).unwrap();
    }
    let mentioned = core.program.datatypes.values().filter(|it| text.contains(&format!(" {}", it.name.text)));
    let mut datatypes: Vec<_> = mentioned
        .map(|it| {
            let stamps: Vec<_> = it.stamp_params.iter().map(|param| param.1).collect();
            let types: Vec<_> = it.type_params.iter().map(|param| param.1).collect();
            format!(
                "type {} : {:?}, timestamps {stamps:?}, types {types:?}\n",
                it.name.text, it.representation
            )
        })
        .collect();
    datatypes.sort();
    datatypes.concat() + &text
}

#[test]
fn the_library_keeps_its_core_signatures() {
    insta::assert_snapshot!(on_large_stack(signatures).unwrap());
}

/// As if the front end had let a program's own code name `Array.load`.
#[test]
fn the_kernel_keeps_internal_values_to_the_library() {
    let mut files = Files::new(MODULES, &[]);
    files.set_unsaved(Path::new("a.dl"), "let _ = Array.init".into());
    let main = files.open(Path::new("a.dl")).unwrap();
    let mut program = dislang_driver::check(&mut files, main, Check::Timestamps).accepted.unwrap().program;
    let (hidden, _) = program.vars.iter().find(|(_, name)| &*name.text == "Array.tabulate").unwrap();
    let span = Span { file: main, start: 0, end: 3 };
    program.items.push(Binding::Discard(Expr { kind: ExprKind::Var(hidden), span }));
    let refusal = dislang_kernel::check(&program, &files.sources, Premises::All).unwrap_err();
    assert_eq!(refusal[0].title, "T-Var: only the library may name its internal values");
}

#[test]
fn emitted_core_can_name_whatever_a_program_can() {
    let emit = |name: &str, text: &str| {
        let mut files = Files::new(MODULES, &[]);
        files.set_unsaved(Path::new(name), text.into());
        let main = files.open(Path::new(name)).unwrap();
        let checked = dislang_driver::check(&mut files, main, Check::Timestamps);
        let accepted = checked
            .accepted
            .unwrap_or_else(|| panic!("{}", checked.diagnostics[0].render(&files.sources, Colour::Plain)));
        print_program(&accepted.program, Some(&files.sources))
    };
    let uses = public_values().into_iter().map(|name| {
        let is_module = |part: &&str| part.starts_with(char::is_uppercase);
        let (module, value) =
            name.split_at(name.split_inclusive('.').take_while(is_module).map(str::len).sum());
        format!("let _ = {module}( {value} )\n")
    });
    let program: String = uses.collect();
    on_large_stack(|| emit("again.dlcore", &emit("all.dl", &program))).unwrap();
}
