//! What lowering must know beforehand, about the whole program and about each function.

mod call_graph;
mod flow;
mod liveness;
mod regions;
mod stores;

pub use call_graph::CallGraph;
pub use flow::Flow;
pub use liveness::{LastUses, Liveness};
pub use regions::Regions;
pub use stores::Point;
