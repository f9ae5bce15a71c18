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
}

impl Estimate {
    pub fn known(value: f64) -> Self {
        Self { value, low: value, high: value, samples: 0, cut_short: false }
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
        let corners = corners.as_flattened().iter().copied();
        let counts = [self.samples, other.samples].into_iter().filter(|&samples| samples > 0);
        Self {
            value,
            low: corners.clone().fold(value, f64::min),
            high: corners.fold(value, f64::max),
            samples: counts.min().unwrap_or(0),
            cut_short: self.cut_short || other.cut_short,
        }
    }

    pub fn spans_zero(self) -> bool {
        self.low <= 0.0 && 0.0 <= self.high
    }

    /// The same value, with an interval that also covers `point`.
    pub fn covering(self, point: f64) -> Self {
        Self { low: self.low.min(point), high: self.high.max(point), ..self }
    }
}
