//! Puts a recursive group in depth-first postorder, so that one round carries a need up a whole chain
//! of calls.

use dislang_core::VarId;
use dislang_ml::NamedFunction;
use rustc_hash::FxHashMap;

/// `mentioned` gives the functions that the one at an index names.
pub(super) fn callees_first<'a>(
    functions: Vec<NamedFunction>,
    mentioned: impl Fn(usize) -> &'a [VarId],
) -> Vec<NamedFunction> {
    if functions.len() == 1 {
        return functions;
    }
    let vars: Vec<VarId> = functions.iter().map(|named| named.var).collect();
    let mut unvisited: FxHashMap<_, _> =
        functions.into_iter().enumerate().map(|entry| (entry.1.var, entry)).collect();
    let mut ordered = Vec::new();
    let mut path = vec![(None, vars.iter())];
    while let Some((_, callees)) = path.last_mut() {
        match callees.find_map(|callee| unvisited.remove(callee)) {
            Some((index, callee)) => path.push((Some(callee), mentioned(index).iter())),
            None => ordered.extend(path.pop().and_then(|(finished, _)| finished)),
        }
    }
    ordered
}
