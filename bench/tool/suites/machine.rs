//! The machine, compilers and settings of a measurement.

use crate::process::Invocation;
use crate::report::Table;
use crate::session::Session;
use anyhow::Result;

/// The first line of a file of the system's that starts with `key`, without it.
fn system(path: &str, key: &str) -> String {
    let text = std::fs::read_to_string(path).unwrap_or_default();
    let value = text.lines().find_map(|line| line.strip_prefix(key)).unwrap_or("unknown");
    value.trim_start_matches([' ', '\t', ':']).to_owned()
}

fn version(program: Invocation) -> Result<String> {
    Ok(program.args(["--version"]).run()?.succeeded()?.stdout.trim().to_owned())
}

pub fn describe(session: &mut Session) -> Result<()> {
    let rows = [
        ("processor", system("/proc/cpuinfo", "model name")),
        ("CPUs", std::thread::available_parallelism()?.to_string()),
        ("memory", system("/proc/meminfo", "MemTotal")),
        ("transparent huge pages", system("/sys/kernel/mm/transparent_hugepage/enabled", "")),
        ("load average at the start", system("/proc/loadavg", "").split(' ').take(1).collect()),
        ("dlc", version(session.tools.dlc()?)?),
        ("rustc", version(Invocation::new("rustc"))?),
        ("ocamlopt", session.tools.ocaml_version().unwrap_or("not installed".to_owned())),
        ("instruction set", session.tools.cpu.names().1.to_owned()),
        ("runs of each", session.runs.to_string()),
        ("share of the full sizes", session.scale.to_string()),
    ];
    let mut table = Table::new(["setting", "value"]);
    rows.into_iter().for_each(|(name, value)| table.row([name.to_owned(), value]));
    session.report.section("machine", table, None);
    Ok(())
}
