//! What the code generator's own pass over the machine code gains, on one worker.

use crate::catalog::Group;
use crate::process::Invocation;
use crate::report::Table;
use crate::series::{geometric_mean, show};
use crate::session::{Contender, Session};
use crate::task::Task;
use crate::toolchain::Collector;
use anyhow::Result;

/// Besides the array programs: those that spend their time in generated code, and not waiting for memory.
const OTHERS: [&str; 4] = ["fib", "nqueens", "rewriter", "search_trees"];

pub fn run(session: &mut Session) -> Result<()> {
    let mut programs = session.selected(&[Group::Kernels, Group::Arrays, Group::Workloads]);
    programs.retain(|each| each.group == Group::Arrays || OTHERS.contains(&each.name));
    let (mut table, mut ratios) = (Table::new(["program", "ms", "without the pass", "ratio"]), Vec::new());
    for (index, benchmark) in programs.iter().enumerate() {
        session.announce("machine-code", index, programs.len(), benchmark.name);
        let (tools, source) = (&session.tools, benchmark.source());
        let plain = tools.scratch("without-the-pass");
        tools
            .dlc_build(&source, Collector::Local, &plain)?
            .args(["--internal-skip", "machine"])
            .run()?
            .succeeded()?;
        let contenders = [
            Contender::on("with the pass", &tools.compiled(&source, Collector::Local)?, 1),
            Contender::on("without it", &Invocation::new(plain), 1),
        ];
        let mut task = Task::generated(tools, benchmark, None, benchmark.size(session.scale))?;
        let [with, without] = session.compare(&mut task, contenders)?.map(|side| side.milliseconds());
        ratios.push(without.over(with).median);
        table.row([benchmark.name.to_owned(), with.show(), without.show(), show(without.over(with).median)]);
    }
    if !ratios.is_empty() {
        table.row(["**mean**".to_owned(), String::new(), String::new(), show(geometric_mean(ratios))]);
    }
    session.report.section("machine code", table, None);
    Ok(())
}
