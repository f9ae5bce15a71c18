//! Sampled numbers, and arithmetic on their intervals.

/// A sampled value with its 95% interval.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Estimate {
    pub value: f64,
    pub low: f64,
    pub high: f64,
    /// How many samples it rests on; 0 for a known value that joins in the arithmetic.
    pub samples: u64,
    /// Whether sampling stopped before it reached the precision or the count asked for.
    pub cut_short: bool,
    /// How much of the interval, on either side, is not chance, so that pooling runs must keep it:
    /// room for what was not observed, and for bias. Infinite for a mere bound.
    pub slack: f64,
}

impl Estimate {
    pub fn known(value: f64) -> Self {
        Self { value, low: value, high: value, samples: 0, cut_short: false, slack: 0.0 }
    }

    /// Applies a function that is monotonic over the interval.
    pub fn map(self, f: impl Fn(f64) -> f64) -> Self {
        self.combine(Self::known(0.0), |x, _| f(x))
    }

    /// Applies a function whose extremes lie at the corners. Two estimates may come from the same
    /// samples, so the result allows for any correlation between them.
    pub fn combine(self, other: Self, f: impl Fn(f64, f64) -> f64) -> Self {
        let value = f(self.value, other.value);
        let corners = [self.low, self.high].map(|x| [other.low, other.high].map(|y| f(x, y)));
        let slack = self.slack_through(other, &f, corners);
        let corners = corners.as_flattened().iter().copied();
        let counts = [self.samples, other.samples].into_iter().filter(|&samples| samples > 0);
        Self {
            value,
            // Adding 0 turns -0 into 0, whose reciprocal has the sign of the rest.
            low: corners.clone().fold(value, f64::min) + 0.0,
            high: corners.fold(value, f64::max),
            samples: counts.min().unwrap_or(0),
            cut_short: self.cut_short || other.cut_short,
            slack,
        }
    }

    /// The sum. Rounding must not swallow an interval, as it would that of 1e-18 beside 1.
    pub fn plus(self, other: Self) -> Self {
        let sum = self.combine(other, |a, b| a + b);
        if sum.samples == 0 || sum.high - sum.low >= 16.0 * f64::EPSILON * sum.value.abs() {
            return sum;
        }
        // Knuth's two-sum: what rounding took from a + b.
        let lost = |a: f64, b: f64| (a - (a + b - (a + b - a))) + (b - (a + b - a));
        let low = if lost(self.low, other.low) < 0.0 { sum.low.next_down() } else { sum.low };
        let high = if lost(self.high, other.high) > 0.0 { sum.high.next_up() } else { sum.high };
        sum.between(low, high)
    }

    /// The slack of both, scaled by the slopes of `f`, and more as far as `f` bends: the mean of a
    /// bent function of estimates does not tend to that function of the truth.
    fn slack_through(
        self,
        other: Self,
        f: impl Fn(f64, f64) -> f64,
        corners: [[f64; 2]; 2],
    ) -> f64 {
        if self.samples == 0 && other.samples == 0 {
            return 0.0;
        }
        let [[a, b], [c, d]] = corners;
        let carried = |of: Self, rise: f64| match of.slack > 0.0 {
            true => rise * (of.slack / (of.high - of.low)),
            false => 0.0,
        };
        let centre = f(self.low.midpoint(self.high), other.low.midpoint(other.high));
        let bend = (centre - a.midpoint(d)).abs().max((centre - b.midpoint(c)).abs());
        let slack = carried(self, (c - a).abs().max((d - b).abs()))
            + carried(other, (b - a).abs().max((d - c).abs()))
            + 2.0 * bend;
        if slack.is_nan() { f64::INFINITY } else { slack }
    }

    pub fn spans_zero(self) -> bool {
        self.low <= 0.0 && 0.0 <= self.high
    }

    /// The same value, with an interval that also covers `point`.
    pub fn covering(self, point: f64) -> Self {
        self.between(self.low.min(point), self.high.max(point))
    }

    /// The same value, with ends that were moved for some reason other than chance.
    pub fn between(self, low: f64, high: f64) -> Self {
        let moved = |from: f64, to: f64| if from == to { 0.0 } else { (to - from).abs() };
        let slack = self.slack + moved(self.low, low).max(moved(self.high, high));
        Self { low, high, slack, ..self }
    }

    /// The same, marked as a bound that more runs would not narrow.
    pub fn into_bound(self) -> Self {
        Self { slack: f64::INFINITY, ..self }
    }
}
