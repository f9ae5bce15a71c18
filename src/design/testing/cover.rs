//! How often to apply each candidate vector: a set multicover.

use std::collections::BinaryHeap;

use bitvec::vec::BitVec;
use itertools::Itertools;
use microlp::{ComparisonOp, OptimizationDirection, Problem, SolveOptions};

use super::TestMethod;
use crate::{budget::Budget, diag::Result};

/// The program takes on its rows in rounds, each with at most so many of the events left short.
const ROUNDS: usize = 8;
const ROWS_PER_ROUND: usize = 150;
/// With more candidates the greedy answer stands. With more in use, the relaxation is only rounded.
const MOST_COLUMNS: usize = 1000;
const MOST_INTEGERS: usize = 64;
const MOST_NODES: u64 = 200;

pub(super) struct Cover {
    /// For each vector, the events that it detects.
    pub detected: Vec<BitVec>,
    /// For each event, how many applications have to detect it, and its probability in each.
    pub demands: Vec<u64>,
    pub chances: Vec<f64>,
}

impl Cover {
    pub fn solve(&self, method: TestMethod, budget: &Budget) -> Result<Vec<u64>> {
        let cost = |detected: &BitVec| match method {
            TestMethod::Resolution => detected.iter_ones().map(|event| self.chances[event]).sum(),
            _ => 1.0,
        };
        let costs = self.detected.iter().map(cost).collect_vec();
        let dearest = costs.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let costs = costs.iter().map(|cost| (cost / dearest).max(1e-9)).collect_vec();
        let mut starts = vec![vec![0; costs.len()]];
        if method != TestMethod::Greedy && costs.len() <= MOST_COLUMNS {
            starts.extend(self.programs(&costs, budget)?);
        }
        let finished: Vec<Vec<u64>> = starts
            .into_iter()
            .map(|start| self.complete(start, &costs, budget))
            .collect::<Result<_>>()?;
        let total = |repeats: &[u64]| {
            repeats.iter().zip(&costs).map(|(&times, cost)| times as f64 * cost).sum::<f64>()
        };
        Ok(finished.into_iter().min_by(|a, b| total(a).total_cmp(&total(b))).unwrap_or_default())
    }

    /// The same mix of vectors, for so many applications in all. Those that rounding leaves over go
    /// where they are expected to detect the most events for the first time.
    pub fn resized(&self, repeats: &[u64], length: u64, budget: &Budget) -> Result<Vec<u64>> {
        let total: u128 = repeats.iter().map(|&times| u128::from(times)).sum();
        // Rounding must not drop a vector, if there is room for each.
        let used = repeats.iter().filter(|&&times| times > 0).count() as u64;
        let least = u64::from(used <= length);
        let rest = u128::from(length - least * used);
        let scaled =
            |&times: &u64| least.min(times) + (u128::from(times) * rest / total.max(1)) as u64;
        let mut repeats = repeats.iter().map(scaled).collect_vec();
        let missing = self
            .served(&repeats)
            .into_iter()
            .zip(&self.chances)
            .map(|(times, p)| (1.0 - p).powf(times as f64));
        let mut missing = missing.collect_vec();
        for _ in (repeats.iter().sum()..length).take_while(|_| total > 0) {
            budget.poll()?;
            let gains = self
                .detected
                .iter()
                .map(|own| own.iter_ones().map(|at| missing[at] * self.chances[at]).sum::<f64>());
            let Some(best) = gains.position_max_by(f64::total_cmp) else { break };
            self.detected[best]
                .iter_ones()
                .for_each(|event| missing[event] *= 1.0 - self.chances[event]);
            repeats[best] += 1;
        }
        Ok(repeats)
    }

    /// How many applications detect each event.
    fn served(&self, repeats: &[u64]) -> Vec<u64> {
        let mut served = vec![0u64; self.demands.len()];
        for (detected, &times) in self.detected.iter().zip(repeats).filter(|own| *own.1 > 0) {
            detected
                .iter_ones()
                .for_each(|event| served[event] = served[event].saturating_add(times));
        }
        served
    }

