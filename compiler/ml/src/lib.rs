//! The ML tree: a whole program with its plain ML types, and no timestamps yet.
//!
//! Modules, labels, nested patterns, format strings, abbreviations and operator syntax are gone. Its forms
//! mirror Core's, whose comments say what each means; timestamp inference decorates it into Core.

mod expr;
mod program;
mod types;
mod walk;
mod written;

pub use expr::*;
pub use program::*;
pub use types::*;
pub use written::*;
