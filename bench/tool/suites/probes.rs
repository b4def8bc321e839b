//! The costs of the scheduler and of deep stacks, each as the ratio of two runs, under both collectors.

use crate::catalog::named;
use crate::report::Bound::{self, AtLeast, AtMost};
use crate::report::Table;
use crate::series::{Series, Spread, show};
use crate::session::{Contender, Session};
use crate::task::Task;
use crate::toolchain::Collector;
use anyhow::Result;

/// One run: its workers, the word before its size, and its share of the program's size.
#[derive(Clone, Copy)]
struct Side(usize, Option<&'static str>, f64);

const fn on(workers: usize) -> Side {
    Side(workers, None, 1.0)
}

const fn mode(word: &'static str) -> Side {
    Side(1, Some(word), 1.0)
}

/// What is measured, the program, the two runs whose times are divided, and the target.
const RATIOS: &[(&str, &str, [Side; 2], Bound)] = &[
    ("`fib` with `par` over plain `fib`", "fork_cost", [mode("par"), mode("plain")], AtMost(2.0)),
    ("`parfor` over `for`, tiny body", "loop_cost", [mode("parfor"), mode("plain")], AtMost(1.15)),
    (
        "Filling an array with blocks by `parfor`, over `Par.init`",
        "fill_cost",
        [Side(2, Some("parfor"), 1.0), Side(2, Some("init"), 1.0)],
        AtMost(1.2),
    ),
    (
        "Tuples in arrays, over flat records",
        "tuple_cost",
        [Side(2, Some("tuples"), 1.0), Side(2, Some("flat"), 1.0)],
        AtMost(1.1),
    ),
    ("A short call of C, over the same from C", "foreign_call", [mode("alone"), mode("c")], AtMost(1.5)),
    ("The same in a task", "foreign_call", [mode("task"), mode("c")], AtMost(1.5)),
    ("Speed-up of one `par` of two long loops", "two_loops", [on(1), on(2)], AtLeast(1.7)),
    ("8 workers over 2, `selectmap`", "selectmap", [on(8), on(2)], AtMost(1.3)),
    ("8 workers over 2, `stencil`", "stencil", [on(8), on(2)], AtMost(1.3)),
    ("A sequential program on 8 workers over 1", "sequential", [on(8), on(1)], AtMost(1.05)),
    ("Recursion 10 million deep over 1 million", "deep_recursion", [on(2), Side(2, None, 0.1)], AtMost(16.0)),
];

const WAITING: &str = "Share of a core used while waiting for input, 8 workers";

fn ratio(session: &mut Session, name: &str, sides: [Side; 2], collector: Collector) -> Result<Spread> {
    let benchmark = named(name);
    let program = session.tools.compiled(&benchmark.source(), collector)?;
    // Runs of different sizes print different answers, so each side agrees only with itself.
    let same_size = sides[0].2 == sides[1].2;
    let contenders = sides.map(|Side(workers, word, share)| {
        let size = benchmark.size(session.scale * share).to_string();
        let build =
            [Some(collector.name()), word, Some(&size)].into_iter().flatten().collect::<Vec<_>>().join(" ");
        Contender::on(&build, &program.clone().args(word).args([&size]), workers)
    });
    let task = || Task::agreeing(name.to_owned(), Vec::new());
    let [first, second] = if same_size {
        session.compare(&mut task(), contenders)?
    } else {
        let (mut tasks, mut both) = ([task(), task()], [Series::default(), Series::default()]);
        for side in (0..2).cycle().take(2 * session.runs) {
            let turn = session.in_turn(&mut tasks[side], &contenders[side..=side], 1)?;
            both[side].runs.extend(turn.into_iter().flat_map(|series| series.runs));
        }
        both
    };
    Ok(first.seconds().over(second.seconds()))
}

fn waiting_share(session: &mut Session, collector: Collector) -> Result<Spread> {
    let mut program = session.tools.compiled(&named("waiting").source(), collector)?;
    program.conditions.input_seconds = 0.5;
    let mut task = Task::agreeing("waiting".to_owned(), Vec::new());
    let [series] = session.compare(&mut task, [Contender::on(collector.name(), &program, 8)])?;
    Ok(series.of(|run| run.cpu_seconds / run.wall_seconds))
}

pub fn run(session: &mut Session) -> Result<()> {
    let mut table = Table::new(["what", "local", "range", "global", "range"]);
    let mut probes: Vec<_> =
        RATIOS.iter().map(|&(what, name, sides, bound)| (what, name, Some(sides), bound)).collect();
    probes.push((WAITING, "waiting", None, AtMost(0.05)));
    probes.retain(|probe| named(probe.1).is_selected(&session.filters));
    for (index, &(what, name, sides, bound)) in probes.iter().enumerate() {
        session.announce("probes", index, probes.len(), name);
        let (mut cells, mut figures) = (vec![what.to_owned()], Vec::new());
        for collector in Collector::BOTH {
            let figure = match sides {
                Some(sides) => ratio(session, name, sides, collector)?,
                None => waiting_share(session, collector)?,
            };
            cells.extend([show(figure.median), format!("{} to {}", show(figure.least), show(figure.most))]);
            figures.push(figure);
        }
        table.row(cells);
        let worse =
            if matches!(bound, AtMost(_)) { Spread::greatest(figures) } else { Spread::smallest(figures) };
        session.report.target(format!("{what} (the worse collector)"), bound, worse);
    }
    session.report.section("probes", table, None);
    Ok(())
}
