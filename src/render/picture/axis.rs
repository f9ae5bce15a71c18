//! An axis: its range, and round values to mark on it.

use super::rounded;

pub(super) struct Axis {
    /// On a logarithmic axis, the logarithms of the ends.
    low: f64,
    high: f64,
    is_log: bool,
}

/// Whether an axis has a place for `value`. The bound keeps differences finite.
pub(super) fn has_place(value: f64, is_log: bool) -> bool {
    value.abs() < 1e300 && (value > 0.0 || !is_log)
}

impl Axis {
    /// The shortest that holds all `values` that have a place; `None` if none has.
    pub fn over(values: impl IntoIterator<Item = f64>, is_log: bool) -> Option<Self> {
        let placed = values.into_iter().filter(|&value| has_place(value, is_log));
        let scaled = placed.map(|value| if is_log { value.log10() } else { value });
        let (low, high) = scaled.map(|at| (at, at)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))?;
        // A range that is all rounding noise would draw that noise as a trend.
        let is_flat = high - low <= (1e-10 * low.abs()).max(if is_log { 1e-10 } else { 1e-300 });
        let room = match is_flat {
            true if is_log || low.abs() < 1e-290 => 1.0,
            true => low.abs() / 10.0,
            false => 0.0,
        };
        Some(Self { low: low - room, high: high + room, is_log })
    }

    /// Widened to end on marks.
    pub fn rounded_out(self) -> Self {
        let step = match self.is_log {
            true if self.high - self.low < 1.0 => return self,
            true => 1.0,
            false => round_step(self.high - self.low),
        };
        let (low, high) = ((self.low / step + 1e-9).floor(), (self.high / step - 1e-9).ceil());
        Self { low: low * step, high: high * step, ..self }
    }

    /// How far along `value` lies, from 0 to 1. What is off the axis lies at its end.
    pub fn share(&self, value: f64) -> f64 {
        let at = if self.is_log { value.max(0.0).log10() } else { value };
        ((at - self.low) / (self.high - self.low)).clamp(0.0, 1.0)
    }

    /// The share and the text of each mark.
    pub fn marks(&self) -> Vec<(f64, String)> {
        let span = self.high - self.low;
        let power = |exponent: f64| 10f64.powf(exponent);
        let mut values: Vec<f64> = if !self.is_log {
            multiples(self.low, self.high, round_step(span)).collect()
        } else if span < 1.0 {
            let (low, high) = (power(self.low), power(self.high));
            multiples(low, high, round_step(high - low)).collect()
        } else if span <= 2.0 {
            let decades = multiples(self.low.floor(), self.high, 1.0).map(power);
            decades.flat_map(|decade| [decade, 2.0 * decade, 5.0 * decade]).collect()
        } else {
            multiples(self.low, self.high, (span / 8.0).ceil()).map(power).collect()
        };
        let range = self.low - 1e-9 * span..=self.high + 1e-9 * span;
        values.retain(|value| !self.is_log || range.contains(&value.log10()));
        values.into_iter().map(|value| (self.share(value), rounded(value, 12))).collect()
    }
}

/// 1, 2 or 5 times a power of ten, which cuts `span` into three to six parts.
fn round_step(span: f64) -> f64 {
    let least = span / 6.0 * (1.0 - 1e-9);
    let power = 10f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0]
        .map(|k| k * power)
        .into_iter()
        .find(|&step| step >= least)
        .unwrap_or(10.0 * power)
}

fn multiples(low: f64, high: f64, step: f64) -> impl Iterator<Item = f64> {
    let (first, last) = ((low / step - 1e-9).ceil() as i64, (high / step + 1e-9).floor() as i64);
    (first..=last).take(20).map(move |count| count as f64 * step)
}

#[cfg(test)]
mod tests {
    use super::Axis;

    fn marks(values: &[f64], is_log: bool) -> String {
        let axis = Axis::over(values.iter().copied(), is_log).unwrap().rounded_out();
        axis.marks().into_iter().map(|mark| mark.1).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn marks_are_round() {
        assert_eq!(marks(&[0.03, 0.97], false), "0 0.2 0.4 0.6 0.8 1");
        assert_eq!(marks(&[2e-7, 0.0, 3e-4], true), "1e-7 1e-6 1e-5 0.0001 0.001");
        assert_eq!(marks(&[1.0, 10.0], true), "1 2 5 10");
        assert_eq!(marks(&[0.3, 0.1 + 0.2], false), marks(&[0.3], false));
    }
}
