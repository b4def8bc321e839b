//! The strongly connected components of a graph, by Tarjan's algorithm, without recursion.

/// Marks a node whose component is complete.
const FINISHED: usize = usize::MAX;

/// The components of the graph on `0..count`, each after all those that it reaches, and with its
/// nodes in ascending order.
pub fn components<S: IntoIterator<Item = usize>>(
    count: usize,
    successors: impl Fn(usize) -> S,
) -> Vec<Vec<usize>> {
    let (mut found, mut stack) = (Vec::new(), Vec::new());
    // Where on the stack each visited node is.
    let mut places = vec![None; count];
    // For each node on the search's path: its place, the lowest that it reaches, and its other edges.
    let mut path: Vec<(usize, usize, S::IntoIter)> = Vec::new();
    let mut roots = 0..count;
    loop {
        let next = match path.last_mut() {
            Some((_, _, edges)) => edges.next(),
            None => roots.next(),
        };
        let reached = match next.map(|node| (node, places[node])) {
            Some((_, Some(place))) => place,
            Some((node, None)) => {
                places[node] = Some(stack.len());
                path.push((stack.len(), stack.len(), successors(node).into_iter()));
                stack.push(node);
                continue;
            }
            None => match path.pop() {
                None => return found,
                Some((place, lowest, _)) if lowest < place => lowest,
                Some((place, ..)) => {
                    let mut component = stack.split_off(place);
                    component.iter().for_each(|&node| places[node] = Some(FINISHED));
                    component.sort_unstable();
                    found.push(component);
                    FINISHED
                }
            },
        };
        if let Some((_, lowest, _)) = path.last_mut() {
            *lowest = reached.min(*lowest);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_component_follows_those_that_it_reaches() {
        let edges = [vec![2], vec![3, 2], vec![1], vec![4], vec![3], vec![0, 5], vec![]];
        let expected = [vec![3, 4], vec![1, 2], vec![0], vec![5], vec![6]];
        assert_eq!(components(edges.len(), |node| edges[node].clone()), expected);
    }

    #[test]
    fn a_long_cycle_needs_no_stack() {
        assert_eq!(components(500_000, |node| [(node + 1) % 500_000]).len(), 1);
    }
}