    /// Adds the vector that detects the most events that are short, until none is. Then takes away
    /// what is not needed.
    fn complete(&self, mut repeats: Vec<u64>, costs: &[f64], budget: &Budget) -> Result<Vec<u64>> {
        let mut served = self.served(&repeats);
        let mut heap: BinaryHeap<(u64, usize)> =
            (0..repeats.len()).map(|vector| (u64::MAX, vector)).collect();
        while let Some((_, vector)) = heap.pop() {
            budget.poll()?;
            let lacking = self.detected[vector]
                .iter_ones()
                .map(|event| self.demands[event].saturating_sub(served[event]));
            let lacking = lacking.filter(|&lack| lack > 0).collect_vec();
            let Some(&times) = lacking.iter().min() else { continue };
            // Scores only fall, and the bits of positive floats sort as they do.
            let score = (lacking.len() as f64 / costs[vector]).to_bits();
            if heap.peek().is_none_or(|next| next.0 <= score) {
                repeats[vector] += times;
                self.detected[vector]
                    .iter_ones()
                    .for_each(|event| served[event] = served[event].saturating_add(times));
            }
            heap.push((score, vector));
        }
        for vector in
            (0..repeats.len()).filter(|&at| repeats[at] > 0).sorted_by_key(|&at| repeats[at])
        {
            let spare =
                self.detected[vector].iter_ones().map(|event| served[event] - self.demands[event]);
            let spare = spare.fold(repeats[vector], u64::min);
            repeats[vector] -= spare;
            self.detected[vector].iter_ones().for_each(|event| served[event] -= spare);
        }
        Ok(repeats)
    }

    /// The relaxation rounded down and up, and the integer optimum over the vectors that it uses.
    fn programs(&self, costs: &[f64], budget: &Budget) -> Result<Vec<Vec<u64>>> {
        let (all, mut rows) = ((0..costs.len()).collect_vec(), Vec::new());
        let (mut relaxed, mut detectors) = (vec![0.0; costs.len()], vec![0; self.demands.len()]);
        self.detected
            .iter()
            .flat_map(|own| own.iter_ones())
            .for_each(|event| detectors[event] += 1);
        for _ in 0..ROUNDS {
            budget.poll()?;
            let mut lacking =
                self.demands.iter().map(|&demand| demand as f64 * (1.0 - 1e-6)).collect_vec();
            for (detected, &times) in self.detected.iter().zip(&relaxed).filter(|own| *own.1 > 0.0)
            {
                detected.iter_ones().for_each(|event| lacking[event] -= times);
            }
            let short = lacking
                .iter()
                .positions(|&lack| lack > 0.0)
                .sorted_by_key(|&event| detectors[event]);
            let row = |&event: &usize| {
                (self.detected.iter().map(|own| own[event]).collect_vec(), self.demands[event])
            };
            let before = rows.len();
            rows.extend(short.unique_by(row).take(ROWS_PER_ROUND));
            let solved = (rows.len() > before).then(|| self.program(costs, &rows, &all, false));
            let Some(solution) = solved.flatten() else { break };
            relaxed = solution;
        }
        let used = relaxed.iter().positions(|&times| times > 1e-9).collect_vec();
        let is_small =
            used.len() <= MOST_INTEGERS && self.demands.iter().all(|&demand| demand <= 1 << 20);
        let columns = if all.len() <= MOST_INTEGERS { &all } else { &used };
        let whole = is_small.then(|| self.program(costs, &rows, columns, true)).flatten();
        let rounded =
            |times: &[f64], shift: f64| times.iter().map(|times| (times + shift) as u64).collect();
        Ok([1e-6, 0.5, 1.0 - 1e-6]
            .map(|shift| rounded(&relaxed, shift))
            .into_iter()
            .chain(whole.map(|own| rounded(&own, 0.5)))
            .collect())
    }

    fn program(
        &self,
        costs: &[f64],
        rows: &[usize],
        columns: &[usize],
        is_integer: bool,
    ) -> Option<Vec<f64>> {
        let most = self.demands.iter().copied().max()?;
        let unit = if is_integer { 1.0 } else { most as f64 };
        let mut problem = Problem::new(OptimizationDirection::Minimize);
        let variables = columns.iter().map(|&vector| match is_integer {
            true => problem.add_integer_var(costs[vector], (0, most as i32)),
            false => problem.add_var(costs[vector], (0.0, 1.0)),
        });
        let variables = columns.iter().copied().zip(variables).collect_vec();
        for &event in rows {
            let terms = variables
                .iter()
                .filter(|own| self.detected[own.0][event])
                .map(|own| (own.1, 1.0))
                .collect_vec();
            problem.add_constraint(&terms[..], ComparisonOp::Ge, self.demands[event] as f64 / unit);
        }
        let mut limits = SolveOptions::default();
        limits.node_limit = Some(MOST_NODES);
        let solution = problem.solve_with(limits).ok()?.into_solution().ok()?;
        let mut repeats = vec![0.0; costs.len()];
        variables.iter().for_each(|&(vector, variable)| {
            repeats[vector] = solution.var_value(variable).max(0.0) * unit
        });
        Some(repeats)
    }
}
