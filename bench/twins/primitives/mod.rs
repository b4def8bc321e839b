//! The twins of `primitives/`: rayon's fastest routine for each answer, or where it has none, a crate's
//! or a parallel version written here.

mod arrays;
mod case;
mod grouping;
mod maps;
mod ordering;
mod sequences;
mod shared;
mod text;
mod tree;

use crate::shared::command::Command;
use anyhow::{Result, bail};

/// `program` names the `.dl` file that has the case.
pub fn main(program: &str, command: &Command) -> Result<()> {
    let case = &case::Case::new(command)?;
    match program {
        "arrays" => arrays::main(case),
        "sequences" => sequences::main(case),
        "ordering" => ordering::main(case),
        "grouping" => grouping::main(case),
        "shared" => shared::main(case),
        "maps" => maps::main(case),
        "text" => text::main(case),
        _ => bail!("there is no twin of `primitives/{program}.dl`"),
    }
}
