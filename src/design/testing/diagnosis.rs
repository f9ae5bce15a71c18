//! What a given test covers, and what its results say about the faults.

use itertools::Itertools;

use super::{
    detector,
    detector::{Detector, LANES, each},
};
use crate::{
    analysis::{Column, Table},
    budget::Budget,
    circuit::Circuit,
    diag::{Error, Result, count},
    lower::Options,
    num::{Estimate, Number},
};

/// The table `site, fault, p, applications, confidence`, a row for each event: how many applications
/// of a `test` can detect it, and the probability that one does. A test is vectors and their repeats.
pub fn coverage(circuit: &Circuit, test: &[(String, u64)], options: &Options) -> Result<Table> {
    let detector = detector("coverage", circuit, options)?;
    let rows = test.iter().map(|(vector, repeats)| (&**vector, [*repeats as f64, 0.0]));
    let sums = sums(&detector, rows, &options.budget)?;
    let numbers = |of: &dyn Fn(f64, f64) -> Number| {
        Column::Numbers(
            detector.events.iter().zip(&sums).map(|(event, sums)| of(event.p, sums[0])).collect(),
        )
    };
    let confidence =
        |p: f64, times: f64| if times == 0.0 { 0.0 } else { -(times * (-p).ln_1p()).exp_m1() };
    let columns = [
        ("p", numbers(&|p, _| p.into())),
        ("applications", numbers(&|_, times| (times as i64).into())),
        ("confidence", numbers(&|p, times| confidence(p, times).into())),
    ];
    Ok(detector.table(&(0..sums.len()).collect_vec(), columns))
}

/// The table `site, fault, posterior, p` of the events that could alone account for what was
/// `observed`: vectors, each with its repeats and how many of those failed. The likeliest is first.
///
/// Before the test, events are as likely as their declared probabilities. `p` is the mean and the
/// 95% credible interval of the event's true probability, if it is the one. Its prior is Jeffreys's,
/// together with the declared probability as if seen in `trust` trials.
pub fn diagnose(
    circuit: &Circuit,
    observed: &[(String, u64, u64)],
    trust: f64,
    options: &Options,
) -> Result<Table> {
    if let Some((vector, repeats, failures)) = observed.iter().find(|row| row.2 > row.1) {
        return Err(Error::invalid(format!(
            "\"{vector}\" has {failures} failures in {repeats} repeats"
        )));
    } else if !(0.0..1e15).contains(&trust) {
        return Err(Error::invalid("`trust` is a number of trials, from 0 up"));
    }
    let detector = detector("diagnose", circuit, options)?;
    let rows = observed
        .iter()
        .map(|(vector, repeats, failures)| (&**vector, [*repeats as f64, *failures as f64]));
    let sums = sums(&detector, rows, &options.budget)?;
    let failures: f64 = observed.iter().map(|row| row.2 as f64).sum();
    let suspects = (0..sums.len())
        .filter(|&at| sums[at][1] == failures && detector.events[at].p > 0.0)
        .collect_vec();
    if suspects.is_empty() {
        options.budget.note("no one of the declared faults accounts for all the failures");
    }
    let (mut evidence, mut estimates) = (Vec::new(), Vec::new());
    for &at in &suspects {
        let (p, trials) = (detector.events[at].p, sums[at][0]);
        let prior = [0.5 + p * trust, 0.5 + (1.0 - p) * trust];
        let [a, b] = [prior[0] + failures, prior[1] + (trials - failures)];
        evidence.push(p.ln() + ln_evidence(prior, failures, trials - failures));
        options.budget.poll()?;
        let [low, high] = credible(a, b);
        estimates.push(
            Estimate {
                value: a / (a + b),
                low,
                high,
                samples: (trials as u64).max(1),
                cut_short: false,
                // It rests on the observations, which another seed does not add to.
                slack: f64::INFINITY,
            }
            .into(),
        );
    }
    let strongest = evidence.iter().copied().fold(f64::MIN, f64::max);
    let total: f64 = evidence.iter().map(|own| (own - strongest).exp()).sum();
    let posterior = evidence.iter().map(|own| ((own - strongest).exp() / total).into()).collect();
    let columns = [("posterior", Column::Numbers(posterior)), ("p", Column::Numbers(estimates))];
    Ok(detector.table(&suspects, columns).rank_by("posterior"))
}

/// The central 95% of a beta distribution. On the scale of log odds its density is smooth for any
/// counts, and is summed over a grid around its peak.
fn credible(a: f64, b: f64) -> [f64; 2] {
    const STEPS: i32 = 2000;
    let (peak, step) = ((a / b).ln(), 20.0 * (1.0 / a + 1.0 / b).sqrt() / f64::from(STEPS));
    let ln_density = |odds: f64| -a * (-odds).exp().ln_1p() - b * odds.exp().ln_1p();
    let masses = (-STEPS..=STEPS)
        .map(|at| (ln_density(peak + f64::from(at) * step) - ln_density(peak)).exp())
        .collect_vec();
    let total: f64 = masses.iter().sum();
    [0.025, 0.975].map(|share| {
        let (mut left, mut at) = (share * total, 0);
        while left > masses[at] {
            (left, at) = (left - masses[at], at + 1);
        }
        let odds = peak + (at as f64 - f64::from(STEPS) - 0.5 + left / masses[at]) * step;
        1.0 / (1.0 + (-odds).exp())
    })
}

/// For each event, the sums of the figures of the vectors that detect it.
fn sums<'a>(
    detector: &Detector,
    rows: impl Iterator<Item = (&'a str, [f64; 2])>,
    budget: &Budget,
) -> Result<Vec<[f64; 2]>> {
    let (mut bench, mut sums) = (detector.bench(), vec![[0.0; 2]; detector.events.len()]);
    for rows in rows.collect_vec().chunks(LANES) {
        let vectors: Vec<_> =
            rows.iter().map(|row| bits(row.0, detector.inputs.len())).collect::<Result<_>>()?;
        let used = bench.apply_each(&vectors);
        for (event, sum) in sums.iter_mut().enumerate() {
            budget.poll()?;
            each(bench.detects(event) & used)
                .for_each(|lane| *sum = [0, 1].map(|at| sum[at] + rows[lane].1[at]));
        }
    }
    Ok(sums)
}

fn bits(vector: &str, width: usize) -> Result<Vec<bool>> {
    let digits = vector
        .chars()
        .filter(|symbol| !matches!(symbol, '_' | ' '))
        .map(|symbol| Some(symbol.to_digit(2)? == 1));
    let refusal =
        || Error::invalid(format!("\"{vector}\" is no vector for {}", count(width, "input")));
    digits.collect::<Option<Vec<_>>>().filter(|bits| bits.len() == width).ok_or_else(refusal)
}

/// ln B(u + failures, v + passes) − ln B(u, v), arranged so that no large terms cancel.
fn ln_evidence([u, v]: [f64; 2], failures: f64, passes: f64) -> f64 {
    let (few, many) = (u.min(passes), u.max(passes));
    rise(u, failures) - rise(u + v + passes, failures) + rise(v, few) - rise(v + many, few)
}

/// ln Γ(x + d) − ln Γ(x); by Stirling's series where that difference would lose its digits.
fn rise(x: f64, d: f64) -> f64 {
    if x < 1e4 {
        return libm::lgamma(x + d) - libm::lgamma(x);
    }
    (x - 0.5) * (d / x).ln_1p() + d * ((x + d).ln() - 1.0) - d / (12.0 * x * (x + d))
}
