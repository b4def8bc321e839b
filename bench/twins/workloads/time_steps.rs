//! Short parallel steps over a rod. Rust keeps the cells inline, so a step allocates one vector.

use rayon::prelude::*;

struct Cell {
    heat: f64,
    history: Option<(usize, f64)>,
}

pub fn main(steps: usize) {
    const N: usize = 30_000;
    let mut rod: Vec<Cell> = (0..N).map(|i| Cell { heat: (i % 50) as f64, history: None }).collect();
    for step in 1..=steps {
        let next = |i: usize| {
            let around = rod[(i + N - 1) % N].heat + rod[(i + 1) % N].heat;
            Cell { heat: 0.5 * rod[i].heat + 0.25 * around, history: Some((step, rod[i].heat)) }
        };
        rod = (0..N).into_par_iter().with_min_len(1024).map(next).collect();
    }
    println!("{:.3} {}", rod[17].heat, rod[0].history.is_some());
}
