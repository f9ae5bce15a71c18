//! A contraction tree, and what it costs on dense tables.

use crate::engine::elimination::network::{Scope, Var};

/// Tensors are numbered: first the factors, then the result of each step. The last is the root.
#[derive(Clone, Debug)]
pub(in crate::engine::elimination) struct Tree {
    /// The variables of each tensor, in rising order.
    pub scopes: Vec<Scope>,
    pub steps: Vec<Step>,
    /// Variables that are in no scope: the whole tree is run for each of their patterns.
    pub sliced: Vec<Var>,
}

/// Multiplies two tensors, and sums over the variables that no other tensor has.
#[derive(Clone, Copy, Debug)]
pub(in crate::engine::elimination) struct Step(pub [u32; 2]);

/// The operations of one step, from the ranks of its operands and result, and of their union.
/// Multiplications run in vector registers, and are far cheaper than moving an entry.
pub(super) fn step_cost(ranks: [usize; 3], union: usize) -> f64 {
    const PER_STEP: f64 = 200.0;
    const PER_PRODUCT: f64 = 0.06;
    PER_STEP + PER_PRODUCT * size(union) + ranks.into_iter().map(size).sum::<f64>()
}

/// `2^rank`, short of overflow.
pub(in crate::engine::elimination) fn size(rank: usize) -> f64 {
    f64::from_bits((1023 + rank.min(900) as u64) << 52)
}

impl Tree {
    pub fn leaves(&self) -> usize {
        self.scopes.len() - self.steps.len()
    }

    /// The scopes of the two operands and of the result of each step.
    pub fn step_scopes(&self) -> impl Iterator<Item = [&Scope; 3]> {
        let results = &self.scopes[self.leaves()..];
        self.steps.iter().zip(results).map(|(Step([a, b]), result)| {
            [&self.scopes[*a as usize], &self.scopes[*b as usize], result]
        })
    }

    /// The multiplications of each step, in one slice.
    pub fn products(&self) -> impl Iterator<Item = f64> {
        self.step_scopes().map(|scopes| size(union_rank(scopes)))
    }

    pub(super) fn step_costs(&self) -> impl Iterator<Item = f64> {
        self.step_scopes().map(|scopes| step_cost(scopes.map(Scope::len), union_rank(scopes)))
    }

    pub fn cost(&self) -> f64 {
        self.step_costs().sum::<f64>() * size(self.sliced.len())
    }

    /// The rank of the largest tensor.
    pub fn width(&self) -> usize {
        self.scopes.iter().map(Scope::len).max().unwrap_or(0)
    }

    /// For each tensor, the most entries held at once while it is computed in [`Self::schedule`].
    fn peaks(&self) -> Vec<f64> {
        let mut peaks: Vec<f64> =
            self.scopes[..self.leaves()].iter().map(|scope| size(scope.len())).collect();
        for (step, scopes) in self.steps.iter().zip(self.step_scopes()) {
            let [first, second] = self.hungrier_first(*step, &peaks).map(|tensor| tensor as usize);
            let all: f64 = scopes.iter().map(|scope| size(scope.len())).sum();
            peaks.push(peaks[first].max(size(self.scopes[first].len()) + peaks[second]).max(all));
        }
        peaks
    }

    fn hungrier_first(&self, Step([a, b]): Step, peaks: &[f64]) -> [u32; 2] {
        let excess =
            |tensor: u32| peaks[tensor as usize] - size(self.scopes[tensor as usize].len());
        if excess(a) >= excess(b) { [a, b] } else { [b, a] }
    }

    /// The most entries held at once: all of them, if they are `kept` for a backward pass.
    pub fn peak(&self, kept: bool) -> f64 {
        let forward = self.peaks().last().copied().unwrap_or(1.0);
        forward + if kept { self.scopes.iter().map(|scope| size(scope.len())).sum() } else { 0.0 }
    }

    /// Every tensor after its operands, in the order that holds the least memory.
    pub fn schedule(&self) -> Vec<usize> {
        let peaks = self.peaks();
        let mut order = Vec::with_capacity(self.scopes.len());
        let mut pending = Vec::from_iter(self.scopes.len().checked_sub(1));
        while let Some(tensor) = pending.pop() {
            order.push(tensor);
            if let Some(step) = self.step_of(tensor) {
                pending.extend(self.hungrier_first(step, &peaks).map(|operand| operand as usize));
            }
        }
        order.reverse();
        order
    }

    pub fn step_of(&self, tensor: usize) -> Option<Step> {
        tensor.checked_sub(self.leaves()).map(|step| self.steps[step])
    }

    /// Slices the variable that takes most off the large tensors for the least extra work.
    /// Returns false if only `open` variables are left.
    pub fn slice_one(&mut self, variables: usize, open: &[Var]) -> bool {
        let (mut saved, mut shrunk) = (vec![0.0; variables], vec![0.0; variables]);
        let (mut cost, mut bulk) = (0.0, 0.0);
        for ([a, b, result], step) in self.step_scopes().zip(self.step_costs()) {
            // Squared, so that the few largest tensors decide.
            let weight = size(result.len()).powi(2);
            (cost, bulk) = (cost + step, bulk + weight);
            a.iter()
                .chain(b.iter().filter(|variable| !a.contains(variable)))
                .for_each(|&v| saved[v as usize] += step);
            result.iter().for_each(|&variable| shrunk[variable as usize] += weight);
        }
        let merit = |&v: &Var| shrunk[v as usize] / bulk / (1.02 - saved[v as usize] / cost);
        let candidates =
            (0..variables as Var).filter(|v| shrunk[*v as usize] > 0.0 && !open.contains(v));
        let Some(best) = candidates.max_by(|a, b| merit(a).total_cmp(&merit(b))) else {
            return false;
        };
        self.scopes.iter_mut().for_each(|scope| scope.retain(|variable| *variable != best));
        self.sliced.push(best);
        true
    }
}

fn union_rank([a, b, _]: [&Scope; 3]) -> usize {
    a.len() + b.iter().filter(|variable| a.binary_search(variable).is_err()).count()
}
