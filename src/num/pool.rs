//! One estimate from those that independent runs made of the same quantity.

use super::Estimate;

/// Runs disagree if their intervals miss each other even when stretched so many times.
const STRETCH: f64 = 2.0;

/// How a pooled interval came about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pooling {
    Narrowed,
    /// It is as wide as that of a typical run.
    Bound,
    /// The runs are further apart than chance explains, and it spans them all.
    Discordant,
}

/// Pools at least one run. One with no samples gave a number that it took to be certain.
pub(crate) fn pool(runs: &[Estimate]) -> (Estimate, Pooling) {
    let sorted = |part: fn(&Estimate) -> f64| {
        let mut parts: Vec<f64> = runs.iter().map(part).collect();
        parts.sort_by(f64::total_cmp);
        parts
    };
    let (lows, highs, last) = (sorted(|run| run.low), sorted(|run| run.high), runs.len() - 1);
    let span = Estimate {
        value: sorted(|run| run.value)[last / 2],
        low: lows[0],
        high: highs[last],
        samples: runs.iter().fold(0, |sum, run| run.samples.saturating_add(sum)),
        cut_short: runs.iter().any(|run| run.cut_short),
        slack: f64::INFINITY,
    };
    let is_bound = |run: &Estimate| !(run.slack + run.high - run.low).is_finite();
    if are_discordant(runs) {
        (span, Pooling::Discordant)
    } else if runs.iter().any(|run| run.samples == 0) {
        (span, Pooling::Bound)
    } else if runs.iter().any(is_bound) {
        // The median of independent limits fails no more often than one of them.
        (Estimate { low: lows[last / 2], high: highs[last.div_ceil(2)], ..span }, Pooling::Bound)
    } else {
        (mean(runs, span), Pooling::Narrowed)
    }
}

fn are_discordant(runs: &[Estimate]) -> bool {
    let stretched = |end: fn(&Estimate) -> f64| {
        runs.iter().map(move |run| run.value + STRETCH * (end(run) - run.value))
    };
    let low = stretched(|run| run.low).fold(f64::NEG_INFINITY, f64::max);
    let high = stretched(|run| run.high).fold(f64::INFINITY, f64::min);
    low - high > 1e-12 * low.abs()
}

/// Weighs the runs by their samples. What is chance in their intervals adds in quadrature, and what
/// is slack adds in full.
fn mean(runs: &[Estimate], span: Estimate) -> Estimate {
    let all: f64 = runs.iter().map(|run| run.samples as f64).sum();
    let (mut shift, mut slack, mut kept, mut chance) = (0.0, 0.0, [0.0; 2], [0f64; 2]);
    for run in runs {
        let weight = run.samples as f64 / all;
        let reach = [run.value - run.low, run.high - run.value];
        let free = reach.map(|reach| (reach - run.slack).max(0.0));
        shift += weight * (run.value - span.value);
        slack += weight * run.slack;
        for side in 0..2 {
            kept[side] += weight * (reach[side] - free[side]);
            // The interval of a small count is lopsided, and its short side understates the spread.
            chance[side] = chance[side].hypot(weight * free[side].max(free[0].midpoint(free[1])));
        }
    }
    let value = span.value + shift;
    let low = (value - kept[0] - chance[0]).max(span.low);
    let high = (value + kept[1] + chance[1]).min(span.high);
    Estimate { value, low, high, slack, ..span }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(low: f64, value: f64, high: f64, samples: u64) -> Estimate {
        Estimate { low, high, samples, ..Estimate::known(value) }
    }

    #[test]
    fn runs_count_by_their_samples() {
        let (pooled, how) = pool(&[run(0.3, 0.5, 0.7, 100), run(0.5, 0.6, 0.7, 400)]);
        assert_eq!((how, pooled.samples), (Pooling::Narrowed, 500));
        assert!((pooled.value - 0.58).abs() < 1e-12);
        assert!((pooled.high - 0.58 - 0.2 / 5f64.sqrt()).abs() < 1e-12);
    }

    #[test]
    fn room_for_the_unseen_survives_arithmetic_and_pooling() {
        let doubled = run(0.09, 0.1, 0.11, 100).covering(0.41).map(|x| 2.0 * x);
        assert!(pool(&[doubled; 10_000]).0.high > 0.8);
        let bound = run(5.0, 5.0, f64::INFINITY, 100);
        assert_eq!(
            pool(&[bound; 3]),
            (Estimate { samples: 300, ..bound.into_bound() }, Pooling::Bound)
        );
    }

    #[test]
    fn runs_that_disagree_are_spanned() {
        let (pooled, how) = pool(&[run(0.09, 0.1, 0.11, 100), run(0.49, 0.5, 0.51, 100)]);
        assert_eq!((how, pooled.low, pooled.high), (Pooling::Discordant, 0.09, 0.51));
    }
}
