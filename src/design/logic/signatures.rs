//! The values of every node on many patterns, kept up to date as the network changes.

use super::{
    form::Form,
    network::{Network, Op},
};
use crate::{engine::Effect, logic::Lit};

/// The words of a row, and a mask to invert them by.
type Operand<'a> = (&'a [u64], u64);

pub(super) struct Signatures {
    pub rows: Vec<Vec<u64>>,
    /// Each node is struck in so many words of its own; in none, if the signatures are clean.
    pub struck_words: usize,
    /// The nodes that the last trial changed, and those that it reached but left as they were.
    pub changed: Vec<usize>,
    pub masked: Vec<usize>,
    /// The rows of `changed`, in order, and the place of each node among them.
    trial: Vec<Vec<u64>>,
    places: Vec<Option<usize>>,
    scratch: Vec<Vec<u64>>,
    /// The words worked on so far.
    pub work: u64,
}

impl Signatures {
    /// `rows` has those of the constant and the sources. Those of the other nodes are yet to be found.
    pub fn new(network: &Network, mut rows: Vec<Vec<u64>>, struck_words: usize) -> Self {
        rows.resize(network.nodes.len(), vec![0; rows[0].len()]);
        let (changed, masked, trial, scratch, work) = Default::default();
        Self {
            places: vec![None; rows.len()],
            rows,
            struck_words,
            changed,
            masked,
            trial,
            scratch,
            work,
        }
    }

    pub fn words(&self) -> usize {
        self.rows[0].len()
    }

    /// The words in which a node is struck.
    pub fn own_words(&self, network: &Network, node: usize) -> std::ops::Range<usize> {
        let first = (node - network.sources) * self.struck_words;
        first..first + self.struck_words
    }

