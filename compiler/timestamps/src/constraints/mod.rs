//! From ML types to timestamped types, and from pairs of those to `≼` constraints.

mod decorate;
mod subtime;
mod written;

pub(crate) use written::{DeclaredSignature, WrittenNames};
