//! Gauss–Seidel iterations in floats, which end only once their error is proven small.

use super::system::{Progress, System};
use crate::{
    budget::Budget,
    diag::Result,
    engine::markov::{
        matrix::{Transitions, row},
        weight::Weight,
    },
};

/// The relative error of a total, and that of a share.
const TOTAL_TOLERANCE: f64 = 1e-12;
const SHARE_TOLERANCE: f64 = 1e-9;
const MOST_SWEEPS: u64 = 200_000;
/// Once in so many sweeps, half of the old values is kept, which breaks any period.
const DAMPING_PERIOD: u64 = 12;
/// A float below this may have lost terms to underflow.
const TINY: f64 = 1e-270;
/// A total below this, relative to the largest gain, is too close to [`TINY`] to be trusted.
const LEAST_TOTAL: f64 = 1e-200;

/// One state's part in the series that sums to the totals, each term being a sweep of the last.
#[derive(Clone, Copy, Default)]
struct Terms {
    /// The gain in the current sweep, and the probability of an exit in it.
    gain: f64,
    exit: f64,
    /// The probability of an exit in the current sweep or a later one.
    open: f64,
    /// The gain in all earlier sweeps.
    total: f64,
}

/// The expected gain until an exit.
///
/// A sweep takes averages, so the ratio of `gain` to `exit` stays between its least and its greatest
/// value for ever. What is yet to be gained thus lies between `open` times those two. They close in
/// as the chain mixes, long before the runs have ended, be exits ever so rare.
pub(super) struct Totals<W> {
    /// The chain as seen when it moves.
    moves: Transitions<f64>,
    terms: Vec<Terms>,
    ratios: [f64; 2],
    /// The largest gain, which the `terms` take as their unit.
    unit: W,
    tolerance: f64,
    sweeps: u64,
}

/// The transitions, given that the state is left; and the probability that it is.
fn moves<W: Weight>(system: &System<W>) -> (Transitions<f64>, Vec<W>) {
    let leaving: Vec<W> = (0..system.len()).map(|state| system.leaving(state)).collect();
    let mut moves = system.transitions.map(|_| 0.0);
    let own = |state| row(&system.transitions, state).map(move |(_, weight)| (state, weight));
    for (entry, (state, weight)) in moves.data_mut().iter_mut().zip((0..system.len()).flat_map(own))
    {
        *entry = (weight.clone() / &leaving[state]).float();
    }
    (moves, leaving)
}

fn sweep_cost(moves: &Transitions<f64>) -> u64 {
    (3 * moves.nnz() / 2 + 6 * moves.rows()) as u64
}

impl<W: Weight> Totals<W> {
    pub fn new(system: &System<W>, gains: &[W]) -> Self {
        let (moves, leaving) = moves(system);
        let per_move =
            |all: &[W]| Vec::from_iter(all.iter().zip(&leaving).map(|(a, b)| a.clone() / b));
        let gains = per_move(gains);
        let unit = gains.iter().fold(&gains[0], |a, b| if a < b { b } else { a }).clone();
        let gains = gains.into_iter().map(|gain| (gain / &unit).float());
        let first = gains.zip(per_move(&system.exits).iter().map(W::float)).collect();
        Self::start(moves, first, unit, TOTAL_TOLERANCE)
    }

    /// `first` holds the gain and the exit of each state.
    fn start(moves: Transitions<f64>, first: Vec<(f64, f64)>, unit: W, tolerance: f64) -> Self {
        let mut terms = vec![Terms::default(); first.len()];
        for (state, own) in first.into_iter().enumerate() {
            let (gain, exit) = row(&moves, state).fold(own, |(gain, exit), (next, weight)| {
                (gain + weight * terms[next].gain, exit + weight * terms[next].exit)
            });
            terms[state] = Terms { gain, exit, open: 1.0, total: 0.0 };
        }
        Self { moves, terms, ratios: [0.0, f64::INFINITY], unit, tolerance, sweeps: 0 }
    }

    pub fn run(&mut self, work: u64, budget: &Budget) -> Result<Progress<W>> {
        let cost = sweep_cost(&self.moves);
        for _ in 0..work.div_ceil(cost) {
            budget.spend(cost)?;
            self.sweeps += 1;
            let before = self.sweeps.is_multiple_of(DAMPING_PERIOD).then(|| self.terms.clone());
            self.sweep();
            for (new, old) in self.terms.iter_mut().zip(before.into_iter().flatten()) {
                let mean = |part: fn(&Terms) -> f64| (part(new) + part(&old)) / 2.0;
                let (gain, exit) = (mean(|terms| terms.gain), mean(|terms| terms.exit));
                *new = Terms { gain, exit, open: mean(|t| t.open), total: mean(|t| t.total) };
            }
            self.narrow();
            let [least, most] = self.ratios;
            let low = |terms: &Terms| terms.total + least * terms.open;
            let is_tight =
                |terms: &Terms| (most - least) * terms.open <= self.tolerance * low(terms);
            if self.terms.iter().all(is_tight) {
                let middle = |terms: &Terms| terms.total + (least + most) / 2.0 * terms.open;
                let value = |terms: &Terms| W::from_float(middle(terms)) * &self.unit;
                return Ok(match self.terms.iter().all(|terms| low(terms) >= LEAST_TOTAL) {
                    true => Progress::Solved(self.terms.iter().map(value).collect()),
                    false => Progress::Stuck,
                });
            } else if self.sweeps >= MOST_SWEEPS {
                return Ok(Progress::Stuck);
            }
        }
        Ok(Progress::Unfinished)
    }

