//! Checkers of the kernels on graphs. Many answers are right, so they check the defining properties.

use super::{Checker, Problem, ints, pairs, same, tokens};
use anyhow::{Context, Result, bail, ensure};
use rayon::prelude::*;
use std::collections::VecDeque;

fn adjacency(file: &str) -> Result<Vec<Vec<u32>>> {
    let tokens: Vec<u32> = tokens(file, "AdjacencyGraph")?;
    let (offsets, targets) = tokens[2..].split_at(tokens[0] as usize);
    let offset = |v: usize| offsets.get(v).map_or(targets.len(), |&offset| offset as usize);
    Ok((0..offsets.len()).map(|v| targets[offset(v)..offset(v + 1)].to_vec()).collect())
}

/// Checks that `holds(v, entries)` for each vertex, where the output has an entry for each.
fn at_every_vertex(
    vertices: usize,
    holds: impl Fn(usize, &[i64]) -> bool + Sync + 'static,
) -> Result<Checker> {
    Ok(Box::new(move |output| {
        let entries: Vec<i64> = ints(output)?;
        ensure!(entries.len() == vertices, "{} entries for {vertices} vertices", entries.len());
        match (0..vertices).into_par_iter().find_first(|&v| !holds(v, &entries)) {
            Some(v) => bail!("vertex {v} cannot have {}", entries[v]),
            None => Ok(()),
        }
    }))
}

pub fn bfs(problem: Problem) -> Result<Checker> {
    let (graph, source) = (adjacency(&problem.input)?, problem.parameter.unwrap_or(0));
    let mut depths = vec![None; graph.len()];
    let mut allowed_parents = vec![Vec::new(); graph.len()];
    let mut queue = VecDeque::new();
    if source < graph.len() {
        depths[source] = Some(0u32);
        allowed_parents[source].push(source as i64);
        queue.push_back((source, 0));
    }
    while let Some((u, depth)) = queue.pop_front() {
        for v in graph[u].iter().map(|&v| v as usize) {
            if depths[v].is_none() {
                depths[v] = Some(depth + 1);
                queue.push_back((v, depth + 1));
            }
            if depths[v] == Some(depth + 1) {
                allowed_parents[v].push(u as i64);
            }
        }
    }
    at_every_vertex(graph.len(), move |v, parents| match depths[v] {
        Some(_) => allowed_parents[v].contains(&parents[v]),
        None => parents[v] == -1,
    })
}

/// A vertex must be a member exactly if no neighbour is. A loop does not bar its vertex.
pub fn independent_set(problem: Problem) -> Result<Checker> {
    let graph = adjacency(&problem.input)?;
    at_every_vertex(graph.len(), move |v, flags| {
        flags[v] == i64::from(!graph[v].iter().any(|&u| u as usize != v && flags[u as usize] == 1))
    })
}

/// Union-find by size.
struct Components(Vec<i32>);

impl Components {
    fn new(vertices: usize) -> Components {
        Components(vec![-1; vertices])
    }

    fn root(&self, mut v: usize) -> usize {
        while let Ok(parent) = usize::try_from(self.0[v]) {
            v = parent;
        }
        v
    }

    /// Whether the ends were apart.
    fn join(&mut self, edge: [u32; 2]) -> bool {
        let [a, b] = edge.map(|v| self.root(v as usize));
        let (large, small) = if self.0[a] <= self.0[b] { (a, b) } else { (b, a) };
        if a != b {
            self.0[large] += self.0[small];
            self.0[small] = large as i32;
        }
        a != b
    }
}

pub fn spanning_forest(problem: Problem) -> Result<Checker> {
    let edges = pairs(tokens::<u32>(&problem.input, "EdgeArray")?)?;
    let vertices = edges.iter().flatten().max().map_or(0, |&v| v as usize + 1);
    let mut whole = Components::new(vertices);
    let needed = edges.iter().filter(|&&edge| whole.join(edge)).count();
    Ok(Box::new(move |output| {
        let chosen: Vec<usize> = ints(output)?;
        ensure!(chosen.len() == needed, "{} edges, where a spanning forest has {needed}", chosen.len());
        let mut forest = Components::new(vertices);
        for e in chosen {
            let edge = edges.get(e).with_context(|| format!("there is no edge {e}"))?;
            ensure!(forest.join(*edge), "edge {e} closes a cycle");
        }
        Ok(())
    }))
}

/// All minimum forests have the same weights, so those of Kruskal's are the ones to expect.
pub fn minimum_spanning_forest(problem: Problem) -> Result<Checker> {
    let numbers: Vec<f64> = tokens(&problem.input, "WeightedEdgeArray")?;
    let edge = |&[u, v, weight]: &[f64; 3]| ([u as u32, v as u32], weight as f32);
    let edges: Vec<_> = numbers.as_chunks().0.iter().map(edge).collect();
    let vertices = edges.iter().flat_map(|edge| edge.0).max().map_or(0, |v| v as usize + 1);
    let mut ascending = edges.clone();
    ascending.par_sort_unstable_by(|e, f| e.1.total_cmp(&f.1));
    let mut whole = Components::new(vertices);
    let expected: Vec<_> = ascending.iter().filter(|edge| whole.join(edge.0)).map(|edge| edge.1).collect();
    Ok(Box::new(move |output| {
        let (mut forest, mut weights) = (Components::new(vertices), Vec::new());
        for e in ints::<usize>(output)? {
            let &(ends, weight) = edges.get(e).with_context(|| format!("there is no edge {e}"))?;
            ensure!(forest.join(ends), "edge {e} closes a cycle");
            weights.push(weight);
        }
        weights.par_sort_unstable_by(f32::total_cmp);
        same(&weights, &expected).context("the weights, sorted, are not those of a minimum forest")
    }))
}

/// A loop can never be matched.
pub fn maximal_matching(problem: Problem) -> Result<Checker> {
    let edges = pairs(tokens::<u32>(&problem.input, "EdgeArray")?)?;
    let vertices = edges.iter().flatten().max().map_or(0, |&v| v as usize + 1);
    Ok(Box::new(move |output| {
        let mut is_matched = vec![false; vertices];
        for e in ints::<usize>(output)? {
            for &v in edges.get(e).with_context(|| format!("there is no edge {e}"))? {
                ensure!(!std::mem::replace(&mut is_matched[v as usize], true), "vertex {v} is matched twice");
            }
        }
        match edges.iter().position(|&[u, v]| u != v && !is_matched[u as usize] && !is_matched[v as usize]) {
            Some(e) => bail!("edge {e} could be added"),
            None => Ok(()),
        }
    }))
}
