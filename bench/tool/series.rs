//! Repeated runs of one build under one setting, and their medians and spread.

use crate::process::Outcome;
use serde_json::{Value, json};

/// A median, and the least and greatest of the samples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spread {
    pub median: f64,
    pub least: f64,
    pub most: f64,
}

impl Spread {
    /// Not a number if there are no samples.
    pub fn of(samples: impl IntoIterator<Item = f64>) -> Spread {
        let mut sorted: Vec<f64> = samples.into_iter().collect();
        sorted.sort_by(f64::total_cmp);
        let (at, last) =
            (|i: usize| sorted.get(i).copied().unwrap_or(f64::NAN), sorted.len().saturating_sub(1));
        Spread { median: at(last / 2).midpoint(at(last.div_ceil(2))), least: at(0), most: at(last) }
    }

    /// The ratio of the medians, between the most and least favourable pairs of samples.
    pub fn over(self, other: Spread) -> Spread {
        Spread {
            median: self.median / other.median,
            least: self.least / other.most,
            most: self.most / other.least,
        }
    }

    pub fn times(self, factor: f64) -> Spread {
        Spread { median: self.median * factor, least: self.least * factor, most: self.most * factor }
    }

    /// The median, and half the range as a share of it.
    pub fn show(self) -> String {
        match 50.0 * (self.most - self.least) / self.median {
            share if share.is_finite() && share > 0.0 => format!("{} ±{share:.0}%", show(self.median)),
            _ => show(self.median),
        }
    }
}

/// About three significant digits.
pub fn show(figure: f64) -> String {
    match figure {
        _ if !figure.is_finite() => "-".to_owned(),
        0.0 => "0".to_owned(),
        _ => format!("{figure:.*}", (2.0 - figure.abs().log10().floor()).clamp(0.0, 3.0) as usize),
    }
}

pub fn geometric_mean(ratios: impl IntoIterator<Item = f64>) -> f64 {
    let logarithms: Vec<f64> = ratios.into_iter().map(f64::ln).collect();
    (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp()
}

#[derive(Default)]
pub struct Series {
    pub runs: Vec<Outcome>,
    /// Why the runs stopped, if the heap limit was too low for the program.
    pub refusal: Option<String>,
}

/// The median of the rounds that a kernel timed itself, or else the time of the whole process.
fn seconds(run: &Outcome) -> f64 {
    let rounds = Spread::of(run.stdout.lines().filter_map(|line| line.strip_prefix("time: ")?.parse().ok()));
    if rounds.median.is_nan() { run.wall_seconds } else { rounds.median }
}

/// What `DL_STATS=json` printed.
fn statistics(run: &Outcome) -> Option<Value> {
    run.stderr.lines().rev().find_map(|line| serde_json::from_str(line).ok().filter(Value::is_object))
}

impl Series {
    pub fn of(&self, figure: impl Fn(&Outcome) -> f64) -> Spread {
        Spread::of(self.runs.iter().map(figure))
    }

    pub fn seconds(&self) -> Spread {
        self.of(seconds)
    }

    pub fn milliseconds(&self) -> Spread {
        self.seconds().times(1e3)
    }

    pub fn peak_megabytes(&self) -> Spread {
        self.of(|run| run.peak_bytes / 1e6)
    }

    pub fn statistic(&self, field: &str) -> Spread {
        Spread::of(self.runs.iter().filter_map(|run| statistics(run)?[field].as_f64()))
    }

    pub fn worker_statistic(&self, worker: usize, field: &str) -> Spread {
        Spread::of(self.runs.iter().filter_map(|run| statistics(run)?["by_worker"][worker][field].as_f64()))
    }

    pub fn to_json(&self) -> Value {
        let run = |run: &Outcome| {
            json!({
                "seconds": seconds(run),
                "wall_seconds": run.wall_seconds,
                "cpu_seconds": run.cpu_seconds,
                "peak_bytes": run.peak_bytes,
                "statistics": statistics(run),
            })
        };
        let Spread { median, least, most } = self.seconds();
        let runs: Vec<_> = self.runs.iter().map(run).collect();
        let seconds = json!({ "median": median, "least": least, "most": most });
        json!({ "seconds": seconds, "runs": runs, "refusal": self.refusal })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn medians_and_means() {
        assert_eq!(Spread::of([9.0, 1.0, 2.0]), Spread { median: 2.0, least: 1.0, most: 9.0 });
        assert_eq!(Spread::of([4.0, 1.0, 2.0, 8.0]).median, 3.0);
        assert_eq!(Spread::of([90.0, 100.0, 110.0]).show(), "100 ±10%");
        assert_eq!(Spread::of([]).show(), "-");
        assert_eq!(show(geometric_mean([0.5, 8.0])), "2.00");
    }
}
