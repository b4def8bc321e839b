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

/// A figure with no noise, such as a count.
impl From<f64> for Spread {
    fn from(figure: f64) -> Spread {
        Spread { median: figure, least: figure, most: figure }
    }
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

    /// The geometric mean. The ratios are measured apart, so their deviations add up as squares.
    pub fn mean(ratios: impl IntoIterator<Item = Spread>) -> Spread {
        let ratios: Vec<_> = ratios.into_iter().collect();
        let median = geometric_mean(ratios.iter().map(|ratio| ratio.median));
        let margin = |end: fn(&Spread) -> f64| {
            let squares: f64 = ratios.iter().map(|ratio| (end(ratio) / ratio.median).ln().powi(2)).sum();
            (squares.sqrt() / ratios.len() as f64).exp()
        };
        Spread {
            median,
            least: median / margin(|ratio| ratio.least),
            most: median * margin(|ratio| ratio.most),
        }
    }

    pub fn greatest(figures: impl IntoIterator<Item = Spread>) -> Spread {
        Spread::extreme(figures, f64::max)
    }

    pub fn smallest(figures: impl IntoIterator<Item = Spread>) -> Spread {
        Spread::extreme(figures, f64::min)
    }

    fn extreme(figures: impl IntoIterator<Item = Spread>, pick: fn(f64, f64) -> f64) -> Spread {
        figures.into_iter().fold(Spread::of([]), |a, b| Spread {
            median: pick(a.median, b.median),
            least: pick(a.least, b.least),
            most: pick(a.most, b.most),
        })
    }

    /// Whether the samples lie on both sides of `line`.
    pub fn straddles(self, line: f64) -> bool {
        self.least < line && line < self.most
    }

    /// A ratio, with `?` if the noise leaves open which side is ahead.
    pub fn show_ratio(self) -> String {
        show(self.median) + if self.straddles(1.0) { " ?" } else { "" }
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

/// A program with less memory than this hardly notices where it comes from.
pub const NEGLIGIBLE_MEGABYTES: f64 = 100.0;

#[derive(Default)]
pub struct Series {
    pub runs: Vec<Outcome>,
    /// Why the runs stopped, if the heap limit was too low for the program.
    pub refusal: Option<String>,
}

/// PBBS's own drivers put a word before `time:`.
fn rounds(run: &Outcome) -> Spread {
    let time = |line: &str| line.strip_prefix("Parlay ").unwrap_or(line).strip_prefix("time: ")?.parse().ok();
    Spread::of(run.stdout.lines().filter_map(time))
}

/// The median of the rounds that a kernel timed itself, or else the time of the whole process.
fn seconds(run: &Outcome) -> f64 {
    let rounds = rounds(run);
    if rounds.median.is_nan() { run.wall_seconds } else { rounds.median }
}

/// What `DL_STATS=json` printed.
fn statistics(run: &Outcome) -> Option<Value> {
    run.stderr.lines().rev().find_map(|line| serde_json::from_str(line).ok().filter(Value::is_object))
}

impl Series {
    /// A virtual machine's host may take the free memory back at any moment, and a run that then needs much pays
    /// for it in the kernel. Such a run stands out from the others by its system time, and is left out.
    fn undisturbed(&self) -> impl Iterator<Item = &Outcome> {
        let least = Spread::of(self.runs.iter().map(|run| run.system_seconds)).least;
        self.runs.iter().filter(move |run| {
            run.peak_bytes < NEGLIGIBLE_MEGABYTES * 1e6 || run.system_seconds <= least + 0.1 * run.cpu_seconds
        })
    }

    pub fn of(&self, figure: impl Fn(&Outcome) -> f64) -> Spread {
        Spread::of(self.undisturbed().map(figure))
    }

    pub fn timed_itself(&self) -> bool {
        self.runs.iter().all(|run| rounds(run).median.is_finite())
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
        Spread::of(self.undisturbed().filter_map(|run| statistics(run)?[field].as_f64()))
    }

    pub fn worker_statistic(&self, worker: usize, field: &str) -> Spread {
        Spread::of(self.undisturbed().filter_map(|run| statistics(run)?["by_worker"][worker][field].as_f64()))
    }

    pub fn to_json(&self) -> Value {
        let run = |run: &Outcome| {
            json!({
                "seconds": seconds(run),
                "wall_seconds": run.wall_seconds,
                "cpu_seconds": run.cpu_seconds,
                "system_seconds": run.system_seconds,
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

    #[test]
    fn noise_is_carried_through_ratios_and_shrinks_in_a_mean() {
        let noisy = Spread::of([0.5, 1.0, 2.0]).over(Spread::from(1.25));
        assert_eq!([noisy, noisy.times(0.5)].map(Spread::show_ratio), ["0.800 ?", "0.400"]);
        let mean = Spread::mean([noisy; 16]);
        assert_eq!([mean.least, mean.median, mean.most].map(show), ["0.673", "0.800", "0.951"]);
        let both = [noisy, Spread::from(0.9)];
        assert_eq!(Spread::greatest(both), Spread { median: 0.9, least: 0.9, most: 1.6 });
        assert_eq!(Spread::smallest(both), Spread { median: 0.8, least: 0.4, most: 0.9 });
    }

    #[test]
    fn only_a_large_run_with_much_more_system_time_is_left_out() {
        let series = |peak_bytes: f64| {
            let run = |(wall_seconds, system_seconds)| Outcome {
                wall_seconds,
                cpu_seconds: wall_seconds,
                system_seconds,
                peak_bytes,
                ..Outcome::default()
            };
            Series { runs: [(1.0, 0.1), (3.0, 0.15), (9.0, 5.0)].map(run).into(), refusal: None }
        };
        assert_eq!([series(1e9), series(1e6)].map(|series| series.seconds().most), [3.0, 9.0]);
    }
}
