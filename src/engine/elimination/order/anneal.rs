//! Improving a contraction tree by simulated annealing (Kalachev, Panteleev and Yung 2021).
//!
//! A move turns `(a b) c` into `(a c) b`. Only one tensor changes, so a move costs a few word
//! operations on bit sets.

use rand_xoshiro::rand_core::Rng as _;

use super::{
    Random,
    tree::{Step, Tree, step_cost},
};
use crate::{budget::Budget, diag::Result, engine::elimination::network::Var};

/// The steps of a tree from `fixed` on, which are the ones that may change.
pub(super) struct Annealer<'a> {
    original: &'a Tree,
    fixed: usize,
    /// The tensors that those steps start from.
    leaves: Vec<u32>,
    /// The variable that each bit of a set stands for.
    variables: Vec<Var>,
    words: usize,
    /// Leaves first, then steps; the last is the root.
    sets: Vec<u64>,
    ranks: Vec<usize>,
    operands: Vec<[u32; 2]>,
    costs: Vec<f64>,
}

/// How choosy the search is at its start and at its end: a move that doubles the cost of its two
/// steps is taken with probability `e^-choosiness`.
pub(super) type Cooling = [f64; 2];

impl<'a> Annealer<'a> {
    pub fn new(original: &'a Tree, fixed: usize) -> Self {
        let first = (original.leaves() + fixed) as u32;
        let steps = &original.steps[fixed..];
        let mut leaves: Vec<u32> =
            steps.iter().flat_map(|step| step.0).filter(|&t| t < first).collect();
        leaves.sort_unstable();
        let scope = |tensor: u32| &original.scopes[tensor as usize];
        let mut variables: Vec<Var> =
            leaves.iter().flat_map(|&leaf| scope(leaf)).copied().collect();
        variables.sort_unstable();
        variables.dedup();
        let words = variables.len().div_ceil(512).max(1) * 8;
        let tensors = || leaves.iter().copied().chain(first..original.scopes.len() as u32);
        let mut sets = vec![0; words * (leaves.len() + steps.len())];
        for (set, tensor) in sets.chunks_mut(words).zip(tensors()) {
            for bit in
                scope(tensor).iter().filter_map(|variable| variables.binary_search(variable).ok())
            {
                set[bit / 64] |= 1 << (bit % 64);
            }
        }
        let local = |tensor: u32| match leaves.binary_search(&tensor) {
            Ok(leaf) => leaf as u32,
            Err(_) => tensor - first + leaves.len() as u32,
        };
        let mut operands = vec![[0; 2]; leaves.len()];
        operands.extend(steps.iter().map(|step| step.0.map(local)));
        let ranks: Vec<usize> = tensors().map(|tensor| scope(tensor).len()).collect();
        let mut costs = vec![0.0; leaves.len()];
        costs.extend(original.step_costs().skip(fixed));
        Self { original, fixed, leaves, variables, words, sets, ranks, operands, costs }
    }

    /// The operations that one sweep over such a tree takes.
    pub fn sweep_cost(steps: usize) -> f64 {
        steps as f64 * (25.0 + steps as f64 / 40.0)
    }

    /// The cheapest tree met in so many sweeps.
    pub fn run(
        mut self,
        sweeps: usize,
        cooling: Cooling,
        random: &mut Random,
        budget: &Budget,
    ) -> Result<Tree> {
        const STAGES: usize = 25;
        let mut best = (self.costs.iter().sum::<f64>(), self.operands.clone(), self.sets.clone());
        for stage in 0..STAGES {
            let choosiness =
                cooling[0] + (cooling[1] - cooling[0]) * stage as f64 / (STAGES - 1) as f64;
            let tolerances = std::array::from_fn(|at| tolerance(at, choosiness));
            for _ in 0..sweeps.div_ceil(STAGES) {
                budget.poll()?;
                sweep(&mut self, &tolerances, random);
                let cost = self.costs.iter().sum();
                if cost < best.0 {
                    best.0 = cost;
                    best.1.copy_from_slice(&self.operands);
                    best.2.copy_from_slice(&self.sets);
                }
            }
        }
        (_, self.operands, self.sets) = best;
        Ok(self.tree())
    }

