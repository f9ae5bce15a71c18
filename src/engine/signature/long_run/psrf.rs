//! The multivariate potential scale reduction factor (Li et al. §2), which tells whether each of
//! many runs has been everywhere that the others have.

use crate::engine::signature::kernel::{LANES, Simd, Word};

/// The looks at each run.
pub(super) const LOOKS: usize = 16;
const THRESHOLD: f64 = 1.1;
/// The bits that are tested together: those that fare worst alone. With more, the covariances
/// would need more runs than a word has.
const MOST_BITS: usize = 32;
/// Makes up for bits that are constant, or determined by others.
const RIDGE: f64 = 1e-9;

/// One bit at each look, with a run in each lane.
pub(super) type Trace = [Word; LOOKS];

/// Whether (n − 1)/n + (m + 1)/m · λ is below the threshold, for m runs of n looks. λ is the largest
/// eigenvalue of W⁻¹B/n, where W is the covariance within runs and B/n that of their means. It is
/// below c just if cW − B/n is positive definite, so no eigenvalue has to be found.
pub(super) fn has_mixed(traces: &[Trace], simd: Simd) -> bool {
    let (n, m) = (LOOKS as f64, LANES as f64);
    let limit = (THRESHOLD - (n - 1.0) / n) * m / (m + 1.0);
    let ratio = |trace| {
        let (within, between) = covariances(trace, trace, simd);
        (between / (within + RIDGE), trace)
    };
    let mut worst: Vec<(f64, &Trace)> = traces.iter().map(ratio).collect();
    worst.sort_by(|a, b| b.0.total_cmp(&a.0));
    worst.truncate(MOST_BITS);

    // The rows of Cholesky's factor.
    let mut rows: Vec<Vec<f64>> = Vec::new();
    for (index, (_, trace)) in worst.iter().enumerate() {
        let entry = |other: usize, own: &[f64], others: &[f64]| {
            let (within, between) = covariances(trace, worst[other].1, simd);
            limit * within - between - own.iter().zip(others).map(|(a, b)| a * b).sum::<f64>()
        };
        let mut row = Vec::new();
        for (other, earlier) in rows.iter().enumerate() {
            row.push(entry(other, &row, earlier) / earlier[other]);
        }
        let pivot = entry(index, &row, &row) + RIDGE;
        if pivot <= 0.0 {
            return false;
        }
        row.push(pivot.sqrt());
        rows.push(row);
    }
    true
}

/// The covariance of two bits within runs, and that of their means over a run.
fn covariances(a: &Trace, b: &Trace, simd: Simd) -> (f64, f64) {
    let (n, m) = (LOOKS as f64, LANES as f64);
    let both = |a: &[Word], b: &[Word]| simd.count_both(a, b) as f64;
    let at_lag = |lag| both(&a[lag..], b) + both(a, &b[LOOKS - lag..]);
    let products = (0..LOOKS).map(at_lag).sum::<f64>() / n;
    let within = (both(a, b) - products) / (m * (n - 1.0));
    (within, (products - both(a, a) * both(b, b) / (n * m)) / (n * (m - 1.0)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::signature::random::Stream;

    #[test]
    fn bits_that_pass_alone_can_fail_together() {
        let (stream, simd) = (Stream::new(0), Simd::Portable);
        let word = |bit: u64, look: usize, part: u64| -> Word {
            stream.fork(bit).fork(part).vector(look as u64)
        };
        // In an eighth of its looks, each bit shows a value that never changes in its run.
        let leaky = |bit: u64| -> Trace {
            std::array::from_fn(|look| {
                let leaks = word(bit, look, 0) & word(bit, look, 1) & word(bit, look, 2);
                word(bit, look, 3) ^ (leaks & (word(bit, look, 3) ^ word(0, 0, 4)))
            })
        };
        let fresh = |bit| std::array::from_fn(|look| word(bit, look, 3));
        let traces: Vec<Trace> = (0..20).map(leaky).collect();
        assert!(traces.chunks(1).all(|alone| has_mixed(alone, simd)) && !has_mixed(&traces, simd));
        assert!(has_mixed(&(0..100).map(fresh).collect::<Vec<_>>(), simd));
    }
}
