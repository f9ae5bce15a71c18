//! 95% intervals.

use crate::num::{Estimate, Number};

/// The 97.5% point of the normal distribution.
pub(super) const Z: f64 = 1.959_963_984_540_054;

/// The sums that give the variance of a bounded quantity, from its totals over groups of samples.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Spread {
    groups: u64,
    sum: u128,
    squares: u128,
}

/// The share of `samples` that `count` is, with Wilson's score interval. Within three of either
/// end, where that is too short, the near limit is Poisson's (Brown, Cai and DasGupta 2001, §4.1).
pub(super) fn proportion(count: u64, samples: u64) -> Estimate {
    const POISSON_LIMITS: [f64; 4] = [0.0, 0.051_293, 0.355_362, 0.817_691];
    if samples == 0 {
        return Estimate { low: 0.0, high: 1.0, samples: 1, ..Estimate::known(0.5) };
    }
    let n = samples as f64;
    let value = count as f64 / n;
    let mut estimate = bounded_mean(value, 1.0, value * (1.0 - value), samples);
    if let Some(limit) = POISSON_LIMITS.get(count as usize) {
        estimate.low = estimate.low.min(limit / n);
    }
    if let Some(limit) = POISSON_LIMITS.get((samples - count) as usize) {
        estimate.high = estimate.high.max(1.0 - limit / n);
    }
    estimate
}

/// A score interval for the mean of samples that lie between 0 and `most`. Each limit is tested
/// with the variance that the samples would have if the shortfall were made up by unseen samples
/// at that end of the range. For samples of 0 and 1 this is Wilson's interval.
fn bounded_mean(value: f64, most: f64, variance: f64, samples: u64) -> Estimate {
    let reach = |room: f64| {
        if room <= 0.0 {
            return 0.0;
        }
        let (a, b) = (samples as f64 / (Z * Z) + 1.0, room - variance / room);
        ((b + (b * b + 4.0 * a * variance).sqrt()) / (2.0 * a)).clamp(0.0, room)
    };
    let (low, high) = (value - reach(value), value + reach(most - value));
    Estimate { value, low, high, samples, cut_short: false }
}

impl Spread {
    /// The samples in a group.
    pub const GROUP: usize = 64;
    /// The integer that stands for the most that a sample can be.
    pub const UNIT: f64 = (1u64 << 36) as f64;

    pub fn add(&mut self, group_total: u64) {
        self.groups += 1;
        self.sum += u128::from(group_total);
        self.squares += u128::from(group_total).pow(2);
    }

    pub fn merge(self, other: Self) -> Self {
        let (groups, sum) = (self.groups + other.groups, self.sum + other.sum);
        Self { groups, sum, squares: self.squares + other.squares }
    }

    /// The interval of a mean of samples between 0 and 1. Student's t allows for the few groups
    /// that the variance may rest on.
    pub fn estimate(self, mean: f64, samples: u64) -> Estimate {
        let mut variance = mean * (1.0 - mean);
        if self.groups > 1 {
            // About the integer mean, so that the difference is exact.
            let groups = u128::from(self.groups);
            let (centre, rest) = (self.sum / groups, self.sum % groups);
            let deviations = (self.squares - centre * (self.sum + rest)) as f64;
            let freedom = (self.groups - 1) as f64;
            let measured = deviations / freedom / Self::GROUP as f64 / Self::UNIT.powi(2);
            variance = variance.min(measured * (student(self.groups - 1) / Z).powi(2));
        }
        bounded_mean(mean, 1.0, variance, samples)
    }
}

/// The 97.5% point of Student's t: tabulated, then by its expansion in 1/`freedom`.
fn student(freedom: u64) -> f64 {
    const FIRST: [f64; 5] = [12.706, 4.303, 3.182, 2.776, 2.571];
    let x = 1.0 / freedom as f64;
    FIRST.get(freedom as usize - 1).copied().unwrap_or(Z + x * (2.372 + x * (2.823 + x * 2.556)))
}

/// The widest half-width in a column, as a share of its largest cell. Infinite if all are 0 without
/// being known to be.
pub(super) fn coarseness<'a>(column: impl IntoIterator<Item = &'a Number>) -> f64 {
    let (mut widest, mut largest) = (0.0, 0.0);
    for cell in column.into_iter().map(Number::interval) {
        widest = f64::max(widest, (cell.high - cell.low) / 2.0);
        largest = f64::max(largest, cell.value);
    }
    if widest == 0.0 { 0.0 } else { widest / largest }
}
