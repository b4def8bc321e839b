//! The walk over the ML tree, which collects constraints and writes Core with unknowns in it.

mod data;
mod expr;
mod functions;
mod items;
