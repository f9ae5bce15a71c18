//! 95% intervals.

use super::kernel::Word;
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

/// A spread with the total of all samples, those past the last whole group included.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Share {
    total: u128,
    spread: Spread,
}

/// The sums that give the mean of some numbers of cycles, each at least 1.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Times {
    pub count: u64,
    pub sum: u128,
    pub squares: u128,
    /// Has every binary digit that any of them has, so it is below twice the longest.
    pub longest: u64,
}

/// The sums that give the mean of some small amounts, each at least 0 and mostly far below 1.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Amounts {
    count: u64,
    positive: u64,
    sum: u128,
    squares: u128,
    largest: u64,
}

/// The share of `samples` that `count` is, with Wilson's score interval. Within three of either
/// end, where that is too short, the near limit is Poisson's (Brown, Cai and DasGupta 2001, §4.1).
pub(super) fn proportion(count: u64, samples: u64) -> Estimate {
    const POISSON_LIMITS: [f64; 4] = [0.0, 0.051_293, 0.355_362, 0.817_691];
    if samples == 0 {
        return Estimate { low: 0.0, high: 1.0, samples: 1, ..Estimate::known(0.5) }.into_bound();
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
pub(crate) fn bounded_mean(value: f64, most: f64, variance: f64, samples: u64) -> Estimate {
    let reach = |room: f64| {
        if room <= 0.0 {
            return 0.0;
        }
        let (a, b) = (samples as f64 / (Z * Z) + 1.0, room - variance / room);
        ((b + (b * b + 4.0 * a * variance).sqrt()) / (2.0 * a)).clamp(0.0, room)
    };
    let (low, high) = (value - reach(value), value + reach(most - value));
    Estimate { value, low, high, samples, cut_short: false, slack: 0.0 }
}

/// The mean of `samples` of which the `positive` ones reach up to the `largest`. The interval allows
/// for unseen ones of twice that, and for larger still where few have been seen.
fn open_mean(mean: f64, variance: f64, largest: f64, [samples, positive]: [u64; 2]) -> Estimate {
    let most = match positive {
        0 => 1.0,
        _ => (largest * (2.0 + 48.0 / (positive as f64).powi(2))).min(largest.max(1.0)),
    };
    bounded_mean(mean, most, variance.max(0.0), samples)
}

impl Amounts {
    /// The integer that stands for 1.
    const UNIT: f64 = (1u64 << 40) as f64;

    pub fn add(&mut self, amount: f64) {
        let largest = (amount * Self::UNIT).round() as u64;
        let (sum, positive) = (u128::from(largest), u64::from(largest > 0));
        *self = self.merge(Self { count: 1, positive, sum, squares: sum * sum, largest });
    }

    pub fn merge(self, other: Self) -> Self {
        Self {
            count: self.count + other.count,
            positive: self.positive + other.positive,
            sum: self.sum + other.sum,
            squares: self.squares + other.squares,
            largest: self.largest.max(other.largest),
        }
    }

    pub fn mean(self) -> Estimate {
        let (count, unit) = (self.count.max(1), Self::UNIT);
        let mean = self.sum as f64 / count as f64 / unit;
        let variance = self.squares as f64 / count as f64 / (unit * unit) - mean * mean;
        let own = open_mean(mean, variance, self.largest as f64 / unit, [count, self.positive]);
        // Each amount was rounded, which shows where a slow clock makes them tiny.
        let rounding = 0.5 * self.positive as f64 / count as f64 / unit;
        own.between((own.low - rounding).max(0.0), (own.high + rounding).min(own.high.max(1.0)))
    }
}

impl Spread {
    /// The samples in a group.
    const GROUP: usize = 64;
    /// The integer that stands for the most that a sample can be.
    pub const UNIT: f64 = (1u64 << 36) as f64;

    /// Adds the whole groups among so many lanes, given a total in each part of a row.
    pub fn add(&mut self, totals: &[Word], lanes: usize) {
        for total in totals.iter().flat_map(|word| word.0).take(lanes / Self::GROUP) {
            self.groups += 1;
            self.sum += u128::from(total);
            self.squares += u128::from(total).pow(2);
        }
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

impl Share {
    /// As for [`Spread::add`].
    pub fn of(totals: &[Word], lanes: usize) -> Self {
        let mut spread = Spread::default();
        spread.add(totals, lanes);
        Self { total: totals.iter().flat_map(|word| word.0).map(u128::from).sum(), spread }
    }

    pub fn merge(self, other: Self) -> Self {
        Self { total: self.total + other.total, spread: self.spread.merge(other.spread) }
    }

    /// The mean as a share of `whole`, which is the most that a sample can be: about a unit.
    pub fn estimate(self, whole: u64, samples: u64) -> Estimate {
        let all = u128::from(whole) * u128::from(samples);
        self.spread.estimate(self.total as f64 / all as f64, samples)
    }
}

impl Times {
    pub fn add(&mut self, time: u64, count: u64) {
        let (sum, longest) = (u128::from(time) * u128::from(count), time * count.min(1));
        *self = self.merge(Self { count, sum, squares: sum * u128::from(time), longest });
    }

    pub fn merge(self, other: Self) -> Self {
        Self {
            count: self.count + other.count,
            sum: self.sum + other.sum,
            squares: self.squares + other.squares,
            longest: self.longest | other.longest,
        }
    }

    /// Times have no upper end, so the interval allows for unseen ones of twice the longest; and for
    /// longer still where the samples are so few that a geometric tail calls for it.
    pub fn mean(self) -> Estimate {
        if self.count == 0 {
            return Estimate { low: 1.0, ..Estimate::known(f64::INFINITY) };
        }
        let n = self.count as f64;
        let mean = self.sum as f64 / n;
        let variance = (self.squares as f64 / n - mean * mean).max(0.0);
        let most = self.longest as f64 * (2.0 + 48.0 / (n * n));
        bounded_mean(mean - 1.0, most - 1.0, variance, self.count).map(|extra| extra + 1.0)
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

/// The worst [`coarseness`] among the columns of a table that is given row by row. A column of
/// zeros, as under fixed inputs, has no scale to be precise on.
pub(super) fn coarseness_of_table(values: &[Number], columns: usize) -> f64 {
    (0..columns)
        .map(|column| coarseness(values.iter().skip(column).step_by(columns)))
        .filter(|column| column.is_finite())
        .reduce(f64::max)
        .unwrap_or(f64::INFINITY)
}
