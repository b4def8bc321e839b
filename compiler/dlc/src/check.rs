//! `dlc check`: the front half of the pipeline, and the types that it found.

use crate::arguments::Check;
use crate::output;
use crate::session::{Outcome, Session};

pub fn check(session: &mut Session, options: &Check) -> Outcome {
    let accepted = session.accept(&options.program)?;
    if !options.types {
        return Ok(());
    }
    let mut printer = accepted.type_printer();
    let lines = accepted.top_level.iter().filter_map(|&var| {
        let ty = printer.print(accepted.type_of(var)?);
        Some(format!("val {} : {ty}\n", accepted.program.vars[var].text))
    });
    Ok(output::print(lines.collect::<String>().as_bytes())?)
}
