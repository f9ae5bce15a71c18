//! Exact answers by variable elimination: all that the `add` and `dense` engines share.
//!
//! A task becomes sums over factor graphs (`jobs`, `network`), a search finds a cheap order for
//! each (`order`), and that order runs on the engine's own tables (`execute`), in floats or exactly.

mod exact;
mod execute;
mod jobs;
mod network;
mod order;
mod tables;
mod unroll;

use exact::Exact;
use execute::{Sums, execute};
use jobs::Jobs;
use network::{Coupling, Network};
pub(crate) use network::{Scope, Var};
use order::{Search, Tree, size};
pub(crate) use tables::{Backend, Tables};

use super::{Answer, Problem};
use crate::{
    budget::Budget,
    diag::{ErrorKind, Result},
    num::{Floats, Number},
};

/// No order is followed past a table of so many variables, however regular it may be.
const WIDEST: usize = 200;
/// The share of the ceiling that may go into finding first orders, and the most that may.
const PLANNING: (f64, f64) = (0.25, 1e10);
/// A plan that costs less than this is not worth comparing with one of another kind.
const GOOD_ENOUGH: f64 = 5e6;
/// Larger tables gain little over slicing, and leave no room for the rest of the machine.
const MOST_BYTES: f64 = (4u64 << 30) as f64;
/// The bytes for each factor of a network and its order: while that is sought, and after.
const SEARCH_BYTES: f64 = 600.0;
const KEPT_BYTES: f64 = 250.0;

/// The sums that answer a problem, each with its order of elimination.
pub(crate) struct Program<'a> {
    problem: &'a Problem,
    jobs: Jobs<'a>,
    counts: Vec<Count>,
    degree: Option<u32>,
    ceiling: f64,
}

/// One sum, which serves some rows of the answer.
struct Count {
    rows: Vec<usize>,
    network: Network,
    /// Its weights, if the answer must be exact.
    exact: Option<Exact>,
    search: Search,
    /// The order cut down to fit dense tables in memory, if it had to be.
    sliced: Option<Tree>,
}

impl<'a> Program<'a> {
    /// Plans the sums. A plan that costs more than `ceiling` is not worth the effort of improving.
    /// The terms of a polynomial above `degree` are not wanted, and may come out wrong.
    pub fn plan(
        problem: &'a Problem,
        degree: Option<u32>,
        ceiling: f64,
        budget: &Budget,
    ) -> Result<Self> {
        Self::plan_jobs(problem, degree, false, ceiling, budget)
    }

    fn plan_jobs(
        problem: &'a Problem,
        degree: Option<u32>,
        keep_digits: bool,
        ceiling: f64,
        budget: &Budget,
    ) -> Result<Self> {
        let planning = || budget.with_allowance((PLANNING.0 * ceiling).clamp(1e8, PLANNING.1));
        let jobs = Jobs::new(problem, keep_digits, &planning())?;
        let cost = |counts: &Result<Vec<Count>>| match counts {
            Ok(counts) => Ok(counts.iter().map(|count| count.cost(&count.search.tree)).sum()),
            Err(error) if error.kind() == ErrorKind::Limit => Ok(f64::INFINITY),
            Err(error) => Err(error.clone()),
        };
        let start = |groups: Vec<Vec<usize>>, budget: &Budget| -> Result<Vec<Count>> {
            let mut kept = 0.0;
            let count = |rows| {
                let count = Count::new(problem, degree, &jobs, rows, budget)?;
                kept += KEPT_BYTES * count.network.factors.len() as f64;
                budget.fit(kept, "its factors").map(|()| count)
            };
            groups.into_iter().map(count).collect()
        };
        let mut counts = start(vec![jobs.all_rows()], &planning());
        if cost(&counts)? > GOOD_ENOUGH {
            let budget =
                budget.with_allowance((PLANNING.0 * ceiling.min(cost(&counts)?)).min(PLANNING.1));
            let apart = jobs.split(&budget).and_then(|groups| start(groups, &budget));
            if apart.as_ref().is_ok_and(|apart| !apart.is_empty()) && cost(&apart)? < cost(&counts)?
            {
                counts = apart;
            }
        }
        let total = cost(&counts)?;
        let mut counts = counts?;
        let mut spent = 0.0;
        let mut by_cost: Vec<&mut Count> = counts.iter_mut().collect();
        by_cost.sort_by(|a, b| b.cost(&b.search.tree).total_cmp(&a.cost(&a.search.tree)));
        let share = if total > ceiling { 1.0 / by_cost.len() as f64 } else { 1.0 };
        for count in by_cost {
            if spent <= ceiling {
                spent += count.refine(ceiling, share, budget)?;
            }
        }
        Ok(Self { problem, jobs, counts, degree, ceiling })
    }

    /// The operations that it takes on dense tables. Fails if they cannot fit in memory.
    pub fn dense_cost(&self, budget: &Budget) -> Result<f64> {
        let cost: f64 = self.counts.iter().map(|count| count.cost(count.dense_tree())).sum();
        for count in self.counts.iter().filter(|_| cost <= self.ceiling) {
            budget.fit(count.bytes_per_entry() * count.peak(), "its tables")?;
        }
        Ok(cost)
    }

