//! The front end for `.dlcore`: the library that a file names is inferred, and the file itself only checked.

use dislang_base::{Diagnostic, FileId};
use dislang_core::Program;
use dislang_dlcore::Spellings;
use dislang_kernel::Rules;
use dislang_timestamps::{Check, elaborate};

use crate::{Accepted, Checked, Files, shared_values};

pub fn check(files: &mut Files, main: FileId, rules: Rules) -> Checked {
    let accepted = parse(files, main).and_then(|(program, spellings)| {
        let types = dislang_kernel::check_written(&program, &spellings, &files.sources, rules)?;
        let top_level =
            types.iter().map(|&(var, _)| var).filter(|&var| program.vars[var].span.file == main).collect();
        Ok(Accepted { program, top_level, types: types.into_iter().collect() })
    });
    match accepted {
        Ok(accepted) => Checked { accepted: Some(accepted), diagnostics: Vec::new() },
        Err(errors) => {
            let reworded = errors.into_iter().map(|error| shared_values::reword(error, &files.sources));
            Checked { accepted: None, diagnostics: reworded.collect() }
        }
    }
}

fn parse(files: &mut Files, main: FileId) -> Result<(Program, Spellings), Vec<Diagnostic>> {
    let names =
        dislang_dlcore::library_names(main, &files.sources[main].text).map_err(|error| vec![error])?;
    let library = dislang_typing::library(files, &names.iter().map(String::as_str).collect::<Vec<_>>())?;
    let program = elaborate(&library.program, &files.sources, Check::Timestamps)?.program;
    let values = names.into_iter().zip(library.values).filter_map(|(name, var)| Some((name, var?)));
    dislang_dlcore::parse(main, &files.sources[main].text, program, values).map_err(|error| vec![error])
}
