//! Backtracking over bit sets, parallel in the first three rows.

use crate::shared::command::Command;
use anyhow::Result;
use rayon::prelude::*;

#[derive(Clone, Copy)]
struct Row {
    free: u32,
    rising: u32,
    falling: u32,
}

impl Row {
    fn choices(self) -> u32 {
        self.free & !(self.rising | self.falling)
    }

    fn place(self, queen: u32) -> Row {
        Row {
            free: self.free ^ queen,
            rising: (self.rising | queen) << 1,
            falling: (self.falling | queen) >> 1,
        }
    }
}

fn sequential(row: Row) -> u64 {
    let (mut choices, mut count) = (row.choices(), u64::from(row.free == 0));
    while choices != 0 {
        let queen = choices & choices.wrapping_neg();
        count += sequential(row.place(queen));
        choices ^= queen;
    }
    count
}

fn parallel(row: Row, levels: u32) -> u64 {
    if levels == 0 || row.free == 0 {
        return sequential(row);
    }
    let queens = (0..32u32).into_par_iter().map(|column| row.choices() & (1 << column));
    queens.filter(|&queen| queen != 0).map(|queen| parallel(row.place(queen), levels - 1)).sum()
}

pub fn main(command: &Command) -> Result<()> {
    let n: u32 = command.number()?;
    command.write_number(command.timed(|| parallel(Row { free: (1 << n) - 1, rising: 0, falling: 0 }, 3))?)
}
