//! Counter-based random numbers, and the discrete distributions drawn from them.

use super::kernel::{Vector, Word};

/// The constants of SplitMix64 (Steele, Lea and Flood 2014), with Stafford's 13th mixer.
const STRIDE: u64 = 0x9e37_79b9_7f4a_7c15;
const MIXERS: [u64; 2] = [0xbf58_476d_1ce4_e5b9, 0x94d0_49bb_1331_11eb];

/// A Poisson count is never drawn where it is this much less likely than the likeliest.
const NEGLIGIBLE: f64 = 1e-20;

/// An endless random sequence, any element of which can be read alone. What a lane draws thus
/// depends neither on the thread that runs it nor on the lanes run with it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Stream(u64);

/// The independent parts of a stream.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    Coins,
    Strikes,
    Outcomes,
    Plan,
    Pauses,
    WarmUp,
    Pilot,
    Mixing,
    Scramble,
    Phases,
    Pulses,
}

impl Stream {
    pub fn new(seed: u64) -> Self {
        Self(seed).fork(0)
    }

    #[inline(always)]
    pub fn fork(self, label: u64) -> Self {
        Self(self.at(!label))
    }

    pub fn part(self, purpose: Purpose) -> Self {
        self.fork(purpose as u64)
    }

    #[inline(always)]
    pub fn at(self, index: u64) -> u64 {
        let x = self.0.wrapping_add(index.wrapping_mul(STRIDE));
        let x = (x ^ x >> 30).wrapping_mul(MIXERS[0]);
        let x = (x ^ x >> 27).wrapping_mul(MIXERS[1]);
        x ^ x >> 31
    }

    /// An element as a number above 0, and at most 1.
    pub fn share(self, index: u64) -> f64 {
        ((self.at(index) >> 11) + 1) as f64 / (1u64 << 53) as f64
    }

    /// The eight elements from `8 * index` on.
    #[inline(always)]
    pub fn vector<V: Vector>(self, index: u64) -> V {
        let steps = V::load(&Word([0, 1, 2, 3, 4, 5, 6, 7])).times(STRIDE);
        let first = self.0.wrapping_add(index.wrapping_mul(STRIDE.wrapping_mul(8)));
        let x = V::splat(first).plus(steps);
        let x = (x ^ x.shift_right(30)).times(MIXERS[0]);
        let x = (x ^ x.shift_right(27)).times(MIXERS[1]);
        x ^ x.shift_right(31)
    }
}

/// A random number below `bound`, and what is left of its randomness.
pub(super) fn below(bound: u64, random: u64) -> (u64, u64) {
    let product = u128::from(random) * u128::from(bound);
    ((product >> 64) as u64, product as u64)
}

/// Picks an index in proportion to its weight, in constant time (Walker's alias method).
pub(super) struct Choice {
    /// For each index, the chance in 2^64 of keeping it, and the index to take otherwise.
    columns: Vec<(u64, usize)>,
}

impl Choice {
    pub fn new(weights: &[f64]) -> Self {
        let total: f64 = weights.iter().sum();
        let mut heights: Vec<f64> =
            weights.iter().map(|weight| weight / total * weights.len() as f64).collect();
        let mut columns: Vec<_> = (0..weights.len()).map(|index| (u64::MAX, index)).collect();
        let (mut short, mut tall): (Vec<usize>, Vec<usize>) =
            (0..weights.len()).partition(|&index| heights[index] < 1.0);
        while let (Some(low), Some(&high)) = (short.pop(), tall.last()) {
            columns[low] = ((heights[low] * 2f64.powi(64)) as u64, high);
            heights[high] -= 1.0 - heights[low];
            if heights[high] < 1.0 {
                short.extend(tall.pop());
            }
        }
        Self { columns }
    }

    pub fn pick(&self, random: u64) -> usize {
        let (index, rest) = below(self.columns.len() as u64, random);
        let (keep, other) = self.columns[index as usize];
        std::hint::select_unpredictable(rest < keep, index as usize, other)
    }
}

/// A distribution of counts.
pub(super) struct Counts {
    least: u64,
    choice: Choice,
}

impl Counts {
    pub fn exactly(count: u64) -> Self {
        Self { least: count, choice: Choice::new(&[1.0]) }
    }

    /// The Poisson distribution, given that the count is at least `floor`.
    pub fn poisson(mean: f64, floor: u64) -> Self {
        let likeliest = floor.max(mean as u64);
        let (mut least, mut weight, mut weights) = (likeliest, 1.0, vec![1.0]);
        while least > floor && weight > NEGLIGIBLE {
            weight *= least as f64 / mean;
            weights.push(weight);
            least -= 1;
        }
        weights.reverse();
        weights.extend(poisson_ratios(mean, likeliest));
        Self { least, choice: Choice::new(&weights) }
    }

    pub fn pick(&self, random: u64) -> u64 {
        self.least + self.choice.pick(random) as u64
    }
}

/// The probabilities that a Poisson count of a small mean is `count`, and that it is at least that.
pub(super) fn poisson_tail(mean: f64, count: u64) -> (f64, f64) {
    let exactly = (1..=count).fold((-mean).exp(), |weight, next| weight * mean / next as f64);
    (exactly, exactly * (1.0 + poisson_ratios(mean, count).sum::<f64>()))
}

/// How likely each higher count is, as a multiple of `count`.
fn poisson_ratios(mean: f64, count: u64) -> impl Iterator<Item = f64> {
    (count + 1..).scan(1.0, move |ratio, next| {
        *ratio *= mean / next as f64;
        Some(*ratio).filter(|&ratio| ratio > NEGLIGIBLE)
    })
}
