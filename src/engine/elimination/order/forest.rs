//! Tensors that are being merged, two at a time, into one.

use smallvec::SmallVec;

use super::tree::{Step, Tree};
use crate::engine::elimination::network::{Network, Scope, Var};

#[derive(Clone)]
pub(super) struct Forest {
    pub tree: Tree,
    /// For each tensor, the one that it was merged into, or itself.
    merged_into: Vec<u32>,
    /// For each variable, in how many live tensors it occurs; an open one has one extra.
    counts: Vec<u32>,
    /// For each variable, tensors that hold it or were merged into one that does.
    holders: Vec<SmallVec<[u32; 4]>>,
}

impl Forest {
    pub fn new(network: &Network) -> Self {
        let scopes: Vec<Scope> = network.factors.iter().map(|factor| factor.scope()).collect();
        let mut holders = vec![SmallVec::new(); network.variables];
        for (scope, tensor) in scopes.iter().zip(0..) {
            scope.iter().for_each(|&variable| holders[variable as usize].push(tensor));
        }
        let mut counts: Vec<u32> = holders.iter().map(|tensors| tensors.len() as u32).collect();
        network.open.iter().for_each(|&variable| counts[variable as usize] += 1);
        let merged_into = (0..scopes.len() as u32).collect();
        Self {
            tree: Tree { scopes, steps: Vec::new(), sliced: Vec::new() },
            merged_into,
            counts,
            holders,
        }
    }

    pub fn variables(&self) -> usize {
        self.counts.len()
    }

    pub fn scope(&self, tensor: u32) -> &Scope {
        &self.tree.scopes[tensor as usize]
    }

    pub fn live(&self) -> impl Iterator<Item = u32> {
        (0..self.merged_into.len() as u32)
            .filter(|&tensor| self.merged_into[tensor as usize] == tensor)
    }

    /// The live tensors that hold `variable`.
    pub fn holders(&mut self, variable: Var) -> SmallVec<[u32; 4]> {
        let tensors = &mut self.holders[variable as usize];
        for tensor in tensors.iter_mut() {
            while self.merged_into[*tensor as usize] != *tensor {
                let parent = self.merged_into[*tensor as usize];
                self.merged_into[*tensor as usize] = self.merged_into[parent as usize];
                *tensor = parent;
            }
        }
        tensors.sort_unstable();
        tensors.dedup();
        if self.counts[variable as usize] == 0 { SmallVec::new() } else { tensors.clone() }
    }

    /// The variables that would be left after a merge.
    fn merged_scope(&self, a: u32, b: u32) -> Scope {
        let (a, b) = (self.scope(a), self.scope(b));
        let mut scope = Scope::new();
        let (mut i, mut j) = (0, 0);
        while let (Some(&x), Some(&y)) = (a.get(i), b.get(j)) {
            if x != y || self.counts[x as usize] > 2 {
                scope.push(x.min(y));
            }
            (i, j) = (i + usize::from(x <= y), j + usize::from(y <= x));
        }
        scope.extend(a[i..].iter().chain(&b[j..]).copied());
        scope
    }

    pub fn merge(&mut self, a: u32, b: u32) -> u32 {
        let (scope, merged) = (self.merged_scope(a, b), self.merged_into.len() as u32);
        for tensor in [a, b] {
            self.tree.scopes[tensor as usize]
                .iter()
                .for_each(|&variable| self.counts[variable as usize] -= 1);
            self.merged_into[tensor as usize] = merged;
        }
        scope.iter().for_each(|&variable| self.counts[variable as usize] += 1);
        self.merged_into.push(merged);
        self.tree.scopes.push(scope);
        self.tree.steps.push(Step([a, b]));
        merged
    }

    /// Merges all of `tensors`, the smallest first. Returns the rank of the largest result.
    pub fn merge_all(&mut self, tensors: impl IntoIterator<Item = u32>) -> usize {
        let entry =
            |forest: &Self, tensor: u32| std::cmp::Reverse((forest.scope(tensor).len(), tensor));
        let mut queue: std::collections::BinaryHeap<_> =
            tensors.into_iter().map(|t| entry(self, t)).collect();
        let mut widest = 0;
        while let (Some(a), Some(b)) = (queue.pop(), queue.pop()) {
            let merged = self.merge(a.0.1, b.0.1);
            widest = widest.max(self.scope(merged).len());
            queue.push(entry(self, merged));
        }
        widest
    }

    /// Makes the merges that leave no tensor larger than before: no search need weigh those.
    pub fn absorb(&mut self) {
        const MOST_CANDIDATES: u32 = 12;
        let mut tensor = 0;
        while let Some(&owner) = self.merged_into.get(tensor as usize) {
            let scope = if owner == tensor { self.scope(tensor).clone() } else { Scope::new() };
            let mut best = None;
            for &variable in &scope {
                if self.counts[variable as usize] > MOST_CANDIDATES && scope.len() > 1 {
                    continue;
                }
                for other in self.holders(variable).into_iter().filter(|&other| other != tensor) {
                    let rank = self.merged_scope(tensor, other).len();
                    if rank <= scope.len().max(self.scope(other).len()) {
                        best =
                            Some(best.map_or((rank, other), |best: (usize, u32)| {
                                best.min((rank, other))
                            }));
                    }
                }
            }
            if let Some((_, other)) = best {
                self.merge(tensor, other);
            }
            tensor += 1;
        }
    }
}