    pub fn operand(&self, lit: Lit) -> Operand<'_> {
        (&self.rows[lit.node()], lit.mask())
    }

    /// As the last trial left it.
    pub fn tried(&self, lit: Lit) -> Operand<'_> {
        (self.places[lit.node()].map_or(&self.rows[lit.node()], |at| &self.trial[at]), lit.mask())
    }

    pub fn is_changed(&self, node: usize) -> bool {
        self.places[node].is_some()
    }

    /// Works out again the nodes that are `stale`, and all that they change.
    pub fn refresh(&mut self, network: &Network, mut stale: Vec<bool>) {
        self.forget();
        let mut row = vec![0; self.words()];
        for &node in &network.order {
            if stale[node] || network.nodes[node].pins.iter().any(|pin| stale[pin.node()]) {
                self.evaluate(network, node, &mut row);
                stale[node] |= row != self.rows[node];
                std::mem::swap(&mut row, &mut self.rows[node]);
            }
        }
    }

    /// Works out one word of every node again, with no fault.
    pub fn refresh_word(&mut self, network: &Network, word: usize) {
        for &node in &network.order {
            self.rows[node][word] =
                network.nodes[node].word(|pin| self.rows[pin.node()][word] ^ pin.mask());
        }
        self.work += 16 * network.order.len() as u64;
    }

    /// Finds what would change if `target` had the values of `form`, or with none, were inverted.
    pub fn try_out(&mut self, network: &Network, target: usize, form: Option<&Form>) {
        self.forget();
        let mut row = self.spare_row();
        match form {
            Some(form) => self.with_form(form, |a, b, flip| and(&mut row, a, b, flip)),
            None => and(&mut row, self.operand(!Lit::of(target)), self.operand(Lit::TRUE), 0),
        }
        self.record(target, row);
        for &node in &network.order[network.after[target]..] {
            if network.nodes[node].pins.iter().any(|pin| self.is_changed(pin.node())) {
                let mut row = self.spare_row();
                self.evaluate(network, node, &mut row);
                self.record(node, row);
            }
        }
        self.work += 8 * network.order.len() as u64;
    }

    /// Calls `last` with two operands, and a mask by which their AND is the value of `form`.
    pub fn with_form<T>(
        &mut self,
        form: &Form,
        last: impl FnOnce(Operand, Operand, u64) -> T,
    ) -> T {
        let mut inner = std::mem::take(&mut self.scratch);
        inner.resize_with(inner.len().max(form.steps.len()), || vec![0; self.words()]);
        self.work += (self.words() * form.steps.len().max(1)) as u64;
        let all = |lit: Lit| {
            form.leaves.get(lit.node()).map(|leaf| (&self.rows[leaf.node()][..], lit.mask()))
        };
        let result = match form.steps.split_last() {
            None => last(self.operand(form.root.through(&form.leaves)), self.operand(Lit::TRUE), 0),
            Some((root, earlier)) => {
                let first = form.leaves.len();
                for (index, step) in earlier.iter().enumerate() {
                    let (done, rest) = inner.split_at_mut(index);
                    let [a, b] = step.map(|lit| {
                        all(lit).unwrap_or_else(|| (&done[lit.node() - first], lit.mask()))
                    });
                    and(&mut rest[0], a, b, 0);
                }
                let [a, b] = root.map(|lit| {
                    all(lit).unwrap_or_else(|| (&inner[lit.node() - first], lit.mask()))
                });
                last(a, b, form.root.mask())
            }
        };
        self.scratch = inner;
        result
    }

    fn forget(&mut self) {
        self.changed.drain(..).for_each(|node| self.places[node] = None);
        self.masked.clear();
    }

    fn spare_row(&mut self) -> Vec<u64> {
        if self.trial.len() == self.changed.len() {
            self.trial.push(vec![0; self.words()]);
        }
        std::mem::take(&mut self.trial[self.changed.len()])
    }

    fn record(&mut self, node: usize, row: Vec<u64>) {
        let (place, is_changed) = (self.changed.len(), row != self.rows[node]);
        self.trial[place] = row;
        self.places[node] = is_changed.then_some(place);
        if is_changed { &mut self.changed } else { &mut self.masked }.push(node);
    }

    fn evaluate(&mut self, network: &Network, index: usize, row: &mut [u64]) {
        let node = &network.nodes[index];
        self.work += 32 + row.len() as u64;
        match &node.op {
            Op::Cell(function) => {
                let (mut inner, first) = (std::mem::take(&mut self.scratch), 1 + node.pins.len());
                inner.resize_with(inner.len().max(function.steps().len()), || vec![0; row.len()]);
                let outer = |lit: Lit| match lit.node() {
                    0 => Some(self.operand(lit)),
                    at => node
                        .pins
                        .get(at - 1)
                        .map(|pin| self.tried(pin.invert_if(lit.is_inverted()))),
                };
                for (at, step) in function.steps().iter().enumerate() {
                    let (done, rest) = inner.split_at_mut(at);
                    let operand = |lit: Lit| {
                        outer(lit).unwrap_or_else(|| (&done[lit.node() - first], lit.mask()))
                    };
                    match *step {
                        crate::logic::Node::And(a, b) => {
                            and(&mut rest[0], operand(a), operand(b), 0)
                        }
                        crate::logic::Node::Xor(a, b) => {
                            choose(&mut rest[0], [a, !b, b].map(operand))
                        }
                        crate::logic::Node::Mux(select, a, b) => {
                            choose(&mut rest[0], [select, a, b].map(operand))
                        }
                        _ => {}
                    }
                }
                let root = function.outputs()[0];
                let value =
                    outer(root).unwrap_or_else(|| (&inner[root.node() - first], root.mask()));
                and(row, value, value, 0);
                self.work += (function.steps().len() * row.len()) as u64;
                self.scratch = inner;
            }
            _ => and(row, self.tried(node.pins[0]), self.tried(node.pins[1]), 0),
        }
        for word in row[self.own_words(network, index)].iter_mut().filter(|_| node.site.rate > 0.0)
        {
            *word = match node.site.effect {
                Effect::Flip => !*word,
                Effect::Force(value) => Lit::constant(value).mask(),
            };
        }
    }
}

#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn and(row: &mut [u64], a: (&[u64], u64), b: (&[u64], u64), flip: u64) {
    for (own, (x, y)) in row.iter_mut().zip(a.0.iter().zip(b.0)) {
        *own = (x ^ a.1) & (y ^ b.1) ^ flip;
    }
}

fn choose(row: &mut [u64], [select, high, low]: [Operand; 3]) {
    for (own, (s, (x, y))) in row.iter_mut().zip(select.0.iter().zip(high.0.iter().zip(low.0))) {
        *own = (s ^ select.1) & (x ^ high.1) | !(s ^ select.1) & (y ^ low.1);
    }
}