    fn sweep(&mut self) {
        let (ends, terms) = (self.moves.indptr(), &mut self.terms[..]);
        let mut entries = self.moves.indices().iter().zip(self.moves.data());
        for (state, range) in ends.iter_outer_sz().enumerate() {
            let mut new =
                Terms { total: terms[state].total + terms[state].gain, ..Terms::default() };
            for (&next, weight) in entries.by_ref().take(range.len()) {
                let next = &terms[next as usize];
                new.gain += weight * next.gain;
                new.exit += weight * next.exit;
                new.open += weight * next.open;
            }
            terms[state] = new;
        }
    }

    fn narrow(&mut self) {
        let (mut least, mut most) = (f64::MAX, 0.0_f64);
        for terms in self.terms.iter().filter(|terms| terms.open >= TINY) {
            // The slack covers underflow, and a state that no exit has reached yet.
            least = least.min(terms.gain / (terms.exit + TINY));
            most = most.max(terms.gain.max(TINY) / terms.exit);
        }
        let most = most.min(self.ratios[1]);
        self.ratios = [least.max(self.ratios[0]).min(most), most];
    }
}

/// The long-run shares of a system without exits.
///
/// The true flows, divided by the ones found, average to themselves along the chain run backwards,
/// but for a factor within the imbalance at each move. So their error is at most the imbalance times
/// the expected moves back to one chosen state, which [`Totals`] bounds.
pub(super) struct Shares<W> {
    /// The moves into each state.
    arrivals: Transitions<f64>,
    leaving: Vec<W>,
    /// How often each state is left.
    flows: Vec<f64>,
    /// The least change that a sweep has made, and the sweep that made it.
    calmest: (f64, u64),
    sweeps: u64,
    /// Once the flows have settled: their imbalance, and the moves back to the busiest state.
    proof: Option<(f64, Totals<W>)>,
}

impl<W: Weight> Shares<W> {
    pub fn new(system: &System<W>) -> Self {
        let (moves, leaving) = moves(system);
        let arrivals = moves.transpose_into().to_other_storage();
        let flows = vec![1.0; leaving.len()];
        Self { arrivals, leaving, flows, calmest: (f64::INFINITY, 0), sweeps: 0, proof: None }
    }

    pub fn run(&mut self, work: u64, budget: &Budget) -> Result<Progress<W>> {
        let cost = sweep_cost(&self.arrivals);
        for _ in 0..work.div_ceil(cost) {
            if self.proof.is_some() {
                break;
            }
            budget.spend(cost)?;
            let change = self.sweep();
            if change < self.calmest.0 {
                self.calmest = (change, self.sweeps);
            }
            let has_stalled = change < 1e-12 && self.sweeps > self.calmest.1 + 2 * DAMPING_PERIOD;
            if self.sweeps >= MOST_SWEEPS || self.flows.iter().any(|&flow| flow < LEAST_TOTAL) {
                return Ok(Progress::Stuck);
            } else if change <= f64::EPSILON || has_stalled {
                self.proof = Some(self.start_proof());
            }
        }
        let Some((imbalance, returns)) = &mut self.proof else { return Ok(Progress::Unfinished) };
        let progress = returns.run(work, budget)?;
        let is_short = |moves: f64| 4.0 * *imbalance * moves <= SHARE_TOLERANCE;
        Ok(match progress {
            Progress::Solved(moves) if moves.iter().map(W::float).all(is_short) => {
                let shares = self.flows.iter().zip(&self.leaving);
                Progress::Solved(
                    shares.map(|(&flow, leaving)| W::from_float(flow) / leaving).collect(),
                )
            }
            Progress::Unfinished if is_short(returns.ratios[0]) => Progress::Unfinished,
            _ => Progress::Stuck,
        })
    }

    fn inflow(&self, state: usize) -> f64 {
        row(&self.arrivals, state).map(|(source, weight)| self.flows[source] * weight).sum()
    }

    /// Returns the largest relative change.
    fn sweep(&mut self) -> f64 {
        self.sweeps += 1;
        let before = self.flows.clone();
        (0..before.len()).rev().for_each(|state| self.flows[state] = self.inflow(state));
        let (is_damped, mut change) = (self.sweeps.is_multiple_of(DAMPING_PERIOD), 0.0_f64);
        for (new, old) in self.flows.iter_mut().zip(before) {
            change = change.max((*new / old - 1.0).abs());
            *new = if is_damped { (*new + old) / 2.0 } else { *new };
        }
        change
    }

    fn start_proof(&mut self) -> (f64, Totals<W>) {
        let size = self.flows.len();
        let busiest = (0..size).max_by(|&a, &b| self.flows[a].total_cmp(&self.flows[b]));
        // The states go in the opposite order, in which sweeps follow the chain run backwards.
        let (mut ends, mut columns, mut weights) = (vec![0], Vec::new(), Vec::new());
        let (mut first, mut imbalance) = (Vec::new(), f64::EPSILON);
        for state in (0..size).rev() {
            let (inflow, start, mut exit) = (self.inflow(state), columns.len(), 0.0);
            imbalance = imbalance.max((inflow / self.flows[state] - 1.0).abs());
            for (source, weight) in row(&self.arrivals, state) {
                let weight = self.flows[source] * weight / inflow;
                if Some(source) == busiest {
                    exit = weight;
                } else {
                    columns.push((size - 1 - source) as u32);
                    weights.push(weight);
                }
            }
            columns[start..].reverse();
            weights[start..].reverse();
            ends.push(columns.len());
            first.push((1.0, exit));
        }
        self.arrivals = Transitions::zero((0, 0));
        let backwards = Transitions::new((size, size), ends, columns, weights);
        (imbalance, Totals::start(backwards, first, W::one(), 0.5))
    }
}
