//! Run time on one worker, and build time, beside ocamlopt on the same source.

use super::twins::GROUPS;
use crate::catalog::{Benchmark, Group};
use crate::process::Invocation;
use crate::report::{Bound::AtMost, Table};
use crate::series::{Spread, geometric_mean, show};
use crate::session::{Contender, Session};
use crate::task::Task;
use crate::toolchain::Collector;
use anyhow::Result;

/// Smaller than the full size, to save time: most of all for files, which OCaml is slow to read and write.
pub fn size(benchmark: &Benchmark, scale: f64) -> usize {
    benchmark.size(if benchmark.inputs.is_empty() { scale / 2.0 } else { scale / 10.0 })
}

pub fn run(session: &mut Session) -> Result<()> {
    if session.tools.ocaml_version().is_none() {
        eprintln!("ocamlopt is not installed, so nothing is compared with it");
        return Ok(());
    }
    let mut table = Table::new([
        "program",
        "dlc ms",
        "ocamlopt ms",
        "ratio",
        "dlc build ms",
        "ocamlopt build ms",
        "build ratio",
    ]);
    let cases = session.cases(&[&GROUPS[..], &[Group::Library]].concat(), false);
    let (mut run_ratios, mut build_ratios, mut library_ratios) = (Vec::new(), Vec::new(), Vec::new());
    for (index, &(benchmark, input)) in cases.iter().enumerate() {
        session.announce("ocaml", index, cases.len(), benchmark.name);
        let (tools, source) = (&session.tools, benchmark.source());
        let (ours, theirs) = (tools.scratch("by-dlc"), tools.scratch("by-ocamlopt"));
        let builders = [
            Contender::new("dlc", tools.dlc_build(&source, Collector::Local, &ours)?),
            Contender::new("ocamlopt", tools.ocaml_build(&source, &theirs)?),
        ];
        let (is_kernel, title) = (benchmark.group == Group::Kernels, format!("building {}", benchmark.name));
        let turns = if is_kernel { session.runs } else { 1 };
        let builds = session.in_turn(&mut Task::agreeing(title, Vec::new()), &builders, turns)?;

        let mut task = Task::generated(&session.tools, benchmark, input, size(benchmark, session.scale))?;
        let mut theirs = Invocation::new(theirs);
        theirs.conditions.unlimited_stack = true;
        let contenders =
            [Contender::on("dlc", &Invocation::new(ours), 1), Contender::new("ocamlopt", theirs)];
        let runs = session.compare(&mut task, contenders)?;

        let mut cells = vec![benchmark.name.to_owned()];
        let [run_ratio, build_ratio] = [&runs[..], &builds[..]].map(|sides| {
            let [ours, theirs] = [0, 1].map(|i| sides[i].milliseconds());
            cells.extend([ours.show(), theirs.show(), show(ours.over(theirs).median)]);
            ours.over(theirs).median
        });
        table.row(cells);
        if benchmark.group == Group::Library {
            library_ratios.push(run_ratio);
        } else {
            run_ratios.push((is_kernel, run_ratio));
        }
        build_ratios.extend(is_kernel.then_some(build_ratio));
    }
    session.report.section("ocaml", table, None);
    let all = geometric_mean(run_ratios.iter().map(|ratio| ratio.1));
    let others = geometric_mean(run_ratios.iter().filter(|ratio| !ratio.0).map(|ratio| ratio.1));
    session.report.target("One worker over ocamlopt, mean", AtMost(0.7), all);
    session.report.target("The same without the kernels, whose flat data OCaml boxes", AtMost(0.7), others);
    let what = "`Map`, `Set`, `Seq`, `Scanf`, `Format` and `Str` over OCaml's, worst";
    session.report.target(what, AtMost(0.7), Spread::of(library_ratios).most);
    session.report.target("Building a kernel over ocamlopt, mean", AtMost(2.0), geometric_mean(build_ratios));
    Ok(())
}