    pub fn sizes(&self, sliced: bool) -> Vec<(&'static str, f64)> {
        let trees = || {
            self.counts
                .iter()
                .map(|count| if sliced { count.dense_tree() } else { &count.search.tree })
        };
        let slices = |tree: &Tree| size(tree.sliced.len());
        let products: f64 = trees().map(|tree| slices(tree) * tree.products().sum::<f64>()).sum();
        let mut sizes = vec![
            ("sums", self.counts.len() as f64),
            ("factors", trees().map(Tree::leaves).sum::<usize>() as f64),
            (
                "width",
                self.counts.iter().map(|count| count.search.tree.width()).max().unwrap_or(0) as f64,
            ),
        ];
        if sliced {
            sizes.extend([
                ("slices", trees().map(slices).fold(1.0, f64::max)),
                ("products", products),
            ]);
        }
        sizes
    }

    pub fn run<B: Backend>(&self, backend: &B, budget: &Budget) -> Result<Answer> {
        let mut groups = Vec::new();
        for count in &self.counts {
            let tree = if B::SLICES { count.dense_tree() } else { &count.search.tree };
            budget.spend(tree.steps.len() as u64)?;
            groups.push((&count.rows[..], count.run(backend, tree, budget)?));
        }
        match self.jobs.finish(groups)? {
            Some(values) => Ok(values.into()),
            None => {
                let again = Self::plan_jobs(self.problem, self.degree, true, self.ceiling, budget)?;
                if B::SLICES {
                    budget.with_allowance(self.ceiling).spend(again.dense_cost(budget)? as u64)?;
                }
                again.run(backend, budget)
            }
        }
    }
}

impl Count {
    fn new(
        problem: &Problem,
        degree: Option<u32>,
        jobs: &Jobs,
        rows: Vec<usize>,
        budget: &Budget,
    ) -> Result<Self> {
        let start = |coupling: Coupling| -> Result<Self> {
            let network = jobs.network(&rows, coupling, budget)?;
            budget.fit(SEARCH_BYTES * network.factors.len() as f64, "its factors")?;
            let late = if coupling == Coupling::Apart { &network.inputs[..] } else { &[] };
            let search = Search::start(&network, late, WIDEST, budget)?;
            let exact = problem.exact.then(|| Exact::new(&network, degree));
            Ok(Self { rows: rows.clone(), network, exact, search, sliced: None })
        };
        let usual = start(Coupling::Errors)?;
        let cost = usual.search.tree.cost();
        // Summing over the inputs last costs about a step of the tree for each of their patterns.
        if cost < GOOD_ENOUGH || cost < size(usual.network.inputs.len() + 4) {
            return Ok(usual);
        }
        match start(Coupling::Apart) {
            Ok(apart) if apart.search.tree.cost() < cost => Ok(apart),
            _ => budget.poll().map(|()| usual),
        }
    }

    /// Improves the order with this `share` of the usual effort, fits it in memory, and returns its cost.
    fn refine(&mut self, ceiling: f64, share: f64, budget: &Budget) -> Result<f64> {
        let passes = self.cost(&self.search.tree) / self.search.tree.cost().max(1.0);
        self.search.improve(passes, ceiling, share, budget)?;
        let entries = (budget.memory() as f64).min(MOST_BYTES) / self.bytes_per_entry();
        if self.peak() > entries {
            let mut sliced = self.search.clone();
            sliced.slice(&self.network, entries, ceiling / passes, budget)?;
            self.sliced = Some(sliced.tree);
        }
        Ok(self.cost(self.dense_tree()))
    }

    fn dense_tree(&self) -> &Tree {
        self.sliced.as_ref().unwrap_or(&self.search.tree)
    }

    fn peak(&self) -> f64 {
        self.dense_tree().peak(!self.network.probes.is_empty())
    }

    fn cost(&self, tree: &Tree) -> f64 {
        let forward = self
            .exact
            .as_ref()
            .map_or_else(|| tree.cost(), |exact| exact.price(&self.network, tree).operations);
        let times = |applies: bool| if applies { 3.0 } else { 1.0 };
        forward * times(self.network.flagged) * times(!self.network.probes.is_empty())
    }

    /// It allows for flagged terms, and for as much again in tables that wait to be reused.
    fn bytes_per_entry(&self) -> f64 {
        let bytes = self
            .exact
            .as_ref()
            .map_or(8.0, |exact| exact.price(&self.network, self.dense_tree()).bytes_per_entry);
        bytes * if self.network.flagged { 6.0 } else { 2.0 }
    }

    fn run(&self, backend: &impl Backend, tree: &Tree, budget: &Budget) -> Result<Sums<Number>> {
        if let Some(exact) = &self.exact {
            return exact.run(backend, (&self.network, tree), budget);
        }
        let floats = |weights: &[Number]| weights.iter().map(Number::value).collect();
        let weights: Vec<Vec<f64>> =
            self.network.lotteries.iter().map(|lottery| floats(&lottery.weights)).collect();
        let sums = execute(backend, &Floats, (&self.network, tree), &weights, budget)?;
        // Every sum is a probability, which rounding may have pushed past 1.
        Ok(sums.into_iter().map(|pair| pair.map(|sum| sum.min(1.0).into())).collect())
    }
}
