//! The results: Markdown tables, charts, the targets, and every sample as JSON.

use crate::chart::Chart;
use crate::series::show;
use anyhow::{Context, Result};
use serde_json::{Value, json};
use std::fs;
use std::path::Path;

pub struct Table {
    rows: Vec<Vec<String>>,
}

impl Table {
    pub fn new<S: ToString>(headings: impl IntoIterator<Item = S>) -> Table {
        Table { rows: vec![headings.into_iter().map(|heading| heading.to_string()).collect()] }
    }

    pub fn row(&mut self, cells: impl IntoIterator<Item = String>) {
        self.rows.push(cells.into_iter().map(|cell| cell.replace('|', "\\|").replace('<', "&lt;")).collect());
    }

    /// Padded, so that it reads in a terminal too. All columns but the first are set to the right.
    fn markdown(&self) -> String {
        let width =
            |column: usize| self.rows.iter().map(|row| row[column].chars().count()).fold(3, usize::max);
        let widths: Vec<usize> = (0..self.rows[0].len()).map(width).collect();
        let line = |cell: &dyn Fn(usize, usize) -> String| {
            let cells: Vec<_> =
                widths.iter().enumerate().map(|(column, &width)| cell(column, width)).collect();
            format!("| {} |\n", cells.join(" | "))
        };
        let padded = |row: &Vec<String>| {
            line(&|i, width| {
                if i == 0 { format!("{:<width$}", row[i]) } else { format!("{:>width$}", row[i]) }
            })
        };
        let mut lines: Vec<String> = self.rows.iter().map(padded).collect();
        lines.insert(1, line(&|i, width| "-".repeat(width - 1) + if i == 0 { "-" } else { ":" }));
        lines.concat()
    }
}

#[derive(Clone, Copy)]
pub enum Bound {
    AtMost(f64),
    AtLeast(f64),
}

struct Target {
    what: String,
    bound: Bound,
    measured: f64,
}

impl Target {
    fn table(targets: &[Target]) -> Table {
        let mut table = Table::new(["what", "target", "measured", "verdict"]);
        for target in targets {
            let verdict = if target.is_met() { "met" } else { "**missed**" };
            table.row([
                target.what.clone(),
                target.describe_bound(),
                show(target.measured),
                verdict.to_owned(),
            ]);
        }
        table
    }

    fn describe_bound(&self) -> String {
        match self.bound {
            Bound::AtMost(most) => format!("≤ {most}"),
            Bound::AtLeast(least) => format!("≥ {least}"),
        }
    }

    fn is_met(&self) -> bool {
        match self.bound {
            Bound::AtMost(most) => self.measured <= most,
            Bound::AtLeast(least) => self.measured >= least,
        }
    }
}

struct Section {
    name: String,
    table: Table,
    chart: Option<Chart>,
}

impl Section {
    /// `charts` is the folder of the chart files, as the page will name it.
    fn markdown(&self, charts: &str) -> String {
        let image = |chart: &Chart| format!("\n![{}]({charts}{}.svg)\n", chart.title, self.name);
        self.table.markdown() + &self.chart.as_ref().map(image).unwrap_or_default()
    }

    fn save_chart(&self, folder: &Path) -> Result<()> {
        let Some(chart) = &self.chart else { return Ok(()) };
        fs::create_dir_all(folder)?;
        Ok(fs::write(folder.join(&self.name).with_extension("svg"), chart.svg())?)
    }
}

#[derive(Default)]
pub struct Report {
    sections: Vec<Section>,
    targets: Vec<Target>,
    suite_targets: Vec<Section>,
    closed_targets: usize,
    samples: Vec<Value>,
}

impl Report {
    pub fn is_empty(&self) -> bool {
        self.sections.is_empty()
    }

    pub fn record(&mut self, samples: Value) {
        self.samples.push(samples);
    }

    /// Adds a table and prints it, unless a filter has left it empty.
    pub fn section(&mut self, name: &str, table: Table, chart: Option<Chart>) {
        if table.rows.len() > 1 {
            println!("\n## {name}\n\n{}", table.markdown());
            self.sections.push(Section { name: name.to_owned(), table, chart });
        }
    }

    /// Adds a target, unless a filter has left nothing to measure it on.
    pub fn target(&mut self, what: impl Into<String>, bound: Bound, measured: f64) {
        if measured.is_finite() {
            self.targets.push(Target { what: what.into(), bound, measured });
        }
    }

    /// Gives the targets that have been added since the last call a section, which only the docs show.
    pub fn close_suite(&mut self, name: &str) {
        let table = Target::table(&self.targets[self.closed_targets..]);
        self.closed_targets = self.targets.len();
        self.suite_targets.extend((table.rows.len() > 1).then(|| Section {
            name: format!("{name} targets"),
            table,
            chart: None,
        }));
    }

    pub fn tabulate_targets(&mut self) {
        self.section("targets", Target::table(&self.targets), None);
    }

    pub fn save(&self, folder: &Path) -> Result<()> {
        let page = |section: &Section| format!("## {}\n\n{}\n", section.name, section.markdown(""));
        fs::write(folder.join("report.md"), self.sections.iter().map(page).collect::<String>())?;
        let target = |target: &Target| {
            json!({
                "what": target.what,
                "bound": target.describe_bound(),
                "measured": target.measured,
                "met": target.is_met(),
            })
        };
        let tables: serde_json::Map<_, _> =
            self.sections.iter().map(|section| (section.name.clone(), json!(section.table.rows))).collect();
        let targets: Vec<_> = self.targets.iter().map(target).collect();
        let whole = json!({ "targets": targets, "tables": tables, "samples": self.samples });
        fs::write(folder.join("report.json"), format!("{whole:#}\n"))?;
        self.sections.iter().try_for_each(|section| section.save_chart(folder))
    }

    /// Puts each section between its markers in `page`, and its chart in `charts/` beside the page.
    pub fn publish(&self, page: &Path) -> Result<()> {
        let mut text = fs::read_to_string(page).with_context(|| format!("cannot read {}", page.display()))?;
        for section in self.sections.iter().chain(&self.suite_targets) {
            if let Some(spliced) = splice(&text, &section.name, &section.markdown("charts/")) {
                text = spliced;
                section.save_chart(&page.with_file_name("charts"))?;
            }
        }
        Ok(fs::write(page, text)?)
    }
}

fn splice(page: &str, name: &str, content: &str) -> Option<String> {
    let (open, close) = (format!("<!-- measured: {name} -->\n"), "<!-- end -->");
    let (before, rest) = page.split_once(&open)?;
    Some(format!("{before}{open}\n{content}\n{close}{}", rest.split_once(close)?.1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_replaces_only_its_own_part_of_a_page() {
        let mut table = Table::new(["name", "ms"]);
        table.row(["a|b".to_owned(), "1".to_owned()]);
        let page = "<!-- measured: a -->\nold\n<!-- end -->\n<!-- measured: b -->\nkept\n<!-- end -->\n";
        let expected = "<!-- measured: a -->\n\n| name |  ms |\n| ---- | --: |\n| a\\|b |   1 |\n\n<!-- end -->\n\
                        <!-- measured: b -->\nkept\n<!-- end -->\n";
        assert_eq!(splice(page, "a", &table.markdown()).unwrap(), expected);
    }
}
