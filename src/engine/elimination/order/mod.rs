//! The search for a cheap order in which to multiply the factors of a network.
//!
//! Its effort is in proportion to the predicted cost, and it is the same on every run.

mod anneal;
mod forest;
mod greedy;
mod tree;

use anneal::{Annealer, Cooling};
use forest::Forest;
use rand_xoshiro::rand_core::SeedableRng;
use rayon::prelude::*;
pub(super) use tree::{Step, Tree, size};

use super::network::{Network, Var};
use crate::{budget::Budget, diag::Result};

type Random = rand_xoshiro::Xoshiro256PlusPlus;

/// The share of the predicted cost that may go into lowering it.
const EFFORT: f64 = 0.5;
/// The share of the ceiling that may go into a search, which may end above it all the same.
const GAMBLE: f64 = 0.1;
/// The most operations of a search, unless the user has allowed a much larger plan.
const LONGEST_SEARCH: f64 = 1e10;
/// A search that ends this many times above its ceiling is not worth a round twice as long.
const HOPELESS: f64 = 64.0;
/// The operations of a trial before its first sweep.
const SETUP: f64 = 2e5;
const FEWEST_SWEEPS: usize = 100;
/// A first tree up to this width is not compared with a sweep.
const NARROW: usize = 24;
/// Searches that run side by side. It is fixed, so that the result is the same on any machine.
const TRIALS: u64 = 2;

const FROM_SCRATCH: Cooling = [0.3, 9.0];
const POLISH: Cooling = [3.0, 14.0];

/// A tree for a network, and the means to improve it.
#[derive(Clone)]
pub(super) struct Search {
    pub tree: Tree,
    /// The steps before this one are sure to be right.
    settled: usize,
}

impl Search {
    /// A quick first tree, which sums over the `late` variables last. Fails if it has a tensor of more than `widest` variables.
    pub fn start(network: &Network, late: &[Var], widest: usize, budget: &Budget) -> Result<Self> {
        budget.spend(500 * network.factors.len() as u64)?;
        let mut forest = Forest::new(network);
        forest.absorb();
        let late = [late, &network.open].concat();
        let settled = forest.tree.steps.len();
        let tree = match greedy::min_fill(
            forest.clone(),
            &late,
            widest,
            &mut Random::seed_from_u64(0),
            budget,
        ) {
            Ok(tree) if tree.width() <= NARROW => tree,
            Ok(tree) => greedy::sweep(forest, tree.width())
                .filter(|swept| swept.cost() < tree.cost())
                .unwrap_or(tree),
            Err(error) => {
                budget.poll().and_then(|()| greedy::sweep(forest, widest).ok_or(error))?
            }
        };
        Ok(Self { tree, settled })
    }

    /// Anneals in rounds of doubling length while that pays, for a tree that will be run `passes`
    /// times, and is of no use if that costs more than `ceiling`.
    pub fn improve(
        &mut self,
        passes: f64,
        ceiling: f64,
        share: f64,
        budget: &Budget,
    ) -> Result<()> {
        let (mut sweeps, mut spent) = (FEWEST_SWEEPS, 0.0);
        let longest = LONGEST_SEARCH.max(ceiling * 1e-3);
        loop {
            let (cost, round) = (self.tree.cost() * passes, self.round_cost(sweeps));
            let allowed = (EFFORT * cost).min(share * (GAMBLE * ceiling).min(longest));
            // Each doubling of the effort still to come may be hoped to gain a factor of 4.
            let hope = HOPELESS * (allowed / (spent + round)).powi(2);
            if spent + round > allowed || cost > ceiling * hope {
                return Ok(());
            }
            self.round(sweeps, [FROM_SCRATCH, POLISH], budget)?;
            (sweeps, spent) = (2 * sweeps, spent + round);
        }
    }

    /// Slices variables until the tree holds at most `entries` at once, or nothing more can be
    /// sliced, or its cost has passed `ceiling`.
    pub fn slice(
        &mut self,
        network: &Network,
        entries: f64,
        ceiling: f64,
        budget: &Budget,
    ) -> Result<()> {
        while self.tree.peak(!network.probes.is_empty()) > entries
            && self.tree.cost() <= ceiling
            && self.tree.slice_one(network.variables, &network.open)
        {
            let allowed = (self.tree.cost() * EFFORT).min(LONGEST_SEARCH) / 32.0;
            let rounds = (allowed / self.round_cost(FEWEST_SWEEPS)) as usize;
            if rounds > 0 {
                self.round(rounds * FEWEST_SWEEPS, [POLISH; 2], budget)?;
            }
        }
        Ok(())
    }

    fn round_cost(&self, sweeps: usize) -> f64 {
        let steps = self.tree.steps.len() - self.settled;
        let each = SETUP + sweeps as f64 * Annealer::sweep_cost(steps);
        if steps < 2 { f64::INFINITY } else { TRIALS as f64 * each }
    }

    fn round(
        &mut self,
        sweeps: usize,
        coolings: [Cooling; TRIALS as usize],
        budget: &Budget,
    ) -> Result<()> {
        let trial = |trial: u64| {
            let mut random = Random::seed_from_u64(sweeps as u64 * TRIALS + trial);
            let cooling = coolings[trial as usize];
            Annealer::new(&self.tree, self.settled).run(sweeps, cooling, &mut random, budget)
        };
        let trees = (0..TRIALS).into_par_iter().map(trial).collect::<Result<Vec<_>>>()?;
        if let Some(best) = trees.into_iter().min_by(|a, b| a.cost().total_cmp(&b.cost())) {
            self.tree = best;
        }
        Ok(())
    }
}
