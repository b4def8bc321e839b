//! The passes on loops.

use crate::Unit;

pub fn run(_: &mut Unit) {}
