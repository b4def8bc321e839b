//! The results: Markdown tables, charts, the targets, and every sample as JSON.

use crate::chart::Chart;
use crate::series::{Spread, show};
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
        if self.rows.is_empty() {
            return String::new();
        }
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
    measured: Spread,
}

impl Target {
    fn table(targets: &[Target]) -> Table {
        let mut table = Table::new(["what", "target", "measured", "verdict"]);
        for target in targets {
            let verdict = if target.is_met() { "met" } else { "**missed**" };
            let doubt = if target.is_within_noise() { ", within the noise" } else { "" };
            table.row([
                target.what.clone(),
                target.describe_bound(),
                show(target.measured.median),
                format!("{verdict}{doubt}"),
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
            Bound::AtMost(most) => self.measured.median <= most,
            Bound::AtLeast(least) => self.measured.median >= least,
        }
    }

    /// Whether other samples of the same runs give the other verdict.
    fn is_within_noise(&self) -> bool {
        let (Bound::AtMost(line) | Bound::AtLeast(line)) = self.bound;
        self.measured.straddles(line)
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
    headlines: Vec<Vec<String>>,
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

    /// Adds a chart that stands apart from its table.
    pub fn chart(&mut self, name: &str, chart: Chart) {
        let table = Table { rows: Vec::new() };
        self.sections.push(Section { name: name.to_owned(), table, chart: Some(chart) });
    }

    /// Adds targets for the mean and the worst of some ratios to a peer, and a row to the table that opens the docs.
    pub fn headline(&mut self, what: &str, [on_mean, on_worst]: [Bound; 2], ratios: &[Spread]) {
        let (mean, worst) = (Spread::mean(ratios.iter().copied()), Spread::greatest(ratios.iter().copied()));
        self.target(format!("{what}, mean"), on_mean, mean);
        self.target(format!("{what}, worst"), on_worst, worst);
        self.headlines.extend(
            (!ratios.is_empty()).then(|| vec![what.to_owned(), mean.show_ratio(), worst.show_ratio()]),
        );
    }

    /// Adds a target, unless a filter has left nothing to measure it on.
    pub fn target(&mut self, what: impl Into<String>, bound: Bound, measured: impl Into<Spread>) {
        let measured = measured.into();
        if measured.median.is_finite() {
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
                "measured": target.measured.median,
                "range": [target.measured.least, target.measured.most],
                "within_noise": target.is_within_noise(),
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
        Ok(fs::write(page, with_headlines(&text, &self.headlines).unwrap_or(text))?)
    }
}

/// The page up to a section's content, that content, and the rest.
fn cut<'a>(page: &'a str, name: &str) -> Option<[&'a str; 3]> {
    let open = format!("<!-- measured: {name} -->\n");
    let (before, rest) = page.split_at(page.find(&open)? + open.len());
    let (content, after) = rest.split_at(rest.find("<!-- end -->")?);
    Some([before, content, after])
}

fn splice(page: &str, name: &str, content: &str) -> Option<String> {
    let [before, _, after] = cut(page, name)?;
    Some(format!("{before}\n{content}\n{after}"))
}

/// Several suites share this table, so the rows of those that did not run stay.
fn with_headlines(page: &str, fresh: &[Vec<String>]) -> Option<String> {
    let cells = |line: &str| line.trim_matches('|').split('|').map(|cell| cell.trim().to_owned()).collect();
    let mut table = Table::new(["time", "mean", "worst"]);
    table.rows.extend(cut(page, "headlines")?[1].trim().lines().skip(2).map(cells));
    for row in fresh {
        match table.rows.iter_mut().find(|old| old[0] == row[0]) {
            Some(old) => old.clone_from(row),
            None => table.rows.push(row.clone()),
        }
    }
    splice(page, "headlines", &table.markdown())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_verdict_says_when_the_noise_could_reverse_it() {
        let mut report = Report::default();
        for most in [0.7, 0.9, 1.1, 1.3] {
            report.target("ratio", Bound::AtMost(most), Spread::of([0.8, 1.0, 1.2]));
        }
        let verdicts: Vec<_> =
            Target::table(&report.targets).rows.drain(1..).map(|row| row[3].clone()).collect();
        assert_eq!(verdicts, ["**missed**", "**missed**, within the noise", "met, within the noise", "met"]);
    }

    #[test]
    fn a_headline_replaces_only_its_own_row() {
        let row = |what: &str, figure: &str| [what, figure, figure].map(str::to_owned).to_vec();
        let empty = "<!-- measured: headlines -->\n<!-- end -->\n";
        let first = with_headlines(empty, &[row("a", "1"), row("b", "2")]).unwrap();
        assert_eq!(
            with_headlines(&first, &[row("a", "3")]),
            with_headlines(empty, &[row("a", "3"), row("b", "2")])
        );
    }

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
