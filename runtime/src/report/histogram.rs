//! Quantiles of pause times, in bounded memory.

use std::collections::BTreeMap;
use std::time::Duration;

/// Times are rounded down to this many bits, which is to within 1%.
const PRECISION: u32 = 8;

#[derive(Clone, Default)]
pub struct Histogram {
    counts: BTreeMap<u64, u64>,
    longest: Duration,
}

impl Histogram {
    pub fn add(&mut self, time: Duration) {
        let nanoseconds = time.as_nanos() as u64;
        let dropped = (u64::BITS - nanoseconds.leading_zeros()).saturating_sub(PRECISION);
        *self.counts.entry(nanoseconds >> dropped << dropped).or_default() += 1;
        self.longest = self.longest.max(time);
    }

    pub fn merge(&mut self, other: &Histogram) {
        other.counts.iter().for_each(|(&time, count)| *self.counts.entry(time).or_default() += count);
        self.longest = self.longest.max(other.longest);
    }

    pub fn longest(&self) -> Duration {
        self.longest
    }

    /// The least time that `percent` of the times do not exceed.
    pub fn percentile(&self, percent: u64) -> Duration {
        let wanted = (self.counts.values().sum::<u64>() * percent).div_ceil(100);
        let mut seen = 0;
        let found = self.counts.iter().find(|&(_, count)| {
            seen += count;
            seen >= wanted
        });
        Duration::from_nanos(found.map_or(0, |(&time, _)| time))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_are_within_one_percent() {
        let (mut all, mut odd) = (Histogram::default(), Histogram::default());
        assert_eq!(all.percentile(50), Duration::ZERO);
        (1..=1000).for_each(|n| if n % 2 == 0 { &mut all } else { &mut odd }.add(Duration::from_micros(n)));
        all.merge(&odd);
        assert!((495..=500).contains(&all.percentile(50).as_micros()));
        assert!((980..=990).contains(&all.percentile(99).as_micros()));
        assert_eq!(all.longest(), Duration::from_micros(1000));
    }
}
