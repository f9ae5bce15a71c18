//! How often a flip of a register is seen, wherever it might stand.
//!
//! That depends only on its stem and on the branches that it serves, and not on the retiming. It is
//! measured once, on a copy of the circuit that has a buffer on each branch.

use std::sync::Arc;

use itertools::Itertools;

use super::{
    build::{self, Probes},
    convex::Program,
    graph::{Graph, Stem},
};
use crate::{
    analysis,
    circuit::{Cause, Circuit, Event, Faults, Strike},
    diag::Result,
    lower::{Frames, Options},
    num::Number,
};

/// In a small circuit, a stem with at most so many branches is measured for every set of them.
const MOST_TABULATED: usize = 6;
/// The whole number that stands for a cost of 1.
const UNIT: f64 = 1e7;

pub(super) struct Costs {
    stems: Vec<StemCost>,
    unshared: bool,
}

/// Where there is no table, a set of branches costs `largest` times its dearest branch and `summed`
/// times all of them. That is right for one branch and for all.
#[derive(Default)]
struct StemCost {
    branches: Vec<f64>,
    largest: f64,
    summed: f64,
    /// By the bits of a set.
    table: Vec<f64>,
}

impl Costs {
    pub fn measure(graph: &Graph, unshared: bool, options: &Options) -> Result<Self> {
        let is_tabulated = |stem: &Stem| {
            !unshared && graph.is_small() && (2..=MOST_TABULATED).contains(&stem.branches.len())
        };
        let (probed, probes) = build::probed(graph, is_tabulated)?;
        let mut faults = Faults::default();
        for (stem, Probes { whole, branches }) in graph.stems.iter().zip(&probes) {
            let of_bits = |set: usize| {
                branches
                    .iter()
                    .enumerate()
                    .filter(|own| set >> own.0 & 1 == 1)
                    .map(|own| *own.1)
                    .collect()
            };
            let sets: Vec<Vec<_>> = match is_tabulated(stem) {
                true => (1..1 << branches.len()).map(of_bits).collect(),
                false => branches.iter().chain(whole).map(|&wire| vec![wire]).collect(),
            };
            for set in sets {
                let cause = Cause::Event(faults.events.len());
                faults.strikes.extend(set.into_iter().map(|wire| Strike {
                    wire,
                    cause: cause.clone(),
                    stuck: None,
                }));
                faults.events.push(Event { p: Number::ONE, group: 0 });
            }
        }
        let options =
            Options { frames: options.frames.or(Some(Frames::Unlimited)), ..options.clone() };
        let is_idle = faults.events.is_empty();
        let probed = Circuit { netlist: probed.netlist, faults: Arc::new(faults) };
        let mut seen =
            if is_idle { Vec::new() } else { analysis::rates_by_row(&probed, &options)? }
                .into_iter();
        let stems = graph.stems.iter().map(|stem| {
            let width = stem.branches.len();
            if is_tabulated(stem) {
                let table =
                    [0.0].into_iter().chain(seen.by_ref().take((1 << width) - 1)).collect_vec();
                let fitted = StemCost::fitted(
                    (0..width).map(|at| table[1 << at]).collect(),
                    table.last().copied(),
                    unshared,
                );
                return StemCost { table, ..fitted };
            }
            let branches = seen.by_ref().take(width).collect();
            StemCost::fitted(branches, if width > 1 { seen.next() } else { None }, unshared)
        });
        Ok(Self { stems: stems.collect(), unshared })
    }

    /// The summed cost of the registers after one stem.
    pub fn of_stem(&self, graph: &Graph, index: usize, lags: &[i64]) -> f64 {
        let (stem, cost) = (&graph.stems[index], &self.stems[index]);
        let at_depth = |depth: i64| {
            let served =
                stem.branches.iter().positions(|branch| stem.registers(branch, lags) >= depth);
            if !cost.table.is_empty() {
                return cost.table[served.map(|at| 1 << at).sum::<usize>()];
            }
            let (most, sum) = served.fold((0.0, 0.0), |(most, sum), at| {
                (cost.branches[at].max(most), sum + cost.branches[at])
            });
            cost.largest * most + cost.summed * sum
        };
        (1..=stem.deepest(lags)).map(at_depth).sum()
    }

    /// The fitted costs, with a `price` on each register. Past the lags come variables for the most
    /// registers on the dearest branch of a stem, on its two dearest, and so on.
    pub fn program(&self, graph: &Graph, price: f64) -> Program {
        let size = graph.vertices;
        let mut program = Program {
            costs: vec![0; size],
            constraints: graph.legality().collect(),
            values: vec![0; size],
        };
        for (stem, cost) in graph.stems.iter().zip(&self.stems) {
            let order = (0..stem.branches.len())
                .sorted_by(|&a, &b| cost.branches[b].total_cmp(&cost.branches[a]))
                .collect_vec();
            let mut previous = None;
            for (rank, &at) in order.iter().enumerate() {
                let (branch, own) = (&stem.branches[at], cost.branches[at]);
                let charge = |program: &mut Program, variable: usize, amount: f64| {
                    program.costs[variable] += (amount * UNIT) as i64;
                    program.costs[stem.vertex] -= (amount * UNIT) as i64;
                };
                if self.unshared || order.len() == 1 {
                    charge(&mut program, branch.vertex, own + price);
                    continue;
                }
                let most = program.costs.len();
                program.costs.push(0);
                program.values.push(
                    previous.map_or(0, |before| program.values[before]).max(branch.registers),
                );
                program.constraints.push((branch.vertex, most, -branch.registers));
                program.constraints.extend(previous.replace(most).map(|before| (before, most, 0)));
                let step = order.get(rank + 1).map_or(cost.largest * own + price, |&next| {
                    cost.largest * (own - cost.branches[next])
                });
                charge(&mut program, most, step);
                charge(&mut program, branch.vertex, cost.summed * own);
            }
        }
        program
    }
}

impl StemCost {
    fn fitted(branches: Vec<f64>, whole: Option<f64>, unshared: bool) -> Self {
        let (most, sum) =
            (branches.iter().copied().fold(0.0, f64::max), branches.iter().sum::<f64>());
        let (largest, summed) = match whole.filter(|_| !unshared) {
            Some(whole) if whole < most => (whole / most, 0.0),
            Some(whole) if whole < sum => {
                ((sum - whole) / (sum - most), (whole - most) / (sum - most))
            }
            Some(whole) if sum > 0.0 => (0.0, whole / sum),
            _ => (0.0, 1.0),
        };
        Self { branches, largest, summed, table: Vec::new() }
    }
}
