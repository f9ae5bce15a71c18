//! A few ANDs over nodes of a network, which might take the place of another node.

use smallvec::SmallVec;

use super::network::Network;
use crate::logic::Lit;

/// Within a form, a literal counts the leaves and then the steps.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Form {
    pub leaves: SmallVec<[Lit; 6]>,
    pub steps: SmallVec<[[Lit; 2]; 4]>,
    pub root: Lit,
}

/// A form in the making. Its literals are those of the network, and past those, of its steps.
pub(super) struct Sketch<'a> {
    network: &'a Network,
    steps: SmallVec<[[Lit; 2]; 8]>,
}

impl<'a> Sketch<'a> {
    pub fn new(network: &'a Network) -> Self {
        Self { network, steps: SmallVec::new() }
    }

    /// An AND that exists already is not made again.
    pub fn and(&mut self, a: Lit, b: Lit) -> Lit {
        a.trivial_and(b).or_else(|| self.network.find_and(a, b)).unwrap_or_else(|| {
            let step = [a.min(b), a.max(b)];
            let known = self.steps.iter().position(|own| *own == step);
            self.steps.extend(known.is_none().then_some(step));
            Lit::of(self.network.nodes.len() + known.unwrap_or(self.steps.len() - 1))
        })
    }

    pub fn finish(self, root: Lit) -> Form {
        let first = self.network.nodes.len();
        let mut needed: SmallVec<[usize; 16]> = [root.node()].into_iter().collect();
        for (index, step) in self.steps.iter().enumerate().rev() {
            if needed.contains(&(first + index)) {
                needed.extend(step.map(Lit::node));
            }
        }
        needed.sort_unstable();
        needed.dedup();
        let own = |lit: Lit| {
            Lit::of(needed.partition_point(|&node| node < lit.node())).invert_if(lit.is_inverted())
        };
        let (leaves, steps) = needed.split_at(needed.partition_point(|&node| node < first));
        Form {
            leaves: leaves.iter().map(|&node| Lit::of(node)).collect(),
            steps: steps.iter().map(|&node| self.steps[node - first].map(own)).collect(),
            root: own(root),
        }
    }
}

impl Form {
    /// The literal of the network that it is, if it has no steps.
    pub fn existing(&self) -> Option<Lit> {
        self.steps.is_empty().then(|| self.root.through(&self.leaves))
    }

    pub fn reads(&self, node: usize) -> bool {
        self.leaves.contains(&Lit::of(node))
    }

    /// Its value on one word, with the step `flipped` inverted.
    pub fn word(&self, leaf: impl Fn(usize) -> u64, flipped: Option<usize>) -> u64 {
        let mut words: SmallVec<[u64; 16]> =
            self.leaves.iter().map(|own| leaf(own.node())).collect();
        for (index, [a, b]) in self.steps.iter().enumerate() {
            words.push(
                a.word(&words) & b.word(&words) ^ if flipped == Some(index) { !0 } else { 0 },
            );
        }
        self.root.word(&words)
    }
}