    #[inline(always)]
    fn set(&self, tensor: usize) -> &[[u64; 8]] {
        self.sets[tensor * self.words..][..self.words].as_chunks().0
    }

    /// Tries to swap one operand of `outer` with an operand of the other. `choice` picks them.
    #[inline(always)]
    fn try_move(&mut self, outer: usize, choice: usize, tolerance: f64) {
        let is_step = |tensor: u32| tensor as usize >= self.leaves.len();
        let side = (choice & 1) ^ usize::from(!is_step(self.operands[outer][choice & 1]));
        let (inner, c) = (self.operands[outer][side], self.operands[outer][1 - side] as usize);
        if !is_step(inner) {
            return;
        }
        let (inner, moved) = (inner as usize, choice >> 1 & 1);
        let (a, b) =
            (self.operands[inner][1 - moved] as usize, self.operands[inner][moved] as usize);
        // Three counts in one word, so that only one sum crosses the vector's lanes.
        let mut counts = [0u64; 8];
        for (((a, b), c), out) in
            self.set(a).iter().zip(self.set(b)).zip(self.set(c)).zip(self.set(outer))
        {
            for lane in 0..8 {
                let (union, later) = (a[lane] | c[lane], b[lane] | out[lane]);
                let ones = |set: u64| u64::from(set.count_ones());
                counts[lane] += ones(union) | ones(union & later) << 20 | ones(later) << 40;
            }
        }
        let counts: u64 = counts.iter().sum();
        let [union, rank, later] = [0, 20, 40].map(|shift| (counts >> shift & 0xf_ffff) as usize);
        let costs = [
            step_cost([self.ranks[a], self.ranks[c], rank], union),
            step_cost([rank, self.ranks[b], self.ranks[outer]], later),
        ];
        if costs[0] + costs[1] > tolerance * (self.costs[inner] + self.costs[outer]) {
            return;
        }
        for word in 0..self.words {
            let at = |tensor: usize| self.sets[tensor * self.words + word];
            self.sets[inner * self.words + word] = (at(a) | at(c)) & (at(b) | at(outer));
        }
        self.ranks[inner] = rank;
        [self.costs[inner], self.costs[outer]] = costs;
        (self.operands[inner][moved], self.operands[outer][1 - side]) = (c as u32, b as u32);
    }

    fn tree(&self) -> Tree {
        let mut tree = self.original.clone();
        tree.scopes.truncate(tree.leaves() + self.fixed);
        tree.steps.truncate(self.fixed);
        let mut order = Vec::new();
        let mut pending = vec![self.operands.len() - 1];
        while let Some(tensor) = pending.pop() {
            if tensor >= self.leaves.len() {
                order.push(tensor);
                pending.extend(self.operands[tensor].map(|operand| operand as usize));
            }
        }
        let mut numbers = self.leaves.clone();
        numbers.resize(self.operands.len(), 0);
        for tensor in order.into_iter().rev() {
            numbers[tensor] = tree.scopes.len() as u32;
            tree.steps.push(Step(self.operands[tensor].map(|operand| numbers[operand as usize])));
            let set = bitvec::slice::BitSlice::<u64>::from_slice(self.set(tensor).as_flattened());
            tree.scopes.push(set.iter_ones().map(|bit| self.variables[bit]).collect());
        }
        tree
    }
}

/// One of 256 equally likely limits on the factor by which a move may raise the cost.
fn tolerance(at: usize, choosiness: f64) -> f64 {
    (-((at as f64 + 0.5) / 256.0).ln() / choosiness).exp2()
}

#[multiversion::multiversion(targets(
    "x86_64+avx512f+avx512vpopcntdq+avx512vl",
    "x86_64+avx2+popcnt"
))]
fn sweep(annealer: &mut Annealer, tolerances: &[f64; 256], random: &mut Random) {
    for outer in annealer.leaves.len()..annealer.operands.len() {
        let bits = random.next_u64() as usize;
        annealer.try_move(outer, bits >> 8, tolerances[bits & 255]);
    }
}
