//! The tool's commands. Each runs some programs, and adds tables and targets to the report.

pub mod building;
pub mod collectors;
pub mod correctness;
pub mod editor;
pub mod locality;
pub mod machine;
pub mod machine_code;
pub mod ocaml;
pub mod pbbs;
pub mod primitives;
pub mod probes;
pub mod release;
pub mod scaling;
pub mod twins;

mod cases;
mod projection;
