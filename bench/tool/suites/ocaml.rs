//! Run time on one worker, and build time, beside ocamlopt on the same source.

use super::twins::GROUPS;
use crate::catalog::{Benchmark, Group};
use crate::process::Invocation;
use crate::report::{Bound::AtMost, Table};
use crate::series::Spread;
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
    let (mut run_ratios, mut build_ratios, mut kernel_ratios) = (Vec::new(), Vec::new(), Vec::new());
    for (index, &(benchmark, input)) in cases.iter().enumerate() {
        session.announce("ocaml", index, cases.len(), benchmark.name);
        let (tools, source) = (&session.tools, session.tools.portable_source(benchmark)?);
        let (ours, theirs) = (tools.scratch("by-dlc"), tools.scratch("by-ocamlopt"));
        let builders = [
            Contender::new("dlc", tools.dlc_build(&source, Collector::Local, &ours)?),
            Contender::new("ocamlopt", tools.ocaml_build(&source, &theirs)?),
        ];
        let title = format!("building {}", benchmark.name);
        let builds = session.compare(&mut Task::agreeing(title, Vec::new()), builders)?;

        let mut task = Task::generated(&session.tools, benchmark, input, size(benchmark, session.scale))?;
        let mut theirs = Invocation::new(theirs);
        theirs.conditions.unlimited_stack = true;
        let contenders =
            [Contender::on("dlc", &Invocation::new(ours), 1), Contender::new("ocamlopt", theirs)];
        let runs = session.compare(&mut task, contenders)?;

        let mut cells = vec![benchmark.name.to_owned()];
        let [run_ratio, build_ratio] = [&runs[..], &builds[..]].map(|sides| {
            let [ours, theirs] = [0, 1].map(|i| sides[i].milliseconds());
            cells.extend([ours.show(), theirs.show(), ours.over(theirs).show_ratio()]);
            ours.over(theirs)
        });
        table.row(cells);
        if benchmark.group == Group::Kernels { &mut kernel_ratios } else { &mut run_ratios }.push(run_ratio);
        build_ratios.push(build_ratio);
    }
    let report = &mut session.report;
    report.section("ocaml", table, None);
    report.headline("Plain programs on one worker over `ocamlopt`", [0.7, 0.8].map(AtMost), &run_ratios);
    report.target(
        "The kernels, whose flat data OCaml boxes, worst",
        AtMost(0.8),
        Spread::greatest(kernel_ratios),
    );
    report.headline("`dlc build` over `ocamlopt`", [1.0, 1.0].map(AtMost), &build_ratios);
    Ok(())
}
