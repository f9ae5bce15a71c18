//! How much of the soft-error rate passes through each gate (Krishnaswamy et al. §6.1.2).

use rayon::prelude::*;

use super::{rates, require_plain_gates, testing::Detector};
use crate::{
    analysis::{Column, Table},
    circuit::{Circuit, Kind},
    diag::{Error, Result},
    lower::{self, Options},
    num::{Estimate, Number},
};

/// The interval comes from the spread of so many independent batches, by Student's t.
const BATCHES: usize = 32;
const STUDENT: f64 = 2.04;
/// The samples in one round of all the batches.
const ROUND: u64 = 128 * BATCHES as u64;
const USUAL_ROUNDS: u64 = 4;

/// The table `wire, own, impact`, a row for each gate, the largest impact first: the rate of the
/// errors that are seen and start at the gate, and of those that start at it or pass through it.
/// Both are sampled, over one cycle, in which a wrong flip-flop counts as seen.
pub fn impact(circuit: &Circuit, options: &Options) -> Result<Table> {
    options.allow_only("impact", &["inputs", "outputs", "warmup", "samples", "exact"])?;
    require_plain_gates(circuit, "impact")?;
    if options.exact {
        return Err(
            Error::unsupported("`impact` is sampled").hint("ask for it with `exact: false`")
        );
    }
    rates::note_assumed(circuit, &options.budget);
    let (netlist, upsets) = (&circuit.netlist, rates::as_upsets(circuit)?);
    let (detector, taps) = Detector::of_upsets(&upsets, options)?;
    let rounds = options.samples.map_or(USUAL_ROUNDS, |samples| samples.div_ceil(ROUND)) as usize;
    let rows = lower::sources(circuit, rounds.saturating_mul(64), options)?;
    let batch = |batch: usize| {
        let (mut bench, mut sums) = (detector.bench(), vec![[0.0; 2]; detector.size()]);
        for round in 0..rounds {
            let first = 2 * (BATCHES * round + batch);
            bench.apply(
                rows.iter().map(|row| u128::from(row[first]) << 64 | u128::from(row[first + 1])),
            );
            for (index, event) in detector.events.iter().enumerate() {
                options.budget.poll()?;
                let seen = bench.detects(index);
                for (node, changed) in bench.changes() {
                    let rate = event.p * f64::from((changed & seen).count_ones());
                    let is_hit = event.hits.iter().any(|hit| hit.0.node() == node);
                    sums[node] =
                        [sums[node][0] + if is_hit { rate } else { 0.0 }, sums[node][1] + rate];
                }
            }
        }
        Ok(sums)
    };
    let batches: Vec<Vec<[f64; 2]>> =
        (0..BATCHES).into_par_iter().map(batch).collect::<Result<_>>()?;
    let samples = rounds as u64 * ROUND;
    // An error that no sample showed may still have three times the rate of one that did once.
    let unseen =
        3.0 * detector.events.iter().map(|event| event.p).fold(0.0, f64::max) / samples as f64;
    let estimate = |node: usize, column: usize| -> Number {
        let means = batches.iter().map(|sums| sums[node][column] / (128 * rounds) as f64);
        let value = means.clone().sum::<f64>() / BATCHES as f64;
        let squares: f64 = means.map(|mean| (mean - value).powi(2)).sum();
        let reach = unseen.max(STUDENT * (squares / (BATCHES * (BATCHES - 1)) as f64).sqrt());
        Estimate {
            value,
            low: (value - reach).max(0.0),
            high: value + reach,
            samples,
            cut_short: false,
            slack: 0.0,
        }
        .into()
    };
    let gates = || netlist.wires_of(Kind::Gate);
    let column =
        |at| Column::Numbers(gates().map(|wire| estimate(taps[wire.index()].node(), at)).collect());
    let names = Column::Text(gates().map(|wire| netlist.name_of(wire).clone()).collect());
    Ok(Table::new(vec![("wire", names), ("own", column(0)), ("impact", column(1))])
        .rank_by("impact"))
}
