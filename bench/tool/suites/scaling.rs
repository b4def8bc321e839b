//! How the kernels' time and memory grow with ten times the input, on every kind of input.

use super::twins::ROUNDS;
use crate::catalog::Group;
use crate::report::Table;
use crate::series::show;
use crate::session::{Contender, Session};
use crate::task::Task;
use crate::toolchain::Collector;
use anyhow::Result;

pub fn run(session: &mut Session) -> Result<()> {
    let mut table =
        Table::new(["kernel", "size", "ms", "over a tenth the size", "peak MB", "over a tenth the size"]);
    let kernels = session.selected(&[Group::Kernels]).into_iter();
    let cases: Vec<_> =
        kernels.flat_map(|each| each.inputs.iter().map(move |&input| (each, Some(input)))).collect();
    for (index, &(benchmark, input)) in cases.iter().enumerate() {
        session.announce("scaling", index, cases.len(), benchmark.name);
        let program = session.tools.compiled(&benchmark.source(), Collector::Local)?;
        let size = benchmark.size(session.scale);
        let mut measure = |size: usize| {
            let mut task = Task::generated(&session.tools, benchmark, input, size)?.with_rounds(ROUNDS);
            let [series] =
                session.compare(&mut task, [Contender::on(&format!("size {size}"), &program, 2)])?;
            anyhow::Ok((task.title, [series.milliseconds().median, series.peak_megabytes().median]))
        };
        let ((_, small), (title, large)) = (measure(size.div_ceil(10))?, measure(size)?);
        let figures = [0, 1].map(|i| [show(large[i]), show(large[i] / small[i])]);
        table.row([[title, size.to_string()], figures[0].clone(), figures[1].clone()].concat());
    }
    session.report.section("scaling", table, None);
    Ok(())
}
