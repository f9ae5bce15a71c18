//! The best of all retimings of a small circuit, by branch and bound.

use super::{Limits, PRICES, costs::Costs, graph::HOST, initial};
use crate::diag::Result;

const MOST_STEPS: u64 = 5_000_000;
/// No bound at all, in the table of the differences that lags may have.
const FREE: i64 = i64::MAX / 4;

struct Enumeration<'a> {
    limits: &'a Limits<'a>,
    costs: &'a Costs,
    /// The most by which the lag of one vertex can exceed that of another.
    bounds: Vec<Vec<i64>>,
    /// For each vertex, the stems whose registers are known once it has its lag.
    settled: Vec<Vec<usize>>,
    lags: Vec<i64>,
    best: (f64, Vec<i64>),
    steps: u64,
}

/// `start` meets the limits.
pub(super) fn improve(limits: &Limits, costs: &Costs, start: Vec<i64>) -> Result<Vec<i64>> {
    let (graph, size) = (limits.graph, limits.graph.vertices);
    let mut bounds = vec![vec![FREE; size]; size];
    // A gate that no port leads to or from could lag without end, to no further gain.
    let farthest = graph.circuit.netlist.flops.len() as i64;
    let anchors = (1..size).flat_map(|vertex| [(vertex, HOST, farthest), (HOST, vertex, farthest)]);
    graph.legality().chain(anchors).for_each(|(a, b, most)| bounds[a][b] = bounds[a][b].min(most));
    for (via, a, b) in itertools::iproduct!(0..size, 0..size, 0..size) {
        bounds[a][b] = bounds[a][b].min(bounds[a][via] + bounds[via][b]);
    }
    let mut settled = vec![Vec::new(); size];
    for (index, stem) in graph.stems.iter().enumerate().filter(|own| !own.1.branches.is_empty()) {
        settled[stem.branches.iter().fold(stem.vertex, |last, branch| last.max(branch.vertex))]
            .push(index);
    }
    let mut all = Enumeration {
        limits,
        costs,
        bounds,
        settled,
        lags: start.clone(),
        best: (0.0, start),
        steps: 0,
    };
    all.best.0 = (0..size).map(|vertex| all.cost_settled_by(vertex)).sum();
    all.extend(1, all.cost_settled_by(HOST))?;
    Ok(all.best.1)
}

impl Enumeration<'_> {
    fn cost_settled_by(&self, vertex: usize) -> f64 {
        let graph = self.limits.graph;
        let cost = |&stem: &usize| {
            self.costs.of_stem(graph, stem, &self.lags)
                + PRICES[0] * graph.stems[stem].deepest(&self.lags) as f64
        };
        self.settled[vertex].iter().map(cost).sum()
    }

    fn extend(&mut self, vertex: usize, cost: f64) -> Result<()> {
        let (limits, budget) = (self.limits, &self.limits.options.budget);
        budget.poll()?;
        self.steps += 1;
        if cost >= self.best.0 - 1e-12 || self.steps > MOST_STEPS {
            return Ok(());
        } else if vertex == self.lags.len() {
            self.steps += 50;
            let meets = limits.fits(&self.lags) && limits.too_slow(&self.lags).is_empty();
            if meets && initial::state(limits.graph, &self.lags, budget)?.is_ok() {
                self.best = (cost, self.lags.clone());
            }
            return Ok(());
        }
        let lowest = (0..vertex)
            .map(|other| self.lags[other] - self.bounds[other][vertex])
            .max()
            .unwrap_or(0);
        let highest = (0..vertex)
            .map(|other| self.lags[other] + self.bounds[vertex][other])
            .min()
            .unwrap_or(0);
        for lag in lowest..=highest {
            self.lags[vertex] = lag;
            self.extend(vertex + 1, cost + self.cost_settled_by(vertex))?;
        }
        Ok(())
    }
}
