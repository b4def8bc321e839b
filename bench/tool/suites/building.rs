//! How the time and memory of `dlc build` grow with ten times the program, for shapes that people generate.

use crate::report::{Bound::AtMost, Table};
use crate::series::show;
use crate::session::{Contender, Session};
use crate::task::Task;
use crate::toolchain::Collector;
use anyhow::Result;
use std::fs;

/// A program of `size` items. In its text `#` stands for an item's number, from 1, `%` for the number
/// before, and `$` for the last. `n` is a number that the compiler cannot know.
struct Shape {
    name: &'static str,
    size: usize,
    /// Alternately text that is written once, and text that is written for each item.
    parts: &'static [&'static str],
}

const fn shape(name: &'static str, size: usize, parts: &'static [&'static str]) -> Shape {
    Shape { name, size, parts }
}

#[rustfmt::skip]
const SHAPES: &[Shape] = &[
    shape("chain of functions", 10_000, &[
        "let f0 x = x", "let f# x = if x > # then f% (x - 1) + 1 else f% (x + 2) * 3", "let () = print_int (f$ n)",
    ]),
    shape("top level", 20_000, &["let v0 = n", "let v# = v% * 3 + #\nlet () = print_int v#"]),
    shape("match on integers", 20_000, &["let f = function", "| #0 -> n + #", "| _ -> 0\nlet () = print_int (f n)"]),
    shape("match on strings", 10_000, &[
        "let f = function", "| \"k#\" -> n + #", "| _ -> 0\nlet () = print_int (f Sys.argv.(0))",
    ]),
    shape("match on pairs of constructors", 10_000, &[
        "type t =", "| C# of int", "let f a b = match a, b with", "| C# x, C# y -> x + y",
        "| _ -> 0\nlet a = [| C1 1; C$ 2 |]\nlet () = print_int (f a.(n) a.(0))",
    ]),
    shape("list of constants", 100_000, &["let l = [", "#;", "]\nlet () = print_int (List.length l)"]),
    shape("list of calls", 10_000, &["let l = [", "string_of_int (n + #);", "]\nlet () = List.iter print_string l"]),
    shape("modules, each opened", 20_000, &["", "module M# = struct let v# = n + # end\nopen M#\nlet () = print_int v#"]),
    shape("opens of library modules", 10_000, &["", "open List\nopen String\nlet f# x = x + # * x - n"]),
    shape("record types", 10_000, &[
        "", "type t# = { x : int; y# : string }\nlet f# r = { r with x = r.x + 1 }\nlet () = print_int (f# { x = n; y# = \"\" }).x",
    ]),
    shape("fields of a record", 20_000, &[
        "type r = {", "f# : int;", "}\nlet make n = {", "f# = n + #;", "}\nlet sum r = 0", "+ r.f#",
        "let () = print_int (sum (Array.init 2 make).(n))",
    ]),
    shape("`let … in` chain", 40_000, &["let f v0 =", "let v# = v% * 3 + # in", "v$\nlet () = print_int (f n)"]),
    shape("sequence", 20_000, &["let () =", "print_endline (\"step #: \" ^ string_of_int n);", "()"]),
    shape("`let rec` cycle", 10_000, &[
        "let rec f0 x = if x <= 0 then 0 else f$ (x - 1)", "and f# x = if x <= 0 then # else 1 + f% (x - 1)",
        "let () = print_int (f0 n)",
    ]),
    shape("`let rec` of polymorphic functions", 10_000, &[
        "let rec f0 _ = 0", "and f# l = match l with [] -> f% [] | _ :: l -> 1 + f# l", "let () = print_int (f$ [ n ])",
    ]),
];

impl Shape {
    fn program(&self, size: usize) -> String {
        let mut text = "let n = Array.length Sys.argv\n".to_owned();
        for (index, part) in self.parts.iter().enumerate() {
            let part = part.replace('$', &size.to_string());
            for item in 1..=if index % 2 == 0 { 1 } else { size } {
                text += &part.replace('#', &item.to_string()).replace('%', &(item - 1).to_string());
                text.push('\n');
            }
        }
        text
    }
}

pub fn run(session: &mut Session) -> Result<()> {
    let mut table = Table::new(["program", "items", "CPU s", "over a tenth", "peak MB", "over a tenth"]);
    let mut worst = [0.0_f64; 2];
    for (index, shape) in SHAPES.iter().enumerate() {
        session.announce("building", index, SHAPES.len(), shape.name);
        let tenth = (shape.size as f64 * session.scale / 10.0).ceil() as usize;
        let builder = |size: usize| {
            let (tools, source) = (&session.tools, session.tools.scratch(&format!("size_{size}.dl")));
            fs::write(&source, shape.program(size))?;
            let build = tools.dlc_build(&source, Collector::Local, &tools.scratch("built"))?;
            anyhow::Ok(Contender::new(format!("size {size}"), build))
        };
        let builders = [builder(tenth)?, builder(10 * tenth)?];
        let [small, large] = session
            .compare(&mut Task::agreeing(shape.name.to_owned(), Vec::new()), builders)?
            .map(|series| [series.of(|run| run.cpu_seconds).median, series.peak_megabytes().median]);
        let mut cells = vec![shape.name.to_owned(), (10 * tenth).to_string()];
        for figure in [0, 1] {
            let growth = large[figure] / small[figure];
            cells.extend([show(large[figure]), show(growth)]);
            worst[figure] = worst[figure].max(growth);
        }
        table.row(cells);
    }
    session.report.section("building", table, None);
    for (what, growth) in ["time", "memory"].into_iter().zip(worst) {
        session.report.target(
            format!("Build {what} for ten times the program (the worst shape)"),
            AtMost(14.0),
            growth,
        );
    }
    Ok(())
}
