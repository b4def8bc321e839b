//! Graphs in compressed rows.

use super::input::Input;
use anyhow::Result;

pub struct Graph {
    offsets: Vec<usize>,
    targets: Vec<u32>,
}

impl Graph {
    pub fn read(path: &str) -> Result<Graph> {
        let input = Input::read(path)?;
        let counts: Vec<usize> = input.slice(1, 2)?;
        let mut offsets = input.slice(3, counts[0])?;
        offsets.push(counts[1]);
        Ok(Graph { offsets, targets: input.slice(3 + counts[0], counts[1])? })
    }

    pub fn vertices(&self) -> usize {
        self.offsets.len() - 1
    }

    pub fn neighbors(&self, v: u32) -> &[u32] {
        &self.targets[self.offsets[v as usize]..self.offsets[v as usize + 1]]
    }
}
