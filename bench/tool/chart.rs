//! Bar charts in SVG: panels side by side over the same rows, a bar for each median and a whisker
//! for each range.

use crate::series::{Spread, show};
use svg::node::element::{Group, Line, Rectangle, Text};
use svg::{Document, Node};

const COLORS: [&str; 5] = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9"];
const BAR: f64 = 12.0;
const ROW_GAP: f64 = 10.0;
const PLOT_WIDTH: f64 = 190.0;
/// Leaves room for the figure after the longest bar.
const PANEL_WIDTH: f64 = PLOT_WIDTH + 60.0;
const TOP: f64 = 80.0;
const MARGIN: f64 = 16.0;
const LETTER_WIDTH: f64 = 6.8;

pub struct Chart {
    pub title: String,
    legend: Vec<String>,
    panels: Vec<String>,
    /// Where to draw a dashed line in every panel.
    reference: Option<f64>,
    rows: Vec<Row>,
}

struct Row {
    label: String,
    /// For each panel, a bar for each entry of the legend.
    bars: Vec<Vec<Spread>>,
}

fn text(content: &str, x: f64, y: f64) -> Text {
    Text::new(content).set("x", x.round()).set("y", y.round())
}

fn line((x1, y1): (f64, f64), (x2, y2): (f64, f64)) -> Line {
    Line::new().set("x1", x1.round()).set("y1", y1).set("x2", x2.round()).set("y2", y2).set("stroke", "#333")
}

fn block(x: f64, y: f64, width: f64, entry: usize) -> Rectangle {
    let shape =
        Rectangle::new().set("x", x.round()).set("y", y).set("width", width.round()).set("height", BAR - 1.0);
    shape.set("fill", COLORS[entry % COLORS.len()])
}

fn text_width(text: &str) -> f64 {
    LETTER_WIDTH * text.chars().count() as f64
}

impl Chart {
    pub fn new(title: &str, panels: &[&str], legend: &[&str], reference: Option<f64>) -> Chart {
        let owned = |names: &[&str]| names.iter().map(|&name| name.to_owned()).collect();
        Chart {
            title: title.to_owned(),
            legend: owned(legend),
            panels: owned(panels),
            reference,
            rows: Vec::new(),
        }
    }

    pub fn row(&mut self, label: &str, bars: Vec<Vec<Spread>>) {
        self.rows.push(Row { label: label.to_owned(), bars });
    }

    fn row_top(&self, row: usize) -> f64 {
        TOP + row as f64 * (BAR * self.legend.len() as f64 + ROW_GAP)
    }

    fn panel(&self, index: usize, left: f64) -> Group {
        let bars = || self.rows.iter().flat_map(|row| &row.bars[index]);
        let longest = bars().map(|bar| bar.most).chain(self.reference).fold(f64::MIN_POSITIVE, f64::max);
        let x = |value: f64| left + PLOT_WIDTH * value / longest;
        let vertical =
            |value: f64| line((x(value), TOP - 4.0), (x(value), self.row_top(self.rows.len()) - 6.0));
        let mut panel =
            Group::new().add(text(&self.panels[index], left, TOP - 12.0).set("font-weight", "bold"));
        if let Some(reference) = self.reference {
            panel.append(vertical(reference).set("stroke-dasharray", "3 3").set("opacity", 0.4));
        }
        for (r, row) in self.rows.iter().enumerate() {
            for (entry, bar) in row.bars[index].iter().enumerate().filter(|(_, bar)| bar.median.is_finite()) {
                let top = self.row_top(r) + BAR * entry as f64;
                let middle = top + (BAR - 1.0) / 2.0;
                panel.append(block(left, top, x(bar.median) - left, entry));
                panel.append(line((x(bar.least), middle), (x(bar.most), middle)));
                panel.append(text(&show(bar.median), x(bar.most) + 4.0, middle + 3.5).set("font-size", 10));
            }
        }
        panel.add(vertical(0.0))
    }

    pub fn svg(&self) -> String {
        let left = 2.0 * MARGIN + self.rows.iter().map(|row| text_width(&row.label)).fold(0.0, f64::max);
        let width =
            (left + PANEL_WIDTH * self.panels.len() as f64).max(1.3 * text_width(&self.title) + 2.0 * MARGIN);
        let (width, height) = (width.round(), self.row_top(self.rows.len()) + MARGIN);
        let mut page =
            Document::new().set("viewBox", (0, 0, width, height)).set("width", width).set("height", height);
        page = page.set("font-family", "sans-serif").set("font-size", 12).set("fill", "#222");
        page.append(Rectangle::new().set("width", "100%").set("height", "100%").set("fill", "white"));
        page.append(text(&self.title, MARGIN, 22.0).set("font-size", 14).set("font-weight", "bold"));
        let mut x = MARGIN;
        for (entry, name) in self.legend.iter().enumerate() {
            page.append(block(x, 33.0, BAR, entry));
            page.append(text(name, x + BAR + 4.0, 43.0));
            x += BAR + text_width(name) + MARGIN;
        }
        for (r, row) in self.rows.iter().enumerate() {
            let middle = (self.row_top(r) + self.row_top(r + 1) - ROW_GAP) / 2.0;
            page.append(text(&row.label, left - 8.0, middle + 4.0).set("text-anchor", "end"));
        }
        (0..self.panels.len())
            .for_each(|index| page.append(self.panel(index, left + PANEL_WIDTH * index as f64)));
        page.to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_stay_text_and_missing_figures_draw_nothing() {
        let mut chart = Chart::new("title", &["time"], &["a", "b"], None);
        chart.row("<script>&.dl", vec![vec![Spread::of([1.0, 2.0]), Spread::of([])]]);
        let svg = chart.svg();
        assert!(svg.contains("&lt;script&gt;&amp;.dl") && svg.contains("1.50"), "{svg}");
        assert!(!svg.contains("NaN"), "{svg}");
    }
}
